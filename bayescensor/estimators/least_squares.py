"""Least squares on the expected exponential order statistics (Saraçoğlu, 2012), for any family."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayescensor.estimators.maxima.global_search import global_maximum, highest, newton_climber
from bayescensor.estimators.maxima.maximum import conclude
from bayescensor.estimators.maxima.order_statistics import Ordered
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.families.builtin.pareto import Pareto
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import log
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, Taylor, lift, variables

_FEW_TIED = 1e-4  # of those at risk: below this a difference of digammas loses its digits, and a midpoint is as good


@dataclass(frozen=True)
class _Targets:
    """With g units at risk before each failure, H(x_i) has mean Σ 1/g and variance Σ 1/g² over the first i."""

    model: Model
    log_time: Floats
    expected: Floats
    added_variance: Floats
    weights: Floats

    @classmethod
    def of(cls, model: Model, ordered: Ordered, weighted: bool) -> "_Targets":
        used = ordered.failed.any(axis=0) | ~ordered.failed.any()
        tied, at_risk = ordered.failed[:, used], np.maximum(ordered.at_risk[:, used], 1)
        # Tied failures share a time, so they count as one point at the mean of their expected values.
        few, left = (tied <= 1) | (tied < _FEW_TIED * at_risk), at_risk - tied
        added = np.where(few, tied / (at_risk - (tied - 1) / 2), special.psi(at_risk + 1) - special.psi(left + 1))
        middle = (tied + 1) / (2 * np.maximum(tied, 1))
        expected = np.cumsum(added, axis=1) - added + np.where(few, middle * added, 1 - left / tied * added)
        added_variance = tied / (at_risk * (left + 1))
        variance = np.cumsum(added_variance, axis=1) - (1 - middle) * added_variance
        weights = np.where(tied > 0, tied / variance, 0.0) if weighted else tied
        weights = weights / np.maximum(np.vecdot(weights, variance), 1e-300)[:, None]  # the sum is then about 1
        return cls(model, ordered.log_time[:, used], expected, added_variance, weights)

    def hazard(self, points: Floats, replicates: Indices, order: int) -> Taylor:
        law, log_time = self.model.law(variables(points, order)), self.log_time[replicates]
        if isinstance(law.family, Pareto):  # the straight line, with no floor at 0
            return lift(law.parameters[0] * (log_time - log(law.parameters[1])))
        return lift(-law.log_survival(log_time))

    def objective(self, points: Floats, replicates: Indices) -> Derivatives:
        total = Derivatives.zeros(len(points), points.shape[1], 2)
        stride = max(2**15 // self.weights.shape[1], 1)
        for span in (slice(first, first + stride) for first in range(0, len(points), stride)):
            own = replicates[span]
            residual = self.hazard(points[span], own, 2) - self.expected[own]
            part = (residual * residual * (-0.5 * self.weights[own])).map(lambda term: term.sum(axis=1))
            for array, piece in zip(total.arrays, part.derivatives(len(own), points.shape[1]).arrays, strict=True):
                array[span] = piece
        return total

    def straight_line(self) -> Floats:
        """Pareto's closed form: the regression of the expected values on log time."""
        share = self.weights / self.weights.sum(axis=1, keepdims=True)
        x, z = np.vecdot(share, self.log_time), np.vecdot(share, self.expected)
        centred = self.log_time - x[:, None]
        shape = np.vecdot(share * centred, self.expected) / np.vecdot(share * centred, centred)
        return np.nan_to_num(np.column_stack([np.log(shape), x - z / shape]), posinf=0, neginf=0)

    def covariance(self, points: Floats, found: Indices) -> Floats:
        """The sandwich, since the order statistics are correlated: Cov(H_i, H_j) is the variance of the earlier."""
        slopes = np.zeros((*self.weights[found].shape, points.shape[1]))
        for index, slope in self.hazard(points[found], found, 1).slopes().items():
            slopes[..., index] = slope
        weighted = slopes * self.weights[found, :, None]
        later = np.cumsum(weighted[:, ::-1], axis=1)[:, ::-1]
        bread = np.linalg.pinv(weighted.swapaxes(1, 2) @ slopes, rtol=0)
        return bread @ ((later * self.added_variance[found, :, None]).swapaxes(1, 2) @ later) @ bread


@np.errstate(all="ignore")
def least_squares(likelihood: Likelihood, *, weighted: bool = False) -> PointEstimate:
    """Minimise Σ w (z - H(x))² over the failures, where z is the expected value of the cumulative hazard H(x).

    `weighted` takes w as 1 over the variance of H(x). The off-diagonal covariances enter the standard errors, not the
    weights: with them the criterion reduces to single spacings, and its minimiser tends to half the true hazard.
    """
    model, everyone = likelihood.model, np.arange(likelihood.replicates)
    targets = _Targets.of(model, Ordered.of(likelihood), weighted)
    climb = newton_climber(targets.objective, trace=likelihood.replicates == 1)
    if isinstance(model.family, Pareto) and not model.fixed:
        ascent = highest(climb, targets.straight_line()[:, None], everyone)
    else:
        ascent = global_maximum(likelihood, climb)
    enough = (targets.weights > 0).sum(axis=1) >= len(model.free)
    answer = conclude(likelihood, replace(ascent, converged=ascent.converged & enough), "least-squares fit")
    found = np.flatnonzero(ascent.converged & enough)
    answer.covariance[found] = targets.covariance(answer.point, found)
    return replace(answer, diagnostics=())
