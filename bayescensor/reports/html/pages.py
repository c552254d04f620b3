"""Self-contained HTML pages: the templates, and figures embedded in them."""

from __future__ import annotations

import base64
import io
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import TYPE_CHECKING, Any

from bayescensor.model.pymc.compat import quiet
from bayescensor.reports.text.tables import number
from bayescensor.version import __version__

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


def render(template: str, **values: Any) -> str:
    """Fill a template. Everything is escaped, except objects with an `__html__` method, such as tables."""
    import jinja2

    loader = jinja2.PackageLoader("bayescensor.reports.html")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = number
    return environment.get_template(template).render(versions=versions(), **values)


def versions() -> str:
    libraries = (
        f"{name} {metadata.version(name)}" for name in ("pymc", "pytensor", "arviz", "nutpie", "numpy", "scipy")
    )
    return ", ".join([f"bayescensor {__version__}", f"Python {platform.python_version()}", *libraries])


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
