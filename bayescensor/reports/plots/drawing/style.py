"""What every plot shares: colours, axes, safe text, and thinning."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B52AB", "#8C6D31")
"""Okabe and Ito's, which colour-blind readers can tell apart, and two more."""
DATA_COLOUR = "#333333"
DASHES = ("-", "--", "-.", ":")
FITTED = "fitted"
"""Opens the id of a fit's line, by which a later plot on the same axes knows to take the next colour."""


def plain(text: object) -> str:
    """A user's text, fit for a label: Matplotlib would read $...$ as mathematics and hide a leading underscore."""
    short = textwrap.shorten(printable(str(text)), 200)
    short = short if len(short) <= 70 else short[:69] + "…"
    return " " * short.startswith("_") + short.replace("$", r"\$")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def colours_used(ax: Axes) -> int:
    return len({str(line.get_color()) for line in ax.lines if str(line.get_gid()).startswith(FITTED)})


def fitted_line(ax: Axes, x: Any, y: Any, **style: Any) -> None:
    ax.plot(x, y, gid=f"{FITTED}-{len(ax.lines)}", **style)


def finish(ax: Axes, x: str, y: str, where: Any = "best") -> Axes:
    """Label the axes, and list each entry of the legend once."""
    ax.set_xlabel(x)
    ax.set_ylabel(textwrap.fill(y, 42))
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        ax.legend(
            entries.values(),
            entries.keys(),
            loc=where,
            frameon=True,
            framealpha=0.6,
            edgecolor="none",
            fontsize="small",
        )
    return ax


def log_axis(ax: Axes, which: str) -> None:
    """A log scale with plain numbers, which stay apart however few or many decades it spans."""
    from matplotlib import ticker

    class Locator(ticker.LogLocator):
        def tick_values(self, vmin: float, vmax: float) -> Any:
            decades = abs(np.log10(vmax / vmin)) if min(vmin, vmax) > 0 else np.inf
            if decades < 0.9:
                return ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
            return ticker.LogLocator(
                subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=8 if decades < 8 else 5
            ).tick_values(vmin, vmax)

    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(Locator())
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def thinned(*coordinates: Floats, cells: int = 300) -> NDArray[np.intp]:
    """Which of many points along a curve to draw: one wherever a coordinate has moved by 1/`cells` of its range."""
    keep = np.full(len(coordinates[0]), len(coordinates[0]) <= cells)
    for values in coordinates:
        if len(finite := values[np.isfinite(values)]) > 1 and np.ptp(finite):
            cell = np.floor((np.clip(values, finite.min(), finite.max()) - finite.min()) / np.ptp(finite) * cells)
            keep[1:] |= cell[1:] != cell[:-1]
    keep[:1] = keep[-1:] = True
    return np.flatnonzero(keep)
