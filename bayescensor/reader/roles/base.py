"""The record of which column has which part, and what a column's values say of it."""

from dataclasses import dataclass, field
from difflib import get_close_matches

from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers, states
from bayescensor.reader.options import option
from bayescensor.reader.table import Column, Table


@dataclass
class Roles:
    """The columns that have a part, the covariates, and the free columns that are left."""

    table: Table
    free: list[Column]
    named: frozenset[str]
    """The parts that are beyond doubt, as those are that the user gave."""
    columns: dict[str, Column] = field(default_factory=dict)
    covariates: dict[str, Column] = field(default_factory=dict)
    kinds: dict[Column, str | None] = field(default_factory=dict)
    repeated: Column | None = None
    """A column of ids that repeats, although each row is taken as a unit."""

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    def any_of(self, *roles: str) -> bool:
        return not self.columns.keys().isdisjoint(roles)

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.free if self.kinds[column] in kinds]

    def give(self, role: str, candidates: list[Column]) -> None:
        """Give a part that is still open to the one column that could play it."""
        if role in self or not candidates:
            return
        if len(candidates) > 1:
            names = [column.name for column in candidates]
            advice = f"Choose one with {option(role)}." if len(set(names)) > 1 else "Rename all but one."
            problem = f"{listed(names)} could each be the {role.replace('_', ' ')} column."
            raise self.table.question(problem, [{role: name} for name in names], advice)
        self.columns[role] = candidates[0]
        self.free.remove(candidates[0])


def find_column(table: Table, name: str) -> Column | None:
    """The column of that name; failing that, the one that differs only in case, spacing or a unit in brackets."""
    said = [] if "(" in name or "[" in name else vocabulary.words(name)  # a unit that is given must match
    matches = (
        [column for column in table.columns if column.name == name]
        or [column for column in table.columns if vocabulary.key(column.name) == vocabulary.key(name)]
        or [column for column in table.columns if said and vocabulary.words(column.name) == said]
    )
    if len(matches) > 1:
        raise table.error(f"{len(matches)} columns are named {quoted(name)}. Rename all but one.")
    return next(iter(matches), None)


def required_column(table: Table, name: str) -> Column:
    if (column := find_column(table, name)) is not None:
        return column
    names = [column.name for column in table.columns]
    hint = "".join(f" Did you mean {quoted(near)}?" for near in get_close_matches(name, names, n=1))
    raise table.error(f"there is no column {quoted(name)}.{hint} The columns are {listed(names)}.")


def words_of(column: Column) -> set[str]:
    return set(vocabulary.words(column.name))


def is_flag(column: Column) -> bool:
    labels = states.labels_in(column)
    return bool(labels) and (labels <= states.WORDS | states.FLAGS | {"2"} or states.are_known(column))


def whole_numbers(column: Column) -> list[float]:
    """A sample of the column if all of it is whole numbers, 0 or more; otherwise nothing."""
    labels = [label for cell in column.sample if (label := vocabulary.label(cell)) not in vocabulary.MISSING]
    values = [numbers.parse(label, ".") for label in labels]
    return values if all(value >= 0 and value.is_integer() for value in values) else []


def numbers_the_rows(column: Column) -> bool:
    """Whether the column counts 1, 2, 3 and so on, in any order."""
    values, rows = whole_numbers(column), len(column.cells)
    distinct = len(set(values)) == len(values) > 2
    return distinct and min(values) <= rows // 1000 * 50 + 1 and max(values) <= rows


def is_label(column: Column) -> bool:
    """Whether its name is that of a label, such as "id" or "Device number"."""
    said = vocabulary.words(column.name)
    numbered = len(said) > 1 and said[-1] in ("number", "no", "nr", "num") and not said[-2].endswith("s")
    return numbered or bool({"id", "pid", "serial", "seq", "seqno", "index"} & set(said))
