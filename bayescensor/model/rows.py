"""Data arranged for the likelihood: by kind of censoring, in log time, with a leading replicate axis."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import FAILED, Bounded, Mask, row_kinds
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.families.law import Law
from bayescensor.numerics.rules import condense
from bayescensor.numerics.taylor import Floats, Number

_HALVING = 0.7  # about log 2: a left-censored unit is taken to have failed halfway to its inspection
_MERGE_ABOVE = 64  # with fewer rows, looking for ties takes longer than it saves
_CONDENSE_ABOVE = 5000  # condensing leaves up to about 4,000 rows, so it gains nothing below this


class _Bounds(NamedTuple):
    lower: Floats
    upper: Floats


def likelihood_terms(rows: Bounded, entry: Floats | None) -> dict[str, tuple[Mask, Floats]]:
    """For each kind of term in the likelihood: which rows have one, and the time that it is taken at.

    A unit censored at time 0 has no term. One that entered late has a second, of the kind "entry".
    """
    kinds = row_kinds(rows)
    terms = {kind: (chosen, rows.upper if kind == "left" else rows.lower) for kind, chosen in kinds.items()}
    terms["right"] = kinds["right"] & (rows.lower > 0), rows.lower
    if entry is not None:
        terms["entry"] = entry > 0, np.broadcast_to(entry, rows.lower.shape)
    return terms


def row_log_likelihood(law: Law, kind: str, log_time: Number, log_upper: Number = None) -> Number:
    """One unit's log-likelihood. Every estimator, and the PyMC model, gets its likelihood from here."""
    if kind == "exact":
        return law.log_density(log_time)
    if kind == "right":
        return law.log_survival(log_time)
    if kind == "left":
        return law.log_cdf(log_time)
    if kind == "entry":  # a late entrant is conditioned on having survived until then
        return -law.log_survival(log_time)
    return law.log_between(log_time, log_upper)


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of one kind. `log_time` and `counts` have shape (replicates, rows); a count may be 0."""

    kind: str
    log_time: Floats
    counts: Floats
    log_upper: Floats | None = None
    """For intervals, whose lower ends are in `log_time`."""
    terms: Floats | None = None
    """The standardised covariates, of shape (rows, terms)."""

    @cached_property
    def padded(self) -> bool:
        return not self.counts.all()

    @cached_property
    def units(self) -> Floats:
        return self.counts.sum(axis=1)

    def take(self, replicates: Any = slice(None), rows: slice = slice(None)) -> "Block":
        upper = None if self.log_upper is None else self.log_upper[replicates, rows]
        terms = None if self.terms is None else self.terms[rows]
        return Block(self.kind, self.log_time[replicates, rows], self.counts[replicates, rows], upper, terms)

    def pieces(self, size: int) -> Iterator["Block"]:
        rows = self.counts.shape[1]
        if rows <= size:
            yield self
        else:
            yield from (self.take(rows=slice(first, first + size)) for first in range(0, rows, size))

    def typical(self) -> Floats:
        """A log time to stand for each row, in rough work."""
        if self.log_upper is not None:
            return (self.log_time + self.log_upper) / 2
        return self.log_time - _HALVING if self.kind == "left" else self.log_time


@dataclass(frozen=True, eq=False)
class Rows:
    """One data set, or a batch of them."""

    blocks: tuple[Block, ...]
    replicates: int = 1

    @classmethod
    def batch(
        cls,
        lower: Floats,
        upper: Floats,
        counts: NDArray[Any],
        entry: Floats | None = None,
        terms: Floats | None = None,
    ) -> "Rows":
        """From arrays that broadcast to (replicates, rows). A column's kind may differ between replicates."""
        lower, upper, counts = np.broadcast_arrays(*np.atleast_2d(lower, upper, counts))
        blocks, occupied = [], counts > 0
        for kind, (chosen, time) in likelihood_terms(_Bounds(lower, upper), entry).items():
            used = (chosen & occupied).any(axis=0)
            if used.any():
                inside = (chosen & occupied)[:, used]
                log_upper = np.log(np.where(inside, upper[:, used], 2.0)) if kind == "interval" else None
                log_time, weights = np.log(np.where(inside, time[:, used], 1.0)), counts[:, used] * (1.0 * inside)
                blocks.append(Block(kind, log_time, weights, log_upper, None if terms is None else terms[used]))
        return cls(tuple(blocks), len(lower))

    @classmethod
    def of(cls, data: Lifetimes, terms: Floats | None = None) -> "Rows":
        """One data set. Without covariates, tied rows are merged."""
        rows = cls.batch(data.lower, data.upper, data.counts, data.entry, terms)
        return rows if terms is not None else cls(tuple(map(_merged, rows.blocks)))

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

    def last_seen(self, kind: str | None = None) -> Floats:
        """The log of the latest time at which a unit was seen; or one in a row of that kind."""
        ends = [
            np.where(
                (b.counts > 0) & (kind in (None, b.kind)), b.log_time if b.log_upper is None else b.log_upper, -np.inf
            )
            for b in self.blocks
        ]
        return np.hstack(ends).max(axis=1)

    def first_failure(self) -> Floats:
        """The log of the earliest time by which a unit is known to have failed; infinite if none has."""
        ends = [
            np.where(b.counts > 0, b.log_time if b.log_upper is None else b.log_upper, np.inf).min(axis=1)
            for b in self.blocks
            if b.kind in FAILED
        ]
        return np.min([np.full(self.replicates, np.inf), *ends], axis=0)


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
        return Block(block.kind, distinct.real[None].copy(), counts[None], distinct.imag[None].copy())
    return replace(block, log_time=distinct[None], counts=counts[None])


def _condensed(block: Block) -> Block:
    if block.counts.size <= _CONDENSE_ABOVE or block.log_upper is not None or block.terms is not None:
        return block
    log_time, counts = condense(block.log_time[0], block.counts[0])
    return replace(block, log_time=log_time[None], counts=counts[None])
