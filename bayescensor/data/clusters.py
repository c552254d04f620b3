"""Rows that belong together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import Mask
from bayescensor.numerics.newton import Indices


@dataclass(frozen=True, eq=False)
class Clusters:
    """Sets of rows that are not independent, so that whatever leaves rows out must leave out whole sets."""

    column: str
    labels: NDArray[Any]
    """Sorted."""
    of_rows: Indices
    """For each row of the data, the position of its label."""


@dataclass(frozen=True, eq=False)
class Histories(Clusters):
    """The units of data in which one has several rows. Its rows follow one another, in order of time."""

    repaired: bool = False
    """Whether a unit goes on after it fails. Its last row then holds no failure, even if that row has no length."""

    @cached_property
    def first(self) -> Mask:
        """Which rows are their units' first."""
        return np.diff(self.of_rows, prepend=-1) != 0

    @cached_property
    def last(self) -> Mask:
        return np.diff(self.of_rows, append=-1) != 0

    def subset(self, rows: Any) -> "Histories":
        used, places = np.unique(self.of_rows[rows], return_inverse=True)
        return replace(self, labels=self.labels[used], of_rows=places)
