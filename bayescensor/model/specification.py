"""What is being estimated: a family, less its fixed parameters, plus any coefficients."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayescensor.arguments import by_name
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FamilyLike, leaves, resolve
from bayescensor.families.law import Law, checked_values
from bayescensor.families.parameters import Parameter
from bayescensor.families.support import EVERY_TIME
from bayescensor.model.regression.terms import Condition, Regression
from bayescensor.numerics.taylor import Floats, Number, lift

NOTHING_FREE = "Every parameter is fixed, so there is nothing to estimate. Leave at least one free."

Working = Sequence[Number]
"""The free parameters on their working scales, one number or array for each."""


@dataclass(frozen=True, eq=False)
class Model:
    """The map from the free parameters, on their working scales, to laws and to the values that users see."""

    family: Family
    fixed: Mapping[str, float] = field(default_factory=dict)
    regression: Regression | None = None

    @classmethod
    def of(
        cls,
        family: FamilyLike,
        data: Lifetimes | None = None,
        fixed: Mapping[str, float] | None = None,
        formula: str | None = None,
        with_prior: Collection[str] = (),
    ) -> "Model":
        """Check a user's choices. `with_prior` names the parameters for which the user gives a prior."""
        family, regression, fixed = resolve(family, data), None, by_name(fixed)
        if formula is not None and data is not None:
            if family.modes or any(leaf.support != EVERY_TIME for leaf in leaves(family)):
                raise UnsuitableMethodError(
                    f'Covariates stretch time, which {family.name} does not allow. Use "weibull" or "lognormal".'
                )
            if family.threshold:
                raise UnsuitableMethodError(
                    f"The support of {family.name} begins at its {family.threshold}, which covariates would move from"
                    ' unit to unit, and no method here copes with that. Use "lomax" or "loglogistic" for a power tail.'
                )
            # A user's prior or fixed value speaks of the baseline itself, which centring would move.
            spoken_for = {*with_prior, *(fixed if isinstance(fixed, Mapping) else ())}
            pinned = any(p.time_power and p.name in spoken_for for p in family.parameters)
            regression = Regression.of(formula, data, centred=family.has_scale and not pinned)
            if clashes := [name for name in regression.design.names if name in family.names]:
                raise InputError(
                    f'The term "{clashes[0]}" has the name of a parameter of {family.name}. Rename the column.'
                )
        parameters = cls(family, regression=regression).parameters
        model = cls(family, checked_values(parameters, {} if fixed is None else fixed), regression)
        if not model.free:
            raise InputError(NOTHING_FREE)
        return model

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.family.parameters + (self.regression.coefficients if self.regression else ())

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.parameters if parameter.name not in self.fixed)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return tuple(parameter.name for parameter in self.free)

    @cached_property
    def baseline_size(self) -> int:
        """How many of the free parameters, which come first, belong to the family."""
        return sum(name not in self.fixed for name in self.family.names)

    @property
    def formula(self) -> str | None:
        return None if self.regression is None else self.regression.design.formula

    @property
    def threshold(self) -> int | None:
        """The position of a free parameter at which the support begins."""
        return self.names.index(self.family.threshold) if self.family.threshold in self.names else None

    @cached_property
    def has_corner(self) -> bool:
        """Whether the likelihood rises with that parameter right up to the first failure, and then drops to 0."""
        return self.threshold is not None and self.family.peaks_at_threshold(self.fixed)

    @property
    def centred(self) -> tuple[str, ...]:
        """The parameters whose working values describe the average unit and not the baseline."""
        if self.regression is None or not self.regression.centre.any():
            return ()
        return tuple(parameter.name for parameter in self.family.parameters if parameter.time_power)

    @property
    def geometric(self) -> tuple[str, ...]:
        """The positive ones among them. At the baseline they can be uncertain by decades, so we average their logs."""
        return tuple(p.name for p in self.family.parameters if p.positive and p.name in self.centred)

    @property
    def standardised_terms(self) -> Floats | None:
        """The data's covariates, as the likelihood takes them."""
        return None if self.regression is None else self.regression.standardised()

    def values(self, working: Working) -> list[Number]:
        """Every parameter on its natural scale, the fixed ones too; or the first few, if `working` is short."""
        free = {parameter.name: parameter.natural(x) for parameter, x in zip(self.free, working, strict=False)}
        known = {name: np.float64(value) for name, value in self.fixed.items()} | free
        return [known[parameter.name] for parameter in self.parameters if parameter.name in known]

    def law(self, working: Working, at: Condition | None = None) -> Law:
        """The law of a unit at a condition."""
        return self.law_for(working, self.terms_at(at))

    def terms_at(self, at: Condition | None) -> Floats | None:
        """The centred terms of a condition, which is checked."""
        at = by_name(at)
        if self.regression is None and at:
            raise InputError("This fit has no covariates, so it has no use condition. Fit with a formula, or drop it.")
        return None if self.regression is None else self.regression.row(at)

    def law_for(self, working: Working, terms: Floats | None) -> Law:
        """The law of units with these centred terms, which run along the last axis."""
        values, size = self.values(working), len(self.family.parameters)
        shift = None if terms is None else sum(beta * terms[..., i] for i, beta in enumerate(values[size:]))
        return Law(self.family, tuple(values[:size]), shift)

    def law_of_rows(self, points: Floats) -> Law:
        """The law of each row of the data, at each point."""
        return self.law_for(columns(points), None if self.regression is None else self.regression.terms)

    def reported(self, working: Working) -> dict[str, Number]:
        """Every parameter as users see it: the family's own describe the baseline, where all terms are 0."""
        values, size = self.values(working), len(self.family.parameters)
        if self.regression is not None and self.centred:
            shift = sum(beta * -centre for beta, centre in zip(values[size:], self.regression.centre, strict=True))
            values[:size] = self.family.rescaled(shift, *values[:size])
        return {parameter.name: value for parameter, value in zip(self.parameters, values, strict=True)}

    def to_working(self, reported: Mapping[str, float]) -> list[float]:
        """The inverse of `reported`."""
        values, size = [np.float64(reported[p.name]) for p in self.parameters], len(self.family.parameters)
        if self.regression is not None and self.centred:
            values[:size] = self.family.rescaled(self.regression.centre @ values[size:], *values[:size])
        return [p.working(x) for p, x in zip(self.parameters, values, strict=True) if p.name not in self.fixed]


def columns(points: Floats) -> list[Number]:
    """Points of shape (count, free parameters) as working values of shape (count, 1), with no derivatives."""
    return [lift(points[:, index, None]) for index in range(points.shape[1])]


def variable_name(name: str) -> str:
    """A parameter's name for PyMC, ArviZ and NetCDF. They forbid a slash, and have uses of their own for some names."""
    taken = name in ("chain", "draw", "lifetimes", "lifetimes_dim_0") or name.startswith("data.")
    return name.replace("/", "÷") + " (parameter)" * (taken or name.endswith(("__", "_at_centre", "_kernel")))


def sampled_name(model: Model, name: str) -> str:
    """The name of the PyMC variable that carries a parameter's prior."""
    return f"{name}_at_centre" if name in model.centred else variable_name(name)
