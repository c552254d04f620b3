"""Intervals of every kind, and what must be said about them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescensor.arguments import checked_level
from bayescensor.data.kinds import last_seen
from bayescensor.diagnostics import Diagnostic, finding, restated, warn
from bayescensor.errors import NoEstimateError, UnsuitableMethodError, require_known, unknown
from bayescensor.estimators.answer import Answer, Tails
from bayescensor.estimators.maxima.ends import at_an_end, profile_range
from bayescensor.estimators.maxima.pivots import exact_bounds, has_pivot
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.maxima.profile import profile_bounds
from bayescensor.estimators.methods import BAYESIAN_KINDS, CLASSICAL_KINDS, METHODS, mle_beside
from bayescensor.estimators.posteriors.whole import WholePosterior
from bayescensor.model.quantities.base import Quantity, depends_on_batch
from bayescensor.model.quantities.feature import setting_of
from bayescensor.model.quantities.life import Quantile, Survival
from bayescensor.model.quantities.parameters import ParameterValue
from bayescensor.numerics.scales import LOG_LOG
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import counted
from bayescensor.summaries.bootstrap import bootstrap_bounds

_FAILURES_EACH = 10  # for each of the family's free parameters: from there on Wald intervals cover about 90% or more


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

    @classmethod
    def of(cls, level: float, kind: str | None, side: str, bootstrap: Mapping[str, Any]) -> IntervalRequest:
        """From a question's arguments, whose further keywords are checked."""
        require_known("option of this question:", bootstrap, ("replications", "seed"))
        if "replications" in bootstrap and kind != "bootstrap":  # no error, since released programs do this
            cause = "Only the bootstrap has replications, so they have no effect here."
            warn([finding("unused_argument", "warning", cause, 'Give kind="bootstrap", or leave them out.')])
        return cls(level, kind, side, **bootstrap)

    @property
    def tails(self) -> Tails:
        rest = 1 - self.level
        return {"both": (rest / 2, 1 - rest / 2), "lower": (rest, 1.0), "upper": (0.0, self.level)}[self.side]


def kinds_of(answer: Answer) -> tuple[str, ...]:
    return CLASSICAL_KINDS if isinstance(answer, PointEstimate) else answer.kinds


def bounds_by_replicate(answer: Answer, quantity: Quantity, request: IntervalRequest) -> tuple[Floats, Floats]:
    """An interval of any kind but the bootstrap."""
    if request.kind is not None and request.kind not in kinds_of(answer):
        raise UnsuitableMethodError(
            f'{answer.method} gives no "{request.kind}" interval.', remedy=f"Use: {', '.join(kinds_of(answer))}."
        )
    lower, upper = _bounds(answer, quantity, request)
    if isinstance(answer, PointEstimate) and _is_at_an_end(answer, quantity):
        from_end = _bounds_from_an_end(answer, quantity, request)
        lower, upper = np.where(np.isnan(from_end), [lower, upper], from_end)
    return lower, upper


def _is_at_an_end(answer: PointEstimate, quantity: Quantity) -> bool:
    """In any replicate."""
    ends = at_an_end(answer.model, answer.point).any(axis=0)
    return isinstance(quantity, ParameterValue) and quantity.name in np.array(answer.model.names)[ends]


def _bounds_from_an_end(answer: PointEstimate, quantity: Quantity, request: IntervalRequest) -> Floats:
    """An estimate at an end of its range has no standard error, so its interval is always the profile likelihood's."""
    return profile_range(answer.likelihood, answer.point, answer.model.names.index(quantity.label), request.tails)


def _require_no_batch(answer: Answer, quantity: Quantity, kind: str | None) -> None:
    if depends_on_batch(answer.model, quantity):
        raise UnsuitableMethodError(
            f'A "{kind}" interval would leave out the doubt about the batch itself.',
            remedy='Use the kind "log_wald", or "mcmc".',
        )


def _bounds(answer: Answer, quantity: Quantity, request: IntervalRequest) -> tuple[Floats, Floats]:
    if request.kind not in ("profile", "exact"):
        return answer.bounds(quantity, request.tails, request.kind)
    _require_no_batch(answer, quantity, request.kind)
    if not METHODS[answer.method].maximises_likelihood:
        raise UnsuitableMethodError(f'A "{request.kind}" interval belongs to the likelihood.', remedy='Fit with "mle".')
    if request.kind == "exact":
        return exact_bounds(mle_beside(answer), quantity, request.tails)
    if answer.model.has_corner:
        raise UnsuitableMethodError(
            "The likelihood ratio is not chi-square when the support begins at a free"
            f" {answer.model.family.threshold}.",
            remedy='Use the kind "exact" or "bootstrap".',
        )
    return profile_bounds(mle_beside(answer), quantity, request.tails)


def intervals(
    answer: Answer, quantities: Sequence[Quantity], request: IntervalRequest
) -> tuple[list[tuple[float, float]], list[Diagnostic]]:
    """An interval for each quantity, and what must be said about them."""
    found: list[Diagnostic] = []
    if request.kind == "bootstrap" and isinstance(answer, PointEstimate):
        seed = next(seed for seed in (request.seed, answer.seed, 0) if seed is not None)
        for quantity in quantities:
            _require_no_batch(answer, quantity, request.kind)
        bounds, found = bootstrap_bounds(answer, quantities, request.tails, request.replications, seed)
    else:
        pairs = (bounds_by_replicate(answer, quantity, request) for quantity in quantities)
        bounds = [(float(lower[0]), float(upper[0])) for lower, upper in pairs]

    for index, (quantity, pair) in enumerate(zip(quantities, bounds, strict=True)):
        if isinstance(quantity, ParameterValue) and quantity.name in answer.model.fixed:
            bounds[index] = (answer.model.fixed[quantity.name],) * 2
        elif isinstance(answer, PointEstimate) and _is_at_an_end(answer, quantity):
            if request.kind == "bootstrap":
                bounds[index] = tuple(_bounds_from_an_end(answer, quantity, request)[:, 0].tolist())
        elif pair[0] == pair[1] == np.inf and isinstance(answer, PointEstimate) and request.kind != "profile":
            bounds[index] = (_least_if_infinite(answer, quantity, request), np.inf)
        elif isinstance(answer, PointEstimate) and _sets_infinite_against_finite(answer, quantity):
            bounds[index] = quantity.scale.range
            found += _against(answer, quantity, (np.nan, np.nan), request)
        else:
            found += _against(answer, quantity, pair, request)
    return bounds, found + _few_failures(answer, request)


@np.errstate(all="ignore")
def _sets_infinite_against_finite(answer: PointEstimate, quantity: Quantity) -> bool:
    """The ratio of a finite life to an infinite one is 0 at the estimates, which is no proof that it is 0."""
    return len(quantity.operands) > 1 and bool(np.isinf(answer.expand(quantity, 0).value).any())


@np.errstate(all="ignore")
def _least_if_infinite(answer: PointEstimate, quantity: Quantity, request: IntervalRequest) -> float:
    """An infinite estimate has no standard error. A life's lower bound is where the reliability's reaches it."""
    if not isinstance(quantity, Quantile) or not request.tails[0]:
        return quantity.scale.range[0]
    times = quantity.age + last_seen(answer.data).max() * np.geomspace(1e-4, 1e4, 1601)
    survival = Survival(times, quantity.age, **setting_of(quantity))
    reached = np.flatnonzero(answer.band(survival, (request.tails[0], 1 - request.tails[0])).lower <= 1 - quantity.p)
    return float(times[max(reached[0] - 1, 0)]) if len(reached) else np.inf


def _against(
    answer: Answer, quantity: Quantity, pair: tuple[float, float], request: IntervalRequest
) -> Iterator[Diagnostic]:
    if np.isnan(pair).any():
        cause = f"No interval was found for {quantity}."
        yield finding("no_interval", "warning", cause, "Try another kind of interval, or the posterior.")
    elif isinstance(answer, PointEstimate) and _leans_on_threshold(answer, quantity):
        cause = f"{quantity} lies near the fitted threshold, where this interval is not valid."
        yield finding("irregular_interval", "warning", cause, "Use the posterior.")
    elif request.kind == "profile" and quantity.scale is not LOG_LOG:  # a probability's bound can round to 0 or 1
        for side, bound, end, tail in zip(("lower", "upper"), pair, quantity.scale.range, request.tails, strict=True):
            if bound == end and 0 < tail < 1 and pair[0] != pair[1]:
                cause = (
                    f"The data set no {side} bound on {quantity}: the profile likelihood stays high as far as {end:g}."
                )
                yield finding("open_interval", "warning", cause, "Use a lower level, or a prior.")


def _few_failures(answer: Answer, request: IntervalRequest) -> list[Diagnostic]:
    """An interval that is symmetric on some scale needs a likelihood that is too, and that takes failures."""
    failures = float(answer.likelihood.fewest_failures[0])
    enough = _FAILURES_EACH * answer.model.baseline_size / max(len(answer.model.family.modes), 1)
    if isinstance(answer, WholePosterior) or request.kind in ("profile", "bootstrap", "exact") or failures >= enough:
        return []
    if answer.priors:
        name = "A normal approximation's interval"
        remedy = 'Use "quadrature" or "mcmc".'
    else:
        has_profile = METHODS[answer.method].maximises_likelihood and not answer.model.has_corner
        name = "A Wald interval"
        remedy = f'Use the kind "{"profile" if has_profile else "bootstrap"}", or the posterior.'
    count = counted(round(failures), "failure") + (" of a mode" if len(answer.model.family.modes) > 1 else "")
    cause = f"{name} from {count} can hold the truth far less often than it claims."
    found = finding("few_failures", "warning", cause, remedy, failures, enough)
    return [replace(found, modes=answer.likelihood.modes_with_under(enough))]


@np.errstate(all="ignore")
def _leans_on_threshold(answer: PointEstimate, quantity: Quantity) -> bool:
    """Whether most of a derived quantity's variance is that of a threshold, whose estimate is far from normal."""
    index = answer.model.threshold
    if not answer.model.has_corner or isinstance(quantity, ParameterValue):
        return False
    linked = answer.expand(quantity, 1)
    at = answer.derivatives(linked, 1)
    share = at.gradient[0, index] ** 2 * answer.covariance[0, index, index] / answer.spread(linked)[0] ** 2
    return bool(at.value[0] == -np.inf or (np.isfinite(at.value[0]) and share > 0.5))


def offered_intervals(
    answer: Answer, quantities: Sequence[Quantity], request: IntervalRequest
) -> list[tuple[tuple[float, float], str | None, list[Diagnostic]]]:
    """For each quantity: its interval, the kind of that, and what must be said of it.

    Where this method, or this quantity, has none of the kind that was asked for, it gets the method's default.
    """
    default = replace(request, kind=kinds_of(answer)[0])
    request = request if request.kind in kinds_of(answer) else default
    served = [q for q in quantities if request.kind != "exact" or has_pivot(answer.model, q)]
    served = [q for q in served if not depends_on_batch(answer.model, q)] or served
    try:
        bounds, found = intervals(answer, served or quantities, request)
    except NoEstimateError as refusal:
        served, bounds = [], []
        found = [restated(refusal, "no_interval", "warning", "The default kind of interval is shown. ")]
    results = []
    for quantity in quantities:
        if quantity in served:
            results.append((bounds[served.index(quantity)], request.kind, found))
        else:
            (pair,), more = intervals(answer, [quantity], default)
            results.append((pair, default.kind, [*found, *more]))
    return results
