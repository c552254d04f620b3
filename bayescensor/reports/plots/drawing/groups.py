"""From a user's fits to what goes on the axes: sets of like units, each with the fitted laws that describe it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescensor.arguments import by_name
from bayescensor.checks.residuals import residual_lifetimes
from bayescensor.comparison.compare import Comparison
from bayescensor.data.groups import group_labels, members
from bayescensor.data.lifetimes import Lifetimes, entry_ages, same_data
from bayescensor.errors import InputError
from bayescensor.estimators.methods import METHODS
from bayescensor.families.catalogue import family_title
from bayescensor.families.law import Law
from bayescensor.fits.fit import Fit
from bayescensor.model.quantities.base import describe_condition
from bayescensor.model.regression.conditions import NEW_BATCH, Condition
from bayescensor.model.regression.notation import formula_text
from bayescensor.model.specification import columns
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import hazard_at
from bayescensor.reports.plots.drawing.empirical import ADJUSTED
from bayescensor.reports.plots.drawing.style import COLOURS, DASHES, DATA_COLOUR, colour, plain
from bayescensor.summaries.extrapolation import span_of

Fits = Fit | Comparison | Iterable[Fit] | Mapping[str, Fit]
"""One fit, several, a comparison, or a mapping from labels to fits."""


@dataclass(frozen=True, eq=False)
class Line:
    """One fit at one condition, and how to draw it."""

    fit: Fit
    terms: Floats | None
    style: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Group:
    """Units that share a law. `label` is None where the data are to be named after their estimate."""

    data: Lifetimes
    lines: list[Line]
    colour: str = DATA_COLOUR
    label: str | None = None
    condition: str = ""
    """The condition to which the lifetimes have been moved, if they have."""

    @property
    def since(self) -> float:
        return 0.0 if self.data.entry is None else float(self.data.entry.min())


def labelled(fits: Fits) -> list[tuple[str, Fit]]:
    """Each fit with a label that says what sets it apart from the others. A comparison's best fit comes first."""
    if isinstance(fits, Comparison):
        best = fits.best
        fits = sorted(fits.fits.values(), key=lambda fit: fit is not best)
    several = fits.values() if isinstance(fits, Mapping) else fits if isinstance(fits, Iterable) else [fits]
    listed = list(several)
    if not listed:
        raise InputError("There is no fit to plot. Give at least one that has an estimate.")
    for fit in listed:
        if not isinstance(fit, Fit):
            raise InputError(f"Cannot plot a {type(fit).__name__}. Give what bc.fit or bc.compare returns, or a list.")
    labels = [str(name) for name in fits] if isinstance(fits, Mapping) else _labels(listed)
    remarks = ["" if np.isfinite(fit.answer.centre()).all() else " (out of range)" for fit in listed]
    return [(plain(label) + remark, fit) for label, remark, fit in zip(labels, remarks, listed, strict=True)]


def _labels(fits: list[Fit]) -> list[str]:
    traits = [
        (
            family_title(fit.family),
            METHODS[fit.method].title,
            formula_text(fit.formula)[2:].lstrip(),
            fit.data.name or "",
        )
        for fit in fits
    ]
    differing = [index for index, values in enumerate(zip(*traits, strict=True)) if len(set(values)) > 1] or [0, 1]
    labels = [", ".join(filter(None, (own[index] for index in differing))) or own[0] for own in traits]
    return [f"{label} ({index + 1})" if labels.count(label) > 1 else label for index, label in enumerate(labels)]


def groups_of(fits: Fits, at: Condition | None, by_group: bool, first_colour: int = 0) -> list[Group]:
    """One group for each data set; with covariates and `by_group`, one for each of a few groups."""
    sets: list[list[tuple[str, Fit]]] = []
    for label, fit in labelled(fits):
        like = [own for own in sets if own[0][1].formula == fit.formula and same_data(own[0][1].data, fit.data)]
        like[0].append((label, fit)) if like else sets.append([(label, fit)])
    at = by_name(at)
    if at and not any(own[0][1].formula for own in sets):
        sets[0][0][1].answer.model.terms_at(at)  # refuses a condition where there are no covariates
    found: list[Group] = []
    for own in sets:
        if by_group and at is None and (groups := _by_group(own, first_colour)):
            found, first_colour = found + groups, first_colour + len(groups)
            continue
        group = _pooled(own, at, first_colour)
        found.append(group if len(sets) == 1 else replace(group, colour=colour(first_colour), label=""))
        first_colour += len(own)
    return found


def _pooled(fits: list[tuple[str, Fit]], at: Condition | None, first_colour: int) -> Group:
    first, regression = fits[0][1], fits[0][1].answer.model.regression
    at = None if regression is None else regression.tested.typical() if at is None else at
    lines = [
        Line(fit, terms_at(fit, at), {"label": label, "color": colour(first_colour + i), "ls": DASHES[i % len(DASHES)]})
        for i, (label, fit) in enumerate(fits)
    ]
    if at is None:
        return Group(shown_data(first), lines)
    law = first.answer.model.law_for(columns(span_of(first.answer).point), lines[0].terms)
    return Group(shown_data(first, moved(first, lines[0].terms), law), lines, condition=adjusted_to(first, at))


def adjusted_to(fit: Fit, at: Condition) -> str:
    batches = fit.answer.model.batches
    if batches and batches.position(at) != NEW_BATCH:
        raise InputError(f"These plots show a typical {batches.column}, so leave it out. bc.plots.batches shows each.")
    return plain(", ".join(filter(None, [describe_condition(at), f"a typical {batches.column}" if batches else ""])))


def _by_group(fits: list[tuple[str, Fit]], first_colour: int) -> list[Group]:
    data, regression = shown_data(fits[0][1]), fits[0][1].answer.model.regression
    if regression is None or regression.batches or data.steps:
        return []
    covariates = {name: data.covariates[name] for name in regression.columns}
    labels = group_labels(replace(data, covariates=covariates), by_entry=False)
    if labels.max() >= len(COLOURS):
        return []
    found = []
    for index, rows in enumerate(members(labels)):
        at, shade = {name: column[rows[0]].item() for name, column in covariates.items()}, colour(first_colour + index)
        lines = []
        for i, (label, fit) in enumerate(fits):
            name = label if len(fits) > 1 and index == labels.max() else ""
            lines.append(Line(fit, terms_at(fit, at), {"label": name, "color": shade, "ls": DASHES[i % len(DASHES)]}))
        found.append(Group(data.subset(rows), lines, shade, plain(describe_condition(at))))
    return found


def terms_at(fit: Fit, at: Condition | None) -> Floats | None:
    regression = fit.answer.model.regression
    return None if regression is None else regression.row(by_name(at))


@np.errstate(all="ignore")
def shown_data(fit: Fit, data: Lifetimes | None = None, law: Law | None = None) -> Lifetimes:
    """The data to draw. If they are right-truncated, the units that the fit says went unseen are added as survivors."""
    data = data or fit.data
    if data.truncated_at is None:
        return data
    law, cut = (
        law or fit.answer.model.law_of_rows(span_of(fit.answer).point),
        np.flatnonzero(np.isfinite(data.truncated_at)),
    )
    watched = np.ravel(hazard_at(law, data.truncated_at) - hazard_at(law, entry_ages(data)))[cut]
    unseen = np.clip(data.counts[cut] / np.expm1(watched), 1e-300, 1e12)
    both = data.subset(np.append(np.arange(len(data.counts)), cut))
    lower, upper = np.append(data.lower, data.truncated_at[cut]), np.append(data.upper, np.inf + unseen)
    notes = (ADJUSTED,)
    return replace(
        both, lower=lower, upper=upper, counts=np.append(data.counts, unseen), truncated_at=None, notes=notes
    )


def moved(fit: Fit, terms: Floats | None) -> Lifetimes:
    """Residual lifetimes: each row's times, as the fit expects them to have been at these terms, in a typical batch."""
    return residual_lifetimes(fit.answer.likelihood, span_of(fit.answer).point, terms)


def time_label(found: list[Group]) -> str:
    units = {group.lines[0].fit.data.time_unit for group in found}
    time = f"Time ({plain(unit)})" if len(units) == 1 and (unit := units.pop()) else "Time"
    return f"{time}, adjusted to {found[0].condition}" if found[0].condition else time
