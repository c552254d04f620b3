"""The check of fit behind a verdict: the smooth test, and with covariates the common shape and the formula."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from bayescensor.data.kinds import all_failures_exact
from bayescensor.data.modes import failures_by_mode, of_one_mode
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import mle_beside
from bayescensor.estimators.mle import mle as maximum_likelihood
from bayescensor.families.catalogue import family_title
from bayescensor.families.repair import MINIMAL
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.one_mode import mode_likelihoods
from bayescensor.model.regression.notation import as_term
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.summaries.extrapolation import span_of
from bayescensor.verdicts.common_shape import GROUP_EXCESS, SHAPES_DIFFER, check_shape, formula_test, wider_test
from bayescensor.verdicts.remedies import remedy
from bayescensor.verdicts.repairs import better_repair_test, trend_test, unlike_systems_test
from bayescensor.verdicts.residuals import residual_lifetimes
from bayescensor.verdicts.smooth_test import RatioTest, drift_test, smooth_test
from bayescensor.verdicts.trust import LOOK_AT_THE_PLOT

ALARM = 0.04
"""The share of sound data sets on which the check is meant to fire. Where it makes several tests, they share it."""


_FOR_TREND = 'Use the repair "minimal", or one of Kijima\'s.'
_FOR_SHAPE = 'A formula for the shape, such as "shape ~ x", would allow that.'
_MADE: WeakKeyDictionary[Answer, list["_Test"]] = WeakKeyDictionary()


class _Test(NamedTuple):
    result: Any
    """Anything with a `p_value`; or None if it could not be made."""
    fault: str
    """What a small p-value shows."""
    remedy: str | None = LOOK_AT_THE_PLOT
    """None if other families are to be tried for one."""


def check_fit(answer: Answer, with_remedy: bool = True) -> Diagnostic:
    """`poor_fit` as a warning or as a record of a pass; or `fit_untested`."""
    title = family_title(answer.model.family)
    if not (tests := _made(answer)):
        message = (
            f"There are too few failures, or inspections, to test the {title} family. The answer takes it as given."
        )
        return Diagnostic("fit_untested", "info", message)
    worst, p = _worst(tests)
    if p > ALARM:
        message = f"The data give no sign that the {title} model is wrong (p = {p:.2g})."
        return Diagnostic("poor_fit", "info", message, p, ALARM)
    size = f"p = {p:.1g}" if p > 1e-6 else "p < 1e-06"
    advice = worst.remedy or (remedy(answer, ALARM) if with_remedy else LOOK_AT_THE_PLOT)
    return finding("poor_fit", "warning", f"{worst.fault} ({size}).", advice, p, ALARM)


def hazard_misfits(answer: Answer) -> bool:
    """Whether the check fails on the shape of the hazard, which a more flexible one could mend."""
    tests = _made(answer)
    return any(test.remedy is None and test.result.p_value * len(tests) <= ALARM for test in tests)


def _worst(tests: list[_Test]) -> tuple[_Test, float]:
    worst = min(tests, key=lambda test: test.result.p_value)
    return worst, min(worst.result.p_value * len(tests), 1.0)  # Bonferroni's allowance for taking the least


def _made(answer: Answer) -> list[_Test]:
    if answer not in _MADE:
        _MADE[answer] = [test for test in _tests(answer) if test.result is not None]
    return _MADE[answer]


def _with_shapes_held(answer: Answer) -> PointEstimate:
    """The MLE of the other parameters, with a spline's shapes as they were fitted. It is that curve that is checked."""
    model, point = answer.model, span_of(answer).point[0]
    held = {model.names[i]: float(model.free[i].natural(point[i])) for vector in model.vectors for i in vector}
    return maximum_likelihood(replace(answer.likelihood, model=replace(model, fixed={**model.fixed, **held})))


def _tests(answer: Answer) -> Iterator[_Test]:
    model = answer.model
    mle = _with_shapes_held(answer) if model.smoothed else mle_beside(answer)
    start = mle.point
    if mle.refusals:
        start = span_of(answer).point[:, [model.names.index(name) for name in mle.model.names]]
    for subject, result in _smooth_tests(mle.likelihood, start):
        rate = "rate of failures" if model.repair == MINIMAL else "hazard"
        yield _Test(result, f"{subject} does not fit: the data's {rate} bends away from it", None)
    if model.repair:
        yield from _of_systems(answer, mle)
    if model.regression is None or mle.refusals:
        return
    on_hazard = any(x.on_hazard for x in model.regression.predictors)
    if (on_hazard or model.smoothed) and not any(x.parameter for x in model.regression.predictors):
        fault = "The hazards are not proportional: their ratio changes with age" if on_hazard else SHAPES_DIFFER
        yield _Test(drift_test(mle.likelihood, start), fault, _FOR_SHAPE)
    if not model.only_accelerates or model.repair:
        yield _Test(_attempt(wider_test, mle), "The formula does not fit: the conditions stray from it")
        return
    yield _Test(_attempt(_shape_test, mle), SHAPES_DIFFER, _FOR_SHAPE)
    yield _Test(_attempt(formula_test, mle), "The formula does not fit: the groups' lives stray from it")


def _of_systems(answer: Answer, mle: PointEstimate) -> Iterator[_Test]:
    repair, systems = answer.model.repair, answer.data.histories
    assert repair is not None and systems is not None
    unlike = None
    if answer.model.sums_over_rows and not mle.refusals:
        unlike = unlike_systems_test(mle)
        remedy = f'Give each its own intercept, with the formula "(1|{as_term(systems.column)})".'
        yield _Test(unlike, "The systems differ: some fail more often than others, by more than chance", remedy)
        if repair.resets:  # under minimal repair the smooth test is one of trend
            yield _Test(trend_test(mle), f"The failures have a trend that {repair.title} does not follow", _FOR_TREND)
    # Systems that differ look like a repair that does harm, or none.
    better = None if unlike and unlike.p_value < ALARM else better_repair_test(answer)
    if better is not None:
        fault = f"The data speak against {repair.title}: {better[1].title} fits them better"
        yield _Test(better[0], fault, f'Give --repair {better[1].name} (repair="{better[1].name}").')


def _smooth_tests(likelihood: Likelihood, start: Floats) -> Iterator[tuple[str, RatioTest | None]]:
    """One for each failure mode, where each has a likelihood of its own. Otherwise one of the times alone."""
    data, family = likelihood.data, likelihood.model.family
    assert data is not None
    if not family.modes:
        yield f"The {family_title(family)} family", smooth_test(likelihood, start)
    elif (
        all_failures_exact(data)
        and "" not in failures_by_mode(data)
        and data.truncated_at is None
        and likelihood.model.sums_over_rows
    ):
        for mode, places, own in mode_likelihoods(likelihood):
            alone = Likelihood.of(own.model, of_one_mode(data, family.modes[mode]))
            subject = f"For mode {family.modes[mode]}, the {family_title(own.model.family)} family"
            yield subject, smooth_test(alone, start[:, places])
    else:
        model = Model(family, {name: x for name, x in likelihood.model.fixed.items() if name in family.names})
        times = Likelihood.of(model, replace(residual_lifetimes(likelihood, start), mode=None))
        yield f"The {family_title(family)} family", smooth_test(times, start[:, : len(model.free)])


def _attempt(test: Callable[[PointEstimate], RatioTest | None], mle: PointEstimate) -> RatioTest | None:
    try:
        return test(mle)
    except (NoEstimateError, InputError):  # too few groups can be fitted by themselves
        return None


def _shape_test(mle: PointEstimate) -> RatioTest:
    check = check_shape(mle)
    return RatioTest(
        check.statistic, check.degrees_of_freedom, GROUP_EXCESS * len(check.shapes) / mle.likelihood.rows.failures[0]
    )
