"""Self-contained HTML pages, from their templates."""

from __future__ import annotations

import platform
from importlib import metadata
from typing import Any

from bayescensor.quoting import number
from bayescensor.version import __version__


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
