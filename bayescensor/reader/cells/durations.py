"""Spans of time that carry their own unit: a workbook's or a frame's, "36 h", "2 days 04:00:00" or "51:30:00"."""

import re

import numpy as np

from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers
from bayescensor.reader.table import TEXT, Column, Table

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_WITH_UNIT = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?) ?([a-z]+)( \(a time span\))?")
_CLOCK = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_LASTING = {"duration", "elapsed", "run", "runtime", "running", "life", "lifetime", "ttf", "failure", "operating"}


def parse(cell: str) -> tuple[float, str] | None:
    """The length and its unit. A span that was written in no one unit is in "any", which counts seconds."""
    if clock := _CLOCK.fullmatch(cell):
        return float(np.dot([float(part or 0) for part in clock.groups()], [86400, 3600, 60, 1])), "any"
    span = _WITH_UNIT.fullmatch(cell.lower())
    if (
        span is None
        or span[2] not in vocabulary.UNITS
        or (re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", span[1]) and not span[3])
    ):
        return None  # 1.200 h could have a mark of thousands
    return float(span[1]), "any" if span[3] else vocabulary.UNIT_NAMES.get(span[2], span[2])


def _holds_spans(column: Column) -> bool:
    cells = [cell for cell in column.sample[:50] if vocabulary.label(cell) not in vocabulary.OPEN_END]
    if not cells or not all(map(parse, cells)):
        return False
    # Below 24:00:00 a clock's reading is more likely the time of day.
    clocks = [_CLOCK.fullmatch(cell) for cell in column.sample]
    within_a_day = all(clock and not clock[1] and int(clock[2]) < 24 for clock in clocks)
    return not within_a_day or bool(_LASTING & set(vocabulary.words(column.name)))


def as_numbers(table: Table, keep: tuple[str, ...], usual: str) -> Table:
    """The table with its columns of spans as numbers: in the one unit that they all have, or else in the usual one."""
    kept = set(map(vocabulary.key, keep))
    coded = {c: c.coded() for c in table.columns if vocabulary.key(c.name) not in kept and _holds_spans(c)}
    spans = {column: [parse(cell) for cell in cells] for column, (cells, _) in coded.items()}
    units = {span[1] for found in spans.values() for span in found if span}
    unit = next(iter(units)) if len(units) == 1 and units != {"any"} else usual
    factors = {name: seconds / _SECONDS.get(unit, np.nan) for name, seconds in (_SECONDS | {"any": 1}).items()}
    factors[unit] = 1
    converted = {}
    for column, (cells, codes) in coded.items():
        values = np.array([span[0] * factors.get(span[1], np.nan) if span else np.nan for span in spans[column]])
        # What is left is reported if the column is read. A bare number must not pass for one in the common unit.
        left = [f"{cell} (no unit)" if numbers.is_number(cell) else cell for cell in cells]
        texts = np.where(np.isnan(values), np.array(left, dtype=TEXT), "")
        converted[column] = Column(column.name, texts[codes], values[codes])
        table.notes.append(f"The time spans in {quoted(column.name)} are in {unit}.")
    columns = [converted.get(column, column) for column in table.columns]
    return table.copy(columns=columns, units=table.units | {column.name: unit for column in converted})
