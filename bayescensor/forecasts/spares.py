"""How many spares to stock for a period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayescensor import limits
from bayescensor.arguments import checked_level, checked_seed, positive_number
from bayescensor.data.lifetimes import require_whole_units
from bayescensor.diagnostics import Diagnostic, finding, warn
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.answer import Answer, shared_out
from bayescensor.fits.result import Result
from bayescensor.forecasts.renewals import renewals
from bayescensor.forecasts.verdict import judged, of_the_fit
from bayescensor.machine.progress import progress_bar
from bayescensor.model.quantities.life import Survival
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Serialisable
from bayescensor.questions.fleet_counts import Cohorts, affordable_draws
from bayescensor.summaries.bootstrap import plausible_points
from bayescensor.summaries.extrapolation import beyond_the_data, extrapolations, oldest_counted
from bayescensor.summaries.questions import answer_of

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWS, _FEWEST_DRAWS, _TRIAL = 40_000, 500, 20
_WORK = 5 * 10**6  # failures that are simulated
_SEARCH = 20  # times the work, where each life takes a search, as under a mixture
_IN_THE_TAIL = 10  # draws that must lie beyond a quantile, for it to be known
_USUAL = (0.5, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True, repr=False, eq=False)
class Spares(Serialisable):
    """The stock that covers the failures of a period.

    Attributes
    ----------
    count
        The least stock that is enough with this `confidence`.
    expected
        The mean number of failures, those of the replacements too.
    table
        By confidence, the `count`.
    """

    count: int
    expected: float
    table: pd.DataFrame
    period: float
    confidence: float
    units: int
    time_unit: str | None
    seed: int
    trusted: bool
    verdict: str
    diagnostics: tuple[Diagnostic, ...]


def spares(
    fit: Result,
    period: float,
    confidence: float = 0.95,
    seed: int | None = None,
    *,
    units: int | None = None,
    at: Condition | None = None,
) -> Spares:
    """How many spares the units that are still running will need, if each that fails is replaced at once.

    It counts the failures of the replacements too, and allows for the doubt about the parameters. For repaired systems
    it is the number of repairs.

    Parameters
    ----------
    units, at
        Instead, for so many units that are new today; with covariates, at this condition.

    Examples
    --------
    >>> import bayescensor as bc
    >>> data = bc.Lifetimes.right_censored([20, 50, 70, 100], [1, 1, 1, 0], [10, 10, 10, 30])
    >>> bc.spares(bc.fit(data, "exponential", "quadrature"), period=50, confidence=0.9, seed=1).count
    15
    """
    import pandas as pd

    answer, data = answer_of(fit), fit.data
    period, confidence = positive_number("The period", period), checked_level(confidence, "The confidence")
    require_whole_units(data, "A stock of spares")
    if units is None and at:
        raise InputError("at is the condition of new units. Give their number too (units=, --units), or leave it out.")
    if units is None and not data.censored:
        raise InputError("Every unit has failed, so none is running. Give the number of new ones (units=, --units).")
    units = None if units is None else limits.whole_number("units", units, 1, limits.UNITS)
    seed = checked_seed(seed)

    counts, beyond, of_draws = _failures(answer, period, units, at, np.random.default_rng(seed))
    levels = sorted({confidence, *_USUAL})
    stocks = dict(zip(levels, np.quantile(counts, levels, method="inverted_cdf").tolist(), strict=True))
    if np.isinf(stocks[confidence]):
        raise NoEstimateError(
            "The data do not rule out lives so short that no stock would last.",
            remedy="Give priors that you can defend, or a shorter period.",
        )

    found = [*of_the_fit(fit), *of_draws, *beyond_the_data(data, beyond / max(counts.mean(), 1e-300))]
    found += extrapolations(answer, Survival(0.0, at=at)) if units else []
    if (1 - confidence) * len(counts) < _IN_THE_TAIL:
        cause = f"{len(counts):,} simulated periods are too few to show a confidence of {confidence:g}."
        found.append(finding("rough_quantile", "warning", cause, "Ask for a lower one, and add a margin."))
    diagnostics = tuple(dict.fromkeys(found))
    warn(diagnostics)
    trusted, verdict = judged(fit.checklist, diagnostics, backtested=False, averaged=len(answer.components) > 1)
    return Spares(
        count=int(stocks[confidence]),
        expected=float(counts.mean()),
        table=pd.DataFrame({"count": stocks}).rename_axis("confidence"),
        period=period,
        confidence=confidence,
        units=units or data.censored,
        time_unit=data.time_unit,
        seed=seed,
        trusted=trusted,
        verdict=verdict,
        diagnostics=diagnostics,
    )


@progress_bar("Simulating the period")
def _failures(
    answer: Answer, period: float, units: int | None, at: Condition | None, rng: np.random.Generator
) -> tuple[Floats, float, list[Diagnostic]]:
    """In each simulated period; the mean number at ages beyond the data; and what stands against the draws."""
    parts, beyond, found = [], 0.0, []
    oldest, draws = oldest_counted(answer.data), None
    for family, share in shared_out(answer, _MOST_DRAWS):
        if units is None:
            cohorts = Cohorts.running(family.model, answer.data)
        else:
            terms = family.model.terms_at(at)
            cohorts = Cohorts(np.zeros(1), np.full(1, float(units)), None if terms is None else terms.for_cohorts(1))
        points, of_points = plausible_points(family, share, rng)
        if draws is None:  # a trial shows how many can be afforded
            trial = renewals(points.resampled(_TRIAL, rng), cohorts, period, oldest, rng)[0]
            most = affordable_draws(family.model, len(cohorts.ages), 1, _MOST_DRAWS)
            work = _WORK / (_SEARCH if family.model.family.parts else 1)
            draws = np.clip(work / (1 + np.median(trial)), _FEWEST_DRAWS, most)
        if count := round(draws * share / _MOST_DRAWS):
            counts, own_beyond = renewals(points.resampled(count, rng), cohorts, period, oldest, rng)
            parts.append(counts)
            beyond += own_beyond * share / _MOST_DRAWS
            found += of_points
    return np.concatenate(parts), beyond, found
