"""Weighted points, which is how a posterior is held."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.estimators.answer import values_at
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats


@dataclass(frozen=True)
class Points:
    """Points on the working scale, of shape (count, free parameters), with log weights that sum to 1."""

    working: Floats
    log_weights: Floats

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the caches, which may hold a user's lambda."""
        return Points, (self.working, self.log_weights)

    @cached_property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    @cached_property
    def stratified(self) -> NDArray[np.intp]:
        """An order, by bands of the first parameter and then by the last, in which even steps spread evenly."""
        by_first = np.argsort(self.working[:, 0])
        bands = np.floor(24 * np.cumsum(self.weights[by_first]))
        return by_first[np.lexsort((self.working[by_first, -1], bands))]

    @cached_property
    def _recent(self) -> deque[tuple[Quantity, Floats]]:
        return deque(maxlen=16)

    def values(self, quantity: Quantity, model: Model) -> Floats:
        """The quantity on its unbounded scale. An estimate, its check and its interval all ask for the same one."""
        for known, values in self._recent:
            if known is quantity:
                return values
        self._recent.append((quantity, values_at(quantity, model, self.working)))
        return self._recent[-1][1]
