"""Two models of the same data, by the ratio of their marginal likelihoods."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bayescensor.data.lifetimes import same_data
from bayescensor.errors import InputError
from bayescensor.families.catalogue import require_comparable
from bayescensor.fits.fit import Fit, fits_in
from bayescensor.fits.result import Result
from bayescensor.summaries.posterior.evidence import WithError


def bayes_factor(first: Result, second: Result) -> WithError:
    """How many times more probable the data are under the first model and its priors than under the second.

    It is a float. Its `se` is the Monte Carlo error that bridge sampling leaves, past three parameters. An average
    stands for the model in which each of its families is as likely as the next, before the data are seen.

    Examples
    --------
    >>> import bayescensor as bc
    >>> data, rate = bc.datasets.load("insulating_fluid"), {"rate": bc.Gamma(2, 10)}
    >>> simple = bc.fit(data, "exponential", "quadrature", rate)
    >>> wider = bc.fit(data, "weibull_rate", "quadrature", rate | {"shape": bc.Gamma(2, 2)})
    >>> bc.bayes_factor(simple, wider) > 1
    True
    """
    both = [fits_in(first), fits_in(second)]
    if not same_data(first.data, second.data):
        raise InputError("The two fits are of different data. A Bayes factor compares models of the same data.")
    require_comparable([fit.answer.model.family for fits in both for fit in fits])
    one, other = map(_log_evidence, both)
    with np.errstate(over="ignore"):
        factor = float(np.exp(one - other))
    error = float(np.hypot(one.se, other.se))
    return WithError(factor, error and factor * error)


def _log_evidence(fits: Sequence[Fit]) -> WithError:
    each = [fit.log_evidence for fit in fits]
    shares = special.softmax(each)
    return WithError(special.logsumexp(each) - np.log(len(each)), float(np.linalg.norm(shares * [x.se for x in each])))
