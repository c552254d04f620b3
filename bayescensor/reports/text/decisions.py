"""When to replace, and how many spares to stock."""

import numpy as np

from bayescensor.forecasts.spares import Spares
from bayescensor.questions.replacement import NEAR, Replacement
from bayescensor.quoting import counted, number, time_span
from bayescensor.reports.plots.costs import cost_picture
from bayescensor.reports.text.tables import Image, Summary, Table


def replacement_title(result: Replacement) -> str:
    costs = f"{result.planned_cost:,.10g} planned and {result.failure_cost:,.10g} for a failure"
    what = "Overhaul" if np.isfinite(result.age_without) else "Replacement"
    return " ".join(filter(None, [what, result.setting])) + f", with costs of {costs}"


def advice(result: Replacement) -> list[str]:
    """What to do, and then what it saves."""
    of_systems, unit = np.isfinite(result.age_without), result.time_unit

    def age(value: float) -> str:
        return time_span(float(f"{value:.3g}"), unit) if unit else f"age {number(value, 3)}"

    rate = f"{number(result.cost_rate, 3)} per {time_span(1, unit) if unit else 'unit of time'}"
    why = "the data do not show failures rising with age enough to make up for its cost"
    if not of_systems and result.planned_cost == result.failure_cost:
        why = "it costs as much as a failure"
    elif not result.cost_rate_without:
        why = "under this model some units never fail, and in the long run they fill every place"
    if np.isinf(result.age):
        if of_systems:
            return [f"An overhaul never pays: {why}.", "Go on repairing."]
        return [f"Planned replacement never pays: {why}.", f"Run to failure, which costs {rate}."]

    against = (
        f"an overhaul at {age(result.age_without)}, the oldest in the data" if of_systems else "running to failure"
    )
    least = f"{result.saving_lower:.1%}" if result.saving_lower > -1 else "below -100%"
    interval = f"{100 * result.level:g}% interval {least} to {result.saving_upper:.1%}"
    span = f"to {age(result.age_upper)}" if np.isfinite(result.age_upper) else "on"
    return [
        f"{'Overhaul' if of_systems else 'Replace'} at {age(result.age)}.",
        f"That costs {rate}, and saves {result.saving:.1%} ({interval}) against {against}.",
        f"Any time from {age(result.age_lower)} {span} costs within {NEAR:.0%} of that.",
    ]


def replacement_summary(result: Replacement) -> Summary:
    image = Image(lambda: cost_picture(result).source, "The cost rate by age")
    return replacement_title(result), [" ".join(advice(result)), image, result.verdict, *result.diagnostics]


def spares_summary(result: Spares) -> Summary:
    title = f"Spares for {counted(result.units, 'unit')} over {time_span(result.period, result.time_unit)}"
    answer = (
        f"Stock {result.count:,}, which is enough with probability {100 * result.confidence:g}%. On average"
        f" {number(result.expected, 3)} are used, counting those that replace other spares."
    )
    rows = [(f"{100 * level:g}%", f"{count:,.0f}") for level, count in result.table["count"].items()]
    return title, [answer, Table(("confidence", "stock"), rows, left=()), result.verdict, *result.diagnostics]
