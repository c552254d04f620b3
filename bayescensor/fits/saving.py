"""From a fit's parts to the arrays and the record that `saved_format.py` states."""

from collections.abc import Iterable
from dataclasses import astuple
from typing import Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic
from bayescensor.estimators.answer import Answer, Expansion
from bayescensor.estimators.lindley import Lindley
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.tierney_kadane import TierneyKadane
from bayescensor.families.catalogue import is_built_in
from bayescensor.fits.saved_format import Arrays, Record, write_file
from bayescensor.machine.output import PathLike
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import AnyPrior, is_at_centre, law_name
from bayescensor.summaries.posterior.draws import arviz_groups
from bayescensor.version import __version__


def save(path: PathLike, answer: Answer, diagnostics: Iterable[Diagnostic], results: Record) -> None:
    """`results` holds the record's "estimates", "se", "log_likelihood" and "defaulted"."""
    model, data = answer.model, answer.likelihood.data
    assert data is not None
    (kind, arrays), (data_arrays, levels) = _answer_arrays(answer), _data_arrays(data)
    if model.regression is not None:
        arrays |= {"terms.centre": model.regression.centre, "terms.spread": model.regression.spread}
    record = results | {
        "written_by": __version__,
        "family": model.family.name,
        "parameters": model.family.names,
        "built_in": is_built_in(model.family),
        "probe": probe(answer),
        "method": answer.method,
        "options": answer.options,
        "seed": answer.seed,
        "fixed": model.fixed,
        "formula": model.formula,
        "answer": kind,
        "log_evidence": answer.log_evidence if isinstance(answer, Posterior) else None,
        "priors": {name: _prior(prior) for name, prior in answer.priors.items()},
        "at_centre": [name for name, prior in answer.priors.items() if is_at_centre(prior)],
        "diagnostics": [
            {"code": d.code, "severity": d.severity, "message": d.message, "value": d.value, "threshold": d.threshold}
            for d in diagnostics
        ],
        "data": {
            "name": data.name,
            "notes": data.notes,
            "scheme": data.scheme.kind,
            "plan": dict(data.scheme.details),
            "time_unit": data.time_unit,
            "steps": data.steps and [data.steps.times, data.steps.values],
        },
        "covariates": levels,
        "mode_names": None if data.mode is None else np.unique(data.mode),
        "modes": model.family.modes,
        "level_order": dict(data.levels),
        "plain_formula": model.regression is None or (model.regression.is_plain and isinstance(model.formula, str)),
    }
    write_file(path, data_arrays | arrays, record, arviz_groups(answer) if isinstance(answer, Posterior) else {})


def _prior(prior: AnyPrior | Implied) -> list[Any]:
    if isinstance(prior, Implied):
        part = [prior.part, prior.part_title] * bool(prior.part)
        return ["implied", _prior(prior.law), prior.on, prior.where, prior.at and dict(prior.at), *part]
    return [law_name(prior), *astuple(prior)]


def probe(answer: Answer) -> float:
    """The log-likelihood at one stored point, by which a user's family is recognised."""
    if isinstance(answer, Posterior):
        point = answer.nodes.working[[answer.nodes.log_weights.argmax()]]
    else:
        assert isinstance(answer, Expansion)
        point = answer.point
    return float(answer.likelihood.evaluate(point).value[0])


def _data_arrays(data: Lifetimes) -> tuple[Arrays, dict[str, list[str] | None]]:
    """The arrays, and each covariate's levels."""
    arrays = {"data.lower": data.lower, "data.upper": data.upper, "data.counts": data.counts, "data.entry": data.entry}
    arrays["data.truncated_at"] = data.truncated_at
    if data.mode is not None:
        arrays["data.mode"] = np.unique(data.mode, return_inverse=True)[1]
    levels = {}
    for index, (name, column) in enumerate(data.covariates.items()):
        labels, codes = np.unique(column, return_inverse=True) if column.dtype.kind == "U" else (None, column)
        levels[name], arrays[f"covariate.{index}"] = None if labels is None else labels.tolist(), codes
    return arrays, levels


def _answer_arrays(answer: Answer) -> tuple[str, Arrays]:
    """The kind of answer, and its arrays."""
    if isinstance(answer, Posterior):
        arrays: Arrays = {"nodes.working": answer.nodes.working, "nodes.log_weights": answer.nodes.log_weights}
        arrays["answer.offsets"] = answer.offsets
        if not answer.sampled:
            points = answer.quantile_points
            arrays |= {
                "answer.rim": answer.edge,
                "cloud.working": points.working,
                "cloud.log_weights": points.log_weights,
            }
        return "posterior", arrays | {f"statistics.{name}": x for name, x in (answer.statistics or {}).items()}
    assert isinstance(answer, PointEstimate | Lindley | TierneyKadane)
    arrays = {"answer.point": answer.point, "answer.covariance": answer.covariance}
    if isinstance(answer, Lindley):
        return "lindley", arrays | {"answer.shift": answer.shift}
    if isinstance(answer, TierneyKadane):
        return "tierney_kadane", arrays | {"answer.mode": answer.mode}
    return "point", arrays | {
        "answer.path": answer.path,
        "answer.monte_carlo_covariance": answer.monte_carlo_covariance,
        "answer.at_edge": answer.at_edge,
    }
