"""Bayesian analysis of censored lifetime data."""

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DataError, NoEstimateError
from bayescensor.version import __version__

__all__ = ["DataError", "Lifetimes", "NoEstimateError", "__version__"]
