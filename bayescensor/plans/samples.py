"""A batch of simulated data sets, and how one is put together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayescensor.data.clusters import Histories
from bayescensor.data.histories import with_histories
from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.profiles import Profile
from bayescensor.errors import InputError
from bayescensor.families.law import Law
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.rows import Course, Rows
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import for_rows
from bayescensor.plans.modes import draw_modes

Counts = NDArray[np.int64]


SHORTEST, LONGEST = 1e-300, 1e300
"""A simulated time outside this range is recorded as censored at its edge, which keeps the likelihood right."""


MOST_CELLS = 50_000_000
"""Replicates times columns, in one batch."""


@dataclass(frozen=True, eq=False)
class Samples:
    """A batch of simulated data sets. `lower`, `upper` and `counts` have shape (replicates, columns).

    A count may be 0. Under the schemes "progressive" and "inspections" the columns come in pairs: the failures of a
    stage, then its withdrawals.
    """

    lower: Floats
    upper: Floats
    counts: Counts
    entry: Floats | None = None
    """Each column's entry age. For repaired systems it has a row for each replicate."""
    source: NDArray[np.intp] | None = None
    """For each column, the row of the original data whose covariates it has."""
    scheme: Scheme = field(default_factory=lambda: Scheme("intervals"))
    covariates: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Those of the original data."""
    truncated_at: Floats | None = None
    """For each column."""
    by_mode: Mapping[str, Counts] = field(default_factory=dict)
    """By failure mode, the part of `counts` that is known to have failed by it."""
    steps: Profile | None = None
    histories: Histories | None = None
    """Which columns belong to one unit."""

    def with_modes(self, law: Law, rng: np.random.Generator, unknown: float = 0.0) -> "Samples":
        """With the failures divided among the law's modes, if it has any. A share `unknown` of them gets none."""
        if not law.family.modes or self.by_mode:
            return self
        law = law if self.source is None else for_rows(law, self.source)
        counts = draw_modes(law, self.lower, self.upper, self.counts, rng, unknown)
        return replace(self, by_mode=dict(zip(law.family.modes, counts, strict=True)))

    def take(self, replicates: slice) -> "Samples":
        names = ("lower", "upper", "counts", "entry")
        arrays = {name: getattr(self, name)[replicates] for name in names if np.ndim(getattr(self, name)) == 2}
        return replace(self, **arrays, by_mode={mode: x[replicates] for mode, x in self.by_mode.items()})

    @property
    def out_of_range(self) -> NDArray[np.bool_]:
        """The replicates in which a time was too small or too large for floating point."""
        return np.any(((self.upper == SHORTEST) | (self.lower == LONGEST)) & (self.counts > 0), axis=1)

    def terms(self, model: Model) -> Terms | None:
        """Of the columns, under a model of the original data."""
        terms = model.terms
        if terms is not None and self.source is not None:
            terms = terms[self.source]
        if self.histories is None or self.entry is None or not model.remembers:
            return terms
        past = model.past_of(self.histories.of_rows, self.entry, self, self.counts, self.source)
        return Terms(past.record.terms, past=past) if terms is None else replace(terms, past=past)

    def rows(self, model: Model | None = None) -> Rows:
        """The batch, ready for the likelihood."""
        terms = None if model is None else self.terms(model)
        by_mode = list(self.by_mode.values())
        course = Course(repaired=self.histories is not None and self.histories.repaired)
        return Rows.of_replicates(
            self.lower, self.upper, self.counts, self.entry, terms, self.truncated_at, by_mode, course
        )

    def lifetimes(self, replicate: int) -> Lifetimes:
        """One of the data sets."""
        if not (self.by_mode or self.histories):
            return self._without_modes(replicate)
        known = [counts[replicate] for counts in self.by_mode.values()]
        counts = np.column_stack([*known, self.counts[replicate] - sum(known)])
        columns, places = np.nonzero(counts)
        rows = self.lower[replicate, columns], self.upper[replicate, columns], counts[columns, places]
        mode = np.array([*self.by_mode, ""])[places] if self.by_mode else None
        if (units := self.histories) is not None:
            context = self.take(slice(replicate, replicate + 1))._context(columns)
            ids = units.labels[units.of_rows[columns]]
            return with_histories(*rows, ids, column=units.column, repaired=units.repaired, mode=mode, **context)
        data = Lifetimes.intervals(*rows, mode=mode, **self._context(columns))
        return replace(data, scheme=self._without_modes(replicate).scheme)

    def _without_modes(self, replicate: int) -> Lifetimes:
        lower, upper, counts = self.lower[replicate], self.upper[replicate], self.counts[replicate]
        if np.any(((upper == SHORTEST) | (lower == LONGEST)) & (counts > 0)):
            return Lifetimes.intervals(lower, upper, counts, **self._context(slice(None)))
        if self.scheme.kind == "progressive":
            return Lifetimes.progressive(upper[::2], counts[1::2], **self._context(slice(None, None, 2)))
        if self.scheme.kind == "inspections":
            return Lifetimes.inspections(upper[::2], counts[::2], counts[1::2], **self._context(slice(None, None, 2)))
        kept = counts > 0
        data = Lifetimes.intervals(lower[kept], upper[kept], counts[kept], **self._context(kept))
        return replace(data, scheme=self.scheme)

    def _context(self, columns: Any) -> dict[str, Any]:
        rows = columns if self.source is None else self.source[columns]
        return ({} if self.truncated_at is None else {"truncated_at": self.truncated_at[columns]}) | {
            "steps": self.steps,
            "entry": None if self.entry is None else np.ravel(self.entry)[columns],
            "covariates": {name: column[rows] for name, column in self.covariates.items()},
        }


def paired(first: ArrayLike, second: ArrayLike) -> NDArray[Any]:
    """Two arrays of shape (replicates, stages), with their columns alternating."""
    both = np.stack(np.broadcast_arrays(first, second), axis=-1)
    return both.reshape(*both.shape[:-2], -1)


def exact_bounds(time: Floats) -> tuple[Floats, Floats]:
    """The lower and upper ends of failures at these times."""
    lower = np.where(time < SHORTEST, 0.0, np.minimum(time, LONGEST))
    return lower, np.where(time > LONGEST, np.inf, np.maximum(time, SHORTEST))


def at_failures(time: Floats, failed: ArrayLike, removed: ArrayLike, scheme: Scheme) -> Samples:
    """Stages at each of which `failed` units fail and `removed` are withdrawn."""
    lower, upper = exact_bounds(time)
    counts = paired(np.broadcast_to(failed, time.shape), removed).astype(np.int64, copy=False)
    return Samples(paired(lower, lower), paired(upper, np.inf), counts, scheme=scheme)


def require_room(failures: float, replicates: int) -> None:
    """Refuse a batch whose failures, which are simulated one by one, would not fit in memory."""
    if 2 * failures * replicates > MOST_CELLS:
        remedy = "Ask for fewer replicates at a time"
        if 2 * failures > MOST_CELLS:
            remedy = "Count the failures between shared inspection times, which has no such limit"
        raise InputError(
            f"This would simulate up to {failures:,.0f} separate failure times in each of {replicates:,} data sets,"
            f" past the limit of {MOST_CELLS // 2:,} in all. {remedy}."
        )
