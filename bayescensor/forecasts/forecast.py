"""Warranty and fleet forecasts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayescensor import limits
from bayescensor.arguments import checked_level, checked_seed, positive_number
from bayescensor.data.lifetimes import require_whole_units
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.fits.result import Result
from bayescensor.forecasts import checks
from bayescensor.forecasts.futures import Outlook, futures_of
from bayescensor.forecasts.verdict import judged, of_the_fit, of_the_totals
from bayescensor.model.quantities.life import Survival
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Reportable, Serialisable
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.questions import answer_of

if TYPE_CHECKING:
    import pandas as pd

_COSTS = ["cost", "cost_lower", "cost_upper", "cumulative_cost", "cumulative_cost_lower", "cumulative_cost_upper"]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Reportable, Serialisable):
    """What `forecast` returns.

    Attributes
    ----------
    table
        By the end of each period: the failures `expected`, between `lower` and `upper`; and the same from today on,
        `cumulative`. With a cost, the columns `cost` and `cumulative_cost`, and their bounds, follow.
    by_mode
        With competing modes, such a table for each.
    by_family
        Each family's weight, and its own forecast of all the failures.
    backtest
        Such a table for the last periods of the data, from a fit without them, with the `actual` failures. Or None.
    units
        Those still running.
    """

    fit: Result
    table: pd.DataFrame
    by_mode: dict[str, pd.DataFrame]
    by_family: pd.DataFrame
    backtest: pd.DataFrame | None
    units: int
    shipments: tuple[int, ...]
    warranty: float | None
    cost: float | None
    level: float
    seed: int
    trusted: bool
    verdict: str
    diagnostics: tuple[Diagnostic, ...]


def forecast(
    fit: Result,
    periods: int | ArrayLike,
    warranty: float | None = None,
    shipments: ArrayLike | None = None,
    cost: float | None = None,
    seed: int | None = 1,
    *,
    level: float = 0.95,
    at: Condition | None = None,
    backtest: bool = True,
) -> Forecast:
    """The failures to expect among the units that are still running, with prediction intervals.

    Every right-censored unit is taken to be in service, from its own age on, and with the covariates that it last had.
    A unit that fails is not replaced; but a repaired system stays in service.

    Parameters
    ----------
    fit
        From `fit`, by a classical method or a full posterior; or from `compare` or `average`.
    periods
        The ends of the periods, counted from today; or how many there are, each of length 1.
    warranty
        The age at which cover ends. Later failures are not counted.
    shipments, at
        New units at the start of each period, or one number for all; and with a formula, their condition.
    cost
        Of each failure.
    backtest
        Whether to fit again without the last periods, and forecast those.

    Examples
    --------
    >>> import bayescensor as bc
    >>> data = bc.Lifetimes.right_censored([40, 70, 90, 100], [1, 1, 1, 0], counts=[1, 1, 1, 500])
    >>> bc.forecast(bc.fit(data, "exponential", "mle"), periods=[10, 20]).table["expected"].round(2).tolist()
    [0.3, 0.3]
    """
    answer, data = answer_of(fit), fit.data
    level, seed, ends = checked_level(level), checked_seed(seed), _ends(periods)
    require_whole_units(data, "A forecast")
    cost = None if cost is None else positive_number("The cost", cost)
    warranty = data.scheme.details.get("warranty") if warranty is None else positive_number("The warranty", warranty)
    outlook = Outlook(ends, warranty or np.inf, _shipments(shipments, len(ends)), at)
    if at and shipments is None:
        raise InputError("at is the condition of units that are yet to be shipped. Give shipments, or leave it out.")
    if not data.censored and shipments is None:
        raise InputError("Every unit has failed, so none is left to forecast. Give shipments, for new units.")

    futures, own = futures_of(answer, outlook, seed)
    by_family = _by_family(answer, [part.table(ends, level) for part in own])
    past, of_past = checks.backtest(fit, outlook, level, seed) if backtest else (None, None)
    found = [*of_the_fit(fit), *futures.diagnostics, *of_the_totals(data, futures, by_family, warranty)]
    found += [*checks.chart_departures(answer), *filter(None, [of_past])]
    found += extrapolations(answer, Survival(0.0, at=at)) if shipments is not None else []
    diagnostics = tuple(dict.fromkeys(found))
    warn(diagnostics)

    def table(mode: int | None = None) -> pd.DataFrame:
        counts = futures.table(ends, level, mode)
        return counts if cost is None else counts.join((cost * counts).set_axis(_COSTS, axis=1))

    trusted, verdict = judged(fit.checklist, diagnostics, backtested=past is not None, averaged=len(own) > 1)
    return Forecast(
        fit=fit,
        table=table(),
        by_mode={mode: table(index) for index, mode in enumerate(answer.model.family.modes)},
        by_family=by_family,
        backtest=past,
        units=data.censored,
        shipments=() if outlook.shipments is None else tuple(outlook.shipments.astype(int).tolist()),
        warranty=warranty,
        cost=cost,
        level=level,
        seed=seed,
        trusted=trusted,
        verdict=verdict,
        diagnostics=diagnostics,
    )


def _by_family(answer: Answer, tables: list[pd.DataFrame]) -> pd.DataFrame:
    import pandas as pd

    rows = {
        own.model.family.name: [weight, *table.iloc[-1, 3:].tolist()]
        for (own, weight), table in zip(answer.components, tables, strict=True)
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["weight", "expected", "lower", "upper"]).rename_axis("family")


def _numbers(given: Any) -> Floats:
    try:
        return np.ravel(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        return np.full(1, np.nan)


def _ends(periods: int | ArrayLike) -> Floats:
    if np.ndim(periods) == 0:
        return np.arange(1.0, limits.whole_number("The number of periods", periods, 1, limits.PERIODS) + 1)
    ends = _numbers(periods)
    if not (0 < len(ends) <= limits.PERIODS and np.isfinite(ends).all() and (np.diff(ends, prepend=0) > 0).all()):
        raise InputError(
            "The periods' ends must be finite and above 0, and must rise, as in [1, 2, 3]. Give up to"
            f" {limits.PERIODS:,}."
        )
    return ends


def _shipments(shipments: ArrayLike | None, periods: int) -> Floats | None:
    if shipments is None:
        return None
    units = np.repeat(_numbers(shipments), 1 if np.ndim(shipments) else periods)
    if not ((units >= 0) & (units == np.floor(units)) & (units <= limits.UNITS)).all():
        raise InputError("A shipment is negative, or is not a whole number. Give the units shipped, 0 or more.")
    if len(units) != periods:
        raise InputError(
            f"There are {len(units):,} shipments for {periods:,} periods. Give one for each, with 0 where none is"
            " shipped."
        )
    return units
