"""Saved fits: one NetCDF file, which holds numbers and JSON and nothing that runs.

The group "bayescensor" holds the whole fit: named arrays, and a JSON record as bytes. Its attributes are the format
version and a checksum. The groups "posterior" and "sample_stats" repeat the draws for ArviZ, and are not read back.
"""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, astuple, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.lindley import Lindley
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.posteriors.posterior import Points, Posterior
from bayescensor.estimators.tierney_kadane import TierneyKadane
from bayescensor.families.catalogue import FAMILIES, FamilyLike, resolve
from bayescensor.model.density import Density
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.laws import LAWS, Priors
from bayescensor.model.regression.formula import Design
from bayescensor.model.regression.terms import Regression
from bayescensor.model.specification import Model
from bayescensor.output import PathLike, replacing
from bayescensor.summaries.draws import arviz_groups
from bayescensor.version import __version__

if TYPE_CHECKING:
    from bayescensor.fits.fit import Fit

FORMAT = 1
_GROUP = "bayescensor"
_ANSWERS: dict[str, type[Answer]] = {
    "point": PointEstimate,
    "lindley": Lindley,
    "tierney_kadane": TierneyKadane,
    "posterior": Posterior,
}
_PLAIN = ("family", "method", "estimates", "se", "log_likelihood", "fixed", "formula", "seed", "options")
Arrays = dict[str, Any]


def _checksum(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name]).tobytes())
    return digest.hexdigest()


def _probe(answer: Answer) -> float:
    """The log-likelihood at one stored point, by which a user's family is recognised."""
    point = answer.nodes.working[[answer.nodes.log_weights.argmax()]] if isinstance(answer, Posterior) else answer.point  # type: ignore[attr-defined]
    return float(answer.likelihood.evaluate(point).value[0])


def _pack(fit: Fit) -> Arrays:
    answer, data, model = fit.answer, fit.data, fit.answer.model
    arrays = {f"data.{name}": getattr(data, name) for name in ("lower", "upper", "counts", "entry")}
    arrays |= {f"answer.{f.name}": x for f in fields(answer) if isinstance(x := getattr(answer, f.name), np.ndarray)}
    levels: dict[str, list[str] | None] = {}
    for index, (name, column) in enumerate(data.covariates.items()):
        labels, codes = np.unique(column, return_inverse=True) if column.dtype.kind == "U" else (None, column)
        levels[name], arrays[f"covariate.{index}"] = None if labels is None else labels.tolist(), codes
    if model.regression is not None:
        arrays |= {"terms.centre": model.regression.centre, "terms.spread": model.regression.spread}
    if isinstance(answer, Posterior):
        for name, points in {"nodes": answer.nodes, **({"cloud": answer.cloud} if answer.scatter else {})}.items():
            arrays |= {f"{name}.working": points.working, f"{name}.log_weights": points.log_weights}
        arrays |= {f"statistics.{name}": values for name, values in (answer.statistics or {}).items()}
    record = {name: getattr(fit, name) for name in _PLAIN} | {
        "written_by": __version__,
        "built_in": type(model.family) is type(FAMILIES.get(fit.family)),
        "parameters": model.family.names,
        "probe": _probe(answer),
        "answer": next(name for name, kind in _ANSWERS.items() if type(answer) is kind),
        "log_evidence": getattr(answer, "log_evidence", None),
        "priors": {name: [type(prior).__name__.lower(), *astuple(prior)] for name, prior in fit.priors.items()},
        "defaulted": fit.defaulted,
        "diagnostics": [asdict(diagnostic) for diagnostic in fit.diagnostics],
        "data": {"name": data.name, "notes": data.notes, "scheme": data.scheme.kind, "plan": dict(data.scheme.details)},
        "covariates": levels,
    }
    arrays["record"] = np.frombuffer(json.dumps(record, default=lambda x: x.tolist()).encode(), dtype=np.uint8)
    return {name: array for name, array in arrays.items() if array is not None}


def save(fit: Fit, path: PathLike) -> Path:
    import xarray as xr

    arrays = _pack(fit)
    named = {name: ([f"{name}.{axis}" for axis in range(array.ndim)], array) for name, array in arrays.items()}
    groups = {_GROUP: xr.Dataset(named, attrs={"format": FORMAT, "sha256": _checksum(arrays)})}
    for group, draws in (arviz_groups(fit.answer) if isinstance(fit.answer, Posterior) else {}).items():
        chains, count = next(iter(draws.values())).shape
        coordinates = {"chain": np.arange(chains), "draw": np.arange(count)}
        groups[group] = xr.Dataset({name: (("chain", "draw"), x) for name, x in draws.items()}, coordinates)
    with replacing(path) as draft:
        xr.DataTree.from_dict(groups).to_netcdf(draft, engine="h5netcdf")
    return Path(path)


def _read(path: PathLike) -> Arrays:
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the path of a fit written by fit.save.")
    damaged = InputError(f"{path} is damaged, or is not a fit saved by bayescensor. Restore it, or fit and save again.")
    try:
        # Through a stream of our own: given a path, HDF5 keeps a damaged file open until garbage is collected.
        with (
            open(path, "rb") as stream,
            xr.open_dataset(stream, group=_GROUP, engine="h5netcdf", mask_and_scale=False) as group,
        ):
            version, checksum = int(group.attrs["format"]), group.attrs.get("sha256")
            arrays = {str(name): array.to_numpy() for name, array in group.items()} if version <= FORMAT else {}
    except Exception as error:  # HDF5 reports damage through exceptions of many kinds
        raise damaged from error
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, newer than the {FORMAT} that this release reads. Upgrade bayescensor."
        )
    if checksum != _checksum(arrays):
        raise damaged
    return arrays


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _lifetimes(arrays: Arrays, record: dict[str, Any]) -> Lifetimes:
    covariates = {
        name: arrays[f"covariate.{index}"] if labels is None else np.array(labels)[arrays[f"covariate.{index}"]]
        for index, (name, labels) in enumerate(record["covariates"].items())
    }
    about = record["data"]
    scheme = Scheme(about["scheme"], {name: _tuples(value) for name, value in about["plan"].items()})
    lower, upper, counts, entry = (arrays.get(f"data.{name}") for name in ("lower", "upper", "counts", "entry"))
    return Lifetimes(lower, upper, counts, scheme, entry, covariates, about["name"], tuple(about["notes"]))  # type: ignore[arg-type]


def _answer(arrays: Arrays, record: dict[str, Any], likelihood: Likelihood, priors: Priors) -> Answer:
    def under(prefix: str) -> Arrays:
        return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}

    kind, parts = _ANSWERS[record["answer"]], under("answer.")
    if kind is TierneyKadane:
        parts["density"] = Density(likelihood, priors)
    if kind is Posterior:
        parts |= {"nodes": Points(**under("nodes.")), "statistics": under("statistics.") or None}
        parts |= {"log_evidence": record["log_evidence"]}
        if cloud := under("cloud."):
            parts["scatter"] = partial(Points, **cloud)
    return kind(likelihood=likelihood, **parts)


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
    from bayescensor.fits.fit import Fit

    arrays = _read(path)
    record = json.loads(arrays["record"].tobytes())
    described = f"{record['family']}({', '.join(record['parameters'])})"
    if family is None and not record["built_in"]:
        raise InputError(f"{path} is a fit of your own family, {described}. Supply it: bc.load(path, family=...).")
    law, data, regression = resolve(family or record["family"]), _lifetimes(arrays, record), None
    mismatch = InputError(
        f"{path} was fitted with {described}, and the family supplied is another law. Supply that one."
    )
    if list(law.names) != record["parameters"]:
        raise mismatch
    if record["formula"] is not None:
        regression = Regression(
            Design(record["formula"], data.covariates), arrays["terms.centre"], arrays["terms.spread"]
        )
    priors = {name: LAWS[kind](a, b) for name, (kind, a, b) in record["priors"].items()}
    answer = _answer(arrays, record, Likelihood.of(Model(law, record["fixed"], regression), data), priors)
    if family is not None and not np.isclose(_probe(answer), record["probe"], rtol=1e-7):
        raise mismatch
    return Fit(
        **{name: record[name] for name in _PLAIN},
        data=data,
        diagnostics=tuple(Diagnostic(**diagnostic) for diagnostic in record["diagnostics"]),
        priors=priors,
        defaulted=tuple(record["defaulted"]),
        answer=answer,
    )
