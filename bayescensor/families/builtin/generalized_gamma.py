"""The generalized gamma family, in Prentice's (1974) form.

With w = (log t - mu) / sigma, the density of w is in proportion to exp(-w² g(q w)), where g(x) = (exp(x) - 1 - x) / x².
That is smooth through q = 0, as the incomplete gamma function of shape 1 / q² is not. So tails are integrated directly.
"""

from types import MappingProxyType

import numpy as np
from scipy import special

from bayescensor.families.base import Candidates, Family
from bayescensor.families.parameters import Positive, Real
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import (
    LOG_2,
    LOG_ROOT_2PI,
    exp,
    expm1,
    gammaln,
    is_tensor,
    log,
    log1mexp,
    log1mexp_exp,
    log1p,
    near_zero,
    sum_nodes,
    value_of,
    where,
    with_nodes,
)
from bayescensor.numerics.incomplete_gamma import symbolic_log_inverse
from bayescensor.numerics.taylor import Floats, Number, Taylor, lift

_G = tuple(1 / special.factorial(np.arange(2, 13)))
_STIRLING = (0.0, 1 / 12, 0.0, -1 / 360, 0.0, 1 / 1260, 0.0, -1 / 1680, 0.0, 1 / 1188)
_OF_MEAN = tuple((-1) ** n / ((n + 1) * (n + 2)) for n in range(12))
_STEP = 0.1  # tails are then right to 1e-8 while q is within ±2, and to 1e-5 within ±6
_STEPS = np.arange(-3.3, 7.5, _STEP)
_NODES = np.exp(_STEPS - np.exp(-_STEPS))  # a double-exponential rule, from 0 to 1,700 times the tail's own width
_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_STEPS))
_NEARLY_LOGNORMAL = 0.003  # below this size of q, the gamma functions lose digits
_CAP = 200.0  # on exponents: far past where a tail is 0, and small enough for products to stay finite


def _capped(x: Number) -> Number:
    return where(value_of(x) > _CAP, _CAP, x)


def _g(x: Number) -> Number:
    return near_zero(_capped(x), 0.15, _G, lambda x: (expm1(x) - x) / (x * x))


def _stirling_error(square: Number) -> Number:
    """What Stirling's formula leaves out of log Γ(1 / square)."""

    def direct(square: Number) -> Number:
        shape = 1 / square
        return gammaln(shape) + (shape - 0.5) * log(square) + shape - LOG_ROOT_2PI

    return near_zero(square, 0.06, _STIRLING, direct)


def _log_density(w: Number, q: Number) -> Number:
    return -w * w * _g(q * w) - _stirling_error(q * q) - LOG_ROOT_2PI


def _log_tail(w: Number, q: Number, upper: bool) -> Number:
    if is_tensor(w, q) or lift(w).terms or lift(q).terms:
        return _integrated_tail(w, q, upper)
    plain_w, plain_q = np.broadcast_arrays(value_of(w), value_of(q))
    tails = _by_scipy(plain_w, plain_q, upper)
    return lift(tails) if isinstance(w, Taylor) else tails


def _integrated_tail(w: Number, q: Number, upper: bool) -> Number:
    """Away from the mode, which is at 0. A distance s on, the log density has fallen by slope s + bend s² g."""
    above, x = value_of(w) > 0, _capped(q * w)
    away = where(above, 1.0, -1.0)
    slope, bend = away * w * (1 + x * _g(x)), exp(x)
    width = 1 / (value_of(slope) + value_of(bend) ** 0.5)
    s = with_nodes(width) * _NODES
    fall = with_nodes(slope) * s + with_nodes(bend) * s * s * _g(with_nodes(away * q) * s)
    tail = _log_density(w, q) + log(sum_nodes(exp(-fall), _WEIGHTS) * width)
    return where(above, tail, log1mexp(tail)) if upper else where(above, log1mexp(tail), tail)


@np.errstate(all="ignore")
def _by_scipy(w: Floats, q: Floats, upper: bool) -> Floats:
    """The values alone, many times faster. Where the gamma functions would be inexact, they are integrated."""
    shape, x = q**-2, np.exp(np.minimum(q * w, _CAP)) / q**2
    lower_tail = x < shape
    small = np.where(
        lower_tail,
        special.gammainc(shape, np.where(lower_tail, x, np.nan)),
        special.gammaincc(shape, np.where(lower_tail, np.nan, x)),
    )
    tails = np.array(np.where(lower_tail == ((q > 0) != upper), np.log(small), np.log1p(-small)))
    if (hard := ~((np.abs(q) > _NEARLY_LOGNORMAL) & (np.minimum(small, x) > 1e-280) & (small < 0.999))).any():
        tails[hard] = _integrated_tail(w[hard], q[hard], upper)
    return tails


class GeneralizedGamma(Family):
    """Holds the Weibull (q = 1), the lognormal (0), the gamma (q = sigma) and the inverse Weibull (-1)."""

    parameters = (Real("mu", time_power=1), Positive("sigma"), Real("q"))
    formula = "exp(q w) / q² is Gamma(1/q², 1), with w = (log t - mu) / sigma"
    usual_values = MappingProxyType({"q": (0.5, 1.5)})  # the likelihood levels off as q grows either way
    searches = 3

    def log_density(self, t: Number, mu: Number, sigma: Number, q: Number) -> Number:
        return _log_density((log(t) - mu) / sigma, q) - log(sigma) - log(t)

    def log_survival(self, t: Number, mu: Number, sigma: Number, q: Number) -> Number:
        return _log_tail((log(t) - mu) / sigma, q, upper=True)

    def log_cdf(self, t: Number, mu: Number, sigma: Number, q: Number) -> Number:
        return _log_tail((log(t) - mu) / sigma, q, upper=False)

    def log_time(self, level: Number, *parameters: Number) -> Number:
        mu, sigma, q = parameters
        return mu + sigma * (_symbolic_root(level, q) if is_tensor(level, q) else super().log_time(level, 0.0, 1.0, q))

    def log_mean(self, mu: Number, sigma: Number, q: Number) -> Number:
        """E[T] = exp(mu) (q²)^(sigma/q) Γ(1/q² + sigma/q) / Γ(1/q²), in a form that keeps its digits near q = 0."""
        exists = value_of(sigma * q) > -1
        x = where(exists, sigma * q, 0.0)
        curved = near_zero(x, 0.05, _OF_MEAN, lambda x: ((1 + x) * log1p(x) - x) / (x * x))
        rest = _stirling_error(q * q / (1 + x)) - _stirling_error(q * q) - log1p(x) / 2
        return where(exists, mu + sigma * sigma * curved + rest, np.inf)

    def solve(self, level: Number, mu: Number, sigma: Number, q: Number) -> Number:
        level, q = np.broadcast_arrays(level, value_of(q))
        shape, log_p = q**-2, np.where(q > 0, log1mexp_exp(level), -np.exp(level))  # P(shape, x), at the root x
        x = np.where(
            log_p < -LOG_2, special.gammaincinv(shape, np.exp(log_p)), special.gammainccinv(shape, -np.expm1(log_p))
        )
        w = np.array(np.log(x / shape) / q)
        if (hard := ~((np.abs(q) > _NEARLY_LOGNORMAL) & (x > 1e-280) & np.isfinite(w) & (np.abs(level) < 600))).any():
            w[hard] = self.find_time(level[hard], 0.0, 1.0, q[hard])
        return value_of(mu) + value_of(sigma) * w

    def candidates(self, line: WeibullLine) -> Candidates:
        q = np.array([1.0, 0.1, -1.0, 2.5, -2.5]) + 0 * line.level
        w = self.solve(line.level, 0.0, 1.0, q)
        sigma = self.slope_at(w, 0.0, 1.0, q) / line.slope
        return line.log_time - sigma * w, np.log(sigma), q


def _symbolic_root(level: Number, q: Number) -> Number:
    """Under PyTensor, where a search would take minutes to compile. Near q = 0 it is the Cornish-Fisher expansion."""
    import pytensor.tensor as pt

    near, log_cdf = abs(q) < 0.01, log1mexp_exp(level)
    z, safe = -np.sqrt(2) * pt.erfcinv(2 * pt.exp(pt.clip(log_cdf, -700, -1e-15))), where(near, 1.0, q)
    log_x = symbolic_log_inverse(1 / (safe * safe), where(safe > 0, log_cdf, -exp(level)))
    return where(near, z - q * (z * z + 2) / 6 + q * q * z * (z * z + 5) / 36, (log_x + log(safe * safe)) / safe)
