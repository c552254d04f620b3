"""Where a spline's knots go. They are log times, the two outer ones included."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bayescensor.data.kinds import failed_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import counted

_FEWEST_TIMES = 3  # different failure times, below which no curve can be told from a Weibull's line
_MOST_BY_DEFAULT = 12
_SAME = 1e-9  # in log time


def checked(times: ArrayLike, what: str, counts: Collection[int]) -> list[float]:
    """A user's knots, as times. Whole numbers are kept so, to be written as they were given."""
    try:
        values = np.array(times, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    in_order = values.ndim == 1 and (np.diff(values, prepend=0) > 0).all() and np.isfinite(values).all()
    if not in_order or len(values) not in counts:
        how_many = f"up to {max(counts)}" if len(counts) > 1 else max(counts)
        raise InputError(f"The {what} are {times!r}. Give {how_many} times above 0, in increasing order.")
    return [int(x) if x.is_integer() and x < 1e15 else x for x in values.tolist()]


def between(inner: Sequence[float], outer: Sequence[float]) -> tuple[float, ...]:
    knots = np.log([outer[0], *inner, outer[1]])
    if not (np.diff(knots) > _SAME).all():
        raise InputError(
            f"The knots {list(inner)} must lie between the outer ones, at {outer[0]:g} and {outer[1]:g}. By default"
            " those are the first and the last failure. Move the knots, or give their number instead."
        )
    return tuple(knots.tolist())


def from_data(
    data: Lifetimes, count: int | None, inner: Sequence[float] | None, outer: Sequence[float] | None
) -> tuple[float, ...]:
    """As in Royston and Parmar (2002): at the first and last failures, and at even quantiles between them."""
    times, failures = _failures(data)
    if outer is not None:
        within = (np.log(outer[0]) < times) & (times < np.log(outer[1]))
        times, failures = np.r_[np.log(outer[0]), times[within], np.log(outer[1])], np.r_[1, failures[within], 1]
    needed = _FEWEST_TIMES if count is None else 2 if inner is not None else count + 2
    if len(times) < needed:
        wanted = "A spline" if count is None else f"A spline with {counted(count, 'inner knot')}"
        raise UnsuitableMethodError(
            f"{wanted} needs failures at {needed} different times or intervals, and there are {len(times)}.",
            remedy='Fit "weibull".' if len(times) < _FEWEST_TIMES else f'Give at most "spline({len(times) - 2})".',
        )
    if inner is not None:
        return between(inner, np.exp(times[[0, -1]]).tolist())
    count = min(usual_count(failures.sum()), len(times) - 2) if count is None else count
    shares = np.linspace(0, 1, count + 2)
    knots = _quantiles(times, failures, shares)
    if not (np.diff(knots) > _SAME).all():  # so many are tied that two knots would meet
        knots = np.quantile(times, shares)
    return tuple(knots.tolist())


def usual_count(failures: float) -> int:
    """Of inner knots, under a smoothing prior. That sets how much the curve bends, so a few too many do no harm."""
    return int(min(round(2 * failures**0.25), _MOST_BY_DEFAULT))


def _failures(data: Lifetimes) -> tuple[Floats, Floats]:
    """The different log times of failure, and how many each has. One in an interval is taken at its middle."""
    failed = failed_rows(data) & (data.counts > 0)
    logs = np.log((data.lower[failed] + data.upper[failed]) / 2)
    times, places = np.unique(logs, return_inverse=True)
    is_new = np.diff(times, prepend=-np.inf) > 100 * _SAME
    return times[is_new], np.bincount((np.cumsum(is_new) - 1)[places], data.counts[failed])


def _quantiles(values: Floats, counts: Floats, shares: Floats) -> Floats:
    """As `np.quantile` would give them if each value were repeated so many times."""
    counts = counts / min(counts.min(), 1)
    last_ranks = np.cumsum(counts) - 1
    ranks = np.column_stack([last_ranks - counts + 1, last_ranks]).ravel()
    return np.interp(shares * last_ranks[-1], ranks, np.repeat(values, 2))
