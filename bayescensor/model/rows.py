"""Data arranged for the likelihood: by kind of censoring, in log time, with a leading replicate axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import FAILED, Bounded, Mask, row_kinds
from bayescensor.data.lifetimes import Lifetimes, is_repaired
from bayescensor.families.composite.by_mode import log_mode_between, log_mode_density
from bayescensor.families.law import Law
from bayescensor.model.regression.conditions import Terms
from bayescensor.numerics.functions import log
from bayescensor.numerics.rules import condense
from bayescensor.numerics.taylor import Floats, Number

_HALVING = 0.7  # about log 2: a left-censored unit is taken to have failed halfway to its inspection
_FROM_NEW = 1e-100  # times its end: the start of a first inspection's tally, which needs a log
_MERGE_ABOVE = 64  # with fewer rows, looking for ties takes longer than it saves
_CONDENSE_ABOVE = 5000  # condensing leaves up to about 4,000 rows, so it gains nothing below this


class _Bounds(NamedTuple):
    lower: Floats
    upper: Floats


class Course(NamedTuple):
    """How the rows of histories follow one another."""

    repaired: bool = False
    carries_on: Any = False
    """Which rows begin where the last one ended with no failure, and under the same law."""


APART = Course()


class _Term(NamedTuple):
    """One kind of term in the likelihood: which rows have one, and the time, or the two times, that it is taken at."""

    chosen: Mask
    time: Floats
    upper: Floats | None = None


def likelihood_terms(
    rows: Bounded, entry: Floats | None, truncated_at: Floats | None, course: Course
) -> dict[str, _Term]:
    """By kind. A unit censored at time 0 has no term. One that entered late, or is right-truncated, has a second."""
    kinds = row_kinds(rows)
    after = np.broadcast_to(0.0 if entry is None else entry, rows.lower.shape)
    # Where a row carries on from the last, that one's survival and its own entry cancel.
    carries_on = np.broadcast_to(course.carries_on, after.shape)
    terms = {
        "exact": _Term(kinds["exact"], rows.lower),
        "right": _Term(kinds["right"] & (rows.lower > 0) & ~np.roll(carries_on, -1, axis=-1), rows.lower),
        "left": _Term(kinds["left"], rows.upper),
        "interval": _Term(kinds["interval"], rows.lower, rows.upper),
    }
    late = (after > 0) & ~carries_on
    if course.repaired:
        tallies = terms.pop("left").chosen | terms.pop("interval").chosen
        terms["tally"] = _Term(
            tallies, np.maximum(rows.lower, _FROM_NEW * np.where(tallies, rows.upper, 1)), rows.upper
        )
        closing = kinds["right"] & (rows.lower == after) & ~carries_on
        terms["right"] = _Term(terms["right"].chosen & ~closing, rows.lower)
        late = late & ~tallies & ~closing
    if entry is not None or truncated_at is not None:
        before = np.broadcast_to(np.inf if truncated_at is None else truncated_at, rows.lower.shape)
        cut = np.isfinite(before)
        terms |= {"entry": _Term(late & ~cut, after), "truncation": _Term(cut & ~late, before)}
        terms["window"] = _Term(late & cut, after, before)
    return terms


_CONDITIONED_ON = {"entry": "right", "truncation": "left", "window": "interval"}


def row_log_likelihood(
    law: Law, kind: str, log_time: Number, log_upper: Number = None, mode: int | None = None
) -> Number:
    """One unit's log-likelihood. Every estimator, and the PyMC model, gets its likelihood from here."""
    if kind == "tally":  # Poisson's count. The chance of none is in the rows of time watched
        own = law if mode is None else law.part(mode)
        return log(own.log_survival(log_time) - own.log_survival(log_upper))
    if mode is not None:
        if kind == "exact":
            return log_mode_density(law, mode, log_time)
        return log_mode_between(law, mode, *((None, log_time) if kind == "left" else (log_time, log_upper)))
    if kind == "exact":
        return law.log_density(log_time)
    if kind == "right":
        return law.log_survival(log_time)
    if kind == "left":
        return law.log_cdf(log_time)
    if kind == "interval":
        return law.log_between(log_time, log_upper)
    if kind == "never":  # no test can show this, but an E-step imputes it
        return law.log_never() + 0 * log_time
    return -row_log_likelihood(law, _CONDITIONED_ON[kind], log_time, log_upper)


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of one kind. `log_time` and `counts` have shape (replicates, rows); a count may be 0."""

    kind: str
    log_time: Floats
    counts: Floats
    log_upper: Floats | None = None
    """For intervals, whose lower ends are in `log_time`."""
    terms: Terms | None = None
    mode: int | None = None
    """For failures that are known to be of one of the family's modes, its position."""

    def log_likelihood(self, law: Law) -> Number:
        """Of one unit of each row."""
        return row_log_likelihood(law, self.kind, self.log_time, self.log_upper, self.mode)

    @cached_property
    def padded(self) -> bool:
        return not self.counts.all()

    @cached_property
    def units(self) -> Floats:
        return self.counts.sum(axis=1)

    def take(self, replicates: Any = slice(None), rows: Any = slice(None)) -> "Block":
        upper = None if self.log_upper is None else self.log_upper[replicates, rows]
        terms = None if self.terms is None else self.terms[rows].of_replicates(replicates)
        return Block(self.kind, self.log_time[replicates, rows], self.counts[replicates, rows], upper, terms, self.mode)

    def pieces(self, size: int) -> Iterator["Block"]:
        rows = self.counts.shape[1]
        if rows <= size:
            yield self
        else:
            yield from (self.take(rows=slice(first, first + size)) for first in range(0, rows, size))

    def typical(self) -> Floats:
        """A log time to stand for each row, in rough work."""
        if self.kind == "tally":
            return np.logaddexp(self.log_time, self.log_upper) - _HALVING  # type: ignore[arg-type]
        if self.log_upper is not None:
            return (self.log_time + self.log_upper) / 2
        return self.log_time - _HALVING if self.kind == "left" else self.log_time


@dataclass(frozen=True, eq=False)
class Rows:
    """One data set, or a batch of them."""

    blocks: tuple[Block, ...]
    replicates: int = 1

    @classmethod
    def of_replicates(
        cls,
        lower: Floats,
        upper: Floats,
        counts: NDArray[Any],
        entry: Floats | None = None,
        terms: Terms | None = None,
        truncated_at: Floats | None = None,
        by_mode: Sequence[NDArray[Any]] = (),
        course: Course = APART,
    ) -> "Rows":
        """From arrays that broadcast to (replicates, rows). A column's kind may differ between replicates.

        `by_mode` holds, for each of the family's modes, the part of `counts` that is known to have failed by it.
        """
        lower, upper, counts = np.broadcast_arrays(*np.atleast_2d(lower, upper, counts))
        found = _blocks(_Bounds(lower, upper), counts, entry, terms, truncated_at, by_mode, course)
        return cls(tuple(block for _, block in found), len(lower))

    @classmethod
    def of(
        cls, data: Lifetimes, terms: Terms | None = None, modes: Sequence[str] = (), carries_on: Any = False
    ) -> "Rows":
        """One data set. Without covariates, tied rows are merged."""
        blocks = (block for _, block in blocks_of(data, terms, modes, carries_on))
        return cls(tuple(blocks if terms is not None else map(_merged, blocks)))

    def condensed(self) -> "Rows":
        """Very many distinct times, replaced by a few thousand weighted ones over which a smooth sum is the same."""
        return Rows(tuple(map(_condensed, self.blocks)))

    @property
    def size(self) -> int:
        """The rows of all the replicates together."""
        return sum(block.counts.size for block in self.blocks)

    def take(self, replicates: NDArray[np.intp]) -> "Rows":
        return Rows(tuple(block.take(replicates) for block in self.blocks), len(replicates))

    def count(self, *kinds: str) -> Floats:
        """The units of these kinds in each replicate."""
        return sum((b.units for b in self.blocks if b.kind in kinds), np.zeros(self.replicates))

    @cached_property
    def failures(self) -> Floats:
        return self.count(*FAILED)

    def failures_of(self, mode: int) -> Floats:
        """Those that are known to be of this mode."""
        return sum((b.units for b in self.blocks if b.mode == mode), np.zeros(self.replicates))

    def last_seen(self, kind: str | None = None) -> Floats:
        """The log of the latest time at which a unit was seen; or one in a row of that kind."""
        ends = [
            np.where(
                (b.counts > 0) & (kind in (None, b.kind)), b.log_time if b.log_upper is None else b.log_upper, -np.inf
            )
            for b in self.blocks
            if b.kind not in ("truncation", "window")
        ]
        return np.hstack(ends).max(axis=1)

    def first_failure(self, mode: int | None = None) -> Floats:
        """The log of the earliest time by which a unit is known to have failed, of any mode or of this; or infinity."""
        ends = [
            np.where(b.counts > 0, b.log_time if b.log_upper is None else b.log_upper, np.inf).min(axis=1)
            for b in self.blocks
            if b.kind in FAILED and mode in (None, b.mode)
        ]
        return np.min([np.full(self.replicates, np.inf), *ends], axis=0)


def _blocks(
    rows: Bounded,
    counts: NDArray[Any],
    entry: Floats | None,
    terms: Terms | None,
    truncated_at: Floats | None,
    by_mode: Sequence[NDArray[Any]],
    course: Course,
) -> Iterator[tuple[Mask, Block]]:
    """A block for each kind of term and each mode that occurs, with the columns that it holds."""
    plain: dict[int | None, Any] = {None: counts}
    split = dict(enumerate(map(np.atleast_2d, by_mode))) | {None: counts - sum(by_mode)} if by_mode else plain
    for kind, (chosen, time, upper) in likelihood_terms(rows, entry, truncated_at, course).items():
        for mode, own in (split if kind in FAILED else plain).items():
            held = chosen & (own > 0)
            if (used := held.any(axis=0)).any():
                inside = held[:, used]
                log_upper = None if upper is None else np.log(np.where(inside, upper[:, used], 2.0))
                log_time, weights = np.log(np.where(inside, time[:, used], 1.0)), own[:, used] * (1.0 * inside)
                yield (
                    np.asarray(used),
                    Block(kind, log_time, weights, log_upper, None if terms is None else terms[used], mode),
                )


def blocks_of(
    data: Lifetimes, terms: Terms | None, modes: Sequence[str], carries_on: Any = False
) -> Iterator[tuple[Mask, Block]]:
    """The data's rows as they are, in blocks, each with the rows that it holds."""
    by_mode = [] if data.mode is None else [data.counts * (data.mode == name) for name in modes]
    rows = _Bounds(data.lower[None], data.upper[None])
    return _blocks(
        rows, data.counts[None], data.entry, terms, data.truncated_at, by_mode, Course(is_repaired(data), carries_on)
    )


def _merged(block: Block) -> Block:
    if block.counts.size <= _MERGE_ABOVE:
        return block
    # An interval's two ends go into one complex number, which NumPy sorts far faster than pairs.
    key = block.log_time[0] if block.log_upper is None else block.log_time[0] + 1j * block.log_upper[0]
    if (block.counts == 1).all():
        distinct, repeats = np.unique(key, return_counts=True)
        counts = repeats.astype(float)
    else:
        distinct, position = np.unique(key, return_inverse=True)
        counts = np.bincount(position, block.counts[0])
    if block.log_upper is not None:
        lower, upper = distinct.real[None].copy(), distinct.imag[None].copy()
        return replace(block, log_time=lower, counts=counts[None], log_upper=upper)
    return replace(block, log_time=distinct[None], counts=counts[None])


def _condensed(block: Block) -> Block:
    if block.counts.size <= _CONDENSE_ABOVE or block.log_upper is not None or block.terms is not None:
        return block
    log_time, counts = condense(block.log_time[0], block.counts[0])
    return replace(block, log_time=log_time[None], counts=counts[None])
