"""Quantities that set one condition against another."""

from dataclasses import dataclass

import numpy as np

from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.families.composite.by_mode import acting, mode_number
from bayescensor.families.law import part_spans
from bayescensor.model.quantities.base import Quantity, describe_condition
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model, Working
from bayescensor.numerics.taylor import Number


@dataclass(frozen=True)
class AccelerationFactor(Quantity):
    """How many times longer units live at the condition `use` than at `stress`."""

    use: Condition
    stress: Condition
    mode: str | None = None

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.use, self.stress

    def linked(self, model: Model, working: Working) -> Number:
        if model.regression is None:
            raise InputError("An acceleration factor needs covariates. Fit with a formula.")
        if model.batches and model.batches.position(self.use) != model.batches.position(self.stress):
            raise InputError(f"An acceleration factor is within one batch. Leave {model.batches.column} out.")
        mode, regression = mode_number(model.family, self.mode) if self.mode else None, model.regression
        change = regression.row(self.use) - regression.row(self.stress)
        differing = [x for x in regression.predictors if change[x.columns].any()]
        own = model.family.names[part_spans(model.family)[mode]] if mode is not None else model.family.names
        if any(x.parameter in own or (x.mode is not None and not self.mode) for x in differing):
            instead = "Name a mode" if model.family.modes and not self.mode else "Compare their quantiles"
            raise UnsuitableMethodError(
                f"These conditions differ in more than the pace of time, so no one factor links them. {instead}."
            )
        use, stress = (acting(model.law(working, at), self.mode) for at in (self.use, self.stress))
        return stress.log_age(0.0) - use.log_age(0.0)

    @property
    def label(self) -> str:
        of_mode = f" of mode {self.mode}" * bool(self.mode)
        return f"acceleration{of_mode} at {describe_condition(self.stress)} from {describe_condition(self.use)}"


@dataclass(frozen=True)
class HazardRatio(Quantity):
    """The factor by which the hazard grows when a term grows by 1. `hazard_ratios` says where there is one."""

    term: str
    log_time: float
    terms: tuple[float, ...]
    """The time and the condition at which it is worked out."""
    mode: str | None = None

    conditions = ()

    def linked(self, model: Model, working: Working) -> Number:
        assert model.regression is not None
        names = np.array([name for design in model.regression.designs for name in design.names])
        before, after = np.array(self.terms), np.array(self.terms)
        after[: len(names)] += (names == self.term) / model.regression.spread
        first, second = (
            acting(model.law_for(working, x), self.mode).log_hazard(self.log_time) for x in (before, after)
        )
        return second - first

    @property
    def label(self) -> str:
        return f"hazard ratio of {self.term}" + f" for mode {self.mode}" * bool(self.mode)
