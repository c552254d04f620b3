"""A likelihood with fewer rows that is to stand in for the whole, and the check that it can."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.rows import Block
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats


def with_blocks(likelihood: Likelihood, reduced: Callable[[Block], Block]) -> Likelihood:
    return replace(likelihood, rows=replace(likelihood.rows, blocks=tuple(map(reduced, likelihood.rows.blocks))))


class Probes:
    """The whole log-likelihood at some points on the working scale, each of which belongs to one replicate."""

    def __init__(self, whole: Likelihood, points: Floats, replicates: Indices) -> None:
        self.points, self.replicates = points, replicates
        self.values = whole.evaluate(points, 0, replicates).value
        by_height = np.lexsort((self.values, replicates))
        highest = np.zeros(whole.replicates, dtype=np.intp)
        highest[replicates[by_height]] = by_height  # the last one that is written stays
        self.peaks = highest[replicates]
        """For each probe, the position of its replicate's highest."""

    @property
    def drops(self) -> Floats:
        return self.values[self.peaks] - self.values

    def matched_by(self, few: Likelihood, allowed: Floats | float, among: Mask) -> Mask:
        """Which `among` the replicates have, but for a constant, the same log-likelihood at every probe."""
        tried = among[self.replicates]
        gaps = np.zeros(len(tried))
        gaps[tried] = few.evaluate(self.points[tried], 0, self.replicates[tried]).value - self.values[tried]
        missed = tried & ~(np.abs(gaps - gaps[self.peaks]) <= allowed)
        return among & ~np.isin(np.arange(len(among)), self.replicates[missed])
