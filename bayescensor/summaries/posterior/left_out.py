"""What cross-validation leaves out at a time, and its log-likelihood at each draw, given all that is kept.

Two models can be compared only if they leave out the same things. So a model with no batches can leave out the levels
of any column, and one with batches can leave out single units.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescensor.data.clusters import Clusters
from bayescensor.errors import InputError
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted

UNIT, BATCH = "unit", "batch"
_AT_ONCE = 10**5  # rows times draws
_LEAST = -1e8  # stands for a likelihood of 0, so that it can be taken away again
_NODES, _REACH = np.linspace(-1, 1, 33), 7.0  # for a batch's offset, and how many standard deviations they span


@dataclass(frozen=True, eq=False)
class LeftOut:
    kind: str
    """`UNIT` or `BATCH`."""
    sets: Clusters | None
    """The rows that go together. None where each row stands for units of its own, which go one by one."""


def left_out(likelihood: Likelihood, chosen: str | None) -> LeftOut:
    """`chosen` is "unit", "batch", or a column. By default it is a batch, if the model has them."""
    data, effect = likelihood.data, likelihood.model.effect
    assert data is not None
    if effect and chosen in (None, BATCH, effect.column):
        return LeftOut(BATCH, effect)
    if chosen in (None, UNIT) or (data.histories and chosen == data.histories.column):
        return LeftOut(UNIT, data.histories)
    if chosen not in data.covariates:
        raise InputError(
            f'leave_out is {quoted(chosen)}. Give "unit", or the column that names the batches. That must have been'
            " read as a covariate, though the formula need not use it."
        )
    sets = Clusters(chosen, *np.unique(data.covariates[chosen], return_inverse=True))
    if len(sets.labels) < 2:
        raise InputError(f"{quoted(chosen)} has one value, so leaving that out leaves no data. Give another column.")
    if (own := likelihood.clusters) and (sets.of_rows[_first_rows(own)][own.of_rows] != sets.of_rows).any():
        raise InputError(f"{quoted(chosen)} changes within a {own.column}. Give a column that keeps each one whole.")
    return LeftOut(BATCH, sets)


def log_likelihoods(likelihood: Likelihood, points: Floats, what: LeftOut) -> Floats:
    """A row for each point, and a column for each set; or, with no sets, for one unit of each row of the data."""
    assert likelihood.data is not None
    work_out, parts = _worker(likelihood, what), []
    stride = max(_AT_ONCE // len(likelihood.data.counts), 1)
    with progress_bar("Working through the draws", len(points)) as advance, np.errstate(all="ignore"):
        for first in range(0, len(points), stride):
            parts.append(work_out(points[first : first + stride]))
            advance(len(parts[-1]))
    return np.vstack(parts)


def _worker(likelihood: Likelihood, what: LeftOut) -> Callable[[Floats], Floats]:
    data, own, sets = likelihood.data, likelihood.clusters, what.sets
    assert data is not None
    if what.kind == UNIT and likelihood.model.effect:
        return lambda points: _within_batches(likelihood, points, sets)
    if sets is None:
        return likelihood.of_each_row
    if own is None:
        return lambda points: _summed(likelihood.of_each_row(points) * data.counts, sets.of_rows)
    return lambda points: _summed(likelihood.of_each_cluster(points), sets.of_rows[_first_rows(own)])


def _first_rows(clusters: Clusters) -> Indices:
    return np.unique(clusters.of_rows, return_index=True)[1]


def _summed(values: Floats, labels: Indices) -> Floats:
    """The columns that have the same label, added up."""
    order = np.argsort(labels, kind="stable")
    return np.add.reduceat(values[..., order], np.flatnonzero(np.diff(labels[order], prepend=-1)), axis=-1)


def _within_batches(likelihood: Likelihood, points: Floats, units: Clusters | None) -> Floats:
    """Each unit's, given the rest of its batch: the batch's likelihood with it, over that without it.

    The batch's intercept is integrated out of both. The nodes crowd where the whole batch puts it, and thin out far
    enough to cover a batch that has no other unit.
    """
    data, effect = likelihood.data, likelihood.model.effect
    assert data is not None and effect is not None
    mean, variance = np.hstack([(offsets.mean, offsets.variance) for offsets in likelihood.offsets(points)])
    width = 2 * np.sqrt(variance)
    angles = np.arcsinh(_REACH / width) * _NODES[:, None, None]
    nodes = mean + width * np.sinh(angles)

    of_rows = np.array([likelihood.of_each_row(points, offsets=own) for own in nodes])
    of_rows = np.nan_to_num(of_rows, nan=_LEAST).clip(_LEAST)
    of_batches = _summed(of_rows * data.counts, effect.of_rows) - nodes**2 / 2 + np.log(np.cosh(angles))
    of_units, batch = of_rows, effect.of_rows
    if units is not None:
        of_units, batch = _summed(of_rows * data.counts, units.of_rows), batch[_first_rows(units)]
    return special.logsumexp(of_batches, axis=0)[:, batch] - special.logsumexp(
        of_batches[..., batch] - of_units, axis=0
    )
