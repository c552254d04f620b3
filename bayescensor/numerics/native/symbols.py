"""Formulas in single numbers, and their derivatives by reverse accumulation.

A symbol either is the same for the whole data set, or belongs to one loop over rows. Truth values are 0 and 1.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import special

_MOST = 400_000  # symbols: about a second of LLVM's time for each 50,000
_STEPS_PER_COLUMN = 4  # that it must save, to be worth its memory


class Unsupported(Exception):
    """The formula cannot be made into machine code here. The caller has a slower way."""


class Symbol:
    """The result of an operation. A plain float stands wherever a value is known."""

    __slots__ = ("active", "arguments", "late", "loop", "moves", "number", "operation", "program")

    program: Program
    operation: str
    arguments: tuple[Any, ...]
    number: int
    """Later than those of its arguments."""
    loop: int | None
    active: bool
    """Whether it has a derivative in the point."""
    moves: bool
    """Whether it depends on the point at all."""
    late: bool
    """Whether it needs a loop's total."""

    def __add__(self, other: Value) -> Value:
        return apply("add", self, other)

    def __mul__(self, other: Value) -> Value:
        return apply("mul", self, other)

    def __sub__(self, other: Value) -> Value:
        return apply("sub", self, other)

    def __rsub__(self, other: Value) -> Value:
        return apply("sub", other, self)

    def __truediv__(self, other: Value) -> Value:
        return apply("div", self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return apply("div", other, self)

    def __neg__(self) -> Value:
        return apply("mul", self, -1.0)

    __radd__ = __add__
    __rmul__ = __mul__


Value = Any
"""A `Symbol` or a float."""


class Program:
    """Makes each distinct symbol once."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], Symbol] = {}

    def make(self, operation: str, *arguments: Any, loop: int | None = None) -> Symbol:
        """The leaves are "point" and "datum" (a position), "column" (a position, in a loop) and "total" (a symbol).

        "lookup" takes a computed position among the data, and "element" one in the point.
        """
        key = (operation, loop, *((x.number,) if isinstance(x, Symbol) else x for x in arguments))
        if key not in self._known:
            if len(self._known) > _MOST:
                raise Unsupported("It is too long.")
            inner, symbol = [x for x in arguments if isinstance(x, Symbol)], Symbol()
            symbol.program, symbol.operation, symbol.arguments, symbol.number = (
                self,
                operation,
                arguments,
                len(self._known),
            )
            loops = {loop, *(x.loop for x in inner)} - {None}
            if len(loops) > 1:
                raise Unsupported("It mixes rows of different kinds.")
            symbol.loop = None if operation == "total" else next(iter(loops), None)
            symbol.late = operation == "total" or any(x.late for x in inner)
            symbol.active = operation in ("point", "element") or (operation in _SLOPES and any(x.active for x in inner))
            symbol.moves = operation in ("point", "element") or any(x.moves for x in inner)
            self._known[key] = symbol
        return self._known[key]


_KNOWN_VALUES: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": np.divide,
    "pow": np.power,
    "less": operator.lt,
    "at_most": operator.le,
    "equal": operator.eq,
    "held": lambda x: x,
    **{name: getattr(np, name) for name in ("exp", "log", "log1p", "expm1", "sqrt", "floor")},
    **{name: getattr(special, name) for name in ("gammaln", "psi", "erfc", "erfcinv", "gammaincinv")},
}


def apply(operation: str, *arguments: Value) -> Value:
    """An operation, simplified. As under PyMC, the log of an exponential is its exponent, which cannot overflow."""
    values: list[Any] = [x if isinstance(x, Symbol) else float(x) for x in arguments]
    first, last = values[0], values[-1]
    if operation == "choose" and not isinstance(first, Symbol):
        return values[1] if first else last
    if (symbol := next((x for x in values if isinstance(x, Symbol)), None)) is None:
        with np.errstate(all="ignore"):
            return float(_KNOWN_VALUES[operation](*values))
    if operation in ("add", "mul") and first is not symbol:
        return apply(operation, last, first)
    if last == {"add": 0, "sub": 0, "mul": 1, "div": 1, "pow": 1}.get(operation):
        return first
    if operation == "mul" and last == 0:
        return 0.0
    if operation == "pow" and last in (2, 0.5):
        return first * first if last == 2 else apply("sqrt", first)
    if operation == "log" and first.operation == "exp":
        return first.arguments[0]
    return symbol.program.make(operation, *values)


def choose(condition: Value, chosen: Value, otherwise: Value) -> Value:
    return apply("choose", condition, chosen, otherwise)


def clipped(x: Value, lower: Value, upper: Value) -> Value:
    """A NaN goes to the lower end."""
    return choose(apply("less", lower, x), choose(apply("less", x, upper), x, upper), lower)


# For each operation that has derivatives: those in its arguments, from its result and its arguments.
_SLOPES: dict[str, Callable[..., Sequence[Value]]] = {
    "add": lambda z, x, y: (1.0, 1.0),
    "sub": lambda z, x, y: (1.0, -1.0),
    "mul": lambda z, x, y: (y, x),
    "div": lambda z, x, y: (apply("div", 1.0, y), -z / y),
    "pow": lambda z, x, y: (y * apply("pow", x, y - 1), choose(apply("equal", z, 0), 0, z * apply("log", x))),
    "exp": lambda z, x: (z,),
    "log": lambda z, x: (1 / x,),
    "log1p": lambda z, x: (1 / (1 + x),),
    "expm1": lambda z, x: (choose(apply("less", x, -1), apply("exp", x), z + 1),),
    "sqrt": lambda z, x: (0.5 / z,),
    "gammaln": lambda z, x: (apply("psi", x),),
    "erfc": lambda z, x: (apply("exp", -x * x) * (-2 / np.sqrt(np.pi)),),
    "erfcinv": lambda z, x: (apply("exp", z * z) * (-np.sqrt(np.pi) / 2),),
    "choose": lambda z, condition, x, y: (0.0, condition, 1 - condition),
}


def needed(results: Iterable[Value], keep: Callable[[Symbol], bool] = lambda _: True) -> list[Symbol]:
    """The symbols that these are made from, in order, going down only through those that are kept."""
    found, waiting = dict[int, Symbol](), list(results)
    while waiting:
        if isinstance(x := waiting.pop(), Symbol) and x.number not in found and keep(x):
            found[x.number] = x
            waiting += x.arguments
    return [found[number] for number in sorted(found)]


def with_columns_for_constants(row: Symbol, width: int) -> tuple[Symbol, list[Symbol]]:
    """A loop's formula, reading from further columns what is the same at every point; and the formulas of those.

    A spline's weights are most of its work, and depend on the data alone.
    """
    body = needed([row], lambda x: x.loop is not None)
    constant = {x for x in body if not x.moves and x.operation != "column"}
    read = list(dict.fromkeys(argument for x in body if x.moves for argument in x.arguments if argument in constant))
    if not row.moves or len(constant) <= _STEPS_PER_COLUMN * len(read):
        return row, []
    new = {x: row.program.make("column", width + index, loop=row.loop) for index, x in enumerate(read)}
    for x in body:
        if x.moves:
            new[x] = row.program.make(x.operation, *(new.get(argument, argument) for argument in x.arguments))
    return new[row], read


def sensitivities(seeds: Sequence[tuple[Value, Value]], loop: int | None) -> dict[Symbol, Value]:
    """The derivatives of Σ weight × result, for the (result, weight) pairs, in what enters this loop or outer part.

    A derivative that is exactly 0, as that of a branch not taken is, stays 0 even if the branch has overflowed.
    """
    totals, branches = dict[Symbol, Value](), set[Symbol]()

    def add(x: Value, amount: Value, in_branch: bool) -> None:
        if isinstance(x, Symbol) and x.active:
            totals[x] = totals.get(x, 0.0) + amount
            if in_branch:
                branches.add(x)

    for result, weight in seeds:
        add(result, weight, isinstance(weight, Symbol))
    for z in reversed(needed(totals, lambda x: x.active and x.loop == loop)):
        if z in totals and z.operation in _SLOPES:
            weight, choice = totals.pop(z), z.operation == "choose"
            for x, slope in zip(z.arguments, _SLOPES[z.operation](z, *z.arguments), strict=True):
                amount = choose(slope, weight, 0.0) if choice else weight * slope
                if z in branches and not choice and isinstance(slope, Symbol):
                    amount = choose(apply("equal", weight, 0), 0.0, amount)
                add(x, amount, choice or z in branches)
    return totals
