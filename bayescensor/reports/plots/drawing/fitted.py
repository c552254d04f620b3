"""A result's curves, with their pointwise bands."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayescensor.estimators.answer import Answer
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.families.law import Law
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.quantities.parameters import Derived
from bayescensor.model.regression.conditions import Condition, Conditions
from bayescensor.model.regression.pool import Pool
from bayescensor.numerics.scales import LOG_LOG, Scale
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.summaries.intervals import IntervalRequest

_DRAWS = 1000  # behind a posterior's curve and band


class Curve(NamedTuple):
    centre: Floats
    lower: Floats
    upper: Floats


def curve_of(answer: Answer, quantity: Quantity, level: float | None = None) -> Curve:
    """A posterior's mean and equal-tailed bounds; or else the law at the estimates, with Wald bounds."""
    if isinstance(answer, Approximation):
        answer = answer.at_its_estimates()
    band = answer.band(quantity, IntervalRequest(0.95 if level is None else level).tails, draws=_DRAWS)
    # Under a random effect the data are adjusted to one typical batch. Only the median stays with them.
    return Curve(band.mean if answer.model.sums_over_rows else band.median, band.lower, band.upper)


def curve(
    answer: Answer,
    at: Condition | Conditions | None,
    linked: Callable[[Law], Number],
    scale: Scale,
    level: float | None = None,
    over: Pool | None = None,
) -> Curve:
    """A feature of the law at a condition, which `linked` gives on the unbounded `scale`."""
    law = LifeFeature(at=at, over=over).law if over else lambda values: values.typical_law(at)
    return curve_of(answer, Derived(lambda values: linked(law(values)), scale), level)


def survival_at(answer: Answer, at: Condition | None, times: Floats) -> Floats:
    return curve(answer, at, lambda law: law.log_cumulative_hazard(np.log(times)), LOG_LOG).centre
