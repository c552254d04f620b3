"""Failure modes in the data: their names, and the data as one mode sees them."""

from dataclasses import replace

import numpy as np

from bayescensor.data.kinds import exact_rows, failed_rows
from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.nonparametric import SurvivalCurve, nonparametric
from bayescensor.data.turnbull import covering
from bayescensor.numerics.taylor import Floats


def mode_names(data: Lifetimes) -> list[str]:
    """Sorted, and without the unknown."""
    return [] if data.mode is None else [name for name in np.unique(data.mode).tolist() if name]


def failures_by_mode(data: Lifetimes) -> dict[str, float]:
    """The failures of each mode. Those whose mode is unknown, if there are any, come last under the name ""."""
    modes, failed = np.full(len(data.counts), "") if data.mode is None else data.mode, data.counts * failed_rows(data)
    totals = {name: failed[modes == name].sum().item() for name in [*mode_names(data), ""]}
    return {name: total for name, total in totals.items() if total}


def of_one_mode(data: Lifetimes, mode: str) -> Lifetimes:
    """For exact failures of known modes: the data with every other mode's failures censored."""
    upper = np.where(data.mode == mode, data.upper, np.inf)
    return replace(data, upper=upper, mode=None, scheme=Scheme("right_censored"))


def aalen_johansen(data: Lifetimes) -> tuple[SurvivalCurve, dict[str, Floats]]:
    """The nonparametric survival curve; and by mode, the share of units that has failed by it after each step.

    Each fall of the curve is divided among the modes of the failures that it stands for. For exact times that is the
    estimate of Aalen and Johansen (1978). A failure of unknown mode is divided as the known ones near it in time are.
    """
    from scipy.ndimage import gaussian_filter1d

    curve, failed = nonparametric(data), failed_rows(data)
    falls = -np.diff(curve.survival, prepend=1.0)
    first = np.where(exact_rows(data), *(np.searchsorted(curve.time, data.lower, side) for side in ("left", "right")))
    first, stop = first[failed], np.searchsorted(curve.time, data.upper[failed], "right")
    fallen = np.append(0.0, falls.cumsum())
    per_fall = data.counts[failed] / np.maximum(fallen[stop] - fallen[first], 1e-12)

    def at_each_step(name: str) -> Floats:
        assert data.mode is not None
        return np.maximum(covering(first, stop, per_fall * (data.mode[failed] == name), len(falls)), 0) * falls

    known, unknown = np.array([at_each_step(name) for name in mode_names(data)]), at_each_step("")
    if unknown.any():
        nearby = (
            gaussian_filter1d(known, min(np.sqrt(len(falls)) / 2, 100), axis=1) + 1e-12 * known.sum(axis=1)[:, None]
        )
        known = known + unknown * nearby / nearby.sum(axis=0)
    shares = known / np.maximum(known.sum(axis=0), 1e-300)
    return curve, dict(zip(mode_names(data), (shares * falls).cumsum(axis=1), strict=True))
