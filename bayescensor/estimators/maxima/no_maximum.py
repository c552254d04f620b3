"""Why a climb found no maximum, in words."""

from typing import Any, NamedTuple

import numpy as np

from bayescensor.data.kinds import exact_rows, failed_rows
from bayescensor.data.lifetimes import Lifetimes, is_repaired
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.global_search import LIMIT, is_degenerate
from bayescensor.families.parameters import Limit
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.populations import has_mixture
from bayescensor.model.specification import Model
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Ascent
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import listed

# Distances are on the working scale, and curvatures are second derivatives of the log-likelihood there.
_FARTHEST = 1e7
_MOVING = 0.3  # a recent drift above this means that the search was still under way
_FAR_FROM_START = 3.0  # a factor of 20
_FLAT = 1e-6  # a curvature at which the standard error is 1,000
_CURVED, _STEEP = 1e-4, 1.0  # with this much in every direction a peak is near; more is asked while parameters drift
_INVOLVED, _NAMED = 1e-4, 1e-3  # a parameter's share in a flat direction, for it to count and for it to be named


class Reason(NamedTuple):
    code: str
    why: str
    """Completes "No estimate exists: ..."."""
    advice: str
    prior_helps: bool = True
    limit: Limit | None = None
    """The simpler family that the search was heading for."""


class NoMaximum(NoEstimateError):
    def __init__(self, reason: Reason, what: str) -> None:
        self.reason, self.what = reason, what
        title = "maximum-likelihood estimate" if what == "likelihood" else f"maximum of the {what}"
        outcome = "was found" if reason.code in ("out_of_range", "not_converged") else "exists"
        super().__init__(f"No {title} {outcome}: {reason.why}.", reason.code, self.remedy_with("a Bayesian method"))

    def __reduce__(self) -> tuple[Any, ...]:
        return NoMaximum, (self.reason, self.what)

    def remedy_with(self, methods: str) -> str:
        """`methods` names those that can do without a maximum."""
        if self.reason.prior_helps:
            return f"{self.reason.advice}, or use {methods} with a proper prior."
        return f"{self.reason.advice}."


def refusals(likelihood: Likelihood, ascent: Ascent, what: str = "likelihood") -> dict[int, NoEstimateError]:
    """The reason for each replicate that reached no peak of the `what`."""
    model, unsolved = likelihood.model, np.flatnonzero(~ascent.converged)
    only_left = likelihood.rows.count("exact", "right", "interval") == 0
    degenerate = is_degenerate(likelihood, ascent, np.arange(likelihood.replicates))
    by_mode = {name: likelihood.rows.failures_of(mode) for mode, name in enumerate(model.family.modes)}
    # A search that started on a plateau has not moved. Its offset from the family's own guess then gives the direction.
    away = ascent.point[unsolved] - starts.candidates(likelihood.take(unsolved))[:, 0]
    still = np.abs(ascent.drift[unsolved]).max(axis=1, keepdims=True) < _MOVING
    headings = np.where(still, away * (np.abs(away) > _FAR_FROM_START), ascent.drift[unsolved])

    def reason(i: int, heading: Floats) -> Reason:
        unseen = [name for name, counts in by_mode.items() if not counts[i]]
        if not likelihood.rows.failures[i]:
            return Reason("no_failures", "no unit failed, so longer life always fits better", "Test on")
        if 0 < len(unseen) < len(by_mode):
            return Reason(
                "no_failures", f"no unit is known to have failed by the mode {listed(unseen, 'or')}", "Test on"
            )
        if degenerate[i]:
            return _unbounded(model, what)
        if only_left[i]:
            why = "every unit is left-censored, so shorter life always fits better"
            return Reason("all_left_censored", why, "Inspect earlier")
        if not np.isfinite(ascent.value[i]):
            return _impossible(model)
        if group := group_without_failures(model, likelihood.data):
            why = f"no unit failed in {group}, so its life has no upper bound"
            return Reason("no_failures", why, "Merge it with another")
        beyond = what == "likelihood" and _peaks_beyond_range(likelihood, ascent.point[i], i)
        drift = _drift(model, heading, ascent.point[i], ascent.hessian[i], what, beyond)
        if drift.limit is None and _one_time(likelihood.data):
            why = "the data are consistent with every unit failing at one and the same time"
            return Reason("degenerate", f"{why}, so a narrower law always fits better", "Fix the shape")
        return drift

    return {i: NoMaximum(reason(i, heading), what) for i, heading in zip(unsolved.tolist(), headings, strict=True)}


def _peaks_beyond_range(likelihood: Likelihood, end: Floats, replicate: int) -> bool:
    """Where a search ran out of floating point, go on in logs: is there a peak, or does it rise toward a limit?"""
    if not np.abs(end).max() >= LIMIT:
        return False
    own = likelihood.take(np.array([replicate]))
    return bool(newton.maximize(own.objective, end[None], limit=_FARTHEST, max_iterations=100).converged[0])


def _unbounded(model: Model, what: str) -> Reason:
    if has_mixture(model):
        why = f"the {what} rises only as one population closes in on a few failures, and such a spike is no estimate"
        return Reason("unbounded", why, 'Fit one family, or use "mcmc", whose priors rule that out', prior_helps=False)
    why = f"the {what} keeps rising as the threshold nears the first failure, and has no peak before it"
    has_spacings = what == "likelihood" and not (model.family.modes or model.regression)
    advice = 'Use "max_spacing" or the posterior' if has_spacings else "Use the posterior"
    return Reason("unbounded", why, advice, prior_helps=False)


def _impossible(model: Model) -> Reason:
    if model.family.threshold in model.fixed:
        why = f"a unit failed before the fixed {model.family.threshold}"
        return Reason("zero_likelihood", why, "Fix it at or below the first failure", prior_helps=False)
    advice = "Check the fixed values" if model.fixed else "Rescale time"
    return Reason("zero_likelihood", "the likelihood is 0 at every value tried", advice, prior_helps=False)


def _one_time(data: Lifetimes | None) -> bool:
    """Whether one instant lies within every row's bounds."""
    if data is None or is_repaired(data) or data.lower.max() > data.upper.min():
        return False
    return bool(data.lower.max() < data.upper.min() or exact_rows(data).any())


def group_without_failures(model: Model, data: Lifetimes | None) -> str | None:
    """A level, or a cell of levels, with no failure: of factors, or of a number that all failures share."""
    if model.regression is None or data is None:
        return None
    columns, factors = model.regression.tested.values, model.regression.tested.factors
    reached = model.regression.reached
    # A failure that is known only to an interval may have been in any step that the interval touches.
    ends = np.full(reached.shape, np.inf)
    if model.regression.log_ends is not None:
        ends[:, :-1] = np.exp(model.regression.log_ends) * (1 + 1e-12)
    failed = (failed_rows(data)[:, None] & ((data.lower[:, None] < ends) | (data.upper[:, None] <= ends)))[reached]
    names = [name for name, x in columns.items() if name in factors or len(np.unique(x[failed])) == 1]
    crossed = [names] if len(names) > 1 and any(":" in x.name for x in model.regression.coefficients) else []
    for group in [[name] for name in names] + crossed:
        codes = np.column_stack([np.unique(columns[name], return_inverse=True)[1] for name in group])
        _, first, cell = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        if len(empty := first[np.bincount(cell, failed) == 0]):
            kind = "step" if data.steps and set(group) <= data.steps.values.keys() else "group"
            return f"the {kind} " + ", ".join(f"{name} = {columns[name][empty[0]]}" for name in group)
    return None


def _drift(model: Model, moved: Floats, end: Floats, hessian: Floats, what: str, beyond: bool) -> Reason:
    """Name the parameters that are running away: those still moving along a flat direction."""
    sizes, axes = np.linalg.eigh(np.nan_to_num(hessian))
    flat = np.abs(axes[:, np.abs(sizes) <= max(_FLAT, np.abs(sizes).min())]).max(axis=1)
    running = np.flatnonzero((np.abs(moved) > _MOVING) & (flat > _INVOLVED))
    if sizes.max() < -(_STEEP if len(running) else _CURVED) and np.abs(end).max() < LIMIT:
        return Reason("not_converged", "the iterations stopped short of a peak", "Allow more, start elsewhere")
    if not len(running):
        names = " and ".join(name for name, share in zip(model.names, flat, strict=True) if share > _NAMED)
        return Reason("flat", f"the {what} is level all along a ridge in {names}", "Fix one, fit another family")

    ends = {model.names[j]: model.free[j].scale.range[int(moved[j] > 0)] for j in running}
    words = {np.inf: "infinity", -np.inf: "minus infinity"}
    motion = " and ".join(f"{name} goes to {words.get(value) or format(value, 'g')}" for name, value in ends.items())
    rising = f"the {what} keeps rising as {motion}"
    for limit in model.family.limits:
        if ends.get(limit.parameter) == limit.end:
            subject = f"mode {limit.mode}" if limit.mode else model.family.name
            advice = f'Fit "{limit.family}" for it' if limit.mode else f'Fit "{limit.family}"'
            return Reason("boundary", f"{rising}, where {subject} becomes the {limit.family}", advice, limit=limit)
    if any(j in vector for vector in model.vectors for j in running):
        why = f"too few failures lie between some of the knots, so the {what} keeps rising as the shapes there run off"
        return Reason("boundary", why, "Give fewer knots")
    if beyond:
        why = f"the {what} peaks where a parameter is beyond the range of floating-point numbers"
        return Reason("out_of_range", why, "Fit another family, give the times in a unit that puts them near 1")
    return Reason("boundary", rising, "Fit another family, fix a parameter")
