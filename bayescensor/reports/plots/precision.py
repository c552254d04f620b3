"""The precision of test plans against their duration."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.errors import InputError
from bayescensor.plans.choosing.optimal_plan import OptimalPlan, baseline_name
from bayescensor.plans.kinds.progressive import ProgressiveType2
from bayescensor.reports.plots.drawing.style import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_precision(best: OptimalPlan, ax: Axes | None = None) -> Axes:
    """Precision against duration: the best criterion found for each length of test, with the chosen plan marked.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from bayescensor.plans.choosing.removals import optimal_plan
    >>> best = optimal_plan("weibull", {"shape": 2, "scale": 100}, units=12, failures=5)
    >>> plot_precision(best, Figure().subplots()).get_xlabel()
    'Expected duration'
    """
    if not isinstance(best, OptimalPlan):
        raise InputError(
            f"Cannot plot a {type(best).__name__}. Give the result of optimal_plan or optimal_inspections."
        )
    ax = axes(ax)
    durations, values = np.array([(plan.duration, plan.value) for plan in best.frontier]).T
    # Removals come in whole units, so nothing lies between two plans; inspection times can be moved freely.
    style = "steps-post" if isinstance(best.plan, ProgressiveType2) else "default"
    ax.plot(durations, values, ".-", color="C0", drawstyle=style, ms=4, lw=1, label="best for its duration")
    ax.plot(best.baseline.duration, best.baseline.value, "s", color="0.35", label=baseline_name(best))
    label = textwrap.shorten(f"chosen: {best.plan}".replace(",", ", "), 60, placeholder=" ...")
    label += " (infinite mean duration)" * bool(np.isinf(best.duration))
    ax.plot(best.duration, best.value, "*", color="C3", ms=13, label=label)
    if best.max_duration is not None:
        ax.axvline(best.max_duration, color="0.35", ls="--", lw=1, label="cap")
    if np.ptp(np.log(np.append(values, best.value))) > np.log(20):
        ax.set_yscale("log")
    ax.set_xlabel("Expected duration")
    ax.set_ylabel(f"{best.criterion[0].upper()}{best.criterion[1:]} (lower is better)", parse_math=False)
    ax.set_title(f"{best.family}, {best.plan.units:,} units", parse_math=False)
    ax.legend(frameon=False)
    return ax
