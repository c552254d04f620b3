"""Two models of the same data, by the ratio of their marginal likelihoods."""

import numpy as np

from bayescensor.data.lifetimes import same_data
from bayescensor.errors import InputError
from bayescensor.families.catalogue import require_comparable
from bayescensor.fits.fit import Fit
from bayescensor.summaries.posterior.evidence import WithError


def bayes_factor(first: Fit, second: Fit) -> WithError:
    """How many times more probable the data are under the first model and its priors than under the second.

    It is a float. Its `se` is the Monte Carlo error that bridge sampling leaves, past three parameters.

    Examples
    --------
    >>> import bayescensor as bc
    >>> data, rate = bc.datasets.load("insulating_fluid"), {"rate": bc.Gamma(2, 10)}
    >>> simple = bc.fit(data, "exponential", "quadrature", rate)
    >>> wider = bc.fit(data, "weibull_rate", "quadrature", rate | {"shape": bc.Gamma(2, 2)})
    >>> bc.bayes_factor(simple, wider) > 1
    True
    """
    if not same_data(first.data, second.data):
        raise InputError("The two fits are of different data. A Bayes factor compares models of the same data.")
    require_comparable([fit.answer.model.family for fit in (first, second)])
    one, other = first.log_evidence, second.log_evidence
    with np.errstate(over="ignore"):
        factor = float(np.exp(one - other))
    error = float(np.hypot(one.se, other.se))
    return WithError(factor, error and factor * error)
