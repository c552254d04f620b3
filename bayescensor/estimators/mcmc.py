"""NUTS on the PyMC model, in coordinates where the posterior is nearly a standard normal."""

from dataclasses import replace

import numpy as np

from bayescensor import limits
from bayescensor.diagnostics import serious
from bayescensor.errors import InputError, unknown
from bayescensor.estimators.posteriors.convergence import chain_diagnostics
from bayescensor.estimators.posteriors.offsets import WithOffsets
from bayescensor.estimators.posteriors.points import Points
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.posteriors.samplers import SAMPLERS, Settings
from bayescensor.estimators.posteriors.whitening import Blocks, Whitening
from bayescensor.estimators.problem import Problem
from bayescensor.machine.caches import load_pymc
from bayescensor.machine.interrupts import insisting_on_interrupts
from bayescensor.machine.progress import progress_bar
from bayescensor.model.populations import in_label_order

_WATCHED_BATCHES = 12  # whose offsets' convergence is checked. Of thousands, some would fail by chance


def mcmc(
    problem: Problem,
    *,
    seed: int,
    draws: int = 1000,
    tune: int = 200,
    chains: int = 4,
    target_accept: float | None = None,
    sampler: str = "nutpie",
    progressbar: bool | None = None,
) -> Posterior:
    """Sample `draws` from each of `chains` chains, after `tune` steps of adaptation.

    With no `target_accept` it is 0.9, and a run that diverges is done again at 0.99 with three times the tuning. The
    run with fewer warnings is kept.
    """
    chains = limits.whole_number("chains", chains, 1, 1000)
    tune = limits.whole_number("tune", tune, 10, limits.DRAWS // chains - 20)
    draws = limits.whole_number("draws", draws, 20, limits.DRAWS // chains - tune)
    if target_accept is not None and not 0 < target_accept < 1:
        raise InputError(f"target_accept is {target_accept!r}. Give a probability between 0 and 1, such as 0.9.")
    if sampler not in SAMPLERS:
        raise unknown("sampler", sampler, SAMPLERS)
    whitening = problem.whitening()
    settings = Settings(
        whitening.size, draws, tune, chains, target_accept or 0.9, seed % 2**63
    )  # the samplers take 64 bits
    first = _sample(problem, whitening, sampler, settings, progressbar)
    if target_accept is not None or not any(found.code == "divergences" for found in serious(first.diagnostics)):
        return first
    second = _sample(problem, whitening, sampler, replace(settings, target_accept=0.99, tune=3 * tune), progressbar)
    return min(second, first, key=lambda run: len(serious(run.diagnostics)))


def _sample(
    problem: Problem, whitening: Whitening | Blocks | WithOffsets, sampler: str, settings: Settings, shown: bool | None
) -> Posterior:
    steps = settings.chains * (settings.tune + settings.draws)
    spread = whitening.forward(np.random.default_rng(0).uniform(-1.5, 1.5, (6, whitening.size)))
    spread = np.vstack([whitening.forward(np.zeros((1, whitening.size))), spread])
    with progress_bar("Sampling", steps, shown) as advance, insisting_on_interrupts() as stop_if_interrupted:
        load_pymc()
        from bayescensor.model.pymc.compiled import log_density

        def after_each_draw() -> None:
            stop_if_interrupted()  # PyMC takes Ctrl-C to mean the end of one chain, and goes on to the next
            advance()

        with log_density(problem.density, spread) as density:
            stop_if_interrupted()  # Numba swallows one that comes while it compiles
            white_draws, statistics = SAMPLERS[sampler](whitening.pull_back(density), settings, after_each_draw)
    model = problem.likelihood.model
    coordinates, offsets = np.hsplit(whitening.forward(white_draws.reshape(-1, whitening.size)), [len(model.free)])
    working = in_label_order(model, problem.density.to_working(coordinates.copy()))
    by_chain = working.reshape(settings.chains, settings.draws, -1)
    # On the working scale a heavy tail cannot spoil the Monte Carlo error. R-hat and ESS use ranks, and do not change.
    watched = dict(zip(model.names, np.moveaxis(by_chain, -1, 0), strict=True))
    if model.batches:
        for batch in np.linspace(0, offsets.shape[1] - 1, _WATCHED_BATCHES).astype(int):
            watched[f"{model.batches.column} {model.batches.labels[batch]}"] = offsets[:, batch].reshape(
                by_chain.shape[:2]
            )
    report = chain_diagnostics(watched, statistics)
    nodes = Points(working, np.full(len(working), -np.log(len(working))))
    return Posterior(
        likelihood=problem.likelihood,
        nodes=nodes,
        diagnostics=report,
        statistics=statistics,
        offsets=offsets.astype(np.float32) if model.batches else None,
    )
