"""A chart's columns and rows, and how long each cell's units had been in service."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor import limits
from bayescensor.data.kinds import Mask
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import covariates, numbers
from bayescensor.reader.cells.periods import Run, in_own_units, is_period
from bayescensor.reader.charts.columns import (
    CUMULATIVE,
    in_turn,
    labels_column,
    row_totals,
    shipped_column,
    totals_rows,
    with_years,
)
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles.base import required_column
from bayescensor.reader.table import Column, Table

_LENGTHS = {"months": {"months": 1, "quarters": 3, "years": 12}, "days": {"days": 1, "weeks": 7}}
_AGE_WORDS = {"mis", "service", "age"}
SURELY_SOME = 7.0
"""Where so many returns are expected, the chance of none is under 1 in 1,000."""


@dataclass(frozen=True)
class Chart:
    table: Table
    periods: list[Column]
    run: Run
    labels: Column | None
    """When each row was shipped."""
    shipped: Floats
    cells: Floats
    """NaN where blank."""
    totals: Floats | None
    """Each row's total of returns, where the chart gives one."""
    covariates: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, table: Table, span: slice, options: Options) -> "Chart":
        periods, run = in_turn(table, span)
        kept = {name: required_column(table, name) for name in options.covariates}
        apart = [*periods, *kept.values(), *(required_column(table, name) for name in options.ignore)]
        others = [column for column in table.columns if column not in apart]
        shipped = shipped_column(table, others, options)
        labels = labels_column([column for column in others if column is not shipped])
        others = [column for column in others if column not in (shipped, labels)]
        if (totals := totals_rows(table, labels, others, shipped, periods)).all():
            raise table.error("the chart has only totals. Give a row for each period shipped.")
        if totals.any():
            table.notes.append(f"Skipped the totals in row {', '.join(map(str, table.lines[totals][:10]))}.")
            return cls.of(_only(table, ~totals), span, options)
        if others:
            table.notes.append(f"Ignored: {listed(column.name for column in others)}.")
        decimal = options.decimal or ("," if table.separator == ";" else ".")
        units = _units(table, shipped, decimal, frozenset())
        if CUMULATIVE.search(shipped.name):
            units = np.diff(units, prepend=0)
            table.reject(units < 0, shipped, lambda _: "a running total cannot fall. Give the rows in order of date.")
            table.notes.append(f"{quoted(shipped.name)} is a running total, so each row shipped its rise.")
        cells = np.column_stack([_units(table, column, decimal, vocabulary.MISSING | {"x"}) for column in periods])
        values = {name: covariates.read_covariate(table, name, column, decimal) for name, column in kept.items()}
        if not table.good.all():
            return cls.of(_only(table, table.good), span, options)
        return cls(
            table, periods, run, with_years(labels, others, run), units, cells, row_totals(others, decimal), values
        )

    @property
    def news(self) -> Floats:
        """The new returns in each cell, as far as can be told before it is known whether they are cumulative."""
        counts = np.nan_to_num(self.cells)
        steps = np.diff(counts, axis=1, prepend=0)
        return counts if (steps < 0).any() else steps

    def _labels(self) -> list[str]:
        cells = [self.labels.shown(row) for row in range(len(self.shipped))] if self.labels else []
        if odd := [row for row, cell in enumerate(cells) if not is_period(cell)]:
            problem = f"{quoted(cells[odd[0]])} is not a period like the others. Write it as they are written."
            raise self.table.error(problem, odd[0], self.labels)
        return cells

    def _dates(self) -> Floats | None:
        """When each row was shipped, on the columns' own scale; if the labels are on it."""
        starts = np.array([self.run.position(cell) for cell in self._labels()], dtype=float)
        if not len(starts) or np.isnan(starts).any():
            return None
        if self.run.scale == "names":  # with no years, the rows run forward from within a year before the first column
            return -(-starts[0] % 12) + np.append(0, np.cumsum(np.diff(starts) % 12))
        return starts

    def _possible_starts(self) -> list[Floats]:
        """The same from the earliest row on, where the columns are only numbered. The likeliest comes first."""
        order = np.arange(float(len(self.shipped)))
        if not (cells := self._labels()):
            return [order, order[::-1]]
        if (found := in_own_units(cells)) is None:
            raise self.table.error("the periods are written in several ways. Write them all alike.", column=self.labels)
        since, lengths = np.array(found[0], dtype=float) - min(found[0]), _LENGTHS.get(found[1], {})
        if self.run.unit and lengths and self.run.unit not in lengths:
            raise self.table.error(
                f"the rows go by {found[1]}, and the columns by {self.run.unit}. Use one kind of period."
            )
        steps = [lengths[self.run.unit]] if self.run.unit in lengths else [max(np.gcd.reduce(since.astype(int)), 1), 1]
        return [since // step for step in steps]

    def lags(self, options: Options) -> tuple[Floats, Floats]:
        """For each cell, the periods from shipment to return; and for each row, those to the chart's last date."""
        columns, dates = np.arange(float(len(self.periods))), self._dates()
        if self.run.scale != "numbers" and dates is None:
            example = quoted(self.periods[0].name)
            raise self.table.error(f"no column says when each row was shipped. Add one, written as {example} is.")
        starts = self._possible_starts()[0] - 1 if dates is None else dates
        by_date = columns - starts[:, None]
        if self.run.scale != "numbers" or not self._by_age(by_date, starts, options):
            return by_date, by_date[:, -1]
        by_age, blank = np.tile(columns + self.run.first, (len(starts), 1)), np.isnan(self.cells)

        def ages(starts: Floats) -> Floats:
            """The chart's date is that of its latest entry: any entry, where the future is left blank and not 0."""
            later = starts - starts.max()
            least = 0 if blank.any() else max(self.run.first, by_age[0, -1] + later.min())
            return np.max((by_age + later[:, None])[~blank if blank.any() else self.news > 0], initial=least) - later

        empty = blank if blank.any() else self.news == 0
        return by_age, min(map(ages, self._possible_starts()), key=lambda x: (empty & (by_age <= x[:, None])).sum())

    def _by_age(self, by_date: Floats, starts: Floats, options: Options) -> bool:
        """Whether numbered columns count periods in service, which leaves the chart's lower right empty."""
        if options.returns_by:
            return options.returns_by == "age"
        said = {word for text in (self.periods[0].name, *self.table.titles) for word in vocabulary.words(text)}
        if said & _AGE_WORDS or (self.cells[by_date < 0] > 0).any():
            return True
        latest = self.cells[starts == starts.max()]
        if np.isnan(latest[:, 0]).all() and not np.isnan(latest[:, -1]).all():
            return False
        if np.isnan(latest[:, -1]).all() and not np.isnan(latest[:, 0]).all() and len(starts) > 1:
            return True
        above = by_date > 0
        rates = np.nansum(self.cells * above, axis=0) / np.maximum(self.shipped @ above, 1)
        if self.run.first > 1 or rates @ (self.shipped @ (by_date < 0)) >= SURELY_SOME:
            return False  # by age, the later cohorts would have had returns below the diagonal
        raise self.table.question(
            "are the numbered columns dates, or periods in service?",
            [{"returns_by": "date"}, {"returns_by": "age"}],
            f"Give {option('returns_by', 'date')} or {option('returns_by', 'age')}.",
        )


def _only(table: Table, rows: Mask) -> Table:
    return replace(table, columns=[column.take(rows) for column in table.columns], lines=table.lines[rows])


def _units(table: Table, column: Column, decimal: str, gaps: frozenset[str]) -> Floats:
    values = numbers.read_numbers(table, column, decimal, gaps)
    bad = (values < 0) | (values > np.floor(values)) | (values > limits.UNITS)
    table.reject(bad, column, lambda row: f"{values[row]:g} is not a number of units. Give a whole number, 0 or more.")
    return values
