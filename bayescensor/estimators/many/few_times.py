"""Each replicate's times, replaced by a Gauss rule of a few, where that leaves its likelihood as it is.

A posterior is taken at thousands of points, so its cost goes by the rows. A sum of a smooth function over many times
is that over few, rightly placed and weighted. Whether it is smooth enough is checked along the posterior's ridge.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from bayescensor.estimators.many.point_sets import Ridges
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.model.density import Density
from bayescensor.model.fewer_rows import Probes, with_blocks
from bayescensor.model.rows import Block
from bayescensor.numerics.rules import gauss_rules
from bayescensor.numerics.taylor import Floats

_NODES = (6, 12, 24)  # tried in turn
_SAME = 1e-6  # in log-likelihood, at the peak. Where the density is lower by a factor d, sqrt(d) times as much
_ACROSS = 4.0  # standard deviations from the ridge, to each side


def _rule(block: Block, nodes: int) -> Block:
    replicates, rows = block.counts.shape
    if block.log_upper is not None or block.terms is not None or rows < 1.5 * nodes:
        return block
    times, counts = gauss_rules(block.log_time.ravel(), block.counts.ravel(), np.full(replicates, rows), nodes)
    return replace(block, log_time=times, counts=np.nan_to_num(counts))


def _probes(ridge: Ridge) -> Floats:
    points, step = ridge.slices.points, np.zeros_like(ridge.slices.points)
    step[:, ridge.others] = _ACROSS * ridge.slices.factors.sum(axis=2) / np.sqrt(max(len(ridge.others), 1))
    return np.concatenate([points, points + step, points - step])


@np.errstate(all="ignore")
def with_few_times(density: Density, ridges: Ridges) -> list[tuple[Density, Ridges]]:
    """The batch's density in a few sizes, each with the replicates that it is the smallest to serve."""
    if not ridges:
        return []
    likelihood, points = density.likelihood, list(map(_probes, ridges.values()))
    owners = np.repeat(list(ridges), list(map(len, points)))
    probes = Probes(likelihood, density.to_working(np.concatenate(points)), owners)
    left, found = np.isin(np.arange(likelihood.replicates), owners), []
    for nodes in _NODES:
        few = with_blocks(likelihood, partial(_rule, nodes=nodes))
        if few.rows.size == likelihood.rows.size or not left.any():
            break
        served = probes.matched_by(few, _SAME * np.exp(probes.drops / 2), left)
        found.append((Density(few, density.priors), served))
        left = left & ~served
    return [(each, {i: ridges[i] for i in np.flatnonzero(own).tolist()}) for each, own in [*found, (density, left)]]
