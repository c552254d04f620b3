"""The data, as they are drawn: a nonparametric curve, plotting positions, and bins."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayescensor.data.lifetimes import Lifetimes, running_rows
from bayescensor.data.nonparametric import nonparametric
from bayescensor.diagnostics import serious
from bayescensor.numerics.taylor import Floats
from bayescensor.reports.plots.drawing.style import DATA_COLOUR, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ADJUSTED = "with the unseen units that the fit implies"
_MOST_MARKS = 60


def draw_nonparametric(
    ax: Axes, data: Lifetimes, colour: str = DATA_COLOUR, label: str | None = None, failed: bool = False
) -> Axes:
    """The data's own survival curve, or with `failed` their CDF. The label is by default the estimate's name.

    Ticks mark censored units. Where a fall is known only to an interval, a dotted line crosses the interval.
    """
    curve, logarithmic = nonparametric(data), ax.get_xscale() == "log"

    def shown(survival: Floats) -> Floats:
        return 1 - survival if failed else survival

    kept = thinned(curve.survival, curve.time, np.log(curve.time), cells=500)
    start, time, after = curve.start[kept], curve.time[kept], curve.survival[kept]
    levels = np.append(1.0, after)
    x = np.concatenate([[curve.since], np.column_stack([start, time]).ravel(), [curve.until]])
    x, y = np.maximum(x, ax.get_xlim()[0]) if logarithmic else x, shown(np.repeat(levels, 2))
    vague = np.flatnonzero((start < time) & (after < levels[:-1]))
    solid = (np.insert(values, 2 * vague + 2, np.nan) for values in (x, y))
    ax.plot(*solid, color=colour, lw=1.2, label=estimate_name(data) if label is None else label)
    if len(vague):
        ends, marker = np.union1d(2 * vague + 1, 2 * vague + 2), "o" if len(vague) <= _MOST_MARKS else ""
        ax.plot(x, y, ":", color=colour, lw=1, marker=marker, ms=3, markevery=ends.tolist())
    if len(times := np.unique(data.lower[running_rows(data) & (data.lower > 0)])):
        times = times[thinned(np.log(times) if logarithmic else times, cells=_MOST_MARKS)]
        ax.plot(times, shown(curve.at(times)), "|", color=colour, ms=7, mew=0.9)
    return ax


def estimate_name(data: Lifetimes) -> str:
    """For a legend, with a caution where the estimate would mislead."""
    curve = nonparametric(data)
    if ADJUSTED in data.notes:
        return f"{curve.method}, {ADJUSTED}"
    return curve.method + "".join(f" ({found.code.replace('_', ' ')})" for found in serious(curve.diagnostics))


def positions(data: Lifetimes) -> tuple[Floats, Floats]:
    """Times, and the survival to plot at each: halfway down an exact failure's step, or at an interval's end."""
    curve = nonparametric(data)
    before = np.append(1.0, curve.survival)[:-1]
    survival = np.where(curve.start == curve.time, (before + curve.survival) / 2, curve.survival)
    inside = (survival > 0) & (survival < 1)
    time, survival = curve.time[inside], survival[inside]
    kept = thinned(np.log(time), survival, np.log(-np.log(survival)), np.log(survival), cells=120)
    return time[kept], survival[kept]


def bins(data: Lifetimes, logarithmic: bool) -> tuple[Floats, Floats]:
    """The edges of a histogram, and the data's survival at each. Inspection data keep their own intervals."""
    curve = nonparametric(data)
    count = int(np.clip(np.ceil(np.sqrt(min(data.failures, 4 * len(curve.time)))), 3, 30))
    if not data.failures:
        edges = np.zeros(0)
    elif curve.method == "Life table" and len(curve.time) <= _MOST_MARKS:
        edges = np.union1d(curve.start, curve.time)
    elif logarithmic:
        edges = np.union1d(curve.since, np.geomspace(0.99 * curve.time[0], curve.until, count + 1))
    else:
        quartiles = np.interp([0.25, 0.75], (1 - curve.survival) / (1 - curve.survival[-1]), curve.time)
        if spread := np.ptp(quartiles):  # a long tail must not leave the bulk in one or two bins
            count = int(np.clip((curve.until - curve.start[0]) / spread * count / 4, count, 40))
        margin = (curve.until - curve.start[0]) / count / 2 or curve.until / 10
        first = curve.start[0] - margin
        edges = np.linspace(first if first > curve.since + margin else curve.since, curve.until, count + 1)
    return edges, curve.at(edges)
