"""One failure mode's own problem. With exact failures of known modes, the likelihood is the product of these.

Otherwise it is an approximation, which serves for starting values, default priors and the sampler's coordinates.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayescensor.data.kinds import FAILED
from bayescensor.families.composite.competing import Competing
from bayescensor.families.repair import AGE_KEPT
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.rows import Block, Rows
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats


def mode_likelihoods(likelihood: Likelihood) -> Iterator[tuple[int, list[int], Likelihood]]:
    """For each mode with a free parameter: its position, those of its free parameters, and its own likelihood."""
    model, family = likelihood.model, likelihood.model.family
    known = np.array([likelihood.rows.failures_of(mode) for mode in range(len(family.modes))])
    shares = np.where(known.any(axis=0), known / np.maximum(known.sum(axis=0), 1e-300), 1 / max(len(known), 1))
    for mode, part in enumerate(family.parts if family.modes else ()):
        assert isinstance(family, Competing)
        regression = None if model.regression is None else model.regression.of_mode(family, mode)
        names = {name: family.name_of(mode, name) for name in part.names}
        names |= {x.name: x.name for x in (regression.coefficients if regression else ())}
        fixed = {name: model.fixed[x] for name, x in names.items() if x in model.fixed}
        if AGE_KEPT in model.parameters:  # the modes share it, so no one of them can estimate it
            fixed[AGE_KEPT.name] = model.fixed.get(AGE_KEPT.name, 0.5)
        own = Model(part, fixed, regression, None, model.repair, model.past)
        if own.free:
            share = shares[mode, :, None] * (part.threshold is None)  # an unknown failure sets no bound on a threshold
            blocks = (piece for block in likelihood.rows.blocks for piece in _as_seen_by(mode, share, block))
            rows = Rows(tuple(block for block in blocks if block.counts.any()), likelihood.replicates)
            yield mode, [model.names.index(names[name]) for name in own.names], Likelihood(own, rows)


def _as_seen_by(mode: int, share: Floats, block: Block) -> list[Block]:
    """Other modes' failures are censored. Those of unknown mode are split, with `share` going to this one."""
    if block.kind not in FAILED:
        return [block] if block.kind in ("right", "entry") else []
    mine = block.counts * (share if block.mode is None else block.mode == mode)
    if block.kind == "tally":
        return [replace(block, counts=mine, mode=None)]
    return [
        replace(block, counts=mine, mode=None),
        Block("right", block.typical(), block.counts - mine, None, block.terms),
    ]
