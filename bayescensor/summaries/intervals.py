"""Intervals of every kind, and tables of estimates with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.arguments import checked_level
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import UnsuitableMethodError, unknown
from bayescensor.estimators.answer import Answer, Tails
from bayescensor.estimators.maxima.pivots import exact_bounds
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.maxima.profile import profile_bounds
from bayescensor.estimators.mle import mle
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.losses import Absolute, Entropy, Loss, Squared
from bayescensor.model.quantities import LOG_LOG, PLAIN, ParameterValue, Quantity
from bayescensor.numerics.taylor import Floats
from bayescensor.summaries.bootstrap import bootstrap_bounds
from bayescensor.summaries.evidence import cheap_quadrature

if TYPE_CHECKING:
    from bayescensor.fits.fit import Fit

CLASSICAL_KINDS = ("log_wald", "wald", "profile", "bootstrap", "exact")
BAYESIAN_KINDS = ("equal_tailed", "hdi")


@dataclass(frozen=True)
class IntervalRequest:
    """Which interval is wanted. `replications` and `seed` matter to the bootstrap alone."""

    level: float = 0.95
    kind: str | None = None
    side: str = "both"
    replications: int = 2000
    seed: int | None = None

    def __post_init__(self) -> None:
        checked_level(self.level)
        if self.side not in ("both", "lower", "upper"):
            raise unknown("side", self.side, ("both", "lower", "upper"))
        if self.kind is not None and self.kind not in CLASSICAL_KINDS + BAYESIAN_KINDS:
            raise unknown("kind of interval", self.kind, CLASSICAL_KINDS + BAYESIAN_KINDS)

    @property
    def tails(self) -> Tails:
        rest = 1 - self.level
        return {"both": (rest / 2, 1 - rest / 2), "lower": (rest, 1.0), "upper": (0.0, self.level)}[self.side]


def kinds_of(answer: Answer) -> tuple[str, ...]:
    return CLASSICAL_KINDS if isinstance(answer, PointEstimate) else answer.kinds


def batch_bounds(answer: Answer, method: str, quantity: Quantity, request: IntervalRequest) -> tuple[Floats, Floats]:
    """For each replicate of an answer, an interval of any kind but the bootstrap."""
    if request.kind is not None and request.kind not in kinds_of(answer):
        raise UnsuitableMethodError(f'{method} gives no "{request.kind}" interval. Use: {", ".join(kinds_of(answer))}.')
    if not isinstance(answer, PointEstimate) or request.kind not in ("profile", "exact"):
        return answer.bounds(quantity, request.tails, request.kind)
    if method not in ("mle", "em", "stochastic_em"):
        raise UnsuitableMethodError(f'A "{request.kind}" interval belongs to the likelihood. Fit with "mle".')
    if method == "stochastic_em":  # its average lies beside the peak
        answer = mle(answer.likelihood)
    if request.kind == "exact":
        return exact_bounds(answer, quantity, request.tails)
    if answer.model.threshold is not None:
        raise UnsuitableMethodError(
            f"The likelihood ratio is not chi-square when the support begins at a free {answer.model.family.threshold}."
            ' Use the kind "exact" or "bootstrap".'
        )
    return profile_bounds(answer, quantity, request.tails)


def intervals(
    fit: Fit, quantities: Sequence[Quantity], request: IntervalRequest
) -> tuple[list[tuple[float, float]], list[Diagnostic]]:
    """An interval for each quantity, and what must be said about them."""
    answer, found = fit.answer, list[Diagnostic]()
    if request.kind == "bootstrap" and isinstance(answer, PointEstimate):
        seed = next(seed for seed in (request.seed, fit.seed, 0) if seed is not None)
        arguments = fit.method, fit.options, quantities, request.tails, request.replications, seed
        bounds, found = bootstrap_bounds(answer, *arguments)
    else:
        pairs = (batch_bounds(answer, fit.method, quantity, request) for quantity in quantities)
        bounds = [(float(lower[0]), float(upper[0])) for lower, upper in pairs]
    for index, (quantity, pair) in enumerate(zip(quantities, bounds, strict=True)):
        if isinstance(quantity, ParameterValue) and quantity.name in fit.fixed:
            bounds[index] = (fit.fixed[quantity.name],) * 2
        elif pair[0] == pair[1] == np.inf and isinstance(answer, PointEstimate) and request.kind != "profile":
            bounds[index] = (quantity.scale.range[0], np.inf)  # nothing can be expanded round an infinite estimate
        elif np.isnan(pair).any():
            message = f"No interval was found for {quantity}. Try another kind of interval, or the posterior."
            found.append(Diagnostic("no_interval", "warning", message))
        elif isinstance(answer, PointEstimate) and _leans_on_threshold(answer, quantity):
            message = f"{quantity} lies near the fitted threshold, where this interval is not valid. Use the posterior."
            found.append(Diagnostic("irregular_interval", "warning", message))
        elif request.kind == "profile" and quantity.scale is not LOG_LOG:  # a probability's bound can round to 0 or 1
            ends = zip(("lower", "upper"), pair, quantity.scale.range, request.tails, strict=True)
            found += [
                Diagnostic(
                    "open_interval",
                    "warning",
                    f"The data set no {side} bound on {quantity}: the profile likelihood stays high all the way to"
                    f" {end:g}. Use a lower level, or a prior.",
                )
                for side, bound, end, tail in ends
                if bound == end and 0 < tail < 1 and pair[0] != pair[1]
            ]
    return bounds, found


@np.errstate(all="ignore")
def _leans_on_threshold(answer: PointEstimate, quantity: Quantity) -> bool:
    """Whether most of a derived quantity's variance is that of a threshold, whose estimate is far from normal."""
    index = answer.model.threshold
    if index is None or isinstance(quantity, ParameterValue):
        return False
    linked = answer.expand(quantity, 1)
    at = answer.derivatives(linked, 1)
    share = at.gradient[0, index] ** 2 * answer.covariance[0, index, index] / answer.spread(linked)[0] ** 2
    return bool(at.value[0] == -np.inf or (np.isfinite(at.value[0]) and share > 0.5))


def point_estimate(fit: Fit, quantity: Quantity, loss: Loss) -> tuple[float, list[Diagnostic]]:
    """An estimate, and what stands against it."""
    answer = fit.answer
    if isinstance(quantity, ParameterValue) and quantity.name in fit.fixed:
        return fit.fixed[quantity.name], []
    if isinstance(loss, Entropy) and quantity.scale is PLAIN and not answer.estimate(quantity, Squared())[0] > 0:
        raise UnsuitableMethodError(
            f"The {loss} loss is for positive quantities, and {quantity} is not. Use squared or LINEX loss."
        )
    if isinstance(quantity, ParameterValue) and quantity.name in answer.model.geometric and isinstance(loss, Squared):
        return float(answer.parameter(quantity.name)[0][0]), []
    value, found = float(answer.estimate(quantity, loss)[0]), answer.check(quantity, loss)
    plain = isinstance(quantity, ParameterValue) and isinstance(loss, Squared)
    if not plain and fit.method != "quadrature" and (exact := cheap_quadrature(fit)):
        # Neither draws nor an expansion can see that an expectation is infinite, and quadrature can.
        seen = exact.check(quantity, loss)
        if any(d.code == "no_expectation" for d in seen) or not isinstance(answer, Posterior):
            found = [*(d for d in found if d.code not in ("tail_dominated", "no_expectation")), *seen]
    if not np.isfinite(value) and not found:
        message = f"The fitted law's tail is so heavy that {quantity} is infinite. Ask for an earlier quantile."
        found = [Diagnostic("infinite_estimate", "warning", message if value > 0 else f"{quantity} has no value here.")]
    return value, found + extrapolations(fit, quantity)


def mean_or_median(fit: Fit, quantity: Quantity) -> tuple[float, list[Diagnostic]]:
    value, found = point_estimate(fit, quantity, Squared())
    if not isinstance(fit.answer, Posterior) or not any(diagnostic.code == "no_expectation" for diagnostic in found):
        return value, found
    value, found = point_estimate(fit, quantity, Absolute())
    message = f"{quantity} has no posterior mean, because its tail is too heavy. The estimate is the posterior median."
    return value, [Diagnostic("no_expectation", "warning", message), *found]


def extrapolations(fit: Fit, quantity: Quantity) -> list[Diagnostic]:
    """Check a quantity's use conditions, and note each that lies outside the data."""
    model, phrases = fit.answer.model, list[str]()
    for condition in quantity.conditions:
        model.terms_at(condition)
        phrases += model.regression.extrapolations(condition) if model.regression else []
    return [Diagnostic("extrapolation", "warning", f"{x}, so this extrapolates along the formula.") for x in phrases]
