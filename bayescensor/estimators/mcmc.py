"""MCMC, in coordinates where the posterior is nearly a standard normal. By default, NUTS on the PyMC model."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescensor import limits
from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import InputError, unknown
from bayescensor.estimators.many.point_sets import Attempt, PointSets, Ridges
from bayescensor.estimators.many.posteriors import ManyPosteriors
from bayescensor.estimators.points import Points
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.sampling.chain_checks import chain_diagnostics
from bayescensor.estimators.sampling.metropolis import Chains, along_ridge, through_whitening
from bayescensor.estimators.sampling.offsets import WithOffsets, watched_offsets
from bayescensor.estimators.sampling.samplers import SAMPLERS, Logp, Settings, Trace
from bayescensor.estimators.sampling.thinning import with_few_rows
from bayescensor.estimators.sampling.whitening import Blocks, Whitening
from bayescensor.families.repair import AGE_KEPT
from bayescensor.machine.interrupts import insisting_on_interrupts
from bayescensor.machine.progress import progress_bar
from bayescensor.machine.quiet import quiet
from bayescensor.model.density import Density
from bayescensor.model.one_mode import mode_likelihoods
from bayescensor.model.populations import in_label_order
from bayescensor.model.priors.implied import Implied
from bayescensor.model.pymc.compiled import log_density, machine_code
from bayescensor.numerics.native.kernel import Kernel
from bayescensor.numerics.taylor import Floats

Coordinates = Whitening | Blocks | WithOffsets

_SEEDS = 2**63  # the samplers take 64 bits
_RETRIES = ((0.99, np.inf), (0.999, 10))  # each target_accept, and the most divergences that it is likely to mend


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
) -> Posterior | ManyPosteriors:
    """Sample `draws` from each of `chains` chains, after `tune` steps of adaptation.

    With no `target_accept` it is 0.9, and a run that diverges is done again at 0.99 with three times the tuning; and
    at 0.999, if a few divergences are left. The run with the fewest warnings is kept.
    The sampler "metropolis" hands over to NUTS where it does badly.
    """
    chains = limits.whole_number("chains", chains, 1, 1000)
    tune = limits.whole_number("tune", tune, 10, limits.DRAWS // chains - 20)
    draws = limits.whole_number("draws", draws, 20, limits.DRAWS // chains - tune)
    if target_accept is not None and not 0 < target_accept < 1:
        raise InputError(f"target_accept is {target_accept!r}. Give a probability between 0 and 1, such as 0.9.")
    if sampler not in (known := [*SAMPLERS, "metropolis"]):
        raise unknown("sampler", sampler, known)
    settings = Settings(len(problem.likelihood.model.free), draws, tune, chains, target_accept, seed % _SEEDS)
    if problem.likelihood.replicates == 1:
        return _of_one(problem, coordinates_for(problem), sampler, settings, progressbar)
    seeds = np.random.default_rng(settings.seed).integers(_SEEDS, size=problem.likelihood.replicates).tolist()

    def quickly(batch: Density, ridges: Ridges) -> PointSets:
        sound = {}
        for replicate, ridge in ridges.items():
            density = batch.one(replicate)
            run = Chains.run(density, partial(along_ridge, ridge), replace(settings, seed=seeds[replicate]))
            posterior = _from_chains(density, run)
            if not (serious(posterior.diagnostics) or run.fault(posterior.diagnostics)):
                sound[replicate] = posterior.nodes.working
        working = np.reshape(list(sound.values()), (len(sound), chains * draws, settings.size))
        return PointSets(np.array(list(sound), dtype=int), working, np.full(working.shape[:2], 1 / (chains * draws)))

    def alone(one: Problem, ridge: Ridge | None, replicate: int) -> Posterior:
        whitening = coordinates_for(one) if ridge is None or sampler == "metropolis" else Whitening.along(ridge)
        return _of_one(one, whitening, sampler, replace(settings, seed=seeds[replicate]), False)

    return ManyPosteriors.of(problem, [Attempt(quickly, at_once=4)] if sampler == "metropolis" else [], alone)


def _of_one(
    problem: Problem, whitening: Coordinates, sampler: str, settings: Settings, shown: bool | None
) -> Posterior:
    settings = replace(settings, size=whitening.size)
    if sampler != "metropolis":
        return _by_nuts(problem, whitening, sampler, settings, shown)
    fault: str | None = "it has no place for the intercepts of batches"
    if not isinstance(whitening, WithOffsets):
        density = _thinned(problem.density, whitening)
        run = Chains.run(density, partial(through_whitening, whitening), settings)
        posterior = replace(_from_chains(density, run), likelihood=problem.likelihood)
        if not (fault := run.fault(posterior.diagnostics)):
            return posterior
    posterior = _by_nuts(problem, whitening, "nutpie", settings, shown)
    said = Diagnostic("sampler_replaced", "info", f"NUTS was used in place of Metropolis-Hastings, since {fault}.")
    return replace(posterior, diagnostics=(*posterior.diagnostics, said))


def _from_chains(density: Density, run: Chains) -> Posterior:
    posterior = _posterior(density, run.points, {"accepted": run.accepted})
    return replace(posterior, diagnostics=(*posterior.diagnostics, run.diagnostic()))


def _thinned(density: Density, whitening: Coordinates) -> Density:
    """The same density over the posterior, from as few rows as will give it."""
    few = with_few_rows(density.likelihood, lambda white: density.to_working(whitening.forward(white)))
    return replace(density, likelihood=few)


def _by_nuts(
    problem: Problem, whitening: Coordinates, sampler: str, settings: Settings, shown: bool | None
) -> Posterior:
    density = _thinned(problem.density, whitening)

    def sample(settings: Settings) -> Posterior:
        white_draws, statistics = _sample(density, whitening, sampler, settings, shown)
        points = whitening.forward(white_draws.reshape(-1, whitening.size)).reshape(white_draws.shape)
        return _posterior(problem.density, points, statistics)

    runs = [sample(replace(settings, target_accept=settings.target_accept or 0.9))]
    for target, most in () if settings.target_accept else _RETRIES:
        if 0 < next(found.value or 0 for found in runs[-1].diagnostics if found.code == "divergences") <= most:
            runs.append(sample(replace(settings, target_accept=target, tune=3 * settings.tune)))
    return min(reversed(runs), key=lambda run: len(serious(run.diagnostics)))


@contextmanager
def _compiled(density: Density, whitening: Coordinates) -> Iterator[Logp | Kernel]:
    """The log density in the whitened coordinates: all in machine code, or with the whitening left to NumPy."""
    white = np.random.default_rng(0).uniform(-1.5, 1.5, (7, whitening.size)) * (np.arange(7) > 0)[:, None]
    points = whitening.forward(white)
    if not isinstance(whitening, WithOffsets) and whitening.form:
        wanted = density.evaluate(points).value + whitening.log_jacobian(white)
        if kernel := machine_code(density, white, wanted, whitening):
            yield kernel
            return
    with log_density(density, points) as function:
        yield whitening.pull_back(function)


def _sample(density: Density, whitening: Coordinates, sampler: str, settings: Settings, shown: bool | None) -> Trace:
    steps = settings.chains * (settings.tune + settings.draws)
    with (
        quiet(),
        progress_bar("Sampling", steps, shown) as advance,
        insisting_on_interrupts() as stop_if_interrupted,
        _compiled(density, whitening) as logp,
    ):

        def after_draws(count: int) -> None:
            stop_if_interrupted()  # PyMC takes Ctrl-C to mean the end of one chain, and goes on to the next
            advance(count)

        stop_if_interrupted()  # Numba swallows one that comes while it compiles
        return SAMPLERS[sampler](logp, settings, after_draws)


def _posterior(density: Density, points: Floats, statistics: Mapping[str, Any]) -> Posterior:
    """From draws of shape (chains, draws, size): the density's coordinates, and then any random effect's offsets."""
    model, shape = density.model, points.shape[:2]
    coordinates, offsets = np.hsplit(points.reshape(-1, points.shape[2]), [len(model.free)])
    working = in_label_order(model, density.to_working(coordinates.copy()))
    # On the working scale a heavy tail cannot spoil the Monte Carlo error. R-hat and ESS use ranks, and do not change.
    watched = dict(zip(model.names, working.T, strict=True)) | watched_offsets(model, offsets)
    return Posterior(
        likelihood=density.likelihood,
        nodes=Points.equal(model, working, offsets.astype(np.float32) if offsets.size else None),
        diagnostics=chain_diagnostics({name: draws.reshape(shape) for name, draws in watched.items()}, statistics),
        statistics=statistics,
    )


def coordinates_for(problem: Problem) -> Coordinates:
    """Those in which a sampler moves. Each failure mode has a ridge of its own, unless they share a parameter."""
    if not problem.likelihood.model.sums_over_rows:
        return WithOffsets.of(problem)
    return _without_offsets(problem)


def _without_offsets(problem: Problem) -> Whitening | Blocks:
    model = problem.likelihood.model
    if not model.family.modes or AGE_KEPT in model.free:
        return Whitening.along(problem.ridge)
    problem.require_proper()
    priors = [replace(x, part=x.part[1:]) if isinstance(x, Implied) else x for x in problem.priors.values()]
    blocks = []
    for _, places, own in mode_likelihoods(problem.likelihood):
        own_priors = {name: priors[place] for name, place in zip(own.model.names, places, strict=True)}
        blocks.append((places, _without_offsets(Problem(own, own_priors))))
    return Blocks(tuple(blocks))
