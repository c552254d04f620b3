"""One chunk of a study: estimate, compare with the truth, and keep the sums."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import APPROXIMATIONS, POSTERIORS
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.stochastic_em import NOISY
from bayescensor.families.catalogue import is_built_in
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics.taylor import Floats
from bayescensor.studies.chunks import Chunk, draw, in_one_go, stream_seed
from bayescensor.studies.design import Design, Entry
from bayescensor.studies.runs import MethodRun
from bayescensor.studies.tally import Moments, Tallies, Tally, add_to

FAR = 0.1
"""A distance from the true posterior's estimate, in posterior standard deviations, that is counted as far."""


def _counted(outcome: str, findings: Iterable[Diagnostic]) -> Tally:
    return sum((Tally.counting(outcome, found.code, 1, found.message) for found in findings), Tally())


def _score(run: MethodRun, entry: Entry, truth: float) -> Tally:
    values, tally = run.estimates(entry)
    if run.answer is None:
        return tally
    # An interval stands even where the estimate does not, as when a posterior has no mean.
    used, solved = ~np.isnan(values), np.setdiff1d(np.arange(run.size), list(run.refusals))
    lower, upper, message = run.bounds(entry)
    values, lower, upper = values[used], lower[solved], upper[solved]
    found, width = ~(np.isnan(lower) | np.isnan(upper)), upper - lower
    series = {
        "error": values - truth,
        "squared_error": (values - truth) ** 2,
        "covered": 1.0 * ((lower <= truth) & (truth <= upper))[found],
        "width": width[np.isfinite(width)],
    }
    tally += Tally({name: Moments.of(x) for name, x in series.items()})
    tally += Tally.counting("interval", "no_interval", (~found).sum(), message)
    message = f"An interval for {entry.parameter} has an infinite end."
    tally += Tally.counting("interval", "open_interval", (found & ~np.isfinite(width)).sum(), message)
    least, most = run.design.quantity(entry.parameter).scale.range
    if len(impossible := values[(values < least) | (values > most)]):
        message = f"{entry.parameter} is estimated as {impossible[0]:.4g}, which is impossible."
        tally += Tally.counting("doubtful", "impossible_value", len(impossible), message)
    tally += _counted("doubtful", run.doubts(entry).values())
    tally += _counted("resampled", (x for each in run.findings.values() for x in each if x.code == "sampler_replaced"))
    if isinstance(run.answer, PointEstimate) and (noise := run.answer.monte_carlo_covariance) is not None:
        ratio = np.sqrt(np.diagonal(noise / run.answer.covariance, axis1=1, axis2=2)).max(axis=1)[used]
        message = f"The chain's Monte Carlo error is above {NOISY:g} standard errors. Raise iterations or draws."
        tally += Tally.counting("doubtful", "monte_carlo_error", (ratio > NOISY).sum(), message)
    return tally


def _distance(approximation: MethodRun, exact: MethodRun, entry: Entry) -> Tally:
    """How far the approximation is from the true posterior's estimate. Its own failures are counted elsewhere."""
    values, (targets, lacking) = approximation.estimates(entry)[0], exact.estimates(entry)
    tally, left = Tally(), ~np.isnan(values)
    for replicate in np.flatnonzero(left & np.isnan(targets)).tolist():
        refusal = exact.refusals.get(replicate)
        cause, message = next(iter(lacking.examples.items()))
        tally += Tally.counting("unmeasured", refusal.code if refusal else cause.code, 1, str(refusal or message))
    left &= ~np.isnan(targets)
    doubts = {replicate: found for replicate, found in exact.doubts(entry).items() if left[replicate]}
    tally += _counted("unmeasured", doubts.values())
    left[list(doubts)] = False
    if exact.answer is None or not left.any():
        return tally
    spread = exact.answer.se(exact.design.quantity(entry.parameter))
    finite, message = (spread > 0) & (spread < np.inf), f"{entry.parameter} has no finite posterior variance."
    tally += Tally.counting("unmeasured", "no_variance", (left & ~finite).sum(), message)
    distance = (np.abs(values - targets) / spread)[left & finite]
    return tally + Tally({"distance": Moments.of(distance), "far": Moments.of(1.0 * (distance > FAR))})


def _score_batch(design: Design, chunk: Chunk, likelihood: Likelihood, start: int) -> Tallies:
    plain, truth = Problem(likelihood), design.true_values[design.cells[chunk.cell][0]]
    problems: dict[str | None, Problem] = {None: plain}
    runs: dict[tuple[str, str | None], MethodRun] = {}

    def run(method: str, prior: str | None) -> MethodRun:
        if prior not in problems:
            problems[prior] = plain.with_priors(design.priors[str(prior)])
        if (method, prior) not in runs:
            seed = stream_seed(design, chunk.cell, method, start)
            runs[method, prior] = MethodRun.of(design, method, problems[prior], seed)
        return runs[method, prior]

    tallies = {}
    for row, entry in enumerate(design.entries, start=chunk.cell * len(design.entries)):
        if entry.method in chunk.methods:
            tallies[row] = _score(run(entry.method, entry.prior), entry, truth[entry.parameter])
        elif design.distance and entry.method in APPROXIMATIONS and "quadrature" in chunk.methods:
            tallies[row] = _distance(run(entry.method, entry.prior), run("quadrature", entry.prior), entry)
    return tallies


def _run_in(design: Design, chunk: Chunk) -> set[str]:
    """The chunk's methods, and the approximations that are held against its quadrature."""
    measured = design.distance and "quadrature" in chunk.methods
    return {*chunk.methods, *(name for name in design.methods if measured and name in APPROXIMATIONS)}


def probe(design: Design) -> Floats | None:
    """Numbers by which a worker can tell that it has the user's code as it is now. None if the study has none."""
    if is_built_in(design.model.family) and not any(map(callable, design.quantities.values())):
        return None
    return np.concatenate(design.probe(next(iter(design.truths.values()))))


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@np.errstate(all="ignore")
def score_chunk(design: Design, chunk: Chunk, expected: Floats | None = None) -> tuple[int, Tallies]:
    """The chunk's number and its sums. This is the task that workers run. `expected` is the caller's own `probe`."""
    if expected is not None and not np.allclose(np.asarray(probe(design)), expected, rtol=1e-7, atol=0, equal_nan=True):
        raise InputError(
            f"A worker has another version of the family {design.model.family.name}, or of a quantity: its module has"
            " changed since the worker imported it, or only in this process. Save it and restart, or use workers=1."
        )
    # BLAS rounds a long sum differently on each number of threads.
    with _thread_pools().limit(limits=1), progress_bar("A chunk", shown=False):
        samples = draw(design, chunk.cell, chunk.start, chunk.stop)
        lone_posterior = chunk.methods[0] in POSTERIORS and chunk.stop - chunk.start == 1  # its rows may be condensed
        if all(in_one_go(design, method) for method in _run_in(design, chunk)) and not lone_posterior:
            return chunk.number, _score_batch(design, chunk, design.likelihood(chunk.cell, samples), chunk.start)
        totals: Tallies = {}
        for index, replicate in enumerate(range(chunk.start, chunk.stop)):
            likelihood = design.likelihood_of_one(chunk.cell, samples.lifetimes(index))
            add_to(totals, _score_batch(design, chunk, likelihood, replicate))
        return chunk.number, totals
