"""Whether a posterior under improper priors has a finite integral."""

import numpy as np

from bayescensor.errors import NoEstimateError
from bayescensor.estimators.posteriors.ridge import slices
from bayescensor.model.density import Density
from bayescensor.model.priors.laws import Gamma
from bayescensor.numerics.newton import Ascent, covariance

_PROBE_SDS, _PROBE_RANGE = 6, (20, 200)  # how far out the first probe is: so many sds, kept within this range of logs
_NO_MASS = 50.0  # a drop in log density below which a rise is only rounding error


@np.errstate(all="ignore")
def improper(density: Density, mode: Ascent) -> dict[int, NoEstimateError]:
    """For each replicate whose posterior is improper, the reason.

    Each end that a prior leaves open is probed far out, and again twice as far. A marginal density of the log parameter
    that has not fallen by a factor e between the two falls no faster than 1/distance^1.44; in practice it is level,
    or falls as 1/distance. A plateau counts however low it lies, since its integral is infinite all the same.
    """
    spreads = np.sqrt(np.nan_to_num(np.diagonal(covariance(mode.hessian, mode.converged), axis1=1, axis2=2)))
    open_names = [name for name, prior in density.priors.items() if not prior.proper]
    reasons: dict[int, NoEstimateError] = {}
    left = np.arange(len(spreads))
    for name in open_names:
        index, prior = density.model.names.index(name), density.priors[name]
        assert isinstance(prior, Gamma)
        for sign, end, is_open in ((-1, "0", prior.shape == 0), (1, "infinity", prior.rate == 0)):
            if not is_open or (sign > 0 and index in density.bounds) or not len(left):
                continue
            points = np.tile(mode.point[left], (2, 1))
            points[:, index] += (
                sign * np.outer([1, 2], np.clip(_PROBE_SDS * spreads[left, index], *_PROBE_RANGE)).ravel()
            )
            near, far = slices(density, index, points, 150, np.tile(left, 2)).log_mass.reshape(2, -1)
            level = (np.abs(near - far) < 1) | (far > np.maximum(near, mode.value[left] - _NO_MASS))
            cause = f"The posterior is improper: under {prior} it does not die away as {name} goes to {end}."
            remedy = f"Give {name} a proper prior, or leave it to the default."
            reasons |= dict.fromkeys(left[level].tolist(), NoEstimateError(cause, "improper_posterior", remedy))
            left = left[~level]
    remedy = f"Give proper priors for {' and '.join(open_names)}."
    reason = NoEstimateError("The posterior is improper: it has no peak.", "improper_posterior", remedy)
    return reasons | dict.fromkeys(left[~mode.converged[left]].tolist(), reason)
