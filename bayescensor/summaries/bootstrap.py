"""The parametric bootstrap, under the data's own censoring plan."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayescensor import limits
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.answer import Tails, values_at
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.problem import Problem
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.quantities.base import Quantity
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.replication import cells, replicate
from bayescensor.plans.samples import Samples

_CELLS = 200_000  # simulated at once
_TOLERATED = 0.05  # the share of resamples that may lack an estimate without a warning


def simulate_again(likelihood: Likelihood, points: Floats, rng: np.random.Generator, count: int) -> Samples:
    """New data under the same plan and covariates, from one point on the working scale or from `count` of them."""
    model, data = likelihood.model, likelihood.data
    assert data is not None
    with np.errstate(all="ignore"):
        return replicate(data, model.law_of_new_tests(points, rng, count), rng, count)


def refits(answer: PointEstimate, count: int, seed: int, measure: Callable[[Samples, PointEstimate], Any]) -> list[Any]:
    """Draw `count` data sets from the fitted law, fit them by the same method, and `measure` them batch by batch."""
    # The methods that maximise the likelihood are one estimator, and Newton is the quickest way to it.
    method, options = ("mle", {}) if METHODS[answer.method].maximises_likelihood else (answer.method, answer.options)
    model, data, rng = answer.model, answer.likelihood.data, np.random.default_rng(seed)
    assert data is not None
    terms = model.standardised_terms
    size = max(_CELLS // cells(data), 1)
    results = []
    with progress_bar(f"Bootstrap of {model.family.name}", count) as advance:
        for done in range(0, count, size):
            samples = simulate_again(answer.likelihood, answer.point, rng, min(size, count - done))
            refit = METHODS[method].run(Problem(Likelihood(model, samples.rows(terms))), options=options)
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
    if (lost := sum(refused)) > replications / 2:
        message = f'{lost:,} of {replications:,} resamples have no estimate. Use the kind "profile", or the posterior.'
        raise NoEstimateError(message, "bootstrap_failures")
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
    return bounds, lost_resamples(lost, replications, ' and are left out. Compare the kind "profile".')


def lost_resamples(lost: int, count: int, consequence: str) -> list[Diagnostic]:
    """The record of the resamples that had no estimate, if any."""
    message, share = f"{lost:,} of {count:,} resamples have no estimate{consequence}", lost / count
    report = Diagnostic("bootstrap_failures", "warning" if share > _TOLERATED else "info", message, share, _TOLERATED)
    return [report] if lost else []
