"""The censored log-likelihood and its exact derivatives, at a batch of points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DataError
from bayescensor.families.law import Law
from bayescensor.model.predictor import add_derivatives, baseline_law, block_law, with_covariates
from bayescensor.model.rows import Block, Rows, likelihood_terms, row_log_likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import value_of, where
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, lift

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

    @np.errstate(all="ignore")
    def of_each_row(self, points: Floats) -> Floats:
        """One unit's log-likelihood, at each point and for each row of the user's data, in their order."""
        data, terms = self.data, self.model.standardised_terms
        assert data is not None
        total = np.zeros((len(points), len(data.counts)))
        for kind, (chosen, time) in likelihood_terms(data, data.entry).items():
            if chosen.any():
                upper = np.log(data.upper[None, chosen]) if kind == "interval" else None
                own_terms = None if terms is None else terms[chosen]
                block = Block(kind, np.log(time[None, chosen]), data.counts[None, chosen], upper, own_terms)
                law = block_law(self.model, block, points, 0)
                total[:, chosen] += value_of(row_log_likelihood(law, kind, block.log_time, upper))
        return total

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
            totals, baseline = [array[span] for array in total.arrays], baseline_law(self.model, points[span], order)
            for block in (piece for whole in self.rows.blocks for piece in whole.pieces(_CELLS)):
                if self.replicates > 1:
                    block = block.take(span if replicates is None else replicates[span])
                _accumulate(
                    totals, self.model, block, with_covariates(baseline, self.model, block, points[span], order)
                )
        total.value[np.isnan(total.value)] = -np.inf
        return total


def _accumulate(totals: list[Floats], model: Model, block: Block, law: Law) -> None:
    rows = lift(row_log_likelihood(law, block.kind, block.log_time, block.log_upper))
    add_derivatives(totals, model, block, where(block.counts > 0, rows, 0.0) if block.padded else rows)
