"""Whether the medians and intervals that are quoted can be trusted: their computation, the prior, and the fit."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayescensor.diagnostics import Diagnostic, cause_of, codes_of, finding, serious
from bayescensor.estimators.answer import Answer
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.quantities.life import in_words
from bayescensor.quoting import joined
from bayescensor.summaries.headline import HeadlineRow
from bayescensor.verdicts.checklist import ASSUMPTIONS, Check
from bayescensor.verdicts.repairs import repair_uncertain

_HARMLESS = 0.01  # an integration error, in standard deviations, that moves no answer
LOOK_AT_THE_PLOT = "Look at the plot of the fit."
SAMPLING = frozenset({"r_hat", "ess_bulk", "ess_tail", "mcse", "divergences", "bfmi", "mcmc_disagrees", "missed_mode"})
COMPUTATION = SAMPLING | {"quadrature_error", "monte_carlo_error", "em_disagrees", "improper_posterior"}


class Doubt(NamedTuple):
    label: str
    assumption: str | None
    """The line of the checklist that fails. None where the test itself says which."""
    codes: Collection[str]
    reason: str
    """Completes "Do not quote this answer as it stands: ..."."""
    remedy: str
    adds_own: bool = False
    """Whether the finding's own remedy follows. With no remedy before it, its cause does too."""


# In the order in which they are put to the user. A heavy tail that only spoils a mean is not among them.
DOUBTS = (
    Doubt(
        "computation",
        "computation",
        COMPUTATION,
        "its computation has not passed its checks",
        "Follow the warning's advice, and run it again.",
    ),
    Doubt(
        "pooled conditions",
        "columns",
        ["ignored_column"],
        "it pools conditions under which lives differ",
        "",
        adds_own=True,
    ),
    Doubt(
        "wrong unit", "formula", ["temperature_unit"], "a temperature seems to be in another unit", "", adds_own=True
    ),
    Doubt("coarse times", "times", ["coarse_times"], "the failure times look like inspections", "", adds_own=True),
    Doubt("one row", "times", ["influential_row"], "it hangs on one row", "", adds_own=True),
    Doubt(
        "untested relation",
        None,
        ["untested_relation"],
        "it rests on a relation that the data cannot test",
        "",
        adds_own=True,
    ),
    Doubt(
        "weights",
        "independence",
        ["weighted"],
        "fractional weights were taken as numbers of units, which makes the intervals wrong",
        "The estimates stand, but do not quote their intervals.",
    ),
    Doubt(
        "selected batches",
        "independence",
        ["selected_batches"],
        "the batches that entered late may have been selected by surviving",
        "",
        adds_own=True,
    ),
    Doubt(
        "guessed reading",
        "times",
        ["cumulative_guessed"],
        "whether the chart is cumulative was a guess",
        "Say which, with --cumulative or --not-cumulative (cumulative=True or False).",
    ),
    Doubt(
        "repeated units",
        "independence",
        ["repeated_units"],
        "rows that share a unit or a lot were taken as independent",
        "",
        adds_own=True,
    ),
    Doubt(
        "unseen repairs",
        "times",
        ["unwatched_repairs"],
        "repairs may have been made while a system was not watched",
        'Use the repair "minimal", which does not need them.',
    ),
    Doubt(
        "late claims",
        "times",
        ["last_period_short"],
        "the last period looks incomplete",
        "If claims come in late, delete the chart's last period and forecast from the one before.",
    ),
    Doubt(
        "unlike periods",
        "family",
        ["periods_differ"],
        "returns rise and fall with the calendar, which the model cannot follow",
        "Look at the returns by period for a season, a recall or late claims. If there is none, try another family.",
    ),
    Doubt(
        "prior conflicts",
        "prior",
        ["prior_conflict"],
        "the prior and the data contradict each other",
        "Check the prior and its units, or widen it.",
    ),
    Doubt(
        "poor fit",
        None,
        ["poor_fit"],
        "the model does not fit the data",
        LOOK_AT_THE_PLOT,
        adds_own=True,
    ),
    Doubt(
        "backtest",
        "family",
        ["backtest_missed"],
        "the same forecast missed the last periods",
        "Look for a change of design, supplier or use; and fit the cohorts since then.",
    ),
    Doubt(
        "unlike cohorts",
        "independence",
        ["cohorts_differ"],
        "the cohorts differ, so the intervals are too narrow",
        'Give them a random intercept, as in the formula "(1|Month)", or fit the odd ones apart.',
    ),
    Doubt(
        "short follow-up",
        "family",
        ["short_follow_up"],
        "follow-up is too short to tell how many units can ever fail",
        "Quote only what lies within the time observed, or watch for longer.",
    ),
    Doubt(
        "prior carries",
        "prior",
        ["prior_carries"],
        "the data say too little, so the prior is carrying it",
        "State priors that you can defend, and quote them with the answer; or test for longer.",
    ),
    Doubt(
        "prior drives",
        "prior",
        ["default_prior_binds", "prior_sensitive"],
        "the prior drives part of it",
        "Quote it only with priors that you can defend, and see how it moves under others.",
    ),
    Doubt(
        "no scale",
        "formula",
        ["no_intercept"],
        "the family has no scale, so it depends on where each covariate is 0",
        "Choose a family with a scale.",
    ),
    Doubt(
        "intervals",
        "computation",
        [
            "few_failures",
            "irregular_interval",
            "no_interval",
            "bootstrap_failures",
            "impossible_estimate",
            "several_maxima",
            "few_batches",
            "no_batch_spread",
            "repair_at_end",
        ],
        "its intervals are not valid for these data",
        "Use the posterior, or the profile interval.",
    ),
)


_CAVEATS = {
    "extrapolation": (
        "is an extrapolation beyond the data, and rests on the model",
        "are extrapolations beyond the data, and rest on the model",
    ),
    "family_uncertain": (
        "depends on the family, which the data do not settle",
        "depend on the family, which the data do not settle",
    ),
}


@dataclass(frozen=True)
class Trust:
    trusted: bool
    reason: str
    """One sentence."""
    remedy: str | None = None


def doubts_in(diagnostics: Iterable[Diagnostic]) -> list[Doubt]:
    codes = codes_of(x for x in diagnostics if x.code != "quadrature_error" or (x.value or 0) > _HARMLESS)
    return [doubt for doubt in DOUBTS if not codes.isdisjoint(doubt.codes)]


def doubted(code: str, cause: str, value: float, threshold: float) -> Diagnostic:
    """A warning whose remedy is that of its doubt."""
    remedy = next(doubt.remedy for doubt in DOUBTS if code in doubt.codes)
    return finding(code, "warning", cause, remedy, value, threshold)


def distrust(doubts: Sequence[Doubt], found: Iterable[Diagnostic], subject: str = "this answer") -> Trust:
    reasons = "; and ".join(doubt.reason for doubt in doubts[:2])
    chief = doubts[0]
    own = [x.remedy if chief.remedy else x.message for x in serious(found) if chief.adds_own and x.code in chief.codes]
    remedy = " ".join(dict.fromkeys(filter(None, [chief.remedy, *own[:1]])))
    return Trust(False, f"Do not quote {subject} as it stands: {reasons}.", remedy)


def passed(
    subject: str, checklist: Sequence[Check], found: Sequence[Diagnostic], exception: str = "", more: Sequence[str] = ()
) -> Trust:
    """The verdict where nothing that matters has failed. It claims no more than the checklist does."""
    extent = " within the range of the data" if "extrapolation" in codes_of(found) else ""
    if open_ones := [x for x in checklist if x.outcome == "not tested" and x._arises]:
        names = joined(
            ["the choice of family" if x.assumption == "family" else ASSUMPTIONS[x.assumption] for x in open_ones]
        )
        extent += f"{', and' if extent else ''} only as far as {names} can"
    tested = [*(ASSUMPTIONS[check.assumption] for check in checklist if check.outcome == "passed"), *more]
    grounds = f"{joined(tested)} {'has passed its' if len(tested) == 1 else 'have passed their'} checks"
    return Trust(True, f"{subject} can be trusted{extent}: {grounds}{exception}.")


def not_tested(checklist: Sequence[Check]) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for check in checklist:
        if check.outcome == "not tested" and check._arises:
            by_reason.setdefault(check.why, []).append(ASSUMPTIONS[check.assumption])
    yield from (f"Not tested: {joined(names)}. {why}" for why, names in by_reason.items())


def caveats(answer: Answer, rows: Sequence[HeadlineRow]) -> Iterator[str]:
    """What no check can vouch for."""
    asked = [x for row in rows for x in row.quantity.operands]
    if any(isinstance(x, LifeFeature) and (x.mode or x.without) for x in asked):
        yield "The failure modes are assumed independent, which the data cannot check."
    for code, (of_one, of_several) in _CAVEATS.items():
        marked = [row for row in rows if code in codes_of(row.diagnostics)]
        names = [f"the {in_words(row.quantity, answer.data.time_unit)}" for row in marked]
        if names:
            subject = joined(names) if len(names) <= 3 else f"{len(names)} of the answers"
            yield f"{subject[0].upper()}{subject[1:]} {of_one if len(names) == 1 else of_several}."
    if repair := answer.model.repair:
        yield f"The answers are for one system, under {repair.title}. A life is the time to its first failure."
        yield from map(cause_of, repair_uncertain(answer.components[0][0]))
    effect = answer.model.effect
    if effect and any(effect.position(x.at) < 0 for x in asked if not x.over):
        yield f"The answers are for a new {effect.column}, and their intervals include how much those differ."
        if any(x.over for x in asked):
            yield f"Those over all units mix every {effect.column}, so a B10 life is when 10% of all units have failed."
