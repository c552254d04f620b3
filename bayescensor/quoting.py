"""Text and numbers as messages and tables show them. A user's own text is made safe and short."""

import math
from collections.abc import Iterable, Sequence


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
    shown = [quoted(item) for item in items[:10]] + ([f"{len(items) - 10:,} more"] if len(items) > 10 else [])
    return joined(shown, conjunction)


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    """Words as a phrase: "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def number(value: float | None, digits: int = 4) -> str:
    """So many significant digits; a dash where there is no value."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def time_span(length: float, unit: str | None) -> str:
    """Such as "3 months", "month" or "300 units of time"."""
    if unit and length == 1:
        return unit.replace("units of ", "unit of ").removesuffix("s")
    rounded = float(f"{length:.4g}")
    return f"{rounded:,.10g} {unit or 'units of time'}"


def counted(count: float, noun: str) -> str:
    """As in "1 failure" and "1,200 failures"."""
    return f"1 {noun}" if count == 1 else f"{round(count, 6):,.16g} {noun}s"


def p_text(p: float) -> str:
    return f"p = {p:.1g}" if p > 1e-6 else "p < 1e-06"
