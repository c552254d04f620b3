"""Each replicate's times, replaced by a Gauss rule of a few, where that leaves its likelihood as it is.

A posterior is taken at thousands of points, so its cost goes by the rows. A sum of a smooth function over many times
is that over few, rightly placed and weighted. Whether it is smooth enough is checked along the posterior's ridge.
"""

from dataclasses import replace

import numpy as np

from bayescensor.estimators.many.point_sets import Ridges
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.model.density import Density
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
    likelihood, probes = density.likelihood, list(map(_probes, ridges.values()))
    own, points = np.repeat(list(ridges), list(map(len, probes))), density.to_working(np.concatenate(probes))
    wanted, peaks = likelihood.evaluate(points, 0, own).value, np.full(likelihood.replicates, -np.inf)
    np.maximum.at(peaks, own, wanted)
    allowed, found = _SAME * np.exp((peaks[own] - wanted) / 2), []
    for nodes in _NODES:
        few = replace(
            likelihood, rows=replace(likelihood.rows, blocks=tuple(_rule(x, nodes) for x in likelihood.rows.blocks))
        )
        if few.rows.size == likelihood.rows.size or not len(own):
            break
        missed = np.isin(own, own[~(np.abs(few.evaluate(points, 0, own).value - wanted) <= allowed)])
        found.append((Density(few, density.priors), own[~missed]))
        own, points, wanted, allowed = (x[missed] for x in (own, points, wanted, allowed))
    return [(each, {i: ridges[i] for i in np.unique(served).tolist()}) for each, served in [*found, (density, own)]]
