"""What must be said of a forecast, and whether it can be trusted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, codes_of, finding
from bayescensor.estimators.posteriors.averaged import APART, PLAUSIBLE_WEIGHT, TO_NARROW
from bayescensor.fits.fit import fits_in
from bayescensor.fits.result import Result, conclusion_of
from bayescensor.forecasts.futures import Futures
from bayescensor.plans.catalogue import PLANS
from bayescensor.quoting import number
from bayescensor.summaries.extrapolation import beyond_the_data
from bayescensor.verdicts.checklist import Check
from bayescensor.verdicts.trust import distrust, doubts_in, passed

if TYPE_CHECKING:
    import pandas as pd


def of_the_fit(fit: Result) -> list[Diagnostic]:
    """What stands against the fit itself. What is said of its B10 life, or of a mean, has no bearing here."""
    assumed = [found for found in fits_in(fit)[0].diagnostics if found.code == "independent_modes"]
    conclusion = conclusion_of(fit)
    of_times = [
        x for row in conclusion.answers for x in row.diagnostics if x.code in ("coarse_times", "influential_row")
    ]
    return [*assumed, *conclusion.of_model, *dict.fromkeys(of_times)]


def of_the_totals(
    data: Lifetimes, futures: Futures, by_family: pd.DataFrame, warranty: float | None
) -> Iterator[Diagnostic]:
    yield from beyond_the_data(data, futures.beyond / max(futures.expected.sum(), 1e-300))
    plausible = by_family[by_family["weight"] >= PLAUSIBLE_WEIGHT]
    marks = plausible[["expected", "lower", "upper"]].to_numpy()
    gaps = np.abs(marks - marks[0]).max(axis=1) / max(marks[0, 2] - marks[0, 1], 4)
    if gaps.max() > APART:
        said = [
            f"{number(marks[i, 0], 3)} ({marks[i, 1]:,.0f} to {marks[i, 2]:,.0f}) under {plausible.index[i]}"
            for i in (0, gaps.argmax())
        ]
        message = (
            f"The data do not settle the family, and the total depends on it: {said[0]}, but {said[1]}. The average"
            " allows for that."
        )
        yield finding("family_uncertain", "warning", message, TO_NARROW, float(gaps.max()), APART)
    if (recorded := data.scheme.details.get("warranty")) and warranty and warranty > recorded:
        message = (
            f"Returns were recorded only to age {recorded:g}, so older cohorts are forecast as if they were of that"
            " age today."
        )
        yield finding("past_the_record", "warning", message, "Count their later returns too, if any are known.")
    if data.scheme.kind in ("progressive", "inspections", *PLANS):
        yield Diagnostic(
            "withdrawn_units", "info", "The units that were withdrawn from the test are taken to be running still."
        )


def judged(
    checklist: Sequence[Check], diagnostics: Sequence[Diagnostic], backtested: bool, averaged: bool
) -> tuple[bool, str]:
    """Whether it can be trusted, and why."""
    doubts = doubts_in(diagnostics)
    more = ["the backtest"] if backtested else []
    trust = distrust(doubts, diagnostics) if doubts else passed("The forecast", checklist, diagnostics, more=more)
    basis = "the families tried" if averaged else "this one family: compare an average of several"
    beyond = (
        f"Part of it lies beyond the data, and rests on {basis}." if "extrapolation" in codes_of(diagnostics) else ""
    )
    return trust.trusted, " ".join(filter(None, [trust.reason, trust.remedy, beyond]))
