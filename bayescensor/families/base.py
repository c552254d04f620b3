"""What a lifetime family is, and everything that follows from its survival function or its CDF."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from types import MappingProxyType
from typing import Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.families.parameters import Between, Limit, Parameter
from bayescensor.families.rough_data import WeibullLine
from bayescensor.families.support import EVERY_TIME, on_support
from bayescensor.numerics import rules
from bayescensor.numerics.dual import Dual
from bayescensor.numerics.functions import (
    LOG_2,
    cloglog,
    exp,
    is_tensor,
    log,
    log1mexp,
    sum_nodes,
    value_of,
    where,
    with_nodes,
)
from bayescensor.numerics.roots import rising_root, symbolic_root
from bayescensor.numerics.taylor import Floats, Number, Taylor, lift

_SAFE_LEVELS = (-14.5, 2.5)  # log H at which a fraction p, and 1 - p, both keep ten digits
_TAIL_HAZARDS = (15.0, 20.0)  # as far into the tail as even a formula with 1 - F in it keeps seven digits
_SOLVED = 1e-6  # in log H
_NEGLIGIBLE = 20.0  # in logs: a mean exists if the last node of its rule adds this much less than the largest

Candidates = Sequence[Number]
"""Starting values on the working scale: for each parameter, an array that broadcasts to (replicates, candidates)."""


class Family:
    """A lifetime law, stated once in log space.

    A subclass sets `parameters` and defines `log_survival` or `log_cdf`, each of which takes the time and then the
    parameters in order. Written with the functions of `bayescensor.math`, the same lines run on arrays, on Taylor
    numbers and on PyTensor variables. Whatever it leaves out (the density, quantiles, starting values) is derived.

    Examples
    --------
    >>> import bayescensor as bc
    >>> class LinearHazard(bc.Family):
    ...     parameters = (bc.Positive("rate"), bc.Positive("wear"))
    ...
    ...     def log_survival(self, t, rate, wear):
    ...         return -rate * t - wear * t**2 / 2
    >>> round(float(LinearHazard().quantile(0.5, 1.0, 0.5)), 4)
    0.6024
    """

    # A plain family sets these on its class. One that is built from other families sets them on each instance.
    name: str
    """By default, the class's name in snake case."""
    parameters: tuple[Parameter, ...] = ()
    formula: str = ""
    limits: tuple[Limit, ...] = ()
    threshold: str | None = None
    """The parameter at which the support begins, if there is one."""
    hazard_factor: str | None = None
    """The parameter that can multiply the hazard by any constant, if there is one."""
    support: tuple[float, float] = EVERY_TIME
    """The times between which units fail. The formulas need hold only there."""
    usual_values: Mapping[str, tuple[float, float]] = MappingProxyType({})
    """For a parameter of either sign that data seldom bound: the mean and sd of its default prior."""
    parts: tuple["Family", ...] = ()
    """The families that it is built from. `composite/` has those that have any."""
    first_of_parts: int = 0
    """The position of the first part's first parameter. The other parts' follow on."""
    modes: tuple[str, ...] = ()
    """The failure modes that it tells apart, one for each part."""
    log_breaks: tuple[float, ...] = ()
    """The log times at which its hazard jumps."""
    searches: int = 6
    """How many starting values to climb from: 1 is enough only where the likelihood has a single peak."""

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = "".join(f"_{c.lower()}" if c.isupper() else c for c in cls.__name__).lstrip("_")

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.names)})"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def has_scale(self) -> bool:
        """Whether a change of time unit leaves a law within the family."""
        return any(parameter.time_power for parameter in self.parameters)

    @property
    def defective(self) -> bool:
        """Whether some units may never fail."""
        return self.defines("log_never")

    def for_data(self, data: Lifetimes) -> "Family":
        """The family, with whatever it must learn from the data filled in, such as the names of the modes."""
        return self

    def for_values(self, values: Mapping[str, Any]) -> "Family":
        """The same, from a user's values for its parameters, where there are no data."""
        return self

    def peaks_at_threshold(self, fixed: Mapping[str, float]) -> bool:
        """Whether the density jumps at the threshold, so that the likelihood is highest at the first failure."""
        return True

    def at(self, method: str, t: Number, *parameters: Number) -> Number:
        """One of the five functions of time below, whether or not `t` is within the support."""
        if self.support == EVERY_TIME:
            return getattr(self, method)(t, *parameters)
        return on_support(lambda inside: getattr(self, method)(inside, *parameters), method, t, self.support)

    def defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Family, method)

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        """log S(t)."""
        if not self.defines("log_cdf"):
            raise InputError(f"The family {self.name} defines neither log_survival nor log_cdf. Define one of them.")
        return log1mexp(self.log_cdf(t, *parameters))

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        """log F(t)."""
        return log1mexp(self.log_survival(t, *parameters))

    def log_density(self, t: Number, *parameters: Number) -> Number:
        """log f(t)."""
        if self.defines("log_hazard"):
            return self.log_hazard(t, *parameters) + self.log_survival(t, *parameters)
        tail, sign = (self.log_survival, -1.0) if self.defines("log_survival") else (self.log_cdf, 1.0)
        in_log_time = tail(Dual(t, t), *map(Dual, parameters))
        return log(sign * in_log_time.slope) - log(t) + in_log_time.number

    def log_hazard(self, t: Number, *parameters: Number) -> Number:
        """log h(t)."""
        return self.log_density(t, *parameters) - self.log_survival(t, *parameters)

    def log_cumulative_hazard(self, t: Number, *parameters: Number) -> Number:
        """log H(t) = log(-log S(t)), taken from the smaller tail."""
        if not self.defines("log_cdf"):
            return log(-self.log_survival(t, *parameters))
        log_cdf = self.log_cdf(t, *parameters)
        if not self.defines("log_survival"):
            return cloglog(log_cdf)
        early = value_of(log_cdf) < -LOG_2
        late = log(-where(early, -1.0, self.log_survival(t, *parameters)))
        return where(early, cloglog(where(early, log_cdf, -1.0)), late)

    def log_never(self, *parameters: Number) -> Number:
        """The log of the share of units that never fail."""
        return -np.inf

    def log_shares(self, *parameters: Number) -> Sequence[Number]:
        """If each part is a population of its own, the log of each one's share of the units."""
        return ()

    def shift_of_part(self, index: int, *parameters: Number) -> Any:
        """Where each part has a time of its own, that part's `Law.shift`."""
        return None

    def quantile(self, p: Number, *parameters: Number) -> Number:
        """The time by which a fraction `p` has failed."""
        return exp(self.log_time(np.log(-np.log1p(-np.asarray(p))), *parameters))

    def log_time(self, level: Number, *parameters: Number) -> Number:
        """The log of the time at which log H reaches `level`: the quantile function, accurate in both tails."""
        if is_tensor(level, *parameters):
            return symbolic_root(
                lambda x, goal, *values: self.at("log_cumulative_hazard", exp(x), *values) - goal, level, *parameters
            )
        with np.errstate(all="ignore"):
            root = self._inverse(level, *parameters)
            late = value_of(level) > np.log(_TAIL_HAZARDS[1])
            if not np.any(late):
                return root
            # Far out, a family's formula can lose its digits or overflow. Continue its tail as a power of time there.
            reached = value_of(self.log_cumulative_hazard(exp(lift(value_of(root))), *map(_constant, parameters)))
            parts = sum(lift(root).terms.values(), value_of(root))
            lost = late & ~((np.abs(reached - value_of(level)) < _SOLVED) & np.isfinite(parts))
            if not lost.any():
                return root
            near, far = (self._inverse(np.log(hazard), *parameters) for hazard in _TAIL_HAZARDS)
            beyond = far + (far - near) * ((exp(level) - _TAIL_HAZARDS[1]) / np.ptp(_TAIL_HAZARDS))
            return where(lost, beyond if np.isinf(self.support[1]) else np.log(self.support[1]), root)

    def _inverse(self, level: Number, *parameters: Number) -> Number:
        still = list(map(_constant, parameters))
        root = self.solve(value_of(level), *still)
        if order := max(lift(x).order for x in (level, *parameters)):
            slope = self.slope_at(root, *still)
            for _ in range(order):  # each Newton step from the root makes one more order of its derivatives exact
                root = root - (self.log_cumulative_hazard(exp(lift(root)), *parameters) - level) / slope
        return root

    def solve(self, level: Floats, *parameters: Number) -> Floats:
        """`log_time` without derivatives: from `quantile` where that is given and in range, else by a search."""
        if self.defines("quantile") and np.all((level > _SAFE_LEVELS[0]) & (level < _SAFE_LEVELS[1])):
            return np.log(self.quantile(-np.expm1(-np.exp(level)), *map(value_of, parameters)))
        return self.find_time(level, *parameters)

    def find_time(self, level: Floats, *parameters: Number) -> Floats:
        def excess(log_time: Floats) -> Floats:
            return value_of(self.at("log_cumulative_hazard", exp(lift(log_time)), *parameters)) - level

        return rising_root(excess, np.broadcast(level, *map(value_of, parameters)).shape)

    def slope_at(self, log_time: Floats, *parameters: Number) -> Floats:
        """The slope of log H against log t."""
        t = exp(lift(log_time))
        return np.exp(value_of(self.log_hazard(t, *parameters) - self.log_cumulative_hazard(t, *parameters)) + log_time)

    def log_mean(self, *parameters: Number) -> Number:
        """The log of the mean life, infinite where S falls no faster than 1/t."""
        return log_mean_of(lambda levels: self.log_time(levels, *map(with_nodes, parameters)))

    def rescaled(self, log_factor: Number, *parameters: Number) -> tuple[Number, ...]:
        """The parameters of the law whose lifetimes are exp(`log_factor`) times as long."""
        return tuple(
            p.natural(p.working(x) + p.time_power * log_factor) if p.time_power else x
            for p, x in zip(self.parameters, parameters, strict=True)
        )

    def with_hazard_times(self, log_ratio: Number, *parameters: Number) -> tuple[Number, ...]:
        """With a `hazard_factor`: the parameters of the law whose hazard is exp(`log_ratio`) times as high."""
        return tuple(
            exp(log(x) + log_ratio) if name == self.hazard_factor else x
            for name, x in zip(self.names, parameters, strict=True)
        )

    def start(self, time: Floats) -> Sequence[Number] | None:
        """Rough values of the parameters for data with this typical failure time, if the family has any to offer."""
        return None

    def candidates(self, sketch: WeibullLine) -> Candidates:
        """Starting values, which the estimators rank by likelihood. By default, a grid of plausible sizes."""
        time, zero = sketch.log_time, 0 * sketch.log_time
        scale, log_slope = time - sketch.level / sketch.slope, np.log(sketch.slope)

        def sizes(parameter: Parameter) -> list[Floats]:
            if isinstance(parameter, Between):
                return [zero + x for x in (-2.5, -1, -0.3, 0.3, 1, 2.5)]
            if parameter.time_power:
                return [parameter.time_power * (x + shift) for x in (time, scale) for shift in (-2, 0, 2)]
            return [zero - 3, zero - 1.2, zero, zero + 1.2, log_slope, scale, -scale, -sketch.slope * scale, -2 * scale]

        axes = list(map(sizes, self.parameters))
        grid = list(product(*(axis if len(axes) < 4 else axis[1:6:2] for axis in axes)))
        if (given := self.start(np.exp(time))) is not None:
            grid.append(tuple(p.working(x + zero) for p, x in zip(self.parameters, given, strict=True)))
        return [np.hstack(column) for column in zip(*grid, strict=True)]

    def closest_slope(self, sketch: WeibullLine, *candidates: Number) -> Candidates:
        """Of candidates that pass through the line's point, the one whose slope there is nearest to the line's."""
        grid = np.broadcast_arrays(*map(value_of, candidates))
        slope = self.slope_at(
            sketch.log_time, *(p.natural(lift(x)) for p, x in zip(self.parameters, grid, strict=True))
        )
        best = np.nan_to_num(np.abs(np.log(slope / sketch.slope)), nan=np.inf).argmin(axis=1)[:, None]
        return [np.take_along_axis(column, best, axis=1) for column in grid]


def _constant(x: Number) -> Number:
    return x.constant() if isinstance(x, Taylor) else x


def log_mean_of(log_time: Callable[[Floats], Number], step: float = 0.2) -> Number:
    """log E[T], where `log_time` gives log T from the log of a standard exponential, along a last axis."""
    levels, log_weights = rules.log_exponential(step)
    terms = log_time(levels) + log_weights
    # The earliest nodes have no weight to speak of, and a formula may fail there.
    failed = ~np.isfinite(sum(lift(terms).terms.values(), value_of(terms)))
    terms = where(failed & (log_weights < -_NEGLIGIBLE) & (levels < 0), -np.inf, terms)
    values = value_of(terms)
    peak = values.max(axis=-1)
    total = log(sum_nodes(exp(terms - peak[..., None]), np.ones(len(levels)))) + peak
    return where((values[..., -1] > peak - _NEGLIGIBLE) | np.isposinf(peak), np.inf, total)


def log_factor(function: Callable[..., Number], line: WeibullLine, *working: Number) -> Floats:
    """The log of the factor that takes a cumulative hazard, at these log parameters, through the line's point."""
    return line.level - value_of(function(*(exp(lift(x)) for x in (line.log_time, *working))))
