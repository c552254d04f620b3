"""What the user is told of each column."""

import numpy as np

from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.roles.base import Roles, words_of
from bayescensor.reader.table import Column


def describe(roles: Roles) -> list[str]:
    """The notes that say what each column was taken for."""
    parts = [f"{quoted(column.name)} as {role.replace('_', ' ')}" for role, column in roles.columns.items()]
    parts += [f"{quoted(column.name)} as a covariate" for column in roles.covariates.values()]
    used = [*roles.columns.values(), *roles.covariates.values()]
    ignored = [column for column in roles.table.columns if column not in used]
    notes = [f"Columns: {', '.join(parts)}."] + [f"Ignored: {listed(c.name for c in ignored)}."] * bool(ignored)
    return notes + [note for column in ignored if (note := _repeated_units(column))][:1]


def _repeated_units(column: Column) -> str | None:
    """A note if a column that identifies units names one in several rows. "Lot id" identifies a group."""
    said = words_of(column)
    group = said & vocabulary.DESCRIPTIVE - vocabulary.IDENTIFIERS - {"unit", "item", "part", "specimen", "machine"}
    identifies = said & {"id", "serial", "sn"} or (
        said and said - {"no", "number"} <= vocabulary.IDENTIFIERS and said & vocabulary.IDENTIFIERS
    )
    if not identifies or group:
        return None
    filled = column.take(~column.blank)
    numeric = filled.stored is not None and not np.isnan(filled.stored).any()
    distinct = len(np.unique(filled.stored)) if numeric and filled.stored is not None else len(filled.coded()[0])
    if distinct == len(filled.cells):
        return None
    return (
        f"{quoted(column.name)} repeats: {len(filled.cells):,} rows have {distinct:,} different values. Each row is"
        " taken as an independent unit, so if some are lives of one unit, the intervals may be too narrow."
    )
