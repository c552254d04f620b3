"""What an engineer comes for: the usual lives, whatever else was asked, and whether the hazard rises."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from bayescensor.data.lifetimes import Lifetimes, running_rows
from bayescensor.data.profiles import Schedule
from bayescensor.diagnostics import Diagnostic
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.defaults.clues import FEWEST_FAILURES
from bayescensor.estimators.points import USUAL_DRAWS, values_at
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.composite.base import wrappers_in
from bayescensor.families.composite.by_mode import mean_log_age
from bayescensor.families.composite.cure import Cure
from bayescensor.families.repair import MINIMAL, Repair
from bayescensor.model.losses import Absolute, Squared
from bayescensor.model.pooling import averages_batches
from bayescensor.model.quantities.base import Quantity, describe_condition
from bayescensor.model.quantities.contrasts import HazardRatio
from bayescensor.model.quantities.life import EverFails, Hazard, Quantile
from bayescensor.model.quantities.parameters import Derived, Linked
from bayescensor.model.quantities.systems import ExpectedFailures, FirstFailure, GrowthRate, TimeBetweenFailures
from bayescensor.model.regression.conditions import Condition, Terms
from bayescensor.model.specification import Model, columns
from bayescensor.model.values import Values
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.summaries.course import clear_turns
from bayescensor.summaries.extrapolation import extrapolations, span_of
from bayescensor.summaries.intervals import IntervalRequest, offered_intervals

_MOST_CONDITIONS, _MOST_GROUPS = 6, 8
_WINDOW = np.linspace(0.1, 0.9, 17)  # shares of the failures in the data's span: where the hazard is compared
_FINE_WINDOW = np.linspace(0.02, 0.98, 49)
_CLEAR = 0.975  # a probability: the 95% interval for the ratio of two hazards then excludes 1
_LEVEL = 1e-9  # a log ratio of hazards that is 0 but for rounding
_OTHER_VALUES = np.array([-4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0])  # offsets from the estimates, on the working scale


@dataclass(frozen=True)
class HeadlineRow:
    """One answer. A Bayesian estimate here is the posterior median, which always exists."""

    quantity: Quantity
    estimate: float
    lower: float
    upper: float
    diagnostics: tuple[Diagnostic, ...] = ()
    trusted: bool = True


def headline_conditions(model: Model, asked: Sequence[Quantity]) -> list[Condition | None]:
    """The conditions that were asked about; failing that, those that were tested, or of many a typical one."""
    if model.regression is None:
        return [None]
    stated = [x.at for quantity in asked for x in quantity.operands if x.at and not x.over]
    if model.repair:  # the failures to expect are not always defined under a profile
        stated = [at for at in stated if not isinstance(at, Schedule)]
    if stated:
        return [at for index, at in enumerate(stated) if at not in stated[:index]]
    return [at or None for at in model.regression.conditions(_MOST_CONDITIONS)]


def headline_quantities(answer: Answer, asked: Sequence[Quantity]) -> list[Quantity]:
    """The usual questions at each condition, and for each mode; then what was asked, but no hazard."""
    conditions = headline_conditions(answer.model, asked)
    usual = _of_systems(answer, conditions) if answer.model.repair else _of_lives(answer.model, conditions)
    return [*usual, *(quantity for quantity in asked if quantity not in usual and not isinstance(quantity, Hazard))]


def _of_lives(model: Model, conditions: list[Condition | None]) -> list[Quantity]:
    lives: list[Quantity] = [Quantile(p, at=at) for at in conditions for p in (0.1, 0.5)]
    lives += [Quantile(0.1, at=at, over="data") for at in conditions if averages_batches(model, at)]
    lives += [Quantile(0.1, at=conditions[0], mode=mode) for mode in model.family.modes]
    if model.family.defective and any(wrappers_in(model.family, Cure)):
        lives.append(EverFails(at=conditions[0]))
    return lives


def age_now(data: Lifetimes) -> float:
    """Of a typical system, when it was last seen."""
    ages = data.lower[running_rows(data)]
    return float(np.quantile(ages[ages > 0], 0.5, method="higher"))


def _of_systems(answer: Answer, conditions: list[Condition | None]) -> list[Quantity]:
    now, repair = age_now(answer.data), answer.model.repair
    soon = float(f"{1.25 * now:.2g}")
    usual: list[Quantity] = []
    for at in conditions:
        usual += [TimeBetweenFailures(now, at=at), ExpectedFailures(now, at=at), ExpectedFailures(soon, age=now, at=at)]
    usual += [TimeBetweenFailures(now, at=conditions[0], mode=mode) for mode in answer.model.family.modes]
    if answer.data.units > 1:
        usual.append(FirstFailure(0.1, at=conditions[0]))
    elif repair == MINIMAL:
        usual.append(GrowthRate(now, at=conditions[0]))
    return usual


@np.errstate(all="ignore")
def headline_rows(answer: Answer, quantities: Sequence[Quantity], request: IntervalRequest) -> tuple[HeadlineRow, ...]:
    rows = []
    for quantity, (pair, _, found) in zip(quantities, offered_intervals(answer, quantities, request), strict=True):
        found = [*found, *extrapolations(answer, quantity)]
        if isinstance(answer, Approximation):  # the centre of its normal interval
            estimate = quantity.scale.natural(answer.estimate(Linked(quantity), Squared()))
        else:
            estimate = answer.estimate(quantity, Absolute())
            found += answer.check(quantity, Absolute())
        rows.append(HeadlineRow(quantity, float(estimate[0]), *pair, tuple(found)))
    return tuple(rows)


@dataclass(frozen=True)
class HazardTrend:
    """Whether the hazard rises, over the ages at which the data have their failures."""

    rising: tuple[float, float, float]
    """The probabilities that it does so before it turns (or else before the middle), after that, and overall."""
    assumed: str | None = None
    """Where the model allows nothing else: "rises", "falls" or "is constant"."""
    repair: Repair | None = None
    """Under minimal repair the hazard is the rate of failures. Under another, the ages are virtual ones."""
    course: tuple[tuple[str, float], ...] = ()
    """For a flexible hazard that clearly turns: "rises" or "falls" for each stretch, with the age at which it ends."""
    by_group: tuple[tuple[str, str], ...] = ()
    """Where groups have shapes of their own, and their findings differ: each one's condition and finding."""

    @property
    def finding(self) -> str:
        """One of those three, or "unclear"; or several ways, as in "rises, then falls"; or "differs", by group."""
        if self.by_group:
            return "differs"
        if self.course:
            return ", then ".join(way for way, _ in self.course)
        early, late, whole = ("rises" if p > _CLEAR else "falls" if p < 1 - _CLEAR else "unclear" for p in self.rising)
        return self.assumed or (f"{early}, then {late}" if {early, late} == {"rises", "falls"} else whole)


def hazard_trend(answer: Answer) -> HazardTrend:
    """For a unit at the covariates' centre; or, where a few groups have shapes of their own, for each."""
    model, regression = answer.model, answer.model.regression
    overall = _trend_at(answer, None)
    if regression is None or not model.shaping_columns or answer.data.steps or model.vectors:
        return overall
    shaping = regression.terms[:, model.shaping_columns]
    rows = np.unique(shaping, axis=0, return_index=True)[1]
    if len(rows) > _MOST_GROUPS:
        return overall
    tested, names = regression.tested, regression.covariates_in(model.shaping_columns)
    groups = [{name: tested.of_rows[name][row].item() for name in names} for row in np.sort(rows)]
    trends = [_trend_at(answer, tested.typical() | group) for group in groups]
    if {trend.finding for trend in trends} == {overall.finding}:
        return overall
    return replace(
        overall, by_group=tuple((describe_condition(x), y.finding) for x, y in zip(groups, trends, strict=True))
    )


def _trend_at(answer: Answer, at: Condition | None) -> HazardTrend:
    """Of an average, each family's probabilities by its weight."""
    trends = [replace(_trend_of_family(own, at), repair=answer.model.repair) for own, _ in answer.components]
    if len(trends) == 1 or (trends[0].assumed and len({trend.assumed for trend in trends}) == 1):
        return trends[0]
    certain = {"rises": (1.0,) * 3, "falls": (0.0,) * 3}
    chances = [certain.get(str(trend.assumed), trend.rising) for trend in trends]
    before, after, overall = np.dot([weight for _, weight in answer.components], chances).tolist()
    return HazardTrend((before, after, overall), None, answer.model.repair)


def _log_hazard_ratio(earlier: float, later: float, terms: Terms | None = None) -> Quantity:
    """Between two log times; by default, for a unit at the covariates' centre."""

    def log_ratio(values: Values) -> Number:
        law = values.model.law(values.working, terms)
        return law.log_hazard(later) - law.log_hazard(earlier)

    return Derived(log_ratio)


@np.errstate(all="ignore")
def _trend_of_family(answer: Answer, at: Condition | None) -> HazardTrend:
    model, terms = answer.model, None if at is None else answer.model.terms_at(at)
    span = span_of(answer, terms)
    law = model.law(columns(span.point), terms)
    stretch = 0.0 if terms is None else -np.ravel(mean_log_age(law, np.zeros(1)))[0]
    ends = (span.first_entry + stretch, span.last_seen + stretch)
    first, last = (np.ravel(law.log_survival(x))[0] if x > -np.inf else 0.0 for x in ends)

    def times_at(shares: Floats) -> Floats:
        gained = shares * (first - last) if model.repair == MINIMAL else -np.log1p(shares * np.expm1(last - first))
        return np.ravel(law.log_time(np.log(gained - first)))

    times = times_at(_WINDOW)
    early, middle, late = times[[0, _turn(np.ravel(law.log_hazard(times))), -1]]
    ratios = [_log_hazard_ratio(x, y, terms) for x, y in ((early, middle), (middle, late), (early, late))]
    # Try each parameter far from its estimate. If the hazard never turns the other way, the data had no say.
    offsets = (_OTHER_VALUES[:, None, None] * np.eye(len(model.free))).reshape(-1, len(model.free))
    others = np.concatenate([values_at(ratio, model, span.point + offsets) for ratio in ratios])
    ways = bool((others > _LEVEL).any()), bool((others < -_LEVEL).any())
    assumed = {(True, False): "rises", (False, True): "falls", (False, False): "is constant"}.get(ways)
    if assumed or answer.likelihood.rows.failures[0] < FEWEST_FAILURES:
        return HazardTrend((0.5, 0.5, 0.5), assumed if np.isfinite(others).any() else None)
    one, two, three = (chance_above_zero(answer, ratio) for ratio in ratios)
    return HazardTrend((one, two, three), course=_course(answer, times_at(_FINE_WINDOW)) if model.vectors else ())


def _course(answer: Answer, log_times: Floats) -> tuple[tuple[str, float], ...]:
    log_hazards = np.ravel(answer.model.law(columns(span_of(answer).point)).log_hazard(log_times))

    def is_clear(earlier: int, later: int) -> bool:
        return abs(chance_above_zero(answer, _log_hazard_ratio(*log_times[[earlier, later]])) - 0.5) > _CLEAR - 0.5

    stretches = list(pairwise(clear_turns(log_hazards, is_clear)))
    ways = ("rises" if log_hazards[later] > log_hazards[earlier] else "falls" for earlier, later in stretches)
    course = tuple(zip(ways, (float(np.exp(log_times[later])) for _, later in stretches), strict=True))
    return course if len(course) > 1 else ()


def hazard_ratios(answer: Answer) -> list[HazardRatio]:
    """For each term, and each mode, that has one: a ratio that is the same at every time and condition."""
    leading, *others = (_ratios_of_family(own) for own, _ in answer.components)
    return [ratio for ratio in leading if all(ratio.label in {x.label for x in own} for own in others)]


@np.errstate(all="ignore")
def _ratios_of_family(answer: Answer) -> list[HazardRatio]:
    model, regression = answer.model, answer.model.regression
    if regression is None:
        return []
    span, found = span_of(answer), []
    points = span.point + np.array([[0.0], [0.1]])  # so that no ratio is constant only because a coefficient is 0
    for term in dict.fromkeys(name for design in regression.designs for name in design.names):
        for mode in model.family.modes or [None]:
            ratio = HazardRatio(term, span.last_seen, 0.0, mode)
            others = replace(ratio, log_time=span.last_seen - 0.4), replace(ratio, level=0.3)
            first, *rest = (values_at(x, model, points) for x in (ratio, *others))
            if np.allclose(rest, first, rtol=0, atol=1e-8) and np.abs(first).max() > 1e-8:
                found.append(ratio)
    return found


def _turn(log_hazards: Floats) -> int:
    """The position of the deepest dip below both ends, or the highest hump above them; or else the middle."""
    beyond = np.fmax(log_hazards[[0, -1]].min() - log_hazards, log_hazards - log_hazards[[0, -1]].max())
    return int(beyond.argmax()) if beyond.max() > _LEVEL else len(log_hazards) // 2


def chance_above_zero(answer: Answer, quantity: Quantity) -> float:
    if isinstance(answer, Posterior):
        return float(np.mean(answer.draws(USUAL_DRAWS, seed=0).of(quantity) > 0))
    return float(special.ndtr(answer.estimate(quantity, Squared()) / answer.se(quantity))[0])
