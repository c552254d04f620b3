"""Finding the header among a file's first rows, below any title and above any row of units."""

import re
from dataclasses import dataclass, replace

from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, durations, numbers
from bayescensor.reader.cells.periods import is_period, period_columns
from bayescensor.reader.options import Options

HEAD_ROWS = 200
_CHART_ROWS = 20  # among which a chart's header is looked for
Row = list[str]
_TIMELESS = {None, "state", "count", "removed", "weights", "exposed", "at risk", "left censored"}
_NO_UNIT = {"event", "censored", "state", "count", "removed", "failures"}
_STATES = vocabulary.FAILED | vocabulary.SURVIVED


@dataclass(frozen=True)
class Header:
    """The columns' names, the rows at which the names and the data are, and how many names are known ones."""

    names: Row
    row: int | None
    first_data: int
    score: int = 0

    def units(self, rows: list[Row]) -> dict[str, str]:
        """By column, what a row of units below the names says."""
        below = [] if self.row is None else rows[self.row + 1 : self.first_data]
        return {name: cell for row in below for name, cell in zip(self.names, row, strict=False) if cell}

    def titles(self, rows: list[Row]) -> tuple[str, ...]:
        """The lines above the data, apart from the names."""
        skipped = [" ".join(filter(None, row)) for at, row in enumerate(rows[: self.first_data]) if at != self.row]
        return tuple(text for text in skipped if any(c.isalnum() for c in text))

    def notes(self, rows: list[Row]) -> list[str]:
        """Say which rows were passed over, so that none goes unnoticed."""
        skipped = self.titles(rows)
        more = f" and {len(skipped) - 3} more lines" * (len(skipped) > 3)
        return [f"Skipped above the data: {', '.join(map(quoted, skipped[:3]))}{more}."] if skipped else []


def is_value(cell: str) -> bool:
    if len(cell) >= 400 or not any(map(str.isdigit, cell)):
        return False
    return numbers.is_number(cell) or dates.is_date(cell) or (cell[0].isdigit() and durations.parse(cell) is not None)


def width(row: Row) -> int:
    """The number of cells up to the last filled one."""
    return next((place for place in range(len(row), 0, -1) if row[place - 1]), 0)


def find_header(rows: list[Row], options: Options) -> Header:
    """The row with the most known names that comes before the first value beneath one of them."""
    if chart := _of_a_chart(rows):
        return chart
    given = {vocabulary.key(name) for name in (*options.named.values(), *options.covariates) if not is_value(name)}
    best: tuple[int, int, int] | None = None
    known: list[int] = []
    bare_values = 0
    for at, row in enumerate(rows):
        if any(is_value(row[place]) for place in known if place < len(row)):
            break
        places = [i for i, cell in enumerate(row) if cell and (vocabulary.kind(cell) or vocabulary.key(cell) in given)]
        values = sum(map(is_value, row))
        places = [i for i in places if not (values and (is_value(row[i]) or vocabulary.label(row[i]) in _STATES))]
        timed = any(vocabulary.kind(row[i]) not in _TIMELESS or vocabulary.key(row[i]) in given for i in places)
        bare_values += values * (values == sum(map(bool, row)))
        if bare_values > 1:
            break  # one value alone may be a report's date; more are data, whatever follows them
        rank = (len(places), sum(map(bool, row)), at)
        if timed and (not values or len(places) > values) and (best is None or (rank > best and not _is_units(row))):
            best, known = rank, places
    plain = _by_shape(rows)
    if best is None or (plain.row is not None and plain.row > best[2] and _is_title(rows[best[2] : plain.row + 1])):
        return plain
    return _header_at(rows, best[2], best[0])


def _of_a_chart(rows: list[Row]) -> Header | None:
    """A returns chart's header holds dates or numbers. Its first names may be in the row above them."""
    for at, row in enumerate(rows[:_CHART_ROWS]):
        above = [*rows[at - 1], *[""] * len(row)] if at else [""] * len(row)
        merged = [cell or ("" if is_period(upper) else upper) for cell, upper in zip(row, above, strict=False)]
        if span := period_columns(merged):
            names = [" ".join(cell.split()) or f"column {place}" for place, cell in enumerate(merged, 1)]
            return replace(_header_at(rows, at, span.stop), names=names)
    return None


def _is_title(rows: list[Row]) -> bool:
    """A title may hold a known word. It gives way to a row of names that is wider, or is set apart from it."""
    filled = [sum(map(bool, row)) for row in rows]
    return filled[0] < filled[-1] or (filled[0] == 1 and 0 in filled)


def _by_shape(rows: list[Row]) -> Header:
    """With no known name, the header is the last row of text before the values."""
    first = next((at for at, row in enumerate(rows) if any(map(is_value, row))), len(rows))
    above = [at for at in range(first) if any(rows[at]) and not _is_units(rows[at]) and not _is_comment(rows[at])]
    while above and _is_spoilt(rows[above[-1]]):
        first = above.pop()
    if above and first < len(rows) and 2 * sum(map(bool, rows[above[-1]])) > sum(map(bool, rows[first])):
        return _header_at(rows, above[-1], 0)
    return _headless(rows, first)


def _is_spoilt(row: Row) -> bool:
    """Whether a row holds what was meant for values: 12x, n/a or #DIV/0!."""
    cells = [vocabulary.label(cell) for cell in row if cell]
    return all(cell in vocabulary.OPEN_END or re.match(r"[-+<>.]?\d|#\w+[/!?]", cell) for cell in cells)


def _headless(rows: list[Row], first: int) -> Header:
    return Header([str(place + 1) for place in range(max(map(width, rows[first:]), default=0))], None, first)


def _header_at(rows: list[Row], at: int, score: int) -> Header:
    names = [" ".join(cell.split()) or str(place) for place, cell in enumerate(rows[at], 1)]
    first = at + 1
    while first < len(rows) and (not any(rows[first]) or _is_units(rows[first])):
        first += 1
    return Header(names, at, first, score)


def _is_comment(row: Row) -> bool:
    return row[0].startswith(("# ", "```")) or row[0] == "#"


def _is_units(row: Row) -> bool:
    """Whether the row gives units, such as (h), or only dashes for them, or is a ruled line."""
    cells = [vocabulary.label(cell) for cell in row if cell]
    if any(is_value(cell) or cell in _STATES or vocabulary.kind(cell) in _NO_UNIT for cell in cells):
        return False
    if len(cells) > 1 and all(cell in ("-", "--", "–", "—") for cell in cells):
        return True
    return any(cell in vocabulary.UNITS or re.fullmatch(r"[(\[].*[)\]]|[-=:+ ]{3,}", cell) for cell in cells)
