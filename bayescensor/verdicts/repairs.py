"""Checks of repaired systems: whether they differ, whether a trend is left, and what kind of repair the data allow.

The first two are score tests. A row's failures less its cumulative hazard have mean 0 under the model, whatever came
before, and the tests look for a pattern in those differences.
"""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import failed_rows, last_seen
from bayescensor.data.lifetimes import entry_ages
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.families.repair import AGE_KEPT, MINIMAL, PERFECT, REPAIRS, Repair
from bayescensor.model.batches import NODES
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics import newton
from bayescensor.numerics.functions import where
from bayescensor.numerics.taylor import Floats, lift, variables
from bayescensor.quoting import joined
from bayescensor.summaries.extrapolation import span_of

_FEWEST_FAILURES = 8
_SHARES = (0.7, 0.4, 0.15, 0.04)  # of the age kept, at which the likelihood is tried between its two ends
_MOST_ROWS = 20_000
_TOLD_APART = 3.84  # a deviance: the 5% point with one degree of freedom

_HEIGHTS: WeakKeyDictionary[Likelihood, dict[str, float]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Test:
    p_value: float


@np.errstate(all="ignore")
def _by_row(mle: PointEstimate) -> tuple[Floats, Floats, Floats]:
    """Each row's failures; those expected; and the slopes of the expected, with a row for each parameter."""
    data, model = mle.data, mle.model
    law, entry, ends = model.law(variables(mle.point, 1), model.terms), entry_ages(data), last_seen(data)
    before, after = (where(t > 0, law.log_survival(np.log(np.where(t > 0, t, 1.0))), 0.0) for t in (entry, ends))
    expected = lift(where(tally_rows(data), 0.0, before - after))
    slopes = [np.ravel(expected.slopes().get(index, 0 * ends)) for index in range(len(model.free))]
    return data.counts * failed_rows(data), np.ravel(expected.value), np.array(slopes)


def unlike_systems_test(mle: PointEstimate) -> Test | None:
    """Whether their failures vary more than chance allows (Dean and Lawless, 1989), with allowance for skewness."""
    systems = mle.data.histories
    if systems is None or len(systems.labels) < 2 or mle.data.failures < _FEWEST_FAILURES:
        return None
    firsts = np.flatnonzero(systems.first)
    failures, expected, slopes = (np.add.reduceat(x, firsts, axis=-1) for x in _by_row(mle))
    absorbed = np.einsum("is,ij,js->", slopes, mle.covariance[0], slopes)  # by estimating the parameters
    excess = np.sum((failures - expected) ** 2 - failures) + absorbed
    variance, third_cumulant = 2 * np.sum(expected**2), np.sum(8 * expected**3 + 4 * expected**2)
    freedom = 8 * variance**3 / third_cumulant**2
    return Test(float(special.chdtrc(freedom, max(freedom + excess * np.sqrt(2 * freedom / variance), 0))))


def trend_test(mle: PointEstimate) -> Test | None:
    """Whether the failures come sooner, or later, than the model says as a system's real age grows."""
    if mle.data.failures < _FEWEST_FAILURES:
        return None
    failures, expected, slopes = _by_row(mle)
    failures = failures * (last_seen(mle.data) > entry_ages(mle.data))  # those of one day say nothing of a trend
    ages = entry_ages(mle.data) - np.average(entry_ages(mle.data), weights=expected)
    shared = slopes @ ages
    whole = expected @ ages**2
    variance = whole - shared @ mle.covariance[0] @ shared
    if not variance > 0.1 * whole:  # the model's own parameters can take up any such trend
        return None
    return Test(float(special.chdtrc(1, (ages @ (failures - expected)) ** 2 / variance)))


@np.errstate(all="ignore")
def _heights(answer: Answer) -> dict[str, float]:
    """By kind of repair, about the greatest log-likelihood. Empty where they cannot be compared."""
    data, model = answer.data, answer.model
    effort = len(data.counts) * (1 if model.sums_over_rows else NODES)
    if tally_rows(data).any() or effort > _MOST_ROWS or AGE_KEPT.name in model.fixed or model.has_corner:
        return {}
    start = span_of(answer).point
    own = float(answer.likelihood.evaluate(start).value[0])
    if AGE_KEPT in model.free:
        start = np.delete(start, model.free.index(AGE_KEPT), axis=1)

    def climbed(repair: Repair, share: float | None, point: Floats) -> tuple[float, Floats]:
        fixed = model.fixed if share is None else {**model.fixed, AGE_KEPT.name: share}
        other = replace(model, repair=repair, fixed=fixed, past=None)
        likelihood = Likelihood.of(other.with_past(data), data)
        ascent = newton.maximize(likelihood.objective, point, tolerance=1e-3, max_iterations=30)
        return float(np.nan_to_num(ascent.value[0], nan=-np.inf)), ascent.point if ascent.converged[0] else point

    if not start.size:
        return {}
    minimal, at_minimal = climbed(MINIMAL, None, start)
    heights = {MINIMAL.name: minimal, PERFECT.name: climbed(PERFECT, None, start)[0]}
    for repair in (x for x in REPAIRS.values() if x.kept is None):
        best, point = max(minimal, heights[PERFECT.name], own if repair == model.repair else -np.inf), at_minimal
        for share in _SHARES:
            height, point = climbed(repair, share, point)
            best = max(best, height)
        heights[repair.name] = best
    return heights


def _deviances(answer: Answer) -> dict[str, float]:
    """By kind of repair, how far it is behind the best."""
    if answer.likelihood not in _HEIGHTS:
        _HEIGHTS[answer.likelihood] = _heights(answer)
    heights = _HEIGHTS[answer.likelihood]
    return {name: 2 * (max(heights.values()) - height) for name, height in heights.items()}


def better_repair_test(answer: Answer) -> tuple[Test, Repair] | None:
    """A likelihood ratio against the kind of repair that fits best; and the plainest kind that is nearly as good."""
    deviances = _deviances(answer)
    if not deviances or answer.data.failures < _FEWEST_FAILURES:
        return None
    plainest = next(name for name, deviance in deviances.items() if deviance < 2)
    return Test(float(special.chdtrc(1, deviances[str(answer.model.repair_name)]))), REPAIRS[plainest]


def repair_uncertain(answer: Answer) -> list[Diagnostic]:
    """Where the data allow other kinds of repair too. For the default, minimal repair, that is only noted."""
    repair = answer.model.repair
    deviances = {} if repair is None else _deviances(answer)
    if repair is None or not deviances.get(repair.name, np.inf) < _TOLD_APART:
        return []
    rivals = [REPAIRS[name] for name, gap in deviances.items() if gap < _TOLD_APART and name != repair.name]
    # Kijima's repairs include the other two, so they can only be told from those by fitting better.
    rivals = [x for x in rivals if repair.kept is None or x.kept is not None]
    if not rivals:
        return []
    cause = f"The data cannot tell {repair.title} from {joined([x.title for x in rivals], 'or')}."
    remedy = "Choose by how the repairs are made, and see whether the answers change."
    return [finding("repair_uncertain", "warning" if repair.resets else "info", cause, remedy)]
