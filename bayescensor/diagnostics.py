"""Diagnostics as data: Python, the terminal, JSON and HTML all show the same records."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from bayescensor.errors import DiagnosticWarning, NoEstimateError

Severity = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class Diagnostic:
    """One finding about a result.

    Attributes
    ----------
    code
        A stable name, such as ``"lindley_unreliable"``.
    severity
        ``"info"``, ``"warning"`` or ``"error"``.
    message
        The cause, and then the remedy.
    value, threshold
        What was measured and the limit that it was held to, where there are such numbers.
    remedy
        What to do about it; None if nothing need be done.
    modes
        The failure modes that it concerns, if that is not all of them.
    """

    code: str
    severity: Severity
    message: str
    value: float | None = None
    threshold: float | None = None
    remedy: str | None = None
    modes: tuple[str, ...] = ()


def finding(
    code: str,
    severity: Severity,
    cause: str,
    remedy: str | None,
    value: float | None = None,
    threshold: float | None = None,
) -> Diagnostic:
    """A diagnostic whose message is its cause and then its remedy."""
    return Diagnostic(code, severity, f"{cause} {remedy}" if remedy else cause, value, threshold, remedy)


def cause_of(found: Diagnostic) -> str:
    """Its message, less the remedy."""
    return found.message.removesuffix(f" {found.remedy}")


def restated(found: Diagnostic | NoEstimateError, code: str, severity: Severity, opening: str = "") -> Diagnostic:
    """Another finding, or a refusal, with an opening put before it. Its remedy is kept."""
    message = found.message if isinstance(found, Diagnostic) else str(found)
    return Diagnostic(code, severity, opening + message, remedy=found.remedy, modes=getattr(found, "modes", ()))


def serious(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The warnings and errors."""
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity != "info"]


def codes_of(diagnostics: Iterable[Diagnostic]) -> set[str]:
    """Of the warnings and errors."""
    return {diagnostic.code for diagnostic in serious(diagnostics)}


def warn(diagnostics: Iterable[Diagnostic], stacklevel: int = 3) -> None:
    """Issue a Python warning for each warning or error, by default at the caller's caller."""
    for diagnostic in serious(diagnostics):
        warnings.warn(f"[{diagnostic.code}] {diagnostic.message}", DiagnosticWarning, stacklevel=stacklevel)
