"""Plots of fits against their data. Each takes one fit or several, draws on Matplotlib axes, and returns them."""

from bayescensor.reports.plots.curves import cdf, density, hazard, survival
from bayescensor.reports.plots.papers import pp, probability_paper, qq

__all__ = ["cdf", "density", "hazard", "pp", "probability_paper", "qq", "survival"]
