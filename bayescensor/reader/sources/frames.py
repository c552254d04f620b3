"""From a DataFrame, or SciPy's CensoredData, to a table."""

from typing import Any

import numpy as np

from bayescensor.errors import DataError, InputError
from bayescensor.quoting import quoted
from bayescensor.reader.options import Options
from bayescensor.reader.table import TEXT, Column, Table, as_text, check_size


def read_object(source: Any, options: Options, notes: list[str]) -> Table:
    """The table in a Python object. Its class is told by name, so as not to import what the caller never did."""
    classes = {base.__name__ for base in type(source).__mro__}
    if "CensoredData" in classes:
        return _censored_data(source, options, notes)
    if not classes & {"DataFrame", "Series"} or not hasattr(source, "iloc"):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, an open file, a pandas DataFrame or SciPy's"
            " CensoredData; for arrays, use a constructor such as Lifetimes.right_censored."
        )
    frame = source.to_frame(source.name or "time") if "Series" in classes else source
    if frame.empty:
        raise DataError("The DataFrame is empty. Give one row for each unit, or group of units.")
    check_size("The DataFrame", *frame.shape)
    columns = [_column(as_text(name), frame.iloc[:, place], notes) for place, name in enumerate(frame.columns)]
    lines = np.arange(1, len(frame) + 1)
    units = {as_text(name): "days" for name, dtype in frame.dtypes.items() if dtype.kind == "m"}
    return Table(
        "DataFrame", columns, lines, notes, "", index=frame.index, drop_bad_rows=options.drop_bad_rows, units=units
    )


def _column(name: str, series: Any, notes: list[str]) -> Column:
    if series.dtype.kind in "biuf":
        return Column.of_numbers(name, series.to_numpy(dtype=float, na_value=np.nan))
    if series.dtype.kind == "m":
        notes.append(f"The time spans in {quoted(name)} are in days.")
        return Column.of_numbers(name, (series / np.timedelta64(1, "D")).to_numpy(dtype=float, na_value=np.nan))
    try:
        codes, values = series.factorize()
    except (TypeError, UnicodeError):  # lists or the like in the cells
        codes, values = np.where(series.isna(), -1, np.arange(len(series))), series
    if series.dtype.name == "category":
        return Column(name, np.array([*map(as_text, values), ""], dtype=TEXT)[codes], categorical=True)
    return Column.of_objects(name, [*values, None]).take(codes)


def _censored_data(source: Any, options: Options, notes: list[str]) -> Table:
    # SciPy has no public way to get the values back.
    exact, left, right, interval = source._uncensored, source._left, source._right, source._interval
    lower = np.concatenate([exact, np.zeros(len(left)), right, interval[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
    if not len(lower):
        raise DataError("The CensoredData is empty. Give at least one unit.")
    columns = [Column.of_numbers("lower", lower), Column.of_numbers("upper", upper)]
    return Table("CensoredData", columns, np.arange(1, len(lower) + 1), notes, drop_bad_rows=options.drop_bad_rows)
