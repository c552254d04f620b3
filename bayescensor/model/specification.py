"""What is being estimated: a family, less its fixed parameters, plus any coefficients, repair and random effect."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, product, repeat
from typing import Any

import numpy as np

from bayescensor.arguments import by_name
from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import Bounded
from bayescensor.data.lifetimes import Lifetimes, entry_ages, is_repaired
from bayescensor.data.profiles import Schedule
from bayescensor.errors import InputError, UnsuitableMethodError, require_known
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FamilyLike, leaves, resolve
from bayescensor.families.law import Law, checked_values
from bayescensor.families.parameters import Parameter, Smooth, Spread, follows, is_flexible
from bayescensor.families.repair import AGE_KEPT, MINIMAL, Repair, repair_named
from bayescensor.families.support import EVERY_TIME
from bayescensor.model.regression.actions import Action, acted_on
from bayescensor.model.regression.binding import bind, random_effect, require_steps_used, roughly_at_centre
from bayescensor.model.regression.conditions import Condition, Conditions, Terms
from bayescensor.model.regression.notation import SHAPES, Formulas, targets_of
from bayescensor.model.regression.past import Record, RecordedPast
from bayescensor.model.regression.random_effect import NEW_BATCH, RandomEffect
from bayescensor.model.regression.terms import Coefficient, Regression
from bayescensor.numerics.functions import exp
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, Number, lift
from bayescensor.quoting import quoted

NOTHING_FREE = "Every parameter is fixed, so there is nothing to estimate. Leave at least one free."

KEPT_AT_FIRST = np.array([0.03, 0.4, 0.95])
"""Starting values for the share of age that a repair keeps."""
_QUESTION_PANELS = 16  # of a ramp that is asked about

Working = Sequence[Number]
"""The free parameters on their working scales, one number or array for each."""


@dataclass(frozen=True, eq=False)
class Model:
    """The map from the free parameters, on their working scales, to laws and to the values that users see."""

    family: Family
    fixed: Mapping[str, float] = field(default_factory=dict)
    regression: Regression | None = None
    effect: RandomEffect | None = None
    repair: Repair | None = None
    """For systems that go on after they fail."""
    past: RecordedPast | None = None
    """Of the data's rows, where their ages depend on it."""

    @classmethod
    def of(
        cls,
        family: FamilyLike,
        data: Lifetimes | None = None,
        fixed: Mapping[str, float] | None = None,
        formula: Formulas | None = None,
        with_prior: Collection[str] = (),
        repair: str | Repair | None = None,
    ) -> "Model":
        """Check a user's choices. `with_prior` names the parameters for which the user gives a prior."""
        given, family = family, resolve(family, data)
        fixed = by_name(fixed)
        model = cls(family, repair=_checked_repair(repair, data))
        if data is not None and formula is None:
            require_steps_used(data, ())
        elif data is not None and formula is not None:
            of_baseline = {*with_prior, *(fixed if isinstance(fixed, Mapping) else ())}
            regression = bind(formula, family, data, of_baseline)
            if is_flexible(family.parameters):  # its knots are times of a unit at the covariates' centre
                family = resolve(given, roughly_at_centre(data, regression))
                regression = bind(formula, family, data, of_baseline)
            model = replace(model, family=family, regression=regression, effect=random_effect(regression, family, data))
        model = model if data is None else model.with_past(data)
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

    def bound_to(self, data: Lifetimes, formula: Formulas | None, centre: Any = None, spread: Any = None) -> "Model":
        """For other rows, or saved ones. The terms of any formulas are standardised as they were before."""
        if formula is None:
            return self.with_past(data)
        regression = replace(bind(formula, self.family, data, ()), centre=centre, spread=spread)
        return replace(self, regression=regression, effect=random_effect(regression, self.family, data)).with_past(data)

    def with_past(self, data: Lifetimes) -> "Model":
        """With what it must remember of the data's histories."""
        model = replace(self, past=None)
        if data.histories is None or not self.remembers:
            return model
        return replace(model, past=model.past_of(data.histories.of_rows, entry_ages(data), data, data.counts))

    @property
    def remembers(self) -> bool:
        """Whether the age in a row of a history depends on the rows before it."""
        return bool(self.repair and self.repair.resets) or bool(self.regression and self.regression.changing)

    def past_of(
        self, unit: Indices, entry: Floats, rows: Bounded, counts: Any, source: Any = slice(None)
    ) -> RecordedPast:
        """Of histories whose rows have the covariates of these `source` rows of the data."""
        values = self.regression.terms[source] if self.regression else np.empty((len(unit), 0))
        return RecordedPast(Record.of(unit, entry, rows, counts, values, self.repair), np.arange(len(unit)))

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
        """The family's, then any coefficients, any share of age that repairs keep, and any random effect's sd."""
        coefficients = self.regression.coefficients if self.regression else ()
        of_repair = (AGE_KEPT,) if self.repair and self.repair.kept is None else ()
        return self.family.parameters + coefficients + of_repair + ((self.effect.spread,) if self.effect else ())

    @cached_property
    def actions(self) -> tuple[Action, ...]:
        """Each way in which one unit's law can differ from another's."""
        predictors = self.regression.predictors if self.regression else ()
        return (*predictors, *(self.effect.actions if self.effect else ()))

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
        return regression is not None and regression.stretches_all and not (self.remembers or self.effect)

    @cached_property
    def shaping_columns(self) -> list[int]:
        """The terms that move a shape. Units that differ in them say nothing of each other's later life."""
        shapes = targets_of(SHAPES, self.family)
        predictors = self.regression.predictors if self.regression else ()
        return sorted({column for x in predictors if x.parameter in shapes for column in x.columns})

    @property
    def searches(self) -> int:
        """How many starting values to climb from. The likelihood often has several peaks in the age that is kept."""
        return self.family.searches * (len(KEPT_AT_FIRST) if AGE_KEPT in self.free else 1)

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
    def repair_name(self) -> str | None:
        return None if self.repair is None else self.repair.name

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

    @cached_property
    def vectors(self) -> list[list[int]]:
        """The positions of the free parameters in each: a spline's shapes, or the effects of one term on them."""
        runs: list[list[str]] = []
        for earlier, later in zip((None, *self.family.parameters), self.family.parameters, strict=False):
            if earlier is not None and follows(later, earlier):
                runs[-1].append(later.name)
            elif isinstance(later, Smooth):
                runs.append([later.name])
        predictors = self.regression.predictors if self.regression else ()
        effects: dict[tuple[int, int], list[str]] = {}
        for (place, run), predictor in product(enumerate(runs), predictors):
            for column, name in (
                zip(predictor.columns, predictor.names, strict=True) if predictor.parameter in run else ()
            ):
                effects.setdefault((place, column), []).append(name)
        return [[self.names.index(name) for name in run if name in self.names] for run in (*runs, *effects.values())]

    def walk_before(self, index: int, working: Working) -> list[Number]:
        """The values that lead up to this parameter in its vector, if it is in one. Effects start from none."""
        vector = next((own for own in self.vectors if index in own), [index])
        start = [0.0] if len(vector) > 1 and isinstance(self.free[index], Coefficient) else []
        return [*start, *(working[other] for other in vector[: vector.index(index)])]

    @cached_property
    def smoothed(self) -> tuple[int, ...]:
        """The positions of the parameters that take a step from another's value."""
        return tuple(index for index in range(len(self.free)) if self.walk_before(index, self.free))

    def values(self, working: Working) -> list[Number]:
        """Every parameter on its natural scale, the fixed ones too; or the first few, if `working` is short."""
        free = {parameter.name: parameter.natural(x) for parameter, x in zip(self.free, working, strict=False)}
        known = {name: np.float64(value) for name, value in self.fixed.items()} | free
        return [known[parameter.name] for parameter in self.parameters if parameter.name in known]

    @cached_property
    def terms(self) -> Terms | None:
        """Of the data's rows."""
        regression = self.regression
        if regression is None:
            return None if self.past is None else Terms(self.past.record.terms, past=self.past)
        batch = self.effect.of_rows if self.effect else None
        return Terms(regression.terms, batch, regression.log_ends, self.past, regression.changing)

    @property
    def columns(self) -> list[str]:
        """The names that a condition may have."""
        covariates = list(self.regression.tested.values) if self.regression else []
        return [*covariates, self.effect.column] if self.effect else covariates

    def terms_at(self, at: Condition | Conditions | Schedule | None) -> Terms | None:
        """The terms of a condition, of many, or of a stress that changes. They are checked."""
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
        if isinstance(at, Schedule):
            if (repr(at),) not in self._known_terms:
                self._known_terms[(repr(at),)] = self._terms_under(at)
            return self._known_terms[(repr(at),)]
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

    def _terms_under(self, schedule: Schedule, others: Condition | None = None) -> Terms:
        require_known("covariate", schedule.values, self.columns)
        ends, values = schedule.staircase(panels=_QUESTION_PANELS)
        constant = {name: [value] * (len(ends) + 1) for name, value in (others or {}).items()}
        steps = self._terms_of({**constant, **values}, len(ends) + 1)
        if steps.batch is not None and np.ptp(steps.batch):
            raise InputError("A unit stays in one batch. Give it the same one in every step.")
        changing = frozenset(np.flatnonzero(np.ptp(steps.values, axis=0)).tolist())
        return replace(steps[0], values=steps.values.ravel(), log_ends=np.log(ends), changing=changing)

    def terms_of_units(self, columns: Mapping[str, Any], count: int, at: Condition | Schedule | None) -> Terms:
        """Of so many units, which have the covariates in `columns` of their own, and share the rest."""
        assert self.regression is not None
        first = {name: column[0].item() for name, column in columns.items()}
        if not isinstance(at, Schedule):
            steps, shared = [at or {}], self.terms_at({**first, **(at or {})})
        else:
            values = at.staircase(panels=_QUESTION_PANELS)[1]
            steps = [dict(zip(values, step, strict=True)) for step in zip(*values.values(), strict=True)]
            shared = self._terms_under(at, first)
        assert shared is not None
        each = ({**columns, **{name: [value] * count for name, value in step.items()}} for step in steps)
        return replace(shared, values=np.hstack([self.regression.rows(own, count) for own in each]))

    def require_no_batch_named(self, at: Condition | None, what: str) -> None:
        """For work that is about a typical batch. `what` begins the sentence that says so."""
        if self.effect and self.effect.position(at) != NEW_BATCH:
            raise InputError(f"{what} a typical {self.effect.column}. Leave {self.effect.column} out.")

    def coefficients(self, working: Working) -> list[Number]:
        """On their working scale, the fixed ones too."""
        free = iter(working[self.baseline_size :])
        coefficients = self.regression.coefficients if self.regression else ()
        return [x.working(self.fixed[x.name]) if x.name in self.fixed else next(free) for x in coefficients]

    def repair_at(self, working: Working) -> Repair | None:
        """With a value for the share of age that it keeps."""
        if self.repair is None or self.repair.kept is not None:
            return self.repair
        if AGE_KEPT.name in self.fixed:
            return replace(self.repair, kept=np.full(1, self.fixed[AGE_KEPT.name]))
        return replace(self.repair, kept=AGE_KEPT.natural(lift(working[self.names.index(AGE_KEPT.name)])))

    def effect_sd(self, working: Working) -> Number:
        """The random effect's standard deviation."""
        assert self.effect is not None
        index = self.free_spread
        return self.fixed[self.effect.spread.name] if index is None else exp(working[index])

    def law(self, working: Working, terms: Terms | None = None, intercept: Number = None) -> Law:
        """The law of units with these terms and this random intercept. By default, of a new unit at the centre."""
        repair = self.repair_at(working)
        centre = Law(self.family, tuple(self.values(working)[: len(self.family.parameters)]), None, repair)
        if terms is None:
            return centre
        sums = self.regression.sums(self.coefficients(working), terms) if self.regression else []
        return self.moved(centre, sums, intercept, terms, repair)

    def moved(
        self,
        centre: Law,
        sums: Sequence[Any],
        intercept: Number = None,
        terms: Terms | None = None,
        repair: Repair | None = None,
    ) -> Law:
        """The law at these values of the linear predictors, and this intercept, from the law at the centre."""
        amounts = sums if intercept is None else chain(sums, repeat(intercept))
        return acted_on(centre, zip(self.actions, amounts, strict=False), terms, repair)

    def law_of_rows(self, points: Floats, offsets: Floats | None = None, terms: Terms | None = None) -> Law:
        """The law of each row, by default of the data, at each point. `offsets` are the intercepts over their sd."""
        working, terms = columns(points), self.terms if terms is None else terms
        if offsets is None or terms is None or terms.batch is None:
            return self.law(working, terms)
        return self.law(working, terms, self.effect_sd(working) * offsets[:, terms.batch])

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
        sums = self.regression.sums(coefficients, Terms(self.regression.origin))
        return [*self.regression.recentred(self.family, values[:size], sums, back), *values[size:]]

    def to_working(self, reported: Mapping[str, float]) -> list[float]:
        """The inverse of `reported`."""
        values = self._recentred([np.float64(reported[p.name]) for p in self.parameters], back=True)
        return [p.working(x) for p, x in zip(self.parameters, values, strict=True) if p.name not in self.fixed]


def _checked_repair(given: str | Repair | None, data: Lifetimes | None) -> Repair | None:
    """A user gives a name. A plan gives the repair itself, with data that hold only its conditions."""
    if isinstance(given, Repair):
        return given
    if data is None:
        return None if given is None else repair_named(given)
    if not is_repaired(data):
        if given is None:
            return None
        raise InputError(
            f"The repair is {quoted(given)}, but these units were not read as repaired. Read them with --id and"
            ' --repairs ages (id=, repairs="ages"), or leave it out.'
        )
    repair = MINIMAL if given is None else repair_named(given)
    if repair.resets and tally_rows(data).any():
        raise UnsuitableMethodError(
            f"Under {repair.title} the age depends on when each repair was made, and some were only counted.",
            remedy='Use the repair "minimal".',
        )
    return repair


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
