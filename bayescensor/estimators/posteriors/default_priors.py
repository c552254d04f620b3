"""Default priors: proper, and as near as can be to the priors whose intervals have their stated coverage.

From three failures up they approach a prior that is flat in the log of a life, and in the log of each other parameter.
For a family such as the Weibull under Type-II censoring, that gives exact coverage. No fixed gamma is that flat for
every data set, so each takes its cut-off from the MLE and its standard error.

With no failures, the prior is flat in the cumulative hazard at the test's end, which gives the classical bound on
reliability, and the shape has a prior of ordinary values. One and two failures lie evenly between the two cases.
A test that stopped at a set time counts its failures in the same way however many there are, so while they are too few
to bound the scale it keeps the prior on lives that two would get. A flat one would make its lower bounds too high.

The prior on lives is never stated for a parameter whose meaning depends on the others, such as a Weibull rate. So the
answers depend neither on the unit of time nor on how the family is written. docs/priors.md has the rules as a table.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayescensor.data.kinds import Mask
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.families.life_parameter import LifeParameter, life_parameter
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import ByReplicate
from bayescensor.model.priors.laws import Gamma, Normal, at_centre
from bayescensor.model.regression.terms import Coefficient
from bayescensor.model.specification import columns
from bayescensor.numerics.functions import LOG_2, value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, variables

FEWEST_FAILURES = 3
"""With fewer, the data cannot bound both a scale and a shape, and the prior carries the answer."""
LEVEL_SHAPE = 0.25
"""Of the gamma for a parameter whose value 0 gives a law that the data allow, such as a Gompertz shape.

A tenth of it lies below 1e-4 times its cut-off, so that intervals allow for the limiting model.
"""

_VAGUE_SHAPE = 0.1  # a gamma's density in log x grows as x^shape up to its cut-off, which is 1 / rate
_LEAST_REACH = float(np.log(10))  # a reach is the distance from the estimate to the cut-off, in logs
_NEAR_REACH = 4.0  # up to this, a cut-off on the scale is gentle enough to leave the posterior smooth
_MOST_REACH = 300.0  # keeps the cut-off, and its square, within floating point
_TRIMMED, _UNTOUCHED = 0.01, 1e-5  # the most of a flat prior's posterior that a near, and a far, cut-off removes
_MOST_TILT = 0.4  # in log density: how much a vague prior may rise over its whole reach
_CHARACTERISTIC = float(-np.expm1(-1))  # the fraction failed at a Weibull's scale
_ORDINARY_SLOPE, _STEEPEST = 2.0, 5.0  # Weibull shapes: the prior mean with no failures, and the most for a guess
_RESPONDS = 0.1  # the least change in a log parameter, for each unit of log slope, that ties it to the slope
_SPREAD_SHAPE = 2.5  # above 2, so that the posterior is proper even if two failures are tied
_HAZARD_RATE = 1e-3  # of the gamma on a cumulative hazard: as if a thousandth of a unit more had survived


@np.errstate(all="ignore")
def default_priors(mle: PointEstimate) -> dict[str, Any]:
    """A prior for each free parameter, from the maximum-likelihood answer. For a batch, hyperparameters are columns."""
    clues, model = _Clues(mle), mle.model
    life, priors = life_parameter(model.family), {}
    for index, parameter in enumerate(model.free):
        if life is not None and parameter.name == life.name:
            prior = _for_lives(clues, index, life)
        else:
            prior = _for_parameter(clues, index)
        priors[parameter.name] = (
            at_centre(prior) if parameter.name in model.centred and isinstance(prior, Gamma | Normal) else prior
        )
    return priors


class _Clues:
    """What the defaults take from the data. Each array has a row for each replicate."""

    def __init__(self, mle: PointEstimate) -> None:
        self.mle, self.likelihood, self.failures = mle, mle.likelihood, mle.likelihood.rows.failures
        self.few = self.failures < FEWEST_FAILURES
        self.lacking = np.maximum(1 - self.failures / FEWEST_FAILURES, 0)
        """The share of those failures that the prior has to stand in for."""
        self.informed = np.isfinite(mle.point[:, 0]) & ~self.few
        self.errors = np.where(self.informed[:, None], np.sqrt(np.diagonal(mle.covariance, axis1=1, axis2=2)), 0.0)
        self.point = mle.point.copy()
        """The MLE; failing that, a guess."""
        if len(unsolved := np.flatnonzero(~self.informed & ~self.few)):
            own = self.likelihood.take(unsolved)
            self.point[unsolved] = starts.likeliest(own, starts.candidates(own, steepest=_STEEPEST), 1)[:, 0]
        if self.few.any():
            self.point[self.few] = starts.at_slope(self.likelihood, _ORDINARY_SLOPE)[self.few]

    def spread_ratio(self, tail: float) -> Floats:
        """How many times its estimate the spread of log life exceeds, with this posterior probability.

        Under heavy censoring the Weibull shape, over its estimate, is Gamma(r - 1) / r after r failures.
        """
        failures = np.maximum(self.failures, FEWEST_FAILURES)
        distinct, place = np.unique(failures, return_inverse=True)
        return (distinct / special.gammaincinv(distinct - 1, tail))[place]

    def reach(self, error: Floats, tail: float) -> Floats:
        """How far beyond its estimate a log life can lie. With few failures that is many standard errors."""
        has_shape = self.likelihood.model.baseline_size > 1
        errors = np.sqrt(self.failures) * (self.spread_ratio(tail) - 1) if has_shape else 0.0
        return np.clip(np.maximum(errors, 3) * error + np.minimum(error, 1), _LEAST_REACH, _MOST_REACH)

    def life(self, p: Floats | float) -> tuple[Floats, Floats]:
        """The log of a life for a unit at the covariates' centre, and its standard error."""
        law = self.mle.model.law_for(variables(self.point, 1), None)
        log_life = law.log_time(np.reshape(np.log(-np.log1p(-p)), (-1, 1)))
        return np.ravel(value_of(log_life)), np.where(self.informed, self.mle.spread(log_life), 0.0)

    def has_limiting_law(self, axis: Floats) -> Mask | bool:
        """Whether lives settle as one parameter goes to 0, as a Gompertz law's do. A Weibull's spread without end."""
        if self.mle.model.baseline_size > 2:  # there `LEVEL_SHAPE` makes a funnel that quadrature cannot resolve
            return False
        laws = (self.mle.model.law_for(columns(self.point - distance * axis), None) for distance in (30, 40))
        near, nearer = (np.ravel(value_of(law.log_time(np.ones(1)))) for law in laws)
        return np.abs(near - nearer) < 0.01

    def stopped_by_time(self) -> Mask:
        """Whether watching began with new units and ended at a set time, not at a failure, with most still working."""
        rows, law = self.likelihood.rows, self.mle.model.law_for(columns(self.point), None)
        last = rows.last_seen()
        surviving = np.ravel(value_of(law.log_survival(last[:, None]))) > -LOG_2
        return self.informed & surviving & (last > rows.last_seen("exact")) & (rows.count("entry") == 0)

    def column(self, values: Floats | float) -> Any:
        """A hyperparameter: a float for one data set, and a column for a batch."""
        values = np.broadcast_to(values, self.failures.shape)
        return float(f"{values[0]:.12g}") if len(values) == 1 else values[:, None]

    def gamma(self, shape: Floats | float, log_cut_off: Floats | float) -> Gamma:
        # In a batch, a replicate that does not use this prior may have no numbers for it.
        rate = np.exp(-np.clip(np.nan_to_num(log_cut_off), -700, 700))
        return Gamma(self.column(np.nan_to_num(shape, nan=1.0)), self.column(rate))

    def vague(self, log_estimate: Floats, reach: Floats) -> Gamma:
        return self.gamma(np.minimum(_VAGUE_SHAPE, _MOST_TILT / reach), log_estimate + reach)


def _for_parameter(clues: _Clues, index: int) -> Gamma | Normal:
    """The default for a shape, a coefficient, or any other parameter that is taken by itself."""
    parameter, x, error = clues.likelihood.model.free[index], clues.point[:, index], clues.errors[:, index]
    if not parameter.positive:
        mean = np.zeros_like(x) if isinstance(parameter, Coefficient) else x
        sd = np.where(clues.informed, np.maximum(10, 5 * (np.abs(x - mean) + error)), np.maximum(3, np.abs(x - mean)))
        return Normal(clues.column(mean), clues.column(parameter.natural(sd)))
    # Where the likelihood stays positive as the parameter goes to 0, a vague prior would pile the posterior up there.
    axis = np.eye(clues.point.shape[1])[index]
    near_zero, nearer = (clues.likelihood.evaluate(clues.point - distance * axis).value for distance in (30, 40))
    levels_off = np.abs(near_zero - nearer) < 0.01
    least_shape = np.where(
        levels_off, np.where(levels_off.any() and clues.has_limiting_law(axis), LEVEL_SHAPE, 1.0), _VAGUE_SHAPE
    )
    vague = clues.informed & ~levels_off
    reach = np.maximum(_LEAST_REACH + np.log(clues.spread_ratio(_TRIMMED)) / 2, 3 * error + np.minimum(error, 1))
    shape = np.where(vague, _VAGUE_SHAPE / np.maximum(1, error), np.where(levels_off, least_shape, 1.0))
    log_cut_off = x + np.where(vague, reach, np.log(3 + 3 * error))
    if clues.few.any():
        shape, log_cut_off = np.where(clues.few, _of_ordinary_values(clues, index, least_shape), (shape, log_cut_off))
    return clues.gamma(shape, log_cut_off)


def _of_ordinary_values(clues: _Clues, index: int, least_shape: Floats) -> tuple[Floats, Floats]:
    """For few failures: the shape and log cut-off of a gamma that is, for a Weibull shape and none, Gamma(2, 1).

    Each failure tells as much about a Weibull shape as one unit of the prior's own shape, which gives way to it.
    """
    x = clues.point[:, index]
    response = (starts.at_slope(clues.likelihood, 2 * _ORDINARY_SLOPE)[:, index] - x) / np.log(2)
    shape = np.maximum(2 - clues.failures, least_shape)
    # A spread, such as the lognormal's sigma, falls as the slope rises. Its prior must keep it away from 0.
    shape = np.where(response < -_RESPONDS, _SPREAD_SHAPE, shape)
    # Where a small change in the parameter doubles the slope, as in Chen's family, ordinary values lie closer together.
    narrowing = np.where(response > _RESPONDS, np.minimum(response, 1) ** -2, 1.0)
    return shape * narrowing, x - np.log(2 * clues.lacking * narrowing)


def _for_lives(clues: _Clues, index: int, life: LifeParameter) -> Any:
    """The default for the family's scale or rate, which is mostly one that a prior on a quantity implies."""
    model, rows = clues.likelihood.model, clues.likelihood.rows

    def on_hazard_at_end() -> Implied:
        law = clues.gamma(np.maximum(clues.lacking, 1 / FEWEST_FAILURES), -np.log(_HAZARD_RATE))
        return Implied("cumulative hazard", clues.column(np.exp(rows.last_seen())), law)

    def on_life_within_data() -> Implied:
        level = starts.weibull_line(rows)[0].level[:, 0]
        p = np.clip([float(f"{share:.1g}") for share in -np.expm1(-np.exp(level))], 1e-15, 0.5)
        log_life, error = clues.life(p)
        reach = clues.reach(error, _UNTOUCHED)
        shape = np.where(clues.informed, np.minimum(_VAGUE_SHAPE, _MOST_TILT / reach), 1.0)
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
