"""PSIS leave-one-out cross-validation, which leaves out one unit, or one batch. A row with count 300 is 300 units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayescensor.data.kinds import CONDITIONS, last_seen
from bayescensor.data.lifetimes import require_whole_units
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.predictor import block_law
from bayescensor.model.pymc import compat
from bayescensor.model.rows import Block, blocks_of
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Printable
from bayescensor.summaries.posterior.draws import points_by_chain
from bayescensor.summaries.posterior.left_out import UNIT, LeftOut, left_out, log_likelihoods

if TYPE_CHECKING:
    import pandas as pd

_RELIABLE = 0.7  # the Pareto k above which smoothed importance weights cannot be trusted (Vehtari et al.)
_AT_ONCE = 10**6  # rows times draws
_STEADY = 0.02  # where a unit's log-likelihood varies less than this, its weights have no tail to smooth
_INSTEAD = "Compare by AIC or by the evidence."


@dataclass(frozen=True, eq=False, repr=False)
class Loo(Printable):
    """The expected log predictive density of new units like these: higher is better."""

    elpd: float
    se: float
    p_loo: float
    """The effective number of parameters."""
    pointwise: pd.DataFrame
    """For each distinct row: its kind, time and count, and one unit's elpd and Pareto k (NaN if not smoothed)."""
    diagnostics: tuple[Diagnostic, ...]
    leaves_out: str = "unit"
    """Or "batch". `pointwise` then has a row for each, with its label as `batch`."""


def _by_unit(likelihood: Likelihood, points: Floats) -> Iterator[tuple[Block, Floats]]:
    """The rows a few at a time, with one unit's whole log-likelihood at each point."""
    data, model, size = likelihood.data, likelihood.model, max(_AT_ONCE // len(points), 1)
    if data is None or not likelihood.rows.count(*CONDITIONS).any():
        for block in (piece for whole in likelihood.rows.blocks for piece in whole.pieces(size)):
            with np.errstate(all="ignore"):
                values = block.log_likelihood(block_law(model, block, points, 0))
            yield block, values
        return
    for used, whole in blocks_of(data, None, model.family.modes):  # unmerged, since a row has two terms
        for index, block in enumerate(() if whole.kind in CONDITIONS else whole.pieces(size)):
            yield block, likelihood.of_each_row(points, np.flatnonzero(used)[index * size : (index + 1) * size])


@np.errstate(all="ignore")
def _leave_out(log_likelihoods: Floats) -> dict[str, Floats]:
    values = np.ascontiguousarray(log_likelihoods.T)
    log_weights, k = special.log_softmax(-values, axis=1), np.full(len(values), np.nan)
    if (varying := values.std(axis=1) > _STEADY).any():
        log_weights[varying], k[varying] = compat.psis(values[varying])
    fitted = special.logsumexp(values, axis=1) - np.log(values.shape[1])
    return {"elpd": special.logsumexp(values + log_weights, axis=1), "pareto_k": k, "fitted": fitted}


def _pointwise(likelihood: Likelihood, points: Floats, what: LeftOut) -> pd.DataFrame:
    import pandas as pd

    assert likelihood.data is not None
    if what.sets or likelihood.model.effect:
        rows: dict[str, Any] = {"kind": what.kind}
        if what.sets:
            rows |= {what.kind: what.sets.labels, "count": 1.0}
        else:
            rows |= {"time": last_seen(likelihood.data), "count": 1.0 * likelihood.data.counts}
        return pd.DataFrame(rows | _leave_out(log_likelihoods(likelihood, points, what)))
    parts = []
    with progress_bar("Leaving out units", likelihood.rows.size) as advance:
        for block, values in _by_unit(likelihood, points):
            rows = {"kind": block.kind, "time": np.exp(block.log_time[0]), "count": block.counts[0]}
            parts.append(pd.DataFrame(rows | _leave_out(np.broadcast_to(values, (len(points), block.counts.size)))))
            advance(block.counts.size)
    return pd.concat(parts, ignore_index=True)


def leave_one_out(posterior: Posterior, leave_out: str | None = None) -> Loo:
    require_whole_units(posterior.data, "Leaving out one unit")
    if posterior.data.histories and posterior.data.units == 1:
        raise UnsuitableMethodError("With one system, leaving it out leaves no data.", remedy=_INSTEAD)
    what = left_out(posterior.likelihood, leave_out)
    plural = "units" if what.kind == UNIT else "batches"
    table = _pointwise(posterior.likelihood, np.concatenate(points_by_chain(posterior)), what)
    count, each, fitted = table["count"].to_numpy(), table["elpd"].to_numpy(), table.pop("fitted").to_numpy()
    elpd = float(count @ each)
    se = float(np.sqrt(count @ (each - elpd / count.sum()) ** 2))

    worst = float(table["pareto_k"].fillna(0).max())
    doubtful = float(count[table["pareto_k"] > _RELIABLE].sum())
    cause = f"The largest Pareto k is {worst:.2f}."
    if doubtful:
        cause += f" Leaving out {doubtful:,.0f} of the {plural} moves the posterior too far for elpd to be trusted."
    found = [
        finding("pareto_k", "warning" if doubtful else "info", cause, _INSTEAD if doubtful else None, worst, _RELIABLE)
    ]
    if posterior.model.has_corner:
        cause = "Without the first failure the support could begin later, which reweighting misses. elpd is too high."
        found.append(finding("loo_threshold", "warning", cause, _INSTEAD))
    return Loo(elpd, se, float(count @ fitted) - elpd, table, tuple(found), what.kind)
