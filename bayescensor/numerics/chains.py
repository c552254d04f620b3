"""Convergence measures of Markov chains (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

With two or more chains they are ArviZ's, to rounding; one chain is first cut in two. They take arrays of shape
(..., chains, draws), and are quick enough for every replicate of a study.
"""

from functools import cache

import numpy as np
from scipy import special

from bayescensor.numerics.taylor import Floats

_FEW_LAGS = 10


def _halves(draws: Floats) -> Floats:
    half = draws.shape[-1] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2)


@cache
def _normal_scores(size: int) -> Floats:
    """By twice the rank, counted from 0, since tied draws share the mean of theirs."""
    return special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))


def _rank_normalised(draws: Floats) -> Floats:
    flat = draws.reshape(-1, draws.shape[-2] * draws.shape[-1])
    scores, table = np.empty_like(flat), _normal_scores(flat.shape[1])
    for row, own in zip(flat, scores, strict=True):  # a row at a time stays in the processor's cache
        ordered = row[order := row.argsort()]
        edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
        own[order] = table[edges[:-1] + edges[1:] - 1].repeat(edges[1:] - edges[:-1])
    return scores.reshape(draws.shape)


def _r_hat(draws: Floats) -> Floats:
    count = draws.shape[-1]
    return np.sqrt(draws.mean(axis=-1).var(axis=-1, ddof=1) / draws.var(axis=-1, ddof=1).mean(axis=-1) + 1 - 1 / count)


def _autocovariance(centred: Floats, lags: int) -> Floats:
    """Averaged over the chains."""
    from scipy import fft

    chains, count = centred.shape[-2:]
    if lags <= _FEW_LAGS:
        products = [np.vecdot(centred[..., lag:], centred[..., : count - lag]).sum(axis=-1) for lag in range(lags)]
        return np.stack(products, axis=-1) / (chains * count)
    spectrum = fft.rfft(centred, length := fft.next_fast_len(2 * count, real=True))
    return fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=-2), length)[..., :lags] / count


def _effective_size(draws: Floats, most_lags: int = _FEW_LAGS) -> Floats:
    """By Geyer's initial monotone sequence. A few lags are tried first, which is enough for a good chain."""
    (chains, count), means = draws.shape[-2:], draws.mean(axis=-1, keepdims=True)
    every = 2 * ((count - 1) // 2)
    covariance = _autocovariance(draws - means, min(most_lags, every))
    total = covariance[..., :1] + means.var(axis=-2, ddof=1)
    rho = 1 - (covariance[..., :1] * count / (count - 1) - covariance) / total
    rho[..., 0] = 1.0
    pairs = rho[..., ::2] + rho[..., 1::2]
    ended = ~(pairs > 0)
    unfinished = ~ended.any(axis=-1) & (most_lags < every)
    ended[..., -1] = True
    last = ended.argmax(axis=-1)[..., None]
    even, final = (np.take_along_axis(x, last, axis=-1)[..., 0] for x in (rho[..., ::2], pairs))
    kept = np.where(np.arange(pairs.shape[-1]) < last, np.minimum.accumulate(pairs, axis=-1), 0.0).sum(axis=-1)
    time = np.maximum(2 * kept - 1 + even * ((even > 0) | (final >= 0)), 1 / np.log10(chains * count))
    sizes = np.where(total[..., 0] == 0, chains * count, chains * count / time)
    if unfinished.any():
        sizes[unfinished] = _effective_size(draws[unfinished], every)
    return sizes


@np.errstate(all="ignore")
def mcse(draws: Floats) -> Floats:
    """The Monte Carlo standard error of the mean."""
    size = np.abs(draws).max(axis=(-2, -1), keepdims=True) + 1e-300  # so that squares neither overflow nor underflow
    return size[..., 0, 0] * (draws / size).std(axis=(-2, -1), ddof=1) / np.sqrt(_effective_size(_halves(draws / size)))


@np.errstate(all="ignore")
def convergence(draws: Floats) -> dict[str, Floats]:
    """R-hat, the bulk and tail effective sample sizes, and the mean's Monte Carlo error in standard deviations."""
    draws = _halves(draws) if draws.shape[-2] == 1 else draws  # R-hat wants two chains, and the halves of one will do
    halves, ordered = _halves(draws), np.sort(draws.reshape(*draws.shape[:-2], 1, -1))

    def quantile(p: float) -> Floats:
        below, share = divmod(p * (ordered.shape[-1] - 1), 1)
        return ordered[..., [int(below)]] + share * np.diff(ordered[..., int(below) : int(below) + 2])

    scores, folded = _rank_normalised(halves), _rank_normalised(np.abs(halves - quantile(0.5)))
    bulk, low, high, plain = _effective_size(
        np.array([scores, halves <= quantile(0.05), halves <= quantile(0.95), halves])
    )
    r_hat = _r_hat(np.array([scores, folded])).max(axis=0)
    return {"r_hat": r_hat, "ess_bulk": bulk, "ess_tail": np.minimum(low, high), "mcse": plain**-0.5}
