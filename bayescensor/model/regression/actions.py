"""The ways in which a number can act on a unit's law: a sum of terms, or a random intercept."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

from bayescensor.families.composite.by_mode import together
from bayescensor.families.exposure import lengthened
from bayescensor.families.law import Law
from bayescensor.families.proportional import with_hazard_multiplied
from bayescensor.families.repair import Repair
from bayescensor.families.spliced import spliced
from bayescensor.model.regression.conditions import Terms


@dataclass(frozen=True, kw_only=True)
class Action:
    """By default it is the log of a factor that stretches the whole of time."""

    parameter: str | None = None
    """Instead, it is added to this parameter's working value."""
    on_hazard: bool = False
    """Instead, it is the log of a factor that multiplies the hazard."""
    mode: int | None = None
    """The failure mode whose time or hazard it changes, if it is only one."""

    @property
    def stretches(self) -> bool:
        return self.parameter is None and not self.on_hazard


def acted_on(
    law: Law, amounts: Iterable[tuple[Action, Any]], terms: Terms | None = None, repair: Repair | None = None
) -> Law:
    """The law, once each action has been taken by its amount. An amount that changes with time is a tuple."""
    stretches: list[tuple[Action, Any]] = []
    others: list[tuple[Action, Any]] = []
    for action, amount in amounts:
        (stretches if action.stretches else others).append((action, amount))
    steps = max((len(amount) for _, amount in others if isinstance(amount, tuple)), default=1)
    in_steps = [[(action, x[k] if isinstance(x, tuple) else x) for action, x in others] for k in range(steps)]
    laws = [_with_parameters_moved(law, own) for own in in_steps]

    def of_mode(mode: int | None) -> Law:
        each = [_with_hazard_moved(own, mode, moves) for own, moves in zip(laws, in_steps, strict=True)]
        own = [amount for action, amount in stretches if action.mode in (None, mode)]
        changing = [reduce(add, step) for step in zip(*(x for x in own if isinstance(x, tuple)), strict=True)]
        clock = None if terms is None else terms.clock(changing, repair)
        shift = reduce(lengthened, [x for x in own if not isinstance(x, tuple)], lengthened(clock, each[0].shift))
        return spliced(each, shift) if steps > 1 else replace(each[0], shift=shift)

    modes_differ = steps > 1 or any(x.mode is not None or x.on_hazard for x, _ in (*stretches, *others))
    if law.family.modes and modes_differ:
        return replace(together({name: of_mode(mode) for mode, name in enumerate(law.family.modes)}), repair=repair)
    return replace(of_mode(None), repair=repair)


def _with_parameters_moved(law: Law, amounts: Iterable[tuple[Action, Any]]) -> Law:
    family, values = law.family, list(law.parameters)
    for action, amount in amounts:
        if action.parameter is not None:
            index = family.names.index(action.parameter)
            parameter = family.parameters[index]
            values[index] = parameter.natural(parameter.working(values[index]) + amount)
    return Law(family, tuple(values), law.shift)


def _with_hazard_moved(law: Law, mode: int | None, amounts: Iterable[tuple[Action, Any]]) -> Law:
    """The whole law, or that of one mode."""
    own = law if mode is None else law.part(mode)
    log_ratios = [amount for action, amount in amounts if action.on_hazard and action.mode in (None, mode)]
    return with_hazard_multiplied(own, reduce(add, log_ratios)) if log_ratios else own
