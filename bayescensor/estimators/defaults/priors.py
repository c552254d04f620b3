"""Default priors: proper, and as near as can be to the priors whose intervals have their stated coverage.

From three failures up they approach a prior that is flat in the log of a life, and in the log of each other parameter.
For a family such as the Weibull under Type-II censoring, that gives exact coverage. No fixed gamma is that flat for
every data set, so each takes its cut-off from the MLE and its standard error.

With no failures, the prior is flat in the cumulative hazard at the test's end, which gives the classical bound on
reliability, and the shape has a prior of ordinary values. One and two failures lie evenly between the two cases.
A test that stopped at a set time counts its failures in the same way however many there are, so while they are too few
to bound the scale it keeps the prior on lives that two would get. A flat one would make its lower bounds too high.

The prior on lives is never stated for a parameter whose meaning depends on the others, such as a Weibull rate. So the
answers depend neither on the unit of time nor on how the family is written. The manual has the rules as a table.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bayescensor.estimators.defaults.clues import (
    FEWEST_FAILURES,
    LEAST_REACH,
    MOST_TILT,
    ORDINARY_SLOPE,
    VAGUE_SHAPE,
    Clues,
)
from bayescensor.estimators.defaults.smoothing import smoothed_estimate, smoothing_priors
from bayescensor.estimators.defaults.wrappers import wrapper_priors
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.families.life_parameter import LifeParameter, life_parameter
from bayescensor.families.parameters import Between
from bayescensor.families.repair import AGE_KEPT
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.one_mode import mode_likelihoods
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import ByReplicate
from bayescensor.model.priors.laws import Beta, Gamma, Normal, at_centre
from bayescensor.model.regression.terms import Coefficient
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats

LEVEL_SHAPE = 0.25
"""Of the gamma for a parameter whose value 0 gives a law that the data allow, such as a Gompertz shape.

A tenth of it lies below 1e-4 times its cut-off, so that intervals allow for the limiting model.
"""

_NEAR_REACH = 4.0  # up to this, a cut-off on the scale is gentle enough to leave the posterior smooth
_TRIMMED, _UNTOUCHED = 0.01, 1e-5  # the most of a flat prior's posterior that a near, and a far, cut-off removes
_CHARACTERISTIC = float(-np.expm1(-1))  # the fraction failed at a Weibull's scale
_RESPONDS = 0.1  # the least change in a log parameter, for each unit of log slope, that ties it to the slope
_SPREAD_SHAPE = 2.5  # above 2, so that the posterior is proper even if two failures are tied
_HAZARD_RATE = 1e-3  # of the gamma on a cumulative hazard: as if a thousandth of a unit more had survived


@np.errstate(all="ignore")
def default_priors(mle: PointEstimate) -> dict[str, Any]:
    """A prior for each free parameter, from the maximum-likelihood answer. For a batch, hyperparameters are columns."""
    if mle.model.family.modes:
        of_repair = {AGE_KEPT.name: Beta(1, 1)} if AGE_KEPT in mle.model.free else {}
        return _mode_by_mode(mle.likelihood) | of_repair | _for_spread(mle)
    clues, model = Clues(mle), mle.model
    of_parts = (smoothing_priors(clues) or wrapper_priors(clues)) | _for_spread(mle)
    life, priors = None if model.vectors else life_parameter(model.family), {}
    for index, parameter in enumerate(model.free):
        if parameter.name in of_parts:
            prior = of_parts[parameter.name]
        elif life is not None and parameter.name == life.name:
            prior = _for_lives(clues, index, life)
        else:
            prior = _for_parameter(clues, index)
        priors[parameter.name] = at_centre(prior) if parameter.name in model.centred else prior
    return priors


def _mode_by_mode(likelihood: Likelihood) -> dict[str, Any]:
    """Each failure mode gets the priors of a test that only it could end."""
    model = likelihood.model

    def of_mode(mode: int, prior: Any) -> Any:
        if isinstance(prior, ByReplicate):
            return ByReplicate(prior.choice, tuple(of_mode(mode, one) for one in prior.priors))
        if not isinstance(prior, Implied):
            return prior
        title = " of ".join(filter(None, [prior.part_title, f"mode {model.family.modes[mode]}"]))
        return replace(prior, part=(mode, *prior.part), part_title=title)

    return {
        model.names[place]: of_mode(mode, prior)
        for mode, places, own in mode_likelihoods(likelihood)
        for place, prior in zip(places, default_priors(smoothed_estimate(own)).values(), strict=True)
    }


def _for_spread(mle: PointEstimate) -> dict[str, Gamma]:
    """An exponential prior on a standard deviation. One flat in its log would pile the posterior up at 0."""
    if (index := mle.model.free_spread) is None:
        return {}
    clues = Clues(mle)
    return {mle.model.names[index]: clues.gamma(1.0, np.log(clues.effect_sd))}


def _for_parameter(clues: Clues, index: int) -> Beta | Gamma | Normal:
    """The default for a shape, a coefficient, or any other parameter that is taken by itself."""
    parameter, x, error = clues.likelihood.model.free[index], clues.point[:, index], clues.errors[:, index]
    if isinstance(parameter, Between):
        return Beta(1, 1)
    if usual := clues.likelihood.model.family.usual_values.get(parameter.name):
        return Normal(*usual)
    if not parameter.positive:
        mean = np.zeros_like(x) if isinstance(parameter, Coefficient) else x
        sd = np.where(clues.informed, np.maximum(10, 5 * (np.abs(x - mean) + error)), np.maximum(3, np.abs(x - mean)))
        return Normal(clues.column(parameter.natural(mean)), clues.column(parameter.natural(sd)))
    # Where the likelihood stays positive as the parameter goes to 0, a vague prior would pile the posterior up there.
    axis = np.eye(clues.point.shape[1])[index]
    near_zero, nearer = (clues.likelihood.evaluate(clues.point - distance * axis).value for distance in (30, 40))
    levels_off = np.abs(near_zero - nearer) < 0.01
    least_shape = np.where(
        levels_off, np.where(levels_off.any() and clues.has_limiting_law(axis), LEVEL_SHAPE, 1.0), VAGUE_SHAPE
    )
    vague = clues.informed & ~levels_off
    reach = np.maximum(LEAST_REACH + np.log(clues.spread_ratio(_TRIMMED)) / 2, 3 * error + np.minimum(error, 1))
    shape = np.where(vague, VAGUE_SHAPE / np.maximum(1, error), np.where(levels_off, least_shape, 1.0))
    log_cut_off = x + np.where(vague, reach, np.log(3 + 3 * error))
    if clues.few.any():
        shape, log_cut_off = np.where(clues.few, _of_ordinary_values(clues, index, least_shape), (shape, log_cut_off))
    return clues.gamma(shape, log_cut_off)


def _of_ordinary_values(clues: Clues, index: int, least_shape: Floats) -> tuple[Floats, Floats]:
    """For few failures: the shape and log cut-off of a gamma that is, for a Weibull shape and none, Gamma(2, 1).

    Each failure tells as much about a Weibull shape as one unit of the prior's own shape, which gives way to it.
    """
    x = clues.point[:, index]
    response = (starts.at_slope(clues.likelihood, 2 * ORDINARY_SLOPE)[:, index] - x) / np.log(2)
    shape = np.maximum(2 - clues.failures, least_shape)
    # A spread, such as the lognormal's sigma, falls as the slope rises. Its prior must keep it away from 0.
    shape = np.where(response < -_RESPONDS, _SPREAD_SHAPE, shape)
    # Where a small change in the parameter doubles the slope, as in Chen's family, ordinary values lie closer together.
    narrowing = np.where(response > _RESPONDS, np.minimum(response, 1) ** -2, 1.0)
    return shape * narrowing, x - np.log(2 * clues.lacking * narrowing)


def _for_lives(clues: Clues, index: int, life: LifeParameter) -> Any:
    """The default for the family's scale or rate, which is mostly one that a prior on a quantity implies."""
    model, rows = clues.likelihood.model, clues.likelihood.rows

    def on_hazard_at_end() -> Implied:
        law = clues.gamma(np.maximum(clues.lacking, 1 / FEWEST_FAILURES), -np.log(_HAZARD_RATE))
        return Implied("cumulative hazard", clues.column(np.exp(rows.last_seen())), law)

    def on_life_within_data() -> Implied:
        level = starts.weibull_line(clues.likelihood).level[:, 0]
        p = np.clip([float(f"{share:.1g}") for share in -np.expm1(-np.exp(level))], 1e-15, 0.5)
        log_life, error = clues.life(p)
        reach = clues.reach(error, _UNTOUCHED)
        shape = np.where(clues.informed, np.minimum(VAGUE_SHAPE, MOST_TILT / reach), 1.0)
        return Implied("life", clues.column(p), clues.gamma(shape, log_life + reach))

    if not life.reaches_all or model.family.threshold:
        return _chosen(1 * clues.few, lambda: _for_parameter(clues, index), on_hazard_at_end)
    log_life, error = (clues.point[:, index], clues.errors[:, index]) if life.stretches else clues.life(_CHARACTERISTIC)
    reach = clues.reach(error, _TRIMMED)

    def on_scale() -> Any:
        """Where the data bound the scale. A cut-off on the scale itself then gives it a posterior mean."""
        if not life.stretches:
            return Implied("life", _CHARACTERISTIC, clues.vague(log_life, reach))
        return clues.vague(log_life, reach) if model.free[index].positive else _for_parameter(clues, index)

    choice = np.select([clues.few, clues.informed & (reach <= _NEAR_REACH), clues.stopped_by_time()], [0, 1, 0], 2)
    return _chosen(choice, on_hazard_at_end, on_scale, on_life_within_data)


def _chosen(choice: Indices, *makers: Callable[[], Any]) -> Any:
    """For each replicate, the prior from the maker at that position. Only those that are needed are made."""
    used, place = np.unique(choice, return_inverse=True)
    priors = tuple(makers[position]() for position in used)
    return priors[0] if len(priors) == 1 else ByReplicate(place, priors)
