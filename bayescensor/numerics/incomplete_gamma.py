"""The regularised incomplete gamma functions in logs, differentiable in both arguments in every back end.

The smaller tail is a series (for x < 1) or an integral taken with a fixed Gauss rule. There is no loop, so the same
lines serve Taylor numbers and PyTensor, and the derivatives in the shape come with them.
"""

import numpy as np
from scipy import special

from bayescensor.numerics.functions import (
    capped_exp,
    exp,
    expm1,
    gammaln,
    is_tensor,
    log,
    log1mexp,
    log1p,
    sum_nodes,
    value_of,
    where,
    with_nodes,
)
from bayescensor.numerics.taylor import Number, Taylor, lift

_DROP = 38.0  # the integral stops where its integrand has fallen by this much, in logs
_ROOTS, _GAUSS = np.polynomial.legendre.leggauss(32)
_NODES, _WEIGHTS = ((_ROOTS + 1) / 2) ** 2, _GAUSS * (_ROOTS + 1) / 2  # squared, to crowd where the integrand bends
_NUDGE = 1e-5  # in the log of the shape, for a derivative by central differences
_POWERS = np.arange(1.0, 19.0)
_SERIES = (-1) ** _POWERS / special.factorial(_POWERS)


def _series(shape: Number, log_x: Number) -> Number:
    """log P = log(x^a / Γ(a + 1) (1 + a Σ (-x)^n / (n! (a + n)))), for x <= 1."""
    terms = exp(with_nodes(log_x) * _POWERS) / (with_nodes(shape) + _POWERS)
    return shape * log_x - gammaln(shape + 1) + log1p(shape * sum_nodes(terms, _SERIES))


def _integral(shape: Number, log_x: Number, upper: Number) -> Number:
    """log Q or log P, as x^a exp(-x) / Γ(a) times the integral of exp(a s - x (exp(s) - 1)) over s > 0 or s < 0."""
    x = capped_exp(log_x)
    gap, room = abs(value_of(x) - value_of(shape)), _DROP / value_of(x)
    curved = room + (2 * room) ** 0.5
    curved = where(upper, log1p(curved), curved)
    reach = _DROP / where(gap * curved > _DROP, gap, _DROP / curved)
    if is_tensor(reach):
        from bayescensor.numerics.held import held

        reach = held(reach)
    s = with_nodes(where(upper, reach, -reach)) * _NODES
    area = sum_nodes(exp(with_nodes(shape) * s - with_nodes(x) * expm1(s)), _WEIGHTS)
    return shape * log_x - x - gammaln(shape) + log(area * reach)


def _from_scipy(shape: Number, log_x: Number, upper: bool) -> Number:
    """The value alone, or None if it underflows."""
    x = np.exp(np.minimum(log_x, 700.0))
    wanted, other = (special.gammaincc, special.gammainc) if upper else (special.gammainc, special.gammaincc)
    tail = wanted(shape, x)
    if np.any(tail < 1e-290) or np.any(x < 1e-290):
        return None
    return np.where(tail < 0.5, np.log(tail), np.log1p(-np.minimum(other(shape, x), 0.75)))


def log_incomplete_gamma(shape: Number, log_x: Number, upper: bool) -> Number:
    """log Q(shape, x) if `upper`, else log P(shape, x)."""
    symbolic = is_tensor(shape, log_x)
    if not symbolic and not (lift(shape).terms or lift(log_x).terms):
        value = _from_scipy(value_of(shape), value_of(log_x), upper)
        if value is not None:
            return lift(value) if isinstance(shape, Taylor) else value
    small = value_of(log_x) < 0
    beyond = (value_of(log_x) >= 0) & (value_of(log_x) >= value_of(log(shape)))
    if not symbolic and np.all(small):
        tail = _series(shape, log_x)
    else:
        tail = _integral(shape, where(small, 0.0, log_x), where(small, value_of(shape) <= 1, beyond))
        if symbolic or np.any(small):
            tail = where(small, _series(shape, where(small, log_x, 0.0)), tail)
    rest = log1mexp(tail)
    return where(beyond, tail, rest) if upper else where(beyond, rest, tail)


def symbolic_log_inverse(shape: Number, log_p: Number) -> Number:
    """Under PyTensor: the log of the x at which log P(shape, x) = `log_p`, with its first derivatives."""
    import pytensor.tensor as pt

    from bayescensor.numerics.held import held

    log_shape, still = pt.log(shape), pt.minimum(held(log_p), -1e-15)
    shapes = pt.exp(held(log_shape)[..., None] + np.array([-_NUDGE, 0.0, _NUDGE]))
    x = pt.gammaincinv(shapes, pt.exp(still)[..., None])
    log_x = pt.switch(x > 1e-20, pt.log(x), (still[..., None] + pt.gammaln(shapes + 1)) / shapes)
    root, a = log_x[..., 1], shapes[..., 1]
    in_shape, in_p = (
        (log_x[..., 2] - log_x[..., 0]) / (2 * _NUDGE),
        pt.exp(still - a * root + x[..., 1] + pt.gammaln(a)),
    )
    return root + (log_shape - held(log_shape)) * in_shape + (log_p - held(log_p)) * in_p
