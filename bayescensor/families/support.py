"""A law outside the times at which its formulas hold."""

from collections.abc import Callable

import numpy as np

from bayescensor.numerics.functions import exp, log, value_of, where
from bayescensor.numerics.taylor import Number

_BEFORE_AND_AFTER = {
    "log_survival": (0.0, -np.inf),
    "log_cdf": (-np.inf, 0.0),
    "log_density": (-np.inf, -np.inf),
    "log_hazard": (-np.inf, np.inf),
    "log_cumulative_hazard": (-np.inf, np.inf),
}
EVERY_TIME = (0.0, np.inf)


def confined(method: str, inside: Number, before: Number, after: Number = False) -> Number:
    """A method's values, with those for times `before` and `after` the support put right."""
    early, late = _BEFORE_AND_AFTER[method]
    return where(before, early, inside if after is False else where(after, late, inside))


def on_support(formula: Callable[[Number], Number], method: str, t: Number, support: tuple[float, float]) -> Number:
    """The formula at any time. It never sees one outside the support, where it would give NaN."""
    lower, upper = support
    log_t = log(t)
    before, after = value_of(log_t) <= (np.log(lower) if lower else -np.inf), value_of(log_t) >= np.log(upper)
    safe = where(before | after, np.log(min((lower + upper) / 2, 2 * lower + 1)), log_t)
    return confined(method, formula(exp(safe)), before, after)
