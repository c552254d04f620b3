"""Columns and rows that have no part. Any that could change the meaning of the data stops the reading."""

import numpy as np

from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.options import option
from bayescensor.reader.roles import Roles, numbers_the_rows, whole_numbers
from bayescensor.reader.table import Column, Table

_STATED = {"event", "failures", "lower", "failure_times", "censored_times"}
"""Parts that already say which units failed."""
_TELLING = (vocabulary.STATE_HINTS - {"type", "code"}) | {"count", "qty", "quantity", "frequency", "freq"}
"""Words that outweigh a descriptive one: "Lot code" describes a unit, but "Lot status" and "Lot qty" may not."""


def check_columns(roles: Roles) -> None:
    """Ask about the first free column that looks as if it mattered."""
    doubts = [(column, doubt) for column in roles.free if (doubt := _doubt(roles, column))]
    if doubts:
        column, (meaning, remedy) = doubts[0]
        others = f" The same goes for {listed(other.name for other, _ in doubts[1:])}." * (len(doubts) > 1)
        raise roles.table.error(
            f"it could hold {meaning}, so it is not passed over unasked. If it does, give {remedy}."
            f" If not, give {option('ignore', column.name)}, or read it with --covariate (covariates=).{others}",
            column=column,
        )


def _doubt(roles: Roles, column: Column) -> tuple[str, str] | None:
    """What the column might hold, and the options that would say so."""
    if not column.sample or dates.holds_dates(column) or _labels_the_rows(roles.table, column):
        return None
    name, kind, said = column.name, roles.kinds[column], set(vocabulary.words(column.name))
    if numbers.holds_numbers(column):
        if kind in ("lower", "entry") or (said & vocabulary.ENTRY_HINTS and "entry" not in roles):
            return "the age at entry, or the start of an interval", f"{option('entry', name)}, or --lower and --upper"
        if kind == "upper":
            return "the end of an interval", f"{option('lower')} and {option('upper', name)}"
        if kind in ("removed", "suspensions", "failures") and not states.labels_in(column) <= states.FLAGS:
            return "numbers of units", f"{option('failures')} and {option('removed')}"
        if kind == "censored times" or (kind == "vague time" and said & {"censor", "censoring", "cens"}):
            return "censored times", f"{option('failure_times')} and {option('censored_times', name)}"
    if said & vocabulary.DESCRIPTIVE and not said & _TELLING:
        return None
    if _looks_like_states(roles, column, said):
        return "a censoring flag", f"{option('event', name)} and {option('failure_code')}"
    if _looks_like_counts(roles, column, said):
        return "numbers of units", f"{option('count', name)} or {option('removed', name)}"
    return None


def _labels_the_rows(table: Table, column: Column) -> bool:
    """R and pandas write their row labels in a first column with no name."""
    return table.has_header and column.name == "1" and len(set(column.sample)) == len(column.sample)


def _looks_like_states(roles: Roles, column: Column, said: set[str]) -> bool:
    labels = states.labels_in(column)
    if _STATED & set(roles.columns):
        # A second flag matters only if its name speaks of censoring, and the user has not chosen between the two.
        censoring = roles.kinds[column] in ("removed", "suspensions") or any(w.startswith("cens") for w in said)
        return censoring and "event" not in roles.named
    if said & vocabulary.STATE_HINTS or any(word.startswith(("cens", "fail", "surviv", "susp")) for word in said):
        return not numbers_the_rows(column) and roles.kinds[column] not in ("vague time", "unit", "time")
    signs = len(set(column.sample)) == 1 and len(column.sample[0]) == 1 and bool(column.blank.any())
    worded = any(len(label) > 1 for label in labels & states.WORDS) or ("f" in labels and labels <= states.WORDS)
    return signs or worded or (bool(labels) and labels <= states.FLAGS | {"f", "2", "-1"})


def _looks_like_counts(roles: Roles, column: Column, said: set[str]) -> bool:
    values = whole_numbers(column)
    if not values or {"count", "failures", "removed"} & set(roles.columns) or numbers_the_rows(column):
        return False
    if said & vocabulary.COUNT_HINTS:
        return True
    if roles.kinds[column] is not None:
        return False
    # Beside a state, small whole numbers are more often scores or groups; counts nearly always include a 1.
    return min(values) == 1 < max(values) if _STATED & set(roles.columns) else min(values) < 10


def check_totals(table: Table) -> None:
    """A closing row of totals would pass for a unit if its label is in a column that is not read."""
    rows = len(table.lines)
    totals = np.zeros(rows, dtype=bool)
    last = max(rows - 5, 0)
    for column in table.columns:
        labels = [vocabulary.label(cell).rstrip(":") for cell in column.cells[last:].tolist()]
        for row, label in enumerate(labels, last):
            totals[row] |= label in vocabulary.TOTALS and (column.cells == column.cells[row]).sum() == 1
    table.reject(totals, None, lambda _: "this looks like a row of totals. Delete it.")


def describe(roles: Roles) -> list[str]:
    """The notes that say what each column was taken for."""
    parts = [f"{quoted(column.name)} as {role.replace('_', ' ')}" for role, column in roles.columns.items()]
    parts += [f"{quoted(column.name)} as a covariate" for column in roles.covariates.values()]
    used = [*roles.columns.values(), *roles.covariates.values()]
    ignored = [column.name for column in roles.table.columns if column not in used]
    return [f"Columns: {', '.join(parts)}."] + [f"Ignored: {listed(ignored)}."] * bool(ignored)
