"""Units shipped in cohorts and watched until one date, as a returns chart records them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import last_seen, surviving_rows
from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats


def from_cohorts(
    shipped: Floats,
    ages: Floats,
    returns: Floats,
    *,
    exact: bool,
    details: Mapping[str, Any],
    covariates: Mapping[str, NDArray[Any]],
) -> Lifetimes:
    """`returns` has a row for each cohort, and a column for each period in service. `ages` are the cohorts' today.

    `details` may have "warranty", the age at which returns stopped being recorded.
    """
    periods = np.broadcast_to(np.arange(1.0, returns.shape[1] + 1), returns.shape)
    lower = np.column_stack([periods - (not exact), np.minimum(ages, details.get("warranty", np.inf))])
    upper = np.column_stack([periods, np.full(len(ages), np.inf)])
    counts = np.column_stack([returns, shipped - returns.sum(axis=1)])
    columns = {name: np.repeat(values, counts.shape[1]) for name, values in covariates.items()}
    data = Lifetimes.intervals(lower.ravel(), upper.ravel(), counts.ravel(), covariates=columns)
    return replace(
        data, scheme=Scheme("returns", {"shipped": tuple(shipped.tolist()), "ages": tuple(ages.tolist()), **details})
    )


def cohort_of_rows(data: Lifetimes) -> Indices:
    return np.searchsorted(np.cumsum(data.scheme.details["shipped"]), np.cumsum(data.counts))


def ages_today(data: Lifetimes) -> Floats | None:
    """For each row, the time since its units started, failed or not. None where the data do not say."""
    if data.scheme.kind == "returns":
        return np.array(data.scheme.details["ages"])[cohort_of_rows(data)]
    end, alive = last_seen(data).max(), surviving_rows(data)
    together = alive.any() and (data.lower[alive] == end).all() and data.entry is None and data.truncated_at is None
    return np.full(len(alive), end) if together else None


def as_of(data: Lifetimes, ages: Floats) -> Lifetimes:
    """What was known when the rows were of these ages, row for row. No age may lie inside its row's interval."""
    known = data.upper <= ages
    lower = np.where(known, data.lower, np.clip(ages, 0, np.where(surviving_rows(data), data.lower, np.inf)))
    mode = None if data.mode is None else np.where(known, data.mode, "")
    return replace(data, lower=lower, upper=np.where(known, data.upper, np.inf), mode=mode, scheme=Scheme("intervals"))


def cumulative_guess(guessed: str) -> Diagnostic:
    cause = f"No row of the chart ever falls, and the counts were taken as {guessed}, by their pattern alone."
    remedy = "To settle it, give --cumulative or --not-cumulative (cumulative=True or False)."
    return finding("cumulative_guessed", "warning", cause, remedy)
