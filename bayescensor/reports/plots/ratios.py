"""Hazard ratios against age."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayescensor.data.kinds import failed_rows
from bayescensor.errors import InputError
from bayescensor.fits.result import Result
from bayescensor.model.quantities.contrasts import HazardRatio
from bayescensor.reports.plots.curves import draw_band
from bayescensor.reports.plots.drawing.fitted import Curve
from bayescensor.reports.plots.drawing.style import axes, colour, finish, log_axis, plain
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.questions import answer_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TERMS = 8
_DRAWS = 1000
_WIDE = 25  # the ratio of the last failure to the median one, past which the axis is a log one


def hazard_ratio(result: Result, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """The factor by which the hazard grows when each term grows by 1, from the first failure to the last.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid_voltages"), "lognormal", "mle", formula="voltage")
    >>> bc.plots.hazard_ratio(fit, Figure().subplots()).get_ylabel()
    'Hazard ratio'
    """
    answer = answer_of(result)
    data, regression = answer.data, answer.model.regression
    if regression is None or not regression.designs:
        raise InputError('A hazard ratio needs covariates. Fit with a formula, such as "hazard ~ x".')
    failed = data.upper[failed_rows(data)] if data.failures else data.lower[data.lower > 0]
    ax, times = axes(ax), np.geomspace(failed.min(), failed.max(), 200)
    terms = dict.fromkeys(name for design in regression.designs for name in design.names)
    for index, term in enumerate(list(terms)[:_MOST_TERMS]):
        band = answer.band(HazardRatio(term, np.log(times), 0.0), IntervalRequest(level).tails, draws=_DRAWS)
        ax.plot(times, np.ravel(band.median), color=colour(index), label=plain(term))
        draw_band(ax, times, Curve(*map(np.ravel, (band.median, band.lower, band.upper))), colour(index), None)
    ax.axhline(1, color="0.4", lw=0.8)
    log_axis(ax, "y")
    if failed.max() > _WIDE * np.median(failed):
        log_axis(ax, "x")
    return finish(ax, f"Time ({plain(data.time_unit)})" if data.time_unit else "Time", "Hazard ratio")
