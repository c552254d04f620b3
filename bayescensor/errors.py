"""The exceptions and the warning that the package raises."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """An argument, option or file that cannot be used. The message gives the cause and the remedy."""


class DataError(InputError):
    """Lifetime data that break a rule.

    Where one value is at fault, `row` (counted from 0) and `column` say which and `problem` says why, so that a file
    reader can restate the place in the file's own terms.
    """

    readings: tuple[dict[str, Any], ...] = ()
    """For a file that can be read in several ways: the options of `read` for each, best first. Each has been tried."""
    menu: str = ""
    """The question and those readings, as a numbered list to choose from."""

    def __init__(self, problem: str, row: int | None = None, column: str | None = None) -> None:
        self.problem, self.row, self.column = problem, row, column
        place = [] if row is None else [f"row {row + 1}"]
        place += [] if column is None else [f'column "{column}"']
        super().__init__(f"{', '.join(place)}: {problem}" if place else problem)


class NoEstimateError(Exception):
    """The requested estimate does not exist for these data.

    `code` names the cause, `cause` says it, and `remedy` says what to do. The error's text is the last two.
    """

    def __init__(self, message: str, code: str = "no_estimate", remedy: str | None = None) -> None:
        super().__init__(f"{message} {remedy}" if remedy else message)
        self.code, self.cause, self.remedy = code, message, remedy


class UnsuitableMethodError(NoEstimateError, InputError):
    """The method does not apply to this family or censoring scheme. The remedy names one that does."""

    def __init__(self, message: str, code: str = "unsuitable_method", remedy: str | None = None) -> None:
        super().__init__(message, code, remedy)


class MachineError(RuntimeError):
    """A worker has died, or a cache cannot be written. The message says what to do."""


class DiagnosticWarning(UserWarning):
    """A result carries a diagnostic of severity "warning" or "error"."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest match."""
    choices = list(known)
    near = get_close_matches(str(name).lower(), choices, n=1)
    hint = f' Did you mean "{near[0]}"?' if near else ""
    return InputError(f'Unknown {what} "{name}".{hint} Choose from: {", ".join(choices)}.')


def require_known(what: str, names: Iterable[Any], known: Collection[str]) -> None:
    """Raise `unknown` for the first of the names that is not among the known ones."""
    if strangers := [name for name in names if name not in known]:
        raise unknown(what, strangers[0], known or ["(none)"])
