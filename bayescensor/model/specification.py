"""What is being estimated: a family, less its fixed parameters, plus any coefficients."""

from collections import Counter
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
from bayescensor.families.parameters import Parameter, Positive
from bayescensor.families.support import EVERY_TIME
from bayescensor.model.regression.binding import bind, require_steps_used
from bayescensor.model.regression.conditions import Batches, Condition
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.regression.terms import Regression
from bayescensor.numerics.functions import exp
from bayescensor.numerics.taylor import Floats, Number, lift

NOTHING_FREE = "Every parameter is fixed, so there is nothing to estimate. Leave at least one free."

Working = Sequence[Number]
"""The free parameters on their working scales, one number or array for each."""


@dataclass(frozen=True, eq=False)
class KnownTerms:
    """In place of a condition: the terms of many, already checked."""

    terms: Floats | None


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
        formula: Formulas | None = None,
        with_prior: Collection[str] = (),
    ) -> "Model":
        """Check a user's choices. `with_prior` names the parameters for which the user gives a prior."""
        family, regression, fixed = resolve(family, data), None, by_name(fixed)
        if data is not None and formula is None:
            require_steps_used(data, ())
        elif data is not None and formula is not None:
            regression = bind(formula, family, data, {*with_prior, *(fixed if isinstance(fixed, Mapping) else ())})
        parameters = cls(family, regression=regression).parameters
        if twice := [name for name, count in Counter(p.name for p in parameters).items() if count > 1]:
            raise InputError(
                f'The term "{twice[0]}" has the name of a parameter of {family.name}, or is given twice. Rename the'
                " column, or drop one."
            )
        model = cls(family, checked_values(parameters, {} if fixed is None else fixed), regression)
        if not model.free:
            raise InputError(NOTHING_FREE)
        model._require_support_fixed()
        return model

    def _require_support_fixed(self) -> None:
        """A smooth start of the support may move from unit to unit. An end at which the density jumps may not."""
        family, bounded = self.family, any(leaf.support != EVERY_TIME for leaf in leaves(self.family))
        if self.stretches and (bounded or (family.threshold and family.peaks_at_threshold(self.fixed))):
            other = next((name for name in family.names if name != family.threshold), "shape")
            raise UnsuitableMethodError(
                f"The support of {family.name} has an end, which covariates would move from unit to unit, and no"
                f' method here copes with that. Give a formula for a parameter, as in "{other} ~ x"; or use "weibull",'
                ' or for a power tail "lomax" or "loglogistic".'
            )

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The family's, then any coefficients, then the batches' standard deviation."""
        spread = (Positive(self.batches.parameter),) if self.batches else ()
        return self.family.parameters + (self.regression.coefficients if self.regression else ()) + spread

    @property
    def batches(self) -> Batches | None:
        return None if self.regression is None else self.regression.batches

    @property
    def batch_spread(self) -> int | None:
        """The position of the batches' standard deviation, if it is free."""
        return len(self.free) - 1 if self.batches and self.batches.parameter not in self.fixed else None

    @cached_property
    def stretches(self) -> bool:
        """Whether covariates or batches stretch time, or in some other way move a threshold."""
        predictors = self.regression.predictors if self.regression else ()
        return bool(self.batches) or any(x.parameter in (None, self.family.threshold) for x in predictors)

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
    def formula(self) -> Formulas | None:
        return None if self.regression is None else self.regression.formula

    @property
    def free_threshold(self) -> int | None:
        """The position of a free parameter at which the support begins."""
        return self.names.index(self.family.threshold) if self.family.threshold in self.names else None

    @property
    def threshold(self) -> int | None:
        """The same, provided that it is every unit's, so that the first failure bounds it."""
        return None if self.stretches else self.free_threshold

    @cached_property
    def has_corner(self) -> bool:
        """Whether the likelihood rises with that parameter right up to the first failure, and then drops to 0."""
        return self.threshold is not None and self.family.peaks_at_threshold(self.fixed)

    @cached_property
    def centred(self) -> tuple[str, ...]:
        """The parameters whose working values describe the average unit and not the baseline."""
        return () if self.regression is None else self.regression.centred(self.family)

    @property
    def geometric(self) -> tuple[str, ...]:
        """The positive ones among them. At the baseline they can be uncertain by decades, so we average their logs."""
        return tuple(p.name for p in self.family.parameters if p.positive and p.name in self.centred)

    @property
    def standardised_terms(self) -> Floats | None:
        """The data's covariates, as the likelihood takes them."""
        return None if self.regression is None else self.regression.terms

    def values(self, working: Working) -> list[Number]:
        """Every parameter on its natural scale, the fixed ones too; or the first few, if `working` is short."""
        free = {parameter.name: parameter.natural(x) for parameter, x in zip(self.free, working, strict=False)}
        known = {name: np.float64(value) for name, value in self.fixed.items()} | free
        return [known[parameter.name] for parameter in self.parameters if parameter.name in known]

    def law(self, working: Working, at: Condition | None = None) -> Law:
        """The law of a unit at a condition."""
        return self.law_for(working, self.terms_at(at))

    def terms_at(self, at: Condition | None) -> Floats | None:
        """The terms of a condition, which is checked."""
        if isinstance(at := by_name(at), KnownTerms):
            return at.terms
        if self.regression is None and at:
            raise InputError("This fit has no covariates, so it has no use condition. Fit with a formula, or drop it.")
        return None if self.regression is None else self.regression.row(at)

    def coefficients(self, working: Working) -> list[Number]:
        """On their working scale, the fixed ones too."""
        assert self.regression is not None
        free = iter(working[self.baseline_size :])
        return [
            x.working(self.fixed[x.name]) if x.name in self.fixed else next(free) for x in self.regression.coefficients
        ]

    def batch_sd(self, working: Working) -> Number:
        assert self.batches is not None
        return self.fixed[self.batches.parameter] if self.batch_spread is None else exp(working[self.batch_spread])

    def law_for(self, working: Working, terms: Floats | None) -> Law:
        """The law of units with these terms, which run along the last axis. None is the centre.

        With batches, one more number may follow the working values: the batch's intercept. Without it that is 0.
        """
        intercept = working[-1] if self.batches and len(working) > len(self.free) else None
        centre = Law(self.family, tuple(self.values(working)[: len(self.family.parameters)]), intercept)
        if terms is None or self.regression is None:
            return centre
        stepped = terms.shape[-1] > self.regression.width
        return self.regression.law(centre, self.regression.sums(self.coefficients(working), terms, stepped))

    def law_of_rows(self, points: Floats, offsets: Floats | None = None) -> Law:
        """The law of each row of the data, at each point. `offsets` are the batches' intercepts over their sd."""
        working, terms = columns(points), self.standardised_terms
        if offsets is not None and self.regression is not None and terms is not None:
            working.append(self.batch_sd(working) * offsets[:, self.regression.batch_of(terms)])
        return self.law_for(working, terms)

    def law_of_new_tests(self, points: Floats, rng: np.random.Generator, count: int) -> Law:
        """The same for so many tests that are yet to be run, each with new batches."""
        return self.law_of_rows(
            points, rng.standard_normal((count, len(self.batches.labels))) if self.batches else None
        )

    def reported(self, working: Working) -> dict[str, Number]:
        """Every parameter as users see it: the family's own describe the baseline, where all terms are 0."""
        values = self._recentred(self.values(working), back=False)
        return {parameter.name: value for parameter, value in zip(self.parameters, values, strict=True)}

    def _recentred(self, values: list[Number], back: bool) -> list[Number]:
        if self.regression is None or not self.centred:
            return values
        size = len(self.family.parameters)
        coefficients = [p.working(x) for p, x in zip(self.regression.coefficients, values[size:], strict=False)]
        sums = self.regression.sums(coefficients, self.regression.origin, stepped=False)
        return [*self.regression.recentred(self.family, values[:size], sums, back), *values[size:]]

    def to_working(self, reported: Mapping[str, float]) -> list[float]:
        """The inverse of `reported`."""
        values = self._recentred([np.float64(reported[p.name]) for p in self.parameters], back=True)
        return [p.working(x) for p, x in zip(self.parameters, values, strict=True) if p.name not in self.fixed]


def columns(points: Floats) -> list[Number]:
    """Points of shape (count, free parameters) as working values of shape (count, 1), with no derivatives."""
    return [lift(points[:, index, None]) for index in range(points.shape[1])]


def variable_name(name: str) -> str:
    """A parameter's name for PyMC, ArviZ and NetCDF. They forbid a slash, and have uses of their own for some names."""
    taken = name in ("chain", "draw", "lifetimes", "lifetimes_dim_0") or name.startswith(("data.", "offset["))
    return name.replace("/", "÷") + " (parameter)" * (taken or name.endswith(("__", "_at_centre", "_kernel")))


def sampled_name(model: Model, name: str) -> str:
    """The name of the PyMC variable that carries a parameter's prior."""
    return f"{variable_name(name)}_at_centre" if name in model.centred else variable_name(name)


def offsets_name(batches: Batches) -> str:
    """That of the batches' intercepts, in standard deviations."""
    return f"offset[{batches.column}]".replace("/", "÷")


def every_value(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """A user's values, checked and in order. There must be one for each parameter."""
    checked, names = checked_values(model.parameters, values), [parameter.name for parameter in model.parameters]
    if missing := [name for name in names if name not in checked]:
        raise InputError(f"No value for {', '.join(missing)}. {model.family.name} needs: {', '.join(names)}.")
    return {name: checked[name] for name in names}
