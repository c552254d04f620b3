"""What an analysis opens with: its answers, and whether to trust them."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayescensor.checks.fit_check import check_fit
from bayescensor.comparison.trust import Trust, caveats, judge
from bayescensor.diagnostics import Diagnostic
from bayescensor.fits.fit import Fit
from bayescensor.model.quantities import Quantity
from bayescensor.summaries.headline import HazardTrend, HeadlineRow, hazard_trend, headline_quantities, headline_rows
from bayescensor.summaries.intervals import IntervalRequest


@dataclass(frozen=True)
class Conclusion:
    answers: tuple[HeadlineRow, ...]
    trend: HazardTrend | None
    trust: Trust
    diagnostics: tuple[Diagnostic, ...]
    """The check of fit, and what was found of the answers."""
    time_unit: str | None = None

    @property
    def sentences(self) -> list[str]:
        """The verdict, what to do about it, and what it does not cover."""
        remedy = [self.trust.remedy] if self.trust.remedy else []
        return [self.trust.reason, *remedy, *caveats(self.answers, self.time_unit)]


def conclusion_of(
    fit: Fit | None, asked: Sequence[Quantity] = (), request: IntervalRequest | None = None
) -> Conclusion:
    if fit is None:
        return Conclusion((), None, judge(None, ()), ())
    answer = fit.answer
    rows = headline_rows(answer, headline_quantities(answer.model, asked), request or IntervalRequest())
    found = tuple(dict.fromkeys([check_fit(answer), *(diagnostic for row in rows for diagnostic in row.diagnostics)]))
    return Conclusion(rows, hazard_trend(answer), judge(fit, found), found, fit.data.time_unit)
