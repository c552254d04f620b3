"""The nonparametric maximum-likelihood estimate, for any mix of censoring and late entry.

Let θ_j be the cumulative hazard that the j-th innermost interval carries, and c_j the units seen to survive it. The
log-likelihood is Σ_i w_i log(1 - exp(-Σ_{j in row i} θ_j)) - Σ_j c_j θ_j, which is concave even with late entry. A row
covers a run of intervals, so every sum is a difference of cumulative sums and nothing has size rows × intervals.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.machine.progress import progress_bar
from bayescensor.numerics.taylor import Floats

Indices = NDArray[np.intp]
TOLERANCE = 1e-8
"""On the relative violation of the optimality conditions."""
_ITERATIONS = 500


@dataclass(frozen=True, eq=False)
class Solution:
    """The intervals (lower, upper] that carry hazard, which is infinite where no unit is seen to survive."""

    lower: Floats
    upper: Floats
    hazard: Floats
    violation: float

    @property
    def survival(self) -> Floats:
        return np.exp(-self.hazard.cumsum(dtype=float))


def totals(places: Indices, weights: NDArray[Any], size: int = 0) -> Floats:
    """The weight at each place."""
    return np.bincount(places, weights, size).astype(float, copy=False)


def covering(first: Indices, stop: Indices, weights: NDArray[Any], size: int) -> Floats:
    """For each of `size` places, the total weight of the runs first <= place < stop."""
    return np.cumsum(totals(first, weights, size + 1) - totals(stop, weights, size + 1))[:size]


@dataclass(frozen=True, eq=False)
class _Problem:
    """Failures that lie in one interval are counted in `own`; the others cover the runs from `first` to `stop`."""

    survivors: Floats
    own: Floats
    first: Indices
    stop: Indices
    weights: Floats

    @cached_property
    def held(self) -> Indices:
        return np.flatnonzero(self.own)

    @cached_property
    def runs(self) -> tuple[Indices, Indices, Floats]:
        """All failures, with those in one interval first."""
        pairs = (self.held, self.first), (self.held + 1, self.stop), (self.own[self.held], self.weights)
        return np.concatenate(pairs[0]), np.concatenate(pairs[1]), np.concatenate(pairs[2])

    def sums(self, hazard: Floats) -> Floats:
        total = np.append(0.0, np.cumsum(hazard))
        return np.concatenate([hazard[self.held], total[self.stop] - total[self.first]])

    def spread(self, values: Floats) -> Floats:
        """The transpose of `sums`."""
        total = covering(self.first, self.stop, values[len(self.held) :], len(self.own))
        total[self.held] += values[: len(self.held)]
        return total

    def slopes(self, hazard: Floats) -> tuple[Floats, Floats, Floats]:
        """Each run's odds of being survived and its curvature, and the gradient in each interval's hazard."""
        odds, weights = 1 / np.expm1(self.sums(hazard)), self.runs[2]
        return odds, weights * odds * (1 + odds), self.spread(weights * odds) - self.survivors

    def violation(self, hazard: Floats) -> float:
        """At the maximum no gradient is positive, and it is 0 wherever there is hazard."""
        relative = self.slopes(hazard)[2] / self.survivors
        return float(np.where(hazard > 0, np.abs(relative), relative).max(initial=0.0))

    def gain(self, odds: Floats, step: Floats) -> float:
        """The rise in log-likelihood, computed without subtracting two large numbers."""
        return float(self.runs[2] @ np.log1p(-odds * np.expm1(-self.sums(step))) - self.survivors @ step)

    def em_step(self, hazard: Floats) -> Floats:
        exposed = self.survivors + self.spread(self.runs[2])
        return hazard * (self.slopes(hazard)[2] + exposed) / exposed

    def minorant_step(self, hazard: Floats) -> Floats:
        """An iterative convex minorant step, which finds the intervals that carry hazard."""
        odds, curvature, gradient = self.slopes(hazard)
        first, stop, size = *self.runs[:2], len(hazard) + 1
        slope = -np.diff(gradient, append=0.0)
        weights = (totals(first, curvature, size) + totals(stop, curvature, size))[1:] + np.abs(slope) + 1e-9
        step = _projected(hazard, slope / weights, weights) - hazard
        for length in 0.5 ** np.arange(12):
            if self._acceptable(hazard + length * step, odds, length * step, 0.1 * length * float(gradient @ step)):
                return hazard + length * step
        return hazard

    def newton_step(self, hazard: Floats) -> Floats:
        """A Newton step on the intervals that carry hazard."""
        odds, curvature, gradient = self.slopes(hazard)
        support, node = np.flatnonzero(hazard), np.append(0, np.cumsum(hazard > 0))
        slope = -np.diff(gradient[support], append=0.0)
        move, weights = _solve_laplacian(node[self.runs[0]], node[self.runs[1]], curvature, slope)
        for length in 0.25 ** np.arange(16):
            trial = np.zeros(len(hazard))
            trial[support] = _projected(hazard[support], length * move, weights)
            if self._acceptable(trial, odds, trial - hazard, 0.0):
                return trial
        return hazard

    def _acceptable(self, trial: Floats, odds: Floats, step: Floats, least: float) -> bool:
        return self.gain(odds, step) > least and bool(self.sums(trial).all())


def _projected(hazard: Floats, move: Floats, weights: Floats) -> Floats:
    """The hazards after their cumulative sum has moved, and been made to rise from 0 again."""
    from scipy.optimize import isotonic_regression

    direct = hazard + np.diff(move, prepend=0.0)
    if (direct >= 0).all():
        return direct
    return np.diff(np.maximum(isotonic_regression(np.cumsum(hazard) + move, weights=weights).x, 0.0), prepend=0.0)


def _solve_laplacian(first: Indices, stop: Indices, curvature: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """Newton's move in the cumulative hazards, and the Hessian's diagonal.

    The Hessian is the Laplacian of a graph with an edge for each run. A large one is solved by conjugate gradients,
    preconditioned by its three middle diagonals, which hold the exact failures.
    """
    size = len(slope) + 1
    diagonal = (totals(first, curvature, size) + totals(stop, curvature, size))[1:]
    diagonal = diagonal * (1 + 1e-14) + 1e-4 * np.abs(slope) + 1e-9  # the graph need not be connected
    if size < 100:
        links = totals(first * size + stop, curvature, size**2).reshape(size, size)[1:, 1:]
        return np.linalg.solve(np.diag(diagonal) - links - links.T, slope).astype(float), diagonal
    from scipy import linalg, sparse

    edges = sparse.csr_array((curvature, (first, stop)), shape=(size, size))[1:, 1:]
    factor = linalg.cholesky_banded([np.append(0.0, -edges.diagonal(1)), diagonal]), False
    hessian = sparse.linalg.LinearOperator(edges.shape, lambda x: diagonal * x - edges @ x - x @ edges, dtype=float)
    inverse = sparse.linalg.LinearOperator(edges.shape, lambda x: linalg.cho_solve_banded(factor, x), dtype=float)
    return sparse.linalg.cg(hessian, slope, rtol=1e-4, maxiter=100, M=inverse)[0], diagonal


def _maximise(problem: _Problem) -> tuple[Floats, float]:
    if not len(problem.first):
        return np.log1p(problem.own / problem.survivors), 0.0
    shares = problem.spread(problem.runs[2] / (problem.runs[1] - problem.runs[0]))
    hazard = np.log1p(np.maximum(shares, 1e-9) / problem.survivors)
    for _ in range(_ITERATIONS):
        previous, hazard = hazard, problem.newton_step(problem.minorant_step(problem.em_step(hazard)))
        if (violation := problem.violation(hazard)) < TOLERANCE or np.array_equal(previous, hazard):
            break
    return hazard, violation


@np.errstate(all="ignore")
def solve(lower: Floats, upper: Floats, counts: NDArray[Any], entry: Floats | None = None) -> Solution:
    """The estimate from rows of (lower, upper, count), whose counts are above 0."""
    failed, exact, weights = np.isfinite(upper), lower == upper, counts.astype(float)
    ages = np.zeros(0) if entry is None else entry
    times, place = np.unique(np.concatenate([lower, upper, ages]), return_inverse=True)
    # Position 2k is the k-th time itself, and 2k + 1 the gap after it. Mass can lie only from a start to the next end.
    starts, ends, entered = np.split(2 * place, [len(lower), 2 * len(lower)])
    starts = starts + ~exact
    is_start, is_end = np.zeros((2, 2 * len(times)), dtype=bool)
    is_start[starts], is_end[ends[failed]], is_end[entered] = True, True, True
    marks = np.flatnonzero(np.column_stack([is_start, is_end]))
    turns = (marks[:-1] % 2 == 0) & (marks[1:] % 2 == 1)
    left, right = marks[:-1][turns] // 2, marks[1:][turns] // 2
    before = np.append(0, np.cumsum(np.bincount(right, minlength=len(is_end))))

    first, stop, size = before[starts], before[ends[failed] + 1], len(left)
    survivors = covering(0 * first if entry is None else before[entered + 1], first, weights, size)
    first, weights = first[failed], weights[failed]
    # An interval that no unit survives explains, at no cost, every failure that could lie in it.
    fatal = (survivors < 0.5) & (covering(first, stop, np.ones(len(first)), size) > 0)
    passed = np.append(0, np.cumsum(fatal))
    first, stop, weights = (x[passed[first] == passed[stop]] for x in (first, stop, weights))
    used = covering(first, stop, np.ones(len(first)), size) > 0
    index = np.append(0, np.cumsum(used))
    hazard = np.where(fatal, np.inf, 0.0)
    with progress_bar("Turnbull's estimate"):
        hazard[used], violation = _maximise(_problem(survivors[used], index[first], index[stop], weights))
    return Solution(times[left // 2][hazard > 0], times[right // 2][hazard > 0], hazard[hazard > 0], violation)


def _problem(survivors: Floats, first: Indices, stop: Indices, weights: Floats) -> _Problem:
    size, single = len(survivors), stop - first == 1
    runs, position = np.unique((first * (size + 1) + stop)[~single], return_inverse=True)
    own = totals(first[single], weights[single], size)
    return _Problem(survivors, own, runs // (size + 1), runs % (size + 1), totals(position, weights[~single]))
