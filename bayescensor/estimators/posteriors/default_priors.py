"""Default priors: proper, and scaled so that they are nearly flat wherever the likelihood has weight.

No fixed gamma is weak for every parameter, since a Weibull rate may be 5e-9 and a Burr power 226. So each default takes
its scale from the data, as follows, where s is the estimate's standard error on the log scale.

- Usually, shape 0.1 / max(1, s), and a rate that sets in beyond both 10 and exp(3 s + min(s, 1)) times the estimate.
  That is the reference prior 1/x, made proper.
- Where the likelihood stays positive as the parameter goes to 0, a small shape would pile the posterior up there. The
  default is then exponential, with a mean of three times the estimate plus its standard error.
- With no estimate, or fewer than three failures, it is exponential with a mean of three times a rough guess.
- With no failures at all, that guess is pessimistic, so that the prior does not claim a reliability that the test has
  not shown.
"""

import numpy as np

from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.laws import AnyPrior, Gamma, Normal
from bayescensor.model.regression.terms import Coefficient
from bayescensor.numerics.roots import rising_root
from bayescensor.numerics.taylor import Floats

FEWEST_FAILURES = 3


@np.errstate(all="ignore")
def default_priors(peak: PointEstimate) -> dict[str, AnyPrior]:
    """A prior for each free parameter, from the maximum-likelihood answer. For a batch, hyperparameters are columns."""
    likelihood, centre = peak.likelihood, peak.point.copy()
    spread = np.sqrt(np.diagonal(peak.covariance, axis1=1, axis2=2))
    lacking = np.flatnonzero(np.isnan(centre[:, 0]))
    if len(lacking):
        unsolved = likelihood.take(lacking)
        centre[lacking] = starts.likeliest(unsolved, starts.candidates(unsolved, steepest=5.0), 1)[:, 0]
    if len(unfailed := np.flatnonzero(likelihood.rows.failures == 0)):
        centre[unfailed] = _pessimistic(likelihood.take(unfailed))
    informed = np.isfinite(spread[:, 0]) & (likelihood.rows.failures >= FEWEST_FAILURES)

    def hyperparameter(values: Floats) -> float:
        return float(values[0]) if likelihood.replicates == 1 else values[:, None]  # type: ignore[return-value]

    priors: dict[str, AnyPrior] = {}
    for index, parameter in enumerate(likelihood.model.free):
        x, s = centre[:, index], np.where(informed, spread[:, index], 0.0)
        if parameter.positive:
            far = np.eye(centre.shape[1])[index]
            near_zero, nearer = (likelihood.evaluate(centre - distance * far).value for distance in (30, 40))
            vague = informed & ~(np.abs(near_zero - nearer) < 0.01)
            log_reach = x + np.where(vague, np.maximum(np.log(10), 3 * s + np.minimum(s, 1)), np.log(3 + 3 * s))
            shape, rate = np.where(vague, 0.1 / np.maximum(1, s), 1.0), np.exp(-np.clip(log_reach, -700, 700))
            priors[parameter.name] = Gamma(hyperparameter(shape), hyperparameter(rate))
        else:
            mean = np.zeros_like(x) if isinstance(parameter, Coefficient) else x
            sd = np.where(informed, np.maximum(10, 5 * (np.abs(x - mean) + s)), np.maximum(3, np.abs(x - mean)))
            priors[parameter.name] = Normal(hyperparameter(mean), hyperparameter(parameter.natural(sd)))
    return priors


def _pessimistic(likelihood: Likelihood) -> Floats:
    """A guess at whose prior means some ten units would have failed.

    The lower bound on reliability is then close to the classical one for a test with no failures.
    """
    model, blocks = likelihood.model, likelihood.rows.blocks
    longest = np.max([np.where(b.counts > 0, b.log_time, -np.inf).max(axis=1) for b in blocks], axis=0)
    tripled = np.log(3) * np.array([parameter.positive for parameter in model.free])
    means = np.outer(longest, [parameter.time_power for parameter in model.free]) + tripled / 2
    if not model.baseline_size:
        return means
    timed = [i for i, parameter in enumerate(model.free) if parameter.time_power] or [model.baseline_size - 1]
    axis, expected = np.eye(len(model.free))[timed[-1]], np.minimum(10, 2 * likelihood.rows.count("right"))

    def excess(shift: Floats) -> Floats:
        return np.log(-likelihood.evaluate(means + np.outer(shift, axis)).value / expected)

    sign = np.where(excess(longest * 0 + 1) > excess(longest * 0 - 1), 1.0, -1.0)
    shift = rising_root(lambda x: sign * excess(x), longest.shape)
    return means + np.outer(np.where(np.abs(excess(shift)) < 0.01, shift, 0.0), axis) - tripled
