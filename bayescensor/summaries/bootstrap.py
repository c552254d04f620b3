"""The parametric bootstrap, under the data's own censoring plan."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayescensor import limits
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer, Tails
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.points import Points, values_at
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.replication import cells, replicate
from bayescensor.plans.samples import Samples

_CELLS = 200_000  # simulated at once
_TOLERATED = 0.05  # the share of resamples that may lack an estimate without a warning
_RESAMPLES = 1000  # that stand in for a posterior's draws
_NORMAL_FROM = 100  # failures for each parameter, from which normal draws do as well


@np.errstate(all="ignore")
def simulate_again(model: Model, data: Lifetimes, points: Floats, rng: np.random.Generator, count: int) -> Samples:
    """New data under the same plan and covariates, from one point on the working scale or from `count` of them."""
    return replicate(data, model.law_of_new_tests(points, rng, count), rng, count)


def refits(answer: PointEstimate, count: int, seed: int, measure: Callable[[Samples, PointEstimate], Any]) -> list[Any]:
    """Draw `count` data sets from the fitted law, fit them by the same method, and `measure` them batch by batch."""
    # The methods that maximise the likelihood are one estimator, and Newton is the quickest way to it.
    method, options = ("mle", {}) if METHODS[answer.method].maximises_likelihood else (answer.method, answer.options)
    model, data = answer.model, answer.data
    rng = np.random.default_rng(seed)
    size = max(_CELLS // cells(data), 1)
    results = []
    with progress_bar(f"Bootstrap of {model.family.name}", count) as advance:
        for done in range(0, count, size):
            samples = simulate_again(model, data, answer.point, rng, min(size, count - done))
            refit = METHODS[method].run(Problem(Likelihood(model, samples.rows(model))), options=options)
            assert isinstance(refit, PointEstimate)
            results.append(measure(samples, refit))
            advance(len(refit.point))
    return results


@np.errstate(all="ignore")
def bootstrap_bounds(
    answer: PointEstimate,
    quantities: Sequence[Quantity],
    tails: Tails,
    replications: int,
    seed: int,
) -> tuple[list[tuple[float, float]], list[Diagnostic]]:
    """Bootstrap-t bounds on each quantity's unbounded scale.

    They are exact for the quantiles of a log-location-scale law under progressive Type-II censoring, where percentile
    bounds double the estimate's bias.
    """
    replications = limits.whole_number("replications", replications, 100, limits.DRAWS)
    centres = [float(values_at(quantity, answer.model, answer.point)[0]) for quantity in quantities]

    def studentised(_: Samples, refit: PointEstimate) -> tuple[list[Floats], int]:
        return [
            (values_at(quantity, refit.model, refit.point) - centre) / refit.spread(refit.expand(quantity, 1))
            for quantity, centre in zip(quantities, centres, strict=True)
        ], len(refit.refusals)

    batches, refused = zip(*refits(answer, replications, seed, studentised), strict=True)
    lost = sum(refused)
    if lost > replications / 2:
        cause = f"{lost:,} of {replications:,} resamples have no estimate."
        raise NoEstimateError(cause, "bootstrap_failures", 'Use the kind "profile", or the posterior.')
    bounds = []
    for quantity, centre, pivots in zip(quantities, centres, np.hstack(batches), strict=True):
        scale, spread = quantity.scale, answer.spread(answer.expand(quantity, 1))[0]
        pivots = np.clip(pivots[~np.isnan(pivots)], -1e100, 1e100) if spread else np.zeros(1)
        lower, upper = (
            float(scale.natural(centre - spread * np.quantile(pivots, tail if scale.decreasing else 1 - tail)))
            if 0 < tail < 1
            else end
            for tail, end in zip(tails, scale.range, strict=True)
        )
        bounds.append((lower, upper))
    return bounds, lost_resamples(lost, replications, " and are left out.", 'Compare the kind "profile".')


def plausible_points(answer: Answer, count: int, rng: np.random.Generator) -> tuple[Points, list[Diagnostic]]:
    """Equally weighted points that carry one family's doubt about its parameters.

    They are posterior draws. For a classical fit they are bootstrap estimates; or normal draws, where there are many
    failures or a random effect.
    """
    if isinstance(answer, Posterior):
        return answer.quantile_points.resampled(count, rng), []
    if not isinstance(answer, PointEstimate):
        raise UnsuitableMethodError(
            f"{answer.method} approximates means, and gives no law to forecast from.",
            remedy='Use "quadrature", "mcmc" or "mle".',
        )
    model = answer.model
    nearly_normal = answer.likelihood.fewest_failures[0] >= _NORMAL_FROM * len(model.free) and not model.has_corner
    if nearly_normal or not model.sums_over_rows:
        normal = rng.multivariate_normal(answer.point[0], answer.covariance[0], count, method="eigh")
        return answer.points_at(normal, rng), []

    points = np.vstack(refits(answer, _RESAMPLES, int(rng.integers(2**31)), lambda _, refit: refit.point))
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < _RESAMPLES / 2:
        cause = "Most resamples have no estimate, so the forecast has no interval."
        raise NoEstimateError(cause, "bootstrap_failures", 'Use "quadrature".')
    lost = _RESAMPLES - len(points)
    found = lost_resamples(lost, _RESAMPLES, ", so the intervals may be too narrow.", "Use the posterior.")
    return Points.equal(model, points[np.arange(count) % len(points)]), found


def lost_resamples(lost: int, count: int, consequence: str, remedy: str | None) -> list[Diagnostic]:
    """The record of the resamples that had no estimate, if any."""
    if not lost:
        return []
    share = lost / count
    cause = f"{lost:,} of {count:,} resamples have no estimate{consequence}"
    return [
        finding("bootstrap_failures", "warning" if share > _TOLERATED else "info", cause, remedy, share, _TOLERATED)
    ]
