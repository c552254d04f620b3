"""The likelihood with each batch's intercept integrated out, by adaptive Gauss-Hermite quadrature.

An intercept is the batches' standard deviation times an "offset", which is standard normal. With the offsets held at
the rule's nodes, the derivatives of the integral are moments of the rows' own derivatives (Louis, 1982). These stay
accurate as the standard deviation goes to 0.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayescensor.model.predictor import add_derivatives, block_law, row_gradients
from bayescensor.model.rows import Block, Rows
from bayescensor.model.specification import Model
from bayescensor.numerics import newton
from bayescensor.numerics.functions import where
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, Number, Taylor, lift, variable

NODES = 25
_CELLS = 65536  # points times nodes times rows, worked at once
_FIRST_TRIES = np.array([0.0, -1.5, 1.5, -4.0, 4.0])  # offsets: the search for each batch's peak starts from the best
_NEGLIGIBLE = 1e-16  # a node's probability, below which its derivatives are left out, since they may have overflowed


def _pieces(
    model: Model, rows: Rows, points: Floats, offsets: Floats, order: int, in_offsets: bool = False
) -> Iterator[tuple[Block, Indices, Taylor]]:
    """A few rows at a time: their batches, and a unit's log-likelihood at each point and node.

    `offsets` has the shape (points, nodes, batches). Derivatives are in the parameters, or else `in_offsets`.
    """
    count, nodes, _ = offsets.shape
    each, flat = np.repeat(np.arange(count), nodes), offsets.reshape(count * nodes, -1)
    for block in (piece for whole in rows.blocks for piece in whole.pieces(max(_CELLS // len(each), 16))):
        assert block.terms is not None and block.terms.batch is not None
        batch = block.terms.batch
        block = block.take(each) if rows.replicates > 1 else block
        own = variable(flat[:, batch], 0, order) if in_offsets else flat[:, batch]
        values = lift(block.log_likelihood(block_law(model, block, points[each], order * (not in_offsets), own)))
        block = replace(block, counts=np.broadcast_to(block.counts, (len(each), len(batch))))
        yield block, batch, where(block.counts > 0, values, 0.0) if block.padded else values


def _taken(rows: Rows, replicates: Indices) -> Rows:
    return rows.take(replicates) if rows.replicates > 1 else rows


def _by_batch(block: Block, batch: Indices, batches: int) -> Callable[[Number], Floats]:
    """The function that adds up the block's rows, times their counts, within each batch."""
    size = len(block.counts)
    cells = (batches * np.arange(size)[:, None] + batch).ravel()
    return lambda values: np.bincount(cells, (values * block.counts).ravel(), size * batches).reshape(size, -1)


def given_offsets(model: Model, rows: Rows, points: Floats, offsets: Floats, order: int = 0) -> Taylor:
    """Each batch's log-likelihood at these offsets, in their shape, with derivatives in them."""
    pieces = _pieces(model, rows, points, offsets, order, in_offsets=True)
    total = sum((values.map(_by_batch(block, batch, offsets.shape[2])) for block, batch, values in pieces), lift(0.0))
    return total.map(lambda term: term.reshape(offsets.shape))


def _peaks(model: Model, rows: Rows, points: Floats, batches: int) -> tuple[Floats, Floats]:
    """For each point and batch, the likeliest offset and the width of the peak there."""
    tries = np.broadcast_to(_FIRST_TRIES[:, None], (len(points), len(_FIRST_TRIES), batches))
    heights = np.nan_to_num(given_offsets(model, rows, points, tries).value - tries**2 / 2, nan=-np.inf)
    offsets = _FIRST_TRIES[heights.argmax(axis=1)]

    def objective(trial: Floats, problems: Indices) -> Derivatives:
        offsets.flat[problems] = trial[:, 0]
        active, place = np.unique(problems // batches, return_inverse=True)
        there = given_offsets(model, _taken(rows, active), points[active], offsets[active, None], 2)
        z = variable(trial[:, 0], 0, 2)
        return (there.map(lambda term: term[place, 0, problems % batches]) - z * z / 2).derivatives(len(trial), 1, 2)

    ascent = newton.maximize(objective, offsets.reshape(-1, 1), tolerance=1e-6, max_iterations=60)
    curvature = np.nan_to_num(-ascent.hessian.reshape(offsets.shape), nan=1.0)
    return ascent.point.reshape(offsets.shape), np.clip(curvature, 0.25, 1e300) ** -0.5


@dataclass(frozen=True, eq=False)
class Offsets:
    """What the data say of each batch's offset at some points: nodes and their probabilities. It is also an E-step."""

    model: Model
    rows: Rows
    points: Floats
    nodes: Floats
    """Of shape (points, nodes, batches), as `weights` is."""
    weights: Floats
    log_likelihoods: Floats
    """Of each batch, with its offset integrated out."""

    @classmethod
    @np.errstate(all="ignore")
    def at(cls, model: Model, rows: Rows, points: Floats, count: int = NODES) -> "Offsets":
        """`rows` holds one data set, or one for each point."""
        assert model.effect is not None
        centre, width = (x[:, None] for x in _peaks(model, rows, points, len(model.effect.labels)))
        roots, rule = (x[:, None] for x in special.roots_hermitenorm(count))
        nodes = centre + width * roots
        logs = (
            given_offsets(model, rows, points, nodes).value
            + (roots**2 - nodes**2) / 2
            + np.log(width * rule / rule.sum())
        )
        logs[np.isnan(logs)] = -np.inf
        totals = np.logaddexp.reduce(logs, axis=1)
        weights = np.exp(logs - totals[:, None])
        return cls(model, rows, points, nodes, np.where(weights > _NEGLIGIBLE, weights, 0.0), totals)

    @property
    def mean(self) -> Floats:
        return (self.weights * self.nodes).sum(axis=1)

    @property
    def variance(self) -> Floats:
        return (self.weights * (self.nodes - self.mean[:, None]) ** 2).sum(axis=1)

    def slopes(self) -> Floats:
        """Of `mean` in the free parameters, of shape (points, batches, parameters)."""
        return np.einsum(
            "pnb,pnbi->pbi", self.weights * self.nodes, self._expected(self.points, 1, self.weights, True)[1]
        )

    @np.errstate(all="ignore")
    def _expected(
        self, points: Floats, order: int, weights: Floats, with_scores: bool = False
    ) -> tuple[Derivatives, Floats]:
        """The log-likelihood given the offsets, summed over the nodes with these weights; and each batch's gradient at
        each node, less its mean."""
        (count, nodes, batches), size = self.nodes.shape, points.shape[1]
        total, scores = (
            Derivatives.zeros(count * nodes, size, order),
            np.zeros((count * nodes, batches, size * with_scores)),
        )
        for block, batch, values in _pieces(self.model, self.rows, points, self.nodes, order):
            own = weights.reshape(count * nodes, -1)[:, batch]
            values = where(own != 0, values, 0.0)
            add_derivatives(list(total.arrays), self.model, replace(block, counts=block.counts * own), values)
            if with_scores:
                gradients, summed = row_gradients(self.model, block, values), _by_batch(block, batch, batches)
                scores += np.stack([summed(gradients[..., index]) for index in range(size)], axis=-1)
        scores = scores.reshape(count, nodes, batches, -1)
        scores = scores - np.einsum("pnb,pnbi->pbi", weights, scores)[:, None]
        return Derivatives(tuple(x.reshape(count, nodes, *x.shape[1:]).sum(axis=1) for x in total.arrays)), scores

    def objective(self, points: Floats, among: Indices) -> Derivatives:
        """What an M-step maximises."""
        own = replace(self, rows=_taken(self.rows, among), nodes=self.nodes[among])
        return own._expected(points, 2, self.weights[among])[0]

    def _covariance(self, scores: Floats, weights: Floats) -> Floats:
        flat = scores.reshape(len(scores), -1, scores.shape[-1])
        return (flat * weights.reshape(len(scores), -1, 1)).mT @ flat

    def louis(self) -> tuple[Derivatives, Floats]:
        """The derivatives as if the offsets were known, and the information that is missing because they are not."""
        complete, scores = self._expected(self.points, 2, self.weights, with_scores=True)
        return complete, self._covariance(scores, self.weights)

    def derivatives(self, order: int) -> Derivatives:
        """Of the log-likelihood with the offsets integrated out."""
        value = self.log_likelihoods.sum(axis=1)
        if not order:
            return Derivatives((value,))
        complete, scores = self._expected(self.points, order, self.weights, with_scores=order > 1)
        arrays = [value, *complete.arrays[1:]]
        if order > 1:
            arrays[2] = arrays[2] + self._covariance(scores, self.weights)
        if order > 2:  # the covariances of the Hessian with the gradient, and the gradient's third cumulant
            tilts = [self.weights * scores[..., index] for index in range(scores.shape[-1])]
            mixed = np.stack([self._expected(self.points, 2, tilt)[0].hessian for tilt in tilts], axis=1)
            cumulant = np.stack([self._covariance(scores, tilt) for tilt in tilts], axis=1)
            arrays[3] = arrays[3] + mixed + mixed.swapaxes(1, 2) + mixed.swapaxes(1, 3) + cumulant
        return Derivatives(tuple(arrays))


def at_many_points(model: Model, rows: Rows, points: Floats, replicates: Indices, count: int) -> Iterator[Offsets]:
    """`Offsets.at`, a few points at a time. With a batch of data sets, point i belongs to `replicates[i]`."""
    stride = max(4 * _CELLS * rows.replicates // (count * rows.size), 1)
    for span in (slice(first, first + stride) for first in range(0, len(points), stride)):
        yield Offsets.at(model, _taken(rows, replicates[span]), points[span], count)
