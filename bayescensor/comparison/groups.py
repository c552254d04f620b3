"""What a result says of its groups: which lasts longest, by how much, and how surely."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescensor.comparison.grouping import Grouping
from bayescensor.diagnostics import codes_of
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.points import USUAL_DRAWS
from bayescensor.estimators.posteriors.whole import WholePosterior
from bayescensor.model.losses import Absolute
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.quantities.life import Quantile, in_words
from bayescensor.model.quantities.systems import TimeBetweenFailures
from bayescensor.model.regression.conditions import value_text
from bayescensor.model.regression.pool import FITTED_UNITS
from bayescensor.model.specification import Model
from bayescensor.questions.contrast import Contrast, at_level, contrast_table, levels_of
from bayescensor.quoting import number
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.headline import age_now
from bayescensor.summaries.intervals import IntervalRequest, kinds_of
from bayescensor.verdicts.conclusion import Conclusion

_MOST_CONDITIONS = 12


@dataclass(frozen=True)
class Groups:
    sentences: tuple[str, ...]
    """The first answers the question: how many times as long the better group lasts."""
    contrast: Contrast | None = None
    features: tuple[LifeFeature, ...] = ()
    """What is compared, with the level left open."""


def at_each_level(model: Model, quantities: Sequence[Quantity], by: str | None = None) -> list[Quantity]:
    """A question that leaves its condition open becomes one for each condition that was tested.

    Where those are too many, or only the groups `by` are wanted, the other covariates are averaged over the units.
    """
    return [one for quantity in quantities for one in _at_each_level(model, quantity, by)]


def _at_each_level(model: Model, quantity: Quantity, by: str | None) -> list[Quantity]:
    regression, at = model.regression, quantity.at or {}
    if regression is None or not isinstance(quantity, LifeFeature) or not isinstance(at, Mapping):
        return [quantity]
    tested = regression.tested
    unnamed = [name for name in tested.values if name not in at and (name == by or not quantity.over)]
    for names in ([x for x in unnamed if by in (None, x)], [x for x in unnamed if x in tested.factors], []):
        levels = sorted(set(zip(*(tested.values[name].tolist() for name in names), strict=True))) or [()]
        if len(levels) <= _MOST_CONDITIONS:
            break
    over = quantity.over or (FITTED_UNITS if len(names) < len(unnamed) else None)
    return [replace(quantity, at={**at, **dict(zip(names, own, strict=True))} or None, over=over) for own in levels]


def groups_in(
    answer: Answer, grouping: Grouping, asked: Sequence[Quantity], request: IntervalRequest, conclusion: Conclusion
) -> Groups:
    """The usual lives are compared, and whatever else was `asked` of a group."""
    by = grouping.column
    reference, others = levels_of(answer.model, by, grouping.reference)
    request = replace(
        request, side="both", kind=request.kind if request.kind in set(kinds_of(answer)) - {"exact"} else None
    )
    open_ended = [_without_level(x, by) for x in asked if isinstance(x, LifeFeature) and isinstance(x.at, Mapping)]
    lives = _usual_lives(answer, by, open_ended[0].at if open_ended else None)

    def has_value(feature: LifeFeature) -> bool:
        try:
            contrast_table(answer, [feature], by, reference, others, replace(request, kind=None))
        except NoEstimateError:
            return False
        return True

    features = [x for x in dict.fromkeys([*lives, *open_ended]) if not answer.model.family.defective or has_value(x)]
    try:
        table = contrast_table(answer, features, by, reference, others, request)[0] if features else None
        known = [x for x in reversed(lives) if x in features]
        seen = [x for x in known if not _is_extrapolated(answer, x, by, [reference, *others])]
        opening = [_which_is_better(answer, x, by, request) for x in (seen or known[::-1])[:1]]
    except NoEstimateError as refusal:
        return Groups((f"The groups cannot be compared. {refusal}",))
    if table is None:
        return Groups(("The groups cannot be compared by their lives, which may be infinite. Ask for a reliability.",))

    trusted, verdict = conclusion.trust.trusted, " ".join(conclusion.sentences)
    labels, found = tuple(map(str, features)), table.attrs["diagnostics"]
    contrast = Contrast(table, labels, by, reference, request.level, trusted, verdict, found)
    remarks = [
        _on_crossing(contrast, lives),
        "" if trusted else "This cannot be trusted: see the verdict.",
        grouping.on_shapes,
    ]
    return Groups((*opening, *filter(None, remarks)), contrast, tuple(features))


def _without_level(feature: LifeFeature, by: str) -> LifeFeature:
    return replace(feature, at={name: x for name, x in feature.at.items() if name != by} or None)


def _usual_lives(answer: Answer, by: str, at: Any) -> list[LifeFeature]:
    """The B10 and median lives; or a repaired system's MTBF now."""
    assert answer.model.regression is not None
    named = {by, *(at or {})}
    over = None if named.issuperset(answer.model.regression.tested.values) else FITTED_UNITS
    if answer.model.repair:
        return [TimeBetweenFailures(age_now(answer.data), at=at, over=over)]
    return [Quantile(p, at=at, over=over) for p in (0.1, 0.5)]


def _is_extrapolated(answer: Answer, life: LifeFeature, by: str, levels: list[Any]) -> bool:
    return any("extrapolation" in codes_of(extrapolations(answer, at_level(life, by, level))) for level in levels)


def _which_is_better(answer: Answer, life: LifeFeature, by: str, request: IntervalRequest) -> str:
    """The group that lasts longest, against the next."""
    first, others = levels_of(answer.model, by, None)
    own = {level: at_level(life, by, level) for level in (first, *others)}
    loss = Absolute() if isinstance(answer, WholePosterior) else answer.usual_loss
    *_, second, best = sorted(own, key=lambda level: answer.estimate(own[level], loss)[0])
    row = contrast_table(answer, [life], by, second, [best], request)[0].iloc[0]

    ratio, lower, upper = (number(row[name], 3) for name in ("ratio", "ratio_lower", "ratio_upper"))
    opening = f"{by} = {value_text(best)} lasts {ratio} times as long as {value_text(second)}"
    opening += f", the next of {len(own)} groups," if len(own) > 2 else ""
    opening += f" by {in_words(life, answer.data.time_unit)} ({100 * request.level:g}% interval {lower} to {upper})"
    chance, claim = row["probability"], "lasts longer"
    if len(own) > 2 and isinstance(answer, WholePosterior):
        draws = answer.draws(USUAL_DRAWS, seed=0)
        longest = np.vstack([draws.of(x) for x in own.values()]).argmax(axis=0)
        chance, claim = np.mean(longest == list(own).index(best)), "lasts longest"
    unsettled = not row["ratio_lower"] > 1
    if np.isnan(chance):
        return opening + (", so the data do not settle which is better." if unsettled else ".")
    surely = "over 99.9%" if chance > 0.999 else f"{chance:.1%}" if chance > 0.97 else f"{chance:.0%}"
    opening += f", and the probability that it {claim} is {surely}"
    return opening + (": the data do not settle which is better." if unsettled else ".")


def _on_crossing(contrast: Contrast, lives: list[LifeFeature]) -> str:
    """One ratio misleads where the early failures favour one group, and the later ones the other."""
    if len(lives) < 2 or contrast.quantities[:2] != tuple(map(str, lives)):
        return ""
    early, late = (contrast.table.loc[label] for label in contrast.quantities[:2])
    turned = (early["ratio"] > 1) != (late["ratio"] > 1)
    clear = [(x["ratio_lower"] > 1) | (x["ratio_upper"] < 1) for x in (early, late)]
    if not (turned & (clear[0] | clear[1])).any():
        return ""
    return "But the B10 and the median life put the groups in different orders: choose by the life that matters."
