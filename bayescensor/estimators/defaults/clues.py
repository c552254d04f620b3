"""What the default priors take from the data."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayescensor.data.kinds import CONDITIONS, Mask
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.model.priors.laws import Gamma
from bayescensor.model.specification import columns
from bayescensor.numerics.functions import LOG_2, value_of
from bayescensor.numerics.taylor import Floats, variables

FEWEST_FAILURES = 3
"""With fewer, the data cannot bound both a scale and a shape, and the prior carries the answer."""


VAGUE_SHAPE = 0.1  # a gamma's density in log x grows as x^shape up to its cut-off, which is 1 / rate


LEAST_REACH = float(np.log(10))  # a reach is the distance from the estimate to the cut-off, in logs


_MOST_REACH = 300.0  # keeps the cut-off, and its square, within floating point


MOST_TILT = 0.4  # in log density: how much a vague prior may rise over its whole reach


ORDINARY_SLOPE, _STEEPEST = 2.0, 5.0  # Weibull shapes: the prior mean with no failures, and the most for a guess


class Clues:
    """What the defaults take from the data. Each array has a row for each replicate."""

    def __init__(self, mle: PointEstimate) -> None:
        self.mle, self.likelihood, self.failures = mle, mle.likelihood, mle.likelihood.rows.failures
        self.few = self.failures < FEWEST_FAILURES
        self.lacking = np.maximum(1 - self.failures / FEWEST_FAILURES, 0)
        """The share of those failures that the prior has to stand in for."""
        self.informed = np.isfinite(mle.point[:, 0]) & ~self.few
        self.errors = np.where(self.informed[:, None], np.sqrt(np.diagonal(mle.covariance, axis1=1, axis2=2)), 0.0)
        self.point = mle.point.copy()
        """The MLE; failing that, a guess."""
        if len(unsolved := np.flatnonzero(~self.informed & ~self.few)):
            own = self.likelihood.take(unsolved)
            self.point[unsolved] = starts.likeliest(own, starts.candidates(own, steepest=_STEEPEST), 1)[:, 0]
        if self.few.any():
            self.point[self.few] = starts.at_slope(self.likelihood, ORDINARY_SLOPE)[self.few]

    @cached_property
    def effect_sd(self) -> Floats:
        """The prior mean of a random effect's sd: well above its estimate, and the spread of log life."""
        found = np.ravel(value_of(self.mle.model.effect_sd(columns(self.point))))
        if self.mle.model.free_spread is None:
            return found
        return 3 * np.fmax(found, starts.usual_effect(self.mle.model, starts.weibull_line(self.likelihood))[:, 0])

    def spread_ratio(self, tail: float) -> Floats:
        """How many times its estimate the spread of log life exceeds, with this posterior probability.

        Under heavy censoring the Weibull shape, over its estimate, is Gamma(r - 1) / r after r failures.
        """
        failures = np.maximum(self.failures, FEWEST_FAILURES)
        distinct, place = np.unique(failures, return_inverse=True)
        return (distinct / special.gammaincinv(distinct - 1, tail))[place]

    def reach(self, error: Floats, tail: float) -> Floats:
        """How far beyond its estimate a log life can lie. With few failures that is many standard errors."""
        has_shape = self.likelihood.model.baseline_size > 1
        errors = np.sqrt(self.failures) * (self.spread_ratio(tail) - 1) if has_shape else 0.0
        effect = self.likelihood.model.effect  # a few batches leave their mean as vague as the prior on their spread
        between = 3 * self.effect_sd / np.sqrt(len(effect.labels)) if effect else 0.0
        return np.clip(np.maximum(errors, 3) * error + np.minimum(error, 1) + between, LEAST_REACH, _MOST_REACH)

    def life(self, p: Floats | float, part: tuple[int, ...] = ()) -> tuple[Floats, Floats]:
        """The log of a life for a unit at the covariates' centre, and its standard error."""
        law = self.mle.model.law(variables(self.point, 1)).part(*part)
        log_life = law.log_time(np.reshape(np.log(-np.log1p(-p)), (-1, 1)))
        return np.ravel(value_of(log_life)), np.where(self.informed, self.mle.spread(log_life), 0.0)

    def has_limiting_law(self, axis: Floats) -> Mask | bool:
        """Whether lives settle as one parameter goes to 0, as a Gompertz law's do. A Weibull's spread without end."""
        # With more parameters, `LEVEL_SHAPE` makes a funnel that quadrature cannot resolve.
        if self.mle.model.baseline_size > 2 or self.mle.model.family.parts:
            return False
        laws = (self.mle.model.law(columns(self.point - distance * axis)) for distance in (30, 40))
        near, nearer = (value_of(law.log_time(np.array([-1.0, 1.0]))) for law in laws)
        return (np.abs(near - nearer)[:, 1] < 0.01) & (np.ptp(nearer, axis=1) > 0.01)  # not all at one time

    def stopped_by_time(self) -> Mask:
        """Whether watching began with new units and ended at a set time, not at a failure, with most still working."""
        rows, law = self.likelihood.rows, self.mle.model.law(columns(self.point))
        last = rows.last_seen()
        surviving = np.ravel(value_of(law.log_survival(last[:, None]))) > -LOG_2
        like_units = (rows.count(*CONDITIONS) == 0) & self.likelihood.model.sums_over_rows
        return self.informed & surviving & (last > rows.last_seen("exact")) & like_units

    def column(self, values: Floats | float) -> Any:
        """A hyperparameter: a float for one data set, and a column for a batch."""
        values = np.broadcast_to(values, self.failures.shape)
        return float(f"{values[0]:.12g}") if len(values) == 1 else values[:, None]

    def gamma(self, shape: Floats | float, log_cut_off: Floats | float) -> Gamma:
        # In a batch, a replicate that does not use this prior may have no numbers for it.
        rate = np.exp(-np.clip(np.nan_to_num(log_cut_off), -700, 700))
        return Gamma(self.column(np.nan_to_num(shape, nan=1.0)), self.column(rate))

    def vague(self, log_estimate: Floats, reach: Floats) -> Gamma:
        return self.gamma(np.minimum(VAGUE_SHAPE, MOST_TILT / reach), log_estimate + reach)
