"""The posteriors of several families, mixed by weights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.estimators.answer import values_at
from bayescensor.estimators.posteriors.posterior import Posterior, credible_bounds
from bayescensor.families.catalogue import family_title
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import in_words
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution
from bayescensor.quoting import number
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.headline import HazardTrend, HeadlineRow, hazard_trend
from bayescensor.summaries.intervals import IntervalRequest

HEARD = 0.05  # the least weight at which a family's dissent counts
APART = 0.5  # of the leading family's interval, on the log scale: about two posterior standard deviations
_MARKS = np.array([0.025, 0.5, 0.975])
_MOST_POINTS = 20_000  # of each posterior, which leaves a quantile right to a hundredth of a standard deviation


@dataclass(frozen=True, eq=False)
class MixedPosterior:
    """Posteriors and their weights, the heaviest first."""

    posteriors: tuple[Posterior, ...]
    weights: Floats

    @cached_property
    def _points(self) -> list[Floats]:
        return [x.nodes.working if x.sampled else x.draws(_MOST_POINTS, seed=0) for x in self.posteriors]

    @np.errstate(all="ignore")
    def rows(self, quantity: Quantity, request: IntervalRequest) -> tuple[HeadlineRow, list[HeadlineRow]]:
        """The mixture's answer, and each family's own."""
        self.posteriors[0].checked_kind(request.kind)
        found = extrapolations(self.posteriors[0], quantity)
        linked = self._linked(quantity)
        own = [_row(quantity, x, _shares([x], np.ones(1)), request) for x in linked]
        row = _row(quantity, np.concatenate(linked), _shares(linked, self.weights), request)
        return replace(row, diagnostics=(*found, *self._dissent(quantity, linked, own))), own

    @np.errstate(all="ignore")
    def shift(self, quantity: Quantity, weights: Floats) -> float:
        """How far other weights would move the median or an end of the 95% interval, as a share of its width."""
        linked = self._linked(quantity)
        values = np.clip(np.concatenate(linked), -700, 700)
        now, then = (Distribution(values, _shares(linked, w)).quantile(_MARKS) for w in (self.weights, weights))
        return float(np.abs(then - now).max() / np.ptp(now))

    def _linked(self, quantity: Quantity) -> list[Floats]:
        each = zip((x.about(quantity) for x in self.posteriors), self._points, strict=True)
        return [values_at(quantity, x.model, x.nodes.working if x.sampled else points) for x, points in each]

    def _dissent(self, quantity: Quantity, linked: list[Floats], own: list[HeadlineRow]) -> list[Diagnostic]:
        """`family_uncertain`, if choosing another plausible family would move the median or an end of the interval."""
        heard = np.flatnonzero(self.weights >= HEARD)
        marks = np.array([np.quantile(np.clip(linked[i], -700, 700), _MARKS) for i in heard])
        gaps = np.abs(marks - marks[0]).max(axis=1) / np.ptp(marks[0])
        if not gaps.max() > APART:
            return []
        data = self.posteriors[0].likelihood.data
        assert data is not None
        said = [
            f"{number(own[i].estimate, 3)} ({number(own[i].lower, 3)} to {number(own[i].upper, 3)}) under the "
            + family_title(self.posteriors[i].model.family)
            for i in (0, heard[gaps.argmax()])
        ]
        message = (
            f"The data do not settle the family, and the {in_words(quantity, data.time_unit)} depends on it:"
            f" {said[0]}, but {said[1]}. The average allows for that."
            " To narrow it, choose a family on physical grounds."
        )
        return [Diagnostic("family_uncertain", "warning", message, float(gaps.max()), APART)]

    def trend(self) -> HazardTrend:
        trends = [hazard_trend(posterior) for posterior in self.posteriors]
        if len({trend.assumed for trend in trends}) == 1 and trends[0].assumed:
            return trends[0]
        certain = {"rises": (1.0,) * 3, "falls": (0.0,) * 3}
        one, two, three = (self.weights @ [certain.get(str(trend.assumed), trend.rising) for trend in trends]).tolist()
        return HazardTrend((one, two, three))


def _shares(draws: list[Floats], weights: Floats) -> Floats:
    """The weight of each draw in the mixture."""
    sizes = [len(x) for x in draws]
    return np.repeat(weights / weights.sum() / sizes, sizes)


def _row(quantity: Quantity, linked: Floats, weights: Floats, request: IntervalRequest) -> HeadlineRow:
    law = Distribution(quantity.scale.natural(linked), weights)
    return HeadlineRow(
        quantity, float(law.quantile(0.5)), *credible_bounds(law, quantity.scale, request.tails, request.kind)
    )
