"""Options that several commands share, and how their text becomes values."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from bayescensor.errors import InputError
from bayescensor.machine.output import json_text
from bayescensor.model.priors.laws import AnyPrior
from bayescensor.model.priors.notation import FORMS, parse_priors
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.specification import Model

Seed = Annotated[int | None, typer.Option(help="The same seed gives the same numbers.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print strict JSON in place of a table.")]
PriorTexts = Annotated[
    list[str] | None,
    typer.Option(
        "--prior",
        metavar="NAME=PRIOR",
        help=f"For a parameter, a life (B10) or a reliability (R500). Write {FORMS}. May be repeated.",
    ),
]
FixedTexts = Annotated[
    list[str] | None, typer.Option("--fix", metavar="NAME=VALUE", help="Hold a parameter at a value. May be repeated.")
]
Formula = Annotated[
    list[str] | None,
    typer.Option(
        help='Covariates, as in "log(voltage) + (1|batch)"; or for a parameter, "shape ~ x". May be repeated.',
        show_default=False,
    ),
]


RepairName = Annotated[
    str | None,
    typer.Option(
        "--repair",
        metavar="KIND",
        help="For repaired systems: minimal, perfect, kijima1 or kijima2.",
        show_default=False,
    ),
]


def profile_text(steps: str | None, ramp: str | None) -> str | None:
    """From --steps or --ramp."""
    if steps and ramp:
        raise InputError("--steps does not go with --ramp. Leave out one or the other.")
    return f"ramp({ramp})" if ramp else steps


def formulas(texts: list[str] | None) -> Formulas | None:
    """From --formula options. One stays text, as it is in JSON."""
    return texts[0] if texts and len(texts) == 1 else texts or None


def assignments(values: list[str] | None, option: str) -> dict[str, str]:
    """Repeated NAME=VALUE options. One option may also hold several, as in "shape=2,scale=10"."""
    found: dict[str, str] = {}
    for text in (
        part for value in values or () for part in re.split(r",(?=\s*[A-Za-z_][^,=]*=)(?!\s*sd=)(?![^\[]*\])", value)
    ):
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f'{option} has "{text}". Write NAME=VALUE, as in {option} shape=2.')
        if name in found:
            raise InputError(f"{option} gives {name} twice. Keep one.")
        found[name] = value
    return found


def condition_from(texts: list[str] | None, option: str) -> dict[str, float | str]:
    return {name: _number_or_text(value) for name, value in assignments(texts, option).items()}


def _number_or_text(text: str) -> float | str:
    """A level such as "007" stays text, and a covariate that is a number converts it later."""
    try:
        return float(text) if f"{float(text):g}" == text else text
    except ValueError:
        return text


def numbers(values: list[str] | str | None, option: str) -> list[float]:
    """Numbers, from a repeated option or a list with commas."""
    texts = [values] if isinstance(values, str) else values or []
    if grouped := [text for text in texts if re.search(r"\d,0\d\d(?![\d.])", text)]:
        raise InputError(f'{option} has "{grouped[0]}", but a comma comes between numbers. Write 1000, not 1,000.')
    try:
        return [float(part) for text in texts for part in text.split(",")]
    except ValueError:
        raise InputError(f'{option} has "{",".join(texts)}". Give numbers, with commas between them.') from None


def priors(texts: list[str] | None, model: Model, at: Condition | None = None) -> dict[Any, AnyPrior]:
    """Priors from --prior options. `at` is the use condition, to which a prior on a life or a reliability refers."""
    return parse_priors(assignments(texts, "--prior"), model.parameters, at)


def print_json(document: Mapping[str, Any]) -> None:
    print(json_text(document))


def optional(metavar: str | None, text: str, *flag: str) -> Any:
    """An option whose default is not worth showing."""
    return typer.Option(*flag, metavar=metavar, help=text, show_default=False)
