"""Summaries of weighted points."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayescensor.numerics.taylor import Floats

_SCORES = np.linspace(-1, 1, 81)
_BELL = np.exp(-((_SCORES / 0.25) ** 2) / 2)
_KERNEL = _BELL * (_BELL @ _SCORES**4 - _BELL @ _SCORES**2 * _SCORES**2)  # its second moment is 0
_KERNEL /= _KERNEL.sum()
_MOST_MOVED = 12  # places among the scores


def log_sum_exp(values: Floats) -> float:
    peak = values.max()
    return float(peak + np.log(np.exp(values - peak).sum())) if np.isfinite(peak) else float(peak)


def count_quantile(counts: Floats, p: Any, weights: Floats | None = None) -> Any:
    """The least count that is not exceeded with probability `p`, from simulated ones along the first axis."""
    return np.quantile(counts, p, axis=0, weights=weights, method="inverted_cdf").astype(np.int64)


class Distribution:
    """The law of one number, from its values at weighted points. The weights sum to 1.

    With no weights the points count equally, and there may be a row of values for each of several numbers.
    """

    def __init__(self, values: Floats, weights: Floats | None = None) -> None:
        if weights is None:
            self.values = np.sort(values, axis=-1)
            self.weights = np.full(values.shape[-1], 1 / values.shape[-1])
        else:
            order = np.argsort(values)
            self.values = values[order]
            self.weights = weights[order]
        self.below = np.cumsum(self.weights) - self.weights / 2

    def quantile(self, p: Floats | float) -> Floats:
        if self.values.ndim == 1 and self.values[0] > -1e290 and self.values[-1] < 1e290:
            return np.asarray(np.interp(p, self.below, self.values))
        place = np.interp(p, self.below, np.arange(len(self.below)))
        low, high = (self.values[..., rounded(place).astype(int)] for rounded in (np.floor, np.ceil))
        with np.errstate(all="ignore"):
            between = low + (high - low) * (place % 1)
        return np.where(np.isinf(high), high, np.where(np.isinf(low), low, between))

    def above(self, limit: float) -> float:
        """The probability of a greater value."""
        return min(float(self.weights[self.values > limit].sum()), 1.0)

    def shortest(self, mass: float) -> tuple[float, float]:
        """The shortest interval that holds this mass.

        The width is level near its minimum, so noise would move the ends far. A cubic fitted round it steadies them.
        """
        start = np.linspace(0, 1 - mass, 201)
        with np.errstate(invalid="ignore"):
            width = np.nan_to_num(self.quantile(start + mass) - self.quantile(start), nan=np.inf, posinf=np.inf)
        best = int(width.argmin())
        reach = min(best, 200 - best) // 2
        chosen = start[best]
        near = slice(best - reach, best + reach + 1)
        if reach > 2 and np.isfinite(width[near]).all() and width[best] > 0:
            curve = np.polynomial.Polynomial.fit(start[near], width[near] / width[best], 3)
            finer = np.linspace(start[near][0], start[near][-1], 2001)
            chosen = finer[curve(finer).argmin()]
        return float(self.quantile(chosen)), float(self.quantile(chosen + mass))


class Smoothed(Distribution):
    """For the points of a lattice, whose quantiles move in small regular steps.

    They are averaged over nearby normal scores, by a kernel that leaves any cubic as it is. That is done on a scale
    where they are smooth, from which `natural` leads back.
    """

    def __init__(self, linked: Floats, weights: Floats, natural: Callable[[Floats], Floats], decreasing: bool) -> None:
        super().__init__(-linked if decreasing else linked, weights)
        self._natural, self._sign = natural, -1 if decreasing else 1

    @np.errstate(all="ignore")
    def quantile(self, p: Floats | float) -> Floats:
        near = super().quantile(special.ndtr(special.ndtri(np.asarray(p))[..., None] + _SCORES))
        low, middle, high = (near[..., len(_SCORES) // 2 + step] for step in (-_MOST_MOVED, 0, _MOST_MOVED))
        smooth = np.minimum(np.maximum(near @ _KERNEL, low), high)  # so that a corner is not overshot
        return self._natural(self._sign * np.where(np.isfinite(near).all(axis=-1), smooth, middle))
