"""Prior and posterior predictive replicates: what the same test could have given."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bayescensor import limits
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import shared_out
from bayescensor.estimators.points import Points
from bayescensor.estimators.posteriors.whole import whole_posterior
from bayescensor.fits.result import Result
from bayescensor.model.priors.joint import draw_from_priors
from bayescensor.summaries.bootstrap import simulate_again
from bayescensor.summaries.questions import answer_of


@dataclass(frozen=True, eq=False)
class Replicates:
    """Data sets simulated under the plan of `data`, censored units included. `plots.predictive` draws them."""

    data: Lifetimes
    replicates: tuple[Lifetimes, ...]
    source: str
    """Where their parameters were drawn from: "prior" or "posterior"."""

    def __repr__(self) -> str:
        return f"Replicates({len(self.replicates)} from the {self.source}, of {self.data!r})"


def _simulated(data: Lifetimes, draws: Iterable[Points], rng: np.random.Generator, source: str) -> Replicates:
    made = (simulate_again(own.model, data, point[None], rng, 1).lifetimes(0) for own in draws for point in own.working)
    return Replicates(data, tuple(made), source)


def posterior_predictive(fit: Result, replicates: int = 40, seed: int = 0) -> Replicates:
    """Run the test again, each time with parameters drawn from the posterior.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", method="quadrature")
    >>> bc.posterior_predictive(fit).replicates[0]
    Lifetimes(19 units, 8 failed, 11 censored (progressive Type-II))
    """
    posterior = whole_posterior(answer_of(fit), "A predictive check")
    count = limits.whole_number("replicates", replicates, 1, 10**5)
    rng = np.random.default_rng(seed)
    return _simulated(posterior.data, posterior.draws(count, rng).parts, rng, "posterior")


def prior_predictive(fit: Result, replicates: int = 40, seed: int = 0) -> Replicates:
    """Run the test again, each time with parameters drawn from the fit's priors; of an average, its families'.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "exponential", "lindley", {"rate": bc.Gamma(2, 40)})
    >>> bc.prior_predictive(fit).replicates[0].units
    112
    """
    answer = answer_of(fit)
    if not answer.priors:
        raise UnsuitableMethodError(
            f"{answer.method} has no priors to draw from.", remedy='Use "quadrature" or "mcmc".'
        )
    count = limits.whole_number("replicates", replicates, 1, 10**5)
    rng = np.random.default_rng(seed)
    draws = [
        Points.equal(own.model, draw_from_priors(own.model, own.priors, n, rng)) for own, n in shared_out(answer, count)
    ]
    return _simulated(answer.data, draws, rng, "prior")
