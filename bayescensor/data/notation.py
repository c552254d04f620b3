"""Progressive censoring plans in value*repeats notation: `0*9,10` is nine zeros, then 10."""

import re
from itertools import chain, groupby, repeat

from numpy.typing import ArrayLike

from bayescensor import limits
from bayescensor.data import validation
from bayescensor.errors import DataError, InputError
from bayescensor.quoting import quoted

_TERM = re.compile(r"([0-9]+)(?:\*([0-9]+))?")
_FORM = 'Write the units withdrawn at each failure as value*repeats, such as "0*9,10" for nine zeros and then 10.'
_MOST_DIGITS = 30  # past every limit, and far below what `int` refuses to convert


def parse_removals(plan: str | ArrayLike) -> tuple[int, ...]:
    """The units withdrawn at each failure, from value*repeats text or from a sequence.

    Examples
    --------
    >>> parse_removals("0*3,10")
    (0, 0, 0, 10)
    """
    if not isinstance(plan, str):
        return _from_sequence(plan)
    terms = _terms(plan)
    if any(repeats == 0 for _, repeats in terms):
        swapped = [(value, repeats) if repeats in (None, 1) else (repeats, value) for value, repeats in terms]
        written = ",".join(f"{value}" if repeats is None else f"{value}*{repeats}" for value, repeats in swapped)
        hint = f" Did you mean {quoted(written)}?" if all(repeats != 0 for _, repeats in swapped) else ""
        raise InputError(f"The plan {quoted(plan)} repeats a value 0 times. The order is value*repeats.{hint}")
    _check_length(sum(repeats or 1 for _, repeats in terms))
    if sum((value + 1) * (repeats or 1) for value, repeats in terms) > limits.UNITS:
        raise InputError(f"The plan has more than the limit of {limits.UNITS:.0e} units. Check its values.")
    return tuple(chain.from_iterable(repeat(value, repeats or 1) for value, repeats in terms))


def format_removals(removed: ArrayLike) -> str:
    """The plan in value*repeats notation.

    Examples
    --------
    >>> format_removals([0, 0, 0, 10])
    '0*3,10'
    """
    runs = ((value, sum(1 for _ in run)) for value, run in groupby(parse_removals(removed)))
    return ",".join(f"{value}*{repeats}" if repeats > 1 else f"{value}" for value, repeats in runs)


def _terms(plan: str) -> list[tuple[int, int | None]]:
    """Each term's value, and its repeats if it states them."""
    _check_length(plan.count(",") + 1)
    text = plan.strip()
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1]
    text = "*".join(part.strip() for part in re.split(r"[*∗×]", text))
    terms = []
    for piece in re.split(r"[,;]", text):
        for term in piece.split() or [""]:
            match = _TERM.fullmatch(term)
            if match is None:
                fault = f"{quoted(term)} is not a whole number, 0 or more" if term else "a value is missing"
                raise InputError(f"In the plan {quoted(plan)}, {fault}. {_FORM}")
            if max(len(part or "") for part in match.groups()) > _MOST_DIGITS:
                raise InputError(f"In the plan, {quoted(term)} is past the limit on size. Check the value.")
            terms.append((int(match[1]), None if match[2] is None else int(match[2])))
    return terms


def _from_sequence(plan: ArrayLike) -> tuple[int, ...]:
    try:
        length = len(plan)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"The plan is {plan!r}. Give a list, or text. {_FORM}") from None
    _check_length(length)
    try:
        return tuple(validation.counts(plan, "removed", length, "units withdrawn at that failure").tolist())
    except DataError as error:
        place = "The plan" if error.row is None else f"In the plan, at failure {error.row + 1},"
        raise DataError(f"{place} {error.problem}") from None


def _check_length(failures: int) -> None:
    if not 0 < failures <= limits.PLAN_LENGTH:
        raise InputError(f"The plan has {failures:,} failures. Give from 1 to the limit of {limits.PLAN_LENGTH:,}.")
