"""From a result to the arrays and the record that `saved_format.py` states."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from bayescensor.comparison.average import Average
from bayescensor.comparison.compare import Comparison
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.profiles import Profile, Profiles, Ramp
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.lindley import Lindley
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.tierney_kadane import TierneyKadane
from bayescensor.families.catalogue import is_built_in
from bayescensor.families.spline import knots_of
from bayescensor.fits.fit import Fit, probe
from bayescensor.machine.output import PathLike
from bayescensor.model.losses import loss_text
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import AnyPrior, is_at_centre, law_name
from bayescensor.model.regression.notation import statement
from bayescensor.storage.quantities import quantity_record
from bayescensor.storage.saved_format import Arrays, Record, write_file
from bayescensor.summaries.posterior.draws import arviz_groups
from bayescensor.summaries.questions import answer_of
from bayescensor.version import __version__


def save_fit(fit: Fit, path: PathLike) -> None:
    arrays, record = _fit_parts(fit)
    write_file(path, _data_arrays(fit.data) | arrays, record, _for_arviz(fit))


def save_average(average: Average, path: PathLike) -> None:
    _save_several(path, average.data, list(average.fits.values()), average=_average_record(average, first=0))


def save_comparison(comparison: Comparison, path: PathLike) -> None:
    if comparison.ranking is not None:
        raise InputError("A ranking cannot be saved. Save the comparison before one is added to it.")
    quoted, fits, request = comparison._quoted, list(comparison.fits.values()), comparison.request
    records = {
        "comparison": {
            "fits": list(range(len(fits))),
            "methods": comparison.methods,
            "seed": comparison.seed,
            "losses": list(map(loss_text, comparison.losses)),
            "request": [request.level, request.kind, request.side, request.replications],
            "refusals": {method: [x.cause, x.code, x.remedy] for method, x in comparison.refusals.items()},
            "quantities": list(map(quantity_record, comparison.quantities)),
        }
    }
    if isinstance(quoted, Average):
        records["average"] = _average_record(quoted, first=len(fits))
        fits += quoted.fits.values()
    _save_several(path, comparison.data, fits, **records)


def _save_several(path: PathLike, data: Lifetimes, fits: list[Fit], **records: Record) -> None:
    """ArviZ is shown the draws of a comparison's MCMC."""
    arrays, of_fits = _data_arrays(data), []
    for position, (own, record) in enumerate(map(_fit_parts, fits)):
        arrays |= {f"fit{position}.{name}": array for name, array in own.items()}
        of_fits.append(record)
    sampled = [fit for fit in fits if fit.method == "mcmc" and "average" not in records]
    record = {"fits": of_fits, "average": None, "comparison": None, **records}
    write_file(path, arrays, record, _for_arviz(sampled[0]) if sampled else {})


def _average_record(average: Average, first: int) -> Record:
    return {
        "fits": list(range(first, first + len(average.fits))),
        "weights": list(average.weights.values()),
        "seed": average.seed,
        "remarks": _diagnostics(average._remarks),
    }


def _for_arviz(fit: Fit) -> dict[str, Arrays]:
    return arviz_groups(fit.answer) if isinstance(fit.answer, Posterior) else {}


def _diagnostics(diagnostics: Iterable[Diagnostic]) -> list[Record]:
    names = ("code", "severity", "message", "value", "threshold", "remedy", "modes")
    return [{name: getattr(found, name) for name in names} for found in diagnostics]


def _fit_parts(fit: Fit) -> tuple[Arrays, Record]:
    """Its arrays, but for the data's; and its record."""
    answer, data = answer_of(fit), fit.data
    model = answer.model
    kind, arrays = _answer_arrays(answer)
    if model.regression is not None:
        arrays |= {"terms.centre": model.regression.centre, "terms.spread": model.regression.spread}
    return arrays, {
        "estimates": fit.estimates,
        "se": fit.se,
        "log_likelihood": fit.log_likelihood,
        "defaulted": fit.defaulted,
        "written_by": __version__,
        "family": model.family.name,
        "parameters": model.family.names,
        "built_in": is_built_in(model.family),
        "knots": knots_of(model.family),
        "on_hazard": any(x.on_hazard for x in model.actions)
        or bool(model.effect and statement(model.formula or "1").left_of_batch),
        "probe": probe(answer),
        "method": answer.method,
        "options": answer.options,
        "seed": answer.seed,
        "fixed": model.fixed,
        "formula": model.formula,
        "repair": model.repair_name,
        "answer": kind,
        "log_evidence": answer.log_evidence if isinstance(answer, Posterior) else None,
        "priors": {name: _prior(prior) for name, prior in answer.priors.items()},
        "at_centre": [name for name, prior in answer.priors.items() if is_at_centre(prior)],
        "diagnostics": _diagnostics(fit.diagnostics),
        "data": {
            "name": data.name,
            "notes": data.notes,
            "scheme": data.scheme.kind,
            "plan": dict(data.scheme.details),
            "time_unit": data.time_unit,
            "steps": data.steps and _profile(data.steps),
            "histories": data.histories and [data.histories.column, data.histories.labels, data.histories.repaired],
        },
        "covariates": _levels(data.covariates),
        "unused": _levels(_kept(data)),
        "unused_names": list(data._unused),
        "mode_names": None if data.mode is None else np.unique(data.mode),
        "modes": model.family.modes,
        "level_order": dict(data.levels),
        "hazard_in_steps": any(x.changes and not x.stretches for x in model.regression.predictors)
        if model.regression
        else False,
        "plain_formula": model.regression is None or (model.only_accelerates and isinstance(model.formula, str)),
    }


def _prior(prior: AnyPrior | Implied) -> list[Any]:
    if isinstance(prior, Implied):
        part = [prior.part, prior.part_title] if prior.part else []
        return ["implied", _prior(prior.law), prior.on, prior.where, prior.at and dict(prior.at), *part]
    return [law_name(prior), *astuple(prior)]


def _profile(profile: Profile) -> Any:
    if isinstance(profile, Profiles):
        return {name: _profile(own) for name, own in profile.by_name.items()}
    return [profile.times, profile.values, *(["ramp"] if isinstance(profile, Ramp) else [])]


def _data_arrays(data: Lifetimes) -> Arrays:
    arrays = {"data.lower": data.lower, "data.upper": data.upper, "data.counts": data.counts, "data.entry": data.entry}
    arrays["data.truncated_at"] = data.truncated_at
    if data.histories is not None:
        arrays["data.unit"] = data.histories.of_rows
    if data.mode is not None:
        arrays["data.mode"] = np.unique(data.mode, return_inverse=True)[1]
    for group, columns in (("covariate", data.covariates), ("unused", _kept(data))):
        for index, column in enumerate(columns.values()):
            arrays[f"{group}.{index}"] = (
                np.unique(column, return_inverse=True)[1] if column.dtype.kind == "U" else column
            )
    return arrays


def _kept(data: Lifetimes) -> Arrays:
    return {name: column for name, column in data._unused.items() if column is not None}


def _levels(columns: Mapping[str, Any]) -> dict[str, list[str] | None]:
    return {name: np.unique(x).tolist() if x.dtype.kind == "U" else None for name, x in columns.items()}


def _answer_arrays(answer: Answer) -> tuple[str, Arrays]:
    """The kind of answer, and its arrays."""
    if isinstance(answer, Posterior):
        arrays: Arrays = {"nodes.working": answer.nodes.working, "nodes.log_weights": answer.nodes.log_weights}
        arrays["answer.offsets"] = answer.nodes.offsets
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
