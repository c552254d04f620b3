"""Truncated Taylor arithmetic on NumPy arrays: exact derivatives up to the third, with nothing to compile.

A `Taylor` is a polynomial in a few variables whose coefficients are arrays. Only the terms that occur are stored, each
in its own shape, so that arithmetic on parameters alone stays small until it meets the data.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from math import factorial, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
"""An array of double-precision numbers."""
Number = Any
"""A float, an array, a `Taylor` or a PyTensor variable."""

# A monomial is an integer in base 8: its lowest digit is the degree, and digit i + 1 is the power of variable i.
# Multiplying two monomials adds their integers.
Terms = dict[int, Any]
_DEGREE = 7


@cache
def expand(monomial: int) -> tuple[tuple[tuple[int, ...], ...], int]:
    """Every ordering of a monomial's variables, and the factor that turns its coefficient into a derivative."""
    powers = [int(digit) for digit in reversed(f"{monomial >> 3:o}")]
    variables = [index for index, power in enumerate(powers) for _ in range(power)]
    return tuple(set(permutations(variables))), prod(map(factorial, powers))


def _add_into(total: Terms, terms: Terms) -> Terms:
    for key, term in terms.items():
        total[key] = total[key] + term if key in total else term
    return total


def _add_product(total: Terms, left: Terms, right: Terms, order: int) -> Terms:
    for a, first in left.items():
        room = order - (a & _DEGREE)
        if room > 0:
            for b, second in right.items():
                if b & _DEGREE <= room:
                    key, term = a + b, first * second
                    total[key] = total[key] + term if key in total else term
    return total


def _square(terms: Terms, order: int) -> Terms:
    total: Terms = {}
    low = [(key, term) for key, term in terms.items() if key & _DEGREE < order]
    for i, (a, first) in enumerate(low):
        for b, second in low[i:]:
            if (key := a + b) & _DEGREE <= order:
                term = first * first if a == b else 2 * first * second
                total[key] = total[key] + term if key in total else term
    return total


class Taylor:
    """A value with its derivatives.

    Examples
    --------
    >>> x, y = variables(np.array([[2.0, 3.0]]), order=2)
    >>> (x * x * y).derivatives(1, 2).hessian
    array([[[6., 4.],
            [4., 0.]]])
    """

    __slots__ = ("order", "terms", "value")

    def __init__(self, value: Any, terms: Terms, order: int) -> None:
        self.value, self.terms, self.order = value, terms, order

    def compose(self, value: Any, derivatives: Sequence[Any]) -> Taylor:
        """f(self), given the value of f here and at least `order` of its derivatives."""
        order, step = self.order, self.terms
        terms = {key: derivatives[0] * term for key, term in step.items()}
        power = step
        for degree in range(2, order + 1) if step else ():
            power = _square(step, order) if degree == 2 else _add_product({}, power, step, order)
            weight = derivatives[degree - 1] / factorial(degree)
            _add_into(terms, {key: weight * term for key, term in power.items()})
        return Taylor(value, terms, order)

    def map(self, linear: Callable[[Any], Any]) -> Taylor:
        """Apply a linear operation, such as a weighted sum, to every coefficient."""
        return Taylor(linear(self.value), {key: linear(term) for key, term in self.terms.items()}, self.order)

    def slopes(self) -> dict[int, Any]:
        """The first derivatives, by the number of the variable. Those that are 0 throughout are left out."""
        return {expand(key)[0][0][0]: term for key, term in self.terms.items() if key & _DEGREE == 1}

    def constant(self) -> Taylor:
        """The same value, without derivatives."""
        return Taylor(self.value, {}, 0)

    def rearranged(self, arrange: Callable[[Any], Any]) -> Taylor:
        """Reshape or index every coefficient."""
        return self.map(arrange)

    def _relative(self, value: Any, derivatives: Sequence[Any]) -> Taylor:
        # Expanding in self / self.value keeps the powers of a tiny or huge value out of the arithmetic.
        terms = {key: term / self.value for key, term in self.terms.items()}
        return Taylor(1.0, terms, self.order).compose(value, derivatives)

    def exp(self) -> Taylor:
        return _Exponential(self)

    def log(self) -> Taylor:
        return self._relative(np.log(self.value), (1.0, -1.0, 2.0))

    def __add__(self, other: Number) -> Taylor:
        if not isinstance(other, Taylor):
            return Taylor(self.value + other, self.terms, self.order)
        return Taylor(self.value + other.value, _add_into(self.terms.copy(), other.terms), max(self.order, other.order))

    def __sub__(self, other: Number) -> Taylor:
        if not isinstance(other, Taylor):
            return Taylor(self.value - other, self.terms, self.order)
        terms = self.terms.copy()
        for key, term in other.terms.items():
            terms[key] = terms[key] - term if key in terms else -term
        return Taylor(self.value - other.value, terms, max(self.order, other.order))

    def __mul__(self, other: Number) -> Taylor:
        if not isinstance(other, Taylor):
            return Taylor(self.value * other, {key: term * other for key, term in self.terms.items()}, self.order)
        order, mine, theirs = max(self.order, other.order), self.value, other.value
        terms = {key: term * theirs for key, term in self.terms.items()}
        _add_into(terms, {key: term * mine for key, term in other.terms.items()})
        return Taylor(mine * theirs, _add_product(terms, self.terms, other.terms, order), order)

    def __pow__(self, power: Number) -> Taylor:
        if isinstance(power, int | float) and power in (1, 2, 3):  # these are defined at 0 too
            return self if power == 1 else self * self ** (power - 1)
        if isinstance(power, Taylor):
            return (self.log() * power).exp()
        value = np.float_power(self.value, power)
        first = power * value
        return self._relative(value, (first, first * (power - 1), first * (power - 1) * (power - 2)))

    def __neg__(self) -> Taylor:
        return self.map(operator.neg)

    def __rsub__(self, other: Number) -> Taylor:
        return -self + other

    def __truediv__(self, other: Number) -> Taylor:
        return self * (other**-1 if isinstance(other, Taylor) else np.divide(1.0, other))

    def __rtruediv__(self, other: Number) -> Taylor:
        return self**-1 * other

    def __rpow__(self, base: Number) -> Taylor:
        return (self * np.log(base)).exp()

    __radd__ = __add__
    __rmul__ = __mul__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Number, **options: Any) -> Number:
        rule = UFUNCS.get(ufunc.__name__)
        if rule is None or method != "__call__" or options:
            return NotImplemented
        return rule(lift(inputs[0]), *inputs[1:])

    def derivatives(self, points: int, size: int, order: int | None = None) -> Derivatives:
        """The derivatives as dense arrays, for coefficients that hold one number for each of `points`."""
        result = Derivatives.zeros(points, size, self.order if order is None else order)
        result.value[:] = np.ravel(self.value)
        for key, term in self.terms.items():
            orderings, factor = expand(key)
            derivative = factor * (term if isinstance(term, float) else term.ravel())
            for variables in orderings:
                place: tuple[Any, ...] = (slice(None), *variables)
                result.arrays[len(variables)][place] = derivative
        return result


class _Exponential(Taylor):
    """exp(x), worked out only when it is used. It remembers x, so its logarithm survives overflow and underflow."""

    __slots__ = ("exponent",)

    def __init__(self, exponent: Taylor) -> None:
        self.exponent, self.order = exponent, exponent.order

    def __getattr__(self, name: str) -> Any:
        if name not in ("value", "terms"):
            raise AttributeError(name)
        self.value = np.exp(self.exponent.value)
        self.terms = self.exponent.compose(self.value, (self.value,) * 3).terms if self.exponent.terms else {}
        # Where exp has gone to 0, it has done so faster than any derivative of x has grown.
        if self.terms and np.count_nonzero(self.value) < self.value.size:
            self.terms = {key: np.where(self.value == 0, 0.0, term) for key, term in self.terms.items()}
        return getattr(self, name)

    def log(self) -> Taylor:
        return self.exponent

    def constant(self) -> Taylor:
        return self.exponent.constant().exp()

    def rearranged(self, arrange: Callable[[Any], Any]) -> Taylor:
        return self.exponent.rearranged(arrange).exp()


UFUNCS: dict[str, Callable[..., Number]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "log10": lambda x: x.log() / np.log(10),
    "sqrt": lambda x: x**0.5,
    "square": lambda x: x * x,
}
"""What NumPy's and SciPy's functions do to a `Taylor`, by name. `functions` adds the rest."""


def lift(x: Number) -> Taylor:
    """`x` as a `Taylor`: a constant, unless it is one already."""
    return x if isinstance(x, Taylor) else Taylor(x, {}, 0)


def variable(value: Any, index: int, order: int) -> Taylor:
    """The independent variable number `index`."""
    return Taylor(value, {1 + (8 << 3 * index): 1.0} if order else {}, order)


def variables(points: Floats, order: int) -> list[Taylor]:
    """One independent variable, of shape (points, 1), for each column of `points`."""
    return [variable(points[:, index, None], index, order) for index in range(points.shape[1])]


@dataclass(frozen=True)
class Derivatives:
    """A function and its derivatives at each of a batch of points: shapes (points,), (points, size) and so on."""

    arrays: tuple[Floats, ...]
    noise: float = 0.0
    """Where the value is a numerical integral: how far its changes may stray from what the derivatives say."""

    @classmethod
    def zeros(cls, points: int, size: int, order: int) -> Derivatives:
        return cls(tuple(np.zeros((points, *(size,) * degree)) for degree in range(order + 1)))

    @property
    def value(self) -> Floats:
        return self.arrays[0]

    @property
    def gradient(self) -> Floats:
        return self.arrays[1]

    @property
    def hessian(self) -> Floats:
        return self.arrays[2]

    @property
    def third(self) -> Floats:
        return self.arrays[3]

    def __add__(self, other: Derivatives) -> Derivatives:
        arrays = tuple(mine + theirs for mine, theirs in zip(self.arrays, other.arrays, strict=True))
        return Derivatives(arrays, self.noise + other.noise)

    def restricted(self, keep: list[int]) -> Derivatives:
        """The gradient and Hessian in some of the variables, the others being held still."""
        return Derivatives((self.value, self.gradient[:, keep], self.hessian[:, keep][:, :, keep]), self.noise)
