"""The check of fit behind a verdict: the smooth test, and with covariates the common shape and the formula."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from bayescensor.checks.common_shape import GROUP_EXCESS, check_shape, formula_test, wider_test
from bayescensor.checks.remedies import remedy
from bayescensor.checks.residuals import residual_lifetimes
from bayescensor.checks.smooth_test import RatioTest, smooth_test
from bayescensor.data.kinds import all_failures_exact
from bayescensor.data.modes import failures_by_mode, of_one_mode
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import mle_beside
from bayescensor.families.catalogue import family_title
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.one_mode import mode_likelihoods
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.summaries.extrapolation import span_of

ALARM = 0.04
"""The share of sound data sets on which the check is meant to fire. Where it makes several tests, they share it."""


_SHAPES_DIFFER = "The groups differ in shape, so covariates do more than stretch time"


def check_fit(answer: Answer, with_remedy: bool = True) -> Diagnostic:
    """`poor_fit` as a warning or as a record of a pass; or `fit_untested`."""
    likelihood, mle = answer.likelihood, mle_beside(answer)
    title, start = family_title(answer.model.family), span_of(answer).point if mle.refusals else mle.point
    smooth = {
        f"{what} does not fit: the data's hazard bends away from it": x for what, x in _smooth_tests(likelihood, start)
    }
    tests = dict(smooth)
    if answer.model.regression is not None and not answer.model.regression.is_plain and not mle.refusals:
        tests["The formula does not fit: the conditions stray from it"] = _attempt(wider_test, mle)
    elif answer.model.regression is not None and not mle.refusals:
        tests |= {
            _SHAPES_DIFFER: _attempt(_shape_test, mle),
            "The formula does not fit: the groups' lives stray from it": _attempt(formula_test, mle),
        }
    p_values = {finding: test.p_value for finding, test in tests.items() if test is not None}
    if not p_values:
        message = (
            f"There are too few failures, or inspections, to test the {title} family. The answer takes it as given."
        )
        return Diagnostic("fit_untested", "info", message)
    finding = min(p_values, key=p_values.__getitem__)
    p = min(p_values[finding] * len(p_values), 1.0)  # Bonferroni's allowance for taking the least
    if p > ALARM:
        return Diagnostic(
            "poor_fit", "info", f"The data give no sign that the {title} model is wrong (p = {p:.2g}).", p, ALARM
        )
    size = f"p = {p:.1g}" if p > 1e-6 else "p < 1e-06"
    advice = remedy(answer, ALARM) if with_remedy and finding in smooth else "Look at the probability plot."
    advice = 'A formula for the shape, such as "shape ~ x", would allow that.' if finding == _SHAPES_DIFFER else advice
    return Diagnostic("poor_fit", "warning", f"{finding} ({size}). {advice}", p, ALARM)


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
        and not likelihood.model.batches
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
