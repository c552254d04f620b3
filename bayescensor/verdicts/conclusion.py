"""What every result opens with: its answers, and whether to trust them. A fit is an average of one family."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayescensor.diagnostics import Diagnostic, cause_of, codes_of, restated
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.averaged import AveragedPosterior
from bayescensor.estimators.posteriors.whole import WholePosterior
from bayescensor.families.catalogue import family_title
from bayescensor.model.losses import Absolute
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import in_words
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
from bayescensor.verdicts.fit_check import check_fit, hazard_misfits
from bayescensor.verdicts.trust import DOUBTS, Doubt, Trust, caveats, distrust, doubts_in, passed

_MOST_RATIOS = 10
_OF_EACH_ANSWER = ("extrapolation", "family_uncertain")
_WORTH_SAYING = 0.025  # a weight that can move the end of a 95% interval

# Families that failed a check make an average untrusted if they have most of the weight, or if leaving them out would
# move an answer by this share of its interval, which is about one posterior standard deviation.
_MOST, _MOVED = 0.5, 0.25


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

    of_answers = [found for row in rows for found in row.diagnostics]
    if len(families) == 1:
        of_model = [*families[0].faults, families[0].check]
        trust = _trust_in_one(answer, [*of_model, *of_answers])
    else:
        assert isinstance(answer, AveragedPosterior)
        of_model, trust = _trust_in_average(answer, families, quantities, of_answers)
    return Conclusion(
        trust=trust,
        answers=rows,
        trend=hazard_trend(answer),
        families=tuple(families),
        set_aside=plain,
        of_model=(*remarks, *of_model),
        caveats=(*_in_place_of(plain, remarks, answer.data.time_unit), *caveats(answer, rows)),
        bayesian=bool(answer.priors),
        time_unit=answer.data.time_unit,
    )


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


def _trust_in_one(answer: Answer, found: Sequence[Diagnostic]) -> Trust:
    if doubts := doubts_in(found):
        return distrust(doubts, found)
    if isinstance(answer, WholePosterior):
        return passed("The posterior", ["its computation", "the prior"], found)
    method = METHODS[answer.method]
    if method.maximises_likelihood:
        return passed("The maximum-likelihood answer", ["its computation"], found)
    reason = f"Do not quote this answer as it stands: nothing here checks it, and {method.title} can be far off."
    return Trust(False, reason, "Add quadrature or MCMC.")


def _trust_in_average(
    answer: AveragedPosterior, families: list[FamilyRow], quantities: list[Quantity], of_answers: list[Diagnostic]
) -> tuple[list[Diagnostic], Trust]:
    """What to say of the families that failed a check, and whether that matters."""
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
    if matters:
        return found, distrust(chief, found)
    exception = ""
    if flawed_weight > _WORTH_SAYING:
        exception = f", except for the {_titles(flawed)}, whose flaw moves the answers little"
    return found, passed("The average", ["its computation", "the priors"], [*found, *of_answers], exception)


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
