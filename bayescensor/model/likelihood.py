"""The censored log-likelihood and its exact derivatives, at a batch of points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DataError
from bayescensor.families.law import Law
from bayescensor.model.rows import Block, Rows, likelihood_terms, row_log_likelihood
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

    uncondensed: Rows | None = None
    """The rows at their own times, where `rows` may have been condensed."""

    @classmethod
    def of(cls, model: Model, data: Lifetimes) -> "Likelihood":
        """The likelihood of one data set. Whether its rows are condensed is decided here."""
        rows = Rows.of(data, model.standardised_terms)
        if not rows.blocks:
            raise DataError("Every unit is censored at time 0, so the data say nothing. Check the time column.")
        smooth = model.family.threshold is None  # at a threshold the likelihood has a corner, which condensing blurs
        return cls(model, rows.condensed() if smooth else rows, data, rows)

    @property
    def observed_rows(self) -> Rows:
        """For work that needs each time itself, such as an order statistic."""
        return self.uncondensed or self.rows

    def unit_blocks(self) -> Iterator[tuple[Block, Floats | None]]:
        """The rows by kind, each with its own entry ages if there are any: for one unit's whole log-likelihood."""
        data, terms = self.data, self.model.standardised_terms
        if data is None or data.entry is None:
            yield from ((block, None) for block in self.rows.blocks)
            return
        for chosen, _ in likelihood_terms(data, None).values():
            own_terms = None if terms is None else terms[chosen]
            for block in Rows.batch(
                data.lower[chosen], data.upper[chosen], data.counts[chosen], terms=own_terms
            ).blocks:
                yield block, data.entry[chosen]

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
        stride = max(_CELLS // max(block.counts.shape[1] for block in self.rows.blocks), 1)
        for span in (slice(first, first + stride) for first in range(0, len(points), stride)):
            totals, baseline = [array[span] for array in total.arrays], _baseline(self.model, points[span], order)
            for block in (piece for whole in self.rows.blocks for piece in whole.pieces(_CELLS)):
                if self.replicates > 1:
                    block = block.take(span if replicates is None else replicates[span])
                _accumulate(totals, self.model, block, _shifted(baseline, self.model, block, points[span], order))
        total.value[np.isnan(total.value)] = -np.inf
        return total


def block_law(model: Model, block: Block, points: Floats, order: int) -> Law:
    """The law of a block's rows, at each point."""
    return _shifted(_baseline(model, points, order), model, block, points, order)


def _baseline(model: Model, points: Floats, order: int) -> Law:
    values = model.values(variables(points[:, : model.baseline_size], order))
    return Law(model.family, tuple(values[: len(model.family.parameters)]))


def _shifted(baseline: Law, model: Model, block: Block, points: Floats, order: int) -> Law:
    """The linear predictor is a single Taylor variable, however many terms it has."""
    if model.regression is None or block.terms is None:
        return baseline
    predictor = points[:, model.baseline_size :] @ free_terms(model, block).T
    if model.fixed:
        predictor += block.terms @ [c.working(model.fixed.get(c.name, 0.0)) for c in model.regression.coefficients]
    return replace(baseline, shift=variable(predictor, model.baseline_size, order))


def free_terms(model: Model, block: Block) -> Floats:
    """The block's covariates, less those whose coefficients are fixed."""
    assert model.regression is not None and block.terms is not None
    free = [name not in model.fixed for name in model.regression.design.names]
    return block.terms if all(free) else block.terms[:, free]


def _accumulate(totals: list[Floats], model: Model, block: Block, law: Law) -> None:
    rows: Taylor = lift(row_log_likelihood(law, block.kind, block.log_time, block.log_upper))
    if block.padded:
        rows = where(block.counts > 0, rows, 0.0)
    units, size = block.units, model.baseline_size

    def summed(term: Number) -> Floats:
        constant = getattr(term, "shape", ())[-1:] != block.counts.shape[1:]
        return (
            (term if isinstance(term, float) else term.ravel()) * units if constant else np.vecdot(term, block.counts)
        )

    totals[0] += summed(rows.value)
    for key, term in rows.terms.items():
        orderings, factor = expand(key)
        if through_predictor := orderings[0].count(size):
            weights = np.broadcast_to(term * block.counts, (len(totals[0]), block.counts.shape[1]))
            derivative = factor * _moment(weights, free_terms(model, block), through_predictor)
        else:
            derivative = summed(term) if factor == 1 else factor * summed(term)
        for place in _places(key, size):
            totals[len(place) - 1][place] += derivative


@cache
def _places(monomial: int, predictor: int) -> list[tuple[Any, ...]]:
    """Where a derivative goes in the dense arrays. One in the linear predictor fills those of all the coefficients."""
    return [
        (slice(None), *(slice(predictor, None) if index == predictor else index for index in ordering))
        for ordering in expand(monomial)[0]
    ]


def _moment(weights: Floats, terms: Floats, degree: int) -> Floats:
    """Σ w x ⊗ ... ⊗ x over the rows: the chain rule from the linear predictor to the coefficients."""
    if degree == 1:
        return weights @ terms
    if degree == 2:
        return (terms.T * weights[:, None, :]) @ terms
    return np.stack([_moment(weights * column, terms, degree - 1) for column in terms.T], axis=1)
