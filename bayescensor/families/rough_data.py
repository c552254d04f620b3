"""The data as a family sees them when it guesses its parameters."""

from dataclasses import dataclass, replace

import numpy as np

from bayescensor.numerics.functions import other_tail
from bayescensor.numerics.taylor import Floats


@dataclass(frozen=True)
class WeibullLine:
    """A straight line through the data on Weibull paper. Each field has shape (replicates, 1)."""

    log_time: Floats
    """The log of a typical failure time."""
    level: Floats
    """The log of the cumulative hazard there."""
    slope: Floats
    data: "RoughData | None" = None
    """What the line was drawn through, for a family whose parts need lines of their own."""

    def mirrored(self) -> "WeibullLine":
        """The same line, as log(-log F) and minus its slope. Mirroring twice gives the line back."""
        level = other_tail(self.level)
        steepness = np.exp(self.level - np.exp(self.level) - level + np.exp(level))
        return replace(self, level=level, slope=self.slope * steepness)


_GUMBEL_SD = 1.28  # π / √6: the standard deviation of a Weibull's log lifetime, times its shape


@dataclass(frozen=True)
class RoughData:
    """Rows whose times are all taken as known. The arrays have shape (replicates, rows)."""

    log_time: Floats
    units: Floats
    failed: Floats
    by_mode: tuple[Floats, ...] = ()
    """The failures that are known to be of each mode."""
    refinements: int = 2
    steepness: float = 1.0
    steepest: float = np.inf
    """The line's slope is multiplied by `steepness`, and then capped at this."""

    def line(self) -> WeibullLine:
        units, failures = self.units, self.failed.sum(axis=1, keepdims=True)
        share = np.where(failures > 0, self.failed, units)
        share = share / share.sum(axis=1, keepdims=True)
        centre = np.vecdot(share, self.log_time)[:, None]
        x = np.where(units > 0, self.log_time - centre, 0.0)
        top = x.max(axis=1, keepdims=True)
        informative = (top > 1e-12) & (failures > 0)  # with no failure, or with one time only, take a slope of 1
        # The Weibull shape k solves k E[x] = 1 under weights tilted by exp(k x). Two steps come close enough.
        slope = _GUMBEL_SD / np.maximum(np.sqrt(np.vecdot(share, x * x))[:, None], top / 4)
        for _ in range(self.refinements):
            tilted = units * np.exp(slope * (x - top))
            tilted /= tilted.sum(axis=1, keepdims=True)
            mean = np.maximum(np.vecdot(tilted, x)[:, None], 0.1 / slope)
            variance = np.maximum(np.vecdot(tilted, x * x)[:, None] - mean**2, 0)
            slope = slope * (slope * mean) ** (-1 / (1 + slope * variance / mean))
        slope = np.where(informative, slope, 1.0)
        exposure = np.log(np.vecdot(units, np.exp(slope * (x - top))))[:, None] + slope * top
        level = np.log(np.maximum(failures, 0.5)) - exposure
        return WeibullLine(centre, level, np.minimum(slope * self.steepness, self.steepest), self)

    def failure_span(self) -> tuple[Floats, Floats]:
        """The logs of the first and the last failure's times, as columns. With none, both are the last time seen."""
        last_seen = np.where(self.units > 0, self.log_time, -np.inf).max(axis=1, keepdims=True)
        first = np.where(self.failed > 0, self.log_time, last_seen).min(axis=1, keepdims=True)
        return first, np.where(self.failed > 0, self.log_time, first).max(axis=1, keepdims=True)
