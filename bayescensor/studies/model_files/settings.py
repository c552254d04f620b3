"""From a model file's tables to the arguments of `compare` and `study`. Every refusal names its key."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor import limits
from bayescensor.arguments import checked_level, checked_seed
from bayescensor.comparison.compare import USUAL_METHODS
from bayescensor.errors import InputError
from bayescensor.estimators.methods import METHODS, method_named
from bayescensor.model.losses import as_loss
from bayescensor.model.priors.joint import GivenPriors, Priors, checked_priors
from bayescensor.model.priors.notation import FORMS, parse_priors
from bayescensor.model.quantities.base import Quantity, require_answerable
from bayescensor.model.quantities.life import (
    Hazard,
    MeanLife,
    Quantile,
    ResidualLife,
    RestrictedMean,
    ShannonEntropy,
    Survival,
)
from bayescensor.model.quantities.strength import StrengthExceeds
from bayescensor.model.quantities.systems import ExpectedFailures
from bayescensor.model.specification import Model
from bayescensor.model.values import Values
from bayescensor.plans.catalogue import as_plan
from bayescensor.quoting import quoted
from bayescensor.studies.design import checked_kind, checked_truth, design
from bayescensor.summaries.intervals import IntervalRequest

if TYPE_CHECKING:
    from bayescensor.studies.model_files.schema import Document, Feature, Grid


@contextmanager
def placed(place: object) -> Iterator[None]:
    """Say where the fault lies, in any refusal from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def at_key(key: str, check: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
    with placed(f"key {quoted(key)}"):
        return check(*arguments, **named)


def _each(key: str, check: Callable[[Any], Any], values: Sequence[Any]) -> list[Any]:
    return [at_key(f"{key}[{index}]", check, value) for index, value in enumerate(values, start=1)]


_FEATURES: dict[str, Any] = {
    "survival": Survival,
    "quantile": Quantile,
    "mean_life": MeanLife,
    "expected_failures": ExpectedFailures,
    "hazard": Hazard,
    "residual_life": ResidualLife,
    "restricted_mean": RestrictedMean,
    "entropy": ShannonEntropy,
}


def _quantity(feature: Feature, model: Model) -> Quantity:
    quantity: Quantity
    given = feature.model_dump(exclude_unset=True)
    if {"strength", "stress"} <= given.keys() <= {"strength", "stress", "needed", "components"}:
        quantity = StrengthExceeds(**given)
        quantity.of_values(Values.at(model, np.ones((1, len(model.free)))))  # refuses what the model cannot compare
        return quantity
    name = next((name for name in _FEATURES if name in given), "")
    takes_age = name in list(_FEATURES)[:4]
    if not name or given.keys() - {name, "at", "mode", "without", "age"} or ("age" in given and not takes_age):
        raise InputError(
            "Give one of survival = TIME, quantile = P, mean_life = true or expected_failures = AGE, each of which"
            " takes an age; or one of hazard = TIME, residual_life = AGE, restricted_mean = TIME or entropy = true; or"
            " strength with stress."
        )
    value = given.pop(name)
    quantity = _FEATURES[name](*([value] if value is not True else []), **given)
    require_answerable(model, quantity)
    return quantity


def _priors(key: str, texts: Mapping[str, Any], model: Model) -> Priors:
    def parsed(name: str) -> GivenPriors:
        if not isinstance(texts[name], str):
            raise InputError(f"Write the prior in quotes, as {FORMS}.")
        return parse_priors({name: texts[name]}, model.parameters)

    priors: dict[Any, Any] = {}
    for name in texts:
        with placed(f"key {quoted(f'{key}.{name}')}"):
            priors |= parsed(name)
            checked_priors(model, priors)
    return checked_priors(model, priors)


def _shared(table: Document | Grid, prefix: str, model: Model) -> dict[str, Any]:
    """The settings that one table gives, of those that the top of the file and the study have in common."""
    checks: dict[str, Callable[[str, Any], Any]] = {
        "methods": lambda key, names: _each(key, lambda name: method_named(name).name, names),
        "quantities": lambda key, features: _each(key, lambda feature: _quantity(feature, model), features),
        "losses": lambda key, names: _each(key, as_loss, names),
        "level": lambda key, level: at_key(key, checked_level, level),
        "seed": lambda key, seed: at_key(key, checked_seed, seed),
    }
    given = {name: getattr(table, name) for name in checks if getattr(table, name) is not None}
    return {name: checks[name](prefix + name, value) for name, value in given.items()}


def options_for(methods: Sequence[str], options: Mapping[str, Any], in_study: bool = False) -> dict[str, Any]:
    """The options that any of these methods takes."""
    known = {name for one in methods for name in method_named(one).options} | ({"resamples"} if in_study else set())
    return {name: x for name, x in options.items() if name in known}


def _options(table: Document | Grid, key: str, methods: Sequence[str]) -> dict[str, Any]:
    given = table.options.model_dump(exclude_none=True) if table.options else {}
    if unused := [name for name in given if name not in options_for(methods, given, in_study=key != "options")]:
        name = unused[0]
        owners = (
            " or ".join(f'"{method.name}"' for method in METHODS.values() if name in method.options)
            or "a study's bootstrap"
        )
        raise InputError(f'key "{key}.{name}": It is an option of {owners}. Add that method, or leave the key out.')
    return given


def comparison_settings(document: Document, model: Model) -> dict[str, Any]:
    settings = {"methods": USUAL_METHODS, **_shared(document, "", model)}
    return settings | {
        "priors": _priors("priors", document.priors or {}, model),
        "kind": at_key("kind", IntervalRequest, kind=document.kind).kind,
        "side": document.side,
        "options": _options(
            document, "options", [*settings["methods"], *((document.study and document.study.methods) or ())]
        ),
    }


def study_settings(document: Document, grid: Grid, model: Model) -> dict[str, Any]:
    """What the study does not give, it takes from the top of the file."""
    top = comparison_settings(document, model)
    settings = {"methods": ("mle", "lindley"), **_shared(document, "", model), **_shared(grid, "study.", model)}
    if grid.priors and all(isinstance(texts, dict) for texts in grid.priors.values()):
        priors: Any = {name: _priors(f"study.priors.{name}", texts, model) for name, texts in grid.priors.items()}
    else:
        priors = top["priors"] if grid.priors is None else _priors("study.priors", grid.priors, model)
    key, kinds = ("kind", document.kind) if grid.kind is None else ("study.kind", grid.kind)
    used = [*settings["methods"], *["quadrature"] * grid.distance]
    settings |= {
        "truth": _each("study.truths", lambda truth: checked_truth(model, truth), grid.truths),
        "plans": _each("study.plans", as_plan, grid.plans),
        "priors": priors,
        "replications": at_key(
            "study.replications", limits.whole_number, "It", grid.replications, 2, limits.REPLICATIONS
        ),
        "kind": [at_key(key, checked_kind, kind) for kind in ([kinds] if isinstance(kinds, str) else kinds or ())],
        "distance": grid.distance,
        "formula": document.formula,
        "options": options_for(used, top["options"]) | _options(grid, "study.options", used),
    }
    at_key("study", design, model.family, fixed=model.fixed, **settings | {"seed": 0})
    return settings
