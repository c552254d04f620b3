"""Demonstration tests: how many units, or how long, to show a reliability at a confidence."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayescensor import limits
from bayescensor.arguments import checked_level, positive_number
from bayescensor.diagnostics import Diagnostic, finding, warn
from bayescensor.errors import InputError
from bayescensor.estimators.posteriors.whole import whole_posterior
from bayescensor.model.priors.laws import Beta
from bayescensor.model.quantities.base import Linked
from bayescensor.model.quantities.life import Survival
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


def _passing(units: int, failures: int, hazard: Any) -> Any:
    """The chance of at most so many failures, at this cumulative hazard."""
    return special.betaincc(failures + 1, units - failures, -np.expm1(-hazard)) if units > failures else 1.0


@np.errstate(all="ignore")
def demonstration(
    reliability: float,
    confidence: float,
    failures: int = 0,
    time: float | None = None,
    duration: float | None = None,
    shape: float | None = None,
    *,
    units: int | None = None,
    true_reliability: float | None = None,
    prior: Any = None,
    at: Condition | None = None,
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

    Examples
    --------
    >>> demonstration(reliability=0.95, confidence=0.95).units
    59
    >>> round(demonstration(0.9, 0.9, time=1000, shape=2, units=6).duration)
    1909
    """
    reliability, confidence = checked_level(reliability, "The reliability"), checked_level(confidence, "The confidence")
    failures = limits.whole_number("failures", failures, 0, 10**6)
    hazard = -np.log(reliability)
    time, duration, shape = (
        None if x is None else positive_number(name, x)
        for name, x in (("time", time), ("duration", duration), ("shape", shape))
    )
    if units is not None:
        if duration is not None or time is None or shape is None:
            raise InputError(
                "With units given, the test's duration is what is found. Give time and shape, and no duration."
            )
        units = limits.whole_number("units", units, failures + 1, limits.UNITS)
        needed = -np.log1p(-special.betaincinv(failures + 1, units - failures, confidence))
        duration = positive_number("The duration", time * (needed / hazard) ** (1 / shape))
    if duration is not None and (time is None or (shape is None and duration != time)):
        raise InputError(
            "A test that is longer or shorter than the mission needs both times, and a known Weibull shape. Give time"
            " and shape."
        )
    ratio = 1.0 if duration is None or time is None else duration / time
    stretch = np.float64(ratio) ** (shape or 1.0)
    if units is None:
        if _passing(limits.UNITS, failures, hazard * stretch) > 1 - confidence:
            raise InputError(f"That needs over {limits.UNITS:,} units. Test for longer, or ask for less.")
        units = least(lambda n: _passing(n, failures, hazard * stretch) <= (1 - confidence) * (1 + 1e-12), failures + 1)
    achieved = 1 - float(_passing(units, failures, hazard * stretch))
    test = Demonstration(units, duration or time, failures, reliability, confidence, time, shape, achieved)
    if true_reliability is not None:
        true_hazard = -np.log(checked_level(true_reliability, "The true reliability")) * stretch
        test = replace(
            test, true_reliability=true_reliability, chance_of_passing=float(_passing(units, failures, true_hazard))
        )
    if at is not None and not isinstance(prior, Questions):
        raise InputError("at is the condition of an earlier fit. Give that fit as the prior, or leave it out.")
    found = [] if ratio == 1 or shape is None else [_shape_assumed(test, ratio, shape)]
    if prior is not None:
        of_mission, of_test, remarks = _believed(prior, test, stretch, at)
        passing = _passing(units, failures, of_test)
        met = float(passing @ (of_mission <= hazard) / passing.sum())
        test = replace(test, assurance=float(passing.mean()), met_if_passed=met)
        found += remarks
    warn(found)
    return replace(test, diagnostics=tuple(found))


def _shape_assumed(test: Demonstration, ratio: float, shape: float) -> Diagnostic:
    other = shape / _SHAPE_ERROR if ratio > 1 else shape * _SHAPE_ERROR
    confidence = 1 - float(_passing(test.units, test.failures, -np.log(test.reliability) * np.float64(ratio) ** other))
    message = (
        f"The test rests on the shape being {shape:g}. If it is {other:.3g}, passing gives {confidence:.0%} confidence."
    )
    if 1 - confidence > 2 * (1 - test.confidence):
        return finding("shape_assumed", "warning", message, "Test nearer to the mission's length.", confidence)
    return Diagnostic("shape_assumed", "info", message, confidence)


def _believed(
    prior: Any, test: Demonstration, stretch: float, at: Condition | None
) -> tuple[Floats, Floats, list[Diagnostic]]:
    """Equally likely values of the cumulative hazard at the mission's time and at the test's; and any warnings."""
    if isinstance(prior, Beta):
        hazards = -np.log(prior.quantile((np.arange(_NODES) + 0.5) / _NODES))
        return hazards, hazards * stretch, []
    if not isinstance(prior, Questions):
        raise InputError(
            f"The prior is {prior!r}. Give a beta law, such as bc.Beta.between(0.9, 0.99), or an earlier fit."
        )
    if test.time is None or test.duration is None:
        raise InputError("An earlier fit gives the reliability at a time. Give the mission's time.")
    posterior = whole_posterior(answer_of(prior), "Assurance")
    asked = Survival(test.time, at=at), Survival(test.duration, at=at)
    found = extrapolations(posterior, max(asked, key=lambda survival: survival.t))
    draws = posterior.draws(_DRAWS, seed=0)
    of_mission, of_test = (np.exp(draws.of(Linked(survival))[0]) for survival in asked)
    return of_mission, of_test, found
