"""The share of units that has failed by each mode."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor.data.histories import first_failures
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.modes import aalen_johansen, mode_names
from bayescensor.errors import InputError
from bayescensor.families.composite.by_mode import log_mode_between
from bayescensor.fits.result import Result
from bayescensor.model.quantities.parameters import Derived
from bayescensor.model.values import Values
from bayescensor.numerics.functions import exp, log, value_of, where
from bayescensor.numerics.scales import LOG
from bayescensor.numerics.taylor import Floats, Number, lift
from bayescensor.reports.plots.curves import draw_band
from bayescensor.reports.plots.drawing import fitted
from bayescensor.reports.plots.drawing.groups import shown_data
from bayescensor.reports.plots.drawing.style import axes, colour, finish, fitted_line, plain, thinned
from bayescensor.summaries.questions import answer_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIMES = 25  # each takes an integral at every draw


def incidence(result: Result | Lifetimes, ax: Axes | None = None, *, level: float | None = 0.95) -> Axes:
    """Each mode's cumulative incidence: the Aalen-Johansen estimate, and for competing risks the fit with its band.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> data = bc.Lifetimes.complete([1, 2, 3, 4, 5, 6], mode=list("abaabb"))
    >>> fit = bc.fit(data, bc.Competing("exponential"), "mle")
    >>> bc.plots.incidence(fit, Figure().subplots()).get_legend_handles_labels()[1]
    ['a', 'b']
    """
    fit = None if isinstance(result, Lifetimes) else answer_of(result)
    data: Any = first_failures(result if fit is None else shown_data(fit))  # type: ignore[arg-type]
    if not mode_names(data):
        raise InputError("These data have no failure modes. Name their column with --mode (mode=).")
    if data.truncated_at is not None:
        raise InputError("Right-truncated data do not show how many units fail. Give a fit of them.")
    terms = None if fit is None else fit.model.terms
    alike = terms is None or not np.ptp(terms.table, axis=0).any()  # as all are under one schedule of steps
    modes = fit.model.family.modes if fit and alike else ()
    curve, shares = aalen_johansen(data)
    ax = axes(ax)
    times = curve.since + (curve.until - curve.since) * np.linspace(0.02, 1, _TIMES) ** 2
    changes = np.array(data.steps.times if data.steps else ())
    times = np.union1d(times, changes[(changes > curve.since) & (changes < curve.until)])
    for index, mode in enumerate(modes or shares):
        share, shade = np.append(0.0, shares.get(mode, 0 * curve.time)), colour(index)
        kept = thinned(share[1:], curve.time, cells=500)
        x = np.concatenate(
            [[curve.since], np.column_stack([curve.start[kept], curve.time[kept]]).ravel(), [curve.until]]
        )
        ax.plot(x, np.repeat(share[np.append(0, kept + 1)], 2), color=shade, lw=1.1, label=plain(mode))
        if fit is not None and modes:
            own = fitted.curve_of(fit, Derived(partial(_log_incidences, index, curve.since, times), LOG), level)
            fitted_line(ax, times, own.centre, color=shade, ls="--", lw=1.5)
            if level is not None:
                draw_band(ax, times, own, shade, None)
    ax.set(xlim=(curve.since, None), ylim=(0, None))
    unit = f" ({plain(data.time_unit)})" if data.time_unit else ""
    since = f", from age {curve.since:.4g}" if curve.since else ""
    return finish(ax, f"Time{unit}", f"Share failed by the mode{since}", "upper left")


def _log_incidences(mode: int, age: float, times: Floats, values: Values) -> Number:
    """At each time, for a unit like the data's that is working at this age."""
    terms = values.model.terms
    law = values.law_for(None if terms is None else terms[0])
    ends = np.log(np.append(age or 1e-300, times))
    steps = log_mode_between(law, mode, ends[:-1], ends[1:]) - law.log_survival(ends[:1])
    chances = lift(where(np.isfinite(value_of(steps)), exp(steps), 0.0))
    return log(chances.map(lambda term: np.cumsum(np.broadcast_to(term, chances.value.shape), axis=-1)))
