"""Predictions of failures yet to happen, with the uncertainty of the parameters included."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescensor import limits
from bayescensor.data.lifetimes import further_columns, is_repaired, require_whole_units, running_rows
from bayescensor.diagnostics import warn
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.estimators.posteriors.whole import whole_posterior
from bayescensor.fits.result import Result
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.life import Quantile, Survival
from bayescensor.model.quantities.parameters import Derived, as_quantity
from bayescensor.model.quantities.strength import at_least_failed
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import count_quantile
from bayescensor.plans.samples import LONGEST
from bayescensor.presentation import Printable
from bayescensor.questions.fleet_counts import Cohorts, affordable_draws, count_failures
from bayescensor.quoting import listed
from bayescensor.summaries.extrapolation import beyond_the_data, extrapolations, oldest_counted
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.questions import answer_of

_MOST_DRAWS = 40_000


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Printable):
    """The predictive law of the time of one failure: the `order`-th among `units` units that are working at `age`."""

    fit: Result
    units: int
    order: int
    age: float
    at: Condition | None
    mode: str | None = None
    without: Sequence[str] = ()

    def cdf(self, t: float) -> float:
        """The probability that it has happened by time `t`. At infinity it is below 1 if some units never fail."""
        answer = answer_of(self.fit)
        families = [own.model.family for own, _ in answer.components]
        if t <= self.age:
            return 0.0
        if t == np.inf and not any(part.defective for family in families for part in (family, *family.parts)):
            return 1.0
        survival = Survival(min(t, LONGEST), self.age, at=self.at, mode=self.mode, without=self.without)
        chance = Derived(lambda values: at_least_failed(survival.of_values(values), self.order, self.units))
        return float(answer.estimate(chance, Squared())[0])

    def quantile(self, p: float) -> float:
        """The time by which it happens with probability `p`."""
        from scipy.optimize import brentq

        if p in (0, 1):
            return np.inf if p else self.age
        if (p := Quantile(p).p) >= self.cdf(np.inf):
            return np.inf

        def excess(log_wait: float) -> float:
            return self.cdf(self.age + np.exp(log_wait)) - p

        start = float(np.log(max(self.fit.data.lower.max(), self.age) or self.fit.data.upper.min()))
        sign, step = -np.sign(excess(start)) or 1.0, 1.0
        while True:
            beyond = sign * excess(start + sign * step)
            if beyond >= 0:
                break
            if np.isnan(beyond):
                raise UnsuitableMethodError(
                    f"{answer_of(self.fit).method} fails this far out in the tail.", remedy='Use "quadrature".'
                )
            if abs(start + sign * step) > 690:
                return np.inf if sign > 0 else self.age
            start, step = start + sign * step, min(1.5 * step, 15.0)
        return self.age + float(np.exp(brentq(excess, start, start + sign * step, xtol=1e-10)))

    @cached_property
    def median(self) -> float:
        return self.quantile(0.5)

    def interval(self, level: float = 0.95, side: str = "both") -> tuple[float, float]:
        """An equal-tailed or one-sided prediction interval."""
        lower, upper = map(self.quantile, IntervalRequest(level, side=side).tails)
        return lower, upper


def predict_new(
    fit: Result,
    units: int = 1,
    order: int = 1,
    *,
    age: float = 0.0,
    at: Condition | None = None,
    mode: str | None = None,
    without: str | Sequence[str] = (),
) -> Prediction:
    """The time of the `order`-th failure among `units` new units, or among units that are still working at `age`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "weibull", method="quadrature")
    >>> round(bc.predict_new(fit, units=10, order=1).median, 1)
    2.6
    """
    answer = answer_of(fit)
    if not answer.priors:
        cause = f"A prediction from {answer.method} would take the estimates as certain."
        raise UnsuitableMethodError(cause, remedy='Use "quadrature" or "mcmc".')
    units = limits.whole_number("units", units, 1, limits.UNITS)
    order = limits.whole_number("order", order, 1, units)
    # About the share of the units that will have failed by then.
    asked = Quantile((order - 0.3) / (units + 0.4), age=age, at=at, mode=mode, without=without)
    warn(extrapolations(answer, as_quantity(answer.model, asked)))
    return Prediction(fit, units, order, float(age), at, asked.mode, asked.without)


def predict_removed(fit: Result, stage: int, order: int = 1) -> Prediction:
    """When the `order`-th failure would come among the units withdrawn at a stage of the test.

    Stages count from 1, in order of time: the failures of a progressive test, the inspections of an interval test, and
    otherwise the times at which units were censored.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", method="quadrature")
    >>> round(bc.predict_removed(fit, stage=8, order=1).median)
    9
    """
    model, data = answer_of(fit).model, fit.data
    censored = running_rows(data)
    if data.scheme.kind == "inspections":
        times, removed = (np.array(data.scheme.details[name]) for name in ("times", "removed"))
    elif data.scheme.kind == "progressive":
        times, removed = data.lower[~censored], np.array(data.scheme.details["removed"])
    else:
        times, stages = np.unique(data.lower[censored], return_inverse=True)
        removed = np.bincount(stages, data.counts[censored])
    if not removed.any():
        raise InputError("No unit was withdrawn from this test. Use predict_new for new units.")
    stage = limits.whole_number("stage", stage, 1, len(times))
    if not removed[stage - 1]:
        choices = listed([str(index + 1) for index in np.flatnonzero(removed)], "or")
        raise InputError(f"No unit was withdrawn at stage {stage}. Choose {choices}.")
    at = None
    if model.terms is not None:
        rows = censored & (data.lower == times[stage - 1])
        if model.remembers:
            raise UnsuitableMethodError(
                "When a withdrawn unit would fail depends on its history.",
                remedy="Use predict_count, which follows that, or predict_new for a constant condition.",
            )
        if np.ptp(model.terms[rows].table, axis=0).any():
            raise InputError(
                f"Units of several groups left at stage {stage}. Use predict_new with age= and at= for one."
            )
        columns = {**further_columns(data), **data.covariates}
        at = {name: columns[name][rows][0].item() for name in model.columns}
    return predict_new(fit, int(removed[stage - 1]), order, age=float(times[stage - 1]), at=at)


@dataclass(frozen=True, eq=False, repr=False)
class CountPrediction(Printable):
    """The predictive law of the number of failures, among `units` survivors, in the coming `period`."""

    units: int
    period: float
    mean: float
    simulated: Floats
    _repaired: bool = False

    @property
    def median(self) -> int:
        return self.quantile(0.5)

    def quantile(self, p: float) -> int:
        """The smallest number that is not exceeded, with probability at least `p`."""
        if p in (0, 1):
            return 0 if not p else limits.UNITS if self._repaired else self.units
        return int(count_quantile(self.simulated, Quantile(p).p))

    def cdf(self, count: int) -> float:
        """The probability of at most so many failures."""
        return float(np.mean(self.simulated <= count))

    def interval(self, level: float = 0.95, side: str = "both") -> tuple[int, int]:
        """A prediction interval, both of whose ends are included."""
        lower, upper = map(self.quantile, IntervalRequest(level, side=side).tails)
        return lower, upper


@np.errstate(all="ignore")
def predict_count(fit: Result, period: float, seed: int = 0) -> CountPrediction:
    """How many of the right-censored units fail within `period` more, each counted from its own age.

    Past the end of a returns chart's cover none is counted. `forecast` does more, and checks more.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", method="quadrature")
    >>> coming = bc.predict_count(fit, period=5.0)
    >>> coming.units, coming.median
    (11, 4)
    """
    posterior, data = whole_posterior(answer_of(fit), "The law of a count"), fit.data
    if not 0 < period < np.inf:
        raise InputError(f"The period is {period!r}. Give a finite length of time above 0.")
    require_whole_units(data, "The law of a count")
    if not data.censored:
        raise InputError("Every unit has failed, so none is left to predict. Use predict_new for new units.")
    rng, warranty = np.random.default_rng(seed), data.scheme.details.get("warranty", np.inf)
    count = affordable_draws(posterior.model, len(Cohorts.running(posterior.model, data).ages), 1, _MOST_DRAWS)
    found = [
        count_failures(
            points, Cohorts.running(points.model, data), np.array([period]), rng, warranty, oldest_counted(data)
        )
        for points in posterior.draws(count, rng).parts
    ]
    expected, simulated = np.hstack([(x.expected.sum(axis=(1, 2)), x.simulated.sum(axis=(1, 2))) for x in found])
    warn(
        beyond_the_data(
            data,
            float(np.dot([x.beyond for x in found], [len(x.expected) for x in found]) / max(expected.sum(), 1e-300)),
        )
    )
    return CountPrediction(
        data.censored, float(period), float(expected.mean()), simulated.astype(np.int64), is_repaired(data)
    )
