"""Named columns of cells, with the place that each row had in its source."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor import limits
from bayescensor.data.kinds import Mask
from bayescensor.errors import DataError
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import printable, quoted
from bayescensor.reader.options import Choice, Question, option

TEXT = np.dtypes.StringDType()
BLOCK = 1 << 15
"""Rows handled at a time, which bounds the number of Python objects alive."""
CELLS = limits.FILE_BYTES // 4
Text = np.ndarray[Any, Any]


@dataclass(frozen=True, eq=False)
class Column:
    """Trimmed text cells. Where a workbook or a DataFrame stores a number, it is in `stored` and the text is empty."""

    name: str
    cells: Text
    stored: Floats | None = None
    levels: tuple[str, ...] | None = None
    """For a categorical column of a frame, its categories in their order."""
    typed: bool = False
    """Whether the source has a mark of its own for a missing value, so that the text "NA" is not one."""

    @classmethod
    def of_numbers(cls, name: str, values: Floats) -> "Column":
        return cls(name, np.broadcast_to(np.array("", dtype=TEXT), values.shape), values)

    @classmethod
    def of_objects(cls, name: str, values: Sequence[object]) -> "Column":
        stored = np.array([_stored(value) for value in values], dtype=float)
        cells = [as_text(value) if empty else "" for value, empty in zip(values, np.isnan(stored), strict=True)]
        return cls(name, np.array(cells, dtype=TEXT), stored)

    @property
    def has_text(self) -> bool:
        """False for a column that `of_numbers` made, whose cells are all one empty string."""
        return self.cells.strides != (0,) or bool(self.cells[:1].any())

    @cached_property
    def blank(self) -> Mask:
        return (self.cells == "") if self.stored is None else (self.cells == "") & np.isnan(self.stored)

    @cached_property
    def sample(self) -> list[str]:
        """Up to 1,000 filled cells from all over the column: enough to tell what kind of thing it holds."""
        filled = np.flatnonzero(~self.blank)
        return [self.shown(row) for row in filled[:: len(filled) // 1000 + 1].tolist()]

    def shown(self, row: int) -> str:
        return self.cells[row] or ("" if self.stored is None else as_text(self.stored[row]))

    def coded(self) -> tuple[list[str], NDArray[np.intp]]:
        """The distinct cells, and each row's place among them."""
        places: dict[str, int] = {}
        codes = np.zeros(len(self.cells), dtype=np.intp)
        if not self.has_text:
            places[""] = 0
        for start in range(0, len(codes), BLOCK) if self.has_text else ():
            block = self.cells[start : start + BLOCK].tolist()
            for cell in dict.fromkeys(block):
                places.setdefault(cell, len(places))
            codes[start : start + BLOCK] = list(map(places.__getitem__, block))
        if self.stored is not None:
            filled = ~np.isnan(self.stored)
            values, inverse = np.unique(self.stored[filled], return_inverse=True)
            codes[filled] = np.array([places.setdefault(as_text(v), len(places)) for v in values], np.intp)[inverse]
        used = np.bincount(codes, minlength=len(places)) > 0
        return [cell for cell, kept in zip(places, used, strict=True) if kept], (np.cumsum(used) - 1)[codes]

    def take(self, rows: NDArray[Any]) -> "Column":
        return replace(self, cells=self.cells[rows], stored=None if self.stored is None else self.stored[rows])


def _stored(value: object) -> float:
    if isinstance(value, Real) and not isinstance(value, bool | np.timedelta64) and abs(value) < 1 << 1023:  # type: ignore[operator]
        return float(value)
    return np.nan


def as_text(value: object) -> str:
    """A cell of a workbook or a DataFrame as a user would type it."""
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in ("Y", "M", "generic"):
        return "" if np.isnat(value) else f"{value / np.timedelta64(1, 's')} s (a time span)"
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s (a time span)"
    return "" if value is None else str(value).encode(errors="replace").decode().replace("\0", "").strip()


@dataclass(eq=False)
class Table:
    """The rows below a header. It gathers notes on how they are read, and which of them are bad."""

    name: str
    columns: list[Column]
    lines: NDArray[Any]
    """Each row's number in its source, counted from 1."""
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    has_header: bool = True
    index: Any = None
    """A DataFrame's own row labels."""
    drop_bad_rows: bool = False
    units: dict[str, str] = field(default_factory=dict)
    """By column, any unit that is given apart from its name: in a row below the header, or by its type."""
    titles: tuple[str, ...] = ()
    """The lines above the header."""
    sheet: str = ""
    """Its name, in a workbook."""

    @cached_property
    def good(self) -> Mask:
        return np.ones(len(self.lines), dtype=bool)

    def copy(self, **changes: Any) -> "Table":
        """The same rows, with the notes and the bad rows so far, but with its own record of further ones."""
        table = replace(self, notes=list(self.notes), **changes)
        table.good[:] = self.good
        return table

    def place(self, row: int | None = None, column: Column | None = None) -> str:
        parts = [printable(self.name)]
        if row is not None:
            label = "" if self.index is None else f" (index {printable(str(self.index[self.lines[row] - 1]))})"
            parts.append(f"row {self.lines[row]}{label}")
        return ", ".join(parts + ([] if column is None else [f"column {quoted(column.name)}"]))

    def error(self, problem: str, row: int | None = None, column: Column | None = None) -> DataError:
        return DataError(f"{self.place(row, column)}: {problem}")

    def question(
        self,
        problem: str,
        choices: Iterable[Choice],
        advice: str = "",
        column: Column | None = None,
        row: int | None = None,
    ) -> Question:
        return Question(f"{self.place(row, column)}: {problem}", choices, advice)

    def reject(
        self, bad: Mask, column: Column | None, problem: Callable[[int], str], choices: Sequence[Choice] = ()
    ) -> None:
        """Refuse the file for its first bad row; or, if the user asked for that, drop the bad rows and say which.

        `choices` are other ways to read the table, under which those rows might be sound.
        """
        rows = np.flatnonzero(bad & self.good)
        if not len(rows):
            return
        first, many = int(rows[0]), len(rows) > 1
        if not self.drop_bad_rows:
            which = f"the {len(rows):,} such rows" if many else "such rows"
            message = f"{problem(first)} To leave out {which}, give {option('drop_bad_rows', True)}."
            raise self.question(message, choices, "", column, first) if choices else self.error(message, first, column)
        self.good[rows] = False
        lines = ", ".join(map(str, self.lines[rows[:10]])) + (f" and {len(rows) - 10:,} more" if len(rows) > 10 else "")
        where = "" if column is None else f", column {quoted(column.name)}"
        self.notes.append(f"Dropped row{'s' * many} {lines}{where}: {problem(first).split('. ')[0].rstrip('.')}.")
        if not self.good.any():
            raise self.error(
                f"no row is left once the bad ones are dropped. The last fault: {problem(first)}", first, column
            )

    def without_blanks(self) -> "Table":
        """The table less its empty rows, and less the columns that have neither a name nor a value."""
        filled = ~np.logical_and.reduce([column.blank for column in self.columns])
        if not filled.any():
            raise self.error("there are no rows of data. Give one row for each unit, or group of units.")
        columns = [c for place, c in enumerate(self.columns, 1) if c.name != str(place) or not c.blank.all()]
        if len(columns) == 1 and (gaps := int((~filled[: np.flatnonzero(filled)[-1]]).sum())):
            self.notes.append(f"Skipped {gaps:,} empty row{'s' * (gaps > 1)} among the times.")
        if not filled.all():
            columns = [column.take(filled) for column in columns]
        return replace(self, columns=columns, lines=self.lines[filled])


def check_size(name: str, rows: int, columns: int = 1) -> None:
    """Refuse a table that is past the limits, before it is built."""
    if rows > limits.ROWS:
        raise DataError(
            f"{printable(name)} has {rows:,} rows; the limit is {limits.ROWS:,}. Merge equal rows, with a count column."
        )
    if rows * columns > CELLS:
        raise DataError(
            f"{printable(name)} has {rows:,} rows of {columns:,} columns; the limit is {CELLS:,} cells."
            " Delete the rows and columns that are not needed."
        )
