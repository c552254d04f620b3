"""The search among the ways to spread the removals of a progressive Type-II plan."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from math import comb

import numpy as np

from bayescensor.machine.progress import progress_bar
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.choosing.criteria import Criterion
from bayescensor.plans.kinds.ranks import Grid, rank_chances
from bayescensor.plans.samples import Counts

# Work is counted in steps of the rank recursion, of which a core does a few hundred million a second.
_EXHAUSTIVE_WORK = 6e8
_LOCAL_WORK = 1.5e9
_STARTS = 8
_TIE = 1e-9  # log criteria this close are equal but for rounding


class Frontier:
    """Assesses plans in bulk, and keeps those that no other beats in both precision and duration.

    A plan's information and duration are sums over the ranks of a complete sample, whose terms are tabulated once.
    """

    def __init__(self, criterion: Criterion, units: int, failures: int, cap: float) -> None:
        self.criterion, self.units, self.failures, self.cap = criterion, units, failures, cap
        scenarios, grid = criterion.scenarios, Grid.of(units, units, highest=500)
        log_densities = grid.log_densities(np.arange(units), grid.log_constants(units))
        self.rank_times = grid.mean_times(scenarios.law, log_densities)
        felt = grid.level < np.log(60)
        weights = np.exp(log_densities[:, felt]) * grid.width[felt]
        each = scenarios.information_of_a_failure(grid.level[felt], weights.sum(axis=0))
        self.rank_information = np.einsum("rn,snij->rsij", weights, each, optimize=True)
        self.cost = units * failures + len(each) * (150 + units // 4)
        self.count = 0
        self.plans = np.empty((0, failures), dtype=np.int64)
        self.log_values, self.durations = np.empty(0), np.empty(0)

    @property
    def batch(self) -> int:
        return max(64, 2_000_000 // self.cost)

    def assess(self, plans: Counts) -> Floats:
        """The log criterion of each plan; infinite for one that is expected to overrun the cap."""
        return np.concatenate([self._assess(plans[i : i + self.batch]) for i in range(0, len(plans), self.batch)])

    def _assess(self, plans: Counts) -> Floats:
        seen, last = rank_chances(plans)
        times = self.rank_times[: seen.shape[1]]
        endless = np.isinf(times)
        durations = np.where(last[:, endless].any(axis=1), np.inf, last @ np.where(endless, 0.0, times))
        log_values = self.criterion.log_values(np.tensordot(seen, self.rank_information[: len(times)], axes=1))
        self.count += len(plans)
        self._keep(
            np.vstack([self.plans, plans]), np.append(self.log_values, log_values), np.append(self.durations, durations)
        )
        return np.where(durations <= self.cap, log_values, np.inf)

    def _keep(self, plans: Counts, log_values: Floats, durations: Floats) -> None:
        order = np.lexsort([log_values, durations])
        best_before = np.minimum.accumulate(np.append(np.inf, log_values[order]))[:-1]
        kept = order[log_values[order] < best_before - _TIE]
        self.plans, self.log_values, self.durations = plans[kept], log_values[kept], durations[kept]

    def best(self) -> Counts | None:
        """The most precise plan within the cap; of equals, the quickest."""
        within = self.plans[self.durations <= self.cap]
        return within[-1] if len(within) else None


def search(frontier: Frontier, rng: np.random.Generator) -> bool:
    """Fill the frontier, and say whether every plan was tried."""
    total = comb(frontier.units - 1, frontier.failures - 1)
    if total > _EXHAUSTIVE_WORK // frontier.cost:
        with progress_bar("Searching the plans (usually under 30 s)"):
            local_search(frontier, rng)
        return False
    with progress_bar("Trying every plan", total) as advance:
        for plans in _every_plan(frontier.units, frontier.failures, frontier.batch):
            advance(len(frontier.assess(plans)))
    return True


def _every_plan(units: int, failures: int, batch: int) -> Iterator[Counts]:
    """A plan is a choice of which units, in the order that they leave, are the failures. The first always is."""
    choices = ((0, *later, units) for later in combinations(range(1, units), failures - 1))
    while len(flat := np.fromiter(chain.from_iterable(islice(choices, batch)), dtype=np.int64)):
        yield np.diff(flat.reshape(-1, failures + 1), axis=1) - 1


def local_search(frontier: Frontier, rng: np.random.Generator) -> None:
    """Descend from the best plans that withdraw once before the end, and from random ones."""
    budget = _LOCAL_WORK / frontier.cost
    size = int(np.clip(budget / 100, 100, 2000))
    simple = _one_early_removal(frontier.units - frontier.failures, frontier.failures, 2 * size)
    ranked = simple[np.argsort(frontier.assess(simple), kind="stable")]
    scattered = rng.multinomial(simple[0].sum(), rng.dirichlet(np.full(frontier.failures, 0.3), _STARTS // 2))
    for plan in chain(ranked[: _STARTS // 2], scattered):
        value, stalls = frontier.assess(plan[None])[0], 0
        while stalls < 2 and frontier.count < max(budget, 12 * size):
            near = _neighbours(plan, size, rng)
            values = frontier.assess(near)
            stalls += 1
            if values.min() < value - _TIE:
                plan, value, stalls = near[values.argmin()], values.min(), 0


def _one_early_removal(spare: int, failures: int, most: int) -> Counts:
    amounts = np.unique(np.linspace(0, spare, max(3, int(most**0.5))).round().astype(int))
    stages = np.unique(np.geomspace(1, failures, max(3, 2 * int(most**0.5))).round().astype(int)) - 1
    amount, stage = (grid.ravel() for grid in np.meshgrid(amounts, stages))
    plans = np.zeros((len(stage), failures), dtype=np.int64)
    plans[:, -1] = spare - amount
    plans[np.arange(len(stage)), stage] += amount
    return np.unique(plans, axis=0)


def _neighbours(plan: Counts, count: int, rng: np.random.Generator) -> Counts:
    """Plans one to three transfers away. Several at once can trade duration along a cap, where one alone cannot."""
    plans, stages = np.tile(plan, (count, 1)), len(plan)
    for transfer in range(3):
        rows = np.arange(transfer * count // 3, count)
        donor = np.argmax((plans[rows] > 0) * rng.random((len(rows), stages)), axis=1)
        held = plans[rows, donor]
        amount = np.where(rng.random(len(rows)) < 0.25, held, (held + 1.0) ** rng.random(len(rows))).astype(int)
        hop = rng.choice([-1, 1], len(rows)) * ((2.0 * stages) ** rng.random(len(rows))).astype(int)
        plans[rows, donor] -= amount
        plans[rows, np.clip(donor + hop, 0, stages - 1)] += amount
    return np.unique(plans, axis=0)
