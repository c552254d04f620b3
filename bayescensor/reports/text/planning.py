"""Test plans in a terminal and a notebook, and the plot of precision against duration."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.errors import InputError
from bayescensor.plans.choosing.criteria import Forecast
from bayescensor.plans.choosing.optimal_plan import OptimalPlan
from bayescensor.plans.choosing.sample_size import UnitsNeeded
from bayescensor.plans.progressive import ProgressiveType2
from bayescensor.reports.text.tables import Part, Table, shows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Lines = list[tuple[str, str]]


def _number(value: float) -> str:
    return f"{value:.4g}" if np.isfinite(value) else "infinite"


def _baseline_name(best: OptimalPlan) -> str:
    return "ordinary Type-II" if isinstance(best.plan, ProgressiveType2) else "even spacing"


def _forecast_lines(result: Forecast) -> Lines:
    median = "median " * (result.scenarios > 1)
    duration = _number(result.duration)
    if result.long_duration is not None:
        duration += f" (9 tests in 10 end by {_number(result.long_duration)})"
    return [
        ("plan", str(result.plan)),
        (result.criterion, _number(result.value)),
        (f"{median}standard errors", ", ".join(f"{name} {_number(se)}" for name, se in result.se.items())),
        ("expected duration", duration + (f"; cap {cap:g}" if (cap := getattr(result, "max_duration", None)) else "")),
    ]


def _search_lines(best: OptimalPlan) -> Lines:
    baseline, name = best.baseline, _baseline_name(best)
    gain = f"{best.gain - 1:.1%} more information" if best.gain < 10 else f"{_number(best.gain)} times the information"
    if np.isfinite(best.duration) and abs(best.duration / baseline.duration - 1) > 1e-3:
        gain += f", in {_number(best.duration / baseline.duration)} times the time"
    return [
        (name, f"{baseline.plan}: criterion {_number(baseline.value)}, duration {_number(baseline.duration)}"),
        ("gain over that", gain if best.gain > 1 + 1e-6 else "none"),
        ("search", f"{'exhaustive' if best.exhaustive else 'local'}, {best.tried:,} assessed"),
    ]


def _summary(result: Forecast | UnitsNeeded) -> tuple[str, Lines]:
    if isinstance(result, UnitsNeeded):
        interval = f"{result.quantity}, within a factor of {result.factor:.5g}"
        lines = [("plan", str(result.plan)), (f"{100 * result.level:g}% interval", interval)]
        return f"Units needed: {result.units:,}", lines
    about = f"{result.family}, {result.plan.units:,} unit{'s' * (result.plan.units != 1)}"
    about += f", averaged over {result.scenarios} draws of the parameters" * (result.scenarios > 1)
    if not isinstance(result, OptimalPlan):
        return f"Forecast for {about}", _forecast_lines(result)
    return f"Best plan{' found' * (not result.exhaustive)} for {about}", _forecast_lines(result) + _search_lines(result)


@shows
def _describe(result: Forecast | UnitsNeeded) -> tuple[str, list[Part]]:
    title, lines = _summary(result)
    return title, [Table((), lines, left=(0, 1)), *result.diagnostics]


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
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    durations, values = np.array([(plan.duration, plan.value) for plan in best.frontier]).T
    # Removals come in whole units, so nothing lies between two plans; inspection times can be moved freely.
    style = "steps-post" if isinstance(best.plan, ProgressiveType2) else "default"
    ax.plot(durations, values, ".-", color="C0", drawstyle=style, ms=4, lw=1, label="best for its duration")
    ax.plot(best.baseline.duration, best.baseline.value, "s", color="0.35", label=_baseline_name(best))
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
