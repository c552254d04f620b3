"""Why a climb found no maximum, in words."""

import numpy as np

from bayescensor.data.kinds import exact_rows, failed_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.global_search import LIMIT, is_degenerate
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
_BAYES = "use a Bayesian method with a proper prior"


def refusals(likelihood: Likelihood, ascent: Ascent, what: str = "likelihood") -> dict[int, NoEstimateError]:
    """The reason for each replicate that reached no peak of the `what`."""
    failures, model = likelihood.rows.failures, likelihood.model
    only_left = likelihood.rows.count("exact", "right", "interval") == 0
    title = "maximum-likelihood estimate" if what == "likelihood" else f"maximum of the {what}"
    reasons, unsolved = {}, np.flatnonzero(~ascent.converged)
    # A search that started on a plateau has not moved. Its offset from the family's own guess then gives the direction.
    away = ascent.point[unsolved] - starts.candidates(likelihood.take(unsolved))[:, 0]
    still = np.abs(ascent.drift[unsolved]).max(axis=1, keepdims=True) < _MOVING
    headings = np.where(still, away * (np.abs(away) > _FAR_FROM_START), ascent.drift[unsolved])
    degenerate = is_degenerate(likelihood, ascent, np.arange(likelihood.replicates))
    by_mode = {name: likelihood.rows.failures_of(mode) for mode, name in enumerate(model.family.modes)}
    for i, moved in zip(unsolved, headings, strict=True):
        unseen = [name for name, counts in by_mode.items() if not counts[i]]
        if not failures[i]:
            code, reason = "no_failures", f"no unit failed, so longer life always fits better. Test on, or {_BAYES}."
        elif 0 < len(unseen) < len(by_mode):
            code = "no_failures"
            reason = f"no unit is known to have failed by the mode {listed(unseen, 'or')}. Test on, or {_BAYES}."
        elif degenerate[i]:
            code, reason = "unbounded", _unbounded(model, what)
        elif only_left[i]:
            code, reason = (
                "all_left_censored",
                (f"every unit is left-censored, so shorter life always fits better. Inspect earlier, or {_BAYES}."),
            )
        elif not np.isfinite(ascent.value[i]):
            code, reason = "zero_likelihood", _impossible(model)
        elif group := group_without_failures(model, likelihood.data):
            code, reason = (
                "no_failures",
                f"no unit failed in {group}, so its life has no upper bound. Merge it with another, or {_BAYES}.",
            )
        else:
            beyond = what == "likelihood" and _peaks_beyond_range(likelihood, ascent.point[i], int(i))
            code, reason = _drift(model, moved, ascent.point[i], ascent.hessian[i], what, beyond)
            if "becomes the" not in reason and _one_time(likelihood.data):
                code = "degenerate"
                reason = (
                    "the data are consistent with every unit failing at one and the same time, so a narrower law always"
                    f" fits better. Fix the shape, or {_BAYES}."
                )
        reasons[int(i)] = NoEstimateError(
            f"No {title} {'was found' if code in ('out_of_range', 'not_converged') else 'exists'}: {reason}", code
        )
    return reasons


def _peaks_beyond_range(likelihood: Likelihood, end: Floats, replicate: int) -> bool:
    """Where a search ran out of floating point, go on in logs: is there a peak, or does it rise toward a limit?"""
    if not np.abs(end).max() >= LIMIT:
        return False
    own = likelihood.take(np.array([replicate]))
    return bool(newton.maximize(own.objective, end[None], limit=_FARTHEST, max_iterations=100).converged[0])


def _unbounded(model: Model, what: str) -> str:
    if has_mixture(model):
        return (
            f"the {what} rises only as one population closes in on a few failures, and such a spike is no estimate."
            ' Fit one family, or use "mcmc", whose priors rule that out.'
        )
    instead = (
        '"max_spacing" or the posterior'
        if what == "likelihood" and not (model.family.modes or model.regression)
        else "the posterior"
    )
    return (
        f"the {what} keeps rising as the threshold nears the first failure, and has no peak before it. Use {instead}."
    )


def _impossible(model: Model) -> str:
    if model.family.threshold in model.fixed:
        return f"a unit failed before the fixed {model.family.threshold}. Fix it at or below the first failure."
    return f"the likelihood is 0 at every value tried. {'Check the fixed values' if model.fixed else 'Rescale time'}."


def _one_time(data: Lifetimes | None) -> bool:
    """Whether one instant lies within every row's bounds."""
    if data is None or data.lower.max() > data.upper.min():
        return False
    return bool(data.lower.max() < data.upper.min() or exact_rows(data).any())


def group_without_failures(model: Model, data: Lifetimes | None) -> str | None:
    """A level, or a cell of levels, with no failure: of factors, or of a number that all failures share."""
    if model.regression is None or data is None:
        return None
    columns, factors, reached = (
        model.regression.tested.values,
        model.regression.tested.factors,
        model.regression.reached,
    )
    # A failure that is known only to an interval may have been in any step that the interval touches.
    ends = np.append(data.steps.times if data.steps else (), np.inf)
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


def _drift(model: Model, moved: Floats, end: Floats, hessian: Floats, what: str, beyond: bool) -> tuple[str, str]:
    """Name the parameters that are running away: those still moving along a flat direction."""
    sizes, axes = np.linalg.eigh(np.nan_to_num(hessian))
    flat = np.abs(axes[:, np.abs(sizes) <= max(_FLAT, np.abs(sizes).min())]).max(axis=1)
    running = np.flatnonzero((np.abs(moved) > _MOVING) & (flat > _INVOLVED))
    if sizes.max() < -(_STEEP if len(running) else _CURVED) and np.abs(end).max() < LIMIT:
        return "not_converged", f"the iterations stopped short of a peak. Allow more, start elsewhere, or {_BAYES}."
    if not len(running):
        names = " and ".join(name for name, share in zip(model.names, flat, strict=True) if share > _NAMED)
        return (
            "flat",
            f"the {what} is level all along a ridge in {names}. Fix one, fit another family, or {_BAYES}.",
        )
    ends = {model.names[j]: model.free[j].scale.range[int(moved[j] > 0)] for j in running}
    words = {np.inf: "infinity", -np.inf: "minus infinity"}
    motion = " and ".join(f"{name} goes to {words.get(value) or format(value, 'g')}" for name, value in ends.items())
    for limit in model.family.limits:
        if ends.get(limit.parameter) == limit.end:
            subject = f"mode {limit.mode}" if limit.mode else model.family.name
            return "boundary", (
                f"the {what} keeps rising as {motion}, where {subject} becomes the {limit.family}."
                f' Fit "{limit.family}"{" for it" * bool(limit.mode)}, or {_BAYES}.'
            )
    if beyond:
        return "out_of_range", (
            f"the {what} peaks where a parameter is beyond the range of floating-point numbers. Fit another family,"
            f" give the times in a unit that puts them near 1, or {_BAYES}."
        )
    return "boundary", f"the {what} keeps rising as {motion}. Fit another family, fix a parameter, or {_BAYES}."
