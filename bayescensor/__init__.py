"""Bayesian analysis of censored lifetime data."""

from bayescensor import datasets, math
from bayescensor.checks.family_check import check_family
from bayescensor.checks.goodness import goodness_of_fit
from bayescensor.checks.predictive import posterior_predictive, prior_predictive
from bayescensor.comparison.average import Average, average
from bayescensor.comparison.bayes_factor import bayes_factor
from bayescensor.comparison.compare import Comparison, compare
from bayescensor.comparison.rank import rank
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.mean_cumulative import mean_cumulative
from bayescensor.data.nonparametric import kaplan_meier, life_table, turnbull
from bayescensor.data.profiles import Ramp, Steps
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import DataError, DiagnosticWarning, InputError, NoEstimateError
from bayescensor.families.base import Family
from bayescensor.families.composite.competing import Competing
from bayescensor.families.composite.cure import Cure
from bayescensor.families.composite.mixture import Mixture
from bayescensor.families.composite.shifted import Shifted
from bayescensor.families.parameters import Between, Positive, Real
from bayescensor.families.spline import Spline
from bayescensor.fits.fit import Fit
from bayescensor.fits.fitting import fit
from bayescensor.fits.pymc_interface import build_model, censored_likelihood
from bayescensor.forecasts.forecast import Forecast, forecast
from bayescensor.forecasts.spares import spares
from bayescensor.model.losses import Absolute, Entropy, Linex, Precautionary, Squared
from bayescensor.model.priors.hyper import HyperGamma
from bayescensor.model.priors.laws import Beta, Gamma, LogNormal, Normal, Uniform
from bayescensor.model.quantities.life import (
    Hazard,
    MeanLife,
    Quantile,
    ResidualLife,
    RestrictedMean,
    ShannonEntropy,
    Survival,
)
from bayescensor.model.quantities.strength import StrengthExceeds
from bayescensor.model.quantities.systems import ExpectedFailures
from bayescensor.plans.arms import Arms
from bayescensor.plans.choosing.inspection_times import optimal_inspections
from bayescensor.plans.choosing.removals import optimal_plan
from bayescensor.plans.choosing.sample_size import units_needed
from bayescensor.plans.kinds.interval import ProgressiveInterval, ProgressiveType1
from bayescensor.plans.kinds.progressive import ProgressiveType2
from bayescensor.plans.kinds.repairs import Repairs
from bayescensor.plans.kinds.variants import (
    AdaptiveProgressive,
    BinomialRemovals,
    GeneralizedProgressiveHybrid,
    Hybrid,
    ImprovedAdaptiveProgressive,
    ProgressiveFirstFailure,
    ProgressiveHybrid,
)
from bayescensor.presentation import use_views as _use_views
from bayescensor.questions.contrast import contrast
from bayescensor.questions.demonstration import demonstration
from bayescensor.questions.e_bayes import e_bayes
from bayescensor.questions.prediction import predict_count, predict_new, predict_removed
from bayescensor.questions.replacement import replacement
from bayescensor.questions.stress_strength import outlives, stress_strength
from bayescensor.reader.reading import read
from bayescensor.reports import plots
from bayescensor.reports.plots.precision import plot_precision
from bayescensor.reports.views import VIEWS as _VIEWS
from bayescensor.storage.loading import load
from bayescensor.studies.model_files.model_file import read_model
from bayescensor.studies.study import study
from bayescensor.verdicts.common_shape import common_shape
from bayescensor.version import __version__

_use_views(_VIEWS)  # gives each kind of result its printed form and its report

__all__ = [
    "Absolute",
    "AdaptiveProgressive",
    "Arms",
    "Average",
    "Beta",
    "Between",
    "BinomialRemovals",
    "Comparison",
    "Competing",
    "Cure",
    "DataError",
    "Diagnostic",
    "DiagnosticWarning",
    "Entropy",
    "ExpectedFailures",
    "Family",
    "Fit",
    "Forecast",
    "Gamma",
    "GeneralizedProgressiveHybrid",
    "Hazard",
    "Hybrid",
    "HyperGamma",
    "ImprovedAdaptiveProgressive",
    "InputError",
    "Lifetimes",
    "Linex",
    "LogNormal",
    "MeanLife",
    "Mixture",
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
    "Ramp",
    "Real",
    "Repairs",
    "ResidualLife",
    "RestrictedMean",
    "ShannonEntropy",
    "Shifted",
    "Spline",
    "Squared",
    "Steps",
    "StrengthExceeds",
    "Survival",
    "Uniform",
    "__version__",
    "average",
    "bayes_factor",
    "build_model",
    "censored_likelihood",
    "check_family",
    "common_shape",
    "compare",
    "contrast",
    "datasets",
    "demonstration",
    "e_bayes",
    "fit",
    "forecast",
    "goodness_of_fit",
    "kaplan_meier",
    "life_table",
    "load",
    "math",
    "mean_cumulative",
    "optimal_inspections",
    "optimal_plan",
    "outlives",
    "plot_precision",
    "plots",
    "posterior_predictive",
    "predict_count",
    "predict_new",
    "predict_removed",
    "prior_predictive",
    "rank",
    "read",
    "read_model",
    "replacement",
    "spares",
    "stress_strength",
    "study",
    "turnbull",
    "units_needed",
]
