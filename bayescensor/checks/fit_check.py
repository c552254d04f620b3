"""The check of fit behind a verdict: the smooth test, and with covariates the common shape and the formula."""

from collections.abc import Callable

from bayescensor.checks.common_shape import GROUP_EXCESS, check_shape, formula_test
from bayescensor.checks.smooth_test import RatioTest, smooth_test
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import mle_beside
from bayescensor.families.catalogue import family_title
from bayescensor.summaries.extrapolation import span_of

ALARM = 0.04
"""The share of sound data sets on which the check is meant to fire. Where it makes several tests, they share it."""


def check_fit(answer: Answer) -> Diagnostic:
    """`poor_fit` as a warning or as a record of a pass; or `fit_untested`."""
    likelihood, mle = answer.likelihood, mle_beside(answer)
    title, start = family_title(answer.model.family), span_of(answer).point if mle.refusals else mle.point
    tests = {
        f"The {title} family does not fit: the data's hazard bends away from it": smooth_test(likelihood, start),
    }
    if answer.model.regression is not None and not mle.refusals:
        tests |= {
            "The groups differ in shape, so covariates do more than stretch time": _attempt(_shape_test, mle),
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
    remedy = "Look at the probability plot. Rank other families, or analyse each population or failure mode by itself."
    return Diagnostic("poor_fit", "warning", f"{finding} ({size}). {remedy}", p, ALARM)


def _attempt(test: Callable[[PointEstimate], RatioTest | None], mle: PointEstimate) -> RatioTest | None:
    try:
        return test(mle)
    except NoEstimateError:  # too few groups can be fitted by themselves
        return None


def _shape_test(mle: PointEstimate) -> RatioTest:
    check = check_shape(mle)
    return RatioTest(
        check.statistic, check.degrees_of_freedom, GROUP_EXCESS * len(check.shapes) / mle.likelihood.rows.failures[0]
    )
