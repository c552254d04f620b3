"""A law of competing modes, asked about one mode. Modes go by their positions, except in `acting`."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError, unknown
from bayescensor.families.base import Family
from bayescensor.families.composite.competing import Competing
from bayescensor.families.exposure import Exposure, lengthened
from bayescensor.families.law import Law, part_spans
from bayescensor.families.parameters import Real
from bayescensor.numerics import rules
from bayescensor.numerics.functions import exp, is_tensor, log, log_add, sum_nodes, value_of, where
from bayescensor.numerics.taylor import Floats, Number

_STEP = 1 / 6  # of the rule for an interval: 41 nodes
_CUTS = np.log([0.003, 0.03, 0.15, 0.4, 0.7])  # shares of the cumulative hazard at which `log_incidence` cuts its range
_ALL_FAILED = 3.3  # a log cumulative hazard


def mode_number(family: Family, mode: object) -> int:
    if not family.modes:
        raise InputError(f'{family.name} has no failure modes to ask about. Fit "competing(weibull)" or the like.')
    if mode_name(mode) not in family.modes:
        raise unknown("failure mode", mode, family.modes)
    return family.modes.index(mode_name(mode))


def acting(law: Law, mode: str | None, without: Sequence[str] = ()) -> Law:
    """The law if one mode acted alone, or if some were designed out."""
    if mode is not None:
        return law.part(mode_number(law.family, mode))
    if not without:
        return law
    gone = {mode_number(law.family, name) for name in without}
    kept = {name: law.part(index) for index, name in enumerate(law.family.modes) if index not in gone}
    if not kept:
        raise InputError("Without any of its modes, a unit never fails. Leave at least one.")
    if len(kept) == 1:
        return kept.popitem()[1]
    return together(kept)


class _OwnTimes(Competing):
    """Modes whose times are each stretched in their own way. The steps' ends and the shifts follow the parameters."""

    def __init__(self, families: Mapping[str, Family], steps: int) -> None:
        super().__init__(families)
        self.steps, self.first_end = steps, len(self.parameters)
        self.parameters += tuple(Real(f"clock {i}") for i in range(steps - 1 + len(self.modes) * steps))

    def shift_of_part(self, index: int, *parameters: Number) -> Any:
        first_shift = self.first_end + self.steps - 1
        shifts = parameters[first_shift + index * self.steps :][: self.steps]
        ends = tuple(map(value_of, parameters[self.first_end : first_shift]))
        return Exposure(ends, shifts) if self.steps > 1 else shifts[0]


@lru_cache(maxsize=64)
def _own_times(families: tuple[tuple[str, Family], ...], steps: int) -> Family:
    return _OwnTimes(dict(families), steps)


def together(laws: Mapping[str, Law]) -> Law:
    """The law of a unit whose modes have these laws."""
    ends = next((law.shift.log_ends for law in laws.values() if isinstance(law.shift, Exposure)), ())
    still = Exposure(ends, (0.0,) * (len(ends) + 1))
    clocks = (law.shift if isinstance(law.shift, Exposure) else lengthened(still, law.shift) for law in laws.values())
    family = _own_times(tuple((mode, law.family) for mode, law in laws.items()), len(ends) + 1)
    parameters = (x for law in laws.values() for x in law.parameters)
    return Law(family, (*parameters, *ends, *(x for clock in clocks for x in clock.shifts)))


def mean_log_age(law: Law, log_t: Floats) -> Number:
    """`Law.log_age`, averaged over the modes if there are any."""
    parts = [law.part(index) for index in range(len(law.family.modes))] or [law]
    return sum(value_of(part.log_age(log_t)) for part in parts) / len(parts)


def _log_others_survive(law: Law, mode: int, log_t: Number) -> Number:
    return sum(law.part(index).log_survival(log_t) for index in range(len(law.family.modes)) if index != mode)


def log_mode_density(law: Law, mode: int, log_t: Number) -> Number:
    """Of a failure by this mode at this time."""
    return law.part(mode).log_density(log_t) + _log_others_survive(law, mode, log_t)


def mode_lifetimes(
    law: Law, mode: int, log_lower: Number, log_upper: Number, log_v: Floats
) -> list[tuple[Number, Number]]:
    """`Law.lifetimes_within`, for failures by one mode: its own nodes, weighted by the chance that the others wait."""
    return [
        (times, mass + _log_others_survive(law.with_nodes(), mode, times))
        for times, mass in law.part(mode).lifetimes_within(log_lower, log_upper, log_v)
    ]


def log_mode_between(law: Law, mode: int, log_lower: Number, log_upper: Number) -> Number:
    """The log probability of a failure by this mode between two times, of which the lower may be None."""
    log_v, _, weights = rules.tanh_sinh(_STEP)

    def integral(logs: Number) -> Number:
        first = logs[..., 0] if is_tensor(logs) else value_of(logs)[..., 0]  # the others wait longest for the earliest
        return log(sum_nodes(exp(logs - first[..., None]), weights)) + first

    return reduce(log_add, (integral(logs) for _, logs in mode_lifetimes(law, mode, log_lower, log_upper, log_v)))


def log_incidence(law: Law, mode: int, log_t: Floats) -> Number:
    """The same from time 0. The range is cut up, since over a long one the other modes' survival can fall abruptly."""
    top = np.minimum(value_of(law.log_cumulative_hazard(np.array(log_t))), _ALL_FAILED)
    cuts = [None, *(value_of(law.log_time(top + cut)) for cut in _CUTS), np.array(log_t)]
    pieces = (log_mode_between(law, mode, lower, upper) for lower, upper in pairwise(cuts))
    return reduce(log_add, (where(np.isnan(value_of(piece)), -np.inf, piece) for piece in pieces))


def modes_of(family: Family, parameter: str) -> tuple[str, ...]:
    """The failure mode to which a parameter of the family belongs, if it has modes."""
    spans = zip(family.modes, part_spans(family), strict=False)
    return tuple(mode for mode, span in spans if parameter in family.names[span])
