"""Plots of fits against their data. Each takes one fit or several, draws on Matplotlib axes, and returns them."""

from bayescensor.reports.plots.bayesian import posterior, predictive
from bayescensor.reports.plots.by_batch import batches
from bayescensor.reports.plots.costs import replacement
from bayescensor.reports.plots.curves import cdf, density, hazard, survival
from bayescensor.reports.plots.forecast_plots import forecast
from bayescensor.reports.plots.modes import incidence
from bayescensor.reports.plots.papers import pp, probability_paper, qq
from bayescensor.reports.plots.ratios import hazard_ratio
from bayescensor.reports.plots.stress import life_stress
from bayescensor.reports.plots.surfaces import contours, paths
from bayescensor.reports.plots.systems import duane, mean_cumulative

__all__ = [
    "batches",
    "cdf",
    "contours",
    "density",
    "duane",
    "forecast",
    "hazard",
    "hazard_ratio",
    "incidence",
    "life_stress",
    "mean_cumulative",
    "paths",
    "posterior",
    "pp",
    "predictive",
    "probability_paper",
    "qq",
    "replacement",
    "survival",
]
