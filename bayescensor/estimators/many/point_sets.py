"""Weighted points for many replicates at once, so that a question is put to them all in one array operation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.estimators.points import values_at
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.model.density import Density
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.specification import Model
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import Scale
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution

Ridges = Mapping[int, Ridge]
"""By replicate."""


@dataclass(frozen=True, eq=False)
class PointSets:
    """A set for each of these replicates. `working` has the shape (sets, points, free parameters)."""

    replicates: Indices
    working: Floats
    weights: Floats

    def values(self, quantity: Quantity, model: Model) -> Floats:
        """The quantity on its unbounded scale, in the shape of the weights."""
        return values_at(quantity, model, self.working.reshape(-1, len(model.free))).reshape(self.weights.shape)

    def means(self, values: Floats, positive: bool = False) -> Floats:
        """NaN where a set cannot give the mean of its values. That of `positive` ones must be right relatively too."""
        return np.where(np.isfinite(values).all(axis=-1), np.vecdot(self.weights, values), np.nan)

    def laws(self, linked: Floats, scale: Scale) -> list[Distribution]:
        """Each set's law of a quantity, from its values on its unbounded scale."""
        return list(map(Distribution, scale.natural(linked), self.weights))


@dataclass(frozen=True, eq=False)
class Attempt:
    """One quick way to a replicate's points. `make` leaves out the replicates for which it fails."""

    make: Callable[[Density, Ridges], PointSets]
    at_once: int
    _tried: set[int] = field(default_factory=set)
    _made: list[PointSets] = field(default_factory=list)

    def sets(self, groups: Sequence[tuple[Density, Ridges]], wanted: Mask) -> list[PointSets]:
        """Those that hold a wanted replicate. A replicate's points are made when they are first wanted."""
        for density, ridges in groups:
            new = [replicate for replicate in ridges if wanted[replicate] and replicate not in self._tried]
            for first in range(0, len(new), self.at_once):
                self._made.append(self.make(density, {i: ridges[i] for i in new[first : first + self.at_once]}))
            self._tried.update(new)
        return [sets for sets in self._made if wanted[sets.replicates].any()]
