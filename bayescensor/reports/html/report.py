"""The HTML report of a comparison, or of one fit beside the methods that need no sampling."""

from typing import Any

from bayescensor.checks.common_shape import check_shape
from bayescensor.checks.goodness import assess
from bayescensor.comparison import verdict
from bayescensor.comparison.compare import Comparison, comparison_for, verdict_sentences
from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.fits.fit import Fit
from bayescensor.plans.replication import cells
from bayescensor.reports.html import report_figures as figures
from bayescensor.reports.html import report_tables as tables
from bayescensor.reports.html.pages import page_style, render
from bayescensor.reports.text import fits as text
from bayescensor.reports.text.ranking import goodness_table, ranking_table

_RESAMPLED_ROWS, _RESAMPLES = 200_000, 199


def python_call(comparison: Comparison) -> str:
    """The call that gives the same comparison."""
    model, fits = comparison.problem.likelihood.model, comparison.fits.values()
    settings = {
        "priors": dict(comparison.problem.chosen),
        "fixed": dict(model.fixed),
        "formula": model.formula,
        "methods": list(comparison.methods),
        "quantities": list(comparison.quantities),
        "losses": list(comparison.losses[1:]),
        "level": comparison.request.level != 0.95 and comparison.request.level,
        "kind": comparison.request.kind,
        "side": comparison.request.side != "both" and comparison.request.side,
    } | {name: value for fit in fits for name, value in fit.options.items() if name != "progressbar"}
    given = [f"{name}={value!r}" for name, value in settings.items() if value]
    arguments = ", ".join(["data", repr(comparison.family), f"seed={comparison.seed}", *given])
    return f"from bayescensor import *\n\ncompare({arguments})"


def _fit_section(comparison: Comparison, best: Fit) -> dict[str, Any]:
    goodness, found = None, list[Diagnostic]()
    if peak := comparison.fits.get("mle"):
        resamples = _RESAMPLES if _RESAMPLES * cells(peak.data) <= _RESAMPLED_ROWS else 0
        try:
            assessed = assess(peak, resamples, comparison.seed)
            goodness, found = goodness_table(assessed), list(assessed.diagnostics)
            found += check_shape(peak).diagnostics if peak.formula else ()
        except (NoEstimateError, InputError) as refusal:
            found.append(Diagnostic(getattr(refusal, "code", "no_check"), "info", str(refusal)))
    return {"goodness": goodness, "fit_findings": found, "fit_figures": figures.fit_checks(best)}


def comparison_page(comparison: Comparison, command: str | None = None) -> str:
    best, data, model = comparison.best, comparison.data, comparison.problem.likelihood.model
    if best is None:
        raise next(iter(comparison.refusals.values()))
    sampled = comparison.fits.get("mcmc")
    bayesian = next((fit for fit in comparison.fits.values() if fit.priors), None)
    with page_style():
        checks = _fit_section(comparison, best)
        return render(
            "report.html",
            title=f"{data.name or 'Lifetime data'}: {text.model_title(model)}",
            comparison=comparison,
            data=data,
            model=model,
            sentences=verdict_sentences(comparison),
            sound=verdict.is_sound(best) and not serious(checks["fit_findings"]),
            warnings=serious([*comparison.diagnostics, *checks["fit_findings"]]),
            notes=[diagnostic for diagnostic in comparison.diagnostics if diagnostic.severity == "info"],
            quoted=METHODS[best.method].title,
            censoring=tables.censoring(data),
            rows=tables.first_rows(data),
            fixed=text.fixed_values(model),
            priors=bayesian and text.prior_table(bayesian),
            defaulted=bayesian and bayesian.defaulted,
            carried=any(diagnostic.code == "prior_carries" for diagnostic in comparison.diagnostics),
            methods=text.comparison_table(comparison, comparison.entries),
            interval_note=text.interval_note(comparison),
            posteriors=figures.posteriors(comparison),
            survival=figures.survival(best, comparison.request.level),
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
