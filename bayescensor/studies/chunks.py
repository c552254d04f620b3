"""How a study's replicates are drawn and divided.

Random numbers belong to blocks. A block's stream depends on the seed, the truth, the plan and the block's number, and
its size on the plan alone. A method takes a block in slices whose size depends on that method alone. So nothing else in
the study, nor where and when a chunk is run, can change a number. Checkpoints rely on this layout: to change it is to
change their format.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from bayescensor.estimators.many.posteriors import has_one_ridge
from bayescensor.estimators.methods import METHODS, POSTERIORS
from bayescensor.estimators.requirements import MOST_INTEGRATED
from bayescensor.plans.base import Plan, true_law
from bayescensor.plans.samples import Samples
from bayescensor.studies.design import Design

_BLOCK, _BLOCK_CELLS = 1000, 200_000
LAYOUT = 2
"""Layout 1, of release 0.1, had smaller slices for the posteriors. A checkpoint keeps its own layout."""
_SLICES = {"em": 250, "stochastic_em": 250, "quadrature": 25, "mcmc": 2}
_SLICE_CELLS = 8000
"""The most replicates, and the most cells, that the slower methods take at once. The others share the whole block."""
_TOGETHER = {"quadrature": 125, "metropolis": 100, "nuts": 10}  # where their ridges are traced together


@dataclass(frozen=True)
class Chunk:
    """Replicates `start` to `stop`, within one block of one cell, for some of the methods."""

    number: int
    cell: int
    methods: tuple[str, ...]
    start: int
    stop: int


def block_size(plan: Plan) -> int:
    return min(max(_BLOCK_CELLS // plan.cells, 1), _BLOCK)


def in_one_go(design: Design, method: str) -> bool:
    """Whether the method is given a chunk's replicates as one batch."""
    if "bootstrap" in design.kinds and method not in POSTERIORS:  # it runs each replicate's own test again
        return False
    if method in POSTERIORS:
        return has_one_ridge(design.model)
    # A threshold's bound, and so Tierney and Kadane's coordinates, differ from one replicate to the next.
    return method != "tierney_kadane" or design.model.threshold is None or design.model.has_corner


def _slices(design: Design, plan: Plan, layout: int) -> dict[tuple[str, ...], int]:
    """The size of slice for each group of methods that run together."""
    needed = {*design.methods, *["quadrature"] * design.distance}
    quick = tuple(name for name in METHODS if name in needed and name not in _SLICES)
    most = dict(_SLICES)
    if layout > 1 and has_one_ridge(design.model):
        most["mcmc"] = _TOGETHER["metropolis" if design.options.get("sampler") == "metropolis" else "nuts"]
        if len(design.model.free) < MOST_INTEGRATED:  # a lattice in more dimensions takes much memory
            most["quadrature"] = _TOGETHER["quadrature"]
    slow = {(name,): min(max(_SLICE_CELLS // plan.cells, 1), size) for name, size in most.items() if name in needed}
    return ({quick: block_size(plan)} if quick else {}) | slow


def chunks(design: Design, layout: int = LAYOUT) -> Iterator[Chunk]:
    """Every chunk, in the order in which their sums are merged."""
    numbers = count()
    for cell, (_, label) in enumerate(design.cells):
        size, slices = block_size(design.plans[label]), _slices(design, design.plans[label], layout)
        for first in range(0, design.replications, size):
            last = min(first + size, design.replications)
            for methods, stride in slices.items():
                for start in range(first, last, stride):
                    yield Chunk(next(numbers), cell, methods, start, min(start + stride, last))


def chunk_count(design: Design, layout: int = LAYOUT) -> int:
    total = 0
    for plan in design.plans.values():
        whole, rest = divmod(design.replications, size := block_size(plan))
        total += sum(
            whole * len(range(0, size, x)) + len(range(0, rest, x)) for x in _slices(design, plan, layout).values()
        )
    return total * len(design.truths)


def stream_seed(design: Design, cell: int, purpose: str, replicate: int) -> int:
    """A seed for the data, or for a random method, of the replicates that begin at this one."""
    truth, plan = design.cells[cell]
    key = [design.seed, design.truths[truth], design.plans[plan].settings(), purpose, replicate]
    return int.from_bytes(hashlib.sha256(json.dumps(key, sort_keys=True).encode()).digest()[:8]) >> 1


@np.errstate(all="ignore")
def draw(design: Design, cell: int, start: int, stop: int) -> Samples:
    """Some replicates of one block. The whole block is drawn, so a shorter study has the first of a longer one's."""
    truth, label = design.cells[cell]
    plan = design.plans[label]
    first = start - start % block_size(plan)
    rng = np.random.default_rng(stream_seed(design, cell, "data", first))
    block = plan.run(
        true_law(design.model_of(cell), design.truths[truth], rng, block_size(plan)), rng, block_size(plan)
    )
    return block.take(slice(start - first, stop - first))
