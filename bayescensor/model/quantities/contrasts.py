"""Quantities that set one condition against another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescensor.arguments import by_name, settle
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.families.composite.by_mode import acting, mode_number
from bayescensor.families.law import part_spans
from bayescensor.model.quantities.base import Quantity, describe_condition
from bayescensor.model.regression.conditions import Condition, Terms
from bayescensor.model.values import Values
from bayescensor.numerics.taylor import Number


@dataclass(frozen=True)
class AccelerationFactor(Quantity):
    """How many times longer units live at the condition `use` than at `stress`."""

    use: Condition
    stress: Condition
    mode: str | None = None

    def __post_init__(self) -> None:
        settle(self, use=by_name(self.use), stress=by_name(self.stress))

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.use, self.stress

    def of_values(self, values: Values) -> Number:
        model, regression = values.model, values.model.regression
        if regression is None:
            raise InputError("An acceleration factor needs covariates. Fit with a formula.")
        use, stress = (acting(law, self.mode) for law in values.laws_to_compare(self.use, self.stress))
        of_use, of_stress = (terms.values for terms in map(model.terms_at, self.conditions) if terms is not None)
        differing = [x for x in regression.predictors if (of_use != of_stress)[x.columns].any()]
        span = part_spans(model.family)[mode_number(model.family, self.mode)] if self.mode else slice(None)
        own = model.family.names[span]
        if any(x.parameter in own or x.on_hazard or (x.mode is not None and not self.mode) for x in differing):
            instead = "Name a mode" if model.family.modes and not self.mode else "Compare their quantiles"
            raise UnsuitableMethodError(
                "These conditions differ in more than the pace of time, so no one factor links them.",
                remedy=f"{instead}.",
            )
        return stress.log_age(0.0) - use.log_age(0.0)

    @property
    def label(self) -> str:
        of_mode = f" of mode {self.mode}" if self.mode else ""
        return f"acceleration{of_mode} at {describe_condition(self.stress)} from {describe_condition(self.use)}"


@dataclass(frozen=True)
class HazardRatio(Quantity):
    """The factor by which the hazard grows when a term grows by 1. `hazard_ratios` says where there is one."""

    term: str
    log_time: Any
    level: float
    """The time at which it is worked out, and what is added to the standardised value of every term there."""
    mode: str | None = None

    conditions = ()

    def of_values(self, values: Values) -> Number:
        regression = values.model.regression
        assert regression is not None
        names = np.array([name for design in regression.designs for name in design.names])
        # A factor's level is held against its first, and the other terms are taken near their means.
        before = np.where(regression.indicators, regression.origin, 0.0) + self.level
        after = before + (names == self.term) / regression.spread
        first, second = (acting(values.law_for(Terms(x)), self.mode).log_hazard(self.log_time) for x in (before, after))
        return second - first

    @property
    def label(self) -> str:
        return f"hazard ratio of {self.term}" + (f" for mode {self.mode}" if self.mode else "")
