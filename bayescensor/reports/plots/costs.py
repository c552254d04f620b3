"""The cost of planned replacement, by the age at which it is made."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.errors import InputError
from bayescensor.questions.replacement import NEAR, Replacement
from bayescensor.quoting import number, time_span
from bayescensor.reports.plots.drawing.embedding import Picture, page_style, picture
from bayescensor.reports.plots.drawing.style import DATA_COLOUR, axes, colour, finish, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def replacement(result: Replacement, ax: Axes | None = None) -> Axes:
    """The long-run cost rate by age, with its pointwise band, the best age, and the ages that are nearly as good.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.Lifetimes.complete([610, 840, 905, 1130, 1290]), "weibull", "mle", fixed={"shape": 2.5})
    >>> bc.plots.replacement(bc.replacement(fit, 1, 5), Figure().subplots()).get_xlabel()
    'Age at replacement'
    """
    if not isinstance(result, Replacement):
        raise InputError(f"This is a {type(result).__name__}. Give what bc.replacement returns.")
    ax, table, of_systems = axes(ax), result.table, np.isfinite(result.age_without)
    ax.plot(table.index, table["cost_rate"], color=colour(0), label="cost rate")
    band = f"{100 * result.level:g}% band"
    ax.fill_between(table.index, table["lower"], table["upper"], color=colour(0), alpha=0.15, lw=0, label=band)
    without = "overhaul at the oldest age in the data" if of_systems else "run to failure"
    ax.axhline(result.cost_rate_without, color=DATA_COLOUR, ls="--", lw=1, label=without)

    if np.isfinite(result.age):
        last = max(3 * result.age, 1.1 * result.age_without if of_systems else 0)
        ax.axvspan(
            result.age_lower, min(result.age_upper, last), color=colour(2), alpha=0.15, lw=0, label=f"within {NEAR:.0%}"
        )
        ax.plot(result.age, result.cost_rate, "o", color=colour(2), label=f"best: {number(result.age, 3)}")
    else:
        nearly_level = table.index[table["cost_rate"] < 1.25 * table["cost_rate"].min()][0]
        last = 2 * (result.age_without if of_systems else nearly_level)
    ax.set_xlim(0, min(last, table.index[-1]))
    ax.set_ylim(0, max(1.4 * result.cost_rate_without, 2.2 * table["cost_rate"][:last].min()))

    unit = result.time_unit and plain(result.time_unit)
    label = f"Age at {'overhaul' if of_systems else 'replacement'}" + (f" ({unit})" if unit else "")
    return finish(ax, label, f"Cost per {time_span(1, unit) if unit else 'unit of time'}", "lower right")


def cost_picture(result: Replacement) -> Picture:
    with page_style():
        return picture("The long-run cost rate, by the age that is chosen.", [partial(replacement, result)], 4.0)
