"""A user's own text, made safe and short enough to show in a message."""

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
    shown = [quoted(item) for item in items[:10]] + [f"{len(items) - 10:,} more"] * (len(items) > 10)
    return joined(shown, conjunction)


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    """Words as a phrase: "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
