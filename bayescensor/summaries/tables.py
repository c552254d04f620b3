"""Estimates and intervals as a DataFrame."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.model.quantities.base import Quantity

if TYPE_CHECKING:
    import pandas as pd

_MOST_WARNINGS = 10


def estimates_table(
    quantities: Sequence[Quantity],
    values: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    kind: str,
    found: Iterable[Diagnostic],
) -> pd.DataFrame:
    """`kind` says what the estimates are. Medians are named in the table's corner, since means are the usual ones."""
    import pandas as pd

    rows = [(value, *pair) for value, pair in zip(values, bounds, strict=True)]
    names = pd.Index(["estimate", "lower", "upper"], name="posterior median" if kind == "median" else None)
    table = pd.DataFrame(rows, pd.Index(map(str, quantities), name="quantity"), names)
    table.attrs |= {"estimate": kind, "diagnostics": tuple(dict.fromkeys(found))}
    warn(table.attrs["diagnostics"][:_MOST_WARNINGS], 4)
    return table


def flat(values: ArrayLike) -> list[Any]:
    return list(np.ravel(values).tolist())


def indexed(table: pd.DataFrame, name: str, index: ArrayLike) -> pd.DataFrame:
    """The table, with the times or fractions that were asked about as its index."""
    return table.set_axis(flat(index)).rename_axis(name)
