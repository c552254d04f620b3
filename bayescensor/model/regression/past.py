"""What a unit's earlier rows have done to its age.

Age = Σ over those rows of (length × pace × the share that the repairs since have left). To the row that comes next,
all that is one step of a clock: from 0 to the row's start, at the pace that gives that age.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import Bounded, exact_rows, last_seen
from bayescensor.families.exposure import Exposure
from bayescensor.families.repair import MINIMAL, Repair
from bayescensor.numerics.functions import exp, log, value_of, where
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, Number, lift

_NEW = 1e-260  # the start of a unit's first row: 0, but with a log
_AS_NEW = 1e-130  # times the time that has passed: the least age, for the same reason
_LEAST_GAP = 1e-9  # times the age: a failure must lie within its own row, and not at the end of the last


class Past(ABC):
    """Of some rows."""

    @property
    @abstractmethod
    def log_start(self) -> Number:
        """Of each row."""

    @abstractmethod
    def term(self, column: int) -> Number:
        """Its values in the earlier rows."""

    @abstractmethod
    def _age(self, pace: Number, repair: Repair) -> Number:
        """At each row's start, from the pace in each of the earlier ones."""

    def clock(self, earlier: Number, now: Number, repair: Repair) -> Exposure:
        """From the log of the factor that stretches time: in the earlier rows, and in each row itself."""
        pace = self._age(exp(-earlier), repair) * exp(-self.log_start)
        aged = value_of(pace) > _AS_NEW
        return Exposure((self.log_start,), (-log(where(aged, pace, _AS_NEW)), now))


@dataclass(frozen=True, eq=False)
class Record:
    """Every row of every unit, in order. The times and the repairs have a leading replicate axis."""

    first: Indices
    """For each row, the position of its unit's first."""
    starts: Floats
    lengths: Floats
    unwatched: Floats
    """The time from each row's end, and so from any repair, until the next row. Its stress holds through that."""
    repairs: Floats
    """A running count of those before each row."""
    terms: Floats

    @classmethod
    def of(
        cls, unit: Indices, entry: Floats, rows: Bounded, counts: NDArray[Any], terms: Floats, repair: Repair | None
    ) -> Record:
        is_first = np.diff(unit, prepend=-1) != 0
        ends = np.atleast_2d(last_seen(rows))
        starts = np.where(is_first, 0.0, np.broadcast_to(entry, ends.shape))
        failures = np.atleast_2d(counts * exact_rows(rows)) * (repair is not None and repair.resets)
        lengths = ends - starts
        unwatched = np.maximum(np.roll(starts, -1, axis=1) - ends, 0.0)

        # Under a repair that resets the age, two failures cannot coincide. Their gap is taken as half a tick.
        tied = (failures > 0) & (starts == ends)
        if tied.any():
            ticks = np.diff(np.unique(ends), prepend=0.0)
            starts = np.where(tied, ends - ticks[ticks > _LEAST_GAP * ends.max()].min() / 2, starts)
        starts = np.where(exact_rows(rows), np.minimum(starts, ends * (1 - _LEAST_GAP)), starts)
        first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        return cls(first, np.maximum(starts, _NEW), lengths, unwatched, np.cumsum(failures, axis=1) - failures, terms)

    @cached_property
    def has_gaps(self) -> bool:
        return bool(self.unwatched.any())

    def of_replicates(self, chosen: Any) -> Record:
        if len(self.starts) == 1:
            return self
        return replace(self, **{x: getattr(self, x)[chosen] for x in ("starts", "lengths", "unwatched", "repairs")})


@dataclass(frozen=True, eq=False)
class RecordedPast(Past):
    """Each earlier row is visited once, however many of the rows it comes before."""

    record: Record
    rows: Indices

    def __getitem__(self, rows: Any) -> RecordedPast:
        return RecordedPast(self.record, np.atleast_1d(self.rows[rows]))

    @cached_property
    def log_start(self) -> Floats:
        return np.log(self.record.starts[:, self.rows])

    @cached_property
    def _runs(self) -> tuple[Indices, Indices, Indices]:
        """The distinct rows; where each of `rows` is among them; and the start of each one's run of earlier rows."""
        distinct, places = np.unique(self.rows, return_inverse=True)
        return distinct, places, np.maximum(self.record.first[distinct], np.append(0, distinct[:-1]))

    @cached_property
    def _earlier(self) -> tuple[Indices, Indices]:
        """The rows of all the runs, each followed by its own row; and where each run begins among them."""
        distinct, _, since = self._runs
        sizes = distinct - since + 1
        begins = np.cumsum(sizes) - sizes
        return np.repeat(since - begins, sizes) + np.arange(sizes.sum()), begins

    def term(self, column: int) -> Floats:
        return self.record.terms[self._earlier[0], column]

    def _age(self, pace: Number, repair: Repair) -> Number:
        if repair.compounds or isinstance(repair.kept, float):
            return self._compounded(pace, repair.kept)
        # Kijima I: a share of all the age, and the rest of what was gained since the last repair.
        return repair.kept * self._compounded(pace, 1.0) + (1 - repair.kept) * self._compounded(pace, 0.0)

    def _compounded(self, pace: Number, kept: Number) -> Number:
        distinct, places, _ = self._runs
        earlier, begins = self._earlier
        record = self.record
        own = np.repeat(distinct, np.diff(begins, append=len(earlier)))

        def left(start: Indices, stop: Indices) -> Number:
            """The share of an age that the repairs between two rows leave."""
            if isinstance(kept, float) and kept == 1:
                return 1.0
            repairs = record.repairs[:, stop] - record.repairs[:, start]
            return kept**repairs if isinstance(kept, float) else exp(log(kept) * repairs)

        lengths = record.lengths[:, earlier] * left(earlier, own)
        if record.has_gaps:
            lengths = lengths + record.unwatched[:, earlier] * left(np.minimum(earlier + 1, own), own)
        gained = lift(pace * (lengths * (earlier < own)))
        ages = gained.map(lambda term: np.add.reduceat(term, begins, axis=-1))

        # Each run's age is carried on to its unit's later runs, over 1, 2, 4 ... runs at a time.
        runs, reach = np.arange(len(distinct)), 1
        while True:
            back = np.maximum(runs - reach, 0)
            carried = (runs >= reach) & (distinct[back] >= record.first[distinct])
            if not carried.any():
                return _plain(ages.map(lambda term: term[..., places]))
            before = ages.map(lambda term, back=back: term[..., back])  # type: ignore[misc]
            ages, reach = ages + before * (carried * left(distinct[back], distinct)), 2 * reach

    def since_last_repair(self) -> RecordedPast:
        """For one data set: that of the rows which began at each unit's last repair, or else of its first."""
        repairs = self.record.repairs[0]
        return replace(
            self, rows=np.maximum(np.searchsorted(repairs, repairs[self.rows]), self.record.first[self.rows])
        )

    def tallied(self, repair: Repair) -> tuple[Indices, Floats, Floats, Floats]:
        """For one data set, the earlier stretches that differ: whose each is, its length, repairs since, and terms."""
        record, sizes = self.record, self.rows - self.record.first[self.rows]
        owner = np.repeat(np.arange(len(sizes)), sizes)
        earlier = np.repeat(record.first[self.rows] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        # Each earlier row has two stretches: itself, and the time after it that was not watched.
        lengths = np.r_[record.lengths[0, earlier], record.unwatched[0, earlier]]
        kept = lengths > 0
        counted_from, owner, earlier = (
            np.r_[x, x + more][kept] for x, more in ((earlier, 1), (owner, 0), (earlier, 0))
        )
        repairs = record.repairs[0, self.rows[owner]] - record.repairs[0, counted_from]
        repairs = repairs if repair.compounds else np.minimum(repairs, 1)

        condition = np.unique(record.terms, axis=0, return_inverse=True)[1].ravel()[earlier]
        order = np.lexsort((condition, repairs, owner))
        begins = np.diff(np.array([owner, repairs, condition])[:, order], prepend=-1).any(axis=0)
        totals, first = np.bincount(np.cumsum(begins) - 1, lengths[kept][order]), order[begins]
        return owner[first], totals, repairs[first], record.terms[earlier[first]]


def _plain(x: Any) -> Number:
    return x if x.order else x.value


def past_table(pasts: list[RecordedPast], repair: Repair | None) -> Floats:
    """The pasts, one after another, as the numbers that `TabledPast` reads. Short ones are filled with lengths of 0."""
    past = RecordedPast(pasts[0].record, np.concatenate([own.rows for own in pasts]))
    owner, *columns = past.tallied(repair or MINIMAL)
    place = np.arange(len(owner)) - np.searchsorted(owner, owner)
    slots = 1 << int(place.max(initial=0)).bit_length()  # a power of 2, so that other data can share compiled code
    table = np.zeros((len(past.rows), 2 + past.record.terms.shape[1], slots))
    table[owner, :, place] = np.column_stack(columns)
    return np.column_stack([past.log_start[0], table.reshape(len(table), -1)])


@dataclass(frozen=True, eq=False)
class TabledPast(Past):
    """For PyTensor, which needs each row's numbers in the row: its log start, then lengths, repairs and terms."""

    table: Any
    slots: int

    def _block(self, index: int) -> Number:
        return self.table[:, 1 + index * self.slots : 1 + (index + 1) * self.slots]

    @property
    def log_start(self) -> Number:
        return self.table[:, 0]

    def term(self, column: int) -> Number:
        return self._block(2 + column)

    def _age(self, pace: Number, repair: Repair) -> Number:
        lengths, repairs = self._block(0), self._block(1)
        if isinstance(repair.kept, float):
            return (pace * lengths * where(repairs > 0, repair.kept, 1.0)).sum(axis=-1)
        return (pace * lengths * exp(log(repair.kept) * repairs)).sum(axis=-1)
