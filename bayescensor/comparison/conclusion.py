"""What an analysis opens with: its answers, and whether to trust them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from bayescensor.checks.fit_check import check_fit
from bayescensor.comparison.trust import Trust, caveats, codes_of, judge
from bayescensor.diagnostics import Diagnostic
from bayescensor.fits.fit import Fit
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.regression.conditions import NEW_BATCH, Batches
from bayescensor.summaries.headline import (
    HazardTrend,
    HeadlineRow,
    hazard_ratios,
    hazard_trend,
    headline_quantities,
    headline_rows,
)
from bayescensor.summaries.intervals import IntervalRequest

_MOST_RATIOS = 10
_OF_EACH_ANSWER = ("extrapolation", "family_uncertain")


@dataclass(frozen=True)
class Conclusion:
    answers: tuple[HeadlineRow, ...]
    trend: HazardTrend | None
    trust: Trust
    diagnostics: tuple[Diagnostic, ...]
    """The check of fit, and what was found of the answers."""
    time_unit: str | None = None
    batches: Batches | None = None

    @property
    def sentences(self) -> list[str]:
        """The verdict, what to do about it, and what it does not cover."""
        remedy = [self.trust.remedy] if self.trust.remedy else []
        sentences, batches = [self.trust.reason, *remedy, *caveats(self.answers, self.time_unit)], self.batches
        if batches and any(batches.position(row.quantity.at) == NEW_BATCH for row in self.answers):
            sentences.append(
                f"The answers are for a new {batches.column}, and their intervals include how much those differ."
            )
        return sentences


def conclusion_of(
    fit: Fit | None, asked: Sequence[Quantity] = (), request: IntervalRequest | None = None
) -> Conclusion:
    if fit is None:
        return Conclusion((), None, judge(None, ()), ())
    answer = fit.answer
    quantities, regression = headline_quantities(answer.model, asked), answer.model.regression
    if regression and any(predictor.parameter for predictor in regression.predictors):
        quantities += hazard_ratios(answer)[:_MOST_RATIOS]
    rows = headline_rows(answer, quantities, request or IntervalRequest())
    found = without_echoes([check_fit(answer), *(diagnostic for row in rows for diagnostic in row.diagnostics)])
    return Conclusion(rows, hazard_trend(answer), judge(fit, found), found, fit.data.time_unit, answer.model.batches)


def without_echoes(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Each finding once. Where one holds for several answers, which the verdict lists, only the first is a warning."""
    kept: list[Diagnostic] = []
    for found in dict.fromkeys(diagnostics):
        echo = found.code in _OF_EACH_ANSWER and found.code in codes_of(kept)
        kept.append(replace(found, severity="info") if echo else found)
    return tuple(dict.fromkeys(kept))
