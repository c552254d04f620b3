"""An answer that does not take the family as known: the posteriors of several, mixed by their weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayescensor.arguments import checked_seed
from bayescensor.checks.fit_check import check_fit
from bayescensor.comparison.conclusion import Conclusion, without_echoes
from bayescensor.comparison.mixed_posterior import MixedPosterior
from bayescensor.comparison.trust import DOUBTS, Doubt, codes_of, distrust, doubts_in, passed
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, serious, warn
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.methods import BAYESIAN_KINDS, posterior_method
from bayescensor.estimators.problem import Problem
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FamilyLike, distinct_families, family_title, is_built_in, is_special_case
from bayescensor.fits.fit import Fit
from bayescensor.fits.fitting import build_problem, run_method
from bayescensor.machine.progress import progress_bar
from bayescensor.model.priors.joint import GivenPriors
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.contrasts import AccelerationFactor
from bayescensor.model.quantities.life import LifeFeature
from bayescensor.model.regression.notation import Formulas, statement
from bayescensor.presentation import Reportable
from bayescensor.quoting import joined
from bayescensor.summaries.headline import HeadlineRow, headline_quantities
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.tables import estimates_table
from bayescensor.summaries.units.fleet import Weighted
from bayescensor.summaries.units.life_questions import LifeQuestions

if TYPE_CHECKING:
    import pandas as pd

USUAL_FAMILIES = ("weibull", "lognormal", "loglogistic", "gamma", "gompertz")
"""They differ in both tails, and each has two parameters. `benchmarks/averaging.py` compares other choices."""
# Fits that failed a check make the average untrusted if they have most of the weight, or if leaving them out would
# move an answer by this share of its interval, which is about one posterior standard deviation.
_MOST, _MOVED = 0.5, 0.25
_WORTH_SAYING = 0.025  # a weight that can move the end of a 95% interval
_ROUGH = 0.01  # quadrature's error in standard deviations, past which its quantiles are not fit to mix


@dataclass(frozen=True, eq=False, repr=False)
class Average(Reportable, LifeQuestions):
    """What `average` returns. Its estimates are posterior medians; its tables are otherwise like those of a `Fit`."""

    data: Lifetimes
    weights: dict[str, float]
    """By family, the heaviest first. They sum to 1."""
    fits: dict[str, Fit]
    """By family, in the same order: its posterior."""
    seed: int
    _checks: dict[str, Diagnostic]
    _remarks: tuple[Diagnostic, ...]

    @cached_property
    def _mixed(self) -> MixedPosterior:
        return MixedPosterior(
            tuple(fit.posterior("An average") for fit in self.fits.values()), np.array(list(self.weights.values()))
        )

    @cached_property
    def _conclusion(self) -> Conclusion:
        return average_conclusion(self)

    def _weighted_answers(self) -> Weighted:
        return [(fit.posterior("An average"), self.weights[name]) for name, fit in self.fits.items()]

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Which families were left out or failed a check, and what stands against the B10 and median lives."""
        return self._conclusion.diagnostics

    @property
    def trusted(self) -> bool:
        """Whether the families that carry the weight have passed the checks of computation, prior and fit."""
        return self._conclusion.trust.trusted

    @property
    def verdict(self) -> str:
        """Why, in plain words."""
        return " ".join(self._conclusion.sentences)

    def table(
        self, quantities: Sequence[Quantity], level: float = 0.95, kind: str | None = None, side: str = "both"
    ) -> pd.DataFrame:
        """Medians and intervals for any `Quantile`, `Survival`, `Hazard` or `MeanLife`, a row each."""
        request = IntervalRequest(level, kind, side)
        rows = [self._mixed.rows(quantity, request)[0] for quantity in _features(quantities)]
        found = (diagnostic for row in rows for diagnostic in row.diagnostics)
        return estimates_table(
            quantities, [row.estimate for row in rows], [(row.lower, row.upper) for row in rows], "median", found
        )


def average(
    data: Lifetimes,
    families: Iterable[FamilyLike] | None = None,
    *,
    priors: GivenPriors | None = None,
    formula: Formulas | None = None,
    seed: int | None = None,
) -> Average:
    """Mix the posteriors of several families by their Akaike weights, so that intervals allow for not knowing which.

    Parameters
    ----------
    families
        By default the Weibull, lognormal, log-logistic, gamma and Gompertz. One that is a special case of
        another in the list is left out, since it would count that family twice.
    priors
        On a life or a reliability, which means the same in every family. The rest are defaults.
    formula
        Covariates, as in `fit`.
    seed
        For MCMC, which takes quadrature's place past three parameters.

    Examples
    --------
    >>> import bayescensor as bc
    >>> mixed = bc.average(bc.datasets.load("myeloma"))
    >>> next(iter(mixed.weights)), round(float(mixed.quantile([0.5])["estimate"].iloc[0]))
    ('weibull', 17)
    """
    result = fit_average(data, families, priors, formula, checked_seed(seed))
    warn(result.diagnostics)
    return result


def fit_average(
    data: Lifetimes,
    families: Iterable[FamilyLike] | None,
    priors: GivenPriors | None,
    formula: Formulas | None,
    seed: int,
) -> Average:
    """`average`, without issuing warnings."""
    if isinstance(priors, Mapping) and (named := [key for key in priors if not isinstance(key, Quantity)]):
        raise InputError(
            f"The prior for {named[0]} belongs to one family, and this is an average of several. Name the family"
            " (--family on the command line), or give a prior for a life or a reliability."
        )
    chosen, remarks = _without_special_cases(distinct_families(USUAL_FAMILIES if families is None else families))
    if families is None and formula is not None and (left := [x for x in statement(formula).right_sides if x]):
        raise InputError(
            f"The formula for {left[0]} belongs to one family, and this is an average of several. Name the family"
            " (--family on the command line)."
        )
    fits, scores, refusals = {}, {}, []
    with progress_bar("Fitting families", len(chosen)) as advance:
        for family in chosen:
            try:
                fits[family.name], scores[family.name] = _scored_fit(
                    build_problem(data, family, priors, formula=formula), seed
                )
            except NoEstimateError as refusal:
                refusals.append(refusal)
                message = f"The {family_title(family)} family is left out of the average. {refusal}"
                remarks.append(Diagnostic("family_left_out", "warning", message))
            advance()
    if not fits:
        raise refusals[0]
    order = sorted(fits, key=lambda name: -round(scores[name], 3))  # of equals, the first that was listed leads
    weights = dict(zip(order, special.softmax([scores[name] for name in order]).tolist(), strict=True))
    checks = {name: check_fit(fits[name].answer, with_remedy=weights[name] > _WORTH_SAYING) for name in order}
    return Average(data, weights, {name: fits[name] for name in order}, seed, checks, tuple(remarks))


def _without_special_cases(families: list[Family]) -> tuple[list[Family], list[Diagnostic]]:
    kept, remarks, built_in = [], [], [family.name for family in families if is_built_in(family)]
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
            raise NoEstimateError(f"Its posterior has not been computed well enough. {found.message}", "not_converged")
    # With no maximum, the likelihood rises toward a bound, which the posterior's far reaches come close to.
    points = fit.posterior("An average").nodes.working if problem.mle.refusals else problem.mle.point
    return fit, float(likelihood.evaluate(points).value.max()) - len(likelihood.model.free)


def _features(quantities: Sequence[Quantity]) -> Sequence[Quantity]:
    for quantity in quantities:
        if not isinstance(quantity, LifeFeature | AccelerationFactor):
            raise InputError(
                f"{quantity} does not mean the same in every family."
                " Ask for a life, a reliability or a hazard, or ask one of the fits."
            )
    return quantities


def _for_posterior(request: IntervalRequest) -> IntervalRequest:
    """A classical kind of interval is meant for the methods that are shown beside the average."""
    return request if request.kind in BAYESIAN_KINDS else replace(request, kind=None)


def average_rows(result: Average, quantities: Sequence[Quantity], request: IntervalRequest) -> tuple[HeadlineRow, ...]:
    return tuple(result._mixed.rows(quantity, _for_posterior(request))[0] for quantity in quantities)


def family_rows(
    result: Average, quantities: Sequence[Quantity], request: IntervalRequest
) -> dict[str, list[HeadlineRow]]:
    """By family, its own answers."""
    by_quantity = [result._mixed.rows(quantity, _for_posterior(request))[1] for quantity in quantities]
    return {name: [rows[index] for rows in by_quantity] for index, name in enumerate(result.fits)}


def failed_checks(result: Average) -> dict[str, list[Doubt]]:
    """By family, what stands against its fit."""
    return {name: doubts_in(_faults(result, name)) for name in result.fits}


def _faults(result: Average, name: str) -> list[Diagnostic]:
    """The warnings of one family's fit, and of its check of fit, that count in a verdict."""
    return [found for found in (*result.fits[name].diagnostics, result._checks[name]) if doubts_in([found])]


def average_conclusion(
    result: Average, asked: Sequence[Quantity] = (), request: IntervalRequest | None = None
) -> Conclusion:
    leading = next(iter(result.fits.values())).answer.model
    quantities = headline_quantities(leading, asked)
    rows = average_rows(result, quantities, request or IntervalRequest())
    failed, weights = failed_checks(result), result._mixed.weights
    sound = weights * [not doubts for doubts in failed.values()]
    # A prior's pull on one family is measured in that family's standard deviations, and its weight dilutes it.
    kept = weights * [codes_of(_faults(result, name)) <= {"prior_sensitive"} for name in result.fits]
    matters = sound.sum() < _MOST or (not kept.all() and any(result._mixed.shift(x, kept) > _MOVED for x in quantities))
    doubted = [(doubt, [name for name in failed if doubt in failed[name]]) for doubt in DOUBTS]
    shares = [sum(result.weights[name] for name in names) for _, names in doubted]
    chief = [doubt for doubt, share in zip(DOUBTS, shares, strict=True) if matters and share >= max(shares) / 2]
    mixed_in = [_mixed_in(result, doubt, names, doubt in chief) for doubt, names in doubted if names]
    found = [*result._remarks, *mixed_in, *(x for row in rows for x in row.diagnostics)]
    if matters:
        trust = distrust(chief, found)
    else:
        trust = passed("The average", ["its computation", "the priors"], [*found, next(iter(result._checks.values()))])
        if 1 - sound.sum() > _WORTH_SAYING:
            names = joined([family_title(name) for name in failed if failed[name]])
            reason = f"{trust.reason[:-1]}, except for the {names}, whose flaw moves the answers little."
            trust = replace(trust, reason=reason)
    return Conclusion(rows, result._mixed.trend(), trust, without_echoes(found), result.data.time_unit, leading.batches)


def _mixed_in(result: Average, doubt: Doubt, names: list[str], matters: bool) -> Diagnostic:
    """Say that these families are in the average although they failed a check, under that check's own code."""
    first = next(found for found in _faults(result, names[0]) if found.code in doubt.codes)
    share = sum(result.weights[name] for name in names)
    message = (
        f"The average gives {share:.1%} of its weight to the {joined([family_title(name) for name in names])}, which"
        f" failed a check. {f'For the {family_title(names[0])}: ' * (len(names) > 1)}{first.message}"
    )
    return Diagnostic(first.code, "warning" if matters else "info", message, share)
