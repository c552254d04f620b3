"""An answer that does not take the family as known: the posteriors of several, mixed by their weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayescensor.arguments import checked_seed
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, cause_of, finding, restated, serious, warn
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.methods import posterior_method
from bayescensor.estimators.posteriors.averaged import AveragedPosterior
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.families.base import Family
from bayescensor.families.catalogue import (
    USUAL_FAMILIES,
    FamilyLike,
    distinct_families,
    family_title,
    is_built_in,
    is_special_case,
)
from bayescensor.fits.fit import Fit, chosen_priors, run_method
from bayescensor.fits.result import Result
from bayescensor.machine.progress import progress_bar
from bayescensor.model.priors.joint import GivenPriors, as_given
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.regression.notation import Formulas, of_parameters
from bayescensor.summaries.questions import Tables
from bayescensor.verdicts.conclusion import misfit_matters
from bayescensor.verdicts.fit_check import ALARM
from bayescensor.verdicts.remedies import explanation

FLEXIBLE = "spline"
_ROUGH = 0.01  # quadrature's error in standard deviations, past which its quantiles are not fit to mix


@dataclass(frozen=True, eq=False, repr=False)
class Average(Result, Tables):
    """What `average` returns. It answers as a `Fit` does, but its usual estimates are posterior medians."""

    data: Lifetimes
    weights: dict[str, float]
    """By family, the heaviest first. They sum to 1. If "spline" has taken the others' place, theirs are 0."""
    fits: dict[str, Fit]
    """By family, in the same order: its posterior."""
    seed: int
    _remarks: tuple[Diagnostic, ...]

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:  # type: ignore[override]
        """Which families were left out or failed a check, and what stands against the B10 and median lives."""
        return self._conclusion.diagnostics

    @cached_property
    def _averaged(self) -> AveragedPosterior:
        posteriors = [fit.posterior("An average") for fit in self._family_fits()]
        return AveragedPosterior.of(posteriors, list(self.weights.values())[: len(posteriors)])

    def _answer(self) -> AveragedPosterior:
        for fit in self.fits.values():
            fit._answer()  # refuses if a user's family has changed
        return self._averaged

    def _family_fits(self) -> list[Fit]:
        return list(self.fits.values())[: len(self.fits) - len(self._set_aside())]

    def _set_aside(self) -> list[Fit]:
        return list(self.fits.values())[1:] if any(x.code == "flexible_hazard" for x in self._remarks) else []

    def _family_remarks(self) -> tuple[Diagnostic, ...]:
        return self._remarks

    def _fitted_to(self, data: Lifetimes, seed: int) -> Average:
        leading = self._family_fits()[0]
        families: list[FamilyLike] = [fit.answer.model.family for fit in self._family_fits()]
        if self._set_aside():
            families = [FLEXIBLE]  # with knots of its own
        model = leading.answer.model
        return fit_average(
            data, families, as_given(model, chosen_priors(leading)), model.formula, seed, model.repair_name
        )


def average(
    data: Lifetimes,
    families: Iterable[FamilyLike] | None = None,
    *,
    priors: GivenPriors | None = None,
    formula: Formulas | None = None,
    repair: str | None = None,
    seed: int | None = None,
) -> Average:
    """Mix the posteriors of several families by their Akaike weights, so that intervals allow for not knowing which.

    Parameters
    ----------
    families
        By default the Weibull, lognormal, log-logistic, gamma and Gompertz; or, if those fail their check of fit, a
        `Spline` in their place. One that is a special case of
        another in the list is left out, since it would count that family twice.
    priors
        On a life or a reliability, which means the same in every family. The rest are defaults.
    formula, repair
        As in `fit`.
    seed
        For MCMC, which takes quadrature's place past three parameters.

    Examples
    --------
    >>> import bayescensor as bc
    >>> mixed = bc.average(bc.datasets.load("myeloma"))
    >>> next(iter(mixed.weights)), round(float(mixed.quantile([0.5])["estimate"].iloc[0]))
    ('weibull', 17)
    """
    result = fit_average(data, families, priors, formula, checked_seed(seed), repair)
    warn(result.diagnostics)
    return result


def fit_average(
    data: Lifetimes,
    families: Iterable[FamilyLike] | None,
    priors: GivenPriors | None,
    formula: Formulas | None,
    seed: int,
    repair: str | None = None,
) -> Average:
    """`average`, without issuing warnings."""
    if isinstance(priors, Mapping) and (named := [key for key in priors if not isinstance(key, Quantity)]):
        raise InputError(
            f"The prior for {named[0]} belongs to one family, and this is an average of several. Name the family"
            " (--family on the command line), or give a prior for a life or a reliability."
        )
    chosen, remarks = _without_special_cases(distinct_families(USUAL_FAMILIES if families is None else families))
    if families is None and (left := of_parameters(formula)):
        raise InputError(
            f"The formula for {left[0]} belongs to one family, and this is an average of several. Name the family"
            " (--family on the command line)."
        )
    fits, scores, refusals = {}, {}, []
    with progress_bar("Fitting families", len(chosen)) as advance:
        for family in chosen:
            try:
                problem = build_problem(data, family, priors, formula=formula, repair=repair)
                fits[family.name], scores[family.name] = _scored_fit(problem, seed)
            except NoEstimateError as refusal:
                refusals.append(refusal)
                opening = f"The {family_title(family)} family is left out of the average. "
                remarks.append(restated(refusal, "family_left_out", "warning", opening))
            advance()
    if not fits:
        raise refusals[0]
    order = sorted(fits, key=lambda name: -round(scores[name], 3))  # of equals, the first that was listed leads
    weights = dict(zip(order, special.softmax([scores[name] for name in order]).tolist(), strict=True))
    plain = Average(data, weights, {name: fits[name] for name in order}, seed, tuple(remarks))
    if families is not None or not misfit_matters(plain._averaged):
        return plain
    try:
        flexible, _ = _scored_fit(build_problem(data, FLEXIBLE, priors, formula=formula, repair=repair), seed)
    except NoEstimateError as refusal:
        left_out = restated(refusal, "family_left_out", "warning", "A flexible hazard could not take their place. ")
        return replace(plain, _remarks=(*remarks, left_out))
    return _in_place_of(plain, flexible)


def _in_place_of(plain: Average, flexible: Fit) -> Average:
    cause = "The plain families fail their check of fit, so the answers come from a flexible hazard."
    remark = finding("flexible_hazard", "info", cause, explanation(plain._averaged.posteriors[0], ALARM))
    weights = {FLEXIBLE: 1.0} | dict.fromkeys(plain.weights, 0.0)
    remarks = (remark, *(replace(x, severity="info") for x in plain._remarks))
    return Average(plain.data, weights, {FLEXIBLE: flexible} | plain.fits, plain.seed, remarks)


def _without_special_cases(families: list[Family]) -> tuple[list[Family], list[Diagnostic]]:
    kept, remarks = [], []
    built_in = [family.name for family in families if is_built_in(family)]
    for family in families:
        if wider := [name for name in built_in if family.name in built_in and is_special_case(family.name, name)]:
            message = f"The {family_title(family)} family is left out: the {family_title(wider[0])} includes it."
            remarks.append(Diagnostic("family_left_out", "info", message))
        else:
            kept.append(family)
    return kept, remarks


def _scored_fit(problem: Problem, seed: int) -> tuple[Fit, float]:
    """The posterior, and minus half its AIC, which is the log of its weight before scaling."""
    likelihood = problem.likelihood
    fit = run_method(problem, posterior_method(likelihood), seed)
    for found in serious(fit.diagnostics):
        if found.code == "r_hat" or (found.code == "quadrature_error" and (found.value or 0) > _ROUGH):
            cause = f"Its posterior has not been computed well enough. {cause_of(found)}"
            raise NoEstimateError(cause, "not_converged", found.remedy)
    # With no maximum, the likelihood rises toward a bound, which the posterior's far reaches come close to.
    peak, size = problem.guide, float(len(likelihood.model.free))
    points = fit.posterior("An average").nodes.working if peak.refusals else peak.point
    if likelihood.model.smoothed and not peak.refusals:  # the parameters that smoothing leaves free, in effect
        size = -float(np.sum(likelihood.evaluate(points, 2).hessian * peak.covariance))
    return fit, float(likelihood.evaluate(points).value.max()) - size
