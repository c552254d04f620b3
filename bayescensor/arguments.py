"""Checks of the arguments that many functions take."""

import secrets
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from bayescensor import limits
from bayescensor.errors import InputError


def checked_level(level: Any, name: str = "The level") -> float:
    """The level of an interval or a band."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"{name} is {level!r}. Give a probability between 0 and 1, such as 0.95.")
    return float(level)


def checked_seed(seed: int | None) -> int:
    """The user's seed; or, with none, a new one that is short enough to type again."""
    return secrets.randbelow(10**9) if seed is None else limits.whole_number("The seed", seed, 0, 2**128)


def generator(seed: int | None) -> np.random.Generator:
    """Random numbers for work that keeps no record of its seed."""
    return np.random.default_rng(None if seed is None else checked_seed(seed))


def as_list(values: Any) -> list[Any]:
    """Several values as a list, and one value as a list of one. Text and mappings count as one value."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else [values]


def by_name(values: Any) -> Any:
    """A pandas Series as a dict of plain values. Anything else is left as it is."""
    return values.to_dict() if hasattr(values, "iloc") and values.ndim == 1 else values


def positive_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not 0 < value <= 1e300:
        raise InputError(f"{name} is {value!r}. Give a finite number above 0.")
    return float(value)


def settle(frozen: object, **checked: Any) -> None:
    """While a frozen dataclass is being made: store its arguments in their checked form. Nothing else may call this."""
    for name, value in checked.items():
        object.__setattr__(frozen, name, value)
