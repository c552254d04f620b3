"""Demonstration tests: how many units, or how long, to show a reliability at a confidence."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from bayescensor import limits
from bayescensor.arguments import checked_level, positive_number
from bayescensor.diagnostics import Diagnostic, finding, warn
from bayescensor.errors import InputError
from bayescensor.estimators.posteriors.whole import whole_posterior
from bayescensor.model.priors.laws import Beta
from bayescensor.model.quantities.life import MeanLife, Survival
from bayescensor.model.quantities.parameters import Linked
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.roots import least
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Serialisable
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.questions import Questions, answer_of

_SHAPE_ERROR = 1.3  # the factor by which a "known" shape is tried as wrong
_NODES, _DRAWS = 4000, 20_000


@dataclass(frozen=True, repr=False)
class Demonstration(Serialisable):
    """A test that is passed if at most `failures` of `units` fail by `duration`.

    Attributes
    ----------
    reliability, confidence, time, shape
        What it shows, at the mission's `time`; and the Weibull shape that is assumed.
    achieved
        The confidence that passing gives. It is a little more than was asked for, since units are whole.
    chance_of_passing
        If the reliability is `true_reliability`.
    mttf, true_mttf
        Where the target is a mean life. `reliability` and `time` then say the same in other words.
    replaced
        Whether units that fail are replaced, so that only the total time on test matters.
    assurance, met_if_passed
        Under the `prior`: the chance of passing, and the chance that the reliability is really met if it does pass.
    """

    units: int
    duration: float | None
    failures: int
    reliability: float
    confidence: float
    time: float | None
    shape: float | None
    achieved: float
    true_reliability: float | None = None
    chance_of_passing: float | None = None
    assurance: float | None = None
    met_if_passed: float | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    mttf: float | None = None
    true_mttf: float | None = None
    replaced: bool = False


def _passing(units: int, failures: int, hazard: Any, replaced: bool = False) -> Any:
    """The chance of at most so many failures, at this cumulative hazard."""
    if replaced:
        return special.pdtr(failures, units * hazard)
    return special.betaincc(failures + 1, units - failures, -np.expm1(-hazard)) if units > failures else 1.0


def _hazard_needed(units: int, failures: int, confidence: float, replaced: bool) -> float:
    """The cumulative hazard at which the test is failed with this probability."""
    if replaced:
        return special.gammaincinv(failures + 1, confidence) / units
    return -np.log1p(-special.betaincinv(failures + 1, units - failures, confidence))


def _reliability_at_mean(shape: float | None) -> float:
    return float(np.exp(-(special.gamma(1 + 1 / (shape or 1.0)) ** (shape or 1.0))))


@np.errstate(all="ignore")
def demonstration(
    reliability: float | None = None,
    confidence: float | None = None,
    failures: int = 0,
    time: float | None = None,
    duration: float | None = None,
    shape: float | None = None,
    *,
    units: int | None = None,
    true_reliability: float | None = None,
    prior: Any = None,
    at: Condition | None = None,
    mttf: float | None = None,
    true_mttf: float | None = None,
) -> Demonstration:
    """The fewest units that show a reliability with at most so many failures; or, given `units`, the shortest test.

    Parameters
    ----------
    time, duration, shape
        The mission's length, the test's, and the known Weibull shape that links them where they differ.
    true_reliability
        At the mission's time, for the chance of passing.
    prior, at
        For the assurance: a `Beta` law of the reliability at the mission's time; or the posterior of an earlier result,
        at the condition `at`. A posterior uses its own law between the two times, and not `shape`.
    mttf, true_mttf
        A mean life to show, in place of `reliability` and `time`; and one for the chance of passing. With no `shape`
        the hazard is taken as constant, and units that fail are replaced.

    Examples
    --------
    >>> demonstration(reliability=0.95, confidence=0.95).units
    59
    >>> round(demonstration(0.9, 0.9, time=1000, shape=2, units=6).duration)
    1909
    >>> round(demonstration(mttf=1000, confidence=0.9, failures=2).duration)
    5322
    """
    given = {"time": time, "duration": duration, "shape": shape, "mttf": mttf, "true_mttf": true_mttf}
    time, duration, shape, mttf, true_mttf = (
        None if x is None else positive_number(name, x) for name, x in given.items()
    )
    failures = limits.whole_number("failures", failures, 0, 10**6)
    replaced = mttf is not None and shape is None
    if mttf is not None:
        if not (reliability is None and time is None and true_reliability is None) or isinstance(prior, Beta):
            raise InputError("The target is an MTTF. Leave out the reliabilities, their beta prior and the time.")
        reliability, time, shape = _reliability_at_mean(shape), mttf, shape or 1.0
        if units is None and duration is None:
            units = 1 if replaced else failures + 1
    elif true_mttf is not None:
        raise InputError("true_mttf is for a target MTTF. Give mttf, or else true_reliability.")
    if reliability is None or confidence is None:
        raise InputError("A demonstration needs a confidence and a target. Give confidence, and reliability or mttf.")
    reliability, confidence = checked_level(reliability, "The reliability"), checked_level(confidence, "The confidence")
    hazard, passing = -np.log(reliability), partial(_passing, replaced=replaced)
    fewest = 1 if replaced else failures + 1
    if units is not None:
        if duration is not None or time is None or shape is None:
            raise InputError(
                "With units given, the test's duration is what is found. Give time and shape, and no duration."
            )
        units = limits.whole_number("units", units, fewest, limits.UNITS)
        needed = _hazard_needed(units, failures, confidence, replaced)
        duration = positive_number("The duration", time * (needed / hazard) ** (1 / shape))
    if duration is not None and (time is None or (shape is None and duration != time)):
        raise InputError(
            "A test that is longer or shorter than the mission needs both times, and a known Weibull shape. Give time"
            " and shape."
        )
    ratio = 1.0 if duration is None or time is None else duration / time
    stretch = np.float64(ratio) ** (shape or 1.0)
    if units is None:
        if passing(limits.UNITS, failures, hazard * stretch) > 1 - confidence:
            raise InputError(f"That needs over {limits.UNITS:,} units. Test for longer, or ask for less.")
        units = least(lambda n: passing(n, failures, hazard * stretch) <= (1 - confidence) * (1 + 1e-12), fewest)
    achieved = 1 - float(passing(units, failures, hazard * stretch))
    test = Demonstration(units, duration or time, failures, reliability, confidence, time, shape, achieved)
    test = replace(test, true_reliability=true_reliability, mttf=mttf, true_mttf=true_mttf, replaced=replaced)
    if (true_hazard := _true_hazard(test)) is not None:
        test = replace(test, chance_of_passing=float(passing(units, failures, true_hazard * stretch)))
    if at is not None and not isinstance(prior, Questions):
        raise InputError("at is the condition of an earlier fit. Give that fit as the prior, or leave it out.")
    found = [] if (ratio == 1 and mttf is None) or shape is None else [_shape_assumed(test, ratio, shape)]
    if prior is not None:
        met, of_test, remarks = _believed(prior, test, stretch, at)
        chances = passing(units, failures, of_test)
        test = replace(test, assurance=float(chances.mean()), met_if_passed=float(chances @ met / chances.sum()))
        found += remarks
    warn(found)
    return replace(test, diagnostics=tuple(found))


def _true_hazard(test: Demonstration) -> float | None:
    """The cumulative hazard at the mission's time, if the truth was stated."""
    if test.mttf and test.true_mttf and test.shape:
        return -np.log(test.reliability) * (test.mttf / test.true_mttf) ** test.shape
    if test.true_reliability is None:
        return None
    return -np.log(checked_level(test.true_reliability, "The true reliability"))


def _shape_assumed(test: Demonstration, ratio: float, shape: float) -> Diagnostic:
    def achieved_under(other: float) -> float:
        hazard = -np.log(test.reliability if test.mttf is None else _reliability_at_mean(other))
        return 1 - float(_passing(test.units, test.failures, hazard * np.float64(ratio) ** other, test.replaced))

    other = min(shape / _SHAPE_ERROR, shape * _SHAPE_ERROR, key=achieved_under)
    confidence = achieved_under(other)
    message = (
        f"The test rests on the shape being {shape:g}. If it is {other:.3g}, passing gives {confidence:.0%} confidence."
    )
    if 1 - confidence > 2 * (1 - test.confidence):
        remedy = f"Test nearer to the {'MTTF' if test.mttf else 'length of the mission'}."
        return finding("shape_assumed", "warning", message, remedy, confidence)
    return Diagnostic("shape_assumed", "info", message, confidence)


def _believed(
    prior: Any, test: Demonstration, stretch: float, at: Condition | None
) -> tuple[Any, Floats, list[Diagnostic]]:
    """For equally likely laws: whether the target is met, and the cumulative hazard in the test. Then any warnings."""
    if isinstance(prior, Beta):
        hazards = -np.log(prior.quantile((np.arange(_NODES) + 0.5) / _NODES))
        return hazards <= -np.log(test.reliability), hazards * stretch, []
    if not isinstance(prior, Questions):
        raise InputError(
            f"The prior is {prior!r}. Give a beta law, such as bc.Beta.between(0.9, 0.99), or an earlier fit."
        )
    if test.time is None or test.duration is None:
        raise InputError("An earlier fit gives the reliability at a time. Give the mission's time.")
    posterior = whole_posterior(answer_of(prior), "Assurance")
    target, in_test = (
        Survival(test.time, at=at) if test.mttf is None else MeanLife(at=at),
        Survival(test.duration, at=at),
    )
    found = extrapolations(posterior, target if test.mttf or test.time >= test.duration else in_test)
    draws = posterior.draws(_DRAWS, seed=0)
    return draws.of(target)[0] >= (test.mttf or test.reliability), np.exp(draws.of(Linked(in_test))[0]), found
