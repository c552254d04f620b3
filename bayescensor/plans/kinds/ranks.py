"""The laws of the failures under progressive Type-II censoring, from sums of positive terms only.

Had the withdrawn units been watched too, each failure would have a rank among all n lifetimes. When the unit of rank j
fails, n - j + 1 are left, of which g are still on test, so it is seen with probability g / (n - j + 1). That recursion
makes each failure a mixture of ordinary order statistics. Nothing cancels, unlike in the usual alternating sum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayescensor.errors import InputError
from bayescensor.families.law import Law
from bayescensor.numerics.functions import log1mexp_exp, value_of
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import checked

MOST_RANKS = 300_000
_NEGLIGIBLE = 1e-30  # states less probable than this are dropped from the recursion
_BLOCK = 256  # ranks worked at once


def at_risk(removed: NDArray[np.int64]) -> NDArray[np.int64]:
    """The units on test just before each failure. Failures run along the last axis."""
    return np.cumsum(removed[..., ::-1] + 1, axis=-1)[..., ::-1]


def rank_chances(removed: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """For plans of one size, a row each: the probability that each rank is seen, and that it ends the test."""
    risk = np.ascontiguousarray(at_risk(removed).T, dtype=float)
    failures, units = len(risk), int(risk[0, 0])
    reach = (1 / risk).sum(axis=0) + 10 * np.sqrt((risk**-2).sum(axis=0))
    if -units * np.expm1(-reach.max()) > MOST_RANKS:
        raise InputError(
            f"By the end of this test more than {MOST_RANKS:,} of its units, counting the withdrawn, may have failed,"
            " which is past the limit for exact planning. Plan for a tenth of it: information grows in proportion."
        )
    state = np.zeros((failures + 1, len(removed)))  # the probability that so many failures have been seen
    state[0], low, high = 1.0, 0, 1
    seen, last = [], []
    for left in range(units, 0, -1):
        flow = state[low:high] * np.minimum(risk[low:high] / left, 1.0)
        state[low:high] -= flow
        state[low + 1 : high + 1] += flow
        seen.append(flow.sum(axis=0))
        last.append(flow[-1] * (high == failures))
        high += high < failures and state[high].max() > _NEGLIGIBLE
        while low < high and state[low].max() < _NEGLIGIBLE:
            low += 1
        if low == high:
            break
    return np.array(seen).T, np.array(last).T


@dataclass(frozen=True, eq=False)
class Grid:
    """A trapezoid rule in the log of the cumulative hazard, for the order statistics of `units` lifetimes."""

    units: int
    level: Floats
    width: Floats

    @classmethod
    def of(cls, units: int, failures: int, highest: float, finer: float = 1.0) -> "Grid":
        # The hazard at failure i varies by 1/√i of itself or more. Below the first failure the steps may grow.
        step, first = min(0.04 / finer, 0.7 / np.sqrt(failures)), -np.log(units) - 2
        x = np.arange(first - 3.7, np.log(highest) + step, step)
        return cls(units, x - np.exp(first - x), step * (1 + np.exp(first - x)))

    def log_constants(self, ranks: int) -> Floats:
        before = np.arange(ranks)
        return np.cumsum(np.log(self.units - before)) - special.gammaln(before + 1)

    def log_densities(self, before: NDArray[np.int64], constants: Floats, nodes: slice = slice(None)) -> Floats:
        """At each node, the log density of the level of the order statistics that have so many `before` them."""
        level, before = self.level[nodes], before[:, None]
        return constants[before] + before * log1mexp_exp(level) - (self.units - before) * np.exp(level) + level

    def mixtures(self, chances: Floats) -> Floats:
        """The density at each node, for each row of weights on the ranks."""
        ranks = chances.shape[1]
        constants, total = self.log_constants(ranks), np.zeros((len(chances), len(self.level)))
        for first in range(0, ranks, _BLOCK):
            before = np.arange(first, min(first + _BLOCK, ranks))
            felt = np.flatnonzero((self.log_densities(before[[0, -1]], constants) > -740).any(axis=0))
            if len(felt):
                nodes = slice(felt[0], felt[-1] + 1)
                total[:, nodes] += chances[:, before] @ np.exp(self.log_densities(before, constants, nodes))
        return total

    @np.errstate(all="ignore")
    def mean_times(self, law: Law, log_densities: Floats, log_group: float = 0.0) -> Floats:
        """The mean time under each row of densities, averaged over the law's rows; infinite for a heavy tail."""
        log_times = np.atleast_2d(checked(value_of(law.log_time(self.level - log_group)), law))
        log_terms = special.logsumexp(log_times, axis=0, b=1 / len(log_times)) + log_densities
        log_terms[np.isneginf(log_densities)] = -np.inf
        terms, hazard = np.exp(log_terms), np.exp(self.level[-2:])
        # Past the grid, a power tail makes the integrand an exponential in the hazard.
        decay = -np.diff(log_terms[:, -2:] - self.level[-2:])[:, 0] / (hazard[1] - hazard[0])
        tail = np.where(decay > 1e-9, terms[:, -1] * (1 / hazard[1] / decay - self.width[-1] / 2), np.inf)
        return terms @ self.width + np.where(terms[:, -1] > 0, np.maximum(tail, 0.0), 0.0)


def hazard_quantile(units: int, last: Floats, probability: float) -> float:
    """A quantile of the cumulative hazard at the failure that has these chances of each rank."""
    from scipy.optimize import brentq

    ranks = np.flatnonzero(last) + 1.0
    chances, rest = last[last != 0], units - ranks + 1

    def excess(level: float) -> float:
        hazard = np.exp(level)
        if hazard < 1:
            tail = special.betainc if probability < 0.5 else special.betaincc
            tails = tail(ranks, rest, -np.expm1(-hazard))
        else:
            tail = special.betaincc if probability < 0.5 else special.betainc
            tails = tail(rest, ranks, np.exp(-hazard))
        return float(chances @ tails) - min(probability, 1 - probability)

    return float(np.exp(brentq(excess, -800, 6, xtol=1e-13)))
