"""Exact intervals under progressive Type-II censoring.

With m failures, the normalised spacings of the cumulative hazard are m independent standard exponentials. So
2 Σ (R_i + 1) H(x_i) is chi-square on 2m degrees of freedom, and the first spacing is independent of the rest.
"""

import numpy as np
from scipy import special

from bayescensor.data.kinds import INEXACT
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Tails
from bayescensor.estimators.maxima.order_statistics import Ordered
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.points import values_at
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import ParameterValue
from bayescensor.model.specification import Model
from bayescensor.numerics.roots import rising_root
from bayescensor.numerics.taylor import Floats

_INSTEAD = 'Use the kind "profile" or "bootstrap".'
_MULTIPLIERS = {  # for a lone free parameter that multiplies the hazard: the power to which it does so
    ("exponential", "rate"): lambda fixed: 1.0,
    ("weibull_rate", "rate"): lambda fixed: 1.0,
    ("weibull", "scale"): lambda fixed: -fixed["shape"],
    ("rayleigh", "scale"): lambda fixed: -2.0,
    ("pareto", "shape"): lambda fixed: 1.0,
}


def _lone_multiplier(model: Model) -> float | None:
    power = _MULTIPLIERS.get((model.family.name, *model.names))  # type: ignore[arg-type]
    return None if power is None else power(model.fixed)


def has_pivot(model: Model, quantity: Quantity) -> bool:
    if _lone_multiplier(model):
        return True
    name = quantity.name if isinstance(quantity, ParameterValue) and not model.fixed else None
    return (model.family.name, name) in {
        ("weibull", "shape"),
        ("weibull_rate", "shape"),
        ("pareto", "shape"),
        ("pareto", "scale"),
    }


def _progressive(answer: PointEstimate) -> Ordered:
    if not answer.likelihood.is_one_sample or answer.likelihood.rows.count(*INEXACT).any():
        raise UnsuitableMethodError(
            "An exact interval needs exact failure times of like units, from age 0.", remedy=_INSTEAD
        )
    ordered, data = Ordered.of(answer.likelihood), answer.likelihood.data
    last_failure = np.maximum.accumulate(np.where(ordered.failed > 0, ordered.log_time, -np.inf), axis=1)
    between = (ordered.removed > 0) & (ordered.log_time > last_failure)
    if between.any() or (
        data is not None and data.scheme.kind not in ("progressive", "complete", "right_censored", "intervals")
    ):
        raise UnsuitableMethodError(
            "An exact interval needs progressive Type-II data, in which units leave only at set failures.",
            remedy=_INSTEAD,
        )
    return ordered


def _weibull_shape(excess: Floats, units: Floats, failures: Floats, tail: float) -> Floats:
    """Solve (Σ (R + 1) (x / x₁)^k - n) / (n (m - 1)) = the quantile of F(2m - 2, 2); the left side rises with k."""
    target = units.sum(axis=1) * (failures - 1) * special.fdtri(2 * failures - 2, 2, tail)
    log_shape = rising_root(
        lambda y: np.log(np.vecdot(units, np.expm1(np.exp(y)[:, None] * excess)) / target), target.shape
    )
    return np.where(np.isnan(target), np.nan, np.exp(log_shape))


@np.errstate(all="ignore")
def exact_bounds(answer: PointEstimate, quantity: Quantity, tails: Tails) -> tuple[Floats, Floats]:
    model = answer.model
    if not has_pivot(model, quantity):
        instead = _INSTEAD if not model.has_corner else 'Use the kind "bootstrap", or the posterior.'
        raise UnsuitableMethodError(
            f"No exact interval is known for {quantity} in this {model.family.name} model. Pivots exist for the"
            " exponential, for Pareto's parameters, and for the Weibull shape when the scale is free.",
            remedy=instead,
        )
    ordered = _progressive(answer)
    units, failures = ordered.failed + ordered.removed, ordered.failed.sum(axis=1)
    first = answer.likelihood.rows.first_failure()
    excess = np.where(units > 0, ordered.log_time - first[:, None], 0.0)

    def bound(tail: float) -> Floats:
        if power := _lone_multiplier(model):
            # The total hazard is m at the MLE. The quantity is monotone in it, one way or the other.
            steps = (np.log(special.gammaincinv(failures, p) / failures)[:, None] / power for p in (tail, 1 - tail))
            ends = [quantity.scale.natural(values_at(quantity, model, answer.point + step)) for step in steps]
            return np.minimum(*ends) if tail < 0.5 else np.maximum(*ends)
        if model.threshold is None:
            return _weibull_shape(excess, units, failures, tail)
        exposure = np.vecdot(units, excess)
        if quantity.label == "shape":
            return special.gammaincinv(failures - 1, tail) / exposure
        return np.exp(
            first - special.fdtri(2, 2 * failures - 2, 1 - tail) * exposure / (units.sum(axis=1) * (failures - 1))
        )

    lower, upper = (
        (bound(tail) if 0 < tail < 1 else end) + 0 * answer.point[:, 0]
        for tail, end in zip(tails, quantity.scale.range, strict=True)
    )
    return lower, upper
