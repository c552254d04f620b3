"""Prior and posterior predictive replicates: what the same test could have given."""

from dataclasses import dataclass

import numpy as np

from bayescensor import limits
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import UnsuitableMethodError
from bayescensor.fits.fit import Fit
from bayescensor.model.priors.joint import draw_from_priors
from bayescensor.numerics.taylor import Floats
from bayescensor.summaries.bootstrap import simulate_again


@dataclass(frozen=True, eq=False)
class Replicates:
    """Data sets simulated under the plan of `data`, censored units included. `plots.predictive` draws them."""

    data: Lifetimes
    replicates: tuple[Lifetimes, ...]
    source: str
    """Where their parameters were drawn from: "prior" or "posterior"."""

    def __repr__(self) -> str:
        return f"Replicates({len(self.replicates)} from the {self.source}, of {self.data!r})"


def _simulated(fit: Fit, points: Floats, rng: np.random.Generator, source: str) -> Replicates:
    made = (simulate_again(fit.answer.likelihood, point[None], rng, 1).lifetimes(0) for point in points)
    return Replicates(fit.data, tuple(made), source)


def posterior_predictive(fit: Fit, replicates: int = 40, seed: int = 0) -> Replicates:
    """Run the test again, each time with parameters drawn from the posterior.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", method="quadrature")
    >>> bc.posterior_predictive(fit).replicates[0]
    Lifetimes(19 units, 8 failed, 11 censored (progressive Type-II))
    """
    rng, count = np.random.default_rng(seed), limits.whole_number("replicates", replicates, 1, 10**5)
    return _simulated(fit, fit.posterior("A predictive check").resample(count, rng), rng, "posterior")


def prior_predictive(fit: Fit, replicates: int = 40, seed: int = 0) -> Replicates:
    """Run the test again, each time with parameters drawn from the fit's priors.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "exponential", "lindley", {"rate": bc.Gamma(2, 40)})
    >>> bc.prior_predictive(fit).replicates[0].units
    112
    """
    if not fit.priors:
        raise UnsuitableMethodError(f'{fit.method} has no priors to draw from. Use "quadrature" or "mcmc".')
    rng, count = np.random.default_rng(seed), limits.whole_number("replicates", replicates, 1, 10**5)
    return _simulated(fit, draw_from_priors(fit.answer.model, fit.priors, count, rng), rng, "prior")
