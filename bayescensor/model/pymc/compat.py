"""The differences between the two generations: PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayescensor.machine.caches import load_arviz
from bayescensor.machine.quiet import quiet
from bayescensor.numerics.taylor import Floats


@contextmanager
def _arviz() -> Iterator[tuple[Any, bool]]:
    """The module, kept quiet, and whether it is version 1 or later."""
    with quiet(), np.errstate(all="ignore"):
        arviz = load_arviz()

        if not arviz.__version__.startswith("0."):
            yield arviz, True
            return
        # For a few thousand draws, ArviZ's Numba functions take far longer to compile than to run.
        previous, arviz.Numba.numba_flag = arviz.Numba.numba_flag, False
        try:
            yield arviz, False
        finally:
            arviz.Numba.numba_flag = previous


def inference_data(groups: Mapping[str, Mapping[str, Any]], dims: Mapping[str, list[str]], coords: Any = None) -> Any:
    """An `InferenceData` or a `DataTree`, from arrays of shape (chains, draws). `dims` names any further axes."""
    axes = {"dims": dims, "coords": coords}
    with _arviz() as (arviz, new):
        return arviz.from_dict(dict(groups), **axes) if new else arviz.from_dict(**groups, **axes)


def psis(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """Pareto-smoothed, normalised log weights for leaving out each row of (rows, draws), and each Pareto k."""
    with _arviz() as (arviz, new):
        if new:
            from arviz_stats.base import array_stats

            weights, k = array_stats.psislw(log_likelihood.copy())  # this one negates its argument itself
        else:
            weights, k = arviz.psislw(-log_likelihood)
    return np.asarray(weights), np.asarray(k)
