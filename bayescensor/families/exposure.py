"""Cumulative exposure (Nelson, 1980): under each step of stress a unit ages at that step's own pace."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from bayescensor.numerics.functions import log1mexp, log_add, value_of, where
from bayescensor.numerics.taylor import Number

_TIE = 1e-12  # in log time: a time this near the end of a step is within it, however it was rounded


@dataclass(frozen=True)
class Exposure:
    """A clock on which time passes exp(`shifts[k]`) times more slowly during step k. All times are logs."""

    log_ends: tuple[float, ...]
    """Of every step but the last."""
    shifts: tuple[Number, ...]

    @cached_property
    def _ages(self) -> list[Number]:
        """At each of the ends."""
        lengths = np.log(np.diff(np.exp(self.log_ends), prepend=0.0))
        return list(accumulate((length - shift for length, shift in zip(lengths, self.shifts, strict=False)), log_add))

    def _steps_of(self, log_t: Number) -> list[Number]:
        return [value_of(log_t) > end + _TIE for end in self.log_ends]

    def shift_at(self, log_t: Number) -> Number:
        return _chosen([True, *self._steps_of(log_t)], self.shifts)

    def log_age(self, log_t: Number) -> Number:
        """What the clock shows at a time."""
        return _converted(log_t, self._steps_of(log_t), self.log_ends, self._ages, [-shift for shift in self.shifts])

    def log_time(self, log_age: Number) -> Number:
        """The inverse of that."""
        past = [value_of(log_age) > value_of(age) for age in self._ages]
        return _converted(log_age, past, self._ages, self.log_ends, self.shifts)


def _chosen(past: Sequence[Number], values: Sequence[Number]) -> Number:
    """The last of the values whose mark has been passed; or else the first."""
    chosen = values[0]
    for passed, value in zip(past[1:], values[1:], strict=True):
        chosen = where(passed, value, chosen)
    return chosen


def _converted(
    x: Number, past: Sequence[Number], marks: Sequence[Number], images: Sequence[Number], slopes: Sequence[Number]
) -> Number:
    """In logs: the broken line from 0 through each (mark, image), with these slopes."""
    since = x + log1mexp(where(past[0], _chosen(past, marks) - x, -1.0))
    return where(past[0], log_add(_chosen(past, images), since + _chosen(past, slopes[1:])), x + slopes[0])


def lengthened(shift: Any, more: Any) -> Any:
    """Two stretches of time together. Each is None, a log factor or an `Exposure`."""
    if shift is None or more is None:
        return more if shift is None else shift
    if not isinstance(shift, Exposure):
        return lengthened(more, shift) if isinstance(more, Exposure) else shift + more
    each = more.shifts if isinstance(more, Exposure) else (more,) * len(shift.shifts)
    return Exposure(shift.log_ends, tuple(a + b for a, b in zip(shift.shifts, each, strict=True)))
