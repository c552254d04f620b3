"""What a study is to do: its grid, checked, and the rows of its table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayescensor import limits
from bayescensor.arguments import as_list, by_name, checked_level
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, require_known
from bayescensor.estimators.methods import APPROXIMATIONS, BAYESIAN_KINDS, METHODS, method_named
from bayescensor.estimators.points import values_at
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.families.law import Law
from bayescensor.model.family_faults import declared, require_sound
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.losses import Loss, as_loss
from bayescensor.model.populations import in_label_order, label_swaps
from bayescensor.model.priors.joint import Priors, checked_priors, for_baseline
from bayescensor.model.quantities.base import Quantity, depends_on_batch
from bayescensor.model.quantities.parameters import QuantityLike, as_quantities, as_quantity
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.specification import Model, every_value
from bayescensor.plans.base import Plan
from bayescensor.plans.catalogue import PlanLike, as_plan
from bayescensor.plans.samples import Samples
from bayescensor.quoting import listed
from bayescensor.summaries.intervals import IntervalRequest

Truth = Mapping[str, float]

NORMAL = "normal_approximation"
"""The kind of interval that Lindley and Tierney-Kadane give, whatever is asked for."""
RESAMPLES = 200
"""For each replicate's bootstrap interval, unless the option "resamples" says otherwise."""
_MOST_ROWS = 100_000


class Entry(NamedTuple):
    """One row of the table under each truth and plan. A classical method has no prior and no loss."""

    parameter: str
    method: str
    prior: str | None
    loss: Loss | None
    kind: str


@dataclass(frozen=True, eq=False)
class Design:
    """A study's settings. The mappings go from the labels of the table. It is all that a worker is sent."""

    model: Model
    truths: Mapping[str, Truth]
    plans: Mapping[str, Plan]
    methods: tuple[str, ...]
    priors: Mapping[str, Priors]
    quantities: Mapping[str, QuantityLike]
    """As the user gave them, the parameters' names first."""
    losses: tuple[Loss, ...]
    kinds: tuple[str, ...]
    level: float
    replications: int
    seed: int
    distance: bool
    options: Mapping[str, Any]
    models: Mapping[str, Model] = field(default_factory=dict)
    """With a formula, each plan's own: they differ in their conditions, and `model` is the first."""

    def model_of(self, cell: int) -> Model:
        return self.models.get(self.cells[cell][1], self.model)

    def likelihood(self, cell: int, samples: Samples) -> Likelihood:
        """Of a batch of a cell's replicates."""
        model = self.model_of(cell)
        return Likelihood(model, samples.rows(model))

    def likelihood_of_one(self, cell: int, data: Lifetimes) -> Likelihood:
        model = self.model_of(cell)
        standardised = (model.regression.centre, model.regression.spread) if model.regression else ()
        return Likelihood.of(model.bound_to(data, model.formula, *standardised), data)

    @cached_property
    def cells(self) -> list[tuple[str, str]]:
        """Each truth with each plan."""
        return [(truth, plan) for truth in self.truths for plan in self.plans]

    @cached_property
    def entries(self) -> list[Entry]:
        return [
            Entry(parameter, method, prior, loss, kind)
            for parameter in self.quantities
            for method in self.methods
            for prior in (self.priors if METHODS[method].bayesian else [None])
            for loss in (self.losses if METHODS[method].bayesian else [None])
            for kind in [kind for kind in self.kinds if kind in _kinds(method)] or _kinds(method)[:1]
        ]

    @cached_property
    def true_values(self) -> dict[str, dict[str, float]]:
        """By truth, then by quantity."""
        return {label: self.values_under(truth) for label, truth in self.truths.items()}

    @property
    def uses_defaults(self) -> bool:
        """Whether any method takes a default prior for any parameter."""
        bayesian = any(METHODS[name].bayesian for name in self.methods)
        return bayesian and any(len(chosen) < len(self.model.free) for chosen in self.priors.values())

    def quantity(self, label: str) -> Quantity:
        return as_quantity(self.model, self.quantities[label])

    @np.errstate(all="ignore")
    def values_under(self, truth: Truth) -> dict[str, float]:
        whole = replace(self.model, fixed={})  # a parameter may be fixed at a value that is not the true one
        point = np.array([whole.to_working(truth)])
        return {
            label: truth[wanted]
            if isinstance(wanted, str)
            else float(self.quantity(label).scale.natural(values_at(self.quantity(label), whole, point))[0])
            for label, wanted in self.quantities.items()
        }

    @np.errstate(all="ignore")
    def probe(self, truth: Truth) -> tuple[list[float], list[float]]:
        """Values of the law and of the quantities, which change if a user edits the code behind the same name."""
        nearby = {name: 1.03 * value + 0.01 * index for index, (name, value) in enumerate(truth.items())}
        law = Law.of(self.model.family, {name: truth[name] for name in self.model.family.names})
        log_times = law.log_time(np.array([-2.1, -0.3, 0.9]))
        of_quantities = [*self.values_under(truth).values(), *self.values_under(nearby).values()]
        return [*log_times, *law.log_density(log_times)], of_quantities

    def options_of(self, method: str) -> dict[str, Any]:
        given = {"fine": False, **self.options, "progressbar": False}
        return {name: value for name, value in given.items() if name in METHODS[method].options}


def _kinds(method: str) -> tuple[str, ...]:
    """The intervals that a method can give in a study, its default first."""
    if METHODS[method].bayesian:
        return (NORMAL,) if method in APPROXIMATIONS else BAYESIAN_KINDS
    return ("log_wald", "wald", "bootstrap") + ("profile", "exact") * METHODS[method].maximises_likelihood


def _labelled(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Each distinct value once. Those that would share a label are numbered."""
    found: dict[str, Any] = {}
    alike: dict[str, list[Any]] = {}
    for label, value in pairs:
        if value not in alike.setdefault(label, []):
            alike[label].append(value)
            found[label if len(alike[label]) == 1 else f"{label} ({len(alike[label])})"] = value
    return found


def for_truths(family: Family, truths: Sequence[Any], fixed: Any) -> Family:
    """The family, made ready for the first of the truths."""
    first, fixed = by_name(next(iter(truths), None)), by_name(fixed)
    return (
        resolve(family, values={**first, **(fixed if isinstance(fixed, Mapping) else {})})
        if isinstance(first, Mapping)
        else family
    )


def checked_truth(model: Model, truth: Truth) -> dict[str, float]:
    """A value for every parameter. One that is fixed and left out is taken to be fixed at its true value."""
    values = every_value(model, {**model.fixed, **truth} if isinstance(truth, Mapping) else truth)
    model = replace(model, fixed={name: values[name] for name in model.fixed})
    if label_swaps(model) and not np.array_equal(in_label_order(model, x := np.array([model.to_working(values)])), x):
        raise InputError("Of two populations that are alike, the first has the shorter median. Swap them in the truth.")
    return values


def checked_kind(kind: str) -> str:
    return str(IntervalRequest(kind=kind).kind)


def _models(
    family: Family, plans: Mapping[str, Plan], fixed: Truth | None, formula: Formulas | None, priors: Any
) -> dict[str, Model]:
    """With a formula, the model of each plan."""
    for plan in plans.values():
        plan.model(family, None, formula)  # refuses a formula with no conditions, and the reverse
    if len({plan.after_failure for plan in plans.values()}) > 1:
        raise InputError("The plans differ in what follows a failure. Make each kind of repair a study of its own.")
    if formula is None:
        return {}
    sets = [*as_list(priors), *(priors.values() if isinstance(priors, Mapping) else ())]
    given = [name for one in sets for name in for_baseline(one)]
    models = {
        label: Model.of(family, plan.conditions(), fixed, formula, given, plan.after_failure)
        for label, plan in plans.items()
    }
    if len(names := {model.names for model in models.values()}) > 1:
        raise InputError(f"The plans give different parameters: {listed(sorted(names))}. Give them the same levels.")
    return models


def _prior_sets(model: Model, priors: Any) -> dict[str, Priors]:
    """From one set of priors, from a list of sets, or from sets by name."""
    if isinstance(priors, Mapping) and priors and all(x is None or isinstance(x, Mapping) for x in priors.values()):
        return {str(label): checked_priors(model, chosen) for label, chosen in priors.items()}
    sets = [checked_priors(model, chosen) for chosen in as_list(priors) or [None]]
    return _labelled((", ".join(f"{name} ~ {x}" for name, x in one.items()) or "default", one) for one in sets)


def _quantities(model: Model, quantities: Any) -> dict[str, QuantityLike]:
    if isinstance(quantities, Mapping):
        named = list(quantities.items())
    else:
        each = (as_quantities(model, x) if isinstance(x, Quantity) else [x] for x in as_list(quantities))
        named = [(None, one) for own in each for one in own]
    pairs = [(str(label or resolved), x) for label, x in named for resolved in [as_quantity(model, x)]]
    return _labelled([*zip(model.names, model.names, strict=True), *pairs])


def design(
    family: FamilyLike,
    truth: Truth | Sequence[Truth],
    plans: PlanLike | Sequence[PlanLike],
    methods: str | Sequence[str],
    priors: Any,
    replications: int,
    seed: int,
    *,
    fixed: Truth | None = None,
    quantities: Any = (),
    losses: Any = (),
    level: float = 0.95,
    kind: str | Sequence[str] | None = None,
    distance: bool = False,
    options: Mapping[str, Any] | None = None,
    formula: Formulas | None = None,
) -> Design:
    """Check the arguments of `study`."""
    family = for_truths(declared(family), as_list(truth), fixed)
    labelled = _labelled((str(plan), plan) for plan in map(as_plan, as_list(plans)))
    models = _models(family, labelled, fixed, formula, priors)
    repair = next((plan.after_failure for plan in labelled.values()), None)
    model = next(iter(models.values()), None) or Model.of(family, fixed=fixed, repair=repair)
    truths = [checked_truth(model, one) for one in as_list(truth)]
    result = Design(
        model,
        _labelled((", ".join(f"{name} = {x:g}" for name, x in one.items()), one) for one in truths),
        labelled,
        tuple(dict.fromkeys(method_named(name).name for name in as_list(methods))),
        _prior_sets(model, priors),
        _quantities(model, quantities),
        tuple(dict.fromkeys(map(as_loss, [None, *as_list(losses)]))),
        tuple(dict.fromkeys(checked_kind(one) for one in as_list(kind) if one is not None)),
        checked_level(level),
        limits.whole_number("replications", replications, 2, limits.REPLICATIONS),
        seed,
        bool(distance),
        dict(options or {}),
        models,
    )
    require_sound(model.family, model.fixed, lambda: {name: truths[0][name] for name in model.family.names})
    _require_consistent(result)
    return result


def _require_consistent(study: Design) -> None:
    for what, given in (("truth", study.truths), ("plan", study.plans), ("method", study.methods)):
        if not given:
            raise InputError(f"The study has no {what}. Give at least one.")
    if (rows := len(study.truths) * len(study.plans) * len(study.entries)) > _MOST_ROWS:
        raise InputError(f"The table would have {rows:,} rows, past the limit of {_MOST_ROWS:,}. Split the study.")
    if study.distance and not set(study.methods) & set(APPROXIMATIONS):
        raise InputError('distance measures "lindley" and "tierney_kadane". Add one of them to the methods.')
    used = [*study.methods, *["quadrature"] * study.distance]
    known = {name for method in used for name in METHODS[method].options} - {"seed", "progressbar"}
    known |= {"resamples"} if "bootstrap" in study.kinds else set()
    limits.whole_number("resamples", study.options.get("resamples", RESAMPLES), 100, limits.DRAWS)
    if lives := [label for label in study.quantities if depends_on_batch(study.model, study.quantity(label))]:
        raise InputError(f"The {lives[0]} differs from batch to batch, so it has no one true value. Leave it out.")
    require_known("option of these methods:", study.options, sorted(known))
    for truth, values in study.true_values.items():
        for label, value in values.items():
            if not np.isfinite(value):
                raise InputError(f"Where {truth}, {label} is {value}, so it has no bias. Leave it out.")
