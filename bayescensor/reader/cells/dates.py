"""Dates, as days since 1970."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np

from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers
from bayescensor.reader.options import option
from bayescensor.reader.table import Column, Table

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_CLOCK = r"(?:,?[ t](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<day>\d\d?)\.?[- /]?(?P<name>[a-z]{{3,9}})\.?,?[- /]?{_YEAR}",
        rf"(?P<name>[a-z]{{3,9}})\.? (?P<day>\d\d?),? {_YEAR}",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",  # no country writes the month first with points
        rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<next>\d\d?)(?P=mark){_YEAR}",
    )
]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SERIAL_OF_EPOCH = 25569  # spreadsheets count days from 30 December 1899
_RECENT_SERIALS = (36526, 51136)  # the years 2000 to 2039


def parse(cell: str, day_first: bool) -> float:
    """The date in days, or NaN if the cell is none. A time with no zone is taken as it stands."""
    try:
        if re.match(r"\d{4}-\d\d-\d\d(?:$|[T ]\d\d:\d\d(?!.*[mM]))", cell):
            moment = datetime.fromisoformat(cell)
            return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(days=1)
        match = next(filter(None, (form.fullmatch(cell.lower()) for form in _FORMS)), None)
        return np.nan if match is None else _days(match.groupdict(), day_first)
    except (ValueError, OverflowError):
        return np.nan


def month_number(name: str) -> int:
    """From its English name or the start of that; 0 for any other word."""
    return next((number for number, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name)), 0)


def whole_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 69 else 1900)


def _days(parts: dict[str, str], day_first: bool) -> float:
    if "first" in parts:
        day, month = (int(parts[part]) for part in (("first", "next") if day_first else ("next", "first")))
    else:
        day, month = int(parts["day"]), month_number(parts["name"][:3]) if "name" in parts else int(parts["month"])
    year, hour = whole_year(parts["year"]), int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    moment = datetime(year, month, day, hour, int(parts["minute"] or 0), tzinfo=UTC)
    return (moment - _EPOCH + timedelta(seconds=float(parts["second"] or 0))) / timedelta(days=1)


def _from_number(cell: str) -> float:
    """A date that has lost its format: a year, 20240131, or a spreadsheet's serial number."""
    if re.fullmatch(r"(1[89]|20)\d\d", cell):
        return parse(f"{cell}-01-01", True)
    if re.fullmatch(r"\d{8}", cell):
        return parse(f"{cell[:4]}-{cell[4:6]}-{cell[6:]}", True)
    return float(cell.replace(",", ".")) - _SERIAL_OF_EPOCH if re.fullmatch(r"\d{5}([.,]\d+)?", cell) else np.nan


def is_date(cell: str) -> bool:
    return not (np.isnan(parse(cell, True)) and np.isnan(parse(cell, False)))


def holds_dates(column: Column) -> bool:
    cells = [cell for cell in column.sample[:50] if vocabulary.label(cell) not in vocabulary.OPEN_END]
    return sum(map(is_date, cells)) > len(cells) / 2


def read_dates(table: Table, columns: list[Column], day_first: bool | None) -> list[Floats]:
    """Each column in days, with NaN where it is left open. All share one order of day and month."""
    coded = [column.coded() for column in columns]
    if day_first is None:
        day_first = _evident_order(table, columns, [cells for cells, _ in coded])
    result = []
    for column, (cells, codes) in zip(columns, coded, strict=True):
        as_numbers = not holds_dates(column)
        days = np.array([_from_number(cell) if as_numbers else parse(cell, day_first) for cell in cells])
        if as_numbers and not np.isnan(days).all():
            table.notes.append(f"The numbers in {quoted(column.name)} are read as serial dates, years or yyyymmdd.")
        gaps = np.array([vocabulary.label(cell) in vocabulary.OPEN_END for cell in cells])
        table.reject(
            (np.isnan(days) & ~gaps)[codes],
            column,
            lambda row, column=column: f"{quoted(column.shown(row))} is not a date. Write it as 2024-01-31.",  # type: ignore[misc]
        )
        result.append(days[codes])
    return result


def _evident_order(table: Table, columns: list[Column], distinct: list[list[str]]) -> bool:
    """Whether the day comes first, as a day past the 12th shows. With a two-digit year, even that could be the year."""
    orders: dict[bool, str] = {}
    doubt = None
    for column, cells in zip(columns, distinct, strict=True):
        for cell in cells:
            match = _FORMS[-1].fullmatch(cell.lower())
            if match is None or _FORMS[-2].fullmatch(cell.lower()):
                continue
            first, second = int(match["first"]), int(match["next"])
            if is_date(cell) and (second > 12 or (first > 12 and len(match["year"]) == 4)):
                orders.setdefault(first > 12, cell)
            elif first != second:
                doubt = doubt or (cell, column)
    remedy = "Give --day-first or --month-first (day_first=True or False), or write dates as 2024-01-31."
    if len(orders) == 2:
        raise table.error(f"{quoted(orders[True])} has the day first, but {quoted(orders[False])} the month. {remedy}")
    if doubt and not orders:
        cell, column = doubt
        row = int(np.argmax(column.cells == cell))
        problem = f"the order of day and month in {quoted(cell)} is not certain. {remedy}"
        raise table.question(problem, [{"day_first": True}, {"day_first": False}], column=column, row=row)
    for day_first, cell in orders.items():
        table.notes.append(f"Dates have the {'day' if day_first else 'month'} first, as {quoted(cell)} shows.")
    return next(iter(orders), True)


def could_be_dates(values: Floats) -> bool:
    """Whether numbers could all be recent dates that lost their format: a spreadsheet's serial ones, or yyyymmdd."""
    values = values[np.isfinite(values)]
    serial = (_RECENT_SERIALS[0] <= values) & (values < _RECENT_SERIALS[1])
    packed = (values > 1950e4) & (values < 2100e4) & (values // 100 % 100 <= 12) & (values % 100 <= 31)
    return bool(len(values) and (serial.all() or packed.all()))


def are_dates(column: Column) -> bool:
    """Written as dates, or named as dates and turned into numbers."""
    return holds_dates(column) or ("date" in vocabulary.words(column.name) and could_be_dates(numbers.glance(column)))


def glance(column: Column) -> Floats:
    """The rows that `numbers.glance` takes, roughly, in days."""
    cells = column.cells[numbers.glanced_rows(len(column.cells))].tolist()
    orders = (np.array([parse(cell, day_first) for cell in cells]) for day_first in (True, False))
    return min(orders, key=lambda days: int(np.isnan(days).sum()))


def written(days: float) -> str:
    """The first whole date that is not before this moment."""
    return (_EPOCH + timedelta(days=float(np.ceil(days)))).date().isoformat()


def read_given(table: Table, name: str, text: str, day_first: bool | None) -> float:
    """A date that the user gave for this option."""
    readings = {parse(text, order) for order in ((True, False) if day_first is None else (day_first,))}
    days = [reading for reading in readings if not np.isnan(reading)]
    if len(days) != 1:
        raise table.error(f"{option(name, text)} is neither a column nor a certain date. Write it as 2024-01-31.")
    return days[0]
