"""Whether the medians and intervals that are quoted can be trusted: their computation, the prior, and the fit."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.estimators.methods import METHODS
from bayescensor.fits.fit import Fit
from bayescensor.model.quantities.life import LifeFeature, in_words
from bayescensor.quoting import joined
from bayescensor.summaries.headline import HeadlineRow

SAMPLING = frozenset({"r_hat", "ess_bulk", "ess_tail", "mcse", "divergences", "bfmi", "mcmc_disagrees", "missed_mode"})
COMPUTATION = SAMPLING | {"quadrature_error", "monte_carlo_error", "em_disagrees", "improper_posterior"}


class Doubt(NamedTuple):
    label: str
    codes: Collection[str]
    reason: str
    """Completes "Do not quote this answer as it stands: ..."."""
    remedy: str


# In the order in which they are put to the user. A heavy tail that only spoils a mean is not among them.
DOUBTS = (
    Doubt(
        "computation",
        COMPUTATION,
        "its computation has not passed its checks",
        "Follow the warning's advice, and run it again.",
    ),
    Doubt(
        "guessed reading",
        ["cumulative_guessed"],
        "whether the chart is cumulative was a guess",
        "Say which, with --cumulative or --not-cumulative (cumulative=True or False).",
    ),
    Doubt(
        "late claims",
        ["last_period_short"],
        "the last period looks incomplete",
        "If claims come in late, delete the chart's last period and forecast from the one before.",
    ),
    Doubt(
        "unlike periods",
        ["periods_differ"],
        "returns rise and fall with the calendar, which the model cannot follow",
        "Look at the returns by period for a season, a recall or late claims. If there is none, try another family.",
    ),
    Doubt(
        "prior conflicts",
        ["prior_conflict"],
        "the prior and the data contradict each other",
        "Check the prior and its units, or widen it.",
    ),
    Doubt(
        "poor fit",
        ["poor_fit"],
        "the model does not fit the data",
        "Look at the probability plot.",
    ),
    Doubt(
        "backtest",
        ["backtest_missed"],
        "the same forecast missed the last periods",
        "Look for a change of design, supplier or use; and fit the cohorts since then.",
    ),
    Doubt(
        "unlike cohorts",
        ["cohorts_differ"],
        "the cohorts differ, so the intervals are too narrow",
        'Give them a random intercept, as in the formula "(1|Month)", or fit the odd ones apart.',
    ),
    Doubt(
        "short follow-up",
        ["short_follow_up"],
        "follow-up is too short to tell how many units can ever fail",
        "Quote only what lies within the time observed, or watch for longer.",
    ),
    Doubt(
        "prior carries",
        ["prior_carries"],
        "the data say too little, so the prior is carrying it",
        "State priors that you can defend, and quote them with the answer; or test for longer.",
    ),
    Doubt(
        "prior drives",
        ["default_prior_binds", "prior_sensitive"],
        "the prior drives part of it",
        "Quote it only with priors that you can defend, and see how it moves under others.",
    ),
    Doubt(
        "no scale",
        ["no_intercept"],
        "the family has no scale, so it depends on where each covariate is 0",
        "Choose a family with a scale.",
    ),
    Doubt(
        "intervals",
        [
            "few_failures",
            "irregular_interval",
            "no_interval",
            "bootstrap_failures",
            "impossible_estimate",
            "several_maxima",
            "few_batches",
            "no_batch_spread",
        ],
        "its intervals are not valid for these data",
        "Use the posterior, or the profile interval.",
    ),
)


@dataclass(frozen=True)
class Trust:
    trusted: bool
    reason: str
    """One sentence."""
    remedy: str | None = None


def codes_of(diagnostics: Iterable[Diagnostic]) -> set[str]:
    return {diagnostic.code for diagnostic in serious(diagnostics)}


def doubts_in(diagnostics: Iterable[Diagnostic]) -> list[Doubt]:
    codes = codes_of(diagnostics)
    return [doubt for doubt in DOUBTS if not codes.isdisjoint(doubt.codes)]


def distrust(doubts: Sequence[Doubt], found: Iterable[Diagnostic]) -> Trust:
    reasons = "; and ".join(doubt.reason for doubt in doubts[:2])
    # A poor fit's message ends with what was tried, after the p-value in brackets.
    tried = [re.split(r"\(p [=<] \S+\)\. ", x.message)[-1] for x in serious(found) if x.code == "poor_fit"][:1]
    helps = [text for text in tried if not text.startswith("Look at") and "poor_fit" in doubts[0].codes]
    remedy = " ".join([doubts[0].remedy, *helps])
    return Trust(False, f"Do not quote this answer as it stands: {reasons}.", remedy)


def judge(fit: Fit | None, more: Sequence[Diagnostic]) -> Trust:
    """The verdict on a fit. `more` holds the check of fit, and what was found of the answers that are quoted."""
    if fit is None:
        return Trust(False, "No method has an estimate for these data.")
    if doubts := doubts_in([*fit.diagnostics, *more]):
        return distrust(doubts, more)
    method = METHODS[fit.method]
    if method.gives in ("approximation", "other maximum"):
        reason = f"Do not quote this answer as it stands: nothing here checks it, and {method.title} can be far off."
        return Trust(False, reason, "Add quadrature or MCMC.")
    subject, checks = (
        ("The posterior", ["its computation", "the prior"])
        if method.bayesian
        else ("The maximum-likelihood answer", ["its computation"])
    )
    return passed(subject, checks, more)


def passed(subject: str, checks: list[str], found: Sequence[Diagnostic]) -> Trust:
    """The verdict where nothing failed, which claims no more than was checked."""
    within = " within the range of the data" * ("extrapolation" in codes_of(found))
    if all(diagnostic.code != "fit_untested" for diagnostic in found):
        return Trust(
            True, f"{subject} can be trusted{within}: {joined([*checks, 'the fit'])} have passed their checks."
        )
    return Trust(
        True, f"{subject} can be trusted only as far as the choice of family can: the data are too few to test that."
    )


def caveats(rows: Sequence[HeadlineRow], unit: str | None) -> Iterator[str]:
    """What no check can vouch for."""
    if any(isinstance(row.quantity, LifeFeature) and (row.quantity.mode or row.quantity.without) for row in rows):
        yield "The failure modes are assumed independent, which the data cannot check."
    for code, one, several in (
        (
            "extrapolation",
            "is an extrapolation beyond the data, and rests on the model",
            "are extrapolations beyond the data, and rest on the model",
        ),
        (
            "family_uncertain",
            "depends on the family, which the data do not settle",
            "depend on the family, which the data do not settle",
        ),
    ):
        names = [f"the {in_words(row.quantity, unit)}" for row in rows if code in codes_of(row.diagnostics)]
        if names:
            subject = joined(names) if len(names) <= 3 else f"{len(names)} of the answers"
            yield f"{subject[0].upper()}{subject[1:]} {one if len(names) == 1 else several}."
