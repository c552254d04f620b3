"""Which kind of row each one is. This is decided here and nowhere else.

A row's units failed in (lower, upper]. The functions take one data set, or a batch of simulated ones.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from bayescensor.numerics.taylor import Floats

Mask = NDArray[np.bool_]

FAILED = ("exact", "left", "interval", "tally")
"""The kinds that hold failures. A tally counts those of a repaired system between two inspections."""
INEXACT = ("left", "interval")
"""The failures whose times are known only to an interval."""
CENSORED = ("right", "left", "interval")
"""The kinds whose lifetimes were not seen."""
CONDITIONS = ("entry", "truncation", "window")
"""Further kinds of term in a likelihood: a unit was seen only if it failed after a time, before one, or between two."""


class Bounded(Protocol):
    """Anything that has rows."""

    @property
    def lower(self) -> Floats: ...

    @property
    def upper(self) -> Floats: ...


def exact_rows(rows: Bounded) -> Mask:
    """The failures whose times are known."""
    return rows.lower == rows.upper


def failed_rows(rows: Bounded) -> Mask:
    """The failures, whether or not their times are known."""
    return np.isfinite(rows.upper)


def surviving_rows(rows: Bounded) -> Mask:
    """The units that were still working when last seen."""
    return np.isinf(rows.upper)


def row_kinds(rows: Bounded) -> dict[str, Mask]:
    """Which rows are "exact", "right", "left" and "interval". Each row is of just one kind."""
    exact, right = exact_rows(rows), surviving_rows(rows)
    left = (rows.lower == 0) & ~(exact | right)
    return {"exact": exact, "right": right, "left": left, "interval": ~(exact | right | left)}


def all_failures_exact(rows: Bounded) -> bool:
    return bool((exact_rows(rows) | surviving_rows(rows)).all())


def last_seen(rows: Bounded) -> Floats:
    """When each row was found to have failed, or was last known to work."""
    return np.where(surviving_rows(rows), rows.lower, rows.upper)
