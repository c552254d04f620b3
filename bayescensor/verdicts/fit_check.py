"""The check of fit behind a verdict: the smooth test, and with covariates the common shape and the formula."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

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
from bayescensor.model.regression.terms import Regression
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import p_text
from bayescensor.summaries.extrapolation import span_of
from bayescensor.verdicts.checklist import Check, not_arising, untested
from bayescensor.verdicts.common_shape import (
    GROUP_EXCESS,
    MOST_GROUPS,
    SHAPES_DIFFER,
    check_shape,
    formula_test,
    wider_test,
)
from bayescensor.verdicts.remedies import remedy
from bayescensor.verdicts.repairs import better_repair_test, trend_test, unlike_systems_test
from bayescensor.verdicts.residuals import residual_lifetimes
from bayescensor.verdicts.smooth_test import RatioTest, added_terms_test, drift_test, smooth_test
from bayescensor.verdicts.trust import LOOK_AT_THE_PLOT

ALARM = 0.04
"""The share of sound data sets on which the check is meant to fire. Where it makes several tests, they share it."""


_FOR_TREND = 'Use the repair "minimal", or one of Kijima\'s.'
_FOR_SHAPE = 'A formula for the shape, such as "shape ~ x", would allow that.'
_FOR_FORMULA = 'Try another relation, a square as in "x + I(x**2)", or an interaction; or drop the extreme conditions.'
_MOST_SQUARES = 4
_MADE: WeakKeyDictionary[Answer, list["_Test"]] = WeakKeyDictionary()


class _Test(NamedTuple):
    result: Any
    """Anything with a `p_value`; or None if it could not be made."""
    fault: str
    """What a small p-value shows."""
    remedy: str | None = LOOK_AT_THE_PLOT
    """None if other families are to be tried for one."""
    assumption: str = "family"


def check_fit(answer: Answer, with_remedy: bool = True) -> Diagnostic:
    """`poor_fit` as a warning or as a record of a pass; or `fit_untested`."""
    title = family_title(answer.model.family)
    tests = _made(answer)
    if not tests or (_worst(tests)[1] > ALARM and all(test.assumption != "family" for test in tests)):
        message = (
            f"There are too few failures, or inspections, to test the {title} family. The answer takes it as given."
        )
        return Diagnostic("fit_untested", "info", message)
    worst, p = _worst(tests)
    if p > ALARM:
        message = f"The data give no sign that the {title} model is wrong (p = {p:.2g})."
        return Diagnostic("poor_fit", "info", message, p, ALARM)
    advice = worst.remedy or LOOK_AT_THE_PLOT
    if with_remedy and hazard_misfits(answer):  # a wrong family can fail the other tests too
        advice = " ".join(filter(None, [remedy(answer, ALARM), worst.remedy]))
    return finding("poor_fit", "warning", f"{worst.fault} ({p_text(p)}).", advice, p, ALARM)


def fit_checks(answer: Answer) -> Iterator[Check]:
    """The same tests, by the assumption that each is of."""
    tests, regression = _made(answer), answer.model.regression
    for test in tests:
        if (p := test.result.p_value * len(tests)) <= ALARM:
            yield Check(test.assumption, "failed", f"{test.fault} ({p_text(p)}).")
    for assumption in ("family", "formula", "shape", "independence"):
        if own := [test.result.p_value * len(tests) for test in tests if test.assumption == assumption]:
            yield Check(assumption, "passed", f"The data give no sign against it (p = {min(*own, 1):.2g}).")
        elif assumption == "family":
            yield untested(assumption, "There are too few failures, or inspections.")
        elif assumption == "independence":
            continue
        elif regression is None or not regression.designs:
            yield not_arising(assumption, "The model has no covariates.")
        elif assumption == "shape" and not _has_one_shape(regression):
            yield not_arising(assumption, "Each term has a formula for the shape too.")
        elif assumption == "formula" and regression.indicators.all() and len(regression.tested.values) == 1:
            yield not_arising(assumption, "It gives each group a life of its own.")
        else:
            yield untested(assumption, _why_untested(answer))


def _why_untested(answer: Answer) -> str:
    model = answer.model
    if model.regression and model.regression.changing:
        return "There is no test of that where the stress changes."
    if model.family.modes:
        return "There is no test of that with several failure modes."
    return "There are too few failures, or conditions."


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
    yield from _of_formulas(mle)


def _of_formulas(mle: PointEstimate) -> Iterator[_Test]:
    model, regression = mle.model, mle.model.regression
    assert regression is not None
    if not regression.designs:
        return
    groups = len(np.unique(regression.terms, axis=0))
    few_groups = groups <= MOST_GROUPS
    saturated = groups <= regression.designs[0].matrix.shape[1] + 1
    by_groups = model.only_accelerates and not model.repair and few_groups

    if _has_one_shape(regression):
        proportional = "The hazards are not proportional: their ratio changes with age"
        fault = proportional if regression.predictors[0].on_hazard else SHAPES_DIFFER
        of_groups = _attempt(_shape_test, mle) if by_groups else None
        yield _Test(of_groups, fault, _FOR_SHAPE, "shape")
        if of_groups is None or not saturated:
            yield _Test(drift_test(mle.likelihood, mle.point), fault, _FOR_SHAPE, "shape")

    stray = "The formula does not fit: the conditions stray from it"
    if by_groups:
        yield _Test(_attempt(formula_test, mle), stray, _FOR_FORMULA, "formula")
    elif few_groups and not (saturated and _has_one_shape(regression) and not regression.changing):
        yield _Test(_attempt(wider_test, mle), stray, _FOR_FORMULA, "formula")
    if not regression.changing:
        for added, fault in _further_terms(regression):
            yield _Test(added_terms_test(mle.likelihood, mle.point, added), fault, _FOR_FORMULA, "formula")


def _has_one_shape(regression: Regression) -> bool:
    """Whether some term acts in only one way."""
    first, *others = (set(design.names) for design in regression.designs)
    return bool(first.difference(*others))


def _further_terms(regression: Regression) -> Iterator[tuple[Callable[[Floats], Floats], str]]:
    """The squares of the first formula's terms; and a term each for the lowest and highest values of its first."""
    own = regression.terms[:, regression.predictors[0].columns]
    sizes = np.array([len(np.unique(column)) for column in own.T])
    basis = np.column_stack([np.ones(len(own)), own])
    is_new = [np.std(x**2 - basis @ np.linalg.lstsq(basis, x**2)[0]) > 1e-6 for x in own.T]
    curved = np.flatnonzero((sizes > 2) & is_new)[:_MOST_SQUARES]
    if len(curved) and not (len(curved) == own.shape[1] == 1 and sizes[0] == 3):  # the groups' test is then the same
        yield (lambda terms: terms[:, curved] ** 2), "The formula does not fit: the relation is curved"
    if len(curved) and sizes[first := curved[0]] > MOST_GROUPS:
        low, high = np.quantile(own[:, first], [0.1, 0.9])
        fault = "The formula does not fit: the extreme conditions stray from it"
        yield (lambda terms: np.column_stack([terms[:, first] <= low, terms[:, first] >= high]) * 1.0), fault


def _of_systems(answer: Answer, mle: PointEstimate) -> Iterator[_Test]:
    repair, systems = answer.model.repair, answer.data.histories
    assert repair is not None and systems is not None
    unlike = None
    if answer.model.sums_over_rows and not mle.refusals:
        unlike = unlike_systems_test(mle)
        remedy = f'Give each its own intercept, with the formula "(1|{as_term(systems.column)})".'
        yield _Test(
            unlike, "The systems differ: some fail more often than others, by more than chance", remedy, "independence"
        )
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
