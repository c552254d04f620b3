"""The reader's options, and how messages spell them."""

from collections.abc import Iterable
from dataclasses import dataclass

from bayescensor.errors import InputError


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


def printable(text: str) -> str:
    """The text with control characters written out, so that it cannot act on a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object) -> str:
    """A user's text, short and in quotes."""
    text = str(value)
    return f'"{printable(text if len(text) <= 60 else text[:57] + "...")}"'


def listed(values: Iterable[object], conjunction: str = "and") -> str:
    """Quoted values as a phrase. Long lists stop at ten."""
    items = list(values)
    shown = [quoted(item) for item in items[:10]] + [f"{len(items) - 10:,} more"] * (len(items) > 10)
    return f" {conjunction} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
