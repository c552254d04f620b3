"""A forecast's HTML report."""

from collections.abc import Callable
from functools import partial

from bayescensor.forecasts.forecast import Forecast
from bayescensor.reports.html.pages import render
from bayescensor.reports.plots import forecast_plots
from bayescensor.reports.plots.drawing.embedding import Picture, page_style, picture
from bayescensor.reports.text import forecasts


def forecast_page(result: Forecast, command: str | None = None) -> str:
    def both(caption: str, draw: Callable[..., object]) -> Picture:
        return picture(caption, [partial(draw, result, cumulative) for cumulative in (False, True)])

    with page_style():
        ahead = both("The forecast, period by period and cumulative.", forecast_plots.forecast)
        past = (
            None
            if result.backtest is None
            else both("The last periods, forecast from the data before them.", forecast_plots.backtest)
        )
    return render(
        "forecast.html",
        title=forecasts.forecast_title(result),
        result=result,
        headline=forecasts.headline(result),
        ahead=ahead,
        table=forecasts.forecast_table(result.table, result.level),
        totals=forecasts.totals_tables(result),
        past=past,
        past_table=past and forecasts.forecast_table(result.backtest, result.level),
        of_backtest=[found for found in result.diagnostics if "backtest" in found.code],
        others=sorted((x for x in result.diagnostics if "backtest" not in x.code), key=lambda x: x.severity == "info"),
        command=command,
    )
