"""What must be said about a study's table."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from bayescensor.diagnostics import Diagnostic, finding, restated
from bayescensor.estimators.methods import APPROXIMATIONS
from bayescensor.estimators.problem import Problem
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.hyper import hyper_names
from bayescensor.studies.chunks import block_size, draw
from bayescensor.studies.design import Design, Entry
from bayescensor.studies.tally import Cause, Tallies, Tally

_TOLERATED = 0.01  # the share of one cell's replicates that a cause may touch without a warning
_UNSTABLE, _ENOUGH = 0.3, 100  # an MSE's relative Monte Carlo error, where so many replicates would make it 0.14
_AVERAGES = {"squared_error": "MSE", "width": "mean width", "distance": "distance"}
_OUTCOMES = {
    "failed": ("failed_replicates", "has no estimate", "Its bias and MSE describe the rest."),
    "doubtful": ("doubtful_replicates", "has a doubtful estimate", "They are kept in its figures."),
    "interval": ("missing_intervals", "has no finite interval", "Width leaves them out; coverage keeps open ones."),
    "unmeasured": ("unmeasured_distance", "has no true posterior to meet", "Its distance describes the rest."),
    "resampled": ("sampler_replaced", "went over to NUTS", "They are kept in its figures."),
}


class Row(NamedTuple):
    truth: str
    plan: str
    entry: Entry
    tally: Tally

    def labels(self) -> dict[str, Any]:
        method, prior, parameter, loss = self.entry.method, self.entry.prior, self.entry.parameter, self.entry.loss
        named = {"truth": self.truth, "plan": self.plan, "method": method, "prior": prior, "parameter": parameter}
        return named | {"loss": str(loss) if loss else None, "kind": self.entry.kind}


def rows_of(design: Design, totals: Tallies) -> list[Row]:
    places = ((truth, plan, entry) for truth, plan in design.cells for entry in design.entries)
    return [Row(*place, totals[number]) for number, place in enumerate(places)]


def study_diagnostics(design: Design, rows: list[Row]) -> tuple[Diagnostic, ...]:
    return (*_causes(design, rows), *_improper(design), *_unstable(design, rows))


def _place(design: Design, truth: str, plan: str) -> str:
    return f'the plan "{plan}"' + (f" with {truth}" if len(design.truths) > 1 else "")


def _causes(design: Design, rows: list[Row]) -> Iterator[Diagnostic]:
    """One record for each cause. In a cell it counts the row that is touched most, since rows share replicates."""
    counts: dict[tuple[Cause, str], Counter[tuple[str, str]]] = defaultdict(Counter)
    examples: dict[tuple[Cause, str], str] = {}
    for row in rows:
        for cause, count in sorted(row.tally.counts.items()):
            counts[cause, row.entry.method] |= Counter({(row.truth, row.plan): count})
            examples.setdefault((cause, row.entry.method), row.tally.examples[cause])
    for (cause, method), cells in counts.items():
        code, state, effect = _OUTCOMES[cause.outcome]
        worst, most = cells.most_common(1)[0]
        share, total = most / design.replications, design.replications * len(design.cells)
        where = f", and in {share:.1%} under {_place(design, *worst)}" if len(design.cells) > 1 else ""
        consequence = f" {effect}" if cells.total() < total else ""
        message = (
            f"{method} {state} ({cause.code}) in {cells.total():,} of {total:,} replicates{where}."
            f"{consequence} For example: {examples[cause, method]}"
        )
        harmful = share > _TOLERATED and cause.outcome != "resampled"
        remedy = "See the table of causes before you compare methods." if harmful else None
        yield finding(code, "warning" if harmful else "info", message, remedy, share, _TOLERATED)


def _improper(design: Design) -> Iterator[Diagnostic]:
    """A batch is approximated without asking whether its posteriors exist. So ask of one sample from each truth."""
    methods = " and ".join(name for name in design.methods if name in APPROXIMATIONS)
    smallest = min(design.plans, key=lambda label: design.plans[label].cells)
    for label, priors in design.priors.items():
        if (
            not methods
            or design.model.has_corner
            or hyper_names(priors)
            or all(prior.proper for prior in priors.values())
        ):
            continue
        samples = (_typical(design, design.cells.index((truth, smallest))) for truth in design.truths)
        reasons = (Problem(likelihood, priors).impropriety for likelihood in samples if likelihood)
        if reason := next(filter(None, reasons), None):
            message = f'Under the prior "{label}", {methods} approximated nothing in a sample that was checked. '
            yield restated(reason, reason.code, "warning", message)


def _typical(design: Design, cell: int) -> Likelihood | None:
    """The first of a cell's replicates that has a maximum-likelihood estimate, if an early one does."""
    count = min(block_size(design.plans[design.cells[cell][1]]), design.replications, 20)
    samples = draw(design, cell, 0, count)
    refusals = Problem(design.likelihood(cell, samples)).mle.refusals
    return next((design.likelihood_of_one(cell, samples.lifetimes(i)) for i in range(count) if i not in refusals), None)


def _unstable(design: Design, rows: list[Row]) -> Iterator[Diagnostic]:
    shaky: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row, series in product(rows, _AVERAGES):
        sums = row.tally[series]
        if sums.size >= _ENOUGH and not sums.mean_mcse <= _UNSTABLE * sums.mean < float("inf"):
            shaky[row.entry.method, series].append(row)
    for (method, series), found in shaky.items():
        cause = (
            f"A few extreme replicates set the {_AVERAGES[series]} of {method} in {len(found):,} of the table's rows,"
            f" such as {found[0].entry.parameter} under {_place(design, found[0].truth, found[0].plan)}. Its true value"
            " may be infinite there, and its Monte Carlo error too small."
        )
        remedy = "Judge by coverage, or use more failures."
        yield finding("unstable_average", "warning", cause, remedy, None, _UNSTABLE)
