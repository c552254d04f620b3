"""The one data shape: rows of (lower, upper, count)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayescensor.data import validation
from bayescensor.data.clusters import Histories
from bayescensor.data.kinds import Mask, all_failures_exact, failed_rows, row_kinds, surviving_rows
from bayescensor.data.profiles import Profile, ProfileLike, Profiles, as_profile, has_ramp
from bayescensor.data.validation import BrokenRule, require
from bayescensor.errors import DataError, InputError, UnsuitableMethodError
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import counted

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Scheme:
    """How the data were collected, as plain values that JSON can hold.

    `kind` is "complete", "progressive" (details: `removed`), "inspections" (`times`, `failures`, `removed`),
    "returns" (`shipped`, `ages`), "right_censored" or "intervals"; or another plan's name, with its settings.
    """

    kind: str
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Lifetimes:
    """Censored lifetimes. Build them with one of the five constructors, or with `bayescensor.read`.

    A row stands for `count` units whose lifetimes lie in (lower, upper]: an exact failure where the two are equal,
    right-censored where `upper` is infinite, and left-censored where `lower` is 0. Every constructor also takes
    `entry`, the age at which each row came under observation, and `covariates`, a mapping of names to columns. Those
    with no plan take `weights`, which multiply the counts and may be fractions, and `truncated_at`: a time by which
    the unit had to fail in order to be seen at all. `mode` names each failure's mode; None or "" is an unknown one.
    `steps` is the `Steps` or the `Ramp` that the stress followed; or several by name, with a covariate "profile" that
    names each row's. For units that have several rows, or are repaired, give a data frame to `read`.

    Examples
    --------
    >>> data = Lifetimes.progressive([0.19, 0.78, 0.96], removed=[0, 2, 3])
    >>> data.units, data.failures, data.censored
    (8, 3, 5)
    """

    lower: Floats
    upper: Floats
    counts: NDArray[Any]
    """Whole numbers, unless there are weights that are not."""
    scheme: Scheme
    entry: Floats | None = None
    covariates: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    name: str | None = None
    """The file or data set that the rows came from."""
    notes: tuple[str, ...] = ()
    """How the file was read, or whom the data are credited to."""
    time_unit: str | None = None
    """Such as "hours", where the file says."""
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By factor, the order of its levels where one was given. The first is the baseline."""
    mode: NDArray[np.str_] | None = None
    """Each row's failure mode; "" for a survivor, or where it is unknown."""
    truncated_at: Floats | None = None
    """Infinite for a row that is not right-truncated."""
    steps: Profile | None = None
    histories: Histories | None = None
    """Where a unit has several rows. Each runs from its entry age, with the covariates that it had then."""
    _unused: Mapping[str, NDArray[Any] | None] = field(default_factory=dict)
    """The file's other columns, for the verdict to screen. A gap is NaN or ""; None is a column that was not kept."""

    def __post_init__(self) -> None:
        for array in (
            self.lower,
            self.upper,
            self.counts,
            self.entry,
            self.mode,
            self.truncated_at,
            *self.covariates.values(),
        ):
            if array is not None:
                array.setflags(write=False)

    @classmethod
    def complete(
        cls,
        times: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        covariates: Columns | None = None,
        weights: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        truncated_at: ArrayLike | None = None,
        steps: ProfileLike | None = None,
    ) -> Lifetimes:
        """Every unit was seen to fail."""
        time = validation.times(times, "time")
        if weights is not None:
            marks: dict[str, Any] = {"mode": mode, "truncated_at": truncated_at, "steps": steps}
            return cls.right_censored(
                time, np.ones(len(time)), entry=entry, covariates=covariates, weights=weights, **marks
            )
        validation.no_failure_at_zero(time == 0, "time")
        counts = np.ones(len(time), dtype=np.int64)
        return with_steps(
            steps, _assemble(time, time, counts, Scheme("complete"), entry, covariates, mode, truncated_at)
        )

    @classmethod
    def right_censored(
        cls,
        times: ArrayLike,
        failed: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        covariates: Columns | None = None,
        weights: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        truncated_at: ArrayLike | None = None,
        steps: ProfileLike | None = None,
    ) -> Lifetimes:
        """Each row failed at its time (`failed` is true) or was still working then."""
        time = validation.times(times, "time")
        event = validation.flags(failed, "event", len(time))
        count = validation.weighted(validation.counts(counts, "count", len(time)), weights)
        validation.no_failure_at_zero(event & (time == 0) & (count > 0), "time")
        upper, scheme = np.where(event, time, np.inf), Scheme("right_censored")
        return with_steps(steps, _assemble(time, upper, count, scheme, entry, covariates, mode, truncated_at))

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        covariates: Columns | None = None,
        weights: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        truncated_at: ArrayLike | None = None,
        steps: ProfileLike | None = None,
    ) -> Lifetimes:
        """Any mix of exact, right-, left- and interval-censored rows. `upper` may be infinite."""
        low = validation.times(lower, "lower")
        high = validation.numbers(upper, "upper", len(low))
        count = validation.weighted(validation.counts(counts, "count", len(low)), weights)
        require(~np.isnan(high), "upper", lambda _: "the time is missing. Give inf for a unit that had not failed.")
        require(
            high >= low, "upper", lambda i: f"{high[i]:g} is below the lower end, {low[i]:g}. Swap or correct them."
        )
        validation.no_failure_at_zero((high == 0) & (count > 0), "upper")
        return with_steps(
            steps, _assemble(low, high, count, Scheme("intervals"), entry, covariates, mode, truncated_at)
        )

    @classmethod
    def progressive(
        cls,
        times: ArrayLike,
        removed: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        covariates: Columns | None = None,
        mode: ArrayLike | None = None,
        steps: ProfileLike | None = None,
    ) -> Lifetimes:
        """Progressive Type-II: `removed[i]` working units were withdrawn at the failure at `times[i]`."""
        time = validation.times(times, "time")
        validation.no_failure_at_zero(time == 0, "time")
        withdrawn = validation.counts(removed, "removed", len(time), "units withdrawn at that failure")
        order = np.argsort(time, kind="stable")
        scheme = Scheme("progressive", {"removed": tuple(withdrawn[order].tolist())})
        return with_steps(
            steps, _stages(time, time, np.ones_like(withdrawn), withdrawn, order, scheme, entry, covariates, mode)
        )

    @classmethod
    def inspections(
        cls,
        times: ArrayLike,
        failures: ArrayLike,
        removed: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        covariates: Columns | None = None,
        mode: ArrayLike | None = None,
        steps: ProfileLike | None = None,
    ) -> Lifetimes:
        """Progressive Type-I interval: at each time, the failures since the last one, then the units withdrawn.

        Rows with the same covariates and entry age form one group, with inspection times of its own. With `mode`, an
        inspection has a row for each mode.
        """
        time = validation.times(times, "time")
        failed = validation.counts(failures, "failures", len(time), "failures since the last inspection")
        withdrawn = validation.counts(removed, "removed", len(time), "units withdrawn at that inspection")
        validation.no_failure_at_zero((time == 0) & (failed > 0), "time")
        since = np.zeros(len(time)) if entry is None else validation.times(entry, "entry", len(time))
        keys = [since, *validation.covariates(covariates, len(time)).values()]
        modes = np.zeros(len(time)) if mode is None else validation.modes(mode, len(time))
        order = np.lexsort([modes, time, *keys])

        def as_before(*columns: NDArray[Any]) -> NDArray[np.bool_]:
            return np.append(False, np.logical_and.reduce([x[order[1:]] == x[order[:-1]] for x in columns]))

        follows, same_time, repeated = as_before(*keys), as_before(*keys, time), np.zeros(len(time), dtype=bool)
        repeated[order] = as_before(*keys, time, modes)
        starts = np.flatnonzero(~same_time)  # of each inspection's rows
        since[order] = np.where(follows[starts], time[order[starts - 1]], since[order[starts]])[
            np.cumsum(~same_time) - 1
        ]
        require(~repeated, "time", lambda i: f"the inspection at {time[i]:g} appears twice. Merge the two rows.")
        totals = {name: np.add.reduceat(x[order], starts) for name, x in (("failures", failed), ("removed", withdrawn))}
        details = {name: tuple(x.tolist()) for name, x in {"times": time[order[starts]], **totals}.items()}
        scheme = Scheme("inspections", details)
        return with_steps(steps, _stages(since, time, failed, withdrawn, order, scheme, entry, covariates, mode))

    @property
    def units(self) -> int:
        """The number of units on test. Like the next two, it is rounded if there are fractional weights."""
        return len(self.histories.labels) if self.histories else round(self.counts.sum().item())

    @property
    def failures(self) -> int:
        """The number of failures, at an exact time or within an interval. A repaired system may have many."""
        return round(self.counts[failed_rows(self)].sum().item())

    @property
    def censored(self) -> int:
        """The number of units still working when last seen."""
        return int(running_rows(self).sum()) if self.histories else self.units - self.failures

    def kinds(self) -> dict[str, NDArray[np.bool_]]:
        """Which rows are "exact", "right", "left" and "interval"."""
        return row_kinds(self)

    def subset(self, rows: NDArray[Any]) -> Lifetimes:
        """The chosen rows, as data with no plan."""
        entry, mode, limit = (None if x is None else x[rows] for x in (self.entry, self.mode, self.truncated_at))
        covariates = {name: column[rows] for name, column in self.covariates.items()}
        part = Lifetimes(
            self.lower[rows],
            self.upper[rows],
            self.counts[rows],
            Scheme("intervals"),
            entry,
            covariates,
            self.name,
            time_unit=self.time_unit,
            levels=self.levels,
            mode=mode,
            truncated_at=limit,
            steps=self.steps,
            histories=self.histories and self.histories.subset(rows),
        )
        return replace(part, scheme=Scheme("right_censored")) if all_failures_exact(part) else part

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table: lower, upper, count, then any ids, entry ages, truncation, modes and covariates."""
        import pandas as pd

        rows = pd.DataFrame({"lower": self.lower, "upper": self.upper, "count": self.counts, **further_columns(self)})
        factors = {name: pd.Categorical(self.covariates[name], order) for name, order in self.levels.items()}
        return pd.concat([rows, pd.DataFrame({**self.covariates, **factors})], axis=1)

    def describe(self) -> str:
        """One line: the scheme, the units on test, the failures and the censored."""
        titles = {
            "progressive": "progressive Type-II",
            "inspections": "progressive Type-I interval",
            "returns": "returns chart",
        }
        title = titles.get(self.scheme.kind, self.scheme.kind.replace("_", " "))
        if self.truncated_at is not None:
            title = "right truncated" if self.scheme.kind == "complete" else f"{title}, right truncated"
        if self.steps:
            title += ", ramp-stress" if has_ramp(self.steps) else ", step-stress"
        if is_repaired(self):
            return f"{counted(self.units, 'system')}, {counted(self.failures, 'failure')} (repaired)"
        if self.histories:
            title += f", in {len(self.counts):,} rows"
        return f"{counted(self.units, 'unit')}, {self.failures:,} failed, {self.censored:,} censored ({title})"

    def __repr__(self) -> str:
        return f"Lifetimes({self.name + ': ' if self.name else ''}{self.describe()})"


def checked_data(data: Lifetimes) -> Lifetimes:
    if not isinstance(data, Lifetimes):
        raise InputError(f"The data are a {type(data).__name__}. Pass them through bc.read or bc.Lifetimes first.")
    return data


def further_columns(data: Lifetimes) -> dict[str, NDArray[Any]]:
    """What the rows have besides their bounds, counts and covariates."""
    columns = {"entry": data.entry, "truncated_at": data.truncated_at, "mode": data.mode}
    if data.histories and data.histories.column not in data.covariates:
        columns[data.histories.column] = data.histories.labels[data.histories.of_rows]
    return {name: column for name, column in columns.items() if column is not None}


def is_repaired(data: Lifetimes) -> bool:
    """Whether the units are systems, which are repaired when they fail."""
    return data.histories is not None and data.histories.repaired


def running_rows(data: Lifetimes) -> Mask:
    """The last rows of the units that were still working when last seen."""
    return surviving_rows(data) & (data.histories.last if data.histories else True)


def same_data(one: Lifetimes, other: Lifetimes) -> bool:
    """Whether they hold the same lifetimes, entry ages and truncation, however the rows are ordered or split."""
    return one is other or (one.units == other.units and np.array_equal(_tallied(one), _tallied(other)))


def _tallied(data: Lifetimes) -> Floats:
    columns = [data.lower, data.upper, entry_ages(data), truncation_times(data)]
    rows, place = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    return np.column_stack([rows, np.bincount(place.ravel(), data.counts)])


def other_columns(data: Lifetimes) -> dict[str, NDArray[Any] | None]:
    """The covariates, and the file's columns that were given no part."""
    return {**data.covariates, **data._unused}


def is_weighted(data: Lifetimes) -> bool:
    """Whether some row counts as a fraction of a unit."""
    return data.counts.dtype.kind == "f"


def require_whole_units(data: Lifetimes, purpose: str) -> None:
    if is_weighted(data):
        cause = f"{purpose} needs whole units, and these data have fractional weights."
        remedy = "Read them without the weights."
        raise UnsuitableMethodError(cause, remedy=remedy)


def entry_ages(data: Lifetimes) -> Floats:
    return np.zeros(len(data.counts)) if data.entry is None else data.entry


def truncation_times(data: Lifetimes) -> Floats:
    return np.full(len(data.counts), np.inf) if data.truncated_at is None else data.truncated_at


def retimed(data: Lifetimes, change: Callable[[Floats], Floats]) -> Lifetimes:
    """The data with each column of times changed, in order, and so with no plan, covariates or steps."""

    def changed(times: Floats) -> Floats:
        inside = (times > 0) & np.isfinite(times)
        return np.where(inside, np.clip(change(np.where(inside, times, 1.0)), 1e-300, 1e300), times)

    entry, limit = (None if x is None else changed(x) for x in (data.entry, data.truncated_at))
    bounds = changed(data.lower), changed(data.upper)
    return Lifetimes(
        *bounds, data.counts, Scheme("intervals"), entry, mode=data.mode, truncated_at=limit, histories=data.histories
    )


def with_steps(steps: ProfileLike | None, data: Lifetimes) -> Lifetimes:
    """The data, as collected under a profile of stress if there is one."""
    if steps is None:
        return data
    steps = as_profile(steps)
    if twice := [name for name in steps.values if name in data.covariates]:
        raise InputError(f'"{twice[0]}" is a covariate, and has steps too. The steps give its values: drop the column.')
    if isinstance(steps, Profiles):
        steps.rows_of(data.covariates)  # refuses a row that names none of them
    return replace(data, steps=steps)


def _assemble(
    lower: Floats,
    upper: Floats,
    counts: NDArray[Any],
    scheme: Scheme,
    entry: ArrayLike | None,
    covariates: Columns | None,
    mode: ArrayLike | None = None,
    truncated_at: ArrayLike | None = None,
) -> Lifetimes:
    """Check the further columns, and leave out rows that hold no unit."""
    ages = None
    if entry is not None:
        ages = validation.times(entry, "entry", len(lower))
        lower = np.where((lower == 0) & np.isfinite(upper), ages, lower)  # it was working when it entered
        require(
            ((ages <= lower) & (ages < upper)) | (counts == 0),
            "entry",
            lambda i: f"{ages[i]:g} is not before the row's own time. Give the age at which observation began.",
        )
    columns = validation.covariates(covariates, len(lower))
    modes = None if mode is None else np.where(np.isfinite(upper), validation.modes(mode, len(lower)), "")
    limit = None if truncated_at is None else validation.truncation(truncated_at, len(lower))
    if limit is not None:
        _require_seen(upper, counts, limit)
    data = Lifetimes(
        lower,
        upper,
        counts,
        scheme,
        ages if ages is not None and ages.any() else None,
        columns,
        levels=validation.levels(covariates),
        mode=modes,
        truncated_at=limit if limit is not None and np.isfinite(limit).any() else None,
    )
    if not counts.any():
        raise DataError("The data hold no units: every count is 0. Give at least one unit.")
    return data if counts.all() else replace(data.subset(counts > 0), scheme=scheme)


def _require_seen(upper: Floats, counts: NDArray[Any], limit: Floats) -> None:
    def problem(row: int) -> str:
        state = f"it failed later, at {upper[row]:g}" if np.isfinite(upper[row]) else "it is still working"
        return (
            f"the unit could be seen only if it failed by {limit[row]:g}, but {state}. Correct that, or leave the cell"
            " empty if the unit would have been seen in any case."
        )

    require((upper <= limit) | (counts == 0), "truncated_at", problem)


def _stages(
    since: Floats,
    time: Floats,
    failed: NDArray[np.int64],
    withdrawn: NDArray[np.int64],
    order: NDArray[np.intp],
    scheme: Scheme,
    entry: ArrayLike | None,
    covariates: Columns | None,
    mode: ArrayLike | None,
) -> Lifetimes:
    """Two rows for each stage of a test, in the given order: its failures, then its withdrawals."""
    source = np.repeat(order, 2)

    def pairs(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        return np.column_stack([first, second])[order].ravel()

    ages = None if entry is None else validation.times(entry, "entry", len(time))[source]
    columns = {name: column[source] for name, column in validation.covariates(covariates, len(time)).items()}
    never, modes = np.full(len(time), np.inf), None if mode is None else validation.modes(mode, len(time))[source]
    try:
        data = _assemble(pairs(since, time), pairs(time, never), pairs(failed, withdrawn), scheme, ages, columns, modes)
        return replace(data, levels=validation.levels(covariates))
    except BrokenRule as error:
        raise BrokenRule(error.problem, source[error.rows], error.column) from None
