"""Maximum product of spacings."""

from dataclasses import replace

import numpy as np

from bayescensor.estimators.maxima.maximum import maximise
from bayescensor.estimators.maxima.order_statistics import Ordered
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.mle import mle
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.rows import Rows

_NARROW = 1e-6  # in log time: below this, a spacing is its width times the density, to rounding


def max_spacing(likelihood: Likelihood) -> PointEstimate:
    """Maximise Π (F(x_i) - F(x_{i-1})) × S(x_m) × Π S(withdrawal times).

    That is the likelihood of rows that run from each failure to the next. A tie would give a spacing of 0, and takes
    the density in its place (Cheng and Amin, 1983).
    """
    ordered = Ordered.of(likelihood)
    if not ordered.failed.any():
        return mle(likelihood)  # with no failures the two criteria are the same, and so is the refusal
    time, failure = np.exp(ordered.log_time), ordered.failed > 0
    latest = np.maximum.accumulate(np.where(failure, time, 0.0), axis=1)
    previous, last = np.pad(latest[:, :-1], ((0, 0), (1, 0))), latest[:, -1:]
    narrow, middle, never = previous > time * (1 - _NARROW), (previous + time) / 2, np.full_like(time, np.inf)
    lower = np.hstack([np.where(narrow, middle, previous), time, time, last])
    upper = np.hstack([np.where(narrow, middle, time), time, never, never[:, :1]])
    counts = np.hstack([1.0 * failure, ordered.failed - failure, ordered.removed, 1.0 * (last > 0)])
    spacings = Likelihood(likelihood.model, Rows.of_replicates(lower, upper, counts), likelihood.data)
    return replace(maximise(spacings, None, "product of spacings"), likelihood=likelihood)
