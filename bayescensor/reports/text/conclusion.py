"""The opening of every result: the answers, whether the hazard rises, and whether to trust them."""

from collections.abc import Iterable

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.families.catalogue import family_title
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import MeanLife, Quantile, RestrictedMean, Survival, in_words
from bayescensor.model.quantities.systems import TimeBetweenFailures
from bayescensor.quoting import number, time_span
from bayescensor.reports.text.tables import Part, Table
from bayescensor.summaries.headline import HazardTrend, HeadlineRow
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.verdicts.conclusion import Conclusion
from bayescensor.verdicts.trust import doubts_in

_TRENDS = {
    "rises": "The hazard rises with age, as with wear-out",
    "falls": "The hazard falls with age, as with early failures",
    "rises, then falls": "The hazard rises with age, and then falls",
    "falls, then rises": "The hazard falls with age, and then rises",
}
_NOTES = {"extrapolation": "extrapolation", "family_uncertain": "depends on the family", "open_interval": "no bound"}


def digits_for(quantity: Quantity, value: float) -> int:
    """A reliability near 1 needs more, so that its distance from 1 shows."""
    if isinstance(quantity, Survival) and 0.99 < value < 1:
        return 4 + int(min(-np.log10(1 - value) - 1, 8))
    return 4


def span_text(row: HeadlineRow, side: str = "both") -> str:
    lower, upper = (number(x, digits_for(row.quantity, row.estimate)) for x in (row.lower, row.upper))
    return {"both": f"{lower} to {upper}", "lower": f"at least {lower}", "upper": f"at most {upper}"}[side]


def notes_on(diagnostics: Iterable[Diagnostic]) -> str:
    return ", ".join(dict.fromkeys(_NOTES[found.code] for found in diagnostics if found.code in _NOTES))


def answers_table(conclusion: Conclusion, request: IntervalRequest) -> Table:
    rows, unit = [], conclusion.time_unit
    for row in conclusion.answers:
        estimate = number(row.estimate, digits_for(row.quantity, row.estimate))
        own_unit = (
            unit
            if unit and isinstance(row.quantity, Quantile | MeanLife | RestrictedMean | TimeBetweenFailures)
            else ""
        )
        singled_out = not row.trusted and any(other.trusted for other in conclusion.answers)
        notes = ", ".join(filter(None, ["not trusted" if singled_out else "", notes_on(row.diagnostics)]))
        rows.append((in_words(row.quantity, unit), estimate, span_text(row, request.side), own_unit, notes))
    interval = f"{100 * request.level:g}% {'interval' if request.side == 'both' else 'bound'}"
    header = ("", "posterior median" if conclusion.bayesian else "estimate", interval, "", "")
    return Table(header, rows, left=(0, 3, 4)).without_empty_columns()


def trend_sentence(trend: HazardTrend, unit: str | None) -> str:
    subject = "hazard"
    if trend.repair:
        subject = "hazard between repairs" if trend.repair.resets else "rate of failures"
    if trend.by_group:
        each = (f"{'has no clear trend' if way == 'unclear' else way} at {group}" for group, way in trend.by_group)
        return f"With age, the {subject} {'; '.join(each)}."
    if trend.assumed:
        return f"The {subject} {trend.assumed} by assumption: this model allows nothing else."
    if trend.course:
        *turns, (last, _) = trend.course
        ages = (float(f"{age:.2g}") for _, age in turns)
        ends = (time_span(age, unit) if unit else f"age {age:,.10g}" for age in ages)
        until = (f"{way} until about {end}" for (way, _), end in zip(turns, ends, strict=True))
        return f"The {subject} {', '.join(until)}, then {last}."
    rises = min(max(trend.rising[2], 0.001), 0.999)
    if trend.finding == "unclear":
        leaning = f": the chance that it rises is {rises:.0%}" if trend.repair and 0.005 < rises < 0.995 else ""
        return f"The data do not show whether the {subject} rises or falls with age{leaning}."
    if trend.repair:
        sure = max(rises, 1 - rises)
        how_surely = (
            "" if "then" in trend.finding else f", with probability {'over ' if sure == 0.999 else ''}{sure:.1%}"
        )
        return f"The {subject} {trend.finding} with age{how_surely}."
    return f"{_TRENDS[trend.finding]}, over the ages that the data cover."


def conclusion_parts(conclusion: Conclusion, request: IntervalRequest) -> list[Part]:
    verdict = " ".join(conclusion.sentences)
    if conclusion.trend is None:
        return [verdict]
    return [answers_table(conclusion, request), trend_sentence(conclusion.trend, conclusion.time_unit), verdict]


def checklist_table(conclusion: Conclusion) -> Table:
    rows = [(check.assumption, check.outcome, check.why) for check in conclusion.checklist]
    return Table(("assumption", "outcome", "why"), rows, left=(0, 1, 2))


def families_table(conclusion: Conclusion, request: IntervalRequest) -> Table | None:
    """Where there are several: each family's weight, and its own answers to the first two questions."""
    if len(families := (*conclusion.families, *conclusion.set_aside)) < 2:
        return None
    rows = []
    for family in families:
        cells = (f"{number(row.estimate)} ({span_text(row, request.side)})" for row in family.answers[:2])
        failed = ", ".join(doubt.label for doubt in doubts_in(family.faults))
        rows.append((family_title(family.name), f"{family.weight:.1%}", *cells, failed))
    header = ("family", "weight", *(in_words(row.quantity) for row in conclusion.answers[:2]), "failed check")
    return Table(header, rows, left=(0, 4)).without_empty_columns()
