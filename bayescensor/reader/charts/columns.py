"""Which of a chart's columns and rows play which part."""

import re

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import listed
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers
from bayescensor.reader.cells.periods import AMOUNTS, SHIPPED, Run, is_period
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles.base import required_column, words_of
from bayescensor.reader.table import Column, Table

_TOTALS = {"total", "totals", "sum", "all", "overall", "subtotal"}


CUMULATIVE = re.compile(r"(?<![a-z])(?<!no[nt].)(cumul|cum(?![a-z])|to date)", re.IGNORECASE)


_RETURNED = {
    "remaining",
    "surviving",
    "survivors",
    "left",
    "rate",
    "percent",
    "pct",
    "running",
    "returned",
    "returns",
}


def shipped_column(table: Table, columns: list[Column], options: Options) -> Column:
    if "units" in options.named:
        return required_column(table, options.named["units"])
    columns = [column for column in columns if not words_of(column) & _RETURNED]
    counted = [
        x
        for x in columns
        if numbers.holds_numbers(x) and not words_of(x) & {"month", "date", "period", "week", "year", "quarter"}
    ]
    found = (
        [x for x in counted if words_of(x) & SHIPPED]
        or [x for x in counted if words_of(x) & AMOUNTS]
        or [x for x in counted if not words_of(x) & _TOTALS and not CUMULATIVE.search(x.name) and not Run.of(x.sample)]
    )
    if not found:
        raise table.error(
            "it looks like a returns chart, but no column has the units shipped. Add one. The periods of shipment go"
            " down the side, and those of return across the top."
        )
    found = [x for x in found if not CUMULATIVE.search(x.name) and not words_of(x) & _TOTALS] or found
    if len(found) != 1:
        choices = [{"units": column.name} for column in found]
        raise table.question("which column has the units shipped?", choices, f"Name it with {option('units')}.")
    return found[0]


def totals_rows(
    table: Table, labels: Column | None, others: list[Column], shipped: Column, periods: list[Column]
) -> Mask:
    """Those that say so; or a last one with no label, whose every number is the sum of those above."""
    texts = [labels or shipped, *others]
    found = np.array(
        [
            any(
                _TOTALS & set(vocabulary.words(x.shown(row)))
                for x in texts[:1] + [x for x in others if labels is None or labels.blank[row]]
            )
            for row in range(len(table.lines))
        ]
    )
    if len(found) > 2 and not found.any() and (labels is None or labels.blank[-1]):
        values = np.nan_to_num([[numbers.parse(x.shown(row), ".") for x in periods] for row in range(len(found))])
        found[-1] = values.any() and np.array_equal(values[:-1].sum(axis=0), values[-1])
    return found


def in_turn(table: Table, span: slice) -> tuple[list[Column], Run]:
    """A column for each period from the first to the last."""
    periods = table.columns[span]
    if (run := Run.of([column.name for column in periods])) is None:
        raise table.error(
            f"it looks like a returns chart, but {listed(x.name for x in periods[:4])} are not one period after"
            " another. Give a column for each period; or list the counts by age, as lower, upper and count."
        )
    places = list(range(len(periods))) if run.scale == "names" else [int(run.position(x.name) or 0) for x in periods]
    blank = Column.of_numbers("", np.full(len(table.lines), np.nan))  # a pivot table leaves out an empty period
    return [periods[places.index(place)] if place in places else blank for place in range(max(places) + 1)], run


def labels_column(columns: list[Column]) -> Column | None:
    """That of the periods of shipment. A few of its cells may be something else, such as "Total"."""
    dated = [x for x in columns if sum(map(is_period, x.sample)) >= max(len(x.sample) - 3, 1)]
    dated = [x for x in dated if not words_of(x) & (_TOTALS | _RETURNED)]
    return min(dated, key=_is_year, default=None)


def _is_year(column: Column) -> bool:
    return vocabulary.words(column.name) == ["year"]


def with_years(labels: Column | None, others: list[Column], run: Run) -> Column | None:
    """The labels, joined to a column of years if they need one."""
    year = next(filter(_is_year, others), None)
    if labels is None or year is None or run.scale != "months" or run.position(labels.shown(0)) is not None:
        return labels
    return Column.of_objects(labels.name, [f"{year.shown(row)}-{labels.shown(row)}" for row in range(len(year.cells))])


def row_totals(others: list[Column], decimal: str) -> Floats | None:
    for column in others:
        named = (words_of(column) & _TOTALS or CUMULATIVE.search(column.name)) and not words_of(column) & SHIPPED
        if named and numbers.holds_numbers(column) and "%" not in column.name:
            return np.array([numbers.parse(column.shown(row), decimal) for row in range(len(column.cells))])
    return None
