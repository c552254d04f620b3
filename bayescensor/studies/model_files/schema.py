"""The keys of a model file and their types. Importing this loads pydantic."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from bayescensor.errors import InputError, unknown
from bayescensor.quoting import quoted
from bayescensor.reader.reading import read

FORMAT = 1
_WANTED = {"model_type": "a table", "dict_type": "a table", "int_type": "a whole number", "bool_type": "true or false"}
_WANTED |= {"string_type": "text, in quotes", "too_short": "at least one"}


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class _Source(_Table):
    file: str | None = None
    dataset: str | None = None
    truth: dict[str, float] | None = None
    plan: Any = None
    seed: int | None = None


READER_OPTIONS: dict[str, Any] = {
    name: (parameter.annotation, parameter.default)
    for name, parameter in list(inspect.signature(read).parameters.items())[1:]
} | {"steps": (str | None, None)}
Data: Any = create_model("Data", __base__=_Source, **READER_OPTIONS)


class Options(_Table):
    """The methods' own options."""

    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    target_accept: float | None = None
    sampler: Literal["nutpie", "pymc", "metropolis"] | None = None
    tolerance: float | None = None
    fine: bool | None = None
    start: dict[str, float] | None = None
    accelerate: bool | None = None
    max_iterations: int | None = None
    iterations: int | None = None
    burn_in: int | None = None
    weighted: bool | None = None
    resamples: int | None = None


class Feature(_Table):
    """A quantity: one of the first nine keys, with its conditions."""

    survival: float | None = None
    hazard: float | None = None
    quantile: float | None = None
    mean_life: Literal[True] | None = None
    residual_life: float | None = None
    restricted_mean: float | None = None
    entropy: Literal[True] | None = None
    expected_failures: float | None = None
    strength: dict[str, float | str] | None = None
    stress: dict[str, float | str] | None = None
    needed: int = 1
    components: int = 1
    age: float | None = None
    mode: str | None = None
    without: str | list[str] | None = None
    at: dict[str, float | str] | None = None


class _Analysis(_Table):
    """What the study inherits from the top of the file, unless it gives its own."""

    methods: list[str] | None = Field(None, min_length=1)
    priors: dict[str, Any] | None = None
    quantities: list[Feature] | None = None
    losses: list[str] | None = None
    level: float | None = None
    seed: int | None = None
    options: Options | None = None


class Grid(_Analysis):
    truths: list[dict[str, float]] = Field(min_length=1)
    plans: list[Any] = Field(min_length=1)
    replications: int = 1000
    kind: str | list[str] | None = None
    distance: bool = False


class Document(_Analysis):
    format: int
    title: str | None = None
    family: str
    formula: str | list[str] | None = None
    fixed: dict[str, float] | None = None
    repair: str | None = None
    kind: str | None = None
    side: Literal["both", "lower", "upper"] = "both"
    data: Data | None = None
    study: Grid | None = None


def _table_in(annotation: Any) -> Any:
    if inspect.isclass(annotation) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)


def _key(content: Any, location: Sequence[str | int]) -> str:
    """As in "study.plans[2]", counting from 1. pydantic's path also names the members of a union, which are dropped."""
    key = ""
    for step in location:
        if isinstance(content, list) and isinstance(step, int):
            key, content = f"{key}[{step + 1}]", content[step]
        elif isinstance(content, Mapping) and step in content:
            key, content = f"{key}.{step}", content[step]
    return key.lstrip(".")


def _explain(content: Mapping[str, Any], fault: Any) -> InputError:
    *parents, last = fault["loc"]
    within = _key(content, parents)
    if fault["type"] == "missing":
        return InputError(f'The key "{f"{within}.{last}".lstrip(".")}" is missing. Add it.')
    if fault["type"] == "extra_forbidden":
        table: Any = Document
        for step in (step for step in parents if isinstance(step, str)):
            table = _table_in(table.model_fields[step].annotation)
        return unknown(f"key in [{within}]:" if within else "key", quoted(last)[1:-1], table.model_fields)
    wanted = _WANTED.get(fault["type"]) or fault["msg"].removeprefix("Input should be ").replace("valid ", "")
    value = quoted(fault["input"]) if isinstance(fault["input"], str) else quoted(fault["input"])[1:-1]
    return InputError(f"The key {quoted(_key(content, fault['loc']))} is {value}. Give {wanted}.")


def validated(content: Mapping[str, Any]) -> Document:
    if "format" not in content:
        raise InputError(f'The key "format" is missing. Begin the file with the line: format = {FORMAT}')
    if type(content["format"]) is not int or content["format"] != FORMAT:
        raise InputError(
            f'The key "format" is {content["format"]!r}, and this release reads format = {FORMAT}. Correct it, or'
            " upgrade bayescensor."
        )
    try:
        return Document.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the better thing to say.
        raise _explain(content, min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")) from None
