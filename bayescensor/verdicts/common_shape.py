"""Checks of an accelerated-failure-time model: that covariates keep the law's shape, and stretch it as stated."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayescensor.data.kinds import failed_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.profiles import Steps
from bayescensor.diagnostics import Diagnostic, finding, warn
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import mle_beside
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.families.parameters import is_flexible
from bayescensor.model.quantities.base import describe_condition
from bayescensor.model.regression.terms import Regression
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Printable
from bayescensor.summaries.questions import Questions, answer_of, of_leading_family
from bayescensor.verdicts.residuals import residual_lifetimes
from bayescensor.verdicts.smooth_test import RatioTest

GROUP_EXCESS = 2.5
"""A likelihood ratio between groups is too large by about this over the failures in each."""
SHAPES_DIFFER = "The groups differ in shape, so covariates do more than stretch time"
MOST_GROUPS, _BANDS, _LEVEL = 12, ("shortest-lived third", "middle third", "longest-lived third"), 0.05


@dataclass(frozen=True, eq=False, repr=False)
class ShapeCheck(Printable):
    """A likelihood-ratio test of one shape against a shape for each group. A small p-value speaks against one shape."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    shapes: dict[str, dict[str, float]]
    """By group, its own maximum-likelihood estimates, for lifetimes brought to the average condition."""
    diagnostics: tuple[Diagnostic, ...]


def _groups(regression: Regression, shift: Floats) -> tuple[NDArray[np.intp], list[str]]:
    """The distinct conditions; or, where there are many, thirds by predicted life."""
    _, first, group = np.unique(regression.terms, axis=0, return_index=True, return_inverse=True)
    if len(first) > MOST_GROUPS:
        return np.searchsorted(np.quantile(shift, [1 / 3, 2 / 3]), shift), list(_BANDS)
    values = regression.tested.of_rows
    return group, [describe_condition({name: column[row].item() for name, column in values.items()}) for row in first]


def _top(problem: Problem) -> float:
    return float(problem.likelihood.evaluate(problem.mle.point).value[0])


def _residuals(answer: Answer) -> tuple[Lifetimes, NDArray[np.intp], list[str], dict[str, float]]:
    """The lifetimes brought to the average condition, each row's group, the groups' labels, and the fixed shapes."""
    model, data, peak = answer.model, answer.likelihood.data, mle_beside(answer)
    if model.regression is None or data is None:
        raise InputError("The fit has no covariates, so there are no groups to compare. Fit with a formula.")
    if not model.only_accelerates or model.repair:
        cause = "The common shape is checked where covariates only stretch time."
        remedy = "Compare AICs instead."
        raise NoEstimateError(cause, "no_shape_check", remedy)
    if peak.refusals:
        raise peak.refusals[0]
    shift = np.ravel(value_of(model.law_of_rows(peak.point).shift))
    group, labels = _groups(model.regression, shift)
    shapes = {
        p.name: model.fixed[p.name] for p in model.family.parameters if p.name in model.fixed and not p.time_power
    }
    return (
        replace(residual_lifetimes(answer.likelihood, peak.point), covariates={"group": group.astype(str)}),
        group,
        labels,
        shapes,
    )


def formula_test(answer: Answer) -> RatioTest | None:
    """Test the formula against a life of its own for each group. None if the formula gives each one already."""
    residual, group, labels, shapes = _residuals(answer)
    model, failures = answer.model, np.bincount(group, residual.counts * failed_rows(residual))
    usable = np.flatnonzero(failures)
    slopes = 0 if labels == list(_BANDS) else len(model.free) - model.baseline_size
    if (freedom := len(usable) - 1 - slopes) < 1 or not model.family.has_scale:
        return None
    residual = residual.subset(np.isin(group, usable))
    apart, together = (_top(build_problem(residual, model.family, fixed=shapes, formula=x)) for x in ("group", None))
    return (
        RatioTest(2 * (apart - together), freedom, GROUP_EXCESS * len(usable) / failures.sum())
        if np.isfinite(apart - together)
        else None
    )


def wider_test(mle: PointEstimate) -> RatioTest | None:
    """For any other formula: test it against a law of its own for each group, or a pace of its own for each step."""
    model, data, regression = mle.model, mle.likelihood.data, mle.model.regression
    assert data is not None and regression is not None
    labels, group = np.unique(regression.matrix[:, 0], axis=0, return_inverse=True)
    flexible = is_flexible(model.family.parameters)
    if (model.fixed and not flexible) or not regression.designs or len(labels) > MOST_GROUPS:
        return None
    if flexible:  # its shapes are held, so each group gets only a hazard ratio of its own
        if data.steps or model.effect or not all(x.on_hazard for x in regression.predictors):
            return None
        grouped = replace(data, covariates={"group": group.astype(str)}, levels={})
        wider = [build_problem(grouped, model.family, None, model.fixed, "hazard ~ group", repair=model.repair_name)]
    elif not (model.remembers or model.effect):
        parts = (replace(data.subset(group == index), covariates={}) for index in range(len(labels)))
        wider = [build_problem(part, model.family) for part in parts]
    elif all(predictor.stretches for predictor in regression.predictors) and (regression.stretches_all or data.steps):
        if data.steps is not None and (len(labels) > 1 or not isinstance(data.steps, Steps)):
            return None
        columns, formula = {"group": group.astype(str)}, "group"
        if data.steps is not None:
            places = np.unique(regression.matrix[0], axis=0, return_inverse=True)[1]
            columns, data = {}, replace(data, steps=Steps(data.steps.times, {"group": places.astype(str)}))
        if model.effect and not model.effect.stretches:
            return None
        if model.effect:
            columns["batch"] = model.effect.of_rows.astype(float)
            formula = "group + (1|batch)"
        wider = [
            build_problem(
                replace(data, covariates=columns, levels={}), model.family, formula=formula, repair=model.repair_name
            )
        ]
    else:
        return None
    freedom = sum(len(problem.likelihood.model.free) for problem in wider) - len(model.free)
    statistic = (
        2 * (sum(map(_top, wider)) - float(mle.likelihood.evaluate(mle.point).value[0])) if freedom > 0 else np.nan
    )
    # Where the conditions differ between batches, it is the number of batches that must be large.
    size = min(data.failures, len(model.effect.labels) if model.effect else np.inf)
    return RatioTest(statistic, freedom, GROUP_EXCESS * len(labels) / size) if np.isfinite(statistic) else None


def check_shape(answer: Answer) -> ShapeCheck:
    """`common_shape`, without issuing warnings."""
    model, (residual, group, labels, shapes) = answer.model, _residuals(answer)
    own = {i: build_problem(residual.subset(group == i), model.family, fixed=shapes) for i in np.unique(group)}
    usable = {i: problem for i, problem in own.items() if not problem.mle.refusals}
    each = len(model.family.parameters) - len(shapes) - model.family.has_scale
    if len(usable) < 2 or not each:
        cause = "fewer than two groups can be fitted by themselves" if each else "the model has no free shape"
        raise NoEstimateError(
            f"The common shape cannot be checked: {cause}.", "no_shape_check", "Look at the probability plot."
        )
    formula = "group" if model.family.has_scale else None
    shared = build_problem(residual.subset(np.isin(group, list(usable))), model.family, fixed=shapes, formula=formula)
    if shared.mle.refusals:
        raise shared.mle.refusals[0]
    statistic, freedom = max(2 * (sum(map(_top, usable.values())) - _top(shared)), 0.0), each * (len(usable) - 1)
    p_value = float(special.chdtrc(freedom, statistic))
    differ = p_value < _LEVEL
    outcome = SHAPES_DIFFER if differ else "The data are consistent with one shape"
    cause = f"{outcome} (likelihood ratio {statistic:.3g} on {freedom} degrees of freedom, p = {p_value:.2g})."
    if left_out := [labels[i] for i in own if i not in usable]:
        cause += f" Left out, having no estimate of their own: {'; '.join(left_out)}."
    remedy = 'Add a formula for the shape, as in "shape ~ x", or fit them separately.' if differ else None
    estimates = {
        labels[i]: {name: float(problem.mle.parameter(name)[0][0]) for name in problem.likelihood.model.names}
        for i, problem in usable.items()
    }
    report = finding("common_shape", "warning" if differ else "info", cause, remedy, p_value, _LEVEL)
    return ShapeCheck(statistic, freedom, p_value, estimates, (report,))


def common_shape(fit: Questions) -> ShapeCheck:
    """Test whether the groups of a fit with covariates share one shape. An average's heaviest family is tested.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid_voltages"), "weibull", "mle", formula="log(voltage)")
    >>> check = bc.common_shape(fit)
    >>> check.degrees_of_freedom, check.p_value > 0.05
    (3, True)
    """
    answer = answer_of(fit)
    check = check_shape(answer.components[0][0])
    warn(check.diagnostics)
    return replace(check, diagnostics=(*check.diagnostics, *of_leading_family(answer)))
