"""From a table to `Lifetimes`, with each fault restated in the table's own rows and names."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.validation import BrokenRule
from bayescensor.quoting import joined, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import covariates, numbers
from bayescensor.reader.charts.returns import chart_span, read_chart
from bayescensor.reader.layouts import choosing, total
from bayescensor.reader.layouts.draft import Draft
from bayescensor.reader.options import Choice, Options
from bayescensor.reader.roles import modes, notes, unused
from bayescensor.reader.roles.assigning import assign
from bayescensor.reader.roles.base import Roles
from bayescensor.reader.roles.logs import refuse_log
from bayescensor.reader.roles.units import find_units
from bayescensor.reader.spare import spare_columns
from bayescensor.reader.table import Column, Table

_NOT_NUMBERS = ("event", "left_flag", "start", "end", "until", "mode", "id")
_TIMED = ("time", "lower", "upper", "failure_times", "censored_times", "entry", "truncated_at")
_MANY = 0.2  # of the rows: so many bad ones suggest a wrong reading, and not slips


@np.errstate(all="ignore")  # a value that overflows is refused by the constructor
def assemble(table: Table, options: Options) -> Lifetimes:
    """The lifetimes in the table. Its notes then say how they were read."""
    if not (options.repairs or options.named.keys() & {"id", "reading"}) and (span := chart_span(table, options)):
        return read_chart(table, span, options)
    refuse_log(table, options)
    roles = assign(table, options)
    options = find_units(roles, modes.states_from_modes(roles, options))
    unit = unused.unit_of_rows(roles) or _time_unit(roles)
    unused.check_columns(roles, options)
    unused.check_totals(table)
    table.notes[:0] = notes.describe(roles)
    numeric = [column for role, column in roles.columns.items() if role not in _NOT_NUMBERS]
    numeric += filter(covariates.is_numeric, roles.covariates.values())
    decimal = numbers.decimal_mark(table, numeric, options.decimal)
    draft = choosing.draft(roles, options, decimal)
    extras: dict[str, NDArray[Any]] = {
        role: numbers.read_numbers(table, roles[role], decimal) for role in ("entry", "weights") if role in roles
    }
    if "mode" in roles:
        extras["mode"] = modes.read_modes(roles, options)
    if "truncated_at" in roles:
        extras["truncated_at"] = modes.read_truncation(roles, decimal)
    columns = {
        name: covariates.read_covariate(table, name, column, decimal)
        for name, column in roles.covariates.items()
        if column is not roles.columns.get("id")
    }
    data = total.with_total(table, _build(roles, draft, extras, columns), options.total)
    spare = spare_columns(roles, data, lambda more: _built(roles, draft, extras, columns | more), decimal)
    levels = {name: column.levels for name, column in roles.covariates.items() if column.levels and name in columns}
    if "mode" in roles:
        table.notes.append(modes.describe_modes(data))
    if "weights" in roles:
        table.notes.append("A row with weight w counts as w units, so the intervals narrow as the weights grow.")
    if unit:
        table.notes.append(f"Times are in {unit}.")
    if roles.repeated:
        name = next((name for name, x in roles.covariates.items() if x is roles.repeated), roles.repeated.name)
        data = replace(data, scheme=Scheme(data.scheme.kind, {**data.scheme.details, "repeats": name}))
    return replace(data, time_unit=unit, levels=levels, _unused=spare)


def _time_unit(roles: Roles) -> str | None:
    """The unit that the columns of times state. They must agree."""
    if "end" in roles:
        return "days"
    stated, names = roles.table.units, [roles[role].name for role in _TIMED if role in roles]
    units = {name: vocabulary.time_unit(f"time ({stated[name]})" if name in stated else name) for name in names}
    plain = {name: unit for name, unit in units.items() if unit in vocabulary.UNIT_NAMES}
    if len(set(plain.values())) > 1:
        each = joined([f"{quoted(name)} is in {unit}" for name, unit in plain.items()])
        raise roles.table.error(f"{each}. Put them in one unit.")
    return next(filter(None, units.values()), None)


def _build(roles: Roles, draft: Draft, extras: dict[str, NDArray[Any]], columns: dict[str, NDArray[Any]]) -> Lifetimes:
    """Call the constructor. Each pass drops all the rows that break one rule, so there are few passes."""
    table = roles.table
    while True:
        try:
            return _built(roles, draft, extras, columns)
        except BrokenRule as error:
            rows = _good_rows(table, draft)[1]
            bad, role = np.zeros(len(table.lines), dtype=bool), error.column or ""
            bad[rows[error.rows]] = True
            column, problem = _culprit(roles, draft, role, int(rows[error.rows[0]])), error.problem
        choices = _other_uses(roles, role) if bad.mean() > _MANY else []
        if role == "event" and "id" in roles:  # a unit goes on after it has failed
            choices = [{"repairs": "ages"}, {"repairs": "gaps"}]
        table.reject(bad, column, lambda _, problem=problem: problem, choices)  # type: ignore[misc]


def _good_rows(table: Table, draft: Draft) -> tuple[Any, NDArray[np.intp]]:
    """Which of the draft's rows are kept, and their rows in the table."""
    source = np.arange(len(table.lines)) if draft.rows is None else draft.rows
    kept = slice(None) if table.good.all() else table.good[source]
    return kept, source[kept]


def _built(roles: Roles, draft: Draft, extras: dict[str, NDArray[Any]], columns: dict[str, NDArray[Any]]) -> Lifetimes:
    kept, rows = _good_rows(roles.table, draft)
    return draft.build(
        *(argument[kept] for argument in draft.arguments),
        **{name: values[rows] for name, values in extras.items()},
        covariates={name: values[rows] for name, values in columns.items()},
    )


def _other_uses(roles: Roles, role: str) -> list[Choice]:
    """A column that was taken for its name alone may be something else, or go with another column of times."""
    if role not in ("entry", "count", "truncated_at") or role not in roles or role in roles.named:
        return []
    name = roles[role].name
    ends: list[Choice] = [{"time": c.name} for c in roles.free if vocabulary.shares_unit(c.name, name)]
    weights: list[Choice] = [{"weights": name}]
    return [*ends * (role == "entry"), *weights * (role == "count"), {"ignore": name}]


def _culprit(roles: Roles, draft: Draft, name: str, row: int) -> Column | None:
    """The table's column for one that a constructor names."""
    if name in roles or name in roles.covariates:
        return roles.columns.get(name) or roles.covariates[name]
    if name not in ("time", "lower", "upper"):
        return None
    return next((roles[role] for role in draft.time_roles if role in roles and not roles[role].blank[row]), None)
