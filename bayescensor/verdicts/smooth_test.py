"""A quick test of a family against its data, for any censoring: a smooth test in the manner of Neyman (1937).

The fitted hazard is multiplied by exp(Σ γ_j P_j(u)), where the P_j are Legendre polynomials and u = 1 - exp(-H / c)
runs from 0 to 1 across the failures. The family is the case γ = 0. Both models are fitted through the one likelihood,
so censoring, late entry and covariates need no care of their own, and nothing is simulated.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from bayescensor.data.clusters import Clusters
from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import FAILED, exact_rows, failed_rows
from bayescensor.data.lifetimes import Lifetimes, entry_ages
from bayescensor.families.base import Family
from bayescensor.families.parameters import Real, is_flexible
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.predictor import block_law
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.regression.terms import Predictor
from bayescensor.model.rows import Block, Rows
from bayescensor.model.specification import Model
from bayescensor.numerics import newton
from bayescensor.numerics.functions import exp, expm1, sum_nodes, with_nodes
from bayescensor.numerics.newton import Ascent, Indices
from bayescensor.numerics.taylor import Floats, Number

_DEGREE_FROM = (5, 12, 25, 60)  # the failures from which each further polynomial is used
_TIMES_EACH = 3  # distinct exact times for each polynomial, or it would fit the rounding
_BARTLETT = (1.0, 5.0)  # for one polynomial, and for more: the ratio's mean is too large by this over the failures
_MOST_ROWS, _MOST_FAILURES = 12_000, 2000  # past the first, the test takes a random part of the units
_MOST_BATCHED_ROWS, _LEAST_BATCHES = 500, 30
_TOLERANCE, _MOST_STEPS = 1e-3, 25  # a ratio is needed to two digits only


@dataclass(frozen=True)
class RatioTest:
    """A likelihood-ratio test."""

    statistic: float
    degrees_of_freedom: int
    excess: float
    """The share by which a small sample inflates the ratio, and which the p-value allows for (Bartlett, 1937)."""

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.degrees_of_freedom, max(self.statistic, 0) / (1 + self.excess)))


class _Bent(Family):
    """The base family, with its hazard multiplied by a smooth function of its cumulative hazard."""

    def __init__(self, base: Family, degree: int, typical_hazard: float) -> None:
        self.base, self.typical_hazard = base, typical_hazard
        self.support = base.support
        self.roots, self.weights = legendre.leggauss(max(8, 2 * degree))
        self.parameters = (*base.parameters, *(Real(f"bend {j}") for j in range(degree)))
        # Row j holds the coefficients of 1, x, x², ... in P_(j+1)(x), where x = 2u - 1.
        self.powers = [legendre.leg2poly(np.eye(degree + 1)[j + 1]) for j in range(degree)]

    def _terms(self, t: Number, parameters: Sequence[Number]) -> tuple[Number, Number, list[Number]]:
        """The base's cumulative hazard, u, and the coefficients of the log multiplier as a polynomial in 2u - 1."""
        size = len(self.base.parameters)
        hazard, coefficients = -self.base.log_survival(t, *parameters[:size]), [0.0] * (len(self.powers) + 1)
        for bend, powers in zip(parameters[size:], self.powers, strict=True):
            for power in np.flatnonzero(powers):
                coefficients[power] = coefficients[power] + bend * powers[power]
        return hazard, -expm1(-hazard / self.typical_hazard), coefficients

    def log_hazard(self, t: Number, *parameters: Number) -> Number:
        _, u, coefficients = self._terms(t, parameters)
        return self.base.log_hazard(t, *parameters[: len(self.base.parameters)]) + _polynomial(coefficients, u)

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        # With m the multiplier, ∫ m dH = m(1) H + c ∫ (m(v) - m(1)) / (1 - v) dv, whose integrand is smooth up to 1.
        hazard, u, coefficients = self._terms(t, parameters)
        last, v = exp(_polynomial(coefficients, 1.0)), with_nodes(u) * ((self.roots + 1) / 2)
        integrand = (exp(_polynomial(list(map(with_nodes, coefficients)), v)) - with_nodes(last)) / (1 - v)
        return -(last * hazard + self.typical_hazard * u * sum_nodes(integrand, self.weights / 2))


def _polynomial(coefficients: Sequence[Number], u: Number) -> Number:
    x, total = 2 * u - 1, coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@np.errstate(all="ignore")
def smooth_test(likelihood: Likelihood, start: Floats) -> RatioTest | None:
    """The test, searching from a point near the family's best fit. None if the data are too few or too coarse."""
    model, rows = likelihood.model, manageable_rows(likelihood)
    if not (degree := _degree(likelihood, float(rows.failures[0]))):
        return None
    model, start = _threshold_held(model, start)
    null = _maximum(Likelihood(model, rows), start)
    bent, start = _bent(model, rows, null.point, degree)
    return _ratio(_maximum(Likelihood(bent, rows), start), null, degree, _BARTLETT[degree > 1] / rows.failures[0])


@np.errstate(all="ignore")
def drift_test(likelihood: Likelihood, start: Floats) -> RatioTest | None:
    """Whether the first γ depends on the terms, so that their effects change with age."""
    (model, start), rows = _threshold_held(likelihood.model, start), manageable_rows(likelihood)
    regression = model.regression
    assert regression is not None
    acts = next((x for x in regression.predictors if not x.changes), None)
    if acts is None or model.family.modes or rows.failures[0] < _DEGREE_FROM[0] + 2 * len(acts.names):
        return None
    if _degree(likelihood, float(rows.failures[0])) < 1:
        return None
    bent, start = _bent(model, rows, start, 1)
    null = _maximum(Likelihood(bent, rows), start)
    drifts = Predictor(tuple(f"bend 0 ~ {name}" for name in acts.names), acts.columns, parameter="bend 0")
    wider = replace(bent, regression=replace(regression, predictors=(*regression.predictors, drifts)))
    start = np.insert(null.point, [wider.names.index(drifts.names[0])] * len(drifts.names), 0.0, axis=1)
    return _ratio(_maximum(Likelihood(wider, rows), start), null, len(drifts.names), _BARTLETT[1] / rows.failures[0])


@np.errstate(all="ignore")
def added_terms_test(likelihood: Likelihood, start: Floats, added: Callable[[Floats], Floats]) -> RatioTest | None:
    """Whether further terms, which are `added` from the standardised ones, improve the first formula."""
    (model, start), rows = _threshold_held(likelihood.model, start), manageable_rows(likelihood)
    regression = model.regression
    assert regression is not None
    count = added(regression.terms[:1]).shape[1]
    if not count or rows.failures[0] < _DEGREE_FROM[0] + 2 * (count + len(regression.coefficients)):
        return None
    first, columns = regression.predictors[0], range(regression.width, regression.width + count)
    acts = (x for x in regression.predictors if x.columns == first.columns and (x is first or x.mode is not None))
    more = [replace(x, names=tuple(f"added {x.mode} {i}" for i in columns), columns=columns) for x in acts]
    matrix = np.concatenate([regression.matrix, added(regression.terms)[:, None]], axis=2)
    centre, spread = np.append(regression.centre, [0.0] * count), np.append(regression.spread, [1.0] * count)
    predictors = (*regression.predictors, *more)
    wider = replace(
        model, regression=replace(regression, matrix=matrix, centre=centre, spread=spread, predictors=predictors)
    )

    def widened(block: Block) -> Block:
        assert block.terms is not None
        return replace(
            block, terms=replace(block.terms, values=np.hstack([block.terms.values, added(block.terms.values)]))
        )

    null, freedom = _maximum(Likelihood(model, rows), start), count * len(more)
    start = np.insert(null.point, [wider.names.index(more[0].names[0])] * freedom, 0.0, axis=1)
    found = _maximum(Likelihood(wider, replace(rows, blocks=tuple(map(widened, rows.blocks)))), start)
    # Where the terms differ between batches, it is the number of batches that must be large.
    size = min(rows.failures[0], len(model.effect.labels) if model.effect else np.inf)
    return _ratio(found, null, freedom, (len(wider.free) + 1) / size)


def _threshold_held(model: Model, start: Floats) -> tuple[Model, Floats]:
    """Where it is, since the likelihood has a corner there."""
    if (index := model.free_threshold) is None:
        return model, start
    edge = {model.names[index]: float(np.exp(start[0, index]))}
    return replace(model, fixed={**model.fixed, **edge}), np.delete(start, index, axis=1)


def _bent(model: Model, rows: Rows, point: Floats, degree: int) -> tuple[Model, Floats]:
    """The wider model, and the same point in it."""
    failed = [block for block in rows.blocks if block.kind in FAILED]
    total = sum(-np.vecdot(block_law(model, b, point, 0).log_survival(b.typical()), b.counts)[0] for b in failed)
    bent = replace(model, family=_Bent(model.family, degree, total / rows.failures[0]))
    return bent, np.insert(point, [model.baseline_size] * degree, 0.0, axis=1)


def _ratio(wider: Ascent, null: Ascent, freedom: int, excess: float) -> RatioTest | None:
    statistic = float(2 * (wider.value[0] - null.value[0]))
    return RatioTest(statistic, freedom, excess) if np.isfinite(statistic) else None


def _maximum(likelihood: Likelihood, start: Floats) -> Ascent:
    if not start.size:
        return Ascent(start, likelihood.evaluate(start).value, start, np.array([True]), start, start)
    return newton.maximize(likelihood.objective, start, tolerance=_TOLERANCE, max_iterations=_MOST_STEPS)


def _degree(likelihood: Likelihood, failures: float) -> int:
    """As many polynomials as the failures can carry, and no more than the distinct times leave free."""
    data = likelihood.data
    assert data is not None
    if exact_rows(data).any():
        spare = len(np.unique(data.upper[failed_rows(data)])) // _TIMES_EACH
    else:
        times = np.unique(np.r_[data.upper[failed_rows(data)], data.lower[data.lower > entry_ages(data)]])
        terms = likelihood.model.terms
        conditions = 1 if terms is None else len(np.unique(terms.table, axis=0))
        spare = len(times) * conditions - len(likelihood.model.free)
    degree = int(np.searchsorted(_DEGREE_FROM, failures, side="right"))
    # A spline has followed the broad bends already.
    return max(min(2 * degree if is_flexible(likelihood.model.family.parameters) else degree, spare), 0)


def _places(data: Lifetimes, *more: Any) -> Indices:
    """Each row's place in an order of their own, so that a random part does not depend on the file's order."""
    return np.argsort(np.lexsort((data.upper, data.lower, *more)))


def _of_some_clusters(data: Lifetimes, terms: Terms, clusters: Clusters) -> Rows:
    """Each row costs an integral. Keep some of the clusters, and where those are few some of their rows."""
    rng, count = np.random.default_rng(0), len(clusters.labels)
    share = min(1.0, _MOST_BATCHED_ROWS / len(terms))
    of_clusters = min(1.0, max(share, _LEAST_BATCHES / count))
    kept = (rng.random(count) < of_clusters)[clusters.of_rows]
    kept &= rng.random(len(terms))[_places(data, clusters.of_rows)] < share / of_clusters
    if tally_rows(data).any():  # a count needs its time watched
        kept = (rng.random(count) < of_clusters)[clusters.of_rows]
    return Rows.of(data.subset(kept), terms[kept])


def manageable_rows(likelihood: Likelihood) -> Rows:
    """All the rows; or, of very many, a random part. Survivors are thinned further, and weighted to make up for it."""
    data, terms = likelihood.data, likelihood.model.terms
    if data is not None and terms is not None and likelihood.model.effect:
        return _of_some_clusters(data, terms, likelihood.model.effect)
    if data is None or likelihood.rows.size <= _MOST_ROWS:
        return likelihood.rows
    if data.histories:  # whole units
        kept = np.random.default_rng(0).random(data.units)[data.histories.of_rows] < _MOST_ROWS / len(data.counts)
        kept |= data.histories.of_rows == 0
        return Rows.of(data.subset(kept), None if terms is None else terms[kept])
    share = min(1.0, _MOST_FAILURES / max(data.failures, 1))
    of_survivors = min(1.0, (_MOST_ROWS - _MOST_FAILURES) / max(share * data.censored, 1))
    weights = np.where(failed_rows(data), 1.0, 1 / of_survivors)
    whole = np.ceil(data.counts)  # a fractional weight is shared among so many units
    order = np.argsort(places := _places(data))
    drawn = np.random.default_rng(0).binomial(whole[order].astype(np.int64), share / weights[order])[places]
    counts = drawn * weights * data.counts / whole
    kept = counts > 0
    part, own_terms = data.subset(kept), None if terms is None else terms[kept]
    return Rows.of_replicates(part.lower, part.upper, counts[kept], part.entry, own_terms, part.truncated_at)
