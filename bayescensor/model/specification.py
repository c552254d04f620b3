"""What is being estimated: a family, less its fixed parameters, plus any coefficients and a random effect."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescensor.arguments import by_name
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, UnsuitableMethodError, require_known
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FamilyLike, leaves, resolve
from bayescensor.families.law import Law, checked_values
from bayescensor.families.parameters import Parameter, Spread, follows
from bayescensor.families.support import EVERY_TIME
from bayescensor.model.regression.actions import Action, acted_on
from bayescensor.model.regression.binding import bind, random_effect, require_steps_used
from bayescensor.model.regression.clusters import NEW_BATCH, RandomEffect
from bayescensor.model.regression.conditions import Condition, Conditions, Terms
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.regression.terms import Regression
from bayescensor.numerics.functions import exp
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
    effect: RandomEffect | None = None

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
        family = resolve(family, data)
        fixed = by_name(fixed)
        model = cls(family)
        if data is not None and formula is None:
            require_steps_used(data, ())
        elif data is not None and formula is not None:
            regression = bind(formula, family, data, {*with_prior, *(fixed if isinstance(fixed, Mapping) else ())})
            model = cls(family, {}, regression, random_effect(regression, data))
        parameters = model.parameters
        if twice := [name for name, count in Counter(p.name for p in parameters).items() if count > 1]:
            raise InputError(
                f'The term "{twice[0]}" has the name of a parameter of {family.name}, or is given twice. Rename the'
                " column, or drop one."
            )
        model = replace(model, fixed=checked_values(parameters, {} if fixed is None else fixed))
        if not model.free:
            raise InputError(NOTHING_FREE)
        model._require_support_fixed()
        return model

    def bound_to(self, formula: Formulas, data: Lifetimes, centre: Floats, spread: Floats) -> "Model":
        """With formulas whose terms are standardised as they were before: when it was saved, or for other rows."""
        regression = replace(bind(formula, self.family, data, ()), centre=centre, spread=spread)
        return replace(self, regression=regression, effect=random_effect(regression, data))

    def _require_support_fixed(self) -> None:
        """A smooth start of the support may move from unit to unit. An end at which the density jumps may not."""
        family = self.family
        bounded = any(leaf.support != EVERY_TIME for leaf in leaves(self.family))
        if self.stretches and (bounded or (family.threshold and family.peaks_at_threshold(self.fixed))):
            other = next((name for name in family.names if name != family.threshold), "shape")
            raise UnsuitableMethodError(
                f"The support of {family.name} has an end, which covariates would move from unit to unit, and no"
                " method here copes with that.",
                remedy=f'Give a formula for a parameter, as in "{other} ~ x"; or use "weibull", or for a power tail'
                ' "lomax" or "loglogistic".',
            )

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The family's, then any coefficients, then any random effect's standard deviation."""
        coefficients = self.regression.coefficients if self.regression else ()
        return self.family.parameters + coefficients + ((self.effect.spread,) if self.effect else ())

    @cached_property
    def actions(self) -> tuple[Action, ...]:
        """Each way in which one unit's law can differ from another's."""
        predictors = self.regression.predictors if self.regression else ()
        return (*predictors, *([self.effect.action] if self.effect else []))

    @cached_property
    def free_spread(self) -> int | None:
        """The position of a free `Spread`."""
        return next((index for index, parameter in enumerate(self.free) if isinstance(parameter, Spread)), None)

    @property
    def sums_over_rows(self) -> bool:
        """Whether the log-likelihood is a sum with a term for each row, so that rows can be taken apart."""
        return self.effect is None

    @property
    def only_accelerates(self) -> bool:
        """Whether constant covariates stretch time, and that is all: the accelerated-failure-time model."""
        regression = self.regression
        return regression is not None and regression.stretches_all and not regression.log_ends and not self.effect

    @cached_property
    def stretches(self) -> bool:
        """Whether time is stretched from unit to unit, or a threshold moved in some other way."""
        return any(x.stretches or (x.parameter and x.parameter == self.family.threshold) for x in self.actions)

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

    def earlier_in_vector(self, index: int) -> range:
        """The positions of the free parameters that come before this one in its vector, if it is in one."""
        first = index
        while first and follows(self.free[first], self.free[first - 1]):
            first -= 1
        return range(first, index)

    def values(self, working: Working) -> list[Number]:
        """Every parameter on its natural scale, the fixed ones too; or the first few, if `working` is short."""
        free = {parameter.name: parameter.natural(x) for parameter, x in zip(self.free, working, strict=False)}
        known = {name: np.float64(value) for name, value in self.fixed.items()} | free
        return [known[parameter.name] for parameter in self.parameters if parameter.name in known]

    @cached_property
    def terms(self) -> Terms | None:
        """Of the data's rows."""
        if self.regression is None:
            return None
        return Terms(self.regression.terms, self.effect.of_rows if self.effect else None)

    @property
    def columns(self) -> list[str]:
        """The names that a condition may have."""
        covariates = list(self.regression.tested.values) if self.regression else []
        return [*covariates, self.effect.column] if self.effect else covariates

    def terms_at(self, at: Condition | Conditions | None) -> Terms | None:
        """The terms of a condition, or of many. They are checked."""
        at = by_name(at)
        if self.regression is None:
            if at:
                raise InputError(
                    "This fit has no covariates, so it has no use condition. Fit with a formula, or drop it."
                )
            return None
        if isinstance(at, Conditions):
            if self not in at.terms:
                at.terms[self] = self._terms_of(at.columns, at.count)
            return at.terms[self]
        if at is not None and not isinstance(at, Mapping):
            raise InputError(f"at is {at!r}. Give a dict with a value for each of: {', '.join(self.columns)}.")
        require_known("covariate", at or {}, self.columns)
        key = tuple(map(repr, (at or {}).items()))
        if key not in self._known_terms:
            self._known_terms[key] = self._terms_of({name: [value] for name, value in (at or {}).items()}, 1)[0]
        return self._known_terms[key]

    @cached_property
    def _known_terms(self) -> dict[tuple[str, ...], Terms]:
        """formulaic takes milliseconds for a condition, and a profile asks about one hundreds of times."""
        return {}

    def _terms_of(self, columns: Mapping[str, Any], count: int) -> Terms:
        assert self.regression is not None
        batch = self.effect.positions(columns.get(self.effect.column, [None] * count)) if self.effect else None
        return Terms(self.regression.rows(columns, count), batch)

    def require_no_batch_named(self, at: Condition | None, what: str) -> None:
        """For work that is about a typical batch. `what` begins the sentence that says so."""
        if self.effect and self.effect.position(at) != NEW_BATCH:
            raise InputError(f"{what} a typical {self.effect.column}. Leave {self.effect.column} out.")

    def coefficients(self, working: Working) -> list[Number]:
        """On their working scale, the fixed ones too."""
        assert self.regression is not None
        free = iter(working[self.baseline_size :])
        return [
            x.working(self.fixed[x.name]) if x.name in self.fixed else next(free) for x in self.regression.coefficients
        ]

    def effect_sd(self, working: Working) -> Number:
        """The random effect's standard deviation."""
        assert self.effect is not None
        index = self.free_spread
        return self.fixed[self.effect.spread.name] if index is None else exp(working[index])

    def law(self, working: Working, terms: Terms | None = None, intercept: Number = None) -> Law:
        """The law of units with these terms and this random intercept. By default, of a unit at the centre."""
        centre = Law(self.family, tuple(self.values(working)[: len(self.family.parameters)]))
        if terms is None or self.regression is None:
            return centre
        stepped = terms.values.shape[-1] > self.regression.width
        return self.moved(centre, self.regression.sums(self.coefficients(working), terms.values, stepped), intercept)

    def moved(self, centre: Law, sums: Sequence[Any], intercept: Number = None) -> Law:
        """The law at these values of the linear predictors, and this intercept, from the law at the centre."""
        amounts = list(sums) if intercept is None else [*sums, intercept]
        return acted_on(centre, zip(self.actions, amounts, strict=False))

    def law_of_rows(self, points: Floats, offsets: Floats | None = None) -> Law:
        """The law of each row of the data, at each point. `offsets` are the batches' intercepts over their sd."""
        working = columns(points)
        if offsets is None or self.effect is None:
            return self.law(working, self.terms)
        return self.law(working, self.terms, self.effect_sd(working) * offsets[:, self.effect.of_rows])

    def law_of_new_tests(self, points: Floats, rng: np.random.Generator, count: int) -> Law:
        """The same for so many tests that are yet to be run, each with new batches."""
        offsets = rng.standard_normal((count, len(self.effect.labels))) if self.effect else None
        return self.law_of_rows(points, offsets)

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
    taken = taken or name.endswith(("__", "_at_centre", "_kernel"))
    return name.replace("/", "÷") + (" (parameter)" if taken else "")


def sampled_name(model: Model, name: str) -> str:
    """The name of the PyMC variable that carries a parameter's prior."""
    return f"{variable_name(name)}_at_centre" if name in model.centred else variable_name(name)


def offsets_name(effect: RandomEffect) -> str:
    """That of the batches' intercepts, in standard deviations."""
    return f"offset[{effect.column}]".replace("/", "÷")


def every_value(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """A user's values, checked and in order. There must be one for each parameter."""
    checked, names = checked_values(model.parameters, values), [parameter.name for parameter in model.parameters]
    if missing := [name for name in names if name not in checked]:
        raise InputError(f"No value for {', '.join(missing)}. {model.family.name} needs: {', '.join(names)}.")
    return {name: checked[name] for name in names}
