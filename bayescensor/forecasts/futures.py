"""Simulated futures of a fleet, which carry both the chance of failure and the doubt about the parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayescensor.comparison.average import Average
from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.fits.fit import Fit
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.questions.fleet_counts import Cohorts, Values, affordable_draws, count_failures
from bayescensor.summaries.bootstrap import lost_resamples, refits
from bayescensor.summaries.intervals import IntervalRequest

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWS = 20_000
_RESAMPLES = 1000
_NORMAL_FROM = 100  # failures for each parameter. With fewer, an MLE's doubt comes from the bootstrap
_BEYOND = 1.25  # times the oldest age seen


@dataclass(frozen=True)
class Outlook:
    """What is asked, apart from the fit."""

    ends: Floats
    warranty: float = np.inf
    shipments: Floats | None = None
    at: Condition | None = None
    """The condition of the units that are shipped."""
    ages: Floats | None = None
    """For a backtest: each row's age when the forecast starts. By default, its censoring time."""

    def cohorts(self, model: Model, data: Lifetimes) -> list[Cohorts]:
        running = Cohorts.running(model, data, self.ages)
        if self.shipments is None:
            return [running]
        terms, count = model.terms_at(self.at), len(self.ends)
        batches = np.full(count, model.batches.position(self.at)) if model.batches else None
        waits = -np.append(0.0, self.ends[:-1])
        return [running, Cohorts(waits, self.shipments, None if terms is None else np.tile(terms, (count, 1)), batches)]


@dataclass(frozen=True)
class Futures:
    """`simulated` has the shape (draws, modes, periods), and `expected` that of one draw."""

    expected: Floats
    simulated: Floats
    weights: Floats
    beyond: float
    """The expected failures at ages well past any that was seen."""
    diagnostics: tuple[Diagnostic, ...] = ()

    @classmethod
    def of(cls, answer: Answer, outlook: Outlook, rng: np.random.Generator, share: float = 1.0) -> Futures:
        """With a `share` of the usual draws."""
        data, model = answer.likelihood.data, answer.model
        assert data is not None
        groups, oldest = outlook.cohorts(model, data), _BEYOND * last_seen(data).max()
        draws = affordable_draws(model, sum(len(group.ages) for group in groups), len(outlook.ends), _MOST_DRAWS)
        values, found = _doubt(answer, max(int(share * draws), 200), rng)

        def counted(values: Values) -> tuple[Floats, Floats, float]:
            parts = [count_failures(values, group, outlook.ends, rng, outlook.warranty, oldest) for group in groups]
            expected, simulated = np.sum([(x.expected, x.simulated) for x in parts], axis=0)
            return expected.mean(axis=0), simulated, sum(x.beyond for x in parts)

        expected, simulated, beyond = counted(values)
        if isinstance(answer, PointEstimate):  # its expected failures are those at the estimate
            expected, _, beyond = counted(
                _about(answer, np.repeat(answer.point, 200 if model.batches else 1, axis=0), rng)
            )
        return cls(expected, simulated, np.full(len(simulated), 1 / len(simulated)), beyond, tuple(found))

    @classmethod
    def mixed(cls, parts: Sequence[Futures], weights: Sequence[float]) -> Futures:
        return cls(
            np.tensordot(weights, [part.expected for part in parts], 1),
            np.concatenate([part.simulated for part in parts]),
            np.concatenate([weight * part.weights for part, weight in zip(parts, weights, strict=True)]),
            float(np.dot(weights, [part.beyond for part in parts])),
            parts[0].diagnostics,
        )

    def table(self, ends: Floats, level: float, mode: int | None = None) -> pd.DataFrame:
        """Each interval holds both its ends."""
        import pandas as pd

        modes = slice(None) if mode is None else [mode]
        expected, simulated = self.expected[modes].sum(axis=0), self.simulated[:, modes].sum(axis=1)
        (lower, upper), (least, most) = (
            np.quantile(x, IntervalRequest(level).tails, axis=0, weights=self.weights, method="inverted_cdf").astype(
                np.int64
            )
            for x in (simulated, simulated.cumsum(axis=1))
        )
        columns = {"expected": expected, "lower": lower, "upper": upper}
        columns |= {"cumulative": expected.cumsum(), "cumulative_lower": least, "cumulative_upper": most}
        return pd.DataFrame(columns, pd.Index(ends, name="period"))


def _doubt(answer: Answer, count: int, rng: np.random.Generator) -> tuple[Values, list[Diagnostic]]:
    """Posterior draws. For a classical fit, bootstrap estimates; or normal draws, with many failures or batches."""
    if isinstance(answer, Posterior):
        return Values.of_posterior(answer, count, rng), []
    if not isinstance(answer, PointEstimate):
        raise UnsuitableMethodError(
            f'{answer.method} approximates means, and gives no law to forecast from. Use "quadrature", "mcmc" or "mle".'
        )
    model = answer.model
    if model.batches or (
        answer.likelihood.fewest_failures[0] >= _NORMAL_FROM * len(model.free) and not model.has_corner
    ):
        return _about(
            answer, rng.multivariate_normal(answer.point[0], answer.covariance[0], count, method="eigh"), rng
        ), []
    points = np.vstack(refits(answer, _RESAMPLES, int(rng.integers(2**31)), lambda _, refit: refit.point))
    if len(points := points[np.isfinite(points).all(axis=1)]) < _RESAMPLES / 2:
        raise NoEstimateError(
            'Most resamples have no estimate, so the forecast has no interval. Use "quadrature".', "bootstrap_failures"
        )
    found = lost_resamples(
        _RESAMPLES - len(points), _RESAMPLES, ", so the intervals may be too narrow. Use the posterior."
    )
    return Values(model, points[np.arange(count) % len(points)]), found


def _about(answer: PointEstimate, points: Floats, rng: np.random.Generator) -> Values:
    """Points near an estimate, with any batches' intercepts drawn from their normal laws given each point."""
    if not answer.model.batches:
        return Values(answer.model, points)
    mean, variance, slopes = answer.intercepts
    normal = rng.permuted(
        np.tile(special.ndtri((np.arange(len(points)) + 0.5) / len(points))[:, None], len(mean)), axis=0
    )
    drawn = mean + (points - answer.point) @ slopes.T + np.sqrt(variance) * normal
    return Values(answer.model, points, lambda batches: drawn[:, batches])


def futures_of(result: Fit | Average, outlook: Outlook, seed: int) -> tuple[Futures, list[Futures]]:
    """The forecast, and each family's own."""
    (answers, weights), rng = zip(*result._weighted_answers(), strict=True), np.random.default_rng(seed)
    own = [Futures.of(answer, outlook, rng, weight) for answer, weight in zip(answers, weights, strict=True)]
    return Futures.mixed(own, weights), own
