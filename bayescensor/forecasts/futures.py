"""Simulated futures of a fleet, which carry both the chance of failure and the doubt about the parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.points import Points
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import count_quantile
from bayescensor.questions.fleet_counts import Cohorts, affordable_draws, count_failures
from bayescensor.summaries.bootstrap import plausible_points
from bayescensor.summaries.extrapolation import oldest_counted
from bayescensor.summaries.intervals import IntervalRequest

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWS = 20_000
_FEWEST_DRAWS = 200  # of a family in an average, however slight its weight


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
        terms, waits = model.terms_at(self.at), -np.append(0.0, self.ends[:-1])
        return [running, Cohorts(waits, self.shipments, None if terms is None else terms.for_cohorts(len(waits)))]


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
        """Of one family, with a `share` of the usual draws."""
        groups = outlook.cohorts(answer.model, answer.data)
        oldest = oldest_counted(answer.data)

        def counted(points: Points) -> tuple[Floats, Floats, float]:
            parts = [count_failures(points, group, outlook.ends, rng, outlook.warranty, oldest) for group in groups]
            expected, simulated = np.sum([(x.expected, x.simulated) for x in parts], axis=0)
            return expected.mean(axis=0), simulated, sum(x.beyond for x in parts)

        draws = affordable_draws(answer.model, sum(len(group.ages) for group in groups), len(outlook.ends), _MOST_DRAWS)
        points, found = plausible_points(answer, max(int(share * draws), _FEWEST_DRAWS), rng)
        expected, simulated, beyond = counted(points)
        if isinstance(answer, PointEstimate):  # its expected failures are those at the estimate
            repair = answer.model.repair
            repeats = len(points) if repair and repair.resets else 1 if points.offsets is None else _FEWEST_DRAWS
            expected, _, beyond = counted(answer.points_at(np.repeat(answer.point, repeats, axis=0), rng))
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
        expected = self.expected[modes].sum(axis=0)
        simulated = self.simulated[:, modes].sum(axis=1)
        tails = IntervalRequest(level).tails
        lower, upper = count_quantile(simulated, tails, self.weights)
        least, most = count_quantile(simulated.cumsum(axis=1), tails, self.weights)
        columns = {"expected": expected, "lower": lower, "upper": upper}
        columns |= {"cumulative": expected.cumsum(), "cumulative_lower": least, "cumulative_upper": most}
        return pd.DataFrame(columns, pd.Index(ends, name="period"))


def futures_of(answer: Answer, outlook: Outlook, seed: int) -> tuple[Futures, list[Futures]]:
    """The forecast, and each family's own."""
    rng = np.random.default_rng(seed)
    own = [Futures.of(family, outlook, rng, weight) for family, weight in answer.components]
    return Futures.mixed(own, [weight for _, weight in answer.components]), own
