"""Dividing simulated failures among the failure modes. No plan looks at a mode, so this can be done afterwards."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.modes import mode_names
from bayescensor.families.composite.by_mode import log_mode_between
from bayescensor.families.law import Law
from bayescensor.numerics.taylor import Floats


@np.errstate(all="ignore")
def draw_modes(
    law: Law, lower: Floats, upper: Floats, counts: NDArray[Any], rng: np.random.Generator, unknown: float = 0.0
) -> tuple[NDArray[Any], ...]:
    """For each mode, the part of `counts` that is known to have failed by it. A share `unknown` goes unrecorded."""
    failed, modes = np.isfinite(upper) & (counts > 0), range(len(law.family.modes))
    log_upper, inexact = np.log(np.where(failed, upper, 1.0)), failed & (lower < upper)
    logs = np.array([np.broadcast_to(law.part(mode).log_hazard(log_upper), counts.shape) for mode in modes])
    if inexact.any():
        log_lower = np.where(inexact, np.log(np.maximum(lower, 1e-300)), log_upper - 1)
        logs = np.where(inexact, [log_mode_between(law, mode, log_lower, log_upper) for mode in modes], logs)
    shares = special.softmax(np.nan_to_num(logs, nan=-1e300, neginf=-1e300, posinf=1e300), axis=0)
    known = rng.binomial(counts * failed, 1 - unknown)
    return tuple(np.moveaxis(rng.multinomial(known, np.moveaxis(shares, 0, -1)), -1, 0))


def deal_modes(
    data: Lifetimes, lower: Floats, upper: Floats, counts: NDArray[Any], rng: np.random.Generator
) -> tuple[NDArray[Any], ...]:
    """The same for one censored copy of a complete sample: each failure is one of the units that could have been it."""
    assert data.mode is not None
    order = np.argsort(data.lower, kind="stable")
    times, modes = (np.repeat(x[order], data.counts[order]) for x in (data.lower, data.mode))
    names, free = mode_names(data), np.ones(len(times), dtype=bool)
    by_mode = np.zeros((len(names), *counts.shape), dtype=np.int64)
    for column in np.flatnonzero(np.isfinite(upper[0]) & (counts[0] > 0)):
        low, high = lower[0, column], upper[0, column]
        first, stop = (
            np.searchsorted(times, low, "left" if low == high else "right"),
            np.searchsorted(times, high, "right"),
        )
        chosen = rng.choice(first + np.flatnonzero(free[first:stop]), counts[0, column], replace=False)
        free[chosen] = False
        by_mode[:, 0, column] = [np.sum(modes[chosen] == name) for name in names]
    return tuple(by_mode)
