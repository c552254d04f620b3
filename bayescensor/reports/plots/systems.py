"""Repaired systems: the mean cumulative function, and Duane's plot of the cumulative MTBF."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.data.groups import group_labels, members
from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import Lifetimes, entry_ages
from bayescensor.data.mean_cumulative import mean_cumulative as estimated
from bayescensor.estimators.answer import Answer
from bayescensor.model.quantities.base import describe_condition
from bayescensor.model.quantities.systems import ExpectedFailures
from bayescensor.model.regression.binding import varying_within_units
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.taylor import Floats
from bayescensor.reports.plots.curves import draw_band
from bayescensor.reports.plots.drawing import fitted
from bayescensor.reports.plots.drawing.groups import Fits, labelled_answers
from bayescensor.reports.plots.drawing.style import (
    DASHES,
    DATA_COLOUR,
    axes,
    colour,
    colours_used,
    finish,
    fitted_line,
    log_axis,
    plain,
    thinned,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AGES, _SIMULATED_AGES = 80, 16
_MOST_GROUPS = 6


def mean_cumulative(
    fits: Fits | Lifetimes, ax: Axes | None = None, *, at: Condition | None = None, level: float | None = 0.95
) -> Axes:
    """The failures that a system has had by each age: the data's own mean, each fit's, and the first one's band.

    With covariates, up to six groups are drawn apart. Otherwise the fit is at the condition `at`, or a typical one.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> data = bc.Repairs(10, 1000).simulate("weibull", {"shape": 1.5, "scale": 400}, seed=1)
    >>> bc.plots.mean_cumulative(bc.fit(data, "weibull", "mle"), Figure().subplots()).get_ylabel()
    'Failures per system'
    """
    named = [] if isinstance(fits, Lifetimes) else labelled_answers(fits)
    data = fits if isinstance(fits, Lifetimes) else named[0][1].data
    groups = _groups(named[0][1], at) if named else [(data, None)]
    ax, used = axes(ax), 0 if ax is None else colours_used(ax)
    for place, (own, condition) in enumerate(groups):
        several, since = len(groups) > 1, float(entry_ages(own).min())
        label = plain(describe_condition(condition or {})) if several else "data"
        draw_mean_cumulative(ax, own, color=colour(used + place) if several else DATA_COLOUR, lw=1.2, label=label)
        for index, (name, answer) in enumerate(named):
            ages = since + (last_seen(own).max() - since) * np.linspace(0.03, 1, _count(answer)) ** 1.5
            curve = fitted.curve_of(answer, ExpectedFailures(ages, age=since, at=condition), level)
            shade = colour(used + (place if several else index))
            name += f" at {plain(describe_condition(condition))}" if condition and not several else ""
            fitted_line(
                ax, ages, curve.centre, color=shade, ls=DASHES[index % len(DASHES)], label="" if several else name
            )
            if level is not None and not index:
                draw_band(ax, ages, curve, shade, None if several else level)
    since = float(entry_ages(data).min())
    ax.set(xlim=(since, None), ylim=(0, None))
    return finish(
        ax, _age_label(data), "Failures per system" + (f", from age {since:.4g}" if since else ""), "upper left"
    )


def duane(fits: Fits, ax: Axes | None = None, *, at: Condition | None = None, level: float | None = 0.95) -> Axes:
    """The cumulative MTBF, age over failures so far, on log scales. The power law is a line whose slope is the growth.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> data = bc.Repairs(1, 1000).simulate("weibull", {"shape": 0.6, "scale": 4}, seed=1)
    >>> bc.plots.duane(bc.fit(data, "weibull", "mle"), Figure().subplots()).get_ylabel()
    'Cumulative MTBF'
    """
    named = labelled_answers(fits)
    data, regression = named[0][1].data, named[0][1].model.regression
    at = at or (regression.tested.typical() if regression else None)
    table, since = estimated(data), float(entry_ages(data).min())
    seen, failures = table.index.to_numpy(), table["estimate"].to_numpy()
    ax, used = axes(ax), 0 if ax is None else colours_used(ax)
    kept = thinned(np.log(seen), np.log(failures), cells=120)
    ax.plot(seen[kept], ((seen - since) / failures)[kept], "o", color=DATA_COLOUR, ms=3.5, label="data", zorder=3)
    last = last_seen(data).max()
    for index, (name, answer) in enumerate(named):
        ages = np.geomspace(seen.min(initial=last) if len(seen) > 1 else (since + last) / 2, last, _count(answer))
        centre, lower, upper = fitted.curve_of(answer, ExpectedFailures(ages, age=since, at=at), level)
        curve = fitted.Curve(*((ages - since) / x for x in (centre, upper, lower)))
        fitted_line(ax, ages, curve.centre, color=colour(used + index), ls=DASHES[index % len(DASHES)], label=name)
        if level is not None and not index:
            draw_band(ax, ages, curve, colour(used), level)
    log_axis(ax, "x")
    log_axis(ax, "y")
    return finish(ax, _age_label(data), "Cumulative MTBF")


def draw_mean_cumulative(ax: Axes, data: Lifetimes, **style: object) -> None:
    """As steps; or, where failures were only counted, as a line through the inspections."""
    table = estimated(data)
    ages, failures = table.index.to_numpy(), table["estimate"].to_numpy()
    kept = thinned(ages, failures, cells=500)
    x: Floats = np.r_[entry_ages(data).min(), ages[kept], last_seen(data).max()]
    y: Floats = np.r_[0.0, failures[kept], failures.max(initial=0)]
    ax.plot(x, y, drawstyle="default" if tally_rows(data).any() else "steps-post", **style)  # type: ignore[arg-type]


def _groups(answer: Answer, at: Condition | None) -> list[tuple[Lifetimes, Condition | None]]:
    data, regression = answer.data, answer.model.regression
    if at or regression is None or not regression.designs:
        return [(data, at)]
    values = regression.tested.of_rows
    rows = members(group_labels(replace(data, covariates=values), by_entry=False))
    if len(rows) > _MOST_GROUPS or varying_within_units(data) & values.keys():
        return [(data, regression.tested.typical())]
    return [(data.subset(own), {name: column[own[0]].item() for name, column in values.items()}) for own in rows]


def _count(answer: Answer) -> int:
    return _SIMULATED_AGES if answer.model.repair and answer.model.repair.resets else _AGES


def _age_label(data: Lifetimes) -> str:
    return f"Age ({plain(data.time_unit)})" if data.time_unit else "Age"
