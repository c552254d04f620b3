"""Every local maximum that the family's starts lead to, for a likelihood or a posterior that may have several."""

import numpy as np

from bayescensor.estimators.maxima import starts
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics.newton import Ascent, Indices
from bayescensor.numerics.taylor import Floats

_APART = 1.0  # the squared distance, in standard errors, past which two peaks are not the same one


def distinct_peaks(ascent: Ascent) -> Indices:
    """The climbs that reached a peak, one for each, the highest first."""
    kept: list[int] = []
    for index in np.argsort(-ascent.value, kind="stable"):
        gaps = ascent.point[kept] - ascent.point[index]
        if ascent.converged[index] and (-np.einsum("ki,kij,kj->k", gaps, ascent.hessian[kept], gaps) > _APART).all():
            kept.append(int(index))
    return np.array(kept, dtype=np.intp)


def every_start(likelihood: Likelihood) -> tuple[Floats, Indices]:
    """For one data set, the arguments of a `Climber`. A mode with a mixture brings only one guess, so it is varied."""
    points = (starts.wider if likelihood.model.family.modes else starts.candidates)(likelihood)
    points = starts.likeliest(likelihood, points, 16)[0]
    return points, np.zeros(len(points), dtype=np.intp)
