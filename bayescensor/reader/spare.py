"""The columns that were given no part. They are kept, so that the verdict can see whether they matter."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.numerics.newton import Indices
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import covariates, dates, numbers
from bayescensor.reader.roles.base import Roles
from bayescensor.reader.roles.units import ids_of
from bayescensor.reader.table import Column

_MOST_CELLS, _FEWEST_COLUMNS = 5_000_000, 5
_LONGEST_LEVEL = 60
_ROW = "the table's row"

Build = Callable[[dict[str, NDArray[Any]]], Lifetimes]
"""Makes the data again, with these further covariates."""


def spare_columns(roles: Roles, data: Lifetimes, build: Build, decimal: str) -> dict[str, NDArray[Any] | None]:
    """Each with an entry for every row of the data. Dates, and text that is different in most rows, are left out."""
    free = [x for x in roles.free if x.name not in data.covariates and len(set(x.sample)) > 1 and not _is_label(x)]
    if not free:
        return {}
    own_rows = np.arange(len(roles.table.lines))
    if "id" in roles:  # a unit's first row stands for it
        unit = ids_of(roles["id"])[1]
        own_rows = np.unique(unit, return_index=True)[1][unit]
    source = _source_rows(data, build, own_rows)
    spare: dict[str, NDArray[Any] | None] = dict.fromkeys(column.name for column in free)
    for column in free[: max(_MOST_CELLS // len(own_rows), _FEWEST_COLUMNS)] if source is not None else ():
        values = _values(column, decimal)
        if ((values == values[own_rows]) | (values != values)).all():
            spare[column.name] = values[source]
    return spare


def _is_label(column: Column) -> bool:
    if covariates.is_numeric(column):
        return False
    return dates.holds_dates(column) or len(column.coded()[0]) > 0.6 * len(column.cells)


def _source_rows(data: Lifetimes, build: Build, own_rows: Indices) -> Indices | None:
    """The table's row for each of the data's. None for a layout that takes no covariate, or that one would change."""
    try:
        marked = build({_ROW: own_rows.astype(float)})
    except InputError:
        return None
    same = np.array_equal(marked.lower, data.lower) and np.array_equal(marked.upper, data.upper)
    return marked.covariates[_ROW].astype(np.intp) if same else None


def _values(column: Column, decimal: str) -> NDArray[Any]:
    if covariates.is_numeric(column):
        return numbers.numbers_or_gaps(column, decimal)
    cells, places = column.coded()
    return np.array(["" if vocabulary.is_missing(x) else x[:_LONGEST_LEVEL] for x in cells])[places]
