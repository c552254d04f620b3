"""Two models of the same data, by the ratio of their marginal likelihoods."""

import numpy as np

from bayescensor.data.lifetimes import same_data
from bayescensor.errors import InputError
from bayescensor.fits.fit import Fit


def bayes_factor(first: Fit, second: Fit) -> float:
    """How many times more probable the data are under the first model and its priors than under the second.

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
    with np.errstate(over="ignore"):
        return float(np.exp(first.log_evidence - second.log_evidence))
