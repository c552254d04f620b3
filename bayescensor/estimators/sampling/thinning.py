"""A few weighted rows that have the same likelihood as very many, wherever the posterior lies.

Over the small region that a large sample leaves open, each row's log-likelihood is nearly a polynomial of low degree.
So few rows, rightly weighted, can match the sum of all (Carathéodory's theorem; Litterer and Lyons, 2012). They are
matched at some points and checked at others. If they fail the check, all the rows are kept.
"""

from collections.abc import Callable
from dataclasses import replace
from math import comb

import numpy as np

from bayescensor.model.fewer_rows import Probes, with_blocks
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.predictor import block_law
from bayescensor.model.rows import Block
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats

_WORTH_IT = 1500  # rows
_MOST_PROBES, _CHECKS = 500, 24
_SPREAD = 2.0  # of the probes, in posterior standard deviations
_SAME = 5e-4  # in log-likelihood, either way: so that no density is wrong by more than 0.1%
_UNSEEN = 1e-7  # in log-likelihood: a pattern over the probes that is smaller is not matched
_CELLS = 4_000_000  # probes times rows held at once
_GROUPS = 3  # for each probe


@np.errstate(all="ignore")
def with_few_rows(likelihood: Likelihood, place: Callable[[Floats], Floats]) -> Likelihood:
    """`place` takes standard normal points to working values that spread as the posterior does."""
    model, rng = likelihood.model, np.random.default_rng(0)
    if likelihood.rows.size < _WORTH_IT or not model.sums_over_rows or model.free_threshold is not None:
        return likelihood
    size = len(model.free)
    count = min(2 * comb(size + 3, 3) + 20, _MOST_PROBES)  # twice the terms of a cubic
    matched_at = place(_SPREAD * rng.standard_normal((count, size)))
    probes = Probes(likelihood, place(1.5 * rng.standard_normal((_CHECKS, size))), np.zeros(_CHECKS, dtype=np.intp))
    try:
        few = with_blocks(likelihood, lambda block: _thinned(model, block, matched_at, rng))
    except (ValueError, RuntimeError):  # a likelihood that is not finite, or a search that did not end
        return likelihood
    return few if probes.matched_by(few, _SAME, np.ones(1, dtype=bool))[0] else likelihood


def _thinned(model: Model, block: Block, probes: Floats, rng: np.random.Generator) -> Block:
    order, stride = rng.permutation(block.counts.size), _CELLS // len(probes)
    rows, weights, patterns = np.arange(0), np.empty(0), np.empty((0, len(probes)))
    for more in (order[first : first + stride] for first in range(0, len(order), stride)):
        piece = block.take(rows=more)
        values = np.vstack([_values(model, piece, point[None]) for point in probes])
        rows, weights = np.append(rows, more), np.append(weights, piece.counts)
        patterns = np.vstack([patterns, (values - values.mean(axis=0)).T])
        while len(rows) > len(probes):
            factors = _factors(patterns * weights[:, None], _GROUPS * len(probes))
            kept = factors > 0
            rows, weights, patterns = rows[kept], (weights * factors)[kept], patterns[kept]
    return replace(block.take(rows=rows), counts=weights[None])


def _values(model: Model, block: Block, point: Floats) -> Floats:
    return np.broadcast_to(value_of(block.log_likelihood(block_law(model, block, point, 0))), block.counts.shape)


def _factors(terms: Floats, groups: int) -> Floats:
    """A factor for each row of `terms` that leaves their sum as it is. Those of most groups of rows are 0."""
    from scipy.optimize import nnls

    starts = np.unique(np.linspace(0, len(terms), groups, endpoint=False).astype(int))
    patterns, sizes, _ = np.linalg.svd(np.asarray_chkfinite(np.add.reduceat(terms, starts)), full_matrices=False)
    basis = patterns[:, : max((sizes > _UNSEEN).sum(), 1)].T
    return np.repeat(nnls(basis, basis.sum(axis=1), maxiter=20 * groups)[0], np.diff(starts, append=len(terms)))
