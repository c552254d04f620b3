"""What the past says of a forecast: a backtest, and whether the cohorts and the calendar periods are alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayescensor.data.kinds import all_failures_exact, failed_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.returns import ages_today, as_of, cohort_of_rows
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.answer import Answer
from bayescensor.fits.result import Result
from bayescensor.forecasts.futures import Outlook, futures_of
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.samples import SHORTEST
from bayescensor.quoting import number, time_span
from bayescensor.summaries.extrapolation import span_of
from bayescensor.summaries.questions import answer_of
from bayescensor.verdicts.trust import doubted

if TYPE_CHECKING:
    import pandas as pd

_HELD_OUT = 1 / 3  # of the time observed, at most
_MISS, _UNLIKE = 0.01, 0.005  # the chances below which a backtest has missed, and cohorts or periods differ
_LEAST_EXPECTED = 2.0  # failures, for a cohort or a period to be counted in the chi-square


def past_failures(data: Lifetimes) -> tuple[Floats, Floats] | None:
    """For a returns chart: the end of each past period, counted from today, and its failures."""
    if data.scheme.kind != "returns" or (ages := ages_today(data)) is None:
        return None
    failed, count = failed_rows(data), int(ages.max())
    return np.arange(1.0 - count, 1), np.bincount(
        (data.upper - ages + count - 1)[failed].astype(int), data.counts[failed], count
    )


def _held_out(data: Lifetimes, ages: Floats, horizon: float) -> Floats:
    """How long ago each period of the backtest began. No failure's interval is cut."""
    longest = min(horizon, _HELD_OUT * ages.max())
    if data.scheme.kind == "returns":
        return np.arange(float(max(int(longest), 1)), 0, -1) if ages.max() > 2 else np.empty(0)
    if all_failures_exact(data):
        return longest * np.array([1, 2 / 3, 1 / 3])
    failed = failed_rows(data)
    cuts = np.unique(np.r_[data.lower[failed], data.upper[failed]])
    cuts = cuts[(cuts >= (1 - _HELD_OUT) * ages.max()) & (cuts < ages.max())][-12:]
    return ages.max() - np.array([t for t in cuts if not ((data.lower < t) & (t < data.upper))[failed].any()])


def backtest(result: Result, outlook: Outlook, level: float, seed: int) -> tuple[pd.DataFrame | None, Diagnostic]:
    """Fit without the last periods, and forecast those."""
    data, ages = result.data, ages_today(result.data)
    if data.histories:
        return None, Diagnostic("no_backtest", "info", "There is no backtest for units that have histories.")
    if ages is None or not len(starts := _held_out(data, ages, outlook.ends[-1])):
        reason = "the data do not say when each unit started" if ages is None else "the data cover too few periods"
        return None, Diagnostic("no_backtest", "info", f"There is no backtest, since {reason}.")
    ends, then = starts[0] - np.append(starts[1:], 0.0), ages - starts[0]
    recorded = data.scheme.details.get("warranty", np.inf)
    try:
        earlier = result._fitted_to(as_of(data, then), seed)
        futures, _ = futures_of(answer_of(earlier), Outlook(ends, recorded, ages=then), seed)
    except (NoEstimateError, InputError) as refusal:
        return None, Diagnostic(
            "no_backtest", "info", f"There is no backtest, since the earlier data cannot be fitted. {refusal}"
        )
    table, waits = futures.table(ends, level), (data.upper - then) * (1 - 1e-12)
    happened = np.array([data.counts[(waits > 0) & (waits <= end)].sum() for end in ends])
    table = table.assign(actual=np.diff(happened, prepend=0), cumulative_actual=happened)
    totals = futures.simulated.sum(axis=(1, 2))
    chance = min(2 * min(futures.weights @ (totals <= happened[-1]), futures.weights @ (totals >= happened[-1])), 1.0)
    last = table.iloc[-1]
    message = (
        f"Fitted without the last {time_span(starts[0], data.time_unit)}, the model forecast"
        f" {number(last.cumulative, 3)} failures for that time ({last.cumulative_lower:,.0f} to"
        f" {last.cumulative_upper:,.0f}),"
        f" and there were {happened[-1]:,}."
    )
    if chance >= _MISS:
        inside = last.cumulative_lower <= happened[-1] <= last.cumulative_upper
        message += "" if inside else f" That is outside the interval, though not beyond chance (p = {chance:.2g})."
        return table, Diagnostic("backtest", "info", message, chance, _MISS)
    return table, doubted("backtest_missed", f"{message} Something has changed, or the family is wrong.", chance, _MISS)


@np.errstate(all="ignore")
def chart_departures(answer: Answer) -> list[Diagnostic]:
    """A returns chart's totals, by cohort and by calendar period, against the fit. A forecast takes both as alike."""
    data = answer.likelihood.data
    if data is None or (past := past_failures(data)) is None:
        return []
    cohort, details = cohort_of_rows(data), data.scheme.details
    # Each row's age at the start of the first period, and at the end of each.
    ages = np.array(details["ages"])[cohort] + np.append(past[0][0] - 1, past[0])[:, None]
    watched = np.clip(ages, SHORTEST, details.get("warranty", np.inf))
    law = answer.likelihood.fitted_law(span_of(answer).point)
    failed_by = np.where(ages > 0, np.exp(law.log_cdf(np.log(watched))), 0.0)
    seen, expected, variance = (
        np.bincount(cohort, data.counts * x)
        for x in (failed_rows(data), failed_by[-1], failed_by[-1] * (1 - failed_by[-1]))
    )
    found = _unlike_periods(past[1], np.diff(failed_by, axis=0) @ data.counts)
    chance, worst = _chi_square(seen, expected, variance)
    if chance < _UNLIKE:
        message = (
            f"The cohorts differ by more than chance: that of age {details['ages'][worst]:g} has had"
            f" {seen[worst]:,.0f} returns where {expected[worst]:,.0f} were expected. So the intervals are too narrow."
        )
        found.append(doubted("cohorts_differ", message, chance, _UNLIKE))
    return found


def _chi_square(seen: Floats, expected: Floats, variance: Floats) -> tuple[float, int]:
    """Pearson's p-value, and the position of the count that is farthest off."""
    if (used := expected >= _LEAST_EXPECTED).sum() < 3:
        return 1.0, 0
    squares = ((seen - expected) ** 2 / variance)[used]
    return float(special.chdtrc(len(squares) - 1, squares.sum())), int(np.flatnonzero(used)[squares.argmax()])


def _unlike_periods(seen: Floats, expected: Floats) -> list[Diagnostic]:
    """A last period that is short of returns is tested by itself, since claims often come in late."""
    chance, worst = _chi_square(seen, expected, expected)
    # Given the returns of the last three periods, so that a slow drift is not taken for a delay.
    recent, share = int(seen[-3:].sum()), expected[-1] / expected[-3:].sum()
    if (short := float(special.bdtr(seen[-1], recent, share))) < _UNLIKE:
        message = (
            f"The last period has {seen[-1]:,.0f} returns, where the two before it point to"
            f" {(recent - seen[-1]) * share / (1 - share):,.0f}. If its claims are not all in, the forecast is too low."
        )
        return [doubted("last_period_short", message, short, _UNLIKE)]
    if not chance < _UNLIKE:
        return []
    message = (
        f"The calendar periods differ by more than chance: period {worst + 1} of {len(seen)} had {seen[worst]:,.0f}"
        f" returns where {expected[worst]:,.0f} were expected. The model has no seasons, recalls or late claims."
    )
    return [doubted("periods_differ", message, chance, _UNLIKE)]
