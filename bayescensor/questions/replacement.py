"""When to replace a unit, or overhaul a system, and what that saves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.arguments import positive_number
from bayescensor.data.modes import mode_names
from bayescensor.diagnostics import Diagnostic, codes_of, finding, serious, warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Band
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.fits.result import Result, conclusion_on
from bayescensor.model.pooling import averages_batches
from bayescensor.model.quantities.base import Quantity, require_answerable
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.regression.conditions import Condition, is_frame
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Reportable, Serialisable
from bayescensor.questions.cost_rates import AgeReplacement, Overhaul, Policy
from bayescensor.summaries.headline import HazardTrend, hazard_trend
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.questions import answer_of
from bayescensor.verdicts.conclusion import Conclusion
from bayescensor.verdicts.trust import Trust, not_tested

if TYPE_CHECKING:
    import pandas as pd

NEAR = 0.01
"""The share by which a cost rate may exceed the least, and count as nearly as good."""
_LEAST_SAVING = 1e-3  # below this, doubt about the shape can make a saving by itself
_FINER, _NARROWINGS = np.linspace(0, 1, 26), 2  # the places tried between the best age's neighbours, and how often
_HIDDEN_MODE = Trust(
    False,
    "Do not act on this as it stands: the data record several failure modes, and one law for them all can hide one that"
    " wears out.",
    'Use the family "competing(weibull)".',
)


@dataclass(frozen=True, repr=False, eq=False)
class Replacement(Reportable, Serialisable):
    """The age at which to replace a unit that has not failed; or, for repaired systems, to overhaul one.

    Attributes
    ----------
    age
        It has the least long-run `cost_rate`: the posterior mean, or for a classical fit the estimate. It is infinite
        if planned work never pays.
    saving, saving_lower, saving_upper
        The share of `cost_rate_without` that is saved, and its interval. That is the rate of running to failure; or,
        for systems, of an overhaul at `age_without`, the greatest that the data cover.
    age_lower, age_upper
        The ages that cost within 1% of the least.
    table
        By age, the `cost_rate` with its `lower` and `upper` bound.
    """

    age: float
    cost_rate: float
    saving: float
    saving_lower: float
    saving_upper: float
    age_lower: float
    age_upper: float
    age_without: float
    cost_rate_without: float
    table: pd.DataFrame
    planned_cost: float
    failure_cost: float
    setting: str
    time_unit: str | None
    level: float
    trusted: bool
    verdict: str
    diagnostics: tuple[Diagnostic, ...]


def replacement(
    fit: Result,
    planned_cost: float,
    failure_cost: float,
    level: float = 0.95,
    *,
    at: Condition | None = None,
    without: str | Sequence[str] = (),
) -> Replacement:
    """The best age for planned replacement, or for the overhaul of a repaired system.

    Parameters
    ----------
    planned_cost, failure_cost
        The whole cost of one planned replacement, and of one failure with its replacement. For systems, of one
        overhaul and of one repair.
    at, without
        With covariates, the use condition; with failure modes, any that are designed out. A batch that `at` does not
        name is averaged out.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.Lifetimes.complete([610, 840, 905, 1130, 1290]), "weibull", "mle", fixed={"shape": 2.5})
    >>> best = bc.replacement(fit, planned_cost=1, failure_cost=5)
    >>> round(best.age, -1), round(best.saving, 2)
    (490.0, 0.39)
    """
    import pandas as pd

    request = IntervalRequest(level)
    policy = _policy(fit, planned_cost, failure_cost, at, without, request)
    ages, rates = _tried(policy)
    best, rate_without = int(np.nanargmin(rates.mean)), policy.rate_without()
    age, rate = float(ages[best]), float(rates.mean[best])

    if _pays(policy, age, ages[-1], 1 - rate / max(rate_without, 1e-300)):
        ratio = policy.answer.band(policy.ratio(age), request.tails)
        savings = 1 - rate / rate_without, 1 - ratio.upper.item(), 1 - ratio.lower.item()
        asked = policy.rests_on(age)
    else:
        age, rate, savings, asked = np.inf, rate_without, (0.0, 0.0, 0.0), []

    conclusion = conclusion_on(fit, asked, request)
    if np.isinf(age) and len(mode_names(fit.data)) > 1 and not policy.answer.model.family.modes:
        conclusion = replace(conclusion, trust=_HIDDEN_MODE)
    of_answers = [x for row in conclusion.answers if row.quantity in asked for x in row.diagnostics]
    found = tuple(
        dict.fromkeys(
            [*_on_the_saving(conclusion.trend, age, savings[1]), *serious([*conclusion.of_model, *of_answers])]
        )
    )
    warn(found)
    columns = {"cost_rate": rates.mean, "lower": rates.lower, "upper": rates.upper}
    return Replacement(
        age,
        rate,
        *savings,
        *_nearly_as_good(ages, rates.mean, age, rate),
        age_without=policy.oldest if isinstance(policy, Overhaul) else np.inf,
        cost_rate_without=rate_without,
        table=pd.DataFrame(columns, pd.Index(ages, name="age")),
        planned_cost=policy.planned_cost,
        failure_cost=policy.failure_cost,
        setting=LifeFeature(**policy.setting).setting.strip(),
        time_unit=fit.data.time_unit,
        level=request.level,
        trusted=conclusion.trust.trusted,
        verdict=_verdict(conclusion, asked),
        diagnostics=found,
    )


def checked_costs(planned: float, failure: float, repaired: bool) -> tuple[float, float]:
    """An overhaul may well cost more than a repair."""
    planned, failure = positive_number("The planned cost", planned), positive_number("The cost of a failure", failure)
    if planned > failure and not repaired:
        raise InputError(
            f"The planned cost, {planned:g}, is above the cost of a failure, {failure:g}. A failure needs a replacement"
            " too, so give its whole cost; or swap the two."
        )
    return planned, failure


def _policy(
    fit: Result, planned: float, failure: float, at: Condition | None, without: object, request: IntervalRequest
) -> Policy:
    answer = answer_of(fit)
    planned, failure = checked_costs(planned, failure, repaired=answer.model.repair is not None)
    if is_frame(at):
        raise InputError("One condition is wanted here, and at is a frame. Ask for its rows one by one.")
    require_answerable(answer.model, LifeFeature(at=at, without=without))
    setting = {"at": at, "without": without, "over": "data" if averages_batches(answer.model, at) else None}
    if isinstance(answer, Approximation):
        answer = answer.at_its_estimates()
    return (Overhaul if answer.model.repair else AgeReplacement)(answer, planned, failure, setting, request.tails)


def _tried(policy: Policy) -> tuple[Floats, Band]:
    """Ages, which crowd round the best, and their cost rates."""
    ages = policy.ages()
    for _ in range(_NARROWINGS):
        best = int(np.nanargmin(policy.rates(ages).mean))
        before, after = ages[[max(best - 1, 0), min(best + 1, len(ages) - 1)]]
        ages = np.union1d(ages, before + (after - before) * _FINER[1:-1])
    return ages, policy.rates(ages)


def _pays(policy: Policy, age: float, last_tried: float, saving: float) -> bool:
    if not isinstance(policy, Overhaul):
        return saving > _LEAST_SAVING
    # The least chance that a system wears makes a best age somewhere. Beyond the data it needs more than a chance.
    return age < last_tried and (age <= policy.oldest or hazard_trend(policy.answer).finding.endswith("rises"))


def _nearly_as_good(ages: Floats, rates: Floats, age: float, least: float) -> tuple[float, float]:
    """The run of ages round the best."""
    excess = rates - (1 + NEAR) * least
    earlier, later = np.flatnonzero((excess > 0) & (ages < age)), np.flatnonzero((excess > 0) & (ages > age))

    def crossing(dear: int, cheap: int) -> float:
        return float(np.interp(0.0, excess[[cheap, dear]], ages[[cheap, dear]]))

    if len(earlier) and earlier[-1] == len(ages) - 1:
        return np.inf, np.inf
    return (
        crossing(earlier[-1], earlier[-1] + 1) if len(earlier) else float(ages[0]),
        crossing(later[0], later[0] - 1) if len(later) else np.inf,
    )


def _verdict(conclusion: Conclusion, asked: list[Quantity]) -> str:
    """Without what is said of the usual lives, which have no bearing here."""
    beyond = [row.quantity for row in conclusion.answers if "extrapolation" in codes_of(row.diagnostics)]
    subject = next((name for name, x in zip(("best age", "saving"), asked, strict=False) if x in beyond), None)
    sentences = [conclusion.trust.reason, conclusion.trust.remedy]
    if conclusion.trust.trusted:
        sentences += not_tested(conclusion.checklist)
    if subject:
        sentences.append(f"The {subject} rests on the family's form at ages beyond the data.")
    return " ".join(filter(None, sentences))


def _on_the_saving(trend: HazardTrend | None, age: float, least_saving: float) -> list[Diagnostic]:
    if trend and trend.assumed:
        message = (
            f"The hazard {trend.assumed} by assumption, so the model and not the data say whether planned work pays."
        )
        return [finding("assumed_trend", "info", message, 'To let the data say, fit "weibull" with its shape free.')]
    if np.isfinite(age) and least_saving < 0:
        message = "The saving's interval reaches below 0, so working to this age may cost more than it saves."
        return [finding("saving_uncertain", "warning", message, "Gather more failures before you commit to it.")]
    return []
