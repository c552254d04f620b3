"""The log posterior density, in coordinates that are unbounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescensor.errors import NoEstimateError
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import Priors, law_at_condition, law_given, log_prior
from bayescensor.model.specification import Model, columns
from bayescensor.numerics.functions import exp, log, softplus, value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, Number, variable, variables

_LOST = 100.0  # a drop in log density, from the last point on the ridge
_MARGIN = 0.02  # the share of a bounded range by which a starting value is kept from its ends


@dataclass(frozen=True, eq=False)
class Density:
    """Likelihood times prior. A coordinate is the working value, or a logit where the parameter has two bounds."""

    likelihood: Likelihood
    priors: Priors

    @property
    def model(self) -> Model:
        return self.likelihood.model

    def one(self, replicate: int) -> "Density":
        """That of one data set of a batch."""
        priors = {name: prior.take(np.array([replicate])) for name, prior in self.priors.items()}
        return Density(self.likelihood.one(replicate), priors)

    @cached_property
    def bounds(self) -> dict[int, tuple[float, float]]:
        """Those of the `ranges` that are narrower than their parameters' own, and so need coordinates of their own."""
        return {index: pair for index, pair in self.ranges.items() if pair != self.model.free[index].scale.range}

    @cached_property
    def ranges(self) -> dict[int, tuple[float, float]]:
        """By position: the finite range that its prior, or the first failure, leaves to a parameter."""
        bounds = {}
        for index, name in enumerate(self.model.names):
            lower, upper = self.priors[name].range_for(self.model.free[index])
            if index == self.model.threshold:
                lower = max(lower, 0.0)
                if isinstance(prior := self.priors[name], Implied) and prior.on != "life":
                    upper = prior.where  # from there on no unit could have failed by that time
                upper = min(upper, float(np.exp(self.likelihood.first_failure()[0])))
            if upper <= lower:
                raise NoEstimateError(
                    f"No posterior exists: a unit failed by {upper:g}, before any {name} in its prior.",
                    "zero_likelihood",
                    "Widen that.",
                )
            if np.isfinite(upper):
                bounds[index] = (lower, upper)
        return bounds

    def _bounded(self, index: int, z: Number) -> tuple[Number, Number]:
        """A bounded parameter's working value, and the log of its derivative in z."""
        (lower, upper), parameter = self.bounds[index], self.model.free[index]
        log_above = np.log(upper - lower) - softplus(-z)
        working = log_above if parameter.positive and lower == 0 else parameter.working(lower + exp(log_above))
        return working, log_above - softplus(z) - parameter.log_jacobian(working)

    def working(self, coordinates: Sequence[Number]) -> list[Number]:
        return [self._bounded(i, z)[0] if i in self.bounds else z for i, z in enumerate(coordinates)]

    def to_working(self, points: Floats) -> Floats:
        return np.hstack([value_of(x) for x in self.working(columns(points))]) if self.bounds else points

    def from_working(self, points: Floats, margin: float = _MARGIN) -> Floats:
        """The coordinates of points, which are moved inside the bounds by a share of the range."""
        points = points.copy()
        for index, (lower, upper) in self.bounds.items():
            share = np.clip(
                (self.model.free[index].natural(points[..., index]) - lower) / (upper - lower), margin, 1 - margin
            )
            points[..., index] = log(share / (1 - share))
        return points

    def back_on_ridge(self, points: Floats, reference: Floats) -> Floats:
        """Starting points, mended where they are far off the ridge, which can bend too fast for a line to follow.

        If a quantity has a prior, those points are moved so that the quantity is what it is at `reference`.
        """
        implied = [index for index, name in enumerate(self.model.names) if isinstance(self.priors[name], Implied)]
        if len(implied) != 1 or self.bounds:
            return points
        lost = self.evaluate(points).value < self.evaluate(reference[None]).value - _LOST
        if not lost.any():
            return points
        index = implied[0]
        prior = self.priors[self.model.names[index]]
        target = prior.linked(law_at_condition(self.model, prior, columns(reference[None])), prior.inputs[2])
        points = points.copy()
        points[lost, index] = prior.solve(law_given(self.model, prior, columns(points[lost]), index), target)[:, 0]
        return points

    @np.errstate(all="ignore")
    def at_working(self, points: Floats) -> Floats:
        """The log density of the working values, which is 0 outside the bounds."""
        value = self.likelihood.evaluate(points).value + np.ravel(
            value_of(log_prior(self.model, self.priors, columns(points)))
        )
        for index, (lower, upper) in self.bounds.items():
            natural = self.model.free[index].natural(points[:, index])
            value[(natural < lower) | (natural > upper)] = -np.inf
        return value

    @np.errstate(all="ignore")
    def with_offsets(self, points: Floats) -> Floats:
        """The log density, but for a constant, where any random effect's offsets follow the coordinates."""
        coordinates, offsets = np.hsplit(points, [len(self.model.free)])
        value = self.evaluate(coordinates).value + self.likelihood.given_offsets(self.to_working(coordinates), offsets)
        return np.where(np.isnan(value), -np.inf, value)

    def objective(self, points: Floats, replicates: Indices) -> Derivatives:
        return self.evaluate(points, 2, replicates)

    @np.errstate(all="ignore")
    def evaluate(self, points: Floats, order: int = 0, replicates: Indices | None = None) -> Derivatives:
        """The log density, up to second derivatives. With proper priors it integrates to the evidence."""
        fit = self.likelihood.evaluate(self.to_working(points), order, replicates)
        coordinates = variables(points, order)
        prior = log_prior(self.model, self.priors, self.working(coordinates), replicates)
        for index in self.bounds:
            prior = prior + self._bounded(index, coordinates[index])[1]
            if order:
                inner = self._bounded(index, variable(points[:, index], 0, 2))[0].derivatives(len(points), 1)
                if order == 2:
                    fit.hessian[:, index] *= inner.gradient
                    fit.hessian[:, :, index] *= inner.gradient
                    fit.hessian[:, index, index] += fit.gradient[:, index] * inner.hessian[:, 0, 0]
                fit.gradient[:, index] *= inner.gradient[:, 0]
        total = fit + prior.derivatives(len(points), points.shape[1], order)
        total.value[np.isnan(total.value)] = -np.inf
        return total
