"""Results as JSON documents. Later releases only add keys."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from bayescensor.comparison.agreement import ComparisonRow
from bayescensor.comparison.average import family_rows
from bayescensor.comparison.compare import Comparison, opening
from bayescensor.comparison.rank import Ranking
from bayescensor.comparison.trust import codes_of
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.modes import failures_by_mode, mode_names
from bayescensor.forecasts.forecast import Forecast
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import AnyPrior, law_name
from bayescensor.model.quantities.life import in_words
from bayescensor.questions.demonstration import Demonstration
from bayescensor.questions.e_bayes import EBayes
from bayescensor.questions.stress_strength import StressStrength
from bayescensor.summaries.headline import HeadlineRow
from bayescensor.version import __version__

FORMAT = 1


def data_document(data: Lifetimes) -> dict[str, Any]:
    counts = {"units": data.units, "failures": data.failures, "censored": data.censored}
    modes: dict[str, Any] = {"modes": failures_by_mode(data)} if mode_names(data) else {}
    modes |= {"steps": {"times": data.steps.times, "values": data.steps.values}} if data.steps else {}
    return (
        counts
        | {"scheme": data.scheme.kind, "name": data.name, "notes": data.notes, "time_unit": data.time_unit}
        | modes
    )


def _entry(row: ComparisonRow) -> dict[str, Any]:
    names = (
        "estimate",
        "se",
        "lower",
        "upper",
        "kind",
        "distance_sd",
        "distance_mcse",
        "distance_log_sd",
        "estimate_is",
    )
    return {name: getattr(row, name) for name in names} | _infinite(row)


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


def _opening(comparison: Comparison) -> dict[str, Any]:
    conclusion, average = opening(comparison)
    quantities = [row.quantity for row in conclusion.answers]
    own = (
        family_rows(average, quantities, comparison.request)
        if average
        else {comparison.family: list(conclusion.answers)}
    )
    return {
        "answers": _answers(conclusion.answers),
        "hazard": conclusion.trend and {"trend": conclusion.trend.finding, "assumed": bool(conclusion.trend.assumed)},
        "trusted": comparison.trusted,
        "reason": conclusion.trust.reason,
        "weights": average.weights if average else {comparison.family: 1.0},
        "answers_by_family": {name: _answers(rows) for name, rows in own.items()},
    }


def _result(comparison: Comparison, method: str) -> dict[str, Any]:
    if refusal := comparison.refusals.get(method):
        finding = {"code": refusal.code, "severity": "error", "message": str(refusal), "value": None, "threshold": None}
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


def comparison_document(comparison: Comparison) -> dict[str, Any]:
    model = comparison.problem.likelihood.model
    return {
        "format": FORMAT,
        "version": __version__,
        "family": comparison.family,
        "formula": model.formula,
        "fixed": model.fixed,
        "data": data_document(comparison.data),
        "seed": comparison.seed,
        "level": comparison.request.level,
        "side": comparison.request.side,
        **_opening(comparison),
        "verdict": comparison.verdict,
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
