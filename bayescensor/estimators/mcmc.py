"""NUTS on the PyMC model, in coordinates where the posterior is round."""

import numpy as np

from bayescensor import limits
from bayescensor.errors import InputError, unknown
from bayescensor.estimators.convergence import chain_diagnostics
from bayescensor.estimators.posterior import Points, Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.rounding import Rounding
from bayescensor.estimators.samplers import SAMPLERS, Settings
from bayescensor.model import compat
from bayescensor.progress import progress_bar


def mcmc(
    problem: Problem,
    *,
    seed: int,
    draws: int = 1000,
    tune: int = 200,
    chains: int = 4,
    target_accept: float = 0.9,
    sampler: str = "nutpie",
    progressbar: bool | None = None,
) -> Posterior:
    """Sample `draws` from each of `chains` chains, after `tune` steps of adaptation."""
    model = problem.likelihood.model
    chains = limits.whole_number("chains", chains, 1, 1000)
    tune = limits.whole_number("tune", tune, 10, limits.DRAWS // chains - 20)
    draws = limits.whole_number("draws", draws, 20, limits.DRAWS // chains - tune)
    if not 0 < target_accept < 1:
        raise InputError(f"target_accept is {target_accept!r}. Give a probability between 0 and 1, such as 0.9.")
    if sampler not in SAMPLERS:
        raise unknown("sampler", sampler, SAMPLERS)
    rounding = Rounding.along(problem.ridge)
    settings = Settings(rounding.size, draws, tune, chains, float(target_accept), seed)
    with compat.quiet(), progress_bar("Sampling", chains * (tune + draws), progressbar) as advance:
        from bayescensor.model.compiled import log_density

        with log_density(problem.density) as density:
            round_draws, statistics = SAMPLERS[sampler](rounding.pull_back(density), settings, advance)
    working = problem.density.to_working(rounding.forward(round_draws.reshape(-1, rounding.size)))
    by_chain = working.reshape(chains, draws, -1)
    # On the working scale a heavy tail cannot spoil the Monte Carlo error. R-hat and ESS use ranks, and do not change.
    report = chain_diagnostics(dict(zip(model.names, np.moveaxis(by_chain, -1, 0), strict=True)), statistics)
    nodes = Points(working, np.full(len(working), -np.log(len(working))))
    return Posterior(likelihood=problem.likelihood, nodes=nodes, diagnostics=report, statistics=statistics)
