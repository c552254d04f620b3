"""The mathematical functions that families are written in.

Each runs on NumPy arrays, Taylor numbers, dual numbers and PyTensor variables, and keeps its value and its derivatives
finite and accurate far into the tails.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayescensor.numerics.dual import Dual, as_dual
from bayescensor.numerics.taylor import UFUNCS, Number, Taylor, lift

LOG_2 = float(np.log(2))
LOG_ROOT_2PI = float(np.log(2 * np.pi) / 2)


def is_tensor(*numbers: Number) -> bool:
    """Whether any is a PyTensor variable, found without importing PyTensor."""
    return any(type(x).__module__.startswith(("pytensor", "pymc")) for x in numbers)


def _tensors() -> Any:
    import pytensor.tensor

    return pytensor.tensor


def value_of(x: Number) -> Number:
    """`x` without its derivatives, for use in a condition."""
    return x.value if isinstance(x, Taylor) else value_of(x.number) if isinstance(x, Dual) else x


def where(condition: Number, chosen: Number, otherwise: Number) -> Number:
    """Choose element by element. Under PyTensor both choices must be finite; `piecewise` sees to that."""
    if isinstance(chosen, Dual) or isinstance(otherwise, Dual):
        a, b = as_dual(chosen), as_dual(otherwise)
        slopes = (0.0 if slope is None else slope for slope in (a.slope, b.slope))
        return Dual(where(condition, a.number, b.number), where(condition, *slopes))
    if is_tensor(condition, chosen, otherwise):
        return _tensors().switch(condition, chosen, otherwise)
    if not isinstance(chosen, Taylor) and not isinstance(otherwise, Taylor):
        return np.where(condition, chosen, otherwise)
    x, y = lift(chosen), lift(otherwise)
    keys = sorted(x.terms | y.terms)
    terms = {key: np.where(condition, x.terms.get(key, 0.0), y.terms.get(key, 0.0)) for key in keys}
    return Taylor(np.where(condition, x.value, y.value), terms, max(x.order, y.order))


def piecewise(x: Number, threshold: float, below: Callable[[Number], Number], above: Callable[[Number], Number]) -> Any:
    """`below(x)` under the threshold and `above(x)` from it on. Neither sees a value from the other's side."""
    low = value_of(x) < threshold
    if not is_tensor(low):
        if not np.any(low):
            return above(x)
        if np.all(low):
            return below(x)
    return where(low, below(where(low, x, threshold)), above(where(low, threshold, x)))


@dataclass(frozen=True)
class _Function:
    """A function of one number, stated for each back end."""

    array: Callable[[Any], Any]
    taylor: Callable[[Taylor], Taylor]
    tensor: Callable[[Any], Any]
    slope: Callable[[Number, Number], Number]
    """The derivative, from the argument and the result."""

    def __call__(self, x: Number) -> Number:
        if isinstance(x, Taylor):
            return self.taylor(x)
        if isinstance(x, Dual):
            result = self(x.number)
            return Dual(result) if x.slope is None else x.chain(result, self.slope(x.number, result))
        return self.tensor(x) if is_tensor(x) else self.array(x)


def _smooth(
    array: Callable[[Any], Any],
    derivatives: Callable[[Any], Sequence[Any]],
    tensor: Callable[[Any], Any],
    slope: Callable[[Number, Number], Number],
) -> _Function:
    return _Function(array, lambda x: x.compose(array(x.value), derivatives(x.value) if x.terms else ()), tensor, slope)


exp = _Function(np.exp, lambda x: x.exp(), lambda x: _tensors().exp(x), lambda x, y: y)
log = _Function(np.log, lambda x: x.log(), lambda x: _tensors().log(x), lambda x, y: 1 / x)
expm1 = _smooth(np.expm1, lambda x: (np.exp(x),) * 3, lambda x: _tensors().expm1(x), lambda x, y: exp(x))
log1p = _Function(
    np.log1p,
    lambda x: Taylor(np.log1p(x.value), (x + 1).log().terms, x.order),
    lambda x: _tensors().log1p(x),
    lambda x, y: 1 / (1 + x),
)


def capped_exp(x: Number) -> Number:
    """exp(x), held finite under PyTensor, whose gradient turns an infinity in an unused branch into NaN."""
    return exp(_tensors().minimum(x, 650.0)) if is_tensor(x) else exp(x)


def _no_slope(x: Number, result: Number) -> Number:
    raise TypeError("gammaln of a function of time has no derived density. Define log_density as well.")


gammaln = _smooth(
    special.gammaln,
    lambda x: (special.digamma(x), special.zeta(2, x), -2 * special.zeta(3, x)),
    lambda x: _tensors().gammaln(x),
    _no_slope,
)


def _softplus_derivatives(x: Any) -> Sequence[Any]:
    p, q = special.expit(x), special.expit(-x)
    return p, p * q, p * q * (q - p)


softplus: _Function = _smooth(
    lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    _softplus_derivatives,
    lambda x: _tensors().softplus(x),
    lambda x, y: exp(-softplus(-x)),
)
"""log(1 + exp(x))."""


def _log1mexp(x: Any) -> Any:
    with np.errstate(divide="ignore"):
        result, far = np.log(-np.expm1(x)), np.less(x, -2.0)  # from there on the first form loses digits
        if far.ndim == 0:
            return np.log1p(-np.exp(x)) if far else result
        if far.any():
            result[far] = np.log1p(-np.exp(np.asarray(x)[far]))
        return result


def _log1mexp_taylor(x: Taylor) -> Taylor:
    if not x.terms:
        return lift(_log1mexp(x.value))
    # Below -700 the result is 0 to rounding, while the derivatives of x may be infinite.
    x = piecewise(x, -700.0, lambda low: Taylor(low.value - np.inf, {}, low.order), lambda inside: inside)
    odds = np.exp(x.value) / -np.expm1(x.value)
    spread = odds * (1 + odds)
    return x.compose(_log1mexp(x.value), (-odds, -spread, -spread * (1 + 2 * odds)))


log1mexp = _Function(
    _log1mexp,
    _log1mexp_taylor,
    lambda x: piecewise(x, -LOG_2, lambda low: log1p(-exp(low)), lambda high: log(-expm1(high))),
    lambda x, y: -exp(x - y),
)
"""log(1 - exp(x)), for x <= 0."""

# Outside this range, log(1 - exp(-exp(z))) is z or 0 to rounding.
_LOW, _HIGH = -40.0, 6.5


def _log1mexp_exp_derivatives(z: Any) -> Sequence[Any]:
    x = np.exp(np.minimum(np.maximum(z, _LOW), _HIGH))
    first = x / np.expm1(x)
    growth = 1 - x - first
    second = first * growth
    return first, second, second * growth - first * (x + second)


log1mexp_exp = _smooth(
    lambda z: _log1mexp(-np.exp(np.minimum(np.maximum(z, _LOW), 700.0))) + np.minimum(z - _LOW, 0),
    _log1mexp_exp_derivatives,
    lambda z: piecewise(z, _LOW, lambda low: low, lambda high: log1mexp(-capped_exp(high))),
    lambda z, y: exp(z - capped_exp(z) - y),
)
"""log(1 - exp(-exp(z))): the log CDF, from the log of the cumulative hazard."""


def log_expm1_exp(z: Number) -> Number:
    """log(exp(exp(z)) - 1), the inverse of `log_softplus`."""
    return capped_exp(z) + log1mexp_exp(z)


def log_add(a: Number, b: Number) -> Number:
    """log(exp(a) + exp(b)). A term that is negligible adds nothing, even if its derivatives have overflowed."""
    first = value_of(a) > value_of(b)
    larger, smaller = where(first, a, b), where(first, b, a)
    counts = value_of(smaller) > value_of(larger) - 700
    return larger + where(counts, softplus(where(counts, smaller, 0.0) - where(counts, larger, 0.0)), 0.0)


def near_zero(x: Number, within: float, series: Sequence[float], direct: Callable[[Number], Number]) -> Number:
    """A function whose formula is 0/0 at 0: from these coefficients of 1, x, x², ... close by, and else `direct`."""
    near = abs(value_of(x)) < within
    if not is_tensor(near) and not np.any(near):
        return direct(x)
    small, total = where(near, x, 0.0), series[-1]
    for coefficient in series[-2::-1]:
        total = total * small + coefficient
    return where(near, total, direct(where(near, within, x)))


def log_softplus(x: Number) -> Number:
    """log(log(1 + exp(x)))."""
    return piecewise(x, _LOW, lambda low: low, lambda high: log(softplus(high)))


def cloglog(log_p: Number) -> Number:
    """log(-log(1 - p)), from log p: the inverse of `log1mexp_exp`."""
    return piecewise(log_p, _LOW, lambda low: low, lambda high: log(-log1mexp(high)))


def other_tail(z: Number) -> Number:
    """log(-log F) from z = log(-log S), and the reverse."""
    return piecewise(z, float(np.log(-_LOW)), lambda low: log(-log1mexp_exp(low)), lambda high: -capped_exp(high))


def _log_ndtr_derivatives(z: Any) -> Sequence[Any]:
    ratio = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))  # density over CDF
    second = -ratio * (z + ratio)
    return ratio, second, -second * (z + ratio) - ratio * (1 + second)


def _log_ndtr_tensor(z: Number) -> Number:
    def asymptotic(x: Number) -> Number:
        r = 1 / (x * x)
        series = r * (-1 + r * (3 + r * (-15 + r * (105 + r * (-945 + r * 10395)))))
        return -x * x / 2 - log(-x) - LOG_ROOT_2PI + log1p(series)

    def direct(x: Number) -> Number:
        upper = x > 0
        tail = _tensors().erfc(where(upper, x, -x) / np.sqrt(2)) / 2
        return where(upper, log1p(-tail), log(where(upper, 0.5, tail)))

    return piecewise(z, -25.0, asymptotic, direct)


log_ndtr = _smooth(
    special.log_ndtr, _log_ndtr_derivatives, _log_ndtr_tensor, lambda z, y: exp(-z * z / 2 - LOG_ROOT_2PI - y)
)
"""The log of the standard normal CDF."""


def symbolic_ndtri_exp(log_p: Number) -> Number:
    """Under PyTensor: the inverse of `log_ndtr`. Where p would underflow, from the tail's series."""

    def asymptotic(x: Number) -> Number:
        spread = log(-4 * np.pi * x)
        return -_tensors().sqrt(-2 * x - spread - (spread - 2) / (2 * x))

    return piecewise(log_p, -650.0, asymptotic, lambda x: -np.sqrt(2) * _tensors().erfcinv(2 * exp(x)))


def with_nodes(x: Number) -> Number:
    """`x` with a last axis of length 1, to broadcast against the nodes of a rule."""
    if isinstance(x, Taylor):
        return x.rearranged(lambda term: np.asarray(term)[..., None])
    return x[..., None] if is_tensor(x) else np.asarray(x)[..., None]


def sum_nodes(x: Number, weights: Any) -> Number:
    """The weighted sum over the last axis."""
    if is_tensor(x):
        return (x * weights).sum(axis=-1)
    if isinstance(x, Taylor):
        return x.map(lambda term: sum_nodes(term, weights))
    return x @ weights if np.shape(x)[-1:] == weights.shape else (x * weights).sum(axis=-1)


UFUNCS.update(
    exp=exp, log=log, expm1=expm1, log1p=log1p, gammaln=gammaln, log_ndtr=log_ndtr, gamma=lambda x: exp(gammaln(x))
)
