"""The censored log-likelihood and its exact derivatives, at a batch of points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescensor.data.clusters import Clusters, Histories
from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import CONDITIONS, last_seen, surviving_rows
from bayescensor.data.lifetimes import Lifetimes, entry_ages
from bayescensor.errors import DataError, UnsuitableMethodError
from bayescensor.families.base import Family
from bayescensor.families.catalogue import leaves
from bayescensor.families.law import Law
from bayescensor.families.support import EVERY_TIME
from bayescensor.model.batches import NODES, Offsets, at_many_points, given_offsets
from bayescensor.model.predictor import add_derivatives, baseline_law, block_law, with_covariates
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.rows import Block, Rows, blocks_of, row_log_likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import value_of, where
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, lift

_NOISE = 0.1  # in the log-likelihood of batches, at worst: where they differ greatly and some have no failures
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
    nodes: int = NODES
    """Of the rule that integrates out each batch's intercept."""
    units: Histories | None = None
    """Which rows belong to one unit, where a unit can have several."""

    @classmethod
    def of(cls, model: Model, data: Lifetimes) -> "Likelihood":
        """The likelihood of one data set. Whether its rows are condensed is decided here."""
        _require_in_support(model.family, data)
        rows = Rows.of(data, model.terms, model.family.modes, _carrying_on(model, data))
        if not rows.blocks:
            raise DataError("Every unit is censored at time 0, so the data say nothing. Check the time column.")
        # At an end of the support the likelihood has a corner or a pole, which condensing blurs.
        smooth = model.family.threshold is None and all(leaf.support == EVERY_TIME for leaf in leaves(model.family))
        return cls(model, rows.condensed() if smooth else rows, data, rows, units=data.histories)

    @property
    def observed_rows(self) -> Rows:
        """For work that needs each time itself, such as an order statistic."""
        return self.uncondensed or self.rows

    def first_failure(self) -> Floats:
        """For a family with a threshold: the log of the time by which it must have passed."""
        family = self.model.family
        return self.rows.first_failure(next((i for i, _ in enumerate(family.modes) if family.parts[i].threshold), None))

    @property
    def is_one_sample(self) -> bool:
        """Whether the rows are lives of like units, all watched from age 0."""
        return not (self.model.regression or self.model.repair or self.rows.count(*CONDITIONS).any())

    @property
    def fewest_failures(self) -> Floats:
        """The failures; or, with several modes, those of the mode that has the fewest."""
        return np.min([self.rows.failures, *map(self.rows.failures_of, range(len(self.model.family.modes)))], axis=0)

    def modes_with_under(self, failures: float) -> tuple[str, ...]:
        """Those that have so few failures, provided that some other has more."""
        modes = self.model.family.modes
        rare = tuple(name for mode, name in enumerate(modes) if self.rows.failures_of(mode)[0] < failures)
        return rare if len(rare) < len(modes) else ()

    @np.errstate(all="ignore")
    def of_each_row(self, points: Floats, rows: Any = slice(None), offsets: Floats | None = None) -> Floats:
        """One unit's whole log-likelihood, at each point and for these rows of the user's data, in their order.

        `offsets` has each batch's intercept at each point, in standard deviations.
        """
        assert self.data is not None
        data = self.data.subset(rows)
        terms = self.model.terms
        total = np.zeros((len(points), len(data.counts)))
        for used, block in blocks_of(data, None if terms is None else terms[rows], self.model.family.modes):
            own = None if offsets is None or block.terms is None else offsets[:, block.terms.batch]
            total[:, used] += value_of(block.log_likelihood(block_law(self.model, block, points, 0, own)))
        return total

    @property
    def clusters(self) -> Clusters | None:
        """The sets of rows that are independent of each other. None if each row stands for separate units."""
        return self.model.effect or self.units

    def of_each_cluster(self, points: Floats) -> Floats:
        """Each one's log-likelihood at each point, with any random effect integrated out."""
        assert self.data is not None and self.clusters is not None
        if self.model.effect:
            return np.vstack([offsets.log_likelihoods for offsets in self.offsets(points)])
        firsts = np.flatnonzero(np.diff(self.clusters.of_rows, prepend=-1))
        return np.add.reduceat(self.of_each_row(points) * self.data.counts, firsts, axis=1)

    @property
    def replicates(self) -> int:
        return self.rows.replicates

    def take(self, replicates: Indices) -> "Likelihood":
        """The likelihood of some of the replicates, which may repeat."""
        return self if self.replicates == 1 else replace(self, rows=self.rows.take(replicates))

    def one(self, replicate: int) -> "Likelihood":
        """That of one replicate, without the rows that only others use."""
        blocks = (block.take(slice(replicate, replicate + 1)) for block in self.rows.blocks)
        used = (x if x.counts.all() else x.take(rows=x.counts[0] > 0) for x in blocks if x.counts.any())
        return replace(self, rows=Rows(tuple(used)))

    def offsets(self, points: Floats, replicates: Indices | None = None) -> Iterator[Offsets]:
        """What the data say of each batch, for a few of the points at a time."""
        owners = np.arange(len(points)) if replicates is None else replicates
        return at_many_points(self.model, self.rows, points, owners, self.nodes)

    def fitted_law(self, points: Floats, rng: np.random.Generator | None = None, terms: Terms | None = None) -> Law:
        """The law of each row. A batch's intercept is its mean given the data; or with `rng`, a draw."""
        if not self.model.effect:
            return self.model.law_of_rows(points, None, terms)
        mean, variance = np.hstack([(offsets.mean, offsets.variance) for offsets in self.offsets(points)])
        offsets = mean if rng is None else mean + np.sqrt(variance) * rng.normal(size=mean.shape)
        return self.model.law_of_rows(points, offsets, terms)

    def given_offsets(self, points: Floats, offsets: Floats) -> Floats:
        """What must be added to the log-likelihood where the offsets are sampled, and not integrated out."""
        if not self.model.effect:
            return np.zeros(len(points))
        joint = given_offsets(self.model, self.rows, points, offsets[:, None]).value[:, 0] - offsets**2 / 2
        return joint.sum(axis=1) - self.evaluate(points).value

    def objective(self, points: Floats, replicates: Indices) -> Derivatives:
        """In the form that `newton.maximize` takes."""
        return self.evaluate(points, 2, replicates)

    @np.errstate(all="ignore")
    def evaluate(self, points: Floats, order: int = 0, replicates: Indices | None = None) -> Derivatives:
        """The log-likelihood at points on the working scale, of shape (count, free parameters).

        With a batch of data sets, point i belongs to data set `replicates[i]`, by default the i-th. The value is -inf
        where the likelihood is 0 or cannot be computed.
        """
        if self.model.effect and len(points):
            parts = [offsets.derivatives(order).arrays for offsets in self.offsets(points, replicates)]
            return Derivatives(tuple(map(np.concatenate, zip(*parts, strict=True))), _NOISE)
        rows = self.rows.size / self.replicates
        if not order and self.rows.blocks[0].terms is None and len(points) > rows:
            if self.replicates == 1:
                return Derivatives((self._at_many_points(points[None])[0],))
            if replicates is not None and (run := _run_length(replicates)) > rows:
                by_replicate = points.reshape(-1, run, points.shape[1])
                return Derivatives((self.take(replicates[::run])._at_many_points(by_replicate).ravel(),))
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

    def _at_many_points(self, points: Floats) -> Floats:
        """The value alone, at points of shape (replicates, count, free parameters).

        Arrays are laid out as (rows, replicates, count), since NumPy is quickest along a long last axis.
        """
        total = np.zeros(points.shape[:2])
        stride = max(2 * _CELLS // self.rows.size, 1)
        for span in (slice(first, first + stride) for first in range(0, points.shape[1], stride)):
            law = self.model.law([lift(x) for x in np.moveaxis(points[:, span], -1, 0)])
            for block in self.rows.blocks:
                ends = (None if x is None else x.T[..., None] for x in (block.log_time, block.log_upper))
                rows = value_of(row_log_likelihood(law, block.kind, next(ends), next(ends), block.mode))
                rows = np.where(block.counts.T[..., None] > 0, rows, 0.0) if block.padded else rows
                total[:, span] += (block.counts[:, None] @ rows.swapaxes(0, 1))[:, 0]
        total[np.isnan(total)] = -np.inf
        return total


def _carrying_on(model: Model, data: Lifetimes) -> Any:
    """The rows of histories in which the cumulative hazard goes on from the row before, with no jump in its formula."""
    if data.histories is None:
        return False
    abuts = ~data.histories.first & np.roll(surviving_rows(data), 1) & (entry_ages(data) == np.roll(data.lower, 1))
    abuts &= ~tally_rows(data) & ~np.roll(data.lower == entry_ages(data), 1)
    for predictor in model.regression.predictors if model.regression else ():
        if not predictor.stretches:
            own = model.regression.terms[:, predictor.columns]  # type: ignore[union-attr]
            abuts &= (own == np.roll(own, 1, axis=0)).all(axis=1)
    return abuts


def _run_length(replicates: Indices) -> int:
    """How many points in a row each replicate has, if that is the same for all; else 0."""
    run = int((replicates != replicates[0]).argmax()) or len(replicates)
    return run if not len(replicates) % run and (replicates.reshape(-1, run) == replicates[::run, None]).all() else 0


def _accumulate(totals: list[Floats], model: Model, block: Block, law: Law) -> None:
    rows = lift(block.log_likelihood(law))
    add_derivatives(totals, model, block, where(block.counts > 0, rows, 0.0) if block.padded else rows)


def _require_in_support(family: Family, data: Lifetimes) -> None:
    lower, upper = family.support
    if family.support != EVERY_TIME and (outside := (data.lower >= upper) | (data.upper <= lower)).any():
        raise UnsuitableMethodError(
            f"{family.name} is a law for values between {lower:g} and {upper:g}, and the data have one at"
            f" {last_seen(data)[outside][0]:g}.",
            remedy='Rescale them, or fit a family with no bounds, such as "weibull".',
        )
