"""The Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling distances, under any censoring, for a batch.

Each row is turned into its residual, the fitted cumulative hazard from its entry, which is standard exponential under
the model whatever the covariates and entry age. D(u) is the residuals' nonparametric CDF less u, at the fitted
probability u. Within an interval the nonparametric mass is spread as the fit spreads it, so that D is piecewise linear
and its integrals are in closed form. They run to the last time seen, or to the end if every unit is accounted for.
"""

import numpy as np

from bayescensor.data import turnbull
from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import exact_rows, failed_rows
from bayescensor.data.nonparametric import nonparametric
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import log1mexp
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import hazard_at
from bayescensor.plans.samples import Samples, paired

NAMES = ("ks", "cvm", "ad")
_AT_THRESHOLD = 1e-9  # a cumulative hazard that is 0 but for rounding
_SHORT = 1e-3  # over a shorter stretch the closed form cancels, and Simpson's rule is exact to rounding
Steps = tuple[Floats, Floats, Floats, Floats]
"""Where each step starts and ends, the survival after it, and the last residual seen. A row for each replicate."""


@np.errstate(all="ignore")
def observed(likelihood: Likelihood, point: Floats) -> Floats:
    """The three distances of the user's data."""
    model, data = likelihood.model, likelihood.data
    assert data is not None
    if tally_rows(data).any():
        return np.full(len(NAMES), np.nan)
    if not likelihood.is_one_sample:
        rows = data.lower[None], data.upper[None], data.counts[None]
        return simulated(likelihood, point, Samples(*rows, data.entry, truncated_at=data.truncated_at))[0]
    curve, law = nonparametric(data), model.law_of_rows(point)
    time = hazard_at(law, curve.time)
    start = time if curve.start is curve.time else hazard_at(law, curve.start)
    steps = start, time, curve.survival[None], hazard_at(law, [curve.until])
    return _distances(steps, model)[0] * [1, data.units, data.units]


@np.errstate(all="ignore")
def simulated(likelihood: Likelihood, points: Floats, samples: Samples) -> Floats:
    """The distances of each data set from the law at its own point, of shape (replicates, 3)."""
    model, counts = likelihood.model, samples.counts
    law = likelihood.fitted_law(points, None, samples.terms(model))
    if model.repair and samples.entry is not None:  # a repair on the same day as the last has no residual
        counts = counts * (samples.lower > samples.entry)

    def hazard(times: Floats) -> Floats:
        """Under right truncation, that of the law given that the unit fails in time."""
        own = hazard_at(law, times)
        if samples.truncated_at is None:
            return own
        return np.where(np.isinf(own), own, own - log1mexp(np.minimum(own - hazard_at(law, samples.truncated_at), 0.0)))

    before = hazard(np.zeros(counts.shape[1]) if samples.entry is None else samples.entry)
    failed = failed_rows(samples) & (counts > 0)
    lower = np.broadcast_to(np.maximum(hazard(samples.lower) - before, 0.0), counts.shape)
    if exact_rows(samples)[failed].all():
        found = _distances(_product_limit(lower, failed, counts), model)
    else:
        upper = np.where(exact_rows(samples), lower, np.maximum(hazard(samples.upper) - before, lower))
        found = np.vstack([_distances(_turnbull(*rows), model) for rows in zip(lower, upper, counts, strict=True)])
    found[:, 1:] *= counts.sum(axis=1, keepdims=True)
    return found


def _product_limit(residual: Floats, failed: Floats, counts: Floats) -> Steps:
    residual = np.where(counts > 0, residual, 0.0)
    order = np.lexsort((~failed, residual))
    residual, failed, counts = (np.take_along_axis(x, order, axis=1) for x in (residual, failed, counts))
    at_risk = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    return residual, residual, np.cumprod(1 - failed * counts / np.maximum(at_risk, 1), axis=1), residual[:, -1:]


def _turnbull(lower: Floats, upper: Floats, counts: Floats) -> Steps:
    lower, upper, counts = (x[counts > 0] for x in (lower, upper, counts))
    best, last = turnbull.solve(lower, upper, counts), np.where(np.isinf(upper), lower, upper).max()
    return best.lower[None], best.upper[None], best.survival[None], np.array([[last]])


def _distances(steps: Steps, model: Model) -> Floats:
    """For one unit: the last two are still to be multiplied by the number of units."""
    start, end, after, last = steps
    levels = np.hstack([np.ones_like(last), after])
    hazard = np.hstack([np.zeros_like(last), paired(start, end), np.where(levels[:, -1:] == 0, np.inf, last)])
    u = -np.expm1(-hazard)
    gap = np.repeat(1 - levels, 2, axis=1) - u
    left, right = gap[:, :-1], gap[:, 1:]
    cvm = np.diff(u) * (left**2 + left * right + right**2) / 3
    # 1 / (u (1 - u)) = 1 / u + 1 / (1 - u)
    early, late = _over_v(left, right, np.diff(np.log(u))), _over_v(right, left, np.diff(hazard))
    if model.has_corner:  # a threshold is estimated at the first failure, where the integral diverges
        early = np.where((hazard[:, :-1] < _AT_THRESHOLD) & (left > 0), 0.0, early)
    return np.column_stack([np.abs(gap).max(axis=1), cvm.sum(axis=1), (early + late).sum(axis=1)])


def _over_v(first: Floats, last: Floats, log_ratio: Floats) -> Floats:
    """∫ D² / v dv, where D runs linearly from `first` to `last` while v grows by the factor exp(`log_ratio`)."""
    growth, rise = np.expm1(log_ratio), last - first
    at_zero = first - rise / growth
    closed = np.where(at_zero == 0, 0.0, at_zero**2 * log_ratio) + rise * (2 * at_zero + rise * (0.5 + 1 / growth))
    simpson = growth * (first**2 + (first + last) ** 2 / (1 + growth / 2) + last**2 / (1 + growth)) / 6
    return np.where(log_ratio > _SHORT, closed, np.where(log_ratio > 0, simpson, 0.0))
