"""The HTML report of a comparison, or of one fit beside the methods that need no sampling."""

from dataclasses import replace
from itertools import count
from typing import Any

from bayescensor.checks.common_shape import check_shape
from bayescensor.checks.goodness import assess
from bayescensor.comparison.average import Average
from bayescensor.comparison.compare import Comparison, comparison_for, comparison_for_average, on_methods, opening
from bayescensor.comparison.trust import codes_of
from bayescensor.data.lifetimes import is_weighted
from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.catalogue import family_title
from bayescensor.families.parameters import Between
from bayescensor.fits.fit import Fit
from bayescensor.model.batches import NODES
from bayescensor.model.priors.joint import as_given
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model
from bayescensor.plans.replication import cells
from bayescensor.reports.html import report_figures as figures
from bayescensor.reports.html import report_tables as tables
from bayescensor.reports.html.pages import render
from bayescensor.reports.plots.drawing.embedding import page_style
from bayescensor.reports.plots.opening import probability_plot
from bayescensor.reports.text import fits as text
from bayescensor.reports.text.conclusion import answers_table, families_table, trend_sentence
from bayescensor.reports.text.ranking import goodness_table, ranking_table

_RESAMPLED_ROWS, _RESAMPLES = 200_000, 199
_TESTS, _FURTHER_TEST = ("poor_fit", "common_shape"), 0.01


def python_call(comparison: Comparison) -> str:
    """The call that gives the same comparison."""
    model, fits = comparison.problem.likelihood.model, comparison.fits.values()
    settings = {
        "priors": as_given(comparison.problem.chosen),
        "fixed": dict(model.fixed),
        "formula": model.formula,
        "methods": list(comparison.methods),
        "quantities": list(comparison.quantities),
        "losses": list(comparison.losses[1:]),
        "level": comparison.request.level != 0.95 and comparison.request.level,
        "kind": comparison.request.kind,
        "side": comparison.request.side != "both" and comparison.request.side,
    } | {name: value for fit in fits for name, value in fit.options.items() if name != "progressbar"}
    if average := opening(comparison)[1]:
        settings = {"families": list(average.fits), "priors": settings["priors"], "formula": model.formula}
    given = [f"{name}={value!r}" for name, value in settings.items() if value]
    if average:
        return f"from bayescensor import *\n\naverage({', '.join(['data', *given, f'seed={comparison.seed}'])})"
    arguments = ", ".join(["data", repr(comparison.family), f"seed={comparison.seed}", *given])
    return f"from bayescensor import *\n\ncompare({arguments})"


def _use_condition(comparison: Comparison) -> Condition | None:
    """The first that was asked about, less any batch."""
    batches = comparison.problem.likelihood.model.batches
    at = next((quantity.at for quantity in comparison.quantities if quantity.at), None) or {}
    return {name: x for name, x in at.items() if not batches or name != batches.column} or None


def _equations(model: Model) -> list[str]:
    """How each formula acts, with its coefficients numbered in the order of the tables."""
    if model.regression is None:
        return []
    lines, numbers = [], count(1)
    terms = [name for design in model.regression.designs for name in design.names]
    for predictor in model.regression.predictors:
        total = " + ".join(f"β{next(numbers)} {terms[column]}" for column in predictor.columns)
        if (name := predictor.parameter) is None:
            subject = "lifetime" if predictor.mode is None else f"lifetime in mode {model.family.modes[predictor.mode]}"
            lines.append(f"{subject} = baseline lifetime × exp({total})")
        else:
            parameter = model.family.parameters[model.family.names.index(name)]
            link = "log " if parameter.positive else "logit " * isinstance(parameter, Between)
            lines.append(f"{link}{name} = {link}baseline {name} + {total}")
    if model.batches:
        lines.append(f"each {model.batches.column}'s lifetimes are × exp(b), b ~ Normal(0, {model.batches.parameter})")
    return lines


def _fit_section(comparison: Comparison, best: Fit) -> dict[str, Any]:
    """The bootstrap's tests stand beside the verdict's own. Several at 5% would cry wolf, so they warn only at 1%."""
    goodness, found, regression = None, list[Diagnostic](), best.answer.model.regression
    if peak := comparison.fits.get("mle"):
        each = _RESAMPLES * (NODES if regression and regression.batches else 1)
        resamples = _RESAMPLES if not is_weighted(peak.data) and each * cells(peak.data) <= _RESAMPLED_ROWS else 0
        try:
            assessed = assess(peak, resamples, comparison.seed)
            goodness, found = goodness_table(assessed), list(assessed.diagnostics)
            found += check_shape(peak.answer).diagnostics if regression and regression.is_plain else ()
        except (NoEstimateError, InputError) as refusal:
            found.append(Diagnostic(getattr(refusal, "code", "no_check"), "info", str(refusal)))
    limit = 0.0 if "tied_failures" in codes_of(found) else _FURTHER_TEST  # rounding makes their p-values too small
    found = [replace(d, severity="info") if d.code in _TESTS and (d.value or 0) > limit else d for d in found]
    return {
        "goodness": goodness,
        "fit_findings": found,
        "fit_figures": figures.fit_checks(best, _use_condition(comparison)),
    }


def comparison_page(comparison: Comparison, command: str | None = None) -> str:
    best, data, model = comparison.best, comparison.data, comparison.problem.likelihood.model
    if best is None:
        raise next(iter(comparison.refusals.values()))
    conclusion, average = opening(comparison)
    sampled = comparison.fits.get("mcmc")
    bayesian = next((fit for fit in comparison.fits.values() if fit.priors), None)
    with page_style():
        checks = _fit_section(comparison, best)
        return render(
            "report.html",
            title=f"{data.name or 'Lifetime data'}: {text.comparison_title(comparison)}",
            comparison=comparison,
            data=data,
            model=model,
            family=family_title(model.family),
            answers=answers_table(conclusion, comparison.request, bayesian=bool(average or best.priors)),
            trend=conclusion.trend and trend_sentence(conclusion.trend),
            sentences=conclusion.sentences,
            trusted=comparison.trusted,
            second_opinion=comparison.trusted and not codes_of(checks["fit_findings"]).isdisjoint(_TESTS),
            paper=probability_plot(average.fits if average else best, conclusion),
            families=average and families_table(average, conclusion, comparison.request),
            on_methods=on_methods(comparison),
            warnings=serious(comparison.diagnostics),
            notes=[diagnostic for diagnostic in comparison.diagnostics if diagnostic.severity == "info"],
            quoted="the average" if average else METHODS[best.method].title,
            censoring=tables.censoring(data),
            rows=tables.first_rows(data),
            fixed=text.fixed_values(model),
            priors=bayesian and text.prior_table(bayesian),
            defaulted=bayesian and bayesian.defaulted,
            binding=not codes_of(comparison.diagnostics).isdisjoint(
                ("prior_carries", "default_prior_binds", "prior_sensitive")
            ),
            methods=text.comparison_table(comparison, comparison.entries),
            interval_note=text.interval_note(comparison),
            posteriors=figures.posteriors(comparison),
            survival=figures.survival(best, comparison.request.level),
            modes=tables.modes(comparison, best),
            mode_figures=figures.modes(best, comparison.request.level),
            batches=tables.batches(best, _use_condition(comparison), comparison.request.level),
            batch_figures=figures.batches(best, _use_condition(comparison), comparison.request.level),
            equations=_equations(model),
            questions=tables.questions(comparison, best),
            ranking=comparison.ranking and ranking_table(comparison.ranking),
            predictive=figures.predictive_checks(best, comparison.seed),
            sensitivity=tables.sensitivity(best) if isinstance(best.answer, Posterior) else None,
            sampling=sampled and tables.sampling(sampled),
            chains=figures.chains(sampled) if sampled else [],
            command=command or python_call(comparison),
            **checks,
        )


def fit_page(fit: Fit, command: str | None = None) -> str:
    return comparison_page(comparison_for(fit), command)


def average_page(average: Average, command: str | None = None) -> str:
    return comparison_page(comparison_for_average(average), command)
