"""A forecast, period by period and cumulative, beside what has happened."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayescensor.errors import InputError
from bayescensor.forecasts.checks import past_failures
from bayescensor.forecasts.forecast import Forecast
from bayescensor.reports.plots.drawing.style import DATA_COLOUR, axes, colour, finish, plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def _from(when: str, result: Forecast) -> str:
    unit = result.fit.data.time_unit
    return f"{plain(unit).capitalize() if unit else 'Time'} from {when}"


def _draw(ax: Axes, table: pd.DataFrame, level: float, cumulative: bool) -> None:
    ends, band = (
        np.append(0.0, table.index),
        {"color": colour(0), "alpha": 0.2, "lw": 0, "label": f"{100 * level:g}% prediction interval"},
    )
    if cumulative:
        middle, lower, upper = (np.append(0, table[f"cumulative{x}"]) for x in ("", "_lower", "_upper"))
        ax.fill_between(ends, lower, upper, **band)  # type: ignore[arg-type]
        ax.plot(ends, middle, color=colour(0), label="expected")
    else:
        ax.stairs(table["upper"], ends, baseline=table["lower"].to_numpy(), fill=True, **band)  # type: ignore[arg-type]
        ax.stairs(table["expected"], ends, baseline=None, color=colour(0), lw=1.5, label="expected")
    if "actual" in table:
        at, name = (ends[1:], "cumulative_actual") if cumulative else ((ends[1:] + ends[:-1]) / 2, "actual")
        ax.plot(at, table[name], "o", color=DATA_COLOUR, ms=4, label="happened")


def _finish(ax: Axes, x: str, cumulative: bool) -> Axes:
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    ax.locator_params(integer=True, min_n_ticks=1)
    return finish(ax, x, "Failures since then" if cumulative else "Failures in each period", "upper left")


def forecast(result: Forecast, cumulative: bool = False, ax: Axes | None = None) -> Axes:
    """The failures expected in each period, after those that have happened; or all of them from today on.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "weibull", "quadrature")
    >>> forecast(bc.forecast(fit, periods=6), ax=Figure().subplots()).get_xlabel()
    'Months from today'
    """
    if not isinstance(result, Forecast):
        raise InputError(f"Cannot plot a {type(result).__name__}. Give the result of bc.forecast.")
    _draw(ax := axes(ax), result.table, result.level, cumulative)
    if not cumulative and (past := past_failures(result.fit.data)) is not None:
        ax.plot(past[0] - 0.5, past[1], "o", color=DATA_COLOUR, ms=4, label="happened")
    for index, (mode, table) in enumerate(result.by_mode.items() if cumulative else (), start=1):
        ax.plot(
            np.append(0, table.index),
            np.append(0, table["cumulative"]),
            "--",
            color=colour(index),
            label=f"mode {plain(mode)}",
        )
    return _finish(ax, _from("today", result), cumulative)


def backtest(result: Forecast, cumulative: bool, ax: Axes) -> Axes:
    _draw(ax, result.backtest, result.level, cumulative)
    return _finish(ax, _from("the backtest's start", result), cumulative)
