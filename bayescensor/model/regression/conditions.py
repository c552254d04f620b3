"""The conditions that were tested, and the checks on one that a user asks about."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError, unknown
from bayescensor.numerics.newton import Indices
from bayescensor.quoting import listed, quoted

Condition = Mapping[str, Any]
"""A value for each covariate."""

NEW_BATCH = -1
_TRUTHS = {"true": 1, "false": 0}


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _as_in(column: NDArray[Any], name: str, values: Iterable[Any]) -> NDArray[Any]:
    """A user's values as text or as numbers, whichever the column holds."""
    if column.dtype.kind == "U":
        return np.array([x if isinstance(x, str) else _text(x) for x in values])
    numbers = []
    for value in values:
        try:
            numbers.append(float(_TRUTHS.get(value.lower(), value) if isinstance(value, str) else value))
        except (TypeError, ValueError):
            raise InputError(f"{name} is {value!r} in the use condition. Give one number.") from None
    return np.array(numbers)


@dataclass(frozen=True, eq=False)
class Tested:
    """The covariates that the formulas use."""

    of_rows: Mapping[str, NDArray[Any]]
    """Each row's values. Under steps of stress, those in force when it was last seen."""
    values: Mapping[str, NDArray[Any]]
    """The same for every step that each row reached."""
    factors: frozenset[str]

    def typed(self, name: str, values: Iterable[Any]) -> NDArray[Any]:
        typed = _as_in(self.values[name], name, values)
        if name in self.factors and not (known := np.isin(typed, levels := np.unique(self.values[name]))).all():
            raise unknown(f"level of {name}", _text(typed[~known][0].item()), map(_text, levels.tolist()))
        return typed

    def typical(self) -> dict[str, Any]:
        """A typical condition: each factor's commonest level, and each number's median."""
        typical = {}
        for name, column in self.of_rows.items():
            values, counts = np.unique(column, return_counts=True)
            middle = np.searchsorted(np.cumsum(counts), len(column) / 2)
            typical[name] = values[counts.argmax() if name in self.factors else middle].item()
        return typical

    def extrapolations(self, at: Condition) -> list[str]:
        """A phrase for each covariate that lies outside its range in the data."""
        return [
            f"{name} = {value:g} is outside the tested range, {column.min():g} to {column.max():g}"
            for name, column in self.values.items()
            if name not in self.factors
            and not column.min() <= (value := self.typed(name, [at[name]])[0]) <= column.max()
        ]


@dataclass(frozen=True, eq=False)
class Batches:
    """Groups of units that each share a normal intercept in log life."""

    column: str
    labels: NDArray[Any]
    """Sorted."""

    @property
    def parameter(self) -> str:
        return f"sd[{self.column}]"

    def positions(self, labels: Iterable[Any]) -> Indices:
        """Among `self.labels`. A missing label is a new batch."""
        given = np.fromiter(labels, dtype=object)
        named, places = np.array([bool(mode_name(x)) for x in given]), np.full(len(given), NEW_BATCH)
        typed = _as_in(self.labels, self.column, given[named])
        if not (known := np.isin(typed, self.labels)).all():
            raise InputError(
                f"No {self.column} in the data is {quoted(_text(typed[~known][0].item()))}. They are"
                f" {listed(map(_text, self.labels.tolist()))}. To ask about a new one, leave it out."
            )
        places[named] = np.searchsorted(self.labels, typed)
        return places

    def position(self, at: Condition | None) -> int:
        return int(self.positions([(at or {}).get(self.column)])[0])
