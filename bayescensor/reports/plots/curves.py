"""Fitted curves over the data: survival, CDF, density and hazard."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from bayescensor.data.nonparametric import nonparametric
from bayescensor.families.law import Law
from bayescensor.model.quantities.life import Survival
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.scales import FAILED_BY, LOG, LOG_LOG, Scale
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.reports.plots.drawing import fitted
from bayescensor.reports.plots.drawing.empirical import bins, draw_nonparametric
from bayescensor.reports.plots.drawing.groups import Fits, Group, groups_of, time_label
from bayescensor.reports.plots.drawing.style import axes, colours_used, finish, fitted_line, log_axis

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    At: TypeAlias = Condition | Sequence[Condition] | pd.DataFrame | None
    Over: TypeAlias = str | pd.DataFrame | None

_WIDE = 25  # the ratio of the last time to the median failure, past which a linear axis hides most of the data


def survival(
    fits: Fits, ax: Axes | None = None, *, at: At = None, over: Over = None, level: float | None = 0.95
) -> Axes:
    """The Kaplan-Meier, life-table or Turnbull estimate, with each fitted curve and the first one's pointwise band.

    Parameters
    ----------
    fits
        A fit, a comparison or an average; a list of them; or a mapping from labels to them.
    ax
        By default, a new figure's. Time is on a log scale if the axes already have one, or the data need it.
    at
        With covariates, the condition to which all lifetimes are adjusted. Without it, up to eight groups are drawn
        apart, and more are adjusted to a typical condition. A list of conditions, or a frame, gives a curve for each,
        and no data.
    over
        "data" or a frame, for the curve of that whole population: what `at` does not name is averaged out.
    level
        Of the band, or None for no band.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", "mle")
    >>> bc.plots.survival(fit, Figure().subplots()).get_legend_handles_labels()[1]
    ['Kaplan-Meier', 'Weibull, MLE', '95% band']
    """
    return _probabilities(fits, ax, at, over, level, failed=False)


def cdf(fits: Fits, ax: Axes | None = None, *, at: At = None, over: Over = None, level: float | None = None) -> Axes:
    """The fraction failed: the nonparametric estimate and each fitted curve. The arguments are those of `survival`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> bc.plots.cdf(bc.fit(bc.datasets.load("myeloma"), "weibull", "mle"), Figure().subplots()).get_ylabel()
    'Fraction failed'
    """
    return _probabilities(fits, ax, at, over, level, failed=True)


def density(
    fits: Fits, ax: Axes | None = None, *, at: At = None, over: Over = None, level: float | None = None
) -> Axes:
    """Each fitted density, over a histogram of the nonparametric estimate, which allows for censoring.

    On a log axis it is the density of log time. The arguments are those of `survival`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> bc.plots.density(bc.fit(bc.datasets.load("myeloma"), "weibull", "mle"), Figure().subplots()).get_ylabel()
    'Density'
    """
    ax, found, times = _prepare(fits, ax, at, over, by_group=False)
    logarithmic, tops = ax.get_xscale() == "log", []
    for group in found:
        edges, left = bins(group.data, logarithmic)
        with np.errstate(divide="ignore"):
            heights = -np.diff(left) / np.diff(np.log(edges) if logarithmic else edges)
        _bars(ax, group, edges, heights)

        def log_density(law: Law, t: Floats, age: float) -> Number:
            return law.log_density(np.log(t)) + logarithmic * np.log(t) - (age and law.log_survival(np.log([age])))

        tops += [
            heights if group.is_observed else heights[:0],
            *_draw(ax, group, times, group.since, log_density, LOG, level),
        ]
    _from_zero(ax, tops)
    return finish(ax, time_label(found, ax), ("Density of log time" if logarithmic else "Density") + _given(found))


def hazard(fits: Fits, ax: Axes | None = None, *, at: At = None, over: Over = None, level: float | None = 0.95) -> Axes:
    """Each fitted hazard rate, over the data's mean rate in bins. The arguments are those of `survival`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> bc.plots.hazard(bc.fit(bc.datasets.load("myeloma"), "weibull", "mle"), Figure().subplots()).get_ylabel()
    'Hazard rate'
    """
    ax, found, times = _prepare(fits, ax, at, over, by_group=False)
    logarithmic, tops = ax.get_xscale() == "log", []
    for group in found:
        edges, left = bins(group.data, logarithmic)
        with np.errstate(all="ignore"):
            heights = -np.diff(np.log(left)) / np.diff(edges)
        _bars(ax, group, edges, heights)
        tops += [
            heights if group.is_observed else heights[:0],
            *_draw(ax, group, times, 0.0, lambda law, t, _: law.log_hazard(np.log(t)), LOG, level),
        ]
    values = np.concatenate(tops)
    if logarithmic and len(values := values[np.isfinite(values) & (values > 0)]):
        log_axis(ax, "y")
        ax.set_ylim(max(values.min(), 1e-6 * np.median(values)) / 3, values.max() * 3)
    else:
        _from_zero(ax, tops)
    return finish(ax, time_label(found, ax), "Hazard rate")


def _probabilities(fits: Fits, ax: Axes | None, at: At, over: Over, level: float | None, failed: bool) -> Axes:
    ax, found, times = _prepare(fits, ax, at, over, by_group=True)
    scale = FAILED_BY if failed else LOG_LOG
    for group in found:
        if group.is_observed:
            draw_nonparametric(ax, group.data, group.colour, group.label, failed)
        _draw(ax, group, times, group.since, lambda law, t, age: Survival(t, age).of_law(law), scale, level)
    # Where few units fail, the whole range would flatten the curves against one edge.
    drawn = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    reach = min(1.0, 1.6 * np.nanmax(drawn if failed else 1 - drawn, initial=0.0)) or 1.0
    ax.set_ylim((-0.02 * reach, 1.02 * reach) if failed else (1 - 1.02 * reach, 1 + 0.02 * reach))
    return finish(ax, time_label(found, ax), ("Fraction failed" if failed else "Survival") + _given(found))


def _prepare(fits: Fits, ax: Axes | None, at: At, over: Over, by_group: bool) -> tuple[Axes, list[Group], Floats]:
    """The axes, with their time range set; the groups; and the times at which to draw curves."""
    found = groups_of(fits, at, by_group, 0 if ax is None else colours_used(ax), over)
    ax, curves = axes(ax), [nonparametric(group.data) for group in found]
    last = max(curve.until for curve in curves)
    first = min(curve.time.min(initial=curve.until or last) for curve in curves)
    middles = [c.time[np.argmax(c.survival <= (1 + c.survival[-1]) / 2)] for c in curves if len(c.time)]
    if not ax.has_data() and last > _WIDE * min(middles, default=last):
        log_axis(ax, "x")
    logarithmic = ax.get_xscale() == "log"
    if logarithmic:
        low, high = first / 2, 1.3 * last
    else:
        margin = (last - first) or last
        low, high = (first - margin / 4 if first > 2 * margin else 0.0), last + 0.05 * margin
    if ax.has_data():
        low, high = min(low, ax.get_xlim()[0]), max(high, ax.get_xlim()[1])
    ax.set_xlim(low, high)
    if logarithmic:
        return ax, found, np.geomspace(low, high, 200)
    return ax, found, low + (high - low) * np.append(1e-4, np.linspace(0, 1, 200)[1:])


def _draw(
    ax: Axes,
    group: Group,
    times: Floats,
    age: float,
    linked: Callable[[Law, Floats, float], Number],
    scale: Scale,
    level: float | None,
) -> list[Floats]:
    """Draw a group's fitted curves, and give their values away from time 0, where a rate may have a pole."""
    times = np.append(age, times[times > age]) if age else times
    values = []
    for line in group.lines:
        own = level if line is group.lines[0] and line.has_band else None
        curve = fitted.curve(line.answer, line.at, lambda law: linked(law, times, age), scale, own, line.over)
        fitted_line(ax, times, curve.centre, **line.style)
        if own is not None:
            draw_band(ax, times, curve, line.style["color"], own if group.label is None else None)
        values.append(curve.centre[4:])
    return values


def draw_band(ax: Axes, x: Floats, curve: fitted.Curve, colour: str, level: float | None) -> None:
    """Shade a band, and name it in the legend if its level is given."""
    label = "" if level is None else f"{100 * level:g}% band"
    ax.fill_between(x, curve.lower, curve.upper, color=colour, alpha=0.15, lw=0, label=label)


def _bars(ax: Axes, group: Group, edges: Floats, heights: Floats) -> None:
    if len(heights) and group.is_observed:
        edges = np.maximum(edges, ax.get_xlim()[0])
        known, label = np.where(np.isfinite(heights), heights, 0.0), "data" if group.label is None else ""
        ax.bar(edges[:-1], known, np.diff(edges), align="edge", color=group.colour, alpha=0.2, ec="white", label=label)


def _from_zero(ax: Axes, drawn: list[Floats]) -> None:
    values = np.concatenate(drawn)
    earlier = 0.0 if ax.get_autoscaley_on() else ax.get_ylim()[1]
    ax.set_ylim(0, max(1.25 * values[np.isfinite(values)].max(initial=0.0), earlier) or 1.0)


def _given(found: list[Group]) -> str:
    ages = {group.since for group in found}
    if len(ages) > 1:
        return ", from the first entry"
    return f", from age {found[0].since:.4g}" if found[0].since else ""
