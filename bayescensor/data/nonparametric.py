"""Estimates of survival that assume no family: Kaplan-Meier, the life table and Turnbull's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayescensor.arguments import checked_level
from bayescensor.data import turnbull as npmle
from bayescensor.data import validation
from bayescensor.data.histories import first_failures
from bayescensor.data.kinds import all_failures_exact, exact_rows, failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, checked_data, is_repaired
from bayescensor.diagnostics import Diagnostic, finding, warn
from bayescensor.errors import UnsuitableMethodError
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Printable

if TYPE_CHECKING:
    import pandas as pd

_KNOWN: WeakKeyDictionary[Lifetimes, SurvivalCurve] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class SurvivalCurve(Printable):
    """Survival falls to `survival[j]` between `start[j]` and `time[j]`, which are equal for an exact failure.

    Covariates are ignored. With late entry the curve is conditional on surviving to the age `since`.
    For repaired systems it is that of the first failure.
    """

    method: str
    """One of "Kaplan-Meier", "Life table" or "Turnbull"."""
    start: Floats
    time: Floats
    survival: Floats
    se: Floats
    """Greenwood's standard error. This, `at_risk` and `failures` are NaN for Turnbull's estimate."""
    at_risk: Floats
    failures: Floats
    since: float
    until: float
    """The last time at which a unit was seen."""
    diagnostics: tuple[Diagnostic, ...]

    def at(self, times: ArrayLike) -> Floats:
        """Survival at any times: linear within an interval, and NaN after `until` unless it has reached 0."""
        t, levels = np.asarray(times, dtype=float), np.append(1.0, self.survival)
        step = np.searchsorted(self.time, t, side="right")
        start, stop = np.append(self.start, np.inf)[step], np.append(self.time, np.inf)[step]
        with np.errstate(all="ignore"):
            value = (
                levels[step] + np.where(t > start, (t - start) / (stop - start), 0) * np.diff(levels, append=0)[step]
            )
        return np.where((t <= self.until) | ((levels[-1] == 0) & ~np.isnan(t)), value, np.nan)

    @np.errstate(all="ignore")
    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Pointwise bounds at each `time`, symmetric in log(-log S)."""
        power = np.exp(
            special.ndtri(0.5 + checked_level(level) / 2) * self.se / (self.survival * -np.log(self.survival))
        )
        lower, upper = (np.where(np.isnan(self.se), np.nan, self.survival**x) for x in (power, 1 / power))
        return lower, upper

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each step, with its 95% bounds."""
        import pandas as pd

        columns = {name: getattr(self, name) for name in ("start", "time", "at_risk", "failures", "survival", "se")}
        return pd.DataFrame(columns | dict(zip(("lower", "upper"), self.interval(), strict=True)))


def kaplan_meier(data: Lifetimes) -> SurvivalCurve:
    """The product-limit estimate, for exact and right-censored rows, with Greenwood's standard errors.

    A unit is at risk after its entry age. One that is censored at a failure's time was at risk of that failure.

    Examples
    --------
    >>> kaplan_meier(Lifetimes.right_censored([1, 2, 3, 4], [1, 0, 1, 0])).survival
    array([0.75 , 0.375])
    """
    data = _lives_in(data)
    if not all_failures_exact(data):
        raise UnsuitableMethodError(
            "Kaplan-Meier needs exact failure times.", remedy="Use bc.life_table or bc.turnbull."
        )
    return _warned(_kaplan_meier(data))


def life_table(data: Lifetimes, times: ArrayLike | None = None) -> SurvivalCurve:
    """The estimate Π (1 - failures / at risk) at the inspection times, or at `times`.

    A unit that enters or is withdrawn between two of the times counts as half a unit at risk there.

    Examples
    --------
    >>> life_table(Lifetimes.inspections([1, 2], failures=[2, 3], removed=[2, 3])).survival
    array([0.8, 0.4])
    """
    data = _lives_in(data)
    if exact_rows(data).any() and times is None:
        raise UnsuitableMethodError(
            "These data have exact failure times.", remedy="Give times=[...], or use bc.kaplan_meier."
        )
    edges = _edges(data) if times is None else np.union1d(_since(data), validation.times(times, "times"))
    if not _fits_cells(data, edges):
        raise UnsuitableMethodError(
            "A life table needs each failure to lie within one of its rows.", remedy="Use bc.turnbull."
        )
    return _warned(_life_table(data, edges))


def turnbull(data: Lifetimes) -> SurvivalCurve:
    """The nonparametric maximum-likelihood estimate, for any censoring and late entry.

    Examples
    --------
    >>> curve = turnbull(Lifetimes.intervals([0, 1, 4], [2, 3, 5]))
    >>> curve.start, curve.time, curve.survival.round(3)
    (array([1., 4.]), array([2., 5.]), array([0.333, 0.   ]))
    """
    return _warned(_turnbull(_lives_in(data)))


def nonparametric(data: Lifetimes) -> SurvivalCurve:
    """Whichever of the three suits the data. All maximise the likelihood here. It is computed once, and is silent.

    Of right-truncated data it describes only the units that were seen.
    """
    if is_repaired(data):
        return nonparametric(first_failures(data))
    if data not in _KNOWN:
        if all_failures_exact(data):
            _KNOWN[data] = _kaplan_meier(data)
        elif not exact_rows(data).any() and _fits_cells(data, edges := _edges(data, every_time=True)):
            _KNOWN[data] = _life_table(data, edges)
        else:
            _KNOWN[data] = _turnbull(data)
    return _KNOWN[data]


def _lives_in(data: Lifetimes) -> Lifetimes:
    if checked_data(data).truncated_at is not None:
        raise UnsuitableMethodError(
            "These data are right-truncated, so without a family they say nothing of how many units were never seen.",
            remedy="Use bc.fit, and bc.plots.cdf to see the data against it.",
        )
    return first_failures(data)


def _warned(curve: SurvivalCurve) -> SurvivalCurve:
    warn(curve.diagnostics, 4)
    return curve


def _since(data: Lifetimes) -> float:
    return 0.0 if data.entry is None else float(data.entry.min())


def _entered(data: Lifetimes, times: Floats, side: str) -> npmle.Indices:
    ages = np.zeros(1) if data.entry is None else data.entry
    return np.broadcast_to(np.searchsorted(times, ages, side), data.counts.shape)  # type: ignore[call-overload]


def _kaplan_meier(data: Lifetimes) -> SurvivalCurve:
    times, place = np.unique(data.lower, return_inverse=True)
    failures = npmle.totals(place, data.counts * failed_rows(data))
    at_risk = npmle.covering(_entered(data, times, "right"), place + 1, data.counts, len(times))
    steps = failures > 0
    times = times[steps]
    return _product("Kaplan-Meier", data, times, times, at_risk[steps], failures[steps])


def _edges(data: Lifetimes, every_time: bool = False) -> Floats:
    """The ends of the failures' intervals, and the inspections that found none."""
    failed, seen = failed_rows(data), last_seen(data)
    stated = data.scheme.details.get("times", ()) if data.scheme.kind == "inspections" else ()
    others = [seen, () if data.entry is None else data.entry] if every_time else []
    edges = np.unique(np.concatenate([[_since(data), seen.max()], data.lower[failed], seen[failed], stated, *others]))
    return edges[(edges >= _since(data)) & (edges <= seen.max())]


def _fits_cells(data: Lifetimes, edges: Floats) -> bool:
    failed = failed_rows(data)
    return bool(
        (np.searchsorted(edges, data.upper[failed]) <= np.searchsorted(edges, data.lower[failed], "right")).all()
    )


def _life_table(data: Lifetimes, edges: Floats) -> SurvivalCurve:
    failed, seen, size = failed_rows(data), last_seen(data), len(edges) - 1
    cell = np.searchsorted(edges, seen) - 1
    failures = npmle.totals(cell[failed], data.counts[failed], size + 1)[:size]
    # The mean of two counts: the units watched for the whole of a cell, and those watched for any part of it.
    whole = _entered(data, edges, "left"), np.where(failed, cell + 1, np.searchsorted(edges, seen, "right") - 1)
    part = _entered(data, edges, "right") - 1, cell + 1
    at_risk = np.zeros(size)
    for first, stop in (whole, part):
        at_risk += npmle.covering(np.minimum(first, size), np.clip(stop, first, size), data.counts / 2, size)
    at_risk = np.maximum(at_risk, failures)
    steps = at_risk > 0
    until = min(float(seen.max()), float(edges[-1]))
    return _product("Life table", data, edges[:-1][steps], edges[1:][steps], at_risk[steps], failures[steps], until)


@np.errstate(all="ignore")
def _product(
    method: str, data: Lifetimes, start: Floats, time: Floats, at_risk: Floats, failures: Floats, until: float = 0.0
) -> SurvivalCurve:
    survival = np.cumprod(1 - failures / at_risk, dtype=np.float64)
    se = survival * np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
    until = max(until or float(last_seen(data).max()), time.max(initial=0.0))
    found = _entry_findings(data, time[failures > 0], survival[failures > 0])
    return SurvivalCurve(method, start, time, survival, se, at_risk, failures, _since(data), until, tuple(found))


def _turnbull(data: Lifetimes) -> SurvivalCurve:
    best = npmle.solve(data.lower, data.upper, data.counts, data.entry)
    survival, blank = best.survival, np.full(len(best.hazard), np.nan)
    found = _entry_findings(data, best.upper, survival)
    if not best.violation < 100 * npmle.TOLERANCE:
        cause = f"Turnbull's estimate misses its optimality conditions by {best.violation:.1g}."
        remedy = "Treat it as rough."
        found.append(finding("turnbull_not_converged", "warning", cause, remedy, best.violation, 100 * npmle.TOLERANCE))
    span = _since(data), float(last_seen(data).max())
    return SurvivalCurve("Turnbull", best.lower, best.upper, survival, blank, blank, blank, *span, tuple(found))


def _entry_findings(data: Lifetimes, time: Floats, survival: Floats) -> list[Diagnostic]:
    if data.entry is None:
        return []
    found, order = [], np.argsort(data.entry)
    if since := _since(data):
        message = f"No unit was watched before age {since:g}, so survival is conditional on reaching that age."
        found.append(Diagnostic("conditional_survival", "info", message, since))
    entry, reach = data.entry[order], np.maximum.accumulate(last_seen(data)[order])
    remedy = "Fit a family, or start from a later age."
    if len(ended := time[survival == 0]) and ended[0] <= entry[-1]:
        message = f"Every unit at risk had failed by {ended[0]:g}, so the estimate stays at 0 for later entrants."
        found.append(finding("empty_risk_set", "warning", message, remedy, float(ended[0])))
    elif len(gaps := np.flatnonzero(entry[1:] > reach[:-1])):
        message = f"No unit was at risk from {reach[gaps[0]]:g} to {entry[gaps[0] + 1]:g}, and no failure is assumed."
        found.append(finding("empty_risk_set", "warning", message, remedy, float(reach[gaps[0]])))
    return found
