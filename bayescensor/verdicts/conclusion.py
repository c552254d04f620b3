"""What every result opens with: its answers, and whether to trust them. A fit is an average of one family."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayescensor.diagnostics import Diagnostic, cause_of, codes_of, restated, serious
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.averaged import AveragedPosterior
from bayescensor.estimators.posteriors.whole import WholePosterior
from bayescensor.families.catalogue import family_title
from bayescensor.model.losses import Absolute
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.quantities.life import Incidence, in_words
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import joined, number
from bayescensor.summaries.headline import (
    HazardTrend,
    HeadlineRow,
    hazard_ratios,
    hazard_trend,
    headline_quantities,
    headline_rows,
)
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.verdicts.checklist import Check, failed, gathered, not_arising, untested
from bayescensor.verdicts.columns import check_columns
from bayescensor.verdicts.fit_check import check_fit, fit_checks, hazard_misfits
from bayescensor.verdicts.relations import check_relations
from bayescensor.verdicts.times import check_times
from bayescensor.verdicts.trust import DOUBTS, Doubt, Trust, caveats, distrust, doubts_in, not_tested, passed

_MOST_RATIOS = 10
_OF_EACH_ANSWER = ("extrapolation", "family_uncertain", "untested_relation")
_WORTH_SAYING = 0.025  # a weight that can move the end of a 95% interval

# Families that failed a check make an average untrusted if they have most of the weight, or if leaving them out would
# move an answer by this share of its interval, which is about one posterior standard deviation.
_MOST, _MOVED = 0.5, 0.25
_MOVED_BY_MODES = 0.5  # the same for failure modes, whose own share of the failures is no fault


@dataclass(frozen=True)
class FamilyRow:
    """One family's part in a conclusion."""

    name: str
    weight: float
    answers: tuple[HeadlineRow, ...]
    check: Diagnostic
    """The check of fit, passed or not."""
    faults: tuple[Diagnostic, ...]
    """The warnings that count in a verdict."""


@dataclass(frozen=True)
class Conclusion:
    trust: Trust
    checklist: tuple[Check, ...] = ()
    answers: tuple[HeadlineRow, ...] = ()
    trend: HazardTrend | None = None
    families: tuple[FamilyRow, ...] = ()
    set_aside: tuple[FamilyRow, ...] = ()
    """The plain families, the best first, where they failed their check and a flexible hazard took their place."""
    of_model: tuple[Diagnostic, ...] = ()
    """What was found of the model, whatever is asked of it."""
    caveats: tuple[str, ...] = ()
    bayesian: bool = False
    time_unit: str | None = None

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return without_repeats([*self.of_model, *(found for row in self.answers for found in row.diagnostics)])

    @property
    def sentences(self) -> list[str]:
        """The verdict, what to do about it, and what it does not cover."""
        return [self.trust.reason, *filter(None, [self.trust.remedy]), *self.caveats]


NO_CONCLUSION = Conclusion(Trust(False, "No method has an estimate for these data."))


def conclude(
    answer: Answer,
    of_fits: Sequence[Sequence[Diagnostic]],
    remarks: Sequence[Diagnostic] = (),
    asked: Sequence[Quantity] = (),
    request: IntervalRequest | None = None,
    set_aside: Sequence[Answer] = (),
) -> Conclusion:
    """`of_fits` holds the diagnostics of each family's fit, and `remarks` any on the choice of families."""
    request = request or IntervalRequest()
    quantities = headline_quantities(answer, asked)
    if not all(action.stretches for action in answer.model.actions):
        quantities += hazard_ratios(answer)[:_MOST_RATIOS]
    rows = headline_rows(answer, quantities, request)

    def family_row(own: Answer, weight: float, found: Sequence[Diagnostic]) -> FamilyRow:
        check = check_fit(own, with_remedy=weight > _WORTH_SAYING)
        answers = rows if own is answer else tuple(_bare_row(own, quantity, request) for quantity in quantities)
        faults = tuple(x for x in (*found, check) if doubts_in([x]))
        return FamilyRow(own.model.family.name, weight, answers, check, faults)

    families = [family_row(*part, found) for part, found in zip(answer.components, of_fits, strict=True)]
    plain = tuple(family_row(own, 0.0, ()) for own in set_aside)

    if len(families) == 1:
        of_model, exception = [*families[0].faults, families[0].check], ""
    else:
        assert isinstance(answer, AveragedPosterior)
        of_model, exception = _faults_in_average(answer, families, quantities)

    leading = answer.components[0][0]
    beside = [check_columns(leading), check_relations(leading, rows if leading is answer else families[0].answers)]
    beside.append(check_times(leading, quantities))
    of_model += [found for checked in beside for found in checked.of_model]
    of_rows = [*(pair for checked in beside for pair in checked.of_answers), *_of_rare_modes(answer, rows, of_model)]
    of_all = [found for found in of_model if not found.modes]
    rows = tuple(_judged(row, [x for place, x in of_rows if place == index], of_all) for index, row in enumerate(rows))

    # What one mode would do alone is shown unasked, and is judged by itself.
    chief = [row for row in rows if row.quantity in asked or not getattr(row.quantity, "mode", None)]
    against = [*of_all, *(found for row in chief for found in row.diagnostics)]
    checks = [check for checked in beside for check in checked.checks]
    checklist = gathered([*checks, *_of_fit(leading, of_model), *_of_method(answer), *_failures(against)])
    trust = _trust(answer, checklist, against, chief, exception)
    remarks_on_mix = [cause_of(x) for x in of_model if x.code == "ignored_column" and x.severity == "info"]
    return Conclusion(
        trust=trust,
        checklist=checklist,
        answers=rows,
        trend=hazard_trend(answer),
        families=tuple(families),
        set_aside=plain,
        of_model=(*remarks, *of_model),
        caveats=(
            *(_on_the_rest(rows, answer.data.time_unit) if trust.trusted else ()),
            *_in_place_of(plain, remarks, answer.data.time_unit),
            *remarks_on_mix,
            *(not_tested(checklist) if trust.trusted else ()),
            *caveats(answer, rows),
        ),
        bayesian=bool(answer.priors),
        time_unit=answer.data.time_unit,
    )


def _judged(row: HeadlineRow, own: Sequence[Diagnostic], of_all: Sequence[Diagnostic]) -> HeadlineRow:
    """With what was found of this answer. What its interval says of a rare mode has been weighed already."""
    found = tuple(dict.fromkeys([*(x for x in row.diagnostics if not x.modes), *own]))
    return replace(row, diagnostics=found, trusted=not doubts_in([*found, *of_all]))


@np.errstate(all="ignore")
def _of_rare_modes(
    answer: Answer, rows: Sequence[HeadlineRow], of_model: Sequence[Diagnostic]
) -> Iterator[tuple[int, Diagnostic]]:
    """A fault in some failure modes stands against the answers that those modes can move."""
    for index, row in enumerate(rows):
        by_modes: dict[tuple[str, ...], bool] = {}
        for found in (x for x in (*of_model, *row.diagnostics) if x.modes):
            if found.modes not in by_modes:
                by_modes[found.modes] = _depends_on(answer, row, found.modes)
            if by_modes[found.modes]:
                yield index, found


def _depends_on(answer: Answer, row: HeadlineRow, modes: tuple[str, ...]) -> bool:
    quantity = row.quantity
    if not isinstance(quantity, LifeFeature) or isinstance(quantity, Incidence):
        return True
    without = tuple(dict.fromkeys([*quantity.without, *modes]))
    if quantity.mode or len(without) == len(answer.model.family.modes):
        return quantity.mode in (None, *modes)
    tails, linked = IntervalRequest().tails, quantity.scale.unbounded
    whole, rest = (
        linked(np.ravel(answer.bounds(x, tails, None))) for x in (quantity, replace(quantity, without=without))
    )
    return not np.abs(whole - rest).max() < _MOVED_BY_MODES * np.ptp(rest)


def _of_fit(leading: Answer, of_model: Sequence[Diagnostic]) -> Iterator[Check]:
    """In an average, the heaviest family's tests speak for all, but whether a failure matters has been settled."""
    misfits = [found for found in serious(of_model) if found.code == "poor_fit"]
    own = list(fit_checks(leading))
    yield from (check for check in own if misfits or check.outcome != "failed")
    if all(check.outcome != "failed" for check in own):
        yield from (failed("family", found) for found in misfits)


def _of_method(answer: Answer) -> Iterator[Check]:
    if isinstance(answer, WholePosterior):
        yield Check("computation", "passed", "The chains, or the integration, met their checks.")
        yield Check("prior", "passed", "It neither drives the answers nor contradicts the data.")
    elif METHODS[answer.method].maximises_likelihood:
        yield Check("computation", "passed", "The search reached a maximum, and the intervals suit these data.")
        yield not_arising("prior", "The method has none.")
    else:
        yield untested("computation", f"Nothing here checks it, and {METHODS[answer.method].title} can be far off.")
        yield (
            untested("prior", "That needs the whole posterior.")
            if answer.priors
            else not_arising("prior", "The method has none.")
        )


def _failures(against: Sequence[Diagnostic]) -> Iterator[Check]:
    for found in against:
        yield from (failed(doubt.assumption, found) for doubt in doubts_in([found]) if doubt.assumption)


def _trust(
    answer: Answer,
    checklist: Sequence[Check],
    against: Sequence[Diagnostic],
    chief: Sequence[HeadlineRow],
    exception: str,
) -> Trust:
    if doubts := doubts_in(against):
        doubted = [row for row in chief if not row.trusted]
        if len(doubted) == len(chief):
            return distrust(doubts, against)
        return distrust(doubts, against, _named(doubted, answer.data.time_unit))
    if (computation := checklist[0]).outcome != "passed":
        reason = f"Do not quote this answer as it stands: {computation.why[0].lower()}{computation.why[1:]}"
        return Trust(False, reason, "Add quadrature or MCMC.")
    subject = "The posterior" if isinstance(answer, WholePosterior) else "The maximum-likelihood answer"
    return passed("The average" if len(answer.components) > 1 else subject, checklist, against, exception)


def _named(rows: Sequence[HeadlineRow], unit: str | None) -> str:
    return (
        joined([f"the {in_words(row.quantity, unit)}" for row in rows], "or") if len(rows) <= 3 else "a marked answer"
    )


def _on_the_rest(rows: Sequence[HeadlineRow], unit: str | None) -> Iterator[str]:
    if doubted := [row for row in rows if not row.trusted]:
        against = [found for row in doubted for found in row.diagnostics]
        yield distrust(doubts_in(against), against, _named(doubted, unit)).reason


def _in_place_of(plain: Sequence[FamilyRow], remarks: Sequence[Diagnostic], unit: str | None) -> Iterator[str]:
    """That the answers come from the flexible hazard, and what the best plain family would have said."""
    for remark in remarks if plain else ():
        if remark.code == "flexible_hazard":
            row = plain[0].answers[0]
            estimate, lower, upper = (number(x, 3) for x in (row.estimate, row.lower, row.upper))
            yield (
                f"{cause_of(remark)} The best of them, the {family_title(plain[0].name)}, would have put the"
                f" {in_words(row.quantity, unit)} at {estimate} ({lower} to {upper})."
            )
            yield from filter(None, [remark.remedy])


def misfit_matters(answer: AveragedPosterior) -> bool:
    """Whether the families whose hazards have the wrong shape would leave an average untrusted."""
    kept = np.array([0.0 if hazard_misfits(own) else weight for own, weight in answer.components])
    return _matters(answer, 1 - kept.sum(), kept, headline_quantities(answer, ()))


def _matters(answer: AveragedPosterior, flawed_weight: float, kept: Floats, quantities: Sequence[Quantity]) -> bool:
    if flawed_weight > _MOST:
        return True
    return not np.array_equal(kept, answer.weights) and any(answer.moved_by(x, kept) > _MOVED for x in quantities)


def _bare_row(posterior: Answer, quantity: Quantity, request: IntervalRequest) -> HeadlineRow:
    """A classical kind of interval is meant for the methods that are shown beside the average."""
    lower, upper = posterior.bounds(quantity, request.tails, request.kind if request.kind in posterior.kinds else None)
    return HeadlineRow(quantity, float(posterior.estimate(quantity, Absolute())[0]), float(lower[0]), float(upper[0]))


def _faults_in_average(
    answer: AveragedPosterior, families: list[FamilyRow], quantities: list[Quantity]
) -> tuple[list[Diagnostic], str]:
    """What to say of families that failed a check: as warnings if that matters, or else as the verdict's exception."""
    flawed = [family for family in families if family.faults]
    flawed_weight = sum(family.weight for family in flawed)
    # A prior's pull on one family is measured in that family's standard deviations, and its weight dilutes it.
    kept = np.array([family.weight * (codes_of(family.faults) <= {"prior_sensitive"}) for family in families])
    matters = _matters(answer, flawed_weight, kept, quantities)

    doubted = [(doubt, [family for family in flawed if doubt in doubts_in(family.faults)]) for doubt in DOUBTS]
    shares = [sum(family.weight for family in own) for _, own in doubted]
    chief = [doubt for doubt, share in zip(DOUBTS, shares, strict=True) if matters and share >= max(shares) / 2]
    found = [_mixed_in(doubt, own, doubt in chief) for doubt, own in doubted if own]
    found += [family.check for family in families[:1] if family.check.code == "fit_untested"]
    if matters or flawed_weight <= _WORTH_SAYING:
        return found, ""
    return found, f", except for the {_titles(flawed)}, whose flaw moves the answers little"


def _titles(families: Sequence[FamilyRow]) -> str:
    return joined([family_title(family.name) for family in families])


def _mixed_in(doubt: Doubt, families: list[FamilyRow], matters: bool) -> Diagnostic:
    """Say that these families are in the average although they failed a check, under that check's own code."""
    first = next(found for found in families[0].faults if found.code in doubt.codes)
    share = sum(family.weight for family in families)
    opening = f"The average gives {share:.1%} of its weight to the {_titles(families)}, which failed a check. "
    if len(families) > 1:
        opening += f"For the {_titles(families[:1])}: "
    return replace(restated(first, first.code, "warning" if matters else "info", opening), value=share)


def without_repeats(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Each finding once. Where one holds for several answers, which the verdict lists, only the first is a warning."""
    kept: list[Diagnostic] = []
    for found in dict.fromkeys(diagnostics):
        repeats = found.code in _OF_EACH_ANSWER and found.code in codes_of(kept)
        kept.append(replace(found, severity="info") if repeats else found)
    return tuple(dict.fromkeys(kept))
