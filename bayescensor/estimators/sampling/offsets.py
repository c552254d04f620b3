"""Coordinates for a sampler in which the batches' offsets are nearly standard normal, whatever the parameters are.

A batch with little data is best sampled as its offset, and one with much as its intercept. Each batch's likelihood is
taken as normal in its intercept b, exp(g b - h b² / 2) with g linear in the parameters. That gives the offset a mean
and a width at any standard deviation, and so passes smoothly between the two. The map carries its Jacobian.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescensor.errors import NoEstimateError
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.sampling.whitening import Blocks, Whitening
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats, variable

_MANY_BATCHES, _MANY_ROWS = 100, 1000
_WATCHED_BATCHES = 12  # whose offsets' convergence is checked. Of thousands, some would fail by chance


@dataclass(frozen=True)
class WithOffsets:
    """It is used as a `Whitening` is. The offsets come after the parameters."""

    parameters: Whitening
    mode: Floats
    precision: Floats
    """h, for each batch."""
    pull: Floats
    """g, at the mode."""
    slopes: Floats
    """Of g, of shape (batches, parameters)."""
    fixed_sd: float | None
    sd_bounds: tuple[float, float] | None

    @classmethod
    def of(cls, problem: Problem) -> "WithOffsets":
        """Match the offsets' means and variances at the posterior's mode."""
        parameters = Whitening.along(_guiding_ridge(problem))
        density, mode = problem.density, problem.mode.point[0]
        model, point = density.model, density.to_working(mode[None])
        offsets = next(density.likelihood.offsets(point))
        sd = float(model.effect_sd(list(point[0])))
        variance = np.minimum(offsets.variance[0], 1.0)

        working = density.working([variable(x, 0, 1) for x in mode])
        steps = np.array([value.derivatives(1, 1).gradient.item() for value in working])
        slopes = offsets.slopes()[0] * steps / (sd * variance[:, None])
        if model.free_spread is not None:
            slopes[:, model.free_spread] = 0.0  # the formula has that dependence already
        return cls(
            parameters,
            mode,
            precision=(1 / variance - 1) / sd**2,
            pull=offsets.mean[0] / (sd * variance),
            slopes=slopes,
            fixed_sd=sd if model.free_spread is None else None,
            sd_bounds=density.bounds.get(len(mode) - 1),
        )

    @property
    def size(self) -> int:
        return len(self.mode) + len(self.pull)

    def _sd(self, x: Floats) -> tuple[Floats, Floats]:
        """The standard deviation at its coordinate, and its slope there."""
        if self.fixed_sd is not None:
            return self.fixed_sd + 0 * x, 0 * x
        if self.sd_bounds is None:
            return np.exp(x), np.exp(x)
        (lower, upper), share = self.sd_bounds, special.expit(x)
        return lower + (upper - lower) * share, (upper - lower) * share * (1 - share)

    def forward(self, white_points: Floats) -> Floats:
        points = self.parameters.forward(white_points[:, : len(self.mode)])
        sd = self._sd(points[:, -1:])[0]
        variance = 1 / (1 + self.precision * sd**2)
        mean = sd * variance * (self.pull + (points - self.mode) @ self.slopes.T)
        return np.hstack([points, mean + np.sqrt(variance) * white_points[:, len(self.mode) :]])

    def pull_back(self, density: Callable[[Floats], Floats]) -> Callable[[Floats], tuple[float, Floats]]:
        size = len(self.mode)

        def with_white_offsets(w: Floats) -> Floats:
            sd, sd_slope = self._sd(w[size - 1])
            variance, pull = 1 / (1 + self.precision * sd**2), self.pull + self.slopes @ (w[:size] - self.mode)
            width = np.sqrt(variance)
            mean, spread = sd * variance * pull, width * w[size:]
            result = density(np.concatenate([w[:size], mean + spread])).copy()
            in_offsets, narrowing = result[size:-1], sd * self.precision * variance  # minus d log width / d sd
            result[:size] += sd * (in_offsets * variance) @ self.slopes
            result[size - 1] += sd_slope * (
                in_offsets @ (variance * pull - narrowing * (2 * mean + spread)) - narrowing.sum()
            )
            in_offsets *= width
            result[-1] += np.log(width).sum()
            return result

        return Blocks(((list(range(size)), self.parameters),), len(self.pull)).pull_back(with_white_offsets)


def _guiding_ridge(problem: Problem) -> Ridge:
    """It only guides the sampler. Where tracing it would be slow and gain little, or fails, a line will do."""
    problem.require_proper()
    effect, rows = problem.likelihood.model.effect, problem.likelihood.rows
    assert effect is not None
    if len(effect.labels) < _MANY_BATCHES or rows.size < _MANY_ROWS:
        with suppress(NoEstimateError):
            return problem.ridge
    if not problem.mode.converged[0]:
        raise NoEstimateError("No peak of the posterior was found.", "no_mode", "Give more informative priors.")
    return Ridge.straight(problem.density, problem.mode.point[0], problem.mode.hessian[0])


def watched_offsets(model: Model, offsets: Floats) -> dict[str, Floats]:
    """By name, the draws of the few offsets whose convergence is checked."""
    if not model.effect:
        return {}
    batches = np.linspace(0, offsets.shape[1] - 1, _WATCHED_BATCHES).astype(int)
    return {f"{model.effect.column} {model.effect.labels[batch]}": offsets[:, batch] for batch in batches}
