"""Figures as data URIs, for pages and notebooks."""

from __future__ import annotations

import base64
import io
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayescensor.errors import InputError, NoEstimateError
from bayescensor.machine.quiet import quiet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


PAGE_WIDTH = 9.0
"""In inches, for figures."""


_STYLE: Any = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "legend.frameon": False,
    "text.parse_math": True,
    "svg.hashsalt": "bayescensor",  # so that the same seed gives the same file
}


@contextmanager
def page_style() -> Iterator[None]:
    """Draw a page's figures inside this, so that they look the same whatever the user's Matplotlib settings."""
    with quiet():
        from matplotlib import style

        with style.context(["default", _STYLE]):
            yield


def panels(count: int, columns: int = 2, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    """A figure of the page's width, which pyplot does not hold."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(PAGE_WIDTH, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def embedded(figure: Figure, dense: bool = False) -> str:
    """The figure as a data URI for an <img>: SVG, or PNG if it is `dense` with points."""
    buffer = io.BytesIO()
    if dense:
        figure.savefig(buffer, format="png", dpi=130)
    else:
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/{'png' if dense else 'svg+xml'};base64,{base64.b64encode(buffer.getvalue()).decode()}"


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str


def picture(caption: str, drawings: Sequence[Callable[..., Any]], height: float = 3.2, dense: bool = False) -> Picture:
    """A panel for each drawing. One that these data rule out says why in its place."""
    figure, axes = panels(len(drawings), height=height)
    for draw, ax in zip(drawings, axes, strict=True):
        try:
            draw(ax=ax)
        except (InputError, NoEstimateError) as refusal:
            ax.clear()
            ax.set_axis_off()
            ax.text(0.5, 0.5, textwrap.fill(str(refusal), 50), ha="center", va="center", parse_math=False)
    return Picture(embedded(figure, dense), caption)
