"""The reader's options, and how messages spell them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

from bayescensor.data.profiles import Profile
from bayescensor.errors import InputError
from bayescensor.machine.console import shell_line
from bayescensor.quoting import listed, printable, quoted

Choice = Mapping[str, Any]
"""Some arguments of `read`."""

_CHOICES = {
    "timing": ("exact", "interval", "current_status"),
    "decimal": (".", ","),
    "returns_by": ("date", "age"),
    "repairs": ("ages", "gaps"),
}


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, which documents them. `named` maps a role to the column that the user gave it."""

    named: dict[str, str]
    covariates: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    plan: tuple[int, ...] | None = None
    total: int | None = None
    failure_code: tuple[str, ...] = ()
    left_code: tuple[str, ...] = ()
    timing: str | None = None
    negative_censored: bool = False
    bare_list: bool = False
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    drop_bad_rows: bool = False
    cumulative: bool | None = None
    returns_by: str | None = None
    repairs: str | None = None
    limit: Any = None
    steps: Profile | None = None

    def __post_init__(self) -> None:
        if ("reading" in self.named) != (self.limit is not None):
            raise InputError(f"{option('reading')} and {option('limit')} go together. Give both.")
        if self.limit is not None and not (isinstance(self.limit, Real) and isfinite(self.limit)):
            raise InputError(f"{option('limit')} is {self.limit!r}. Give a number.")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise InputError(f"{option(name)} is {quoted(value)}. Give {listed(choices, 'or')}.")


def flag(name: str) -> str:
    return "--covariate" if name == "covariates" else "--" + name.replace("_", "-")


def option(name: str, value: str | bool | None = None) -> str:
    """An option as the command line spells it, then as Python does."""
    if isinstance(value, str):
        return f"{flag(name)} {quoted(value)} ({name}={quoted(value)})"
    return f"{flag(name)} ({name}={value or ''})"


def several(values: Any) -> list[Any]:
    """The values of an option that takes one or many."""
    if values is None:
        return []
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def flags(choice: Choice) -> str:
    """The arguments as they are typed in a shell.

    Examples
    --------
    >>> flags({"event": "Part state", "failure_code": ["-1", "2"], "day_first": False})
    "--event 'Part state' --failure-code=-1 --failure-code 2 --month-first"
    """
    words = []
    for name, value in choice.items():
        if isinstance(value, bool) and not name.endswith("_code"):
            words.append(flag(name if value else {"day_first": "month_first"}.get(name, f"not_{name}")))
            continue
        texts = list(map(str, several(value)))
        for text in [",".join(texts)] if name == "removed" else texts:
            words.append(flag(name) + ("=" if text.startswith("-") else " ") + shell_line([printable(text)]))
    return " ".join(words)


class Question(InputError):
    """Raised inside the reader where a table is in doubt. `readings.py` tries its choices, the likeliest first.

    The advice is shown only if none of them leads to a reading.
    """

    def __init__(self, problem: str, choices: Iterable[Choice], advice: str = "") -> None:
        super().__init__(f"{problem} {advice}".rstrip())
        self.problem, self.choices = problem, tuple(choices)
