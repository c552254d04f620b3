"""Test plans in a terminal and a notebook."""

import numpy as np

from bayescensor.plans.arms import Arms
from bayescensor.plans.choosing.criteria import Assessment, interval_factor
from bayescensor.plans.choosing.optimal_plan import OptimalPlan, baseline_name
from bayescensor.plans.choosing.sample_size import UnitsNeeded
from bayescensor.reports.text.tables import Summary, Table

Lines = list[tuple[str, str]]


def _number(value: float) -> str:
    return f"{value:.4g}" if np.isfinite(value) else "infinite"


def _assessment_lines(result: Assessment) -> Lines:
    of_a_life = isinstance(result.plan, Arms) and result.criterion.startswith("variance of log ")
    median = "median " * (result.scenarios > 1)
    duration = _number(result.duration)
    if result.long_duration is not None:
        duration += f" (9 tests in 10 end by {_number(result.long_duration)})"
    return [
        ("plan", str(result.plan)),
        (result.criterion, _number(result.value)),
        *([("95% interval", f"within a factor of {_number(interval_factor(result, 0.95))}")] if of_a_life else []),
        (f"{median}standard errors", ", ".join(f"{name} {_number(se)}" for name, se in result.se.items())),
        ("expected duration", duration + (f"; cap {cap:g}" if (cap := getattr(result, "max_duration", None)) else "")),
    ]


def _search_lines(best: OptimalPlan) -> Lines:
    baseline, name = best.baseline, baseline_name(best)
    gain = f"{best.gain - 1:.1%} more information" if best.gain < 10 else f"{_number(best.gain)} times the information"
    if np.isfinite(best.duration) and abs(best.duration / baseline.duration - 1) > 1e-3:
        gain += f", in {_number(best.duration / baseline.duration)} times the time"
    return [
        (name, f"{baseline.plan}: criterion {_number(baseline.value)}, duration {_number(baseline.duration)}"),
        ("gain over that", gain if best.gain > 1 + 1e-6 else "none"),
        ("search", f"{'exhaustive' if best.exhaustive else 'local'}, {best.tried:,} assessed"),
    ]


def _summary(result: Assessment | UnitsNeeded) -> tuple[str, Lines]:
    if isinstance(result, UnitsNeeded):
        interval = f"{result.quantity}, within a factor of {result.factor:.5g}"
        lines = [("plan", str(result.plan)), (f"{100 * result.level:g}% interval", interval)]
        return f"Units needed: {result.units:,}", lines
    about = f"{result.family}, {result.plan.units:,} unit{'s' * (result.plan.units != 1)}"
    about += f", averaged over {result.scenarios} draws of the parameters" * (result.scenarios > 1)
    if not isinstance(result, OptimalPlan):
        return f"Forecast for {about}", _assessment_lines(result)
    return f"Best plan{' found' * (not result.exhaustive)} for {about}", _assessment_lines(result) + _search_lines(
        result
    )


def plan_summary(result: Assessment | UnitsNeeded) -> Summary:
    title, lines = _summary(result)
    return title, [Table((), lines, left=(0, 1)), *result.diagnostics]
