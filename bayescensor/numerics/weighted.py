"""Summaries of weighted points."""

import numpy as np

from bayescensor.numerics.taylor import Floats


def log_sum_exp(values: Floats) -> float:
    peak = values.max()
    return float(peak + np.log(np.exp(values - peak).sum())) if np.isfinite(peak) else float(peak)


class Distribution:
    """The law of one number, from its values at weighted points. The weights sum to 1."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        order = np.argsort(values)
        self.values, self.weights = values[order], weights[order]
        self.below = np.cumsum(self.weights) - self.weights / 2

    def quantile(self, p: Floats | float) -> Floats:
        finite = np.clip(self.values, -1e300, 1e300)
        result = np.interp(p, self.below, finite)
        return np.where(np.abs(result) > 1e290, np.copysign(np.inf, result), result)

    def shortest(self, mass: float) -> tuple[float, float]:
        """The shortest interval that holds this mass.

        The width is level near its minimum, so noise would move the ends far. A cubic fitted round it steadies them.
        """
        start = np.linspace(0, 1 - mass, 201)
        with np.errstate(invalid="ignore"):
            width = np.nan_to_num(self.quantile(start + mass) - self.quantile(start), nan=np.inf, posinf=np.inf)
        best = int(width.argmin())
        reach = min(best, 200 - best) // 2
        chosen = start[best]
        near = slice(best - reach, best + reach + 1)
        if reach > 2 and np.isfinite(width[near]).all() and width[best] > 0:
            curve = np.polynomial.Polynomial.fit(start[near], width[near] / width[best], 3)
            finer = np.linspace(start[near][0], start[near][-1], 2001)
            chosen = finer[curve(finer).argmin()]
        return float(self.quantile(chosen)), float(self.quantile(chosen + mass))
