"""Each method's estimates, and how far they lie from the true posterior's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.methods import METHODS, POSTERIORS
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.fits.fit import Fit
from bayescensor.model.losses import Loss, Squared
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import Linked, ParameterValue
from bayescensor.numerics.scales import LOG
from bayescensor.summaries.estimates import point_estimate, usual_estimate
from bayescensor.summaries.intervals import IntervalRequest, offered_intervals

UNRELIABLE = 0.25
"""An approximation's distance from the true posterior's estimate, in posterior standard deviations."""
_UNLIKELY = 4.0  # MCMC's distance, in Monte Carlo standard errors
_ROUGH = 0.01  # quadrature's error in standard deviations, past which MCMC is the more accurate
_SAME = 1e-4  # in log-likelihood


@dataclass(frozen=True)
class ComparisonRow:
    """One row of a comparison. `loss` is None for a classical method."""

    parameter: str
    loss: str | None
    method: str
    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    kind: str | None = None
    distance_sd: float = np.nan
    distance_mcse: float = np.nan
    status: str = "ok"
    distance_log_sd: float = np.nan
    """For an approximation of a positive quantity: the same distance between their logs."""
    estimate_is: str | None = None
    """For a Bayesian method under squared loss: "mean", "median" or "geometric mean"."""
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def distance(self) -> float:
        """The size of the greater of the two distances. One that cannot be computed counts as infinite."""
        return float(
            np.fmax(np.nan_to_num(abs(self.distance_sd), nan=np.inf, posinf=np.inf), abs(self.distance_log_sd))
        )


def referee(fits: Mapping[str, Fit]) -> Fit | None:
    """The fit that stands for the true posterior: quadrature, unless it fell well short of its tolerance, else MCMC."""
    exact = fits.get("quadrature")
    rough = exact and any(d.code == "quadrature_error" and (d.value or 0) > _ROUGH for d in exact.diagnostics)
    return (fits.get("mcmc") or exact) if rough else (exact or fits.get("mcmc"))


def _described(fit: Fit, quantities: Sequence[Quantity], request: IntervalRequest) -> list[ComparisonRow]:
    """For each quantity, all that does not depend on the loss."""
    rows = []
    for quantity, (pair, kind, found) in zip(
        quantities, offered_intervals(fit.answer, quantities, request), strict=True
    ):
        se = fit.se[quantity.name] if isinstance(quantity, ParameterValue) else float(fit.answer.se(quantity)[0])
        rows.append(ComparisonRow(str(quantity), None, fit.method, np.nan, se, *pair, kind, diagnostics=tuple(found)))
    return rows


@np.errstate(all="ignore")
def _distances(fit: Fit, truth: Fit, quantity: Quantity, loss: Loss) -> dict[str, Any]:
    if isinstance(quantity, ParameterValue) and quantity.name in fit.answer.model.geometric:
        quantity = Linked(quantity) if isinstance(loss, Squared) else quantity
    value, target = (one.answer.estimate(quantity, loss)[0] for one in (fit, truth))
    gap = value - target if value != target else 0.0
    sd = truth.answer.se(quantity)[0]
    if np.isinf(sd) or truth.answer.check(
        quantity, Squared()
    ):  # a heavy tail inflates the sd: use half the central 68%
        sd = np.ptp(truth.answer.bounds(quantity, (0.16, 0.84))) / 2
    distances = {"distance_sd": float(gap / sd) if gap else 0.0}
    if isinstance(fit.answer, Approximation) and quantity.scale is LOG and value > 0:
        # A skewed posterior has a huge standard deviation, beside which an error of a factor of two looks small.
        log_sd = np.ptp(truth.answer.bounds(Linked(quantity), (0.16, 0.84))) / 2
        distances["distance_log_sd"] = float(np.log(value / target) / log_sd) if gap else 0.0
    if isinstance(fit.answer, Posterior) and fit.answer.sampled:
        distances["distance_mcse"] = float(gap / fit.answer.monte_carlo_error(quantity, loss)) if gap else 0.0
    return distances


def entries(
    methods: Sequence[str],
    fits: Mapping[str, Fit],
    refusals: Mapping[str, NoEstimateError],
    quantities: Sequence[Quantity],
    losses: Sequence[Loss],
    request: IntervalRequest,
) -> tuple[ComparisonRow, ...]:
    truth, rows = referee(fits), []
    described = {name: _described(fit, quantities, request) for name, fit in fits.items()}
    for index, quantity in enumerate(quantities):
        for loss in losses:
            for name in (name for name in methods if METHODS[name].bayesian or isinstance(loss, Squared)):
                label = str(loss) if METHODS[name].bayesian else None
                if name in refusals:
                    rows.append(ComparisonRow(str(quantity), label, name, status=refusals[name].code))
                    continue
                row = replace(described[name][index], loss=label)
                try:
                    if isinstance(loss, Squared):
                        estimate, what, found = usual_estimate(fits[name].answer, quantity)
                        row = replace(row, estimate_is=what if label else None)
                    else:
                        estimate, found = point_estimate(fits[name].answer, quantity, loss)
                except UnsuitableMethodError:
                    rows.append(ComparisonRow(str(quantity), label, name, status="unsuitable_loss"))
                    continue
                if label and truth and truth is not fits[name]:
                    row = replace(row, **_distances(fits[name], truth, quantity, loss))
                rows.append(replace(row, estimate=estimate, diagnostics=(*row.diagnostics, *found)))
    return tuple(rows)


def farthest(method: str, rows: Sequence[ComparisonRow], measure: str = "distance") -> ComparisonRow | None:
    """The row in which a method is farthest from the truth."""
    own = [row for row in rows if row.method == method and row.status == "ok"]
    return max(own, key=lambda row: abs(getattr(row, measure)), default=None)


def subject(row: ComparisonRow) -> str:
    return row.parameter + ("" if row.loss in (None, "squared") else f" under {row.loss} loss")


def miss(row: ComparisonRow, rows: Sequence[ComparisonRow]) -> str:
    """How an approximation is wrong in this row, as the rest of a sentence."""
    if any(other.parameter == row.parameter and other.estimate_is == "median" for other in rows):
        return f"gives a posterior mean for {row.parameter}, and there is none"
    if not np.isfinite(row.distance):
        return f"fails for {subject(row)}"
    scale = " on the log scale" if row.distance > abs(row.distance_sd) else ""
    return f"is off by {row.distance:.2f} posterior standard deviations{scale} for {subject(row)}"


def disagreements(method: str, rows: Sequence[ComparisonRow], fits: Mapping[str, Fit]) -> Iterator[Diagnostic]:
    """Where a method's answer is not what it should be."""
    fit, truth = fits[method], referee(fits)
    if isinstance(fit.answer, Approximation) and truth and (worst := farthest(method, rows)):
        size = worst.distance if np.isfinite(worst.distance) else None
        if worst.distance > UNRELIABLE:
            cause = f"{fit.answer.title} {miss(worst, rows)}."
            remedy = "Quote the posterior instead."
            yield finding(f"{method}_unreliable", "warning", cause, remedy, size, UNRELIABLE)
    if (worst := farthest(method, steady(rows), "distance_mcse")) and (size := abs(worst.distance_mcse)) > _UNLIKELY:
        cause = f"MCMC is {size:.1f} Monte Carlo errors from quadrature for {subject(worst)}."
        remedy = "Raise draws."
        yield finding("mcmc_disagrees", "warning", cause, remedy, size, _UNLIKELY)
    if method == "em" and "mle" in fits and (size := abs(fit.log_likelihood - fits["mle"].log_likelihood)) > _SAME:
        cause = f"EM and Newton reached different maxima, {size:.2g} apart in log-likelihood."
        remedy = "Trust the higher."
        yield finding("em_disagrees", "warning", cause, remedy, size, _SAME)


def steady(rows: Sequence[ComparisonRow]) -> list[ComparisonRow]:
    """The rows whose expectations the far tail does not dominate, and so have an honest Monte Carlo error."""
    wild = {
        (row.parameter, row.loss)
        for row in rows
        if row.method in POSTERIORS and any(d.code in ("tail_dominated", "no_expectation") for d in row.diagnostics)
    }
    return [row for row in rows if (row.parameter, row.loss) not in wild and np.isfinite(row.distance_mcse)]
