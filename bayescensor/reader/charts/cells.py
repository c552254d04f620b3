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
from bayescensor.reader.cells.periods import AMOUNTS, SHIPPED, Run, is_period
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles.base import required_column, words_of
from bayescensor.reader.table import Column, Table

_TOTALS = {"total", "totals", "sum", "all", "overall", "subtotal"}
_DERIVED = _TOTALS | {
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
        periods, run = table.columns[span], Run.of([column.name for column in table.columns[span]])
        assert run is not None
        kept = {name: required_column(table, name) for name in options.covariates}
        apart = [*periods, *kept.values(), *(required_column(table, name) for name in options.ignore)]
        others = [column for column in table.columns if column not in apart]
        shipped = _shipped(table, [x for x in others if x in table.columns[: span.start]], options)
        labels = next(
            (
                x
                for x in others
                if x is not shipped
                and sum(map(is_period, x.sample)) >= max(len(x.sample) - 3, 1)
                and not words_of(x) & _DERIVED
            ),
            None,
        )
        others = [column for column in others if column not in (shipped, labels)]
        if not (rows := ~_totals_rows(table, labels, others, shipped, periods)).all():
            table.notes.append(f"Skipped the totals in row {', '.join(map(str, table.lines[~rows][:10]))}.")
            if not rows.any():
                raise table.error("the chart has only totals. Give a row for each period shipped.")
            return cls.of(
                replace(table, columns=[x.take(rows) for x in table.columns], lines=table.lines[rows]), span, options
            )
        if others:
            table.notes.append(f"Ignored: {listed(column.name for column in others)}.")
        decimal = options.decimal or ("," if table.separator == ";" else ".")
        sums = [x for x in others if words_of(x) & _TOTALS and numbers.holds_numbers(x) and "%" not in x.name]
        return cls(
            table,
            periods,
            run,
            labels,
            _units(table, shipped, decimal, frozenset()),
            np.column_stack([_units(table, column, decimal, vocabulary.MISSING | {"x"}) for column in periods]),
            np.array([numbers.parse(sums[0].shown(row), decimal) for row in range(len(rows))]) if sums else None,
            {name: covariates.read_covariate(table, name, column, decimal) for name, column in kept.items()},
        )

    def starts(self, dated: bool) -> Floats:
        """When each row was shipped: on the columns' own scale if `dated`, and otherwise from the first row on."""
        cells = [self.labels.shown(row) for row in range(len(self.shipped))] if self.labels else []
        run = self.run if dated else Run.of(list(dict.fromkeys(cells))[:2]) or Run.of(list(dict.fromkeys(cells))[1::-1])
        if run is None:
            return np.arange(float(len(self.shipped)))
        starts = np.array([run.position(cell) for cell in cells], dtype=float)
        if np.isnan(starts).any():
            row = int(np.isnan(starts).argmax())
            raise self.table.error(
                f"{quoted(cells[row])} is not a period like the others. Write it as they are written.", row, self.labels
            )
        if run.scale == "names":  # with no years, the rows run forward from within a year before the first column
            starts = -(-starts[0] % 12) + np.append(0, np.cumsum(np.diff(starts) % 12))
        return starts if dated else starts - starts.min()

    def lags(self, options: Options) -> tuple[Floats, Floats]:
        """For each cell, the periods from shipment to return; and for each row, those to the chart's last date."""
        columns = np.arange(float(len(self.periods)))
        dated = self.labels is not None and self.run.position(self.labels.shown(0)) is not None
        if self.run.scale != "numbers" and not dated:
            raise self.table.error(
                f"no column says when each row was shipped. Add one, written as {quoted(self.periods[0].name)} is."
            )
        starts = self.starts(dated) - (0 if dated else 1)
        by_date = columns - starts[:, None]
        if self.run.scale != "numbers" or not self._by_age(by_date, starts, options):
            return by_date, by_date[:, -1]
        by_age, later = np.tile(columns + self.run.first, (len(starts), 1)), starts - starts.max()
        # The chart's date is that of its latest entry: any entry, where the future is left blank and not 0.
        entered = ~np.isnan(self.cells) if np.isnan(self.cells).any() else self.cells > 0
        least = self.run.first if np.isnan(self.cells).any() else max(self.run.first, by_age[0, -1] + later.min())
        return by_age, np.max(
            (by_age + later[:, None])[entered], initial=min(least, 0) if np.isnan(self.cells).any() else least
        ) - later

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


def _shipped(table: Table, columns: list[Column], options: Options) -> Column:
    if "units" in options.named:
        return required_column(table, options.named["units"])
    counted = [
        x
        for x in columns
        if numbers.holds_numbers(x) and not words_of(x) & {"month", "date", "period", "week", "year", "quarter"}
    ]
    found = [x for x in counted if words_of(x) & SHIPPED] or [x for x in counted if words_of(x) & AMOUNTS] or counted
    if len(found) != 1:
        choices = [{"units": column.name} for column in found or columns]
        raise table.question("which column has the units shipped?", choices, f"Name it with {option('units')}.")
    return found[0]


def _totals_rows(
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


def _units(table: Table, column: Column, decimal: str, gaps: frozenset[str]) -> Floats:
    values = numbers.read_numbers(table, column, decimal, gaps)
    bad = (values < 0) | (values > np.floor(values)) | (values > limits.UNITS)
    table.reject(bad, column, lambda row: f"{values[row]:g} is not a number of units. Give a whole number, 0 or more.")
    return values
