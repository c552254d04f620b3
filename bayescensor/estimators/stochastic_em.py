"""Stochastic EM: draw the missing lifetimes, maximise, and average."""

from dataclasses import replace

import numpy as np

from bayescensor import limits
from bayescensor.diagnostics import finding
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.em import em, information, m_step
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.e_step import CompleteData, censored_rows
from bayescensor.estimators.maxima.ends import at_an_end
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics.taylor import Floats

NOISY = 0.1  # Monte Carlo error, in standard errors
_STRAYED = 2.0  # from the maximum, on the log scale
_FORGOTTEN = 1e-3  # the share of the start's error that may be left after the burn-in


def stochastic_em(
    likelihood: Likelihood, *, seed: int, iterations: int = 100, burn_in: int = 50, imputations: int | None = None
) -> PointEstimate:
    """The average of `iterations` steps after `burn_in`, with so many stratified `imputations` for each censored row.

    A row's draws share its count, so the cost does not depend on it. The chain cannot tell a boundary from a peak, and
    forgets its start only as fast as plain EM does. Deterministic EM therefore runs first, to establish that a maximum
    exists, and supplies the start if the burn-in would be too short or the likelihood may have several peaks.
    """
    iterations = limits.whole_number("iterations", iterations, 10, 10**6)
    burn_in = limits.whole_number("burn_in", burn_in, 0, 10**6)
    rows = max(censored_rows(likelihood), 1)
    usual_draws = max(min(512 // rows, 64), 8)
    draws = limits.whole_number(
        "imputations", usual_draws if imputations is None else imputations, 1, max(limits.DRAWS // rows, 8)
    )
    guide = em(likelihood)
    # At an end of a range the chain has nowhere to wander, so EM's answer stands.
    found = np.flatnonzero(np.isfinite(guide.point[:, 0]) & ~at_an_end(likelihood.model, guide.point).any(axis=1))
    if not len(found):
        return guide
    solvable = likelihood.take(found)
    complete, missing = information(solvable, guide.point[found])
    memory = np.linalg.solve(complete, missing)  # each step keeps this share of the last one's error
    guided = (np.abs(np.linalg.eigvals(memory)).max(axis=1) ** burn_in > _FORGOTTEN) | (likelihood.model.searches > 1)
    usual = starts.likeliest(solvable, starts.candidates(solvable), 1)[:, 0]

    rng, chain = np.random.default_rng(seed), [np.where(guided[:, None], guide.point[found], usual)]
    with progress_bar("Iterating", burn_in + iterations) as advance:
        for _ in range(burn_in + iterations):
            chain.append(m_step(CompleteData.at(solvable, chain[-1], rng, draws), tolerance=1e-8))
            advance()
    path = np.array(chain)

    point, noise = guide.point.copy(), np.full_like(guide.covariance, np.nan)
    point[found] = path[-iterations:].mean(axis=0)
    noise[found] = _covariance_of_average(path[-iterations:], memory, burn_in)
    strayed = np.flatnonzero(np.abs(point - guide.point).max(axis=1) > _STRAYED)
    lost = NoEstimateError(
        "Stochastic EM wandered off along a flat likelihood.", "strayed", 'Raise imputations, or use "em".'
    )
    point[strayed] = np.nan
    ratio = float(np.sqrt(np.diagonal(noise[0]) / np.diagonal(guide.covariance[0])).max())
    cause = f"The Monte Carlo error is at most {ratio:.2g} standard errors."
    if guided[0]:
        cause += " The chain began at EM's answer."
    remedy = "Raise iterations or imputations." if ratio > NOISY else None
    report = finding("monte_carlo_error", "warning" if remedy else "info", cause, remedy, ratio, NOISY)
    single = likelihood.replicates == 1
    return replace(
        guide,
        point=point,
        refusals={**guide.refusals, **dict.fromkeys(strayed.tolist(), lost)},
        path=path[:, 0] if single else None,
        monte_carlo_covariance=noise,
        diagnostics=(*guide.diagnostics, report) if single else (),
    )


def _covariance_of_average(kept: Floats, memory: Floats, burn_in: int) -> Floats:
    """Treat the chain as x' = memory x + shock, and add up what each shock leaves in the average."""
    shocks = kept[1:] - np.einsum("bij,sbj->sbi", memory, kept[:-1])
    shocks -= shocks.mean(axis=0)
    variance = np.einsum("sbi,sbj->bij", shocks, shocks) / (len(shocks) - 1)
    total, effect = np.zeros_like(variance), np.zeros_like(variance)
    for age in range(len(kept) + burn_in):
        effect = memory @ effect + (age < len(kept)) * np.eye(memory.shape[-1])
        total += effect @ variance @ effect.swapaxes(1, 2)
    return total / len(kept) ** 2
