"""The format of a saved result: one NetCDF file, which holds numbers and JSON and nothing that runs.

This module knows nothing of the classes. `saving.py` and `loading.py` translate, and spell out each stored name, so
that renaming a class or a field cannot change a file. To change what is listed here, raise `FORMAT`.

The group "bayescensor" holds the whole fit. Its attributes are "format" and "sha256". The groups "posterior" and
"sample_stats" repeat the draws for ArviZ, and are not read back. Points are on the working scale. An array that a fit
lacks is left out.

Arrays
------
data.lower, data.upper, data.counts, data.entry
    The rows. The counts are integers, or floats if there are fractional weights.
data.truncated_at, data.mode
    Each row's time of right truncation; and its failure mode, as a position in the record's "mode_names".
data.unit
    For histories, the position of each row's unit among the record's ids.
covariate.N, unused.N
    The N-th covariate, or other column of the file: its numbers, or its positions in the record's list of levels.
terms.centre, terms.spread
    What each term of the formulas, that for time first, was standardised by.
answer.point, answer.covariance
    For every kind of answer but "posterior".
answer.path, answer.monte_carlo_covariance, answer.at_edge
    For the kind "point".
answer.shift
    For the kind "lindley".
answer.mode
    For the kind "tierney_kadane".
nodes.working, nodes.log_weights
    For the kind "posterior": MCMC's draws, or quadrature's grid.
answer.rim, cloud.working, cloud.log_weights
    From quadrature: which nodes are on the grid's edge, and the points that quantiles are taken from.
answer.offsets
    From MCMC: at each draw, each batch's intercept in standard deviations. The batches are in sorted order.
statistics.NAME
    From MCMC: the sampler's record, under ArviZ's names.
record
    The JSON below, as bytes.

The record
----------
written_by
    The release.
family, parameters, built_in, probe
    The family's name and parameters, and the log-likelihood at one point, by which a user's family is recognised.
method, options, seed, fixed, formula, repair, estimates, se, log_likelihood, log_evidence
    As in `Fit`.
answer
    Its kind.
priors, defaulted
    By parameter, [law, first hyperparameter, second]; and the names of those that are defaults. A prior that one on a
    quantity implies is ["implied", the quantity's law in that form, its kind, its fraction or time, its condition].
    If the quantity is that of a part of the family, the path to that part and its title follow.
at_centre
    The parameters whose priors are for a unit at the covariates' centre. If it is absent, those are defaults.
diagnostics
    Each with code, severity, message, value and threshold; and a remedy and modes, which older files lack.
data, covariates
    The name, notes, scheme, plan, time_unit, steps and histories; and each covariate's levels, or null for a number.
    Steps are [times, values by covariate], with "ramp" after them for a ramp; or several of those, by name.
    Histories are [the name of the ids, the ids, whether the units are repaired].
unused, unused_names
    The levels of the other columns that were kept; and the names of all, kept or not.
mode_names, modes
    The data's failure modes, with "" for none; and those that the family tells apart, in order.
plain_formula
    False if there are several formulas, a left side, batches, steps or coefficients by mode.
knots
    For each spline in the family, the logs of all its knots.
on_hazard
    Whether a formula multiplies the hazard, or a random intercept does more than stretch all of time.
hazard_in_steps
    Whether steps act on more than the pace of time.
level_order
    By factor, its levels in order, where that was given. Otherwise they are sorted.

A comparison or an average
--------------------------
The data's arrays are there once. The other arrays of its N-th fit are named fitN.NAME. The record holds:

fits
    Each fit's record, as above.
average
    Its fits, by position; their weights; its seed; and its remarks, as diagnostics. Or null.
comparison
    Its fits, by position; methods; seed; losses, as text; request (level, kind, side, replications); refusals, by
    method, as [cause, code, remedy]; and quantities, each a parameter's name or [kind, arguments]. Or null. If there is
    an average too, the comparison quotes it.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayescensor.errors import InputError
from bayescensor.machine.output import PathLike, note_input, write_bytes

FORMAT = 3
"""Format 2 has only single fits, and no smoothing priors or histories. Its only profile is one of steps, which stretch
time. Format 1 also has no implied priors, beta law, weights, order of levels, failure modes or truncation. It knows
fewer families, plans and samplers, and only plain formulas.

A file is written in the earliest format that can hold it."""
_FIRST_LAWS = ("gamma", "normal", "lognormal", "uniform")
_LATER_FAMILIES = re.compile(r"\(|^(generalized_gamma|birnbaum_saunders|kumaraswamy|signed_gompertz)$")
_LATER_SCHEMES = ("arms", "generalized_progressive_hybrid", "improved_adaptive_progressive")
_GROUP = "bayescensor"

Arrays = dict[str, Any]
Record = dict[str, Any]


def _checksum(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name]).tobytes())
    return digest.hexdigest()


def _earliest_format(arrays: Arrays, record: Record) -> int:
    if "fits" in record or record["knots"] or record["on_hazard"]:
        return 3
    steps = record["data"]["steps"]
    if "data.unit" in arrays or record["hazard_in_steps"] or isinstance(steps, dict) or "ramp" in (steps or ()):
        return 3
    needs_2 = (
        arrays["data.counts"].dtype.kind != "i"
        or not arrays.keys().isdisjoint(["data.truncated_at", "data.mode", "statistics.accepted"])
        or record["level_order"]
        or not record["plain_formula"]
        or record["data"]["scheme"] in _LATER_SCHEMES
        or _LATER_FAMILIES.search(record["family"])
        or any(law not in _FIRST_LAWS for law, *_ in record["priors"].values())
    )
    return 2 if needs_2 else 1


def write_file(path: PathLike, arrays: Arrays, record: Record, for_arviz: Mapping[str, Arrays]) -> None:
    """`for_arviz` holds further groups, whose arrays have the shape (chains, draws)."""
    import xarray as xr

    arrays = {name: array for name, array in arrays.items() if array is not None}
    arrays["record"] = np.frombuffer(json.dumps(record, default=lambda x: x.tolist()).encode(), dtype=np.uint8)
    version = _earliest_format(arrays, record)
    named = {name: ([f"{name}.{axis}" for axis in range(array.ndim)], array) for name, array in arrays.items()}
    groups = {_GROUP: xr.Dataset(named, attrs={"format": version, "sha256": _checksum(arrays)})}
    for group, draws in for_arviz.items():
        draws = {name: x for name, x in draws.items() if x.ndim == 2}
        chains, count = next(iter(draws.values())).shape
        coordinates = {"chain": np.arange(chains), "draw": np.arange(count)}
        groups[group] = xr.Dataset({name: (("chain", "draw"), x) for name, x in draws.items()}, coordinates)
    # Built in memory: HDF5 crashes the process if a write to the disk fails.
    write_bytes(path, xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))


def read_file(path: PathLike) -> tuple[Arrays, Record]:
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the path of a fit written by fit.save.")
    note_input(path)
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
    return arrays, json.loads(arrays["record"].tobytes())
