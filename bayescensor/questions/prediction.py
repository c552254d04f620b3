"""Predictions of failures yet to happen, with the uncertainty of the parameters included."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescensor import limits
from bayescensor.data.kinds import surviving_rows
from bayescensor.data.lifetimes import require_whole_units
from bayescensor.diagnostics import warn
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.families.law import Law
from bayescensor.fits.fit import Fit, current_answer
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.life import LifeFeature, Quantile, Survival
from bayescensor.model.quantities.strength import at_least_failed
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.scales import PLAIN
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.plans.samples import LONGEST
from bayescensor.presentation import Printable
from bayescensor.questions.fleet_counts import Cohorts, Values, affordable_draws, count_failures
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.intervals import IntervalRequest


@dataclass(frozen=True)
class _FailedBy(LifeFeature):
    """The probability that at least `order` of `units` units, all working at `age`, have failed by time `t`."""

    t: float
    age: float
    units: int
    order: int
    scale = PLAIN

    def of_law(self, law: Law) -> Number:
        return at_least_failed(Survival(self.t, self.age).of_law(law), self.order, self.units)


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Printable):
    """The predictive law of the time of one failure: the `order`-th among `units` units that are working at `age`."""

    fit: Fit
    units: int
    order: int
    age: float
    at: Condition | None
    mode: str | None = None
    without: Sequence[str] = ()

    def cdf(self, t: float) -> float:
        """The probability that it has happened by time `t`. At infinity it is below 1 if some units never fail."""
        answer, setting = current_answer(self.fit), {"at": self.at, "mode": self.mode, "without": self.without}
        if t <= self.age or (
            t == np.inf and not any(x.defective for x in (answer.model.family, *answer.model.family.parts))
        ):
            return float(t > self.age)
        chance = _FailedBy(min(t, LONGEST), self.age, self.units, self.order, **setting)  # type: ignore[arg-type]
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
        while not (beyond := sign * excess(start + sign * step)) >= 0:
            if np.isnan(beyond):
                raise UnsuitableMethodError(f'{self.fit.method} fails this far out in the tail. Use "quadrature".')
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
    fit: Fit,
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
    if not fit.priors:
        raise UnsuitableMethodError(
            f'A prediction from {fit.method} would take the estimates as certain. Use "quadrature" or "mcmc".'
        )
    units = limits.whole_number("units", units, 1, limits.UNITS)
    warn(extrapolations(fit.answer, asked := Survival(age, age, at=at, mode=mode, without=without)))
    return Prediction(
        fit, units, limits.whole_number("order", order, 1, units), float(age), at, asked.mode, asked.without
    )


def predict_removed(fit: Fit, stage: int, order: int = 1) -> Prediction:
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
    data, censored = fit.data, surviving_rows(fit.data)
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
        stages_used = [str(index + 1) for index in np.flatnonzero(removed)]
        listed = ", ".join(stages_used[:10]) + ", ..." * (len(stages_used) > 10)
        raise InputError(f"No unit was withdrawn at stage {stage}. Choose one of: {listed}.")
    at = None
    if regression := fit.answer.model.regression:
        rows = censored & (data.lower == times[stage - 1])
        if data.steps:
            raise UnsuitableMethodError(
                "When a withdrawn unit would fail depends on its stress from then on. Use predict_count, which follows"
                " the steps, or predict_new for a constant condition."
            )
        if np.ptp(regression.terms[rows], axis=0).any():
            raise InputError(
                f"Units of several groups left at stage {stage}. Use predict_new with age= and at= for one."
            )
        at = {name: data.covariates[name][rows][0].item() for name in regression.columns}
    return predict_new(fit, int(removed[stage - 1]), order, age=float(times[stage - 1]), at=at)


@dataclass(frozen=True, eq=False, repr=False)
class CountPrediction(Printable):
    """The predictive law of the number of failures, among `units` survivors, in the coming `period`."""

    units: int
    period: float
    mean: float
    simulated: Floats

    @property
    def median(self) -> int:
        return self.quantile(0.5)

    def quantile(self, p: float) -> int:
        """The smallest number that is not exceeded, with probability at least `p`."""
        if p in (0, 1):
            return self.units if p else 0
        return int(np.quantile(self.simulated, Quantile(p).p, method="inverted_cdf"))

    def cdf(self, count: int) -> float:
        """The probability of at most so many failures."""
        return float(np.mean(self.simulated <= count))

    def interval(self, level: float = 0.95, side: str = "both") -> tuple[int, int]:
        """A prediction interval, both of whose ends are included."""
        lower, upper = map(self.quantile, IntervalRequest(level, side=side).tails)
        return lower, upper


@np.errstate(all="ignore")
def predict_count(fit: Fit, period: float, seed: int = 0) -> CountPrediction:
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
    posterior, data = fit.posterior("The law of a count"), fit.data
    if not 0 < period < np.inf:
        raise InputError(f"The period is {period!r}. Give a finite length of time above 0.")
    require_whole_units(data, "The law of a count")
    if not data.censored:
        raise InputError("Every unit has failed, so none is left to predict. Use predict_new for new units.")
    cohorts, rng = Cohorts.running(posterior.model, data), np.random.default_rng(seed)
    values = Values.of_posterior(posterior, affordable_draws(posterior.model, len(cohorts.ages), 1, 40000), rng)
    found = count_failures(values, cohorts, np.array([period]), rng, data.scheme.details.get("warranty", np.inf))
    mean = float(found.expected.sum(axis=(1, 2)).mean())
    return CountPrediction(data.censored, float(period), mean, found.simulated.sum(axis=(1, 2)).astype(np.int64))
