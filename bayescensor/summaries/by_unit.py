"""One question about many units at once, each at a condition and an age of its own, under their own index."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor.data import validation
from bayescensor.diagnostics import warn
from bayescensor.errors import DataError, InputError
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.regression.conditions import Conditions, is_frame
from bayescensor.quoting import quoted
from bayescensor.summaries.gaps import Gaps

if TYPE_CHECKING:
    import pandas as pd

Ask = Callable[[Any, Any], Quantity]
"""Makes a quantity from a time or a fraction, and an age."""

_MOST_ROWS = 10**7


def index_of_units(at: Any, age: Any) -> pd.Index | None:
    """None where the question is about one kind of unit."""
    import pandas as pd

    if not is_frame(at) and np.ndim(age) == 0:
        return None
    count = len(at if is_frame(at) else age)
    labelled = [at, age] if is_frame(at) else [age]
    indexes = [x.index for x in labelled if hasattr(x, "iloc") and len(x) == count]
    if len(indexes) > 1 and not indexes[0].equals(indexes[1]):
        raise InputError("The ages and the frame have different indexes. Take both from one frame.")
    return indexes[0] if indexes else pd.RangeIndex(count)


def for_each_unit(ask: Ask, values: Any, age: Any, index: pd.Index) -> tuple[list[Quantity], Gaps]:
    """A quantity for each of the `values`, with an element for each unit. A Series has one value for each unit."""
    own = {"The age": age}
    if hasattr(values, "iloc"):
        if len(values) == len(index) and not values.index.equals(index):
            raise InputError("The times and the units have different indexes. Take both from one frame.")
        own["The time or fraction"] = values
    columns = {name: np.asarray(x) for name, x in own.items() if np.shape(x) == (len(index),)}
    gaps = Gaps.among([Conditions(columns, len(index), index)], len(index))
    if gaps.rows.any():
        own |= {name: column[gaps.sources] for name, column in columns.items()}
    ages = validation.times(own["The age"], "age", len(index)) if np.ndim(age) else age
    asked = [own["The time or fraction"]] if hasattr(values, "iloc") else np.ravel(values).tolist()
    if len(index) * len(asked) > _MOST_ROWS:
        raise InputError(
            f"That is {len(asked):,} answers for each of {len(index):,} units. For one each, give a Series."
        )
    try:
        return [ask(value, ages) for value in asked], gaps
    except DataError as error:
        if error.row is None:
            raise
        raise InputError(f"Row {quoted(index[error.row])}: {error.problem}") from None


def by_unit(table: pd.DataFrame, index: pd.Index, name: str | None, values: Any, gaps: Gaps) -> pd.DataFrame:
    """The table of those quantities, with each unit's rows together."""
    import pandas as pd

    if gaps.rows.any():
        table.iloc[np.tile(gaps.rows, len(table) // len(index))] = np.nan
        table.attrs["diagnostics"] = (*gaps.warnings, *table.attrs["diagnostics"])
        warn(gaps.warnings, 5)
    if len(table) == len(index):
        return table.set_axis(index)
    both = pd.MultiIndex.from_product([index.to_flat_index(), np.ravel(values).tolist()], names=[index.name, name])
    return table.iloc[np.arange(len(table)).reshape(-1, len(index)).T.ravel()].set_axis(both)
