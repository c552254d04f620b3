"""A family with values for its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from bayescensor.arguments import by_name
from bayescensor.errors import InputError, require_known, unknown
from bayescensor.families.base import Family, log_mean_of
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.families.exposure import Exposure, lengthened
from bayescensor.families.parameters import Parameter
from bayescensor.families.repair import Repair
from bayescensor.numerics.functions import (
    LOG_2,
    cloglog,
    exp,
    is_tensor,
    log,
    log1mexp,
    log1mexp_exp,
    log_add,
    value_of,
    where,
    with_nodes,
)
from bayescensor.numerics.taylor import Floats, Number, Taylor, lift

_NARROWEST = -690.0  # the log probability of a span with no width


def _plain(x: Number) -> Number:
    return x.value if isinstance(x, Taylor) and not x.order else x


@dataclass(frozen=True)
class Law:
    """The law of a lifetime that is exp(`shift`) times the family's.

    Every method takes and gives logarithms, of times too, so that nothing overflows. Results are plain arrays unless a
    parameter carries derivatives or is a PyTensor variable.
    """

    family: Family
    parameters: tuple[Number, ...]
    shift: Number = None
    """Under a stress that changes, or after a repair, it is an `Exposure`."""
    repair: Repair | None = None
    """For a system, what follows a failure. The law itself is that of the next one."""

    @classmethod
    def of(cls, family: FamilyLike, values: Mapping[str, float]) -> "Law":
        """The law at a user's values, which are checked."""
        family = resolve(family, values=values)
        checked = checked_values(family.parameters, values)
        return cls(family, tuple(map(np.float64, in_order(family, checked))))

    def log_age(self, log_t: Number) -> Number:
        """The family's own time that a time stands for."""
        if isinstance(self.shift, Exposure):
            return self.shift.log_age(log_t)
        return log_t if self.shift is None else log_t - self.shift

    def _time(self, log_t: Number) -> Number:
        log_t = self.log_age(log_t)
        return exp(log_t if is_tensor(log_t, *self.parameters) else lift(log_t))

    def _per_time(self, method: str, log_t: Number) -> Number:
        log_rate = self.family.at(method, self._time(log_t), *self.parameters)
        shift = self.shift.shift_at(log_t) if isinstance(self.shift, Exposure) else self.shift
        return _plain(log_rate if shift is None else log_rate - shift)

    def _longer(self, log_time: Number) -> Number:
        if isinstance(self.shift, Exposure):
            return _plain(self.shift.log_time(log_time))
        return _plain(log_time if self.shift is None else log_time + self.shift)

    @property
    def log_breaks(self) -> tuple[Number, ...]:
        """The log times at which the hazard jumps."""
        if isinstance(self.shift, Exposure):
            return self.shift.log_ends
        return self.part(0).log_breaks if self.family.modes else self.family.log_breaks

    def log_density(self, log_t: Number) -> Number:
        return self._per_time("log_density", log_t)

    def log_hazard(self, log_t: Number) -> Number:
        return self._per_time("log_hazard", log_t)

    def log_survival(self, log_t: Number) -> Number:
        return _plain(self.family.at("log_survival", self._time(log_t), *self.parameters))

    def log_cdf(self, log_t: Number) -> Number:
        return _plain(self.family.at("log_cdf", self._time(log_t), *self.parameters))

    def log_cumulative_hazard(self, log_t: Number) -> Number:
        return _plain(self.family.at("log_cumulative_hazard", self._time(log_t), *self.parameters))

    def log_between(self, log_lower: Number, log_upper: Number) -> Number:
        """log P(lower < T <= upper), as a difference in whichever tail is the smaller."""
        if populations := self.populations():  # between two of them, or after the last, both tails are level
            return _plain(
                reduce(log_add, (share + law.log_between(log_lower, log_upper) for share, law in populations))
            )
        above = self.log_survival(log_lower)
        late = value_of(above) < -LOG_2
        larger = where(late, above, self.log_cdf(log_upper))
        smaller = where(late, self.log_survival(log_upper), self.log_cdf(log_lower))
        return larger + log1mexp(smaller - larger)

    def log_time(self, level: Number) -> Number:
        """The log of the time at which log H reaches `level`. With level = log(-log(1 - p)), the p-quantile."""
        return self._longer(self.family.log_time(level, *self.parameters))

    def log_never(self) -> Number:
        return _plain(self.family.log_never(*self.parameters))

    @property
    def some_never_fail(self) -> bool:
        return bool(np.any(value_of(self.log_never()) > -np.inf))

    @property
    def rule_step(self) -> float:
        """For a rule over its quantiles. They all but jump between two populations, so there it must be fine."""

        def is_mixed(family: Family) -> bool:
            return len(Law(family, (0.5,) * len(family.parameters)).populations()) > 1 or any(
                map(is_mixed, family.parts)
            )

        return 0.01 if is_mixed(self.family) else 0.2

    def part(self, *path: int) -> "Law":
        """The law of one of the families that this is built from; or, by a longer path, of a part of that."""
        if not path:
            return self
        family, span = self.family.parts[path[0]], part_spans(self.family)[path[0]]
        shift = lengthened(self.shift, self.family.shift_of_part(path[0], *self.parameters))
        return Law(family, self.parameters[span], shift).part(*path[1:])

    def populations(self) -> list[tuple[Number, "Law"]]:
        """Where each unit that can fail follows one of the parts: the log of each part's share, and its law."""
        shares = self.family.log_shares(*self.parameters) if self.family.parts else ()
        return [(share, self.part(index)) for index, share in enumerate(shares)]

    def lifetimes_within(self, log_lower: Number, log_upper: Number, log_v: Floats) -> list[tuple[Number, Number]]:
        """Nodes for an integral over the failures between two times. An end that is None is open.

        For each population and step of stress: its log lifetimes at the conditional probabilities exp(`log_v`), along a
        new last axis, and the log probability that a unit is of that population and fails then.
        """
        if populations := self.populations():
            return [
                (times, mass + with_nodes(share))
                for share, law in populations
                for times, mass in law.lifetimes_within(log_lower, log_upper, log_v)
            ]
        ends = [log_lower, *(_clipped(end, log_lower, log_upper) for end in self.log_breaks), log_upper]
        return [self._nodes(lower, upper, log_v) for lower, upper in pairwise(ends)]

    def _nodes(self, log_lower: Number, log_upper: Number, log_v: Floats) -> tuple[Number, Number]:
        last = log(-self.log_never()) if log_upper is None else self.log_cumulative_hazard(log_upper)
        if log_lower is None:
            mass = with_nodes(log1mexp_exp(last))
            return self.with_nodes().log_time(cloglog(log_v + mass)), mass
        first = self.log_cumulative_hazard(log_lower)
        gap = first - last
        # The cumulative hazard grows beyond the lower end by an exponential amount, cut off at the upper end.
        wide = value_of(gap) < 0
        chance = with_nodes(where(wide, log1mexp_exp(last + log1mexp(where(wide, gap, -1.0))), _NARROWEST))
        level = log_add(with_nodes(first), cloglog(log_v + chance))
        return self.with_nodes().log_time(level), chance + with_nodes(self.log_survival(log_lower))

    def mapped(self, change: Callable[[Number], Number]) -> "Law":
        """The law with each of its numbers changed, in the order of `numbers`."""
        parameters, shift, repair = tuple(map(change, self.parameters)), self.shift, self.repair
        if shift is not None:
            shift = shift.mapped(change) if isinstance(shift, Exposure) else change(shift)
        if repair is not None and not isinstance(repair.kept, float):
            repair = replace(repair, kept=change(repair.kept))
        return Law(self.family, parameters, shift, repair)

    @property
    def numbers(self) -> tuple[Number, ...]:
        """Those that can differ from point to point, or from row to row."""
        found: list[Number] = []
        self.mapped(found.append)
        return tuple(found)

    def with_nodes(self) -> "Law":
        """The same law with a last axis, to broadcast against the nodes of a rule."""
        return self.mapped(with_nodes)

    def log_average(self, log_value: Callable[["Law"], Number]) -> Number:
        """The log of the mean, over its units, of a positive feature of their laws. Here all have the same law."""
        return log_value(self)

    def log_mean(self) -> Number:
        if isinstance(self.shift, Exposure):
            return log_mean_of(self.with_nodes().log_time)
        return self._longer(self.family.log_mean(*self.parameters))


def _clipped(x: Number, lower: Number, upper: Number) -> Number:
    above = x if lower is None else where(lower > x, lower, x)
    return above if upper is None else where(upper < above, upper, above)


def part_spans(family: Family) -> list[slice]:
    """Where each part's parameters lie among the family's."""
    ends = np.cumsum([family.first_of_parts, *(len(part.parameters) for part in family.parts)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(ends)]


def in_order(family: Family, values: Mapping[str, Number]) -> list[Number]:
    """Values by name, in the order of the family's parameters. There must be one for each, and no others."""
    require_known("parameter", values, family.names)
    if missing := [name for name in family.names if name not in values]:
        raise InputError(f"No value for {', '.join(missing)}. {family.name} needs: {', '.join(family.names)}.")
    return [values[name] for name in family.names]


def checked_values(parameters: tuple[Parameter, ...], values: Mapping[str, float]) -> dict[str, float]:
    """A user's values for some of the parameters, as floats in range."""
    known = {parameter.name: parameter for parameter in parameters}
    if not isinstance(values := by_name(values), Mapping):
        raise InputError(f"Give parameter values by name, as in {{{parameters[0].name!r}: 1.5}}, not {values!r}.")
    checked = {}
    for name, value in values.items():
        if name not in known:
            raise unknown("parameter", name, known)
        try:
            checked[name] = float(value)
        except (TypeError, ValueError):
            checked[name] = np.nan
        least, most = known[name].scale.range
        if not least < checked[name] < most:
            ends = [f" {side} {end:g}" for side, end in (("above", least), ("below", most)) if np.isfinite(end)]
            raise InputError(f"{name} is {value!r}. Give a finite number{' and'.join(ends)}.")
    return checked
