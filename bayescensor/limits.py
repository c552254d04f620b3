"""How much the package accepts. Each limit is checked before anything of that size is allocated."""

from numbers import Integral

from bayescensor.errors import InputError

FILE_BYTES = 2_000_000_000
ROWS = 50_000_000
UNITS = 10**15  # below 2^53, so that counts stay exact as floats
PLAN_LENGTH = 10_000_000
DRAWS = 10_000_000  # over all chains, tuning included
PERIODS = 1000
REPLICATIONS = 100_000_000


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """`value` as an int, provided that it is a whole number within the limits."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")
    return int(value)
