"""Results as JSON documents. Later releases only add keys."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from bayescensor.comparison.agreement import ComparisonRow
from bayescensor.comparison.compare import Comparison, compared_groups, of_own_method
from bayescensor.comparison.groups import Groups
from bayescensor.comparison.rank import Ranking
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.modes import failures_by_mode, mode_names
from bayescensor.data.profiles import Steps
from bayescensor.diagnostics import codes_of, restated
from bayescensor.fits.result import Result, conclusion_of
from bayescensor.forecasts.forecast import Forecast
from bayescensor.forecasts.spares import Spares
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import AnyPrior, law_name
from bayescensor.model.quantities.life import in_words
from bayescensor.questions.contrast import Contrast, rows_of
from bayescensor.questions.demonstration import Demonstration
from bayescensor.questions.e_bayes import EBayes
from bayescensor.questions.replacement import Replacement
from bayescensor.questions.stress_strength import StressStrength
from bayescensor.summaries.headline import HeadlineRow
from bayescensor.verdicts.conclusion import Conclusion
from bayescensor.version import __version__

FORMAT = 1


def data_document(data: Lifetimes) -> dict[str, Any]:
    counts = {"units": data.units, "failures": data.failures, "censored": data.censored}
    modes: dict[str, Any] = {"modes": failures_by_mode(data)} if mode_names(data) else {}
    if isinstance(data.steps, Steps):
        modes["steps"] = {"times": data.steps.times, "values": data.steps.values}
    if data.steps:
        modes["profile"] = str(data.steps)
    if data.histories:
        modes |= {"id": data.histories.column, "repaired": data.histories.repaired}
    return (
        counts
        | {"scheme": data.scheme.kind, "name": data.name, "notes": data.notes, "time_unit": data.time_unit}
        | modes
    )


def _entry(row: ComparisonRow) -> dict[str, Any]:
    estimates = ("estimate", "se", "lower", "upper", "kind")
    distances = ("distance_sd", "distance_mcse", "distance_log_sd")
    return {name: getattr(row, name) for name in (*estimates, *distances, "estimate_is")} | _infinite(row)


def _infinite(row: ComparisonRow | HeadlineRow) -> dict[str, Any]:
    """Strict JSON writes an infinite number as null, as it does a missing one. This says which are infinite."""
    return {"infinite": [name for name in ("estimate", "se", "lower", "upper") if getattr(row, name, 0) == np.inf]}


def _prior(prior: AnyPrior | Implied) -> dict[str, Any]:
    if isinstance(prior, Implied):
        return {"law": "implied", "quantity": prior.label, "prior": _prior(prior.law)}
    return {"law": law_name(prior), **asdict(prior)}


def _answers(rows: Iterable[HeadlineRow]) -> list[dict[str, Any]]:
    return [
        {"quantity": in_words(row.quantity), "estimate": row.estimate, "lower": row.lower, "upper": row.upper}
        | _infinite(row)
        | {"warnings": sorted(codes_of(row.diagnostics))}
        for row in rows
    ]


def _opening(conclusion: Conclusion, family: str) -> dict[str, Any]:
    trend, families = conclusion.trend, (*conclusion.families, *conclusion.set_aside)
    return {
        "answers": [
            x | {"trusted": row.trusted}
            for x, row in zip(_answers(conclusion.answers), conclusion.answers, strict=True)
        ],
        "checklist": [{"assumption": x.assumption, "outcome": x.outcome, "why": x.why} for x in conclusion.checklist],
        "hazard": trend
        and {
            "trend": trend.finding,
            "assumed": bool(trend.assumed),
            "rises": None if trend.assumed else trend.rising[2],
            "turns": [age for _, age in trend.course[:-1]],
        },
        "trusted": conclusion.trust.trusted,
        "reason": conclusion.trust.reason,
        "weights": {row.name: row.weight for row in families} or {family: 1.0},
        "answers_by_family": {row.name: _answers(row.answers) for row in families} or {family: []},
    }


def _result(comparison: Comparison, method: str) -> dict[str, Any]:
    if refusal := comparison.refusals.get(method):
        finding = asdict(restated(refusal, refusal.code, "error"))
        empty: dict[str, Any] = {"log_likelihood": None, "parameters": {}, "quantities": [], "priors": {}}
        return {"method": method, "status": "no_estimate", **empty, "diagnostics": [finding]}
    fit, rows = comparison.fits[method], [row for row in comparison.entries if row.method == method]
    plain = [row for row in rows if row.parameter in fit.estimates and row.loss in (None, "squared")]
    return {
        "method": method,
        "status": "ok",
        "log_likelihood": fit.log_likelihood,
        "parameters": {row.parameter: _entry(row) for row in plain},
        "quantities": [
            {"quantity": row.parameter, "loss": row.loss, **_entry(row)} for row in rows if row not in plain
        ],
        "priors": {name: {**_prior(prior), "default": name in fit.defaulted} for name, prior in fit.priors.items()},
        "diagnostics": [asdict(diagnostic) for diagnostic in fit.diagnostics],
    }


def _on_groups(groups: Groups | None) -> dict[str, Any]:
    if groups is None:
        return {}
    contrast = groups.contrast
    named = {"by": contrast.by, "reference": contrast.reference} if contrast else {}
    return named | {"groups": " ".join(groups.sentences), "contrasts": rows_of(contrast) if contrast else []}


def result_document(result: Result) -> dict[str, Any]:
    """A fit's, or an average's, is that of a comparison of the one method that it used."""
    comparison = result if isinstance(result, Comparison) else of_own_method(result)
    model = comparison.problem.likelihood.model
    return {
        "format": FORMAT,
        "version": __version__,
        "family": comparison.family,
        "formula": model.formula,
        "fixed": model.fixed,
        "repair": model.repair_name,
        "data": data_document(comparison.data),
        "seed": result.seed,
        "level": comparison.request.level,
        "side": comparison.request.side,
        **_opening(conclusion_of(comparison), comparison.family),
        **_on_groups(compared_groups(comparison)),
        "verdict": result.verdict,
        "diagnostics": [asdict(diagnostic) for diagnostic in comparison.diagnostics],
        "results": [_result(comparison, method) for method in comparison.methods],
    }


def ranking_document(ranking: Ranking) -> dict[str, Any]:
    """For JSON. Later releases only add keys."""
    families = [
        row | {"estimates": own.fit.estimates if own.fit else {}, "diagnostics": list(map(asdict, own.diagnostics))}
        for row, own in zip(ranking.rows(), ranking.standings, strict=True)
    ]
    return {
        "format": FORMAT,
        "version": __version__,
        "data": data_document(ranking.data),
        "by": ranking.by,
        "formula": ranking.formula,
        "seed": ranking.seed,
        "best": ranking.best if ranking.leaders else None,
        "leaders": ranking.leaders,
        "verdict": ranking.verdict,
        "families": families,
        "diagnostics": list(map(asdict, ranking.diagnostics)),
    }


def _opened(result: Any) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": __version__,
        "diagnostics": list(map(asdict, getattr(result, "diagnostics", ()))),
    }


def fields_document(result: Demonstration | StressStrength) -> dict[str, Any]:
    return asdict(result) | _opened(result)


def decision_document(result: Replacement | Spares) -> dict[str, Any]:
    """An age that is infinite is null."""
    return vars(result) | {"table": result.table.reset_index().to_dict("records")} | _opened(result)


def contrast_document(result: Contrast) -> dict[str, Any]:
    names = ("by", "reference", "level", "trusted", "verdict")
    stated = {name: getattr(result, name) for name in names} | {"estimate": result.table.attrs["estimate"]}
    return stated | {"contrasts": rows_of(result)} | _opened(result)


def e_bayes_document(result: EBayes) -> dict[str, Any]:
    priors = {name: _prior(prior) for name, prior in result.priors.items()}
    stated = {"family": result.family, "method": result.method, "level": result.level, "priors": priors}
    return stated | {"estimates": result.table.to_dict("records")} | _opened(result)


def forecast_document(result: Forecast) -> dict[str, Any]:
    def records(table: Any) -> Any:
        return None if table is None else table.reset_index().to_dict("records")

    names = ("units", "shipments", "warranty", "cost", "level", "seed", "trusted", "verdict")
    return {
        "data": data_document(result.fit.data),
        "forecast": records(result.table),
        "by_mode": {mode: records(table) for mode, table in result.by_mode.items()},
        "by_family": records(result.by_family),
        "backtest": records(result.backtest),
        **{name: getattr(result, name) for name in names},
        **_opened(result),
    }
