"""What the user is told of each column."""

from bayescensor.quoting import listed, quoted
from bayescensor.reader.roles.base import Roles


def describe(roles: Roles) -> list[str]:
    """The notes that say what each column was taken for."""
    parts = [f"{quoted(column.name)} as {role.replace('_', ' ')}" for role, column in roles.columns.items()]
    covariates = [column for column in roles.covariates.values() if column is not roles.columns.get("id")]
    parts += [f"{quoted(column.name)} as a covariate" for column in covariates]
    notes = [f"Columns: {', '.join(parts)}."]
    if ignored := [x.name for x in roles.table.columns if x not in (*roles.columns.values(), *covariates)]:
        notes.append(f"Ignored: {listed(ignored)}.")
    if roles.repeated:
        notes.append(
            f"{quoted(roles.repeated.name)} repeats. Each row is taken as an independent unit, so if some are lives of"
            " one unit, the intervals may be too narrow."
        )
    return notes
