"""Diagnostics as data: Python, the terminal, JSON and HTML all show the same records."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from bayescensor.errors import DiagnosticWarning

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
        The cause and the remedy.
    value, threshold
        What was measured and the limit that it was held to, where there are such numbers.
    """

    code: str
    severity: Severity
    message: str
    value: float | None = None
    threshold: float | None = None


def serious(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The warnings and errors."""
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity != "info"]


def warn(diagnostics: Iterable[Diagnostic], stacklevel: int = 3) -> None:
    """Issue a Python warning for each warning or error, by default at the caller's caller."""
    for diagnostic in serious(diagnostics):
        warnings.warn(f"[{diagnostic.code}] {diagnostic.message}", DiagnosticWarning, stacklevel=stacklevel)
