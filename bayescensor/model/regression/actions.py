"""The ways in which a number can act on a unit's law: a sum of terms, or a random intercept."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from bayescensor.families.composite.by_mode import together
from bayescensor.families.exposure import lengthened
from bayescensor.families.law import Law
from bayescensor.families.proportional import with_hazard_multiplied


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


def acted_on(law: Law, amounts: Iterable[tuple[Action, Any]]) -> Law:
    """The law, once each action has been taken by its amount."""
    family, values = law.family, list(law.parameters)
    shifts: dict[int | None, Any] = {}
    log_ratios: dict[int | None, Any] = {}
    for action, amount in amounts:
        if action.parameter is not None:
            index = family.names.index(action.parameter)
            parameter = family.parameters[index]
            values[index] = parameter.natural(parameter.working(values[index]) + amount)
        elif action.stretches:
            shifts[action.mode] = lengthened(shifts.get(action.mode), amount)
        else:
            modes = range(len(family.modes)) if family.modes and action.mode is None else [action.mode]
            log_ratios |= {mode: log_ratios.get(mode, 0.0) + amount for mode in modes}

    def changed(own: Law, mode: int | None) -> Law:
        own = replace(own, shift=lengthened(own.shift, shifts.get(mode)))
        return with_hazard_multiplied(own, log_ratios[mode]) if mode in log_ratios else own

    whole = changed(Law(family, tuple(values), law.shift), None)
    if not {*shifts, *log_ratios} - {None}:
        return whole
    return together({name: changed(whole.part(mode), mode) for mode, name in enumerate(family.modes)})
