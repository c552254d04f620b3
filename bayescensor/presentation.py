"""How results show themselves without importing the code that draws them.

The `reports` package registers an implementation of each function below for each kind of result.
"""

from functools import singledispatch
from pathlib import Path

from bayescensor.output import PathLike, writable, write_text


@singledispatch
def as_text(result: object) -> str:
    """The result for a terminal."""
    return object.__repr__(result)


@singledispatch
def as_html(result: object) -> str | None:
    """The result for a notebook cell."""
    return None


@singledispatch
def as_page(result: object, command: str | None = None) -> str:
    """The result as a self-contained HTML page."""
    raise TypeError(f"There is no report for a {type(result).__name__}.")


class Printable:
    """A result that prints well in a terminal and a notebook."""

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str | None:
        return as_html(self)


class Reportable(Printable):
    """A result that also has a full HTML report."""

    def report(self, path: PathLike, command: str | None = None) -> Path:
        """Write one self-contained HTML file. `command` is shown in it as the way to reproduce it."""
        writable(path)
        return write_text(path, as_page(self, command))
