"""What is kept of the replicates: central moments and counts, whose size does not depend on how many there were."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from bayescensor.numerics.taylor import Floats
from bayescensor.studies.chunks import LAYOUT


class Moments(NamedTuple):
    """The size and mean of a sample, and its sums of the second to fourth powers of deviations from that mean."""

    size: int = 0
    mean: float = nan
    second: float = 0.0
    third: float = 0.0
    fourth: float = 0.0

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, values: Floats) -> "Moments":
        if not len(values):
            return cls()
        mean = float(values.mean())
        deviations = values - mean
        squares = deviations * deviations
        return cls(len(values), mean, *(float(x.sum()) for x in (squares, squares * deviations, squares * squares)))

    def merged(self, other: "Moments") -> "Moments":
        """The moments of both samples together, by Pébay's (2008) formulas, which subtract no large sums."""
        if not (self.size and other.size):
            return self if self.size else other
        size, step = self.size + other.size, other.mean - self.mean
        p, q = self.size / size, other.size / size
        between = step * step * size * p * q
        third = between * step * (p - q) + 3 * step * (p * other.second - q * self.second)
        fourth = step * step * (between * (1 - 3 * p * q) + 6 * (p * p * other.second + q * q * self.second))
        return Moments(
            size,
            self.mean + q * step if np.isfinite(step) else self.mean + other.mean,
            self.second + other.second + between,
            self.third + other.third + third,
            self.fourth + other.fourth + fourth + 4 * step * (p * other.third - q * self.third),
        )

    @property
    def variance(self) -> float:
        return self.second / (self.size - 1) if self.size > 1 else nan

    @property
    def mean_mcse(self) -> float:
        return sqrt(self.variance / self.size) if self.size > 1 else nan

    @property
    def variance_mcse(self) -> float:
        """From the fourth moment, since estimates are seldom normal."""
        if (n := self.size) < 2:
            return nan
        return sqrt(max(self.fourth / n - self.variance * self.variance * (n - 3) / (n - 1), 0.0) / n)


class Cause(NamedTuple):
    """Something that befell a replicate."""

    outcome: str
    """It "failed", is "doubtful" but kept, lacks a finite "interval", is "unmeasured", or was "resampled"."""
    code: str


@dataclass(frozen=True)
class Tally:
    """The sums behind one row of a study's table."""

    moments: Mapping[str, Moments] = field(default_factory=dict)
    counts: Mapping[Cause, int] = field(default_factory=dict)
    examples: Mapping[Cause, str] = field(default_factory=dict)
    """The message of the first replicate with each cause."""

    @classmethod
    def counting(cls, outcome: str, code: str, count: int, message: str) -> "Tally":
        cause = Cause(outcome, code)
        return cls({}, {cause: int(count)}, {cause: message}) if count else cls()

    def __getitem__(self, series: str) -> Moments:
        return self.moments.get(series, Moments())

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(
            {series: self[series].merged(later[series]) for series in {**self.moments, **later.moments}},
            Counter(self.counts) + Counter(later.counts),
            {**later.examples, **self.examples},
        )


Tallies = dict[int, Tally]
"""By the number of the table's row."""


def add_to(totals: Tallies, later: Tallies) -> None:
    for row, tally in later.items():
        totals[row] = totals[row] + tally if row in totals else tally


@dataclass(frozen=True)
class Sums:
    """Chunks before `merged` are in `totals`. One that arrives early waits, so that rounding is always the same."""

    merged: int = 0
    totals: Tallies = field(default_factory=dict)
    waiting: dict[int, Tallies] = field(default_factory=dict)
    layout: int = LAYOUT
    """How the chunks are numbered."""

    def __len__(self) -> int:
        return self.merged + len(self.waiting)

    def __contains__(self, chunk: int) -> bool:
        return chunk < self.merged or chunk in self.waiting

    def added(self, chunk: int, tallies: Tallies) -> "Sums":
        """New sums, so that an interruption can never leave them half updated."""
        merged, totals, waiting = self.merged, dict(self.totals), self.waiting | {chunk: tallies}
        while merged in waiting:
            add_to(totals, waiting.pop(merged))
            merged += 1
        return Sums(merged, totals, waiting, self.layout)
