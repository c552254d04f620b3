"""Forecasts and demonstration tests, in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayescensor.data.lifetimes import is_repaired
from bayescensor.forecasts.forecast import Forecast
from bayescensor.questions.demonstration import Demonstration
from bayescensor.quoting import counted, number, time_span
from bayescensor.reports.text.tables import Part, Summary, Table

if TYPE_CHECKING:
    import pandas as pd


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or value == round(value) else number(value, 3)


def _span(lower: float, upper: float) -> str:
    return f"{_count(lower)} to {_count(upper)}"


def forecast_table(table: pd.DataFrame, level: float) -> Table:
    interval = f"{100 * level:g}% interval"
    columns = {
        "period": [f"{end:,.4g}" for end in table.index],
        "expected": list(map(_count, table["expected"])),
        interval: list(map(_span, table["lower"], table["upper"])),
        "happened": list(map(_count, table.get("actual", ()))),
        "cumulative": list(map(_count, table["cumulative"])),
        "its interval": list(map(_span, table["cumulative_lower"], table["cumulative_upper"])),
        "in all": list(map(_count, table.get("cumulative_actual", ()))),
        "cumulative cost": list(map(_count, table.get("cumulative_cost", ()))),
    }
    columns = {name: cells for name, cells in columns.items() if cells}
    return Table(list(columns), list(zip(*columns.values(), strict=True)), left=())


def forecast_title(result: Forecast) -> str:
    names = result.by_family.index
    return f"Forecast from {f'an average of {len(names)} families' if len(names) > 1 else f'the {names[0]} fit'}"


def headline(result: Forecast) -> str:
    last, unit = result.table.iloc[-1], result.fit.data.time_unit
    text = (
        f"Expect {_count(last.cumulative)} failures in the next {time_span(last.name, unit)}"
        f" ({100 * result.level:g}% prediction interval: {_span(last.cumulative_lower, last.cumulative_upper)}), among"
        f" {counted(result.units, 'repaired system' if is_repaired(result.fit.data) else 'unit')} running"
    )
    text += f" and {sum(result.shipments):,} to be shipped." if result.shipments else "."
    text += f" Cover ends at age {result.warranty:g}." if result.warranty else ""
    if result.cost:
        text += (
            f" They would cost {_count(last.cumulative_cost)}"
            f" ({_span(last.cumulative_cost_lower, last.cumulative_cost_upper)})."
        )
    return text


def totals_tables(result: Forecast) -> dict[str, Table]:
    """By heading: the whole forecast by failure mode, and by family, where there are several."""
    tables, header = {}, ["expected", f"{100 * result.level:g}% interval"]
    if result.by_mode:
        lasts = {mode: table.iloc[-1] for mode, table in result.by_mode.items()}
        rows = [
            (mode, _count(x.cumulative), _span(x.cumulative_lower, x.cumulative_upper)) for mode, x in lasts.items()
        ]
        tables["By failure mode"] = Table(["mode", *header], rows)
    if len(result.by_family) > 1:
        each = [
            (x.Index, f"{x.weight:.0%}", _count(x.expected), _span(x.lower, x.upper))
            for x in result.by_family.itertuples()
        ]
        tables["By family"] = Table(["family", "weight", *header], each)
    return tables


def forecast_summary(result: Forecast) -> Summary:
    said = [x for x in result.diagnostics if x.severity != "info" or x.code.endswith(("backtest", "withdrawn_units"))]
    tables = [forecast_table(result.table, result.level), *totals_tables(result).values()]
    return forecast_title(result), [headline(result), result.verdict, *tables, *said]


def demonstration_summary(test: Demonstration) -> Summary:
    length = f" for {test.duration:,.5g}" if test.duration else " for one mission"
    allowed = f"at most {test.failures:,} failure{'s' * (test.failures > 1)}" if test.failures else "no failures"
    when = f" at {test.time:,.5g}" if test.time else ""
    name, value = ("MTTF", f"{test.mttf:,.12g}") if test.mttf else ("reliability", f"{test.reliability:.12g}{when}")
    parts: list[Part] = [
        f"Passing shows {'an' if test.mttf else 'a'} {name} of {value}, with {test.achieved:.1%} confidence."
    ]
    if test.replaced and test.duration:
        parts.append(
            "The hazard is taken as constant, and a unit that fails is replaced. So only the total time on test"
            f" matters, which is {test.units * test.duration:,.7g}."
        )
    if test.chance_of_passing is not None:
        parts.append(
            f"If the {name} is {test.true_mttf or test.true_reliability:,.12g}, the chance of passing is"
            f" {test.chance_of_passing:.1%}."
        )
    if test.assurance is not None:
        parts.append(
            f"Under the prior, the chance of passing (the assurance) is {test.assurance:.1%}. After a pass, the"
            f" {name} is really met with probability {test.met_if_passed:.1%}."
        )
    return f"Test {test.units:,} unit{'s' * (test.units > 1)}{length}, and allow {allowed}", [*parts, *test.diagnostics]
