"""From a pandas, polars or Arrow frame, or SciPy's CensoredData, to a table."""

import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from bayescensor.errors import DataError, InputError
from bayescensor.quoting import printable, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.options import Options
from bayescensor.reader.table import TEXT, Column, Table, as_text, check_size


def is_frame(source: Any) -> bool:
    """Its class is told by name, so as not to import what the caller never did."""
    return hasattr(source, "iloc") or type(source).__module__.partition(".")[0] in ("polars", "pyarrow", "narwhals")


def read_object(source: Any, name: str, options: Options, notes: list[str]) -> Table:
    """The table in a Python object."""
    if "CensoredData" in {base.__name__ for base in type(source).__mro__}:
        return _censored_data(source, options, notes)
    frame = source if hasattr(source, "iloc") else _as_pandas(source)
    if frame.ndim == 1:
        timed = any(vocabulary.kind(as_text(level)) in ("time", "unit", "vague time") for level in frame.index.names)
        frame = frame.to_frame(frame.name or ("number" if timed else "time"))  # by time, it is a tally
    if frame.empty:
        raise DataError(f"{printable(name)}: it is empty. Give one row for each unit, or group of units.")
    check_size(name, *frame.shape)
    named = [(as_text(title), frame.iloc[:, place]) for place, title in enumerate(frame.columns)]
    levels = [
        place for place, title in enumerate(frame.index.names) if title is not None and title not in frame.columns
    ]
    named[:0] = [
        (as_text(frame.index.names[place]), frame.index.get_level_values(place).to_series()) for place in levels
    ]
    columns = [_column(title, series, notes) for title, series in named]
    units = {title: "days" for title, series in named if series.dtype.kind == "m"}
    lines = np.arange(1, len(frame) + 1)
    return Table(name, columns, lines, notes, "", index=frame.index, drop_bad_rows=options.drop_bad_rows, units=units)


def _as_pandas(source: Any) -> Any:
    """Column by column, since polars's own conversion needs PyArrow."""
    import narwhals as nw
    import pandas as pd

    frame: Any = nw.from_native(source, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame | nw.Series):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, an open file, a data frame or SciPy's"
            " CensoredData; for arrays, use a constructor such as Lifetimes.right_censored."
        )

    def converted(series: Any) -> Any:
        if series.dtype in (nw.Categorical, nw.Enum):
            if series.implementation.is_pyarrow():
                return series.to_pandas().array
            order = list(series.dtype.categories) if series.dtype == nw.Enum else None
            return pd.Categorical(series.cast(nw.String).to_list(), order)
        plain = series.dtype.is_numeric() or series.dtype == nw.Duration
        return series.to_numpy() if plain else pd.Series(series.to_list(), dtype=object)

    if isinstance(frame, nw.Series):
        return pd.Series(converted(frame), name=frame.name)
    # Pandas stores an index with no name under such a one.
    return pd.DataFrame(
        {title: converted(frame[title]) for title in frame.columns if not title.startswith("__index_level_")}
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
        levels = tuple(unicodedata.normalize("NFC", as_text(level)) for level in series.cat.categories)
        return Column(name, np.array([*map(as_text, values), ""], dtype=TEXT)[codes], levels=levels, typed=True)
    return replace(Column.of_objects(name, [*values, None]).take(codes), typed=True)


def _censored_data(source: Any, options: Options, notes: list[str]) -> Table:
    # SciPy has no public way to get the values back.
    exact, left, right, interval = source._uncensored, source._left, source._right, source._interval
    lower = np.concatenate([exact, np.zeros(len(left)), right, interval[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
    if not len(lower):
        raise DataError("The CensoredData is empty. Give at least one unit.")
    columns = [Column.of_numbers("lower", lower), Column.of_numbers("upper", upper)]
    return Table("CensoredData", columns, np.arange(1, len(lower) + 1), notes, drop_bad_rows=options.drop_bad_rows)
