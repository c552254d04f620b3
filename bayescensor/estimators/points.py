"""Weighted points: how an answer hands over values of the parameters and of any random effect."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from bayescensor.model.quantities.base import Quantity, depends_on_batch, no_value
from bayescensor.model.specification import Model, columns
from bayescensor.model.values import Values
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.interpolation import interpolated
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats

USUAL_DRAWS = 4000
_CELLS = 330_000  # numbers held at once
_SIMULATED = 200  # points at which a quantity that takes a simulation is worked out
_MOST_POINTS = 16_384  # at once, so that their arrays stay in cache
_UNDEFINED = 1e-3  # the share of the posterior in which a quantity may have no value


class Recent:
    """What was worked out for the last few quantities. An estimate, its check and its interval all ask for the same."""

    def __init__(self) -> None:
        self._known: deque[tuple[Quantity, Any]] = deque(maxlen=16)

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled empty, since a quantity may hold a user's lambda."""
        return Recent, ()

    def get(self, quantity: Quantity, work_out: Callable[[], Any]) -> Any:
        for known, result in list(self._known):
            if known is quantity:
                return result
        result = work_out()
        self._known.append((quantity, result))
        return result


@dataclass(frozen=True, eq=False)
class Points:
    """Points on a model's working scale, of shape (count, free parameters), with log weights that sum to 1."""

    model: Model
    working: Floats
    log_weights: Floats
    offsets: Floats | None = None
    """At each point, each batch's intercept in standard deviations. Without them, every batch is a typical one."""

    @classmethod
    def equal(cls, model: Model, working: Floats, offsets: Floats | None = None) -> "Points":
        return cls(model, working, np.full(len(working), -np.log(len(working))), offsets)

    def __len__(self) -> int:
        return len(self.working)

    @cached_property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    def resampled(self, count: int, rng: np.random.Generator) -> "Points":
        """Equally weighted ones, spread evenly over the weight, in random order."""
        order = self._stratified
        places = np.searchsorted(np.cumsum(self.weights[order]), (np.arange(count) + rng.random()) / count)
        chosen = order[rng.permutation(np.minimum(places, len(order) - 1))]
        return Points.equal(self.model, self.working[chosen], None if self.offsets is None else self.offsets[chosen])

    @cached_property
    def _stratified(self) -> Indices:
        """An order, by bands of the first parameter and then by the last, in which even steps spread evenly."""
        by_first = np.argsort(self.working[:, 0])
        bands = np.floor(24 * np.cumsum(self.weights[by_first]))
        return by_first[np.lexsort((self.working[by_first, -1], bands))]

    def values(self, span: slice = slice(None)) -> Values:
        """At these of the points."""
        working = columns(self.working[span])

        def intercepts(batches: Indices) -> Floats:
            assert self.offsets is not None
            offsets = self.offsets[span][:, np.maximum(batches, 0)].astype(float)
            for new in np.unique(batches[batches < 0]).tolist():
                offsets[:, batches == new] = normal_scores(len(self), seed=-1 - new)[span, None]
            return value_of(self.model.effect_sd(working)) * offsets

        return Values(self.model, working, None if self.offsets is None else intercepts)

    @np.errstate(all="ignore")
    def linked_table(self, quantity: Quantity) -> Floats:
        """The quantity on its unbounded scale, with a row for each of its elements and a column for each point."""
        smooth = self.offsets is None or not depends_on_batch(self.model, quantity)
        if len(self) > 2 * _SIMULATED and smooth and quantity.is_simulated(self.model):
            few = self.resampled(_SIMULATED, np.random.default_rng(0))
            return interpolated(few.working, few.linked_table(quantity), self.working)
        stride = min(max(_CELLS // quantity.effort(self.model), 1), _MOST_POINTS)
        table = np.empty((0, len(self)))
        for span in (slice(first, first + stride) for first in range(0, len(self), stride)):
            block = np.atleast_2d(value_of(quantity.of_values(self.values(span)))).T
            if not len(table):
                table = np.empty((len(block), len(self)))
            table[:, span] = block
        return self._where_defined(quantity, table) if quantity.undefined else table

    def _where_defined(self, quantity: Quantity, table: Floats) -> Floats:
        """Far in a tail two lives may both be infinite. There they count as equal."""
        undefined = np.isnan(table)
        if (share := (undefined @ self.weights).max()) > _UNDEFINED:
            raise no_value(quantity, f"in {100 * share:.3g}% of the posterior")
        return np.where(undefined, 0.0, table)

    def linked(self, quantity: Quantity) -> Floats:
        """The same for one number."""
        return self._recent.get(quantity, lambda: self.linked_table(quantity)[0])

    @cached_property
    def _recent(self) -> Recent:
        return Recent()


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally weighted draws from a posterior: the points of each family that it mixes, in proportion to its weight."""

    parts: tuple[Points, ...]
    order: Indices | None = None
    """One that shuffles the families together."""

    @np.errstate(all="ignore")
    def of(self, quantity: Quantity) -> Floats:
        """The quantity's values, with a row for each of its elements and a column for each draw."""
        tables = [points.linked_table(quantity) for points in self.parts]
        linked = tables[0] if self.order is None else np.hstack(tables)[:, self.order]
        return quantity.scale.natural(linked.T).T


@lru_cache(maxsize=32)
def normal_scores(count: int, seed: int) -> Floats:
    """Values spread evenly over the standard normal law, in random order."""
    return special.ndtri((np.random.default_rng(seed).permutation(count) + 0.5) / count)


def values_at(quantity: Quantity, model: Model, points: Floats) -> Floats:
    """The quantity on its unbounded scale at each point, in a typical batch."""
    return Points.equal(model, points).linked_table(quantity)[0] if len(points) else np.empty(0)
