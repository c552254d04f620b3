"""The priors of a model's parameters together: checking a user's, their density, and points drawn from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayescensor.data.profiles import Schedule
from bayescensor.errors import InputError, NoEstimateError, require_known
from bayescensor.families.base import Family
from bayescensor.families.composite.base import Composite
from bayescensor.families.composite.by_mode import mode_number
from bayescensor.families.law import Law
from bayescensor.families.life_parameter import life_parameter
from bayescensor.families.parameters import Between, Parameter
from bayescensor.model.priors.hyper import HyperGamma
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import AnyPrior, Beta, Gamma, LogNormal, RandomWalk, Uniform, is_at_centre
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import Quantile, Survival
from bayescensor.model.specification import Model, Working, columns
from bayescensor.numerics.functions import where
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, Number, lift


@dataclass(frozen=True, eq=False)
class ByReplicate:
    """In a batch of data sets, one parameter's default priors where they are not all of one kind."""

    choice: Indices
    """For each replicate, the position of its prior."""
    priors: tuple[AnyPrior | Implied, ...]

    proper: ClassVar[bool] = True
    support: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    def range_for(self, parameter: Parameter) -> tuple[float, float]:
        return self.support

    def take(self, replicates: Indices) -> "ByReplicate":
        return ByReplicate(self.choice[replicates], tuple(prior.take(replicates) for prior in self.priors))


Priors = Mapping[str, Any]
"""By parameter: a law from `laws.py`, or an `Implied` prior."""
GivenPriors = Mapping[Any, Any]
"""As a user gives them: by parameter, or by a `Quantile` or a `Survival`."""


def law_at_condition(model: Model, prior: Implied, working: Working) -> Law:
    return model.law(working, model.terms_at(prior.at) if prior.at else None).part(*prior.part)


def law_given(model: Model, prior: Implied, working: Working, index: int) -> Callable[[Number], Law]:
    """The law at the prior's condition, as a function of one working value with the others held."""
    return lambda w: law_at_condition(model, prior, [*working[:index], w, *working[index + 1 :]])


def log_prior(model: Model, priors: Priors, working: Working, replicates: Indices | None = None) -> Number:
    """The log density of the working values under these priors, inside their support."""
    total = lift(0.0)
    for index, name in enumerate(model.names):
        if name in priors:
            prior = priors[name] if replicates is None else priors[name].take(replicates)
            total = total + _log_density(model, prior, working, index)
    return total


def log_prior_as_stated(model: Model, priors: Priors, working: Working) -> Number:
    """The same, but with a quantity's prior left on that quantity's own scale, to measure how hard it pulls.

    The slope that carries it over to a parameter depends on how the family is written, and says nothing.
    """
    total = log_prior(model, {name: x for name, x in priors.items() if not isinstance(x, Implied)}, working)
    for prior in priors.values():
        if isinstance(prior, Implied):
            total = total + prior.log_density_as_stated(law_at_condition(model, prior, working))
    return total


def _log_density(model: Model, prior: Any, working: Working, index: int) -> Number:
    if isinstance(prior, Implied):
        return prior.log_density(law_given(model, prior, working, index), working[index], prior.inputs)
    if not isinstance(prior, ByReplicate):
        return prior.given(model.walk_before(index, working)).log_working_density(model.free[index], working[index])
    total: Number = 0.0
    for position, one in enumerate(prior.priors):
        total = where(prior.choice[:, None] == position, _log_density(model, one, working, index), total)
    return total


def in_order_of_dependence(model: Model, priors: Priors) -> list[str]:
    """The names of these priors. An implied one depends on all the others, and a smoothing one on those before it."""
    return sorted(priors, key=lambda name: (isinstance(priors[name], Implied), model.names.index(name)))


@np.errstate(all="ignore")
def prior_points(model: Model, priors: Priors, probabilities: Mapping[str, Floats], points: Floats) -> Floats:
    """`points`, with each parameter that has a prior moved to that prior's quantile at its `probabilities`."""
    points = points.copy()
    for name in in_order_of_dependence(model, priors):
        index, prior = model.names.index(name), priors[name]
        if isinstance(prior, Implied):
            law_at = law_given(model, prior, columns(points), index)
            points[:, index] = prior.quantile(law_at, probabilities[name][:, None])[:, 0]
        else:
            parameter = model.free[index]
            law = prior.given(model.walk_before(index, list(points.T)))
            points[:, index] = np.clip(parameter.working(law.quantile_for(parameter, probabilities[name])), -700, 700)
    return points


def draw_from_priors(model: Model, priors: Priors, count: int, rng: np.random.Generator) -> Floats:
    """Points on the working scale. A draw that underflows is kept at the edge of floating point."""
    if name := first_improper(priors):
        raise NoEstimateError(
            f"The prior for {name} is improper, so it cannot be drawn from.", "improper_prior", "Give a proper one."
        )
    return prior_points(
        model, priors, {name: rng.random(count) for name in model.names}, np.zeros((count, len(model.names)))
    )


def first_improper(priors: Priors) -> str | None:
    """The name of a parameter whose prior is improper, if there is one."""
    return next((name for name, prior in priors.items() if not prior.proper), None)


def for_baseline(priors: object) -> list[str]:
    """The parameters whose given priors speak of the baseline, where every term of a formula is 0."""
    pairs = priors.items() if isinstance(priors, Mapping) else ()
    return [
        name
        for name, prior in pairs
        if isinstance(prior, AnyPrior) and not (is_at_centre(prior) or isinstance(prior, RandomWalk))
    ]


def checked_priors(model: Model, priors: GivenPriors | None) -> dict[str, Any]:
    """A user's priors, by the free parameter that each is for."""
    if priors is not None and not isinstance(priors, Mapping):
        raise InputError(f'Give priors by name, as in {{"{model.names[0]}": bc.Gamma(2, 2)}}, not {priors!r}.')
    checked: dict[str, Any] = {}
    for key, prior in (priors or {}).items():
        if not isinstance(prior, AnyPrior | Implied):
            raise InputError(
                f"The prior for {key} is {prior!r}. Give bc.Gamma, bc.LogNormal, bc.Uniform, bc.Normal or bc.Beta."
            )
        name, prior = _on_quantity(model, key, prior) if isinstance(key, Quantity) else (key, prior)
        if name in model.fixed:
            raise InputError(f"{name} is fixed and has a prior too, {prior}. Drop one of them.")
        require_known("parameter", [name], model.names)
        if name in checked:
            raise InputError(
                f"There are two priors for {name}: {checked[name]}, and {prior}. A prior on a life or a reliability"
                f" takes the place of {name}'s own. Keep one."
            )
        _require_suited(model, name, prior)
        checked[name] = prior
    return checked


def _on_quantity(model: Model, quantity: Quantity, law: AnyPrior | Implied) -> tuple[str, Implied]:
    """The parameter that a prior on this quantity stands in for, and the prior that it implies."""
    if (
        not isinstance(quantity, Quantile | Survival)
        or quantity.age
        or quantity.without
        or quantity.over
        or isinstance(quantity.at, Schedule)
        or (isinstance(quantity, Survival) and not quantity.t)
    ):
        raise InputError(
            f"{quantity} cannot have a prior. Give one to a life from new, bc.Quantile(p),"
            " or to a reliability, bc.Survival(t)."
        )
    if isinstance(law, HyperGamma):
        raise InputError(f"A hyperprior is for a parameter, not for the {quantity}. Give that a plain prior.")
    model.terms_at(quantity.at)
    model.require_no_batch_named(quantity.at, "A prior on a life or a reliability is for")
    if isinstance(quantity, Survival) and not isinstance(law, Beta):
        raise InputError(
            f"{quantity} is a probability, and its prior is {law}. Give a beta law, such as bc.Beta.between(0.9, 0.99)."
        )
    if isinstance(quantity, Quantile) and not (isinstance(law, Gamma | LogNormal) and law.proper):
        raise InputError(
            f"The prior for the {quantity} is {law}. Give a lognormal or a proper gamma law,"
            " such as bc.LogNormal.between(1000, 20000)."
        )
    assert isinstance(law, Gamma | LogNormal | Beta)
    part = () if quantity.mode is None else (mode_number(model.family, quantity.mode),)
    if (name := life_setter(model.family, part)) is None:
        raise InputError(
            f"No one parameter of {model.family.name} can set {quantity} to any value, so a prior on it cannot take"
            f" one's place. Give priors for the parameters{', or name a mode' * bool(model.family.modes)}."
        )
    title = f"mode {quantity.mode}" if part else ""
    if isinstance(quantity, Quantile):
        return name, Implied("life", quantity.p, law, quantity.at, part, title)
    return name, Implied("reliability", quantity.t, law, quantity.at, part, title)


def life_setter(family: Family, part: tuple[int, ...], any_life: bool = True) -> str | None:
    """The name in the family of the parameter that sets a part's lives: by default, only if it can give any life."""
    if not part:
        found = life_parameter(family)
        return found.name if found and (found.reaches_all or not any_life) else None
    if not isinstance(family, Composite) or part[0] >= len(family.parts):
        return None
    name = life_setter(family.parts[part[0]], part[1:], any_life)
    return name and family.name_of(part[0], name)


def _require_suited(model: Model, name: str, prior: AnyPrior | Implied) -> None:
    if isinstance(prior, RandomWalk):
        if model.names.index(name) not in model.smoothed:
            raise InputError(f"{name} follows no other parameter, so it cannot have a smoothing prior. Give another.")
    elif isinstance(prior, Implied):
        if life_setter(model.family, prior.part, any_life=False) != name:
            raise InputError(
                f"The prior for {name} is {prior}, and {name} does not set the lives of {model.family.name}."
                " Give it a law of its own."
            )
    elif isinstance(parameter := model.free[model.names.index(name)], Between):
        lower, upper = prior.range_for(parameter)
        if not isinstance(prior, Beta | Uniform) or lower < parameter.lower or upper > parameter.upper:
            raise InputError(
                f"{name} lies between {parameter.lower:g} and {parameter.upper:g}, but {prior} reaches beyond."
                " Use a beta prior, or a uniform one within those bounds."
            )
    elif parameter.positive:
        if prior.support[0] < 0:
            raise InputError(f"{name} is positive, but {prior} reaches below 0. Use a gamma or a lognormal prior.")
    elif prior.positive:
        raise InputError(f"{name} can have either sign, but {prior} is for positive values. Use a normal prior.")


def as_given(model: Model, priors: Priors) -> dict[Any, Any]:
    """Checked priors, keyed again as a user would write them."""
    given: dict[Any, Any] = {}
    for name, prior in priors.items():
        of_unit_or_mode = isinstance(prior, Implied) and len(prior.part) <= (1 if model.family.modes else 0)
        if of_unit_or_mode and prior.on != "cumulative hazard":
            mode = model.family.modes[prior.part[0]] if prior.part else None
            given[(Quantile if prior.on == "life" else Survival)(prior.where, at=prior.at, mode=mode)] = prior.law
        else:
            given[name] = prior
    return given
