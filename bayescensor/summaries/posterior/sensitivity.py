"""Prior sensitivity by power-scaling (after Kallioinen, Paananen, Bürkner and Vehtari, 2024).

Raise the prior to a power α. At α = 1, the derivative of any posterior expectation in α is its posterior covariance
with the log prior, so nothing is refitted. We take the mean and the variance of each parameter and of its log,
and report the lesser response: a tail that only one of the two scales feels is no cause for alarm.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.composite.by_mode import modes_of
from bayescensor.families.repair import AGE_KEPT
from bayescensor.model.priors.joint import Priors, log_prior_as_stated
from bayescensor.model.priors.laws import Beta, RandomWalk, Uniform
from bayescensor.model.specification import columns
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution

if TYPE_CHECKING:
    import pandas as pd

_SHIFT = 0.5  # standard deviations: the prior's pull on a mean, past which it is said to drive the answer
_SHARE = 0.4  # the same for its share of the precision
_FAR = 10  # interquartile ranges. Values beyond are drawn in: they can set a variance, and say little of the rest


@np.errstate(all="ignore")
def _response(posterior: Posterior, log_factor: Floats) -> tuple[Floats, Floats]:
    """Per unit of log α: the shift of each mean in standard deviations, and the fall of each log variance."""
    weights, working = posterior.nodes.weights, posterior.nodes.working
    low, high = np.array([Distribution(x, weights).quantile(np.array([0.25, 0.75])) for x in working.T]).T
    working = np.clip(working, low - _FAR * (high - low), high + _FAR * (high - low))
    positive = [parameter.positive for parameter in posterior.model.free]
    x = np.stack([working, np.where(positive, np.exp(np.minimum(working - weights @ working, 300)), working)])
    x -= (weights @ x)[:, None]
    x /= np.sqrt(weights @ x**2)[:, None]
    tilt = weights * (log_factor - weights @ log_factor)
    shift, share = (
        np.where(np.abs(both[1]) < np.abs(both[0]), both[1], both[0]) for both in (tilt @ x, -(tilt @ x**2))
    )
    return shift, share


@np.errstate(all="ignore")
def _to_prior(posterior: Posterior, priors: Priors) -> tuple[Floats, Floats]:
    # A flat prior for either of these holds no belief to scale, though on the working scale it would seem to.
    bounded = (posterior.model.family.threshold, AGE_KEPT.name)
    priors = {
        name: x for name, x in priors.items() if not (name in bounded and (isinstance(x, Uniform) or x == Beta(1, 1)))
    }
    priors = {name: x for name, x in priors.items() if not isinstance(x, RandomWalk)}  # smoothing is part of the model
    values = log_prior_as_stated(posterior.model, priors, columns(posterior.nodes.working)).value
    if (index := posterior.model.free_spread) is not None:  # nor does one that is flat in a spread near 0
        values = np.ravel(values) - posterior.nodes.working[:, index]
    return _response(posterior, np.ravel(values) + 0 * posterior.nodes.weights)


def table(posterior: Posterior, priors: Priors) -> pd.DataFrame:
    """For a normal posterior, a share is that of the precision, and the prior's and the likelihood's sum to 1."""
    import pandas as pd

    shift, share = _to_prior(posterior, priors)
    own_shift, own_share = _response(posterior, posterior.likelihood.evaluate(posterior.nodes.working).value)
    values = {"prior_shift": shift, "prior_share": share, "likelihood_shift": own_shift, "likelihood_share": own_share}
    driven = (np.abs(shift) > _SHIFT) | (share > _SHARE)
    return pd.DataFrame(values | {"prior_drives": driven}, pd.Index(posterior.model.names, name="parameter"))


def diagnostics(posterior: Posterior, priors: Priors) -> list[Diagnostic]:
    found, remedy = [], "Check that you can defend it, or try another."
    for name, shift, share in zip(posterior.model.names, *_to_prior(posterior, priors), strict=True):
        drives = f"The prior drives the answer for {name}:"
        if share > _SHARE:
            cause = f"{drives} it supplies about {min(share, 1):.0%} of the precision."
            own = finding("prior_sensitive", "warning", cause, remedy, float(share), _SHARE)
        elif abs(shift) > _SHIFT:
            cause = f"{drives} it pulls against the data by {abs(shift):.2g} standard deviations."
            own = finding("prior_sensitive", "warning", cause, remedy, float(abs(shift)), _SHIFT)
        else:
            continue
        found.append(replace(own, modes=modes_of(posterior.model.family, name)))
    return found
