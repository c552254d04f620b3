"""A fit's curves, with their pointwise bands."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescensor.arguments import checked_level
from bayescensor.estimators.answer import Expansion
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.law import Law
from bayescensor.fits.fit import Fit, current_answer
from bayescensor.model.specification import columns
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, Number

_DRAWS = 1000  # behind a posterior's curve and band
_STEP = 1e-4  # in standard errors, for the finite differences behind a Wald band


@dataclass(frozen=True, eq=False)
class Curve:
    centre: Floats
    lower: Floats
    upper: Floats


@np.errstate(all="ignore")
def curve(
    fit: Fit,
    terms: Floats | None,
    linked: Callable[[Law], Number],
    natural: Callable[[Floats], Floats] = np.exp,
    level: float | None = None,
) -> Curve:
    """A feature of the law, which `linked` gives on an unbounded scale, for units with these terms.

    A posterior gives its mean and equal-tailed bounds; any other fit its estimate, with Wald bounds on that scale.
    """
    answer, tail = current_answer(fit), 0.5 if level is None else (1 - checked_level(level)) / 2

    def values(points: Floats) -> Floats:
        found = np.atleast_2d(value_of(linked(answer.model.law_for(columns(points), terms))))
        return np.broadcast_to(found, (len(points), found.shape[1]))

    if isinstance(answer, Posterior):
        draws = natural(values(answer.draws(_DRAWS, seed=0)))
        # The data are adjusted to a typical batch at one point. The line must be at that point too, and not a mean.
        centre = natural(values(answer.centre()))[0] if answer.model.batches else draws.mean(axis=0)
        return Curve(centre, *np.quantile(draws, [tail, 1 - tail], axis=0, method="nearest"))
    assert isinstance(answer, Expansion)
    point = fit.answer.centre()
    centre = values(point)[0]
    if level is None or not np.isfinite(answer.covariance).all():
        return Curve(natural(centre), np.nan * centre, np.nan * centre)
    sizes, directions = np.linalg.eigh(answer.covariance[0])
    steps = _STEP * (directions * np.sqrt(np.abs(sizes))).T
    spread = np.linalg.norm(values(point + steps) - values(point - steps), axis=0) / (2 * _STEP)
    ends = natural(centre + special.ndtri(tail) * np.outer([1, -1], np.where(np.isinf(centre), 0.0, spread)))
    return Curve(natural(centre), ends.min(axis=0), ends.max(axis=0))


def log_hazard_since(law: Law, age: float, times: Floats) -> Floats:
    """The log of the cumulative hazard from an age to each time."""
    level = value_of(law.log_cumulative_hazard(np.log(times)))
    if not age:
        return level
    before = value_of(law.log_cumulative_hazard(np.log([age])))
    return np.where(level > before, level + np.log(-np.expm1(before - level)), -np.inf)


def survival_from(level: Floats) -> Floats:
    return np.exp(-np.exp(level))


def failed_from(level: Floats) -> Floats:
    return -np.expm1(-np.exp(level))


def survival_at(fit: Fit, terms: Floats | None, times: Floats) -> Floats:
    return curve(fit, terms, lambda law: log_hazard_since(law, 0.0, times), survival_from).centre
