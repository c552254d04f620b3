"""The reader's options, and how messages spell them."""

from dataclasses import dataclass

from bayescensor.errors import InputError
from bayescensor.quoting import listed, quoted


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, which documents them. `named` maps a role to the column that the user gave it."""

    named: dict[str, str]
    covariates: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    plan: tuple[int, ...] | None = None
    failure_code: tuple[str, ...] = ()
    timing: str | None = None
    bare_list: bool = False
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    drop_bad_rows: bool = False

    def __post_init__(self) -> None:
        for name, choices in (("timing", ("exact", "interval")), ("decimal", (".", ","))):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise InputError(f"{option(name)} is {quoted(value)}. Give {listed(choices, 'or')}.")


def option(name: str, value: str | bool | None = None) -> str:
    """An option as the command line spells it, then as Python does."""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, str):
        return f"{flag} {quoted(value)} ({name}={quoted(value)})"
    return f"{flag} ({name}={value or ''})"
