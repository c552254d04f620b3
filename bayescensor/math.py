"""The functions in which to write a family. Each works on arrays, Taylor numbers and PyTensor variables alike."""

from bayescensor.numerics.functions import exp, expm1, gammaln, log, log1mexp, log1p, log_ndtr, softplus

__all__ = ["exp", "expm1", "gammaln", "log", "log1mexp", "log1p", "log_ndtr", "softplus"]
