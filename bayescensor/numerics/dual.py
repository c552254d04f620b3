"""Dual numbers: one derivative, carried on top of any other kind of number.

They turn a family's survival function into its density, in every back end.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescensor.numerics.taylor import UFUNCS, Number


@dataclass(frozen=True)
class Dual:
    """A number and its slope. A slope of None is exactly 0, and costs nothing."""

    number: Number
    slope: Number = None

    def chain(self, value: Number, derivative: Number) -> Dual:
        return Dual(value, _times(self.slope, derivative))

    def exp(self) -> Dual:
        return UFUNCS["exp"](self)

    def log(self) -> Dual:
        return UFUNCS["log"](self)

    def __add__(self, other: Number) -> Dual:
        other = as_dual(other)
        return Dual(self.number + other.number, _plus(self.slope, other.slope))

    def __mul__(self, other: Number) -> Dual:
        other = as_dual(other)
        slope = _plus(_times(self.slope, other.number), _times(other.slope, self.number))
        return Dual(self.number * other.number, slope)

    def __pow__(self, power: Number) -> Dual:
        if isinstance(power, Dual):
            return (self.log() * power).exp()
        return self.chain(self.number**power, power * self.number ** (power - 1.0))

    def __truediv__(self, other: Number) -> Dual:
        other = as_dual(other)
        ratio = self.number / other.number
        slope = _plus(self.slope, _times(other.slope, -ratio))
        return Dual(ratio, None if slope is None else slope / other.number)

    def __neg__(self) -> Dual:
        return self * -1.0

    def __sub__(self, other: Number) -> Dual:
        return self + -other

    def __rsub__(self, other: Number) -> Dual:
        return -self + other

    def __rtruediv__(self, other: Number) -> Dual:
        return as_dual(other) / self

    def __rpow__(self, base: Number) -> Dual:
        return (self * np.log(base)).exp()

    __radd__ = __add__
    __rmul__ = __mul__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Number, **options: Any) -> Number:
        rule = UFUNCS.get(ufunc.__name__)
        return NotImplemented if rule is None or method != "__call__" else rule(*map(as_dual, inputs))


def as_dual(x: Number) -> Dual:
    return x if isinstance(x, Dual) else Dual(x)


def _plus(a: Number, b: Number) -> Number:
    return b if a is None else a if b is None else a + b


def _times(slope: Number, factor: Number) -> Number:
    return None if slope is None else slope * factor
