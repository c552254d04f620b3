"""How precise a plan is, as one number to be made small, and what a plan is expected to deliver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayescensor.arguments import checked_level
from bayescensor.diagnostics import Diagnostic, finding, warn
from bayescensor.errors import InputError, unknown
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import QuantityLike, as_quantity
from bayescensor.model.values import Values
from bayescensor.numerics.scales import LOG, LOG_LOG
from bayescensor.numerics.taylor import Floats, variables
from bayescensor.plans.base import Plan
from bayescensor.plans.scenarios import Scenarios
from bayescensor.presentation import Printable

_SINGULAR = 1e-11  # the share of a parameter's information that the others do not account for
_DOMINANT = 0.25
_OF_COVARIANCE = ("determinant", "trace")


@dataclass(frozen=True, eq=False)
class Criterion:
    """A function of the large-sample covariance, averaged over the scenarios: geometrically for the determinant."""

    scenarios: Scenarios
    label: str
    quantity: Quantity | None = None
    gradient: Floats | None = None
    is_determinant: bool = False

    @classmethod
    def of(cls, criterion: QuantityLike, scenarios: Scenarios) -> "Criterion":
        if isinstance(criterion, str) and criterion in _OF_COVARIANCE:
            return cls(scenarios, f"{criterion} of the covariance", is_determinant=criterion == "determinant")
        if not (isinstance(criterion, Quantity) or callable(criterion) or criterion in scenarios.names):
            raise unknown("criterion", criterion, [*_OF_COVARIANCE, *scenarios.names, "bc.Quantile(p)"])
        quantity = as_quantity(scenarios.model, criterion)
        with np.errstate(all="ignore"):
            linked = quantity.of_values(Values(scenarios.model, variables(scenarios.points, 1)))
            gradient = scenarios.gradient(linked)[:, 0]
        if not (np.isfinite(gradient).all() and np.isfinite(linked.value).all() and gradient.any()):
            raise InputError(
                f"At the planning values, {quantity} is infinite or does not depend on the free parameters, so no"
                " test can sharpen it. Choose another criterion."
            )
        form = {LOG: "log {}", LOG_LOG: "log(-log {})"}.get(quantity.scale, "{}")
        return cls(scenarios, f"variance of {form.format(quantity)}", quantity, gradient)

    @property
    def degree(self) -> int:
        """Doubling the information divides the criterion by 2 to this power."""
        return len(self.scenarios.free) if self.is_determinant else 1

    @np.errstate(all="ignore")
    def log_terms(self, information: Floats) -> Floats:
        """The log criterion in each scenario, from working information of shape (..., scenarios, free, free)."""
        covariance, log_determinant = inverted(information)
        jacobian = self.scenarios.jacobian
        if self.is_determinant:
            return log_determinant + 2 * np.log(jacobian).sum(axis=1)
        if self.gradient is None:
            largest = jacobian.max(axis=1)
            trace = np.einsum("ii...s,si->...s", covariance, (jacobian / largest[:, None]) ** 2)
            terms = np.log(trace) + 2 * np.log(largest)
        else:
            terms = np.log(np.einsum("ij...s,sij->...s", covariance, self.gradient[:, None] * self.gradient[..., None]))
        return np.where(np.isfinite(log_determinant), terms, np.inf)

    @np.errstate(all="ignore")
    def log_values(self, information: Floats) -> Floats:
        """The log of the average over the scenarios. Infinite where any is singular."""
        terms = self.log_terms(information)
        if self.is_determinant:
            return terms.mean(axis=-1)
        peak = terms.max(axis=-1)
        return np.where(np.isfinite(peak), peak + np.log(np.exp(terms - peak[..., None]).mean(axis=-1)), np.inf)


@np.errstate(all="ignore")
def inverted(information: Floats) -> tuple[Floats, Floats]:
    """The covariance, with its two axes first, and its log determinant, which is infinite where there is no inverse.

    Gauss-Jordan elimination on whole arrays: for millions of tiny matrices, far quicker than a LAPACK call for each.
    """
    matrix = np.moveaxis(information, (-2, -1), (0, 1)).copy()
    diagonal = [matrix[k, k].copy() for k in range(len(matrix))]
    log_determinant, regular = np.zeros(matrix.shape[2:]), np.ones(matrix.shape[2:], dtype=bool)
    for k, original in enumerate(diagonal):
        pivot, column = matrix[k, k].copy(), matrix[:, k].copy()
        regular &= pivot > _SINGULAR * original
        log_determinant -= np.log(pivot)
        matrix[:, k], matrix[k, k], column[k] = 0.0, 1.0, 0.0
        matrix[k] /= pivot
        matrix -= column[:, None] * matrix[k]
    return matrix, np.where(regular, log_determinant, np.inf)


def unidentified(scenarios: Scenarios) -> InputError:
    drawn = len(scenarios.points) > 1
    remedy = "Narrow the prior, or fix a parameter" if drawn else "Change the test, or fix a parameter"
    return InputError(
        f"Such a test cannot tell the parameters of {scenarios.model.family.name} apart"
        f"{' at some of the values drawn' * drawn}: its information is singular. {remedy}."
        " An interval plan needs at least one inspection per parameter, at times when units are failing."
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Printable):
    """What a plan is expected to deliver, by large-sample theory.

    Attributes
    ----------
    plan, family, criterion
        What was assessed, and by what measure.
    value
        The criterion: smaller is more precise.
    se
        The standard error of each free parameter; the median one, over a prior or a posterior.
    duration, long_duration
        The expected length of the test, and its 90% quantile (None over a prior or a posterior).
    scenarios
        How many values of the parameters were averaged over.
    """

    plan: Plan
    family: str
    criterion: str
    value: float
    se: Mapping[str, float]
    duration: float
    long_duration: float | None
    scenarios: int
    diagnostics: tuple[Diagnostic, ...] = ()


def assess_plan(plan: Plan, criterion: Criterion) -> Assessment:
    result = Assessment(**assessment_fields(plan, criterion))
    warn(result.diagnostics)
    return result


def interval_factor(result: Assessment, level: float) -> float:
    """Where the criterion is the variance of a log: the factor either way of an interval at this level."""
    if result.criterion.startswith(_OF_COVARIANCE):
        raise InputError(f"The {result.criterion} has no interval. Name a parameter, or a quantile.")
    with np.errstate(over="ignore"):
        return float(np.exp(special.ndtri((1 + checked_level(level)) / 2) * np.sqrt(result.value)))


def assessment_fields(plan: Plan, criterion: Criterion) -> dict[str, Any]:
    """The fields of an `Assessment`."""
    scenarios = criterion.scenarios
    information = plan.working_information(scenarios)
    log_value = float(criterion.log_values(information))
    if log_value == np.inf:
        raise unidentified(scenarios)
    if not abs(log_value) < 700:
        raise InputError(f"The {criterion.label} is outside the range of floating point. Use another time unit.")
    spreads = np.sqrt(np.diagonal(inverted(information)[0], axis1=0, axis2=1)) * scenarios.jacobian
    count = len(scenarios.points)
    return {
        "plan": plan,
        "family": scenarios.model.family.name,
        "criterion": criterion.label,
        "value": float(np.exp(log_value)),
        "se": dict(zip(scenarios.names, np.median(spreads, axis=0).tolist(), strict=True)),
        "duration": plan.mean_duration(scenarios.law),
        "long_duration": plan.duration_quantile(scenarios.law, 0.9) if count == 1 else None,
        "scenarios": count,
        "diagnostics": cautions(plan, criterion, information),
    }


def cautions(plan: Plan, criterion: Criterion, information: Floats) -> tuple[Diagnostic, ...]:
    found = []
    failures, enough = plan.mean_failures(criterion.scenarios.law), 10 * len(criterion.scenarios.free)
    if failures < enough:
        cause = (
            f"These are large-sample figures, and the test expects {failures:.3g} failures, so real errors may well be"
            " larger."
        )
        remedy = "Check the plan by simulation, with a study."
        found.append(finding("few_planned_failures", "info", cause, remedy, failures, enough))
    terms = criterion.log_terms(information)
    share = float(1 / np.exp(terms - terms.max()).sum())
    if len(terms) > 1 and share > _DOMINANT and not criterion.is_determinant:
        cause = (
            f"One of the {len(terms)} draws of the parameters makes up {share:.0%} of the average variance, so the"
            " answer rests on the far tail of the prior or posterior and will change with the seed."
        )
        remedy = "Narrow the prior, lengthen the test, or plan for stated values."
        found.append(finding("planning_tail_dominates", "warning", cause, remedy, share, _DOMINANT))
    return tuple(found)
