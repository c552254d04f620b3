"""What must be said of a forecast, and whether it can be trusted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.checks.fit_check import check_fit
from bayescensor.comparison.average import Average
from bayescensor.comparison.mixed_posterior import APART, HEARD
from bayescensor.comparison.trust import codes_of, distrust, doubts_in, passed
from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic
from bayescensor.fits.fit import Fit
from bayescensor.forecasts.futures import Futures
from bayescensor.plans.catalogue import PLANS
from bayescensor.quoting import number

if TYPE_CHECKING:
    import pandas as pd


_FAR = 0.1  # the share of the failures at unseen ages from which the forecast is called an extrapolation


def of_the_fit(fit: Fit | Average) -> list[Diagnostic]:
    """What stands against the fit itself. What is said of its B10 life, or of a mean, has no bearing here."""
    if isinstance(fit, Average):
        untested = [x for x in list(fit._checks.values())[:1] if x.code == "fit_untested"]
        return [x for x in (*fit.diagnostics, *untested) if x.code not in ("extrapolation", "family_uncertain")]
    kept = [x for x in fit.diagnostics if doubts_in([x]) or x.code == "independent_modes"]
    return [*kept, check_fit(fit.answer)]


def of_the_totals(
    data: Lifetimes, futures: Futures, by_family: pd.DataFrame, warranty: float | None
) -> Iterator[Diagnostic]:
    if (share := futures.beyond / max(futures.expected.sum(), 1e-300)) > _FAR:
        message = (
            f"{share:.0%} of the forecast failures come well past the oldest age seen, {last_seen(data).max():g}. They"
            " rest on the family's form, which the data cannot check there."
        )
        yield Diagnostic("extrapolation", "warning", message, share, _FAR)
    heard = by_family[by_family["weight"] >= HEARD]
    marks = heard[["expected", "lower", "upper"]].to_numpy()
    gaps = np.abs(marks - marks[0]).max(axis=1) / max(marks[0, 2] - marks[0, 1], 4)
    if gaps.max() > APART:
        said = [
            f"{number(marks[i, 0], 3)} ({marks[i, 1]:,.0f} to {marks[i, 2]:,.0f}) under {heard.index[i]}"
            for i in (0, gaps.argmax())
        ]
        message = (
            f"The data do not settle the family, and the total depends on it: {said[0]}, but {said[1]}. The average"
            " allows for that."
        )
        yield Diagnostic("family_uncertain", "warning", message, float(gaps.max()), APART)
    if (recorded := data.scheme.details.get("warranty")) and warranty and warranty > recorded:
        message = (
            f"Returns were recorded only to age {recorded:g}, so older cohorts are forecast as if they were of that"
            " age today."
        )
        yield Diagnostic("past_the_record", "warning", message)
    if data.scheme.kind in ("progressive", "inspections", *PLANS):
        yield Diagnostic(
            "withdrawn_units", "info", "The units that were withdrawn from the test are taken to be running still."
        )


def judged(diagnostics: Sequence[Diagnostic], backtested: bool, averaged: bool) -> tuple[bool, str]:
    """Whether it can be trusted, and why."""
    doubts = doubts_in(diagnostics)
    checks = ["its computation", *["the backtest"] * backtested]
    trust = distrust(doubts, diagnostics) if doubts else passed("The forecast", checks, diagnostics)
    basis = "the families tried" if averaged else "this one family: compare an average of several"
    beyond = f"Part of it lies beyond the data, and rests on {basis}." * ("extrapolation" in codes_of(diagnostics))
    return trust.trusted, " ".join(filter(None, [trust.reason, trust.remedy, beyond]))
