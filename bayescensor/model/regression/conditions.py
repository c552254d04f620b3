"""Conditions: those that were tested, those that a user asks about, and what the formulas make of them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import Mask
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import InputError, unknown
from bayescensor.families.exposure import Exposure
from bayescensor.families.repair import MINIMAL, Repair
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.quoting import listed

Condition = Mapping[str, Any]
"""A value for each covariate."""

_NEAR = 0.1  # a share of a range, by which a value may lie outside it
_TRUTHS = {"true": 1, "false": 0}


def value_text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_in_column(column: NDArray[Any], name: str, values: Iterable[Any]) -> NDArray[Any]:
    """A user's values as text or as numbers, whichever the column holds."""
    if column.dtype.kind == "U":
        return np.array([x if isinstance(x, str) else value_text(x) for x in values])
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
    at_start: Mapping[str, NDArray[Any]]
    """Each row's values in the first step."""
    units: Floats
    """How many units each row brings in: none, if it goes on with a history."""
    changing: frozenset[str]
    """The covariates that change during a unit's life."""

    def typed(self, name: str, values: Iterable[Any]) -> NDArray[Any]:
        typed = as_in_column(self.values[name], name, values)
        if name in self.factors:
            levels = np.unique(self.values[name])
            strangers = typed[~np.isin(typed, levels)]
            if len(strangers):
                raise unknown(f"level of {name}", value_text(strangers[0].item()), map(value_text, levels.tolist()))
        return typed

    def typical(self) -> dict[str, Any]:
        """A typical condition: each factor's commonest level, and each number's median."""
        typical = {}
        for name, column in self.of_rows.items():
            values, counts = np.unique(column, return_counts=True)
            middle = np.searchsorted(np.cumsum(counts), len(column) / 2)
            typical[name] = values[counts.argmax() if name in self.factors else middle].item()
        return typical

    def extrapolations(self, at: Condition, failed: Mask) -> list[str]:
        """A phrase for each covariate that lies outside its tested range, or far from the rows that `failed`."""
        phrases = []
        for name, column in self.values.items():
            if name not in at:
                continue
            value, seen = self.typed(name, [at[name]])[0], self.of_rows[name][failed]
            if name in self.factors:
                phrases += (
                    [f"No unit failed at {name} = {value_text(value.item())}"]
                    if len(seen) and value not in seen
                    else []
                )
            elif not column.min() <= value <= column.max():
                phrases.append(f"{name} = {value:g} is outside the tested range, {column.min():g} to {column.max():g}")
            elif len(seen) and abs(value - np.clip(value, seen.min(), seen.max())) > _NEAR * np.ptp(seen):
                phrases.append(
                    f"{name} = {value:g} is outside the range in which units failed, {seen.min():g} to {seen.max():g}"
                )
        return phrases


def is_frame(at: Any) -> bool:
    return hasattr(at, "columns") and not isinstance(at, Conditions)


class Conditions:
    """Many conditions, as a column of values for each covariate."""

    def __init__(self, columns: Mapping[str, NDArray[Any]], count: int, labels: Any = None) -> None:
        self.columns, self.count = columns, count
        self.labels: NDArray[Any] = np.arange(count) if labels is None else np.asarray(labels)
        """What the user calls each row."""
        self.terms: WeakKeyDictionary[Any, Terms] = WeakKeyDictionary()
        """By model, since formulaic takes milliseconds to work them out."""

    @classmethod
    def of_frame(cls, frame: Any) -> "Conditions":
        return cls({name: np.array(frame[name]) for name in frame.columns}, len(frame), getattr(frame, "index", None))

    def __reduce__(self) -> tuple[Any, ...]:
        return Conditions, (self.columns, self.count, self.labels)

    @cached_property
    def gaps(self) -> dict[str, Mask]:
        """For each column that has missing values, the rows that have them."""
        import pandas as pd

        return {name: missing for name, column in self.columns.items() if (missing := pd.isna(column)).any()}

    @property
    def has_gap(self) -> Mask:
        return np.any([np.zeros(self.count, dtype=bool), *self.gaps.values()], axis=0)

    def gap_warnings(self, outcome: str) -> list[Diagnostic]:
        """One for each column with missing values, which names their rows and says what becomes of them."""
        found = []
        for name, missing in self.gaps.items():
            labels = listed(self.labels[missing].tolist())
            rows = f"rows {labels}, which are" if missing.sum() > 1 else f"row {labels}, which is"
            found.append(finding("missing_value", "warning", f"{name} is missing in {rows} {outcome}.", "Fill it in."))
        return found

    def only(self, names: Collection[str]) -> "Conditions":
        return Conditions(
            {name: column for name, column in self.columns.items() if name in names}, self.count, self.labels
        )

    def take(self, rows: Indices) -> "Conditions":
        return Conditions({name: column[rows] for name, column in self.columns.items()}, len(rows), self.labels[rows])

    def row(self, index: int) -> Condition:
        return {name: column[index : index + 1].tolist()[0] for name, column in self.columns.items()}


@dataclass(frozen=True, eq=False)
class Terms:
    """What the model makes of some rows, or of one condition. It is indexed as the rows are."""

    values: Floats
    """The standardised columns of every design matrix, along the last axis. Under steps, once for each step."""
    batch: Indices | None = None
    """Under a random effect, the position of each one's batch."""
    log_ends: Any = None
    """Of any steps, along the last axis. There is one for the rows too, if their steps differ."""
    past: Any = None
    """A `Past`, where the rows are parts of histories, and their ages depend on what came before."""
    changing: frozenset[int] = frozenset()
    """The columns that change along the steps, or that stretched the past."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Terms":
        return Terms(
            self.values[rows],
            None if self.batch is None else self.batch[rows],
            self.log_ends[rows] if np.ndim(self.log_ends) > 1 else self.log_ends,
            None if self.past is None else self.past[rows],
            self.changing,
        )

    def of_replicates(self, chosen: Any) -> "Terms":
        """Only a past can differ between them."""
        if self.past is None or len(self.past.record.starts) == 1:
            return self
        return replace(self, past=replace(self.past, record=self.past.record.of_replicates(chosen)))

    def for_cohorts(self, count: int) -> "Terms":
        """One condition's, for so many cohorts. If it names no batch, each is a new batch of its own."""
        batch = None if self.batch is None else np.where(self.batch < 0, -1 - np.arange(count), self.batch)
        return replace(self, values=np.tile(self.values, (count, 1)), batch=batch)

    @property
    def table(self) -> Floats:
        """A row of numbers for each, which differ where the rows' laws may."""
        own_steps = self.log_ends if np.ndim(self.log_ends) > 1 else None
        columns = (self.values, self.batch, own_steps, None if self.past is None else self.past.rows)
        return np.column_stack([x for x in columns if x is not None])

    @cached_property
    def each_log_end(self) -> tuple[Number, ...]:
        if isinstance(self.log_ends, tuple):  # PyTensor's variables
            return self.log_ends
        return tuple(self.log_ends.tolist() if self.log_ends.ndim == 1 else self.log_ends.T)

    def clock(self, shifts: Sequence[Number], repair: Repair | None) -> Exposure | None:
        """From the log stretch in each step; or in the earlier rows, and then in these. With none, time runs evenly."""
        if self.past is not None:
            return self.past.clock(*(shifts or (0.0, 0.0)), repair or MINIMAL)
        if self.log_ends is None:
            return None
        return Exposure(self.each_log_end, tuple(shifts) or (0.0,) * (len(self.each_log_end) + 1))
