"""Whether the answers hang on how the times were written: on inspections given as failures, or on one row."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayescensor.data.kinds import exact_rows, failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, entry_ages
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.defaults.smoothing import smoothed_estimate
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.points import values_at
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.predictor import block_law, row_gradients
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import in_words
from bayescensor.model.rows import blocks_of
from bayescensor.numerics import newton
from bayescensor.numerics.taylor import Floats, lift
from bayescensor.quoting import number, time_span
from bayescensor.verdicts.checklist import Check, Checked, failed, not_arising, untested

_FEWEST_FAILURES = 5
_TIED = 0.6  # different failure times, over the failures: below this they look like inspections
_BY_INTERVALS, _BY_ONE_ROW = 1.0, 2.0  # standard errors by which an answer must move
_LEAST_CHANGE = 0.02  # on its log scale, however precise it is
_MOST_INSPECTIONS = 20  # at uneven times
_MOST_TRIED = 2  # rows
_WORTH_TRYING = 0.1  # a first-order guess at the squared move of the parameters, in standard errors


@np.errstate(all="ignore")
def check_times(answer: Answer, quantities: Sequence[Quantity]) -> Checked:
    data, model = answer.data, answer.model
    if data.histories or not model.sums_over_rows or model.free_threshold is not None:
        return Checked([not_arising("times", "They are not checked in histories, in batches, or under a threshold.")])
    peak = smoothed_estimate(answer.likelihood) if data.failures >= _FEWEST_FAILURES else None
    if peak is None or peak.refusals:
        return Checked([untested("times", "The data alone say too little.")])

    found = [*_as_inspections(peak, quantities), *_without_one_row(peak, quantities)]
    why = "No answer hangs on one row, or on taking tied times as exact."
    return Checked([Check("times", "passed", why), *(failed("times", x) for _, x in found[:1])], (), found)


def _moved(
    peak: PointEstimate, other: Lifetimes, quantities: Sequence[Quantity], limit: float
) -> tuple[list[int], str, float]:
    """Which answers other data would move past the limit; the greatest move, in words; and its size."""
    rows = Likelihood.of(peak.model, other).rows
    ascent = newton.maximize(
        replace(peak.likelihood, rows=rows).objective, peak.point, tolerance=1e-3, max_iterations=40
    )
    pairs = np.array([np.ravel(values_at(x, peak.model, np.vstack([peak.point, ascent.point]))) for x in quantities])
    errors = np.array([peak.spread(peak.expand(x, 1))[0] for x in quantities])
    changes = np.abs(pairs[:, 1] - pairs[:, 0])
    moves = np.nan_to_num(np.where(changes > _LEAST_CHANGE, changes / errors, 0.0), posinf=0.0)
    most = int(moves.argmax())
    before, after = (number(float(x), 3) for x in quantities[most].scale.natural(pairs[most]))
    words = f"the {in_words(quantities[most], other.time_unit)} from about {before} to {after}"
    return np.flatnonzero(moves > limit).tolist(), words, float(moves[most])


def _as_inspections(peak: PointEstimate, quantities: Sequence[Quantity]) -> Iterator[tuple[int, Diagnostic]]:
    data = peak.data
    exact = exact_rows(data)
    times = np.unique(data.lower[exact])
    if not 1 < len(times) <= _TIED * data.counts[exact].sum():
        return
    lower = np.where(
        exact,
        np.maximum(_times_before(times)[np.searchsorted(times, data.lower * exact)], entry_ages(data)),
        data.lower,
    )
    moved, words, size = _moved(peak, replace(data, lower=lower), quantities, _BY_INTERVALS)
    cause = (
        f"{data.counts[exact].sum():,.10g} failures share {len(times):,} times, as if they were found at inspections."
        f" Taking them so moves {words}."
    )
    remedy = "If they were, or the times are rounded, give each failure's interval in the columns lower and upper."
    yield from ((index, finding("coarse_times", "warning", cause, remedy, size, _BY_INTERVALS)) for index in moved)


def _times_before(times: Floats) -> Floats:
    """The inspection before each: one step earlier if they are regular, and otherwise the last at which any failed."""
    gaps = np.diff(times)
    step = gaps.min()
    is_regular = np.mean(np.isclose(gaps, step)) >= 0.5 or len(times) > _MOST_INSPECTIONS
    return np.maximum(times - step, 0.0) if is_regular else np.append(0.0, times[:-1])


def _without_one_row(peak: PointEstimate, quantities: Sequence[Quantity]) -> Iterator[tuple[int, Diagnostic]]:
    data, model = peak.data, peak.model
    slopes = np.zeros((len(data.counts), len(model.free)))
    for used, block in blocks_of(data, model.terms, model.family.modes):
        rows = lift(block.log_likelihood(block_law(model, block, peak.point, 1)))
        slopes[used] += row_gradients(model, block, rows)[0]
    pulls = np.nan_to_num(np.vecdot(slopes @ peak.covariance[0], slopes)) * (data.counts == 1)
    for row in np.argsort(-pulls)[:_MOST_TRIED]:
        if pulls[row] < _WORTH_TRYING:
            return
        without = replace(data, counts=data.counts * (np.arange(len(pulls)) != row))
        moved, words, size = _moved(peak, without, quantities, _BY_ONE_ROW)
        state = (
            "failed at"
            if exact_rows(data)[row]
            else "had failed by"
            if failed_rows(data)[row]
            else "was still running at"
        )
        cause = (
            f"Leaving out the one unit that {state} {time_span(last_seen(data)[row], data.time_unit)} moves {words}."
        )
        remedy = "Check that row for a slip. If it is right, quote the answer both with it and without."
        yield from ((index, finding("influential_row", "warning", cause, remedy, size, _BY_ONE_ROW)) for index in moved)
        if moved:
            return
