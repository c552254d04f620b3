"""From a user's fits to what goes on the axes: sets of like units, each with the fitted laws that describe it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor.arguments import as_list, by_name
from bayescensor.comparison.compare import Comparison
from bayescensor.data.groups import group_labels, members
from bayescensor.data.histories import first_failures
from bayescensor.data.lifetimes import Lifetimes, entry_ages, same_data
from bayescensor.diagnostics import warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import METHODS
from bayescensor.families.catalogue import family_title
from bayescensor.families.law import Law
from bayescensor.fits.result import Result
from bayescensor.model.quantities.base import describe_condition
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.regression.conditions import Condition, Conditions, Terms, is_frame
from bayescensor.model.regression.pool import FITTED_UNITS, Pool, as_pool
from bayescensor.model.specification import Model, columns
from bayescensor.plans.hazards import hazard_at
from bayescensor.reports.plots.drawing.empirical import ADJUSTED
from bayescensor.reports.plots.drawing.style import COLOURS, DASHES, DATA_COLOUR, FITTED, colour, plain
from bayescensor.summaries.extrapolation import span_of
from bayescensor.summaries.questions import answer_of
from bayescensor.verdicts.residuals import residual_lifetimes

Fits = Result | Iterable[Result] | Mapping[str, Result]
"""One result, several, or a mapping from labels to results."""

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 100
_EACH = "each curve's condition"


@dataclass(frozen=True, eq=False)
class Line:
    """One fit at one condition, and how to draw it."""

    answer: Answer
    at: Condition | None
    style: dict[str, Any]
    over: Pool | None = None
    has_band: bool = True


@dataclass(frozen=True, eq=False)
class Group:
    """Units that share a law. `label` is None where the data are to be named after their estimate."""

    data: Lifetimes
    lines: list[Line]
    colour: str = DATA_COLOUR
    label: str | None = None
    condition: str = ""
    """The condition to which the lifetimes have been moved, if they have."""
    is_observed: bool = True
    """Whether the data are these units' own. If not, they only set the range of time."""

    @property
    def since(self) -> float:
        return 0.0 if self.data.entry is None else float(self.data.entry.min())


def labelled(fits: Fits) -> list[tuple[str, Result]]:
    """Each result with a label that sets it apart from the others. A comparison gives its fits, the best first."""
    if isinstance(fits, Comparison):
        best = fits.best
        fits = sorted(fits.fits.values(), key=lambda fit: fit is not best)
    listed = list(fits.values()) if isinstance(fits, Mapping) else as_list(fits)
    if not listed:
        raise InputError("There is no fit to plot. Give at least one that has an estimate.")
    answers = list(map(answer_of, listed))
    labels = [str(name) for name in fits] if isinstance(fits, Mapping) else _labels(answers)
    remarks = ["" if np.isfinite(answer.centre()).all() else " (out of range)" for answer in answers]
    return [(plain(label) + remark, fit) for label, remark, fit in zip(labels, remarks, listed, strict=True)]


def labelled_answers(fits: Fits) -> list[tuple[str, Answer]]:
    return [(label, answer_of(fit)) for label, fit in labelled(fits)]


def _traits(answer: Answer) -> tuple[str, ...]:
    """Its family, its method, its formula and its data."""
    formula = ", ".join(as_list(answer.model.formula or ()))
    if answer.method not in METHODS:
        return "Average", f"{len(answer.components)} families", formula, answer.data.name or ""
    return family_title(answer.model.family), METHODS[answer.method].title, formula, answer.data.name or ""


def _labels(answers: list[Answer]) -> list[str]:
    traits = list(map(_traits, answers))
    differing = [index for index, values in enumerate(zip(*traits, strict=True)) if len(set(values)) > 1] or [0, 1]
    labels = [", ".join(filter(None, (own[index] for index in differing))) or own[0] for own in traits]
    return [f"{label} ({index + 1})" if labels.count(label) > 1 else label for index, label in enumerate(labels)]


def groups_of(fits: Fits, at: Any, by_group: bool, first_colour: int = 0, over: Any = None) -> list[Group]:
    """One group for each data set; with covariates and `by_group`, one for each of a few groups.

    With several conditions, or an average `over` some units, there is one for each condition.
    """
    sets: list[list[tuple[str, Answer]]] = []
    for label, answer in labelled_answers(fits):
        for own in sets:
            if own[0][1].model.formula == answer.model.formula and same_data(own[0][1].data, answer.data):
                own.append((label, answer))
                break
        else:
            sets.append([(label, answer)])
    if over is not None or is_frame(at) or isinstance(at, list | tuple):
        return _by_condition(sets, _conditions(sets[0][0][1].model, at), as_pool(over), first_colour)
    at = by_name(at)
    if at and not any(own[0][1].model.formula for own in sets):
        sets[0][0][1].model.terms_at(at)  # refuses a condition where there are no covariates

    found: list[Group] = []
    for own in sets:
        groups = _by_group(own, first_colour) if by_group and at is None else []
        if groups:
            found += groups
        else:
            group = _pooled(own, at, first_colour)
            found.append(group if len(sets) == 1 else replace(group, colour=colour(first_colour), label=""))
        first_colour += len(groups or own)
    return found


def _conditions(model: Model, at: Any) -> list[Condition | None]:
    """A frame's rows that have a gap are left out, with a warning."""
    if not is_frame(at):
        conditions = [by_name(one) for one in at] if isinstance(at, list | tuple) else [by_name(at)]
    else:
        rows = Conditions.of_frame(at).only(model.columns)
        warn(rows.gap_warnings("not drawn"), 6)
        conditions = [rows.row(index) for index in np.flatnonzero(~rows.has_gap).tolist()]
    if not 0 < len(conditions) <= _MOST_CURVES:
        raise InputError(
            f"That is {len(conditions):,} curves. Give from 1 to {_MOST_CURVES} conditions; or, for their average,"
            " give the frame as over."
        )
    return conditions


def _by_condition(
    sets: list[list[tuple[str, Answer]]], conditions: list[Condition | None], over: Pool | None, first_colour: int
) -> list[Group]:
    answers, many = [pair for own in sets for pair in own], len(conditions) > len(COLOURS)
    found = []
    for index, at in enumerate(conditions):
        setting = LifeFeature(at=at, over=over).setting.strip().removeprefix("at ")
        setting = setting if over else adjusted_to(answers[0][1].model, at or {})
        name = f"each of {len(conditions)} conditions" if many else plain(setting)
        shade = colour(first_colour + (0 if many else index))
        lines = []
        for i, (label, answer) in enumerate(answers):
            style = {"label": f"{name}, {label}" if len(answers) > 1 else name, "ls": DASHES[i % len(DASHES)]}
            lines.append(Line(answer, at, style | {"color": shade} | ({"lw": 0.7} if many else {}), over, not many))
        first = answers[0][1]
        data = first_failures(first.data) if first.model.repair else shown_data(first)
        is_whole = over is FITTED_UNITS and not at and not first.model.remembers
        found.append(Group(data, lines, label=None if is_whole else "", is_observed=is_whole))
    return found


def _pooled(answers: list[tuple[str, Answer]], at: Condition | None, first_colour: int) -> Group:
    first = answers[0][1]
    regression = first.model.regression
    of_condition = f", {plain(describe_condition(at))}" if at and regression and first_colour else ""
    at = None if regression is None else regression.tested.typical() if at is None else at
    lines = [
        Line(
            answer,
            at,
            {"label": label + of_condition, "color": colour(first_colour + i), "ls": DASHES[i % len(DASHES)]},
        )
        for i, (label, answer) in enumerate(answers)
    ]
    if first.model.repair:
        terms = first.model.terms_at(at)
        condition = ", ".join(filter(None, ["a new system", None if at is None else adjusted_to(first.model, at)]))
        return Group(first_failures(moved(first, terms)), lines, condition=condition)
    if at is None:
        return Group(shown_data(first), lines)
    terms = first.model.terms_at(at)
    law = first.model.law(columns(span_of(first).point), terms)
    return Group(shown_data(first, moved(first, terms), law), lines, condition=adjusted_to(first.model, at))


def adjusted_to(model: Model, at: Condition) -> str:
    model.require_no_batch_named(at, "bc.plots.batches shows each batch. This plot shows")
    typical = f"a typical {model.effect.column}" if model.effect else ""
    return plain(", ".join(filter(None, [describe_condition(at), typical])))


def _by_group(answers: list[tuple[str, Answer]], first_colour: int) -> list[Group]:
    data, model = shown_data(answers[0][1]), answers[0][1].model
    if model.regression is None or not model.sums_over_rows or data.steps or model.remembers or model.repair:
        return []
    covariates = {name: data.covariates[name] for name in model.columns}
    labels = group_labels(replace(data, covariates=covariates), by_entry=False)
    if labels.max() >= len(COLOURS):
        return []
    found = []
    for index, rows in enumerate(members(labels)):
        at = {name: column[rows[0]].item() for name, column in covariates.items()}
        shade = colour(first_colour + index)
        lines = []
        for i, (label, answer) in enumerate(answers):
            name = label if len(answers) > 1 and index == labels.max() else ""
            lines.append(Line(answer, at, {"label": name, "color": shade, "ls": DASHES[i % len(DASHES)]}))
        found.append(Group(data.subset(rows), lines, shade, plain(describe_condition(at))))
    return found


@np.errstate(all="ignore")
def shown_data(answer: Answer, data: Lifetimes | None = None, law: Law | None = None) -> Lifetimes:
    """The data to draw. If they are right-truncated, the units that the fit says went unseen are added as survivors."""
    data = data or answer.data
    if data.truncated_at is None:
        return data
    law = law or answer.model.law_of_rows(span_of(answer).point)
    cut = np.flatnonzero(np.isfinite(data.truncated_at))
    watched = np.ravel(hazard_at(law, data.truncated_at) - hazard_at(law, entry_ages(data)))[cut]
    unseen = np.clip(data.counts[cut] / np.expm1(watched), 1e-300, 1e12)
    both = data.subset(np.append(np.arange(len(data.counts)), cut))
    lower, upper = np.append(data.lower, data.truncated_at[cut]), np.append(data.upper, np.inf + unseen)
    notes = (ADJUSTED,)
    return replace(
        both, lower=lower, upper=upper, counts=np.append(data.counts, unseen), truncated_at=None, notes=notes
    )


def moved(answer: Answer, terms: Terms | None) -> Lifetimes:
    """Residual lifetimes: each row's times, as the fit expects them to have been at these terms, in a typical batch."""
    return residual_lifetimes(answer.likelihood, span_of(answer).point, terms)


def time_label(found: list[Group], ax: Axes) -> str:
    """If the axes already hold curves at another condition, that moves from their label to the legend."""
    units = {group.lines[0].answer.data.time_unit for group in found}
    time = f"Time ({plain(unit)})" if len(units) == 1 and (unit := units.pop()) else "Time"
    label = f"{time}, adjusted to {found[0].condition}" if found[0].condition else time
    _, adjusted, earlier = ax.get_xlabel().partition(", adjusted to ")
    if not adjusted or earlier == found[0].condition:
        return label
    own = {line.style["label"] for group in found for line in group.lines}
    for line in ax.lines if earlier != _EACH else ():
        if str(line.get_gid()).startswith(FITTED) and line.get_label() not in own:
            line.set_label(f"{line.get_label()}, {earlier}")
    return f"{time}, adjusted to {_EACH}"
