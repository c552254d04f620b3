"""Bayesian analysis of censored lifetime data."""

from bayescensor import math
from bayescensor.analysis.compare import Comparison, compare
from bayescensor.analysis.evidence import bayes_factor
from bayescensor.analysis.fit import Fit
from bayescensor.analysis.fitting import fit
from bayescensor.analysis.pymc_interface import build_model, censored_likelihood
from bayescensor.analysis.storage import load
from bayescensor.data import datasets
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.reading import read
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import DataError, DiagnosticWarning, NoEstimateError
from bayescensor.families.base import Family
from bayescensor.families.parameters import Positive, Real
from bayescensor.model.losses import Absolute, Entropy, Linex, Precautionary, Squared
from bayescensor.model.priors import Gamma, LogNormal, Normal, Uniform
from bayescensor.model.quantities import Hazard, MeanLife, Quantile, Survival
from bayescensor.plans.inspections import optimal_inspections
from bayescensor.plans.interval import ProgressiveInterval, ProgressiveType1
from bayescensor.plans.optimal import optimal_plan
from bayescensor.plans.progressive import ProgressiveType2
from bayescensor.plans.sizing import units_needed
from bayescensor.plans.variants import (
    AdaptiveProgressive,
    BinomialRemovals,
    Hybrid,
    ProgressiveFirstFailure,
    ProgressiveHybrid,
)
from bayescensor.reports.planning import plot_precision
from bayescensor.version import __version__

__all__ = [
    "Absolute",
    "AdaptiveProgressive",
    "BinomialRemovals",
    "Comparison",
    "DataError",
    "Diagnostic",
    "DiagnosticWarning",
    "Entropy",
    "Family",
    "Fit",
    "Gamma",
    "Hazard",
    "Hybrid",
    "Lifetimes",
    "Linex",
    "LogNormal",
    "MeanLife",
    "NoEstimateError",
    "Normal",
    "Positive",
    "Precautionary",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "ProgressiveInterval",
    "ProgressiveType1",
    "ProgressiveType2",
    "Quantile",
    "Real",
    "Squared",
    "Survival",
    "Uniform",
    "__version__",
    "bayes_factor",
    "build_model",
    "censored_likelihood",
    "compare",
    "datasets",
    "fit",
    "load",
    "math",
    "optimal_inspections",
    "optimal_plan",
    "plot_precision",
    "read",
    "units_needed",
]
