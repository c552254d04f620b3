"""The censored log-likelihood and its exact derivatives, at a batch of points."""

from dataclasses import dataclass, replace

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DataError
from bayescensor.families.law import Law
from bayescensor.model.rows import Block, Rows, row_log_likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import where
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, Number, Taylor, expand, lift, variable, variables

_CELLS = 16384  # points times rows worked at once: enough to hide Python's overhead, few enough to stay in cache


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model and the data, or the batch of data sets, that it is fitted to."""

    model: Model
    rows: Rows
    data: Lifetimes | None = None
    """The user's data, when there is one data set."""

    @classmethod
    def of(cls, model: Model, data: Lifetimes) -> "Likelihood":
        terms = None if model.regression is None else model.regression.standardised()
        rows = Rows.of(data, terms, smooth=model.family.threshold is None)
        if not rows.blocks:
            raise DataError("Every unit is censored at time 0, so the data say nothing. Check the time column.")
        return cls(model, rows, data)

    @property
    def replicates(self) -> int:
        return self.rows.replicates

    def take(self, replicates: Indices) -> "Likelihood":
        """The likelihood of some of the replicates, which may repeat."""
        return self if self.replicates == 1 else replace(self, rows=self.rows.take(replicates))

    def objective(self, points: Floats, replicates: Indices) -> Derivatives:
        """In the form that `newton.maximize` takes."""
        return self.evaluate(points, 2, replicates)

    @np.errstate(all="ignore")
    def evaluate(self, points: Floats, order: int = 0, replicates: Indices | None = None) -> Derivatives:
        """The log-likelihood at points on the working scale, of shape (count, free parameters).

        With a batch of data sets, point i belongs to data set `replicates[i]`, by default the i-th. The value is -inf
        where the likelihood is 0 or cannot be computed.
        """
        total = Derivatives.zeros(len(points), points.shape[1], order)
        for whole in self.rows.blocks:
            for block in whole.pieces(_CELLS):
                stride = _CELLS // block.counts.shape[1]
                for first in range(0, len(points), stride):
                    span = slice(first, first + stride)
                    part = (
                        block if self.replicates == 1 else block.take(span if replicates is None else replicates[span])
                    )
                    _accumulate([array[span] for array in total.arrays], self.model, part, points[span])
        total.value[np.isnan(total.value)] = -np.inf
        return total


def block_law(model: Model, block: Block, points: Floats, order: int) -> Law:
    """The law of a block's rows. The linear predictor is a single Taylor variable, however many terms it has."""
    size = model.baseline_size
    parameters = tuple(model.values(variables(points[:, :size], order))[: len(model.family.parameters)])
    if model.regression is None or block.terms is None:
        return Law(model.family, parameters)
    offset = [c.working(model.fixed.get(c.name, 0.0)) for c in model.regression.coefficients]
    predictor = points[:, size:] @ free_terms(model, block).T
    return Law(model.family, parameters, variable(predictor + block.terms @ offset, size, order))


def free_terms(model: Model, block: Block) -> Floats:
    """The block's covariates, less those whose coefficients are fixed."""
    assert model.regression is not None and block.terms is not None
    free = [name not in model.fixed for name in model.regression.design.names]
    return block.terms if all(free) else block.terms[:, free]


def _accumulate(totals: list[Floats], model: Model, block: Block, points: Floats) -> None:
    law = block_law(model, block, points, len(totals) - 1)
    rows: Taylor = lift(row_log_likelihood(law, block.kind, block.log_time, block.log_upper))
    if block.padded:
        rows = where(block.counts > 0, rows, 0.0)
    units, size = block.counts.sum(axis=1), model.baseline_size

    def summed(term: Number) -> Floats:
        constant = getattr(term, "shape", ())[-1:] != block.counts.shape[1:]
        return np.ravel(term) * units if constant else np.vecdot(term, block.counts)

    totals[0] += summed(rows.value)
    for key, term in rows.terms.items():
        orderings, factor = expand(key)
        if through_predictor := orderings[0].count(size):
            weights = np.broadcast_to(term * block.counts, (len(points), block.counts.shape[1]))
            derivative = factor * _moment(weights, free_terms(model, block), through_predictor)
        else:
            derivative = factor * summed(term)
        for ordering in orderings:
            place = (slice(size, None) if index == size else index for index in ordering)
            totals[len(ordering)][:, *place] += derivative


def _moment(weights: Floats, terms: Floats, degree: int) -> Floats:
    """Σ w x ⊗ ... ⊗ x over the rows: the chain rule from the linear predictor to the coefficients."""
    if degree == 1:
        return weights @ terms
    if degree == 2:
        return (terms.T * weights[:, None, :]) @ terms
    return np.stack([_moment(weights * column, terms, degree - 1) for column in terms.T], axis=1)
