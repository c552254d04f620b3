"""Goodness of fit for counts at inspections: a chi-square statistic, and the distance from the life table."""

from dataclasses import dataclass

import numpy as np

from bayescensor.data.groups import group_labels, members
from bayescensor.data.kinds import exact_rows, failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, entry_ages
from bayescensor.model.specification import Model
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.follow_up import shared_grid
from bayescensor.plans.hazards import chance_between, for_rows, hazard_at
from bayescensor.plans.samples import Samples

_MOST_GROUPS = 200


@dataclass(frozen=True, eq=False)
class Inspections:
    """Each inspection is a binomial trial of the units of one group that were working at the one before."""

    labels: Indices
    """Each row's group."""
    edges: list[Floats]
    """For each group, its entry age and then its inspection times."""
    repeated: bool
    """False for current-status data, where each unit is inspected once and there is no life table."""

    @classmethod
    def of(cls, data: Lifetimes) -> "Inspections | None":
        """None unless the data are counts at inspections that many units share."""
        if exact_rows(data).any() or not data.failures or data.truncated_at is not None or data.histories:
            return None
        entry, seen, stated = entry_ages(data), last_seen(data), data.scheme.kind == "inspections"
        once = not stated and bool((data.lower == entry)[failed_rows(data)].all())
        labels = group_labels(data)
        if once:
            labels = np.unique(labels + 1j * seen, return_inverse=True)[1]
        if labels.max() >= min(_MOST_GROUPS, max(data.units / 2, 1)):
            return None
        groups, edges = members(labels), []
        for rows in groups:
            grid = shared_grid(data.subset(rows), withdrawals=True) if (seen > entry)[rows].any() else np.zeros(0)
            if grid is None and not stated:
                return None
            empty = data.scheme.details["times"] if stated and len(groups) == 1 else ()
            times = np.unique(np.concatenate([entry[rows], data.lower[rows], seen[rows], empty]))
            edges.append(times[(times >= entry[rows[0]]) & (times <= seen[rows].max())])
        return cls(labels, edges, not once)

    def observed(self, model: Model, point: Floats, data: Lifetimes) -> dict[str, float]:
        own = Samples(data.lower[None], data.upper[None], data.counts[None], source=np.arange(len(data.counts)))
        return {name: float(values[0]) for name, values in self.statistics(model, point, own).items()}

    @np.errstate(all="ignore")
    def statistics(self, model: Model, points: Floats, samples: Samples) -> dict[str, Floats]:
        """For each replicate: "chi_square", "life_table_ks", and the counts of "trials" and of "sparse" ones."""
        law, (size, width) = model.law_of_rows(points), samples.counts.shape
        labels = np.zeros(width, dtype=int) if samples.source is None else self.labels[samples.source]
        chi_square, distance, trials, sparse = np.zeros((4, size))
        for group, edges in enumerate(self.edges):
            at_risk, failures = _tally(samples, labels == group, edges)
            hazard = hazard_at(for_rows(law, np.flatnonzero(self.labels == group)[:1]), edges)
            chance = chance_between(hazard[:, :-1], hazard[:, 1:])
            excess, held = failures - at_risk * chance, at_risk > 0
            chi_square += np.where(np.abs(excess) > 1e-12, excess**2 / (at_risk * chance * (1 - chance)), 0).sum(axis=1)
            survival = np.cumprod(1 - failures / np.maximum(at_risk, 1), axis=1)
            gaps = np.where(held, np.abs(survival - np.exp(hazard[:, :1] - hazard[:, 1:])), 0.0)
            distance = np.maximum(distance, gaps.max(axis=1, initial=0.0))
            trials += held.sum(axis=1)
            sparse += (held & (at_risk * np.minimum(chance, 1 - chance) < 5)).sum(axis=1)
        found = {"life_table_ks": distance} if self.repeated else {}
        return found | {"chi_square": chi_square, "trials": trials, "sparse": sparse}


def _tally(samples: Samples, chosen: Indices, edges: Floats) -> tuple[Floats, Floats]:
    """The units at risk, and the failures, in each cell between the edges."""
    lower, upper, counts = (x[:, chosen] for x in (samples.lower, samples.upper, samples.counts))
    failed, size = upper <= edges[-1], len(edges)
    last = np.where(failed, np.searchsorted(edges, upper), np.searchsorted(edges, lower, "right") - 1)
    place = (np.maximum(last, 0) + size * np.arange(len(last))[:, None]).ravel()
    leaving, failures = (
        np.bincount(place, x.ravel(), size * len(last)).reshape(-1, size)[:, 1:] for x in (counts, counts * failed)
    )
    return np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1], failures
