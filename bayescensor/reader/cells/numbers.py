"""Numbers as people write them: either decimal mark, grouped thousands, and marks of censoring."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import Mask
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.options import Question, option
from bayescensor.reader.table import BLOCK, TEXT, Column, Table, Text

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


def _pattern(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), f"[{_OTHER[decimal]} '’]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # the second is Indian
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?")


_NUMBER = {decimal: _pattern(decimal) for decimal in _OTHER}
_UNGROUP = {decimal: str.maketrans(decimal, ".", f"{other} '’") for decimal, other in _OTHER.items()}


def parse(cell: str, decimal: str) -> float:
    """The cell's value, or NaN if it is not a number."""
    if not cell.isascii():
        if re.search("[²³¹\u2070-\u209f¼-¾]", cell):  # folding would turn 10³ into 103
            return np.nan
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return float(cell.translate(_UNGROUP[decimal])) if _NUMBER[decimal].fullmatch(cell) else np.nan


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark, marked as censored or not."""
    bare = _bare(cell)
    return not (np.isnan(parse(bare, ".")) and np.isnan(parse(bare, ",")))


def holds_numbers(column: Column) -> bool:
    cells = [cell for cell in column.sample if vocabulary.label(cell) not in vocabulary.OPEN_END]
    return sum(map(is_number, cells)) > len(cells) / 2


def _bare(cell: str) -> str:
    return cell.lstrip("<> ").rstrip("+ ")


def decimal_mark(table: Table, columns: list[Column], stated: str | None) -> str:
    """The decimal mark of these columns. Only a value such as 1.234 or 1,234 can be read both ways."""
    mark = stated or _evident_mark(table, columns)
    if mark == ",":
        table.notes.append("Decimal mark: comma.")
    return mark


def _marked(column: Column) -> Iterator[tuple[int, str]]:
    """The cells that hold a point or a comma. Of those in a block that all read both ways, one stands for all."""
    for start in range(0, len(column.cells), BLOCK) if column.has_text else ():
        cells = column.cells[start : start + BLOCK].tolist()
        text = "\n".join(cells)
        if "." in text or "," in text:
            alike = not re.search(r"[.,](?!\d{3}\+?$)|\d{4}[.,]|^0?[.,]", text, re.MULTILINE)
            for row, cell in enumerate(cells, start):
                if "." in cell or "," in cell:
                    yield row, _bare(cell)
                    if alike and not ("." in text and "," in text):
                        break


def _evident_mark(table: Table, columns: list[Column]) -> str:
    votes = {".": 0, ",": 0}
    doubts: dict[tuple[Column, str], int] = {}
    for column in columns:
        for row, cell in _marked(column):
            readable = [mark for mark in votes if not np.isnan(parse(cell, mark))]
            if len(readable) == 2:
                doubts.setdefault((column, "," if "," in cell else "."), row)
            elif readable:
                votes[readable[0]] += 1
                if votes[readable[0]] == 1000:
                    return readable[0]
    if any(votes.values()):
        evident, customary = max(votes, key=votes.__getitem__), {",": ".", ";": ","}.get(table.separator or "")
        for (column, mark), row in doubts.items():
            if mark == customary != evident and votes[evident] == 1:  # one slip must not scale the rest by 1,000
                raise _two_readings(table, column, mark, row)
        return evident
    readings = {_customary_mark(table, column, mark, row) for (column, mark), row in doubts.items()}
    if len(readings) > 1:
        advice = f"Give the decimal mark, {option('decimal')}."
        raise table.question("the numbers hold both points and commas.", [{"decimal": mark} for mark in _OTHER], advice)
    for (column, mark), row in list(doubts.items())[:1]:
        if (mark, table.separator) not in ((".", ","), (".", "")):
            value = parse(_bare(column.shown(row)), next(iter(readings)))
            table.notes.append(f"{quoted(column.shown(row))} is read as {value:g}. If not, give {option('decimal')}.")
    return readings.pop() if readings else "."


def _customary_mark(table: Table, column: Column, mark: str, row: int) -> str:
    """With no value to settle it, go by the separator, unless the column's look says otherwise."""
    if table.separator == ",":
        return "."
    if (mark == ",") == (table.separator == ";") and not _looks_grouped(column, mark):
        return mark
    raise _two_readings(table, column, mark, row)


def _two_readings(table: Table, column: Column, mark: str, row: int) -> Question:
    cell = _bare(column.shown(row))
    return table.question(
        f"{quoted(cell)} could be {parse(cell, mark):g} or {parse(cell, _OTHER[mark]):g}."
        f" Give {option('decimal', mark)} for the first, or {option('decimal', _OTHER[mark])} for the second.",
        [{"decimal": mark}, {"decimal": _OTHER[mark]}],
        column=column,
        row=row,
    )


def _looks_grouped(column: Column, mark: str) -> bool:
    """Whether whole numbers stand beside the marked ones as 950 does beside 1.200."""
    cells = [_bare(cell) for cell in column.sample]
    whole = max((float(cell) for cell in cells if cell.isdecimal()), default=0)
    return whole >= 100 or (whole > 0 and any(mark in cell and cell.endswith("0") for cell in cells))


def _values(column: Column, cells: Text, decimal: str) -> Floats:
    values = np.full(len(cells), np.nan) if column.stored is None else column.stored.copy()
    for start in range(0, len(cells), BLOCK):
        block = cells[start : start + BLOCK]
        filled = block != ""
        values[start : start + BLOCK][filled] = _block_values(block[filled].tolist(), decimal)
    return values


def _block_values(cells: list[str], decimal: str) -> list[float]:
    """`parse` for many cells. Where they hold only digits, signs and the mark, `float` accepts just the same."""
    text = "\0".join(cells)
    if cells and not text.encode().translate(None, b"0123456789eE+-\0" + decimal.encode()):
        try:
            return list(map(float, cells if decimal == "." else text.replace(",", ".").split("\0")))
        except ValueError:
            pass
    known = {cell: parse(cell, decimal) for cell in set(cells)}
    return [known[cell] for cell in cells]


def among(column: Column, rows: Mask, labels: frozenset[str]) -> Mask:
    """Which of the given rows hold one of the labels."""
    found = np.zeros(len(rows), dtype=bool)
    cells, codes = column.take(rows).coded()
    found[rows] = np.array([vocabulary.label(cell) in labels for cell in cells], dtype=bool)[codes]
    return found


def numbers_or_gaps(column: Column, decimal: str) -> Floats:
    """With NaN for any cell that is no finite number."""
    values = _values(column, column.cells, decimal)
    return np.where(np.isfinite(values), values, np.nan)


def read_numbers(table: Table, column: Column, decimal: str, gaps: frozenset[str] = frozenset()) -> Floats:
    """A column of numbers, with NaN for the cells in `gaps`. Any other cell that is no number makes a bad row."""
    values = _values(column, column.cells, decimal)
    _reject_others(table, column, values, decimal, gaps)
    return values


def read_marked(table: Table, column: Column, decimal: str) -> tuple[Floats, Mask, Mask]:
    """Times; which are marked right-censored (25+ or >25); and which left-censored (<25)."""
    cells = column.cells
    right = np.strings.endswith(cells, "+") | np.strings.startswith(cells, ">")
    left = np.strings.startswith(cells, "<")
    if (right | left).any():
        cells = np.strings.rstrip(np.strings.lstrip(cells, "<> "), "+ ")
    values = _values(column, cells, decimal)
    values[left & right] = np.nan
    _reject_others(table, column, values, decimal, frozenset())
    return values, right, left


def _reject_others(table: Table, column: Column, values: Floats, decimal: str, gaps: frozenset[str]) -> None:
    def problem(row: int) -> str:
        cell = column.shown(row)
        if vocabulary.is_missing(cell):
            return f"the value is missing{f' ({quoted(cell)})' if cell else ''}. Fill it in."
        if np.isnan(parse(cell, decimal)) and not np.isnan(parse(cell, _OTHER[decimal])):
            return (
                f"{quoted(cell)} is not a number when the decimal mark is a {_NAMES[decimal]}."
                f" Use one mark throughout, or give {option('decimal', _OTHER[decimal])}."
            )
        return f"{quoted(cell)} is not a number. Give a plain, finite number, with no unit."

    unread = np.isnan(values)
    if unread.any():
        table.reject(unread & ~among(column, unread, gaps), column, problem)


def glance(column: Column) -> Floats:
    """Up to 1,000 rows as numbers, with NaN for any other cell. They are the same rows for each column of a table."""
    part = column.take(glanced_rows(len(column.cells)))
    cells = np.array([_bare(cell) for cell in part.cells.tolist()], dtype=TEXT)
    return min((_values(part, cells, mark) for mark in _OTHER), key=lambda values: int(np.isnan(values).sum()))


def glanced_rows(rows: int) -> NDArray[np.intp]:
    return np.arange(0, rows, rows // 1000 + 1)
