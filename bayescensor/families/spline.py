"""A flexible hazard: a Weibull whose shape changes smoothly with age.

With x = log t, the slope of log H against x is the local Weibull shape. Here it is a quadratic B-spline with positive
coefficients, and level beyond the outer knots. So log H is the natural cubic spline of Royston and Parmar (2002), but
the hazard is positive at every value of the parameters.

Between two knots that slope is a Bézier curve: at the share v of the way across, it is
(1 - v)² × (the slope at the first knot) + 2 v (1 - v) × (that piece's shape) + v² × (the slope at the second).
The slope at a knot is a weighted mean of the shapes on its two sides.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescensor import limits
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.families import knots as placing
from bayescensor.families.base import Candidates, Family
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive, Smooth
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import capped_exp, log, value_of, where
from bayescensor.numerics.taylor import Floats, Number, Taylor
from bayescensor.quoting import joined, number, quoted

_MOST_KNOTS = 20
_MOST_STEPS, _SETTLED = 60, 1e-13  # of the search for a time between two knots


class Spline(HazardFamily):
    """A hazard of any smooth shape, with Weibull tails. Equal shapes make it a Weibull.

    Its parameters are a `shape` for each stretch between two knots, and `level`: the cumulative hazard at the last
    inner knot. By default a posterior has a smoothing prior on the shapes.

    Parameters
    ----------
    knots
        The number of inner knots, which then lie at quantiles of the failures; or their times. With neither, a
        posterior has as many as the failures can carry, and a classical fit chooses their number by AIC.
    outer
        The times of the two outer knots: by default, those of the first and the last failure.

    Examples
    --------
    >>> Spline([30, 90])
    spline([30,90])(shape[1], shape[2], shape[3], level)
    """

    hazard_factor = "level"

    def __init__(self, knots: int | ArrayLike | None = None, outer: ArrayLike | None = None) -> None:
        self._inner, self._count = None, None
        if isinstance(knots, int | float | np.number):
            self._count = limits.whole_number("The number of knots", knots, 0, _MOST_KNOTS)
        elif knots is not None:
            self._inner = placing.checked(knots, "knots", range(_MOST_KNOTS + 1))
            self._count = len(self._inner)
        self._outer = None if outer is None else placing.checked(outer, "outer knots", [2])

        stated = [self._count if self._inner is None else self._inner, self._outer][: 1 if outer is None else 2]
        self.name = "spline" if stated == [None] else f"spline({json.dumps(stated, separators=(',', ':'))[1:-1]})"
        self.parameters = _parameters(self._count or 0)
        self._log_knots: Sequence[Number] | None = None
        if self._inner is not None and self._outer is not None:
            self._log_knots = placing.between(self._inner, self._outer)

    @property
    def has_scale(self) -> bool:
        """The knots move with the unit of time."""
        return True

    @property
    def formula(self) -> str:  # type: ignore[override]
        where_they_are = "" if self._log_knots is None else f", with knots at {self._knots_in_words}"
        return f"log H(t) is a natural cubic spline in log t{where_they_are}"

    @property
    def _knots_in_words(self) -> str:
        return joined([number(float(time), 3) for time in np.exp(self._knots)])

    @property
    def _knots(self) -> Sequence[Number]:
        """In log time."""
        if self._log_knots is None:
            raise InputError(
                f"{self.name} takes its knots from data, and here there are none. Give them all, as in"
                ' bc.Spline([30, 90], outer=[1, 400]) or "spline([30,90],[1,400])".'
            )
        return self._log_knots

    def _with_knots(self, log_knots: Sequence[Number]) -> "Spline":
        placed = copy(self)
        placed._log_knots, placed.parameters = tuple(log_knots), _parameters(len(log_knots) - 2)
        return placed

    def for_data(self, data: Lifetimes) -> Family:
        if self._log_knots is not None:
            return self
        return self._with_knots(placing.from_data(data, self._count, self._inner, self._outer))

    def log_cumulative_hazard(self, t: Number, *parameters: Number) -> Number:
        x = _log_time(t)
        return self._level(x, self._shares(x), *parameters)

    def log_hazard(self, t: Number, *parameters: Number) -> Number:
        level, log_slope = self._level_and_log_slope(t, *parameters)
        return level + log_slope

    def log_density(self, t: Number, *parameters: Number) -> Number:
        level, log_slope = self._level_and_log_slope(t, *parameters)
        return level - capped_exp(level) + log_slope

    def _level_and_log_slope(self, t: Number, *parameters: Number) -> tuple[Number, Number]:
        """log H, and the log of its slope in t."""
        x = _log_time(t)
        shares = self._shares(x)
        at_knots = [(before * (1 - after)) ** 2 for before, after in pairwise([1.0, *shares, 0.0])]
        weights = self._on_shapes(at_knots, [2 * v * (1 - v) for v in shares])
        return self._level(x, shares, *parameters), log(_weighted(parameters[:-1], weights)) - x

    def _shares(self, x: Number) -> list[Number]:
        """For each piece, the share of it that lies before x."""
        return [
            where(value_of(x) < start, 0.0, where(value_of(x) < end, (x - start) * (1 / (end - start)), 1.0))
            for start, end in pairwise(self._knots)
        ]

    def _level(self, x: Number, shares: Sequence[Number], *parameters: Number) -> Number:
        """log H: that at the last inner knot, plus the area under the slope from there to x."""
        knots, anchor = self._knots, max(len(shares) - 1, 1)
        at_knots: list[Number] = [0.0] * len(knots)
        middles = []
        for piece, v in enumerate(shares):
            third, passed = (knots[piece + 1] - knots[piece]) / 3, float(piece < anchor)
            at_knots[piece] += third * (1 - passed - (1 - v) ** 3)
            middles.append(third * (v * v * (3 - 2 * v) - passed))
            at_knots[piece + 1] += third * (v**3 - passed)
        at_knots[0] += where(value_of(x) < knots[0], x - knots[0], 0.0)
        at_knots[-1] += where(value_of(x) < knots[-1], 0.0, x - knots[-1])
        return log(parameters[-1]) + _weighted(parameters[:-1], self._on_shapes(at_knots, middles))

    def _on_shapes(self, at_knots: Sequence[Number], middles: Sequence[Number]) -> list[Number]:
        """From weights on the slopes at the knots and on the shapes, to weights on the shapes alone."""
        weights, knots = list(middles), self._knots
        weights[0] = weights[0] + at_knots[0]
        weights[-1] = weights[-1] + at_knots[-1]
        for knot in range(1, len(knots) - 1):
            of_earlier = (knots[knot + 1] - knots[knot]) / (knots[knot + 1] - knots[knot - 1])
            weights[knot - 1] = weights[knot - 1] + of_earlier * at_knots[knot]
            weights[knot] = weights[knot] + (1 - of_earlier) * at_knots[knot]
        return weights

    def solve(self, level: Floats, *parameters: Number) -> Floats:
        """In a tail the time has a formula. Between two knots it is the root of a rising cubic."""
        knots = np.array(self._knots)
        *shapes, log_level = (*map(value_of, parameters[:-1]), value_of(log(parameters[-1])))
        widths = np.diff(knots)
        inner = [
            (widths[i + 1] * a + widths[i] * b) / (widths[i] + widths[i + 1])
            for i, (a, b) in enumerate(pairwise(shapes))
        ]
        slopes = [shapes[0], *inner, shapes[-1]]
        rises = [width * (slopes[i] + shapes[i] + slopes[i + 1]) / 3 for i, width in enumerate(widths)]

        # The rise that is still wanted from the start of each piece, and the last piece whose start it has passed.
        wanted = level - log_level + sum(rises[: max(len(rises) - 1, 1)])
        early, late = np.minimum(wanted, 0) / shapes[0], np.maximum(wanted - sum(rises), 0) / shapes[-1]
        found: list[Any] = [wanted, knots[0], widths[0], slopes[0], shapes[0], slopes[1]]
        for i in range(1, len(widths)):
            wanted = wanted - rises[i - 1]
            own = wanted, knots[i], widths[i], slopes[i], shapes[i], slopes[i + 1]
            found = [np.where(wanted >= 0, new, old) for new, old in zip(own, found, strict=True)]
        rise, start, width, *controls = found
        return start + width * _share_with_area(rise / width, *controls) + early + late

    def candidates(self, line: WeibullLine) -> Candidates:
        knots = self._knots
        level = line.level + line.slope * (knots[max(len(knots) - 2, 1)] - line.log_time)
        return [*[np.log(line.slope)] * (len(knots) - 1), level]


def _parameters(inner: int) -> tuple[Positive, ...]:
    return (*(Smooth(f"shape[{i + 1}]", position=i) for i in range(inner + 1)), Positive("level"))


def _log_time(t: Number) -> Number:
    """As a plain array if it has no derivatives, which makes the weights much quicker to work out."""
    x = log(t)
    return x.value if isinstance(x, Taylor) and not x.terms else x


def _weighted(shapes: Sequence[Number], weights: Sequence[Number]) -> Number:
    return sum(shape * weight for shape, weight in zip(shapes, weights, strict=True))


@np.errstate(all="ignore")
def _share_with_area(area: Floats, first: Floats, middle: Floats, last: Floats) -> Floats:
    """The v from 0 to 1 up to which a quadratic Bézier curve has this area under it."""
    linear, square, cube = first, middle - first, (first - 2 * middle + last) / 3
    area = np.clip(area, 0, (first + middle + last) / 3)
    lower, upper = 0 * area, 1 + 0 * area
    v = 3 * area / (first + middle + last)
    for _ in range(_MOST_STEPS):
        excess = v * (linear + v * (square + v * cube)) - area
        lower, upper = np.where(excess < 0, v, lower), np.where(excess > 0, v, upper)
        newton = v - excess / (linear + v * (2 * square + 3 * v * cube))
        v, before = np.where((lower <= newton) & (newton <= upper), newton, (lower + upper) / 2), v
        if not (np.abs(v - before) > _SETTLED).any():
            break
    return v


def splines_in(family: Family) -> list[Spline]:
    """Itself, or those that it is built from."""
    return [family] if isinstance(family, Spline) else [x for part in family.parts for x in splines_in(part)]


def knots_of(family: Family) -> list[Sequence[Number]]:
    """Those of each spline in it, in log time."""
    return [spline._knots for spline in splines_in(family)]


def with_knots(family: Family, each: Iterable[Sequence[Number]]) -> Family:
    """The inverse of `knots_of`."""
    remaining = iter(each)
    return _with_splines(family, lambda spline: spline._with_knots(next(remaining)))


def leaves_count_open(family: Family) -> bool:
    """Whether it has a spline whose number of knots was not stated."""
    return any(spline._count is None and spline._log_knots is None for spline in splines_in(family))


def needs_smoothing(family: Family) -> bool:
    """Whether it has a spline that was given as many knots as a smoothing prior can hold, and more than an MLE can."""
    return any(spline._count is None and spline._log_knots is not None for spline in splines_in(family))


def with_knot_count(family: Family, count: int) -> Family:
    return _with_splines(family, lambda x: Spline(count, x._outer) if leaves_count_open(x) else x)


def _with_splines(family: Any, change: Callable[[Spline], Spline]) -> Family:
    if isinstance(family, Spline):
        return change(family)
    return family.with_parts([_with_splines(part, change) for part in family.parts]) if splines_in(family) else family


def spline_from_text(arguments: str) -> Spline:
    """From what stands between the brackets of "spline(...)"."""
    try:
        given = json.loads(f"[{arguments}]")
    except (ValueError, RecursionError):
        given = None
    if given is not None and len(given) > 1 and all(isinstance(x, int | float) for x in given):
        given = [given]
    if given is None or len(given) > 2:
        raise InputError(
            f"Cannot read the knots {quoted(arguments)}. Write spline(2) for their number, or spline([30,90]) for their"
            " times."
        )
    return Spline(*given)
