"""Failure times in order, with the units at risk at each: what least squares and spacings are built on."""

from dataclasses import dataclass

import numpy as np

from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics.taylor import Floats


@dataclass(frozen=True)
class Ordered:
    """Every row in time order, failures before withdrawals at a tie. Arrays have shape (replicates, rows)."""

    log_time: Floats
    failed: Floats
    removed: Floats

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Ordered":
        rows = likelihood.observed_rows
        log_time, counts = (np.hstack(x) for x in zip(*((b.log_time, b.counts) for b in rows.blocks), strict=True))
        failed = np.hstack([block.counts * (block.kind == "exact") for block in rows.blocks])
        order = np.argsort(log_time, axis=1, kind="stable")
        return cls(*(np.take_along_axis(x, order, axis=1) for x in (log_time, failed, counts - failed)))

    @property
    def at_risk(self) -> Floats:
        return np.cumsum((self.failed + self.removed)[:, ::-1], axis=1)[:, ::-1]
