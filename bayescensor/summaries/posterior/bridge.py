"""The marginal likelihood from MCMC draws, by bridge sampling (Meng and Wong, 1996).

Its error is Frühwirth-Schnatter's (2004), which allows for the draws' autocorrelation.
"""

import numpy as np
from scipy import special

from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.density import Density
from bayescensor.model.populations import in_label_order, label_swaps
from bayescensor.numerics.chains import mcse
from bayescensor.numerics.taylor import Floats

_FREEDOM = 5  # of the t law that is bridged to: heavier in its tails than most posteriors
_PROPOSALS = 4  # for each draw that is used


@np.errstate(all="ignore")
def bridge(posterior: Posterior) -> tuple[float, float]:
    """The log marginal likelihood, and its Monte Carlo standard error."""
    from scipy import stats

    density = Density(posterior.likelihood, posterior.priors)
    by_chain = posterior.by_chain(density.from_working(posterior.nodes.working, margin=1e-15))
    # One half of each chain shapes the t law, and the other is weighed against it.
    shaping, draws = (half.reshape(-1, half.shape[-1]) for half in np.array_split(by_chain, 2, axis=1))
    law = stats.multivariate_t(
        shaping.mean(axis=0), np.atleast_2d(np.cov(shaping.T)), _FREEDOM, allow_singular=True, seed=0
    )
    proposals = law.rvs(_PROPOSALS * len(draws)).reshape(-1, draws.shape[1])
    at_draws, at_proposals = (_log_density(density, x) - law.logpdf(x) for x in (draws, proposals))
    odds, estimate = np.log(_PROPOSALS), float(np.median(at_draws))
    for _ in range(1000):
        of_proposals, of_draws = (
            special.expit(at_proposals - estimate - odds),
            special.expit(estimate + odds - at_draws),
        )
        estimate += (step := float(np.log(of_proposals.sum() / of_draws.sum())))
        if not abs(step) > 1e-9:
            break
    from_proposals = of_proposals.std() / np.sqrt(len(proposals)) / of_proposals.mean()
    from_draws = mcse(of_draws.reshape(len(by_chain), -1)) / of_draws.mean()
    return estimate, float(np.hypot(from_proposals, from_draws))


def _log_density(density: Density, points: Floats) -> Floats:
    """Draws have like populations in order. Their density is 0 out of order, and in order has its mirror's added."""
    if not (swaps := label_swaps(density.model)):
        return density.evaluate(points).value
    images = [working := density.to_working(points)]
    in_order = (in_label_order(density.model, working) == working).all(axis=1)
    for _, swap in swaps:
        images += [image @ swap.T for image in images]
    values = [density.at_working(image) for image in images]
    return np.where(in_order, density.evaluate(points).value + special.logsumexp(values, axis=0) - values[0], -np.inf)
