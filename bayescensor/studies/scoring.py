"""One chunk of a study: estimate, compare with the truth, and keep the sums."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import InputError, NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.many.hyper_average import HyperAverage
from bayescensor.estimators.many.posteriors import ManyPosteriors
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import APPROXIMATIONS, METHODS, POSTERIORS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.stochastic_em import NOISY
from bayescensor.families.catalogue import is_built_in
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.losses import Loss, Squared
from bayescensor.numerics.taylor import Floats
from bayescensor.studies.chunks import Chunk, draw, in_one_go, stream_seed
from bayescensor.studies.design import NORMAL, RESAMPLES, Design, Entry
from bayescensor.studies.tally import Moments, Tallies, Tally, add_to
from bayescensor.summaries.intervals import IntervalRequest, batch_bounds, intervals

FAR = 0.1
"""A distance from the true posterior's estimate, in posterior standard deviations, that is counted as far."""


@dataclass(frozen=True, eq=False)
class _Run:
    """One method under one prior, on a batch. Its estimates and intervals each serve several rows of the table."""

    design: Design
    method: str
    size: int
    answer: Answer | None
    refusals: Mapping[int, NoEstimateError]
    seed: int
    _estimates: dict[tuple[str, Loss | None], tuple[Floats, Tally]] = field(default_factory=dict)
    _doubts: dict[tuple[str, Loss | None], dict[int, Diagnostic]] = field(default_factory=dict)
    _bounds: dict[tuple[str, str], tuple[Floats, Floats, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, design: Design, method: str, problem: Problem, seed: int) -> "_Run":
        size = problem.likelihood.replicates
        try:
            answer = METHODS[method].run(problem, seed, design.options_of(method))
        except NoEstimateError as refusal:
            return cls(design, method, size, None, dict.fromkeys(range(size), refusal), seed)
        return cls(design, method, size, answer if len(answer.refusals) < size else None, answer.refusals, seed)

    @property
    def parts(self) -> tuple[Answer | None, ...]:
        """The answer; or under a hyperprior, those that it averages."""
        return self.answer.parts if isinstance(self.answer, HyperAverage) else (self.answer,)

    def estimates(self, entry: Entry) -> tuple[Floats, Tally]:
        """NaN for each replicate that has none, with the count of those by cause."""
        if (key := (entry.parameter, entry.loss)) not in self._estimates:
            values, code, message = self._attempt(entry)
            values = np.where(np.isfinite(values), values, np.nan)
            values[list(self.refusals)] = np.nan
            tally = Tally.counting("failed", code, np.isnan(values).sum() - len(self.refusals), message)
            first = {refusal.code: str(refusal) for _, refusal in sorted(self.refusals.items(), reverse=True)}
            for code, count in Counter(refusal.code for refusal in self.refusals.values()).items():
                tally += Tally.counting("failed", code, count, first[code])
            self._estimates[key] = values, tally
        return self._estimates[key]

    def _attempt(self, entry: Entry) -> tuple[Floats, str, str]:
        """The estimates, and the cause to give for those that are not finite."""
        quantity, loss, values = (
            self.design.quantity(entry.parameter),
            entry.loss or Squared(),
            np.full(self.size, np.nan),
        )
        found = [x for part in self.parts if isinstance(part, Posterior) for x in part.check(quantity, loss)]
        try:
            if self.answer is not None and not any(x.severity == "error" for x in found):
                values = self.answer.estimate(quantity, loss)
        except UnsuitableMethodError as error:
            return values, "unsuitable_loss", str(error)
        if objections := {
            i: x for part in self.parts if isinstance(part, ManyPosteriors) for i, x in part.objections.items()
        }:
            self._doubts[entry.parameter, entry.loss] = {i: x for i, x in objections.items() if x.severity != "error"}
            found = list(objections.values())
        if first := next((x for x in found if x.severity == "error"), None):
            return values, first.code, first.message
        return values, "no_value", f"The estimate of {entry.parameter} under {loss} loss is infinite or undefined."

    def bounds(self, entry: Entry) -> tuple[Floats, Floats, str]:
        """The intervals, and the message to give for those that are NaN."""
        if (key := (entry.parameter, entry.kind)) not in self._bounds and entry.kind == "bootstrap":
            self._bounds.update(self._bootstrap())
        if key not in self._bounds:
            assert self.answer is not None
            quantity, request = (
                self.design.quantity(entry.parameter),
                IntervalRequest(self.design.level, None if entry.kind == NORMAL else entry.kind),
            )
            try:
                lower, upper = batch_bounds(self.answer, quantity, request)
                self._bounds[key] = lower, upper, f"No {entry.kind} interval was found for {entry.parameter}."
            except UnsuitableMethodError as error:
                self._bounds[key] = np.full(self.size, np.nan), np.full(self.size, np.nan), str(error)
        return self._bounds[key]

    def _bootstrap(self) -> dict[tuple[str, str], tuple[Floats, Floats, str]]:
        """For one replicate. All its quantities share the resamples."""
        assert self.answer is not None
        design, message = self.design, "No bootstrap interval was found."
        request = IntervalRequest(
            design.level, "bootstrap", "both", design.options.get("resamples", RESAMPLES), self.seed
        )
        try:
            bounds = np.array(intervals(self.answer, list(map(design.quantity, design.quantities)), request)[0])
        except NoEstimateError as error:
            bounds, message = np.full((len(design.quantities), 2), np.nan), str(error)
        return {
            (label, "bootstrap"): (x[:1], x[1:], message) for label, x in zip(design.quantities, bounds, strict=True)
        }

    @property
    def findings(self) -> Mapping[int, tuple[Diagnostic, ...]]:
        """By replicate: what a sampler or an integration said."""
        found = defaultdict[int, tuple[Diagnostic, ...]](tuple)
        for part in self.parts:
            own = {0: part.diagnostics} if isinstance(part, Posterior) else getattr(part, "findings", {})
            found.update(
                {
                    replicate: tuple({x.code: x for x in (*more, *serious(found[replicate]))}.values())
                    for replicate, more in own.items()
                }
            )
        return found

    def doubts(self, entry: Entry) -> dict[int, Diagnostic]:
        """By replicate: the first check that failed."""
        failed = {replicate: x for replicate, found in self.findings.items() for x in serious(found)[:1]}
        return failed | self._doubts.get((entry.parameter, entry.loss), {})


def _counted(outcome: str, findings: Iterable[Diagnostic]) -> Tally:
    return sum((Tally.counting(outcome, found.code, 1, found.message) for found in findings), Tally())


def _score(run: _Run, entry: Entry, truth: float) -> Tally:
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


def _distance(approximation: _Run, exact: _Run, entry: Entry) -> Tally:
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
    runs: dict[tuple[str, str | None], _Run] = {}

    def run(method: str, prior: str | None) -> _Run:
        if prior not in problems:
            problems[prior] = plain.with_priors(design.priors[str(prior)])
        if (method, prior) not in runs:
            seed = stream_seed(design, chunk.cell, method, start)
            runs[method, prior] = _Run.of(design, method, problems[prior], seed)
        return runs[method, prior]

    tallies = {}
    for row, entry in enumerate(design.entries, start=chunk.cell * len(design.entries)):
        if entry.method in chunk.methods:
            tallies[row] = _score(run(entry.method, entry.prior), entry, truth[entry.parameter])
        elif design.distance and entry.method in APPROXIMATIONS and "quadrature" in chunk.methods:
            tallies[row] = _distance(run(entry.method, entry.prior), run("quadrature", entry.prior), entry)
    return tallies


def _run_in(design: Design, chunk: Chunk) -> set[str]:
    """Its methods, and those whose distance from them is measured."""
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
