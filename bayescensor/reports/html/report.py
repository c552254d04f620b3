"""The HTML report of a result, with methods side by side for its leading family."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import count
from typing import Any

from bayescensor.checks.goodness import assess
from bayescensor.comparison.compare import Comparison, compared_groups, comparison_for, on_methods
from bayescensor.data.lifetimes import is_weighted
from bayescensor.diagnostics import Diagnostic, codes_of, serious
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.catalogue import family_title
from bayescensor.families.parameters import Between
from bayescensor.fits.fit import Fit, fits_in
from bayescensor.fits.result import Result, conclusion_of
from bayescensor.model.batches import NODES
from bayescensor.model.priors.joint import as_given
from bayescensor.model.regression.actions import Action
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model
from bayescensor.plans.replication import cells
from bayescensor.reports.html import report_figures as figures
from bayescensor.reports.html import report_tables as tables
from bayescensor.reports.html.batch_section import batch_section
from bayescensor.reports.html.pages import render
from bayescensor.reports.plots.contrasts import groups_picture
from bayescensor.reports.plots.drawing.embedding import page_style
from bayescensor.reports.plots.opening import opening_plot
from bayescensor.reports.text import fits as text
from bayescensor.reports.text.conclusion import answers_table, checklist_table, families_table, trend_sentence
from bayescensor.reports.text.questions import contrast_rows, contrast_title
from bayescensor.reports.text.ranking import goodness_table, ranking_table
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.verdicts.common_shape import check_shape

_RESAMPLED_ROWS, _RESAMPLES = 200_000, 199
_TESTS, _FURTHER_TEST = ("poor_fit", "common_shape"), 0.01


def python_call(comparison: Comparison) -> str:
    """The call that gives the same answers."""
    model, request = comparison.problem.likelihood.model, comparison.request
    families = [row.name for row in conclusion_of(comparison).families]
    settings: dict[str, Any] = {"priors": as_given(model, comparison.problem.chosen), "formula": model.formula}
    settings["repair"] = model.repair_name
    if conclusion_of(comparison).set_aside:
        opening = "average(data"
    elif len(families) > 1:
        opening = f"average(data, families={families!r}"
    else:
        opening = f"compare(data, {comparison.family!r}"
        settings |= {
            "fixed": dict(model.fixed),
            "methods": list(comparison.methods),
            "quantities": list(comparison.quantities),
            "losses": list(comparison.losses[1:]),
        }
        usual = asdict(IntervalRequest(seed=request.seed))
        settings |= {name: value for name, value in asdict(request).items() if value != usual[name]}
        settings |= {
            name: x for fit in comparison.fits.values() for name, x in fit.options.items() if name != "progressbar"
        }
    given = "".join(f", {name}={value!r}" for name, value in settings.items() if value)
    return f"from bayescensor import *\n\n{opening}, seed={comparison.seed}{given})"


def _use_condition(comparison: Comparison) -> Condition | None:
    """The first that was asked about, less any batch."""
    regression = comparison.problem.likelihood.model.regression
    at: Condition = next((x.at for x in comparison.quantities if x.at and isinstance(x.at, Mapping) and not x.over), {})
    return {name: x for name, x in at.items() if regression and name in regression.tested.values} or None


def _equation(model: Model, action: Action, amount: str) -> str:
    if (name := action.parameter) is None:
        what = "hazard" if action.on_hazard else "lifetime"
        of_mode = "" if action.mode is None else f" in mode {model.family.modes[action.mode]}"
        return f"{what}{of_mode} = baseline {what} × exp({amount})"
    parameter = model.family.parameters[model.family.names.index(name)]
    link = "log " if parameter.positive else "logit " if isinstance(parameter, Between) else ""
    return f"{link}{name} = {link}baseline {name} + {amount}"


def _equations(model: Model) -> list[str]:
    """How each formula acts, with its coefficients numbered in the order of the tables."""
    if model.regression is None:
        return []
    lines, numbers = [], count(1)
    terms = [name for design in model.regression.designs for name in design.names]
    for predictor in model.regression.predictors:
        total = " + ".join(f"β{next(numbers)} {terms[column]}" for column in predictor.columns)
        lines.append(_equation(model, predictor, total))
    if effect := model.effect:
        lines += [f"in each {effect.column}, {_equation(model, action, 'b')}" for action in effect.actions]
        lines.append(f"b ~ Normal(0, {effect.spread.name})")
    return lines


def _fit_section(comparison: Comparison, best: Fit) -> dict[str, Any]:
    """The bootstrap's tests stand beside the verdict's own. Several at 5% would cry wolf, so they warn only at 1%."""
    model, goodness = best.answer.model, None
    found: list[Diagnostic] = []
    if (peak := comparison.fits.get("mle")) and peak.family == best.family:
        each = _RESAMPLES * (1 if model.sums_over_rows else NODES)
        resamples = _RESAMPLES if not is_weighted(peak.data) and each * cells(peak.data) <= _RESAMPLED_ROWS else 0
        try:
            assessed = assess(peak, resamples, comparison.seed)
            goodness, found = goodness_table(assessed), list(assessed.diagnostics)
            found += check_shape(peak.answer).diagnostics if model.only_accelerates and not model.repair else ()
        except (NoEstimateError, InputError) as refusal:
            found.append(Diagnostic(getattr(refusal, "code", "no_check"), "info", str(refusal)))
    limit = 0.0 if "tied_failures" in codes_of(found) else _FURTHER_TEST  # rounding makes their p-values too small
    found = [replace(d, severity="info") if d.code in _TESTS and (d.value or 0) > limit else d for d in found]
    return {
        "goodness": goodness,
        "fit_findings": found,
        "fit_figures": figures.fit_checks(best, _use_condition(comparison)),
    }


def result_page(result: Result, command: str | None = None) -> str:
    comparison = result if isinstance(result, Comparison) else comparison_for(result)
    best, data, model = comparison.best, comparison.data, comparison.problem.likelihood.model
    if best is None:
        raise next(iter(comparison.refusals.values()))
    conclusion = conclusion_of(comparison)
    shown = fits_in(comparison)[0] if conclusion.set_aside else best  # whose curves are drawn and checked
    families = families_table(conclusion, comparison.request)
    sampled = comparison.fits.get("mcmc")
    bayesian = next((fit for fit in comparison.fits.values() if fit.priors), None)
    groups = compared_groups(comparison)
    contrast = groups.contrast if groups else None
    with page_style():
        checks = _fit_section(comparison, shown)
        batches = batch_section(shown, _use_condition(comparison), comparison.request.level)
        return render(
            "report.html",
            title=f"{data.name or 'Lifetime data'}: {text.result_title(comparison, model)}",
            comparison=comparison,
            data=data,
            model=model,
            family=family_title(model.family),
            shown=family_title(shown.family),
            set_aside=bool(conclusion.set_aside),
            shown_formula=shown.answer.model.family.formula,
            groups=groups,
            contrast=contrast and (contrast_title(contrast), contrast_rows(contrast)),
            groups_figure=groups and groups_picture(comparison, groups),
            answers=answers_table(conclusion, comparison.request),
            trend=conclusion.trend and trend_sentence(conclusion.trend, data.time_unit),
            sentences=conclusion.sentences,
            checklist=checklist_table(conclusion),
            trusted=comparison.trusted,
            second_opinion=comparison.trusted and not codes_of(checks["fit_findings"]).isdisjoint(_TESTS),
            paper=opening_plot(comparison),
            families=families,
            hazards=figures.hazards(shown, _use_condition(comparison)),
            on_methods=on_methods(comparison),
            warnings=serious(comparison.diagnostics),
            notes=[diagnostic for diagnostic in comparison.diagnostics if diagnostic.severity == "info"],
            quoted="the flexible hazard"
            if conclusion.set_aside
            else "the average"
            if families
            else METHODS[best.method].title,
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
            survival=figures.survival(shown, comparison.request.level),
            modes=tables.modes(comparison, shown),
            mode_figures=figures.modes(shown, comparison.request.level),
            batches=batches,
            equations=_equations(model),
            questions=tables.questions(comparison, shown),
            ranking=comparison.ranking and ranking_table(comparison.ranking),
            predictive=figures.predictive_checks(shown, comparison.seed),
            sensitivity=tables.sensitivity(shown) if isinstance(shown.answer, Posterior) else None,
            sampling=sampled and tables.sampling(sampled),
            chains=figures.chains(sampled) if sampled else [],
            command=command or python_call(comparison),
            **checks,
        )
