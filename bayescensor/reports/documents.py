"""Results as JSON documents. Later releases only add keys."""

from dataclasses import asdict
from typing import Any

from bayescensor.comparison.agreement import ComparisonRow
from bayescensor.comparison.compare import Comparison
from bayescensor.comparison.rank import Ranking
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.model.priors.laws import law_name
from bayescensor.version import __version__

FORMAT = 1


def data_document(data: Lifetimes) -> dict[str, Any]:
    counts = {"units": data.units, "failures": data.failures, "censored": data.censored}
    return counts | {"scheme": data.scheme.kind, "name": data.name}


def _entry(row: ComparisonRow) -> dict[str, Any]:
    names = ("estimate", "se", "lower", "upper", "kind", "distance_sd", "distance_mcse")
    return {name: getattr(row, name) for name in names}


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
        "priors": {
            name: {"law": law_name(prior), **asdict(prior), "default": name in fit.defaulted}
            for name, prior in fit.priors.items()
        },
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
        "verdict": comparison.verdict,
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
