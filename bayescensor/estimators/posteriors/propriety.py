"""Whether a posterior under improper priors has a finite integral."""

import numpy as np

from bayescensor.estimators.posteriors.ridge import slices
from bayescensor.model.density import Density
from bayescensor.model.priors.laws import Gamma
from bayescensor.numerics.newton import Ascent

_PROBE_SDS, _PROBE_RANGE = 6, (20, 200)  # how far out the first probe is: so many sds, kept within this range of logs
_NO_MASS = 50.0  # a drop in log density below which a rise is only rounding error


@np.errstate(all="ignore")
def improper(density: Density, mode: Ascent) -> str | None:
    """The reason that the posterior is improper, if it is.

    Each end that a prior leaves open is probed far out, and again twice as far. A marginal density of the log parameter
    that has not fallen by a factor e between the two falls no faster than 1/distance^1.44; in practice it is level,
    or falls as 1/distance. A plateau counts however low it lies, since its integral is infinite all the same.
    """
    centre, model = mode.point[0], density.model
    spreads = np.sqrt(np.diagonal(np.linalg.inv(-mode.hessian[0]))) if mode.converged[0] else np.zeros(len(centre))
    open_names = [name for name, prior in density.priors.items() if not prior.proper]
    for name in open_names:
        index, prior = model.names.index(name), density.priors[name]
        assert isinstance(prior, Gamma)
        for sign, end, is_open in ((-1, "0", prior.shape == 0), (1, "infinity", prior.rate == 0)):
            if not is_open or (sign > 0 and index in density.bounds):
                continue
            points = np.tile(centre, (2, 1))
            points[:, index] += sign * np.clip(_PROBE_SDS * spreads[index], *_PROBE_RANGE) * np.array([1, 2])
            near, far = slices(density, index, points, max_iterations=150).log_mass
            if abs(near - far) < 1 or far > max(near, mode.value[0] - _NO_MASS):
                return (
                    f"The posterior is improper: under {prior} it does not die away as {name} goes to {end}."
                    f" Give {name} a proper prior, or leave it to the default."
                )
    if not mode.converged[0]:
        return f"The posterior is improper: it has no peak. Give proper priors for {' and '.join(open_names)}."
    return None
