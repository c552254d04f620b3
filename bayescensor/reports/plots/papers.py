"""Plots on which a good fit is a straight line: probability paper, Q-Q and P-P."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayescensor.data.nonparametric import nonparametric
from bayescensor.errors import InputError, unknown
from bayescensor.model.quantities.life import Quantile
from bayescensor.model.regression.conditions import Condition, is_frame
from bayescensor.numerics.scales import FAILED_BY, PLAIN
from bayescensor.numerics.taylor import Floats
from bayescensor.reports.plots.curves import draw_band
from bayescensor.reports.plots.drawing import fitted
from bayescensor.reports.plots.drawing.empirical import estimate_name, positions
from bayescensor.reports.plots.drawing.groups import Fits, Group, Line, groups_of, labelled, time_label
from bayescensor.reports.plots.drawing.style import DATA_COLOUR, axes, colours_used, finish, fitted_line, log_axis
from bayescensor.summaries.headline import HeadlineRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FARTHEST_MARK = 30.0  # times the data's range: any farther, and the data would shrink to a corner
_MARKERS = "os^Dv<>P"
_PERCENTS = (50, 10, 90, 1, 99, 0.1, 99.9, *(10.0**-k for k in range(2, 15)), 99.99, 99.999, 30, 70, 3, 20, 5, 2)
"""Ticks, in the order in which they get a place."""


def _inside(p: Floats) -> Floats:
    return np.clip(p, 1e-300, 1 - 1e-16)


def _weibull_height(p: Floats) -> Floats:
    return np.log(-np.log1p(-_inside(p)))


def _weibull_fraction(height: Floats) -> Floats:
    return FAILED_BY.natural(np.minimum(height, 10.0))


def _normal_height(p: Floats) -> Floats:
    return special.ndtri(_inside(p))


_PAPERS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "weibull": (_weibull_height, _weibull_fraction),
    "lognormal": (_normal_height, special.ndtr),
}


def probability_paper(
    fits: Fits,
    ax: Axes | None = None,
    paper: str = "weibull",
    *,
    at: Condition | None = None,
    level: float | None = 0.95,
) -> Axes:
    """The fraction failed against time, on scales that make a "weibull" or a "lognormal" law a straight line.

    The axes take times and fractions as they are. The other arguments are those of `survival`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid"), "lognormal", "mle")
    >>> bc.plots.probability_paper(fit, Figure().subplots(), paper="lognormal").get_ylabel()
    'Percent failed (lognormal scale)'
    """
    return draw_paper(fits, ax, paper, at, level)


def draw_paper(
    fits: Fits, ax: Axes | None, paper: str, at: Condition | None, level: float | None, life: HeadlineRow | None = None
) -> Axes:
    """`probability_paper`, which can also mark a `life` with its interval, and extend the lines to reach it."""
    if paper not in _PAPERS:
        raise unknown("paper", paper, _PAPERS)
    if is_frame(at) or isinstance(at, list | tuple):
        raise InputError("On probability paper the data are adjusted to one condition. For several, use plots.cdf.")
    found = groups_of(fits, at, by_group=True, first_colour=0 if ax is None else colours_used(ax))
    ax, points = axes(ax), [_points(group, group.lines[0]) for group in found]
    earlier = (ax.get_xlim(), ax.get_ylim()) if ax.has_data() and ax.get_yscale() == "function" else ((), ())
    spanned = np.concatenate([*(time for time, _ in points), [nonparametric(group.data).until for group in found]])
    first, last = spanned[spanned > 0].min(), spanned.max()
    marked = np.array([life.estimate, life.lower, life.upper] if life else [])
    reached = np.clip(marked[np.isfinite(marked) & (marked > 0)], first / _FARTHEST_MARK, last * _FARTHEST_MARK)
    first, last = reached.min(initial=first), reached.max(initial=last)
    margin = (last / first) ** 0.08 if last > first else 5.0
    ends = [first / margin, last * margin, *earlier[0]]
    times = np.geomspace(min(ends), max(ends), 120)
    fractions = [1 - survival for _, survival in points]
    for group, (time, survival) in zip(found, points, strict=True):
        label = estimate_name(group.data) if group.label is None else group.label
        ax.plot(time, 1 - survival, "o", color=group.colour, ms=3.5, label=label, zorder=3)
        for line in group.lines:
            own = level if line is group.lines[0] else None
            curve = fitted.curve(
                line.answer, line.at, lambda law: law.log_cumulative_hazard(np.log(times)), FAILED_BY, own
            )
            fitted_line(ax, times, curve.centre, **line.style)
            if own is not None:
                draw_band(ax, times, curve, line.style["color"], own if group.label is None else None)
            if len(found) == 1 and own == level:
                fractions.append(curve.centre[[0, -1] if len(time) < 3 else []])
    if life is not None and isinstance(life.quantity, Quantile) and np.isfinite(life.lower):
        height = life.quantity.p
        ax.plot(np.clip(marked[1:], times[0] / 2, times[-1] * 2), [height] * 2, "|-", color=DATA_COLOUR, lw=1.5, ms=8)
        ax.plot(
            marked[0],
            height,
            "D",
            color=DATA_COLOUR,
            mfc="white",
            ms=6,
            label=f"{life.quantity.label}, "
            + ("with its interval" if np.isfinite(life.estimate) else "which is never reached"),
        )
        fractions.append(np.array([height]))
    log_axis(ax, "x")
    ax.set_xlim(times[0], times[-1])
    _rule(ax, paper, np.concatenate(fractions), earlier[1])
    name = "Weibull" if paper == "weibull" else paper
    return finish(ax, time_label(found, ax), f"Percent failed ({name} scale)")


def _rule(ax: Axes, paper: str, fractions: Floats, earlier: tuple[float, ...]) -> None:
    """Set the vertical scale, its range and its ticks."""
    height, fraction = _PAPERS[paper]
    fractions = fractions[(fractions > 1e-16) & (fractions < 1 - 1e-9)]
    heights = height(fractions if len(fractions) else np.array([0.01, 0.9]))
    margin = 0.3 + 0.06 * np.ptp(heights)
    ends = [heights.min() - margin, min(heights.max() + margin, height(1 - 1e-10)), *height(np.array(earlier))]
    low = min(ends)
    high = max(ends)
    ticks: list[float] = []
    for percent in (*_PERCENTS, *(step * 10.0**-k for step in (3, 5, 2) for k in range(1, 15))):
        place = height(percent / 100)
        if low <= place <= high and all(abs(place - height(tick)) > (high - low) / 14 for tick in ticks):
            ticks.append(percent / 100)
    ax.set_ylim(fraction(low), fraction(high))
    ax.set_yscale("function", functions=(height, fraction))
    ax.set_yticks(sorted(ticks), [f"{100 * tick:g}" for tick in sorted(ticks)])
    ax.grid(color="0.9", lw=0.6)
    ax.set_axisbelow(True)


def _points(group: Group, line: Line) -> tuple[Floats, Floats]:
    """Plotting positions. With late entry, the fit supplies the survival to the first entry, which no unit shows."""
    time, survival = positions(group.data)
    return time, survival * (fitted.survival_at(line.answer, line.at, np.array([group.since])) if group.since else 1)


def qq(fits: Fits, ax: Axes | None = None, *, at: Condition | None = None) -> Axes:
    """Each failure's time against the fitted quantile at its plotting position. See `survival` for the arguments.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> bc.plots.qq(bc.fit(bc.datasets.load("myeloma"), "weibull", "mle"), Figure().subplots()).get_xlabel()
    'Fitted quantile'
    """

    def pairs(line: Line, time: Floats, survival: Floats) -> tuple[Floats, Floats]:
        # The inverse of the curve that the other plots draw, which for a posterior is not any one law's.
        levels = np.log(-np.log(survival))
        guess = fitted.curve(line.answer, line.at, lambda law: law.log_time(levels), PLAIN).centre
        if line.answer.priors and len(known := guess[np.isfinite(guess)]):  # some draws may never reach a level
            guess = np.where(np.isfinite(guess), guess, known[-1] + 2)
            grid = np.union1d(guess, np.linspace(guess[0] - np.ptp(guess) - 1, guess[-1] + np.ptp(guess) + 1, 100))
            reached = _weibull_height(1 - fitted.survival_at(line.answer, line.at, np.exp(grid)))
            guess = np.interp(levels, reached, grid)
        return np.exp(guess), time

    ax, found, values = _against_diagonal(fits, ax, at, pairs)
    if len(values) and values.max() > 25 * np.median(values):
        log_axis(ax, "x")
        log_axis(ax, "y")
    return finish(ax, "Fitted quantile", time_label(found, ax).replace("Time", "Observed time"), "upper left")


def pp(fits: Fits, ax: Axes | None = None) -> Axes:
    """Each failure's plotting position against its fitted probability. See `survival` for the arguments.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> bc.plots.pp(bc.fit(bc.datasets.load("myeloma"), "weibull", "mle"), Figure().subplots()).get_xlabel()
    'Fitted fraction failed'
    """

    def pairs(line: Line, time: Floats, survival: Floats) -> tuple[Floats, Floats]:
        return 1 - fitted.survival_at(line.answer, line.at, time), 1 - survival

    ax = _against_diagonal(fits, ax, None, pairs)[0]
    return finish(ax, "Fitted fraction failed", "Observed fraction failed", "upper left")


def _against_diagonal(
    fits: Fits, ax: Axes | None, at: Condition | None, pairs: Callable[[Line, Floats, Floats], tuple[Floats, Floats]]
) -> tuple[Axes, list[Group], Floats]:
    """Each fit has a group of its own, because with covariates it has residuals of its own."""
    used, named = 0 if ax is None else colours_used(ax), labelled(fits)
    found = [groups_of(fit, at, False, used + index)[0] for index, (_, fit) in enumerate(named)]
    ax, drawn = axes(ax), [np.zeros(0)]
    for index, (group, (label, _)) in enumerate(zip(found, named, strict=True)):
        line, marker = group.lines[0], _MARKERS[(used + index) % len(_MARKERS)]
        time, survival = _points(group, line)
        if len(time):
            x, y = pairs(line, time, survival)
            fitted_line(ax, x, y, ls="", marker=marker, ms=4, mfc="none", color=line.style["color"], label=label)
            drawn += [x, y]
    values = np.concatenate(drawn)
    if len(values := values[np.isfinite(values)]):
        ax.plot(*2 * [[values.min(), values.max()]], color="0.5", lw=1, zorder=1)
    else:
        ax.text(0.5, 0.5, "No failure has a plotting position", ha="center", transform=ax.transAxes)
    return ax, found, values
