"""From the arrays and the record that `saved_format.py` states, back to a result."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bayescensor.arguments import as_list
from bayescensor.comparison.average import Average
from bayescensor.comparison.compare import Comparison, problem_of, side_by_side
from bayescensor.data.clusters import Histories
from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.profiles import Profile, Profiles, Ramp, Steps
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError, NoEstimateError, UnsuitableMethodError, require_known
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.lindley import Lindley
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.points import Points
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.tierney_kadane import TierneyKadane
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.families.repair import repair_named
from bayescensor.families.spline import with_knots
from bayescensor.fits.fit import Fit, fit_of, probe
from bayescensor.machine.output import PathLike
from bayescensor.model.density import Density
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import Priors
from bayescensor.model.priors.laws import LAWS, at_centre
from bayescensor.model.specification import Model
from bayescensor.storage.quantities import quantity_from
from bayescensor.storage.saved_format import Arrays, Record, read_file
from bayescensor.summaries.intervals import IntervalRequest


def load(path: PathLike, family: FamilyLike | Sequence[FamilyLike] | None = None) -> Any:
    """Read the fit, comparison or average that `save` wrote.

    Files hold no code, so a family of your own must be supplied again as `family`; or several, in a list.

    Examples
    --------
    >>> import bayescensor as bc, tempfile
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "weibull", method="mle")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bc.load(fit.save(f"{folder}/fit.nc")).estimates == fit.estimates
    True
    """
    arrays, record = read_file(path)
    records = record.get("fits", [record])
    data = _lifetimes(arrays, records[0])
    families = _supplied(path, records, [] if family is None else as_list(family))
    if "fits" not in record:
        return _fit(path, arrays, record, data, families[0])

    fits = [
        _fit(path, _under(f"fit{position}.", arrays), own, data, supplied)
        for position, (own, supplied) in enumerate(zip(records, families, strict=True))
    ]
    average = record["average"] and _average(record["average"], fits)
    return _comparison(record["comparison"], fits, average) if record["comparison"] else average


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _supplied(path: PathLike, records: list[Record], given: list[FamilyLike]) -> list[FamilyLike | None]:
    """For each fit, the family that the user gives for it. Where the file has several, they are matched by name."""
    names = list(dict.fromkeys(record["family"] for record in records))
    by_name = {names[0] if len(names) == len(given) == 1 else resolve(family).name: family for family in given}
    require_known(f"family of {path}:", by_name, names)
    return [by_name.get(record["family"]) for record in records]


def _average(record: Record, fits: list[Fit]) -> Average:
    by_family = {fits[position].family: fits[position] for position in record["fits"]}
    weights = dict(zip(by_family, record["weights"], strict=True))
    return Average(fits[0].data, weights, by_family, record["seed"], _diagnostics(record["remarks"]))


def _comparison(record: Record, fits: list[Fit], average: Average | None) -> Comparison:
    """No method is run again. Their estimates are set side by side, as they were when it was made."""
    done: dict[str, Fit | NoEstimateError] = {fits[position].method: fits[position] for position in record["fits"]}
    for method, (cause, code, remedy) in record["refusals"].items():
        kind = UnsuitableMethodError if code == "unsuitable_method" else NoEstimateError
        done[method] = kind(cause, code, remedy)
    return side_by_side(
        problem_of(next((fit for fit in fits if fit.priors), fits[0])),
        record["methods"],
        record["seed"],
        quantities=list(map(quantity_from, record["quantities"])),
        losses=record["losses"],
        request=IntervalRequest(*record["request"]),
        done=done,
        quoted=average,
    )


def _diagnostics(records: list[Record]) -> tuple[Diagnostic, ...]:
    return tuple(
        Diagnostic(
            x["code"],
            x["severity"],
            x["message"],
            x["value"],
            x["threshold"],
            x.get("remedy"),
            tuple(x.get("modes", ())),
        )
        for x in records
    )


def _fit(path: PathLike, arrays: Arrays, record: Record, data: Lifetimes, supplied: FamilyLike | None) -> Fit:
    described = f"{record['family']}({', '.join(record['parameters'])})"
    if supplied is None and not record["built_in"]:
        raise InputError(f"{path} is a fit of your own family, {described}. Supply it: bc.load(path, family=...).")
    family = resolve(supplied or record["family"])
    if record.get("modes"):  # some may have had no failures, and so not be in the data
        family = family.for_values(dict.fromkeys(record["parameters"]))
    family = with_knots(family, record.get("knots", ())).for_data(data)
    mismatch = InputError(
        f"{path} was fitted with {described}, and the family supplied is another law. Supply that one."
    )
    if list(family.names) != record["parameters"]:
        raise mismatch

    model = Model(family, record["fixed"], repair=record.get("repair") and repair_named(record["repair"]))
    model = model.bound_to(data, record["formula"], arrays.get("terms.centre"), arrays.get("terms.spread"))
    priors = {name: _prior(*stored) for name, stored in record["priors"].items()}
    for name in record.get("at_centre", set(record["defaulted"]) & set(model.centred)):
        priors[name] = at_centre(priors[name])
    answer = _answer(arrays, record, Likelihood.of(model, data), priors)
    if supplied is not None and not np.isclose(probe(answer), record["probe"], rtol=1e-7):
        raise mismatch
    return fit_of(
        answer,
        estimates=record["estimates"],
        se=record["se"],
        log_likelihood=record["log_likelihood"],
        diagnostics=_diagnostics(record["diagnostics"]),
        defaulted=tuple(record["defaulted"]),
    )


def _prior(law: str, *values: Any) -> Any:
    if law == "implied":
        inner, on, where, at, *part = values
        return Implied(on, where, _prior(*inner), at, *map(_tuples, part))
    return LAWS[law](*values)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _lifetimes(arrays: Arrays, record: Record) -> Lifetimes:
    about = record["data"]
    return Lifetimes(
        lower=arrays["data.lower"],
        upper=arrays["data.upper"],
        counts=arrays["data.counts"],
        scheme=Scheme(about["scheme"], {name: _tuples(value) for name, value in about["plan"].items()}),
        entry=arrays.get("data.entry"),
        covariates=_columns(arrays, "covariate", record["covariates"]),
        _unused=dict.fromkeys(record.get("unused_names", ())) | _columns(arrays, "unused", record.get("unused", {})),
        name=about["name"],
        notes=tuple(about["notes"]),
        time_unit=about.get("time_unit"),
        levels={name: tuple(levels) for name, levels in record.get("level_order", {}).items()},
        mode=np.array(record["mode_names"])[arrays["data.mode"]] if "data.mode" in arrays else None,
        truncated_at=arrays.get("data.truncated_at"),
        steps=about.get("steps") and _profile(about["steps"]),
        histories=about.get("histories") and _histories(arrays["data.unit"], *about["histories"]),
    )


def _columns(arrays: Arrays, group: str, levels: Record) -> Arrays:
    return {
        name: arrays[f"{group}.{index}"] if labels is None else np.array(labels)[arrays[f"{group}.{index}"]]
        for index, (name, labels) in enumerate(levels.items())
    }


def _profile(stored: Any) -> Profile:
    if isinstance(stored, dict):
        return Profiles({name: _profile(own) for name, own in stored.items()})  # type: ignore[misc]
    times, values, *kind = stored
    return Ramp(times, values) if kind == ["ramp"] else Steps(times, values)


def _histories(of_rows: Any, column: str, labels: list[Any], repaired: bool) -> Histories:
    return Histories(column, np.array(labels), of_rows, repaired)


def _answer(arrays: Arrays, record: Record, likelihood: Likelihood, priors: Priors) -> Answer:
    common = {
        "likelihood": likelihood,
        "priors": priors,
        "method": record["method"],
        "options": record["options"],
        "seed": record["seed"],
    }
    if record["answer"] == "posterior":
        model, statistics = likelihood.model, _under("statistics.", arrays)
        cloud = None if statistics else partial(Points, model, arrays["cloud.working"], arrays["cloud.log_weights"])
        return Posterior(
            **common,
            nodes=Points(model, arrays["nodes.working"], arrays["nodes.log_weights"], arrays.get("answer.offsets")),
            edge=arrays.get("answer.rim"),
            make_quantile_points=cloud,
            log_evidence=record["log_evidence"],
            statistics=statistics or None,
        )
    common |= {"point": arrays["answer.point"], "covariance": arrays["answer.covariance"]}
    if record["answer"] == "lindley":
        return Lindley(**common, shift=arrays["answer.shift"])
    if record["answer"] == "tierney_kadane":
        return TierneyKadane(**common, mode=arrays["answer.mode"], density=Density(likelihood, priors))
    return PointEstimate(
        **common,
        path=arrays.get("answer.path"),
        monte_carlo_covariance=arrays.get("answer.monte_carlo_covariance"),
        at_edge=arrays.get("answer.at_edge"),
    )
