"""A few of many weighted items, with new weights, over which some functions have the same means as over all.

By Carathéodory's theorem, r functions need no more than r + 1 items. They are found as by Tchernychova and Lyons
(2015): the items are put in groups, half of the groups are dropped, and that is repeated.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats

_FIRST, _MANY, _MOST = 16, 50, 400  # functions
_SMALL = 1e-3  # a relative error


def recombined(values: Floats, weights: Floats) -> tuple[Indices, Floats]:
    """`values` has a row for each item and a column for each function. The new weights are positive."""
    from scipy.optimize import nnls

    values = np.column_stack([np.ones(len(values)), values])
    groups, kept = 2 * values.shape[1], np.arange(len(values))
    while True:
        count = min(groups, len(kept))
        starts = np.arange(count) * len(kept) // count
        sums = np.add.reduceat(values[kept] * weights[:, None], starts)
        sizes = np.linalg.norm(sums, axis=1)
        factors = nnls(sums.T / sizes, sums.sum(axis=0), maxiter=30 * count)[0] / sizes
        weights = weights * np.repeat(factors, np.diff(starts, append=len(kept)))
        one_by_one = count == len(kept)
        kept, weights = kept[weights > 0], weights[weights > 0]
        if one_by_one:
            return kept, weights


def stand_ins(more_values: Callable[[int], Floats], weights: Floats, tolerance: float) -> tuple[Indices, Floats, float]:
    """Items that serve for a whole class of positive functions, their weights, and their relative error.

    `more_values` gives the values of so many more functions of the class. They are added until the items that match
    the earlier ones also match the new ones within the `tolerance`, or there are too many. A very small tolerance is
    eased as they grow in number, since each further digit costs more than all before it.
    """

    def with_mean_1(count: int) -> Floats:
        values = more_values(count)
        values = values / (weights @ values)
        return values[:, np.isfinite(values).all(axis=0)]

    kept, own, error = np.arange(len(weights)), weights, 0.0
    matched = with_mean_1(_FIRST)
    while 0 < matched.shape[1] < min(_MOST, len(weights) / 2):
        unseen = with_mean_1(max(_FIRST, matched.shape[1] // 2))
        with suppress(RuntimeError):  # SciPy's least squares can run out of steps
            kept, own = recombined(matched, weights)
        error = np.sqrt(np.mean((own @ unseen[kept] - 1) ** 2)) if unseen.size else np.inf
        eased = min(tolerance * (matched.shape[1] / _MANY) ** 4, _SMALL)
        if error < max(tolerance, eased) or not unseen.size:
            break
        matched = np.hstack([matched, unseen])
    return kept, own, float(error)
