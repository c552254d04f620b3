"""From the arrays and the record that `saved_format.py` states, back to a `Fit`."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.steps import Steps
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.lindley import Lindley
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.posteriors.points import Points
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.tierney_kadane import TierneyKadane
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.fits.fit import Fit
from bayescensor.fits.saved_format import Arrays, Record, read_file
from bayescensor.fits.saving import probe
from bayescensor.machine.output import PathLike
from bayescensor.model.density import Density
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import Priors
from bayescensor.model.priors.laws import LAWS, at_centre
from bayescensor.model.regression.binding import bind
from bayescensor.model.specification import Model


def load(path: PathLike, family: FamilyLike | None = None) -> Fit:
    """Read a fit that `Fit.save` wrote. A fit of your own family needs that `family` again, since files hold no code.

    Examples
    --------
    >>> import bayescensor as bc, tempfile
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "weibull", method="mle")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bc.load(fit.save(f"{folder}/fit.nc")).estimates == fit.estimates
    True
    """
    arrays, record = read_file(path)
    described = f"{record['family']}({', '.join(record['parameters'])})"
    if family is None and not record["built_in"]:
        raise InputError(f"{path} is a fit of your own family, {described}. Supply it: bc.load(path, family=...).")
    law, data, regression = resolve(family or record["family"]), _lifetimes(arrays, record), None
    if record.get("modes"):  # some may have had no failures, and so not be in the data
        law = law.for_values(dict.fromkeys(record["parameters"]))
    law = law.for_data(data)
    mismatch = InputError(
        f"{path} was fitted with {described}, and the family supplied is another law. Supply that one."
    )
    if list(law.names) != record["parameters"]:
        raise mismatch
    if record["formula"] is not None:
        regression = replace(
            bind(record["formula"], law, data, ()), centre=arrays["terms.centre"], spread=arrays["terms.spread"]
        )
    model, priors = Model(law, record["fixed"], regression), {name: _prior(*x) for name, x in record["priors"].items()}
    for name in record.get("at_centre", set(record["defaulted"]) & set(model.centred)):
        priors[name] = at_centre(priors[name])
    answer = _answer(arrays, record, Likelihood.of(model, data), priors)
    if family is not None and not np.isclose(probe(answer), record["probe"], rtol=1e-7):
        raise mismatch
    return Fit(
        family=record["family"],
        method=record["method"],
        estimates=record["estimates"],
        se=record["se"],
        log_likelihood=record["log_likelihood"],
        fixed=record["fixed"],
        formula=record["formula"],
        seed=record["seed"],
        options=record["options"],
        data=data,
        diagnostics=tuple(
            Diagnostic(d["code"], d["severity"], d["message"], d["value"], d["threshold"])
            for d in record["diagnostics"]
        ),
        priors=priors,
        defaulted=tuple(record["defaulted"]),
        answer=answer,
    )


def _prior(law: str, *values: Any) -> Any:
    if law == "implied":
        inner, on, where, at, *part = values
        return Implied(on, where, _prior(*inner), at, *map(_tuples, part))
    return LAWS[law](*values)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _lifetimes(arrays: Arrays, record: Record) -> Lifetimes:
    covariates = {
        name: arrays[f"covariate.{index}"] if labels is None else np.array(labels)[arrays[f"covariate.{index}"]]
        for index, (name, labels) in enumerate(record["covariates"].items())
    }
    about = record["data"]
    scheme = Scheme(about["scheme"], {name: _tuples(value) for name, value in about["plan"].items()})
    rows, entry = (arrays["data.lower"], arrays["data.upper"], arrays["data.counts"]), arrays.get("data.entry")
    order = {name: tuple(levels) for name, levels in record.get("level_order", {}).items()}
    notes, unit = tuple(about["notes"]), about.get("time_unit")
    mode = np.array(record["mode_names"])[arrays["data.mode"]] if "data.mode" in arrays else None
    limit = arrays.get("data.truncated_at")
    return Lifetimes(
        *rows,
        scheme,
        entry,
        covariates,
        about["name"],
        notes,
        unit,
        order,
        mode,
        limit,
        about.get("steps") and Steps(*about["steps"]),
    )


def _answer(arrays: Arrays, record: Record, likelihood: Likelihood, priors: Priors) -> Answer:
    common = {
        "likelihood": likelihood,
        "priors": priors,
        "method": record["method"],
        "options": record["options"],
        "seed": record["seed"],
    }
    if record["answer"] == "posterior":
        statistics = {
            name.removeprefix("statistics."): x for name, x in arrays.items() if name.startswith("statistics.")
        }
        return Posterior(
            **common,
            nodes=Points(arrays["nodes.working"], arrays["nodes.log_weights"]),
            edge=arrays.get("answer.rim"),
            make_quantile_points=None
            if statistics
            else partial(Points, arrays["cloud.working"], arrays["cloud.log_weights"]),
            log_evidence=record["log_evidence"],
            statistics=statistics or None,
            offsets=arrays.get("answer.offsets"),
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
