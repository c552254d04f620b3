"""A hazard that changes at once when the stress does: each step has a law of its own, and the age runs on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from bayescensor.families.base import Family
from bayescensor.families.exposure import Exposure
from bayescensor.families.law import Law
from bayescensor.families.parameters import Real
from bayescensor.families.proportional import without_hazard_ratio
from bayescensor.numerics.functions import exp, log, log1p, value_of, where
from bayescensor.numerics.taylor import Number

_TIE = 1e-12  # in log age: an age this near the end of a step is within it


class _Spliced(Family):
    """The log age at the end of each step but the last, and then the base family's parameters for each step."""

    def __init__(self, base: Family, steps: int) -> None:
        self.base, self.steps = base, steps
        self.name, self.threshold = base.name, base.threshold
        self.parameters = tuple(Real(f"number {i}") for i in range(steps - 1 + steps * len(base.parameters)))

    @property
    def defective(self) -> bool:
        return self.base.defective

    def peaks_at_threshold(self, fixed: Mapping[str, float]) -> bool:
        return self.base.peaks_at_threshold(fixed)

    def _apart(self, parameters: Sequence[Number]) -> tuple[Sequence[Number], list[Law]]:
        size, ends = len(self.base.parameters), parameters[: self.steps - 1]
        return ends, [Law(self.base, tuple(parameters[len(ends) + size * k :][:size])) for k in range(self.steps)]

    def _offsets(self, ends: Sequence[Number], laws: Sequence[Law]) -> list[Number]:
        """What is added to each step's own log survival, so that survival has no jump."""
        offsets: list[Number] = [0.0]
        for end, before, after in zip(ends, laws, laws[1:], strict=False):
            offsets.append(offsets[-1] + before.log_survival(end) - after.log_survival(end))
        return offsets

    def _in_force(self, log_t: Number, ends: Sequence[Number], each: Sequence[Sequence[Number]]) -> list[Number]:
        """Of the numbers that each step has, those of the step that holds this age."""
        chosen = list(each[0])
        for end, own in zip(ends, each[1:], strict=True):
            passed = value_of(log_t) > value_of(end) + _TIE
            chosen = [old if new is old else where(passed, new, old) for new, old in zip(own, chosen, strict=True)]
        return chosen

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        ends, laws = self._apart(parameters)
        each = [(offset, *law.parameters) for offset, law in zip(self._offsets(ends, laws), laws, strict=True)]
        offset, *own = self._in_force(log(t), ends, each)
        return offset + self.base.at("log_survival", t, *own)

    def log_hazard(self, t: Number, *parameters: Number) -> Number:
        ends, laws = self._apart(parameters)
        return self.base.at("log_hazard", t, *self._in_force(log(t), ends, [law.parameters for law in laws]))

    def log_never(self, *parameters: Number) -> Number:
        ends, laws = self._apart(parameters)
        return laws[-1].log_never() + (self._offsets(ends, laws)[-1] if self.defective else 0.0)

    def log_time(self, level: Number, *parameters: Number) -> Number:
        ends, laws = self._apart(parameters)
        offsets = self._offsets(ends, laws)
        reached = [log(-offset - law.log_survival(end)) for offset, law, end in zip(offsets, laws, ends, strict=False)]
        each = [(offset, *law.parameters) for offset, law in zip(offsets, laws, strict=True)]
        offset, *own = self._in_force(level, reached, each)
        return self.base.log_time(level + log1p(offset * exp(-level)), *own)


_spliced = lru_cache(maxsize=64)(_Spliced)


def spliced(laws: Sequence[Law], clock: Exposure) -> Law:
    """The law of a unit that has each of these hazards in turn, at the age that the clock shows."""
    parameters = (x for law in laws for x in law.parameters)
    return Law(_spliced(laws[0].family, len(laws)), (*clock.log_ages, *parameters), clock)


def before_any_change(law: Law) -> Law:
    """The family's own law in the first step, with no factor on its hazard. That shows its parts again."""
    if isinstance(law.family, _Spliced):
        law = replace(law.family._apart(law.parameters)[1][0], shift=law.shift)
    return without_hazard_ratio(law)
