"""What a mixture, wherever it lies within a family, does to the likelihood: labels that can swap, and spikes."""

from dataclasses import replace

import numpy as np
from scipy import special

from bayescensor.data.kinds import FAILED, Mask
from bayescensor.families.composite.base import wrappers_in
from bayescensor.families.composite.mixture import Mixture
from bayescensor.families.composite.shifted import Shifted
from bayescensor.families.law import Law
from bayescensor.families.spliced import before_any_change
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.predictor import block_law
from bayescensor.model.rows import Block, row_log_likelihood
from bayescensor.model.specification import Model, columns
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats

_QUARTILES = np.log([0.25, 0.5, 0.75])
_NARROW = 0.25  # a population's spread over the other's, below which it may be a spike


def has_mixture(model: Model) -> bool:
    return any(wrappers_in(model.family, Mixture))


def label_swaps(model: Model) -> list[tuple[tuple[int, ...], Floats]]:
    """For each pair of populations that are alike: its path, and the matrix that swaps them in a working point."""
    swaps = []
    for path, offset, mixture in wrappers_in(model.family, Mixture):
        weight, *names = model.family.names[offset : offset + len(mixture.parameters)]
        pairs = list(zip(names[: len(names) // 2], names[len(names) // 2 :], strict=False))
        sides = [(_coefficients(model, a), _coefficients(model, b)) for a, b in pairs]
        pairs += [(first[column], second[column]) for first, second in sides for column in first.keys() & second.keys()]
        turned = [weight, *_coefficients(model, weight).values()]
        if (
            mixture.alike
            and all(first.keys() == second.keys() for first, second in sides)
            and not any(name in model.fixed for name in turned)
            and all(model.fixed.get(a) == model.fixed.get(b) for a, b in pairs)
        ):
            other = dict(pairs) | {b: a for a, b in pairs}
            matrix = np.eye(len(model.free))[[model.names.index(other.get(name, name)) for name in model.names]]
            matrix[list(map(model.names.index, turned))] *= -1  # the logit of the other's share
            swaps.append((path, matrix))
    return swaps


def _coefficients(model: Model, name: str) -> dict[int, str]:
    """Those of a parameter's formulas, by the column of their terms."""
    own = [x for x in model.regression.predictors if x.parameter == name] if model.regression else []
    return {column: name for x in own for column, name in zip(x.columns, x.names, strict=True)}


def _log_quartiles(law: Law) -> Floats:
    """Of the lives of the units that fail, along a last axis."""
    return value_of(law.lifetimes_within(None, None, _QUARTILES)[0][0])


@np.errstate(all="ignore")
def relabelling(model: Model, points: Floats) -> Floats:
    """For each point, the matrix that gives the first of two like populations the shorter median."""
    matrices = np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
    for path, swap in label_swaps(model):
        law = model.law(columns(_applied(matrices, points))).part(*path)
        first, second = (_log_quartiles(law.part(index))[..., 1].ravel() for index in (0, 1))
        matrices[first > second] = swap @ matrices[first > second]
    return matrices


def in_label_order(model: Model, points: Floats) -> Floats:
    if not label_swaps(model):
        return points
    flat = points.reshape(-1, points.shape[-1])
    return _applied(relabelling(model, flat), flat).reshape(points.shape)


@np.errstate(all="ignore")
def has_spike(likelihood: Likelihood, points: Floats, replicates: Indices) -> Mask:
    """Whether a population has closed in on a few failures, as one always can, to any height of the likelihood.

    It has if it is far narrower than the other, and holds fewer failures than the ratio of their spreads.
    """
    model, found = likelihood.model, np.zeros(len(points), dtype=bool)
    for path, _, _ in wrappers_in(model.family, Mixture):
        held = np.zeros((2, len(points)))
        for block in likelihood.rows.blocks:
            if block.kind in FAILED and (block.mode is None or block.mode == path[0]):
                block = block.take(replicates) if likelihood.replicates > 1 else block
                held += np.vecdot(_memberships(block_law(model, block, points, 0), path, block), block.counts)
        law = model.law(columns(points)).part(*path)
        spreads = np.array([np.ptp(_log_quartiles(law.part(i)), axis=-1).ravel() + 0 * found for i in (0, 1)])
        ratios = spreads / spreads[::-1]
        found |= ((ratios < _NARROW) & (held * ratios < 1)).any(axis=0)
    return found


def _memberships(law: Law, path: tuple[int, ...], block: Block) -> Floats:
    """The probability that each row's failure is of the first population, and of the second."""
    times = [block.log_time, block.log_upper]
    law = before_any_change(law)
    for index in path:
        if isinstance(law.family, Shifted):
            threshold, elapsed = law.parameters[-1], law.family.elapsed
            times = [None if x is None else value_of(elapsed(law.log_age(x), threshold)[0]) for x in times]
            law = replace(law, shift=None)
        law = before_any_change(law.part(index))
    first, second = (
        value_of(share + row_log_likelihood(own, block.kind, times[0], times[1])) for share, own in law.populations()
    )
    return np.nan_to_num(special.expit([first - second, second - first]))


def _applied(matrices: Floats, points: Floats) -> Floats:
    return (matrices @ points[:, :, None])[:, :, 0]
