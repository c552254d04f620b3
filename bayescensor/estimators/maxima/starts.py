"""Starting values, which the user never has to give."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayescensor.data.kinds import CONDITIONS
from bayescensor.families.law import checked_values
from bayescensor.families.repair import AGE_KEPT
from bayescensor.families.rough_data import RoughData, WeibullLine
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.populations import in_label_order
from bayescensor.model.specification import KEPT_AT_FIRST, Model
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, lift

_JUST_BELOW = 1e-9  # in log time
_AS_NEAR = 0.25  # in log H plus log slope: guesses that differ by less are equally good


def rough_data(likelihood: Likelihood) -> tuple[RoughData, Floats]:
    """The rows with every failure time taken as known, less the stretch by any terms; and rough coefficients."""
    model, blocks = likelihood.model, [block for block in likelihood.rows.blocks if block.kind not in CONDITIONS]
    x, units = np.hstack([b.typical() for b in blocks]), np.hstack([b.counts for b in blocks])
    failed = np.hstack([b.counts * (b.kind != "right") for b in blocks])
    by_mode = tuple(np.hstack([b.counts * (b.mode == mode) for b in blocks]) for mode in range(len(model.family.modes)))
    predictors, slopes = model.regression.predictors if model.regression else (), np.zeros((len(x), 0))
    stretching = next((own.columns for own in predictors if own.stretches and not own.changes), None)
    if stretching is not None:
        terms = np.vstack([block.terms.values[:, stretching] for block in blocks if block.terms is not None])
        design = np.column_stack([np.ones(len(terms)), terms])
        weighted = design.T * units[:, None, :]
        slopes = (np.linalg.pinv(weighted @ design) @ (weighted @ x[:, :, None]))[:, 1:, 0]
        x = x - slopes @ terms.T
    each = (slopes if own.columns == stretching else np.zeros((len(x), len(own.names))) for own in predictors)
    return RoughData(x, units, failed, by_mode), np.hstack([slopes[:, :0], *each])


def weibull_line(likelihood: Likelihood) -> WeibullLine:
    return rough_data(likelihood)[0].line()


def usual_effect(model: Model, line: WeibullLine) -> Floats:
    """A random intercept of about the size by which units differ anyway: in log life, or else in a log hazard."""
    return 1 / line.slope if model.effect and model.effect.stretches else np.ones_like(line.slope)


@np.errstate(all="ignore")
def candidates(
    likelihood: Likelihood,
    steepness: float = 1.0,
    steepest: float = np.inf,
    rough: bool = False,
) -> Floats:
    """The family's guesses, of shape (replicates, candidates, free parameters).

    The line that they follow can be made steeper by a factor, capped in slope, or left `rough`: from moments alone.
    """
    model = likelihood.model
    data, slopes = rough_data(likelihood)
    data = replace(data, refinements=0 if rough else 2)
    line = replace(data, steepness=steepness, steepest=steepest).line()
    guesses = model.family.candidates(line)
    spread = [np.log(0.7 * usual_effect(model, data.line()))] if model.effect else []
    everything = np.broadcast_arrays(line.level, *map(value_of, guesses), *slopes.T[:, :, None], *spread)[1:]
    if AGE_KEPT in model.parameters:  # each guess is tried with each share
        kept = np.repeat(AGE_KEPT.working(KEPT_AT_FIRST), everything[0].shape[1]) + 0 * line.level
        everything = [np.tile(x, len(KEPT_AT_FIRST)) for x in everything]  # type: ignore[assignment]
        everything.insert(model.parameters.index(AGE_KEPT), kept)  # type: ignore[attr-defined]
    free = [x for parameter, x in zip(model.parameters, everything, strict=True) if parameter.name not in model.fixed]
    points = np.stack(free, axis=-1)
    points[~np.isfinite(points)] = 0.0
    if model.threshold is not None:
        margin = 0.1 / data.line().slope if model.has_corner else _JUST_BELOW
        points[..., model.threshold] = np.minimum(
            points[..., model.threshold], likelihood.first_failure()[:, None] - margin
        )
    return in_label_order(model, points)


@np.errstate(all="ignore")
def at_slope(likelihood: Likelihood, slope: float) -> Floats:
    """Each replicate's guess that passes nearest to the data's typical point with this slope on Weibull paper."""
    points, line = candidates(likelihood, np.inf, slope), weibull_line(likelihood)
    law = likelihood.model.law([lift(column) for column in np.moveaxis(points, -1, 0)])
    level = law.log_cumulative_hazard(line.log_time)
    miss = np.abs(level - line.level) + np.abs(law.log_hazard(line.log_time) + line.log_time - level - np.log(slope))
    miss = np.nan_to_num(miss, nan=np.inf)
    near = miss <= miss.min(axis=1, keepdims=True) + _AS_NEAR
    best = near.argmax(axis=1)  # a family lists its plainest guess first
    return points[np.arange(len(points)), best]


def wider(likelihood: Likelihood) -> Floats:
    """Many more guesses, for when the family's own lead nowhere: other slopes, and each parameter far off."""
    usual = candidates(likelihood)
    jumps = np.array([1.0, 3, 10, 30, 100])[:, None, None] * np.eye(usual.shape[-1])[: likelihood.model.baseline_size]
    jumps = np.concatenate([*jumps, *-jumps])
    return np.concatenate([*(candidates(likelihood, k) for k in (0.03, 0.3, 3)), usual[:, :1] + jumps], axis=1)


def likeliest(likelihood: Likelihood, points: Floats, keep: int) -> Floats:
    """The `keep` likeliest candidates of each replicate."""
    replicates, count, size = points.shape
    if count <= keep:
        return points
    owners = np.repeat(np.arange(replicates), count)
    scores = likelihood.evaluate(points.reshape(-1, size), 0, owners).value.reshape(replicates, count)
    return np.take_along_axis(points, np.argsort(-scores, axis=1, kind="stable")[:, :keep, None], axis=1)


def given(model: Model, start: Mapping[str, float], usual: Floats) -> Floats:
    """One start for each replicate: the user's values, and the usual ones for the parameters that they leave out."""
    points = usual[:, :1].copy()
    chosen = checked_values(model.free, start)
    for point in points[:, 0]:
        point[:] = model.to_working(model.reported(list(point)) | chosen)
    return points
