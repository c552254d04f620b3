"""Cumulative exposure (Nelson, 1980): under each step of stress a unit ages at that step's own pace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, starmap
from typing import Any

from bayescensor.numerics.functions import exp, expm1, log, log1mexp, log_add, value_of, where
from bayescensor.numerics.taylor import Number

_TIE = 1e-12  # in log time: a time this near the end of a step is within it, however it was rounded


@dataclass(frozen=True)
class Exposure:
    """A clock on which time passes exp(`shifts[k]`) times more slowly during step k. All times are logs."""

    log_ends: tuple[Number, ...]
    """Of every step but the last. Each is a float, unless it differs from row to row."""
    shifts: tuple[Number, ...]

    @cached_property
    def log_ages(self) -> list[Number]:
        """At each of the ends."""
        lengths = [*self.log_ends[:1], *starmap(_log_length, pairwise(self.log_ends))]
        return list(accumulate((length - shift for length, shift in zip(lengths, self.shifts, strict=False)), log_add))

    def mapped(self, change: Callable[[Number], Number]) -> "Exposure":
        """With each number changed that can differ from row to row."""
        ends = tuple(end if isinstance(end, float) else value_of(change(end)) for end in self.log_ends)
        return Exposure(ends, tuple(map(change, self.shifts)))

    def _steps_of(self, log_t: Number) -> list[Number]:
        return [value_of(log_t) > end + _TIE for end in self.log_ends]

    def shift_at(self, log_t: Number) -> Number:
        return _chosen([True, *self._steps_of(log_t)], self.shifts)

    def log_age(self, log_t: Number) -> Number:
        """What the clock shows at a time: that time, at the mean of the paces so far."""
        passed = self._steps_of(log_t)
        now = _chosen([True, *passed], self.shifts)
        # Each end that has been passed, over the time. Paces are relative to the present one, so that none overflows.
        log_shares = [where(own, end - log_t, 0.0) for own, end in zip(passed, self.log_ends, strict=True)]
        left = [-expm1(x) for x in log_shares]
        shares = [exp(log_shares[0]), *(before - after for before, after in pairwise(left))]
        paces = (exp(where(own, now - shift, 0.0)) for own, shift in zip(passed, self.shifts, strict=False))
        return log_t - now + log(sum((share * pace for share, pace in zip(shares, paces, strict=True)), left[-1]))

    def log_time(self, log_age: Number) -> Number:
        """The inverse of that."""
        passed = [value_of(log_age) > value_of(age) for age in self.log_ages]
        since = log_age + log1mexp(where(passed[0], _chosen(passed, self.log_ages) - log_age, -1.0))
        later = log_add(_chosen(passed, self.log_ends), since + _chosen(passed, self.shifts[1:]))
        return where(passed[0], later, log_age + self.shifts[0])


def _log_length(log_start: Number, log_end: Number) -> Number:
    """A step that has none gets the least that has a log."""
    return log_end + log1mexp(where(log_start < log_end, log_start - log_end, -1e-300))


def _chosen(past: Sequence[Number], values: Sequence[Number]) -> Number:
    """The last of the values whose mark has been passed; or else the first."""
    chosen = values[0]
    for passed, value in zip(past[1:], values[1:], strict=True):
        chosen = where(passed, value, chosen)
    return chosen


def lengthened(shift: Any, more: Any) -> Any:
    """Two stretches of time together. Each is None or a log factor, and one may be an `Exposure`."""
    if shift is None or more is None:
        return more if shift is None else shift
    if not isinstance(shift, Exposure):
        return lengthened(more, shift) if isinstance(more, Exposure) else shift + more
    return Exposure(shift.log_ends, tuple(own + more for own in shift.shifts))
