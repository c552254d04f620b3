"""One method under one prior, run on a chunk's replicates."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.many.hyper_average import HyperAverage
from bayescensor.estimators.many.posteriors import ManyPosteriors
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.model.losses import Loss, Squared
from bayescensor.numerics.taylor import Floats
from bayescensor.studies.design import NORMAL, RESAMPLES, Design, Entry
from bayescensor.studies.tally import Tally
from bayescensor.summaries.intervals import IntervalRequest, bounds_by_replicate, intervals


@dataclass(frozen=True, eq=False)
class MethodRun:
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
    def of(cls, design: Design, method: str, problem: Problem, seed: int) -> "MethodRun":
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
                lower, upper = bounds_by_replicate(self.answer, quantity, request)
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
