"""How a result prints and reports itself.

Results are defined in layers below the code that shows them, so they cannot import it. `reports/views.py` has one table
that gives each kind of result its functions: look there for what `print(fit)` or `fit.report(...)` runs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayescensor.machine.output import PathLike, json_text, writable, write_text
from bayescensor.machine.progress import progress_bar


@dataclass(frozen=True)
class View:
    """The functions that show one kind of result."""

    text: Callable[[Any], str]
    """For a terminal."""
    html: Callable[[Any], str]
    """For a notebook cell."""
    page: Callable[[Any, str | None], str] | None = None
    """A self-contained HTML page, given the command that reproduces the result."""
    files: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    """The text of other files, by the ending of their names."""
    document: Callable[[Any], Mapping[str, Any]] | None = None
    """For JSON."""
    save: Callable[[Any, PathLike], None] | None = None
    """Writes the file that `bayescensor.load` reads."""


_VIEWS: dict[type, View] = {}


def use_views(views: Mapping[type, View]) -> None:
    """The package calls this once, as it is imported, with the table in `reports/views.py`."""
    _VIEWS.update(views)


def view_of(result: object) -> View:
    return next(_VIEWS[kind] for kind in type(result).__mro__ if kind in _VIEWS)


class Printable:
    """A result that prints well in a terminal and a notebook."""

    def __repr__(self) -> str:
        return view_of(self).text(self)

    def _repr_html_(self) -> str:
        return view_of(self).html(self)


class Serialisable(Printable):
    """A result that also has a JSON form."""

    def to_json(self) -> str:
        """Strict JSON, in which a number that is not finite is null. Later releases only add keys."""
        document = view_of(self).document
        assert document is not None
        return json_text(document(self))


class Reportable(Printable):
    """A result that also has a full HTML report."""

    def report(self, path: PathLike, command: str | None = None) -> Path:
        """Write one self-contained HTML file. `command` is shown in it as the way to reproduce it."""
        writable(path)
        page = view_of(self).page  # see the table in reports/views.py
        assert page is not None
        with progress_bar("Writing the report"):
            return write_text(path, page(self, command))
