"""The scale of the cumulative hazard, on which every lifetime is a standard exponential."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayescensor.errors import InputError
from bayescensor.families.law import Law
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, lift


def checked(values: Floats, law: Law) -> Floats:
    if np.isnan(values).any():
        raise InputError(
            f"The law of {law.family.name} cannot be computed at these parameter values. Use less extreme values."
        )
    return values


@np.errstate(all="ignore")
def hazard_at(law: Law, time: ArrayLike) -> Floats:
    """H(t), for times from 0 to infinity."""
    time = np.asarray(time, dtype=float)
    inside = (time > 0) & np.isfinite(time)
    if not inside.any():
        return np.atleast_2d(time)
    level = value_of(law.log_cumulative_hazard(np.log(np.where(inside, time, 1.0))))
    return np.atleast_2d(checked(np.where(inside, np.exp(level), time), law))


@np.errstate(all="ignore")
def time_at(law: Law, hazard: Floats) -> Floats:
    """The time at which H reaches `hazard`."""
    return checked(np.exp(value_of(law.log_time(np.log(hazard)))), law)


@np.errstate(all="ignore")
def chance_between(start: Floats, end: Floats) -> Floats:
    """The probability that a unit which works at one cumulative hazard has failed by another."""
    return np.where(np.isinf(end), 1.0, -np.expm1(np.minimum(start - end, 0.0)))


def for_rows(law: Law, rows: NDArray[np.intp]) -> Law:
    """The law of some rows of the data, which may repeat."""
    return law.mapped(
        lambda x: x if np.shape(value_of(x))[-1:] in ((), (1,)) else lift(x).rearranged(lambda term: term[..., rows])
    )


def slots(failed: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """Columns enough for `failed[replicate, row]` failures: each column's row, and whether a replicate fills it."""
    most = failed.max(axis=0)
    row = np.repeat(np.arange(len(most)), most)
    place = np.arange(len(row)) - (np.cumsum(most) - most)[row]
    return row, (place < failed[:, row]).astype(np.int64)


def times_within(law: Law, start: Floats, chance: Floats, uniform: Floats) -> Floats:
    """Failure times, given that they lie in a span that begins at hazard `start` and has this conditional chance."""
    return time_at(law, start - np.log1p(-uniform * np.maximum(chance, 1e-300)))
