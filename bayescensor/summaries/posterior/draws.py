"""A posterior's draws, under the names that users and ArviZ know."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescensor.estimators.points import USUAL_DRAWS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.pymc import compat
from bayescensor.model.specification import Model, offsets_name, sampled_name, variable_name
from bayescensor.numerics.taylor import Floats


@np.errstate(all="ignore")
def named_draws(model: Model, working: Floats) -> dict[str, Floats]:
    """Every parameter at points whose last axis runs over the free ones."""
    reported = model.reported(list(np.moveaxis(working, -1, 0)))
    return {name: np.broadcast_to(values, working.shape[:-1]).copy() for name, values in reported.items()}


def points_by_chain(posterior: Posterior) -> Floats:
    """MCMC's draws on the working scale. Quadrature gives one chain of points resampled from its grid."""
    if posterior.sampled:
        return posterior.by_chain(posterior.nodes.working)
    return posterior.sample(USUAL_DRAWS, seed=0).working[None]


@np.errstate(all="ignore")
def arviz_variables(model: Model, working: Floats) -> dict[str, Floats]:
    """The free parameters at these points, named as in the PyMC model."""
    draws = {variable_name(name): x for name, x in named_draws(model, working).items() if name in model.names}
    return draws | {sampled_name(model, p.name): p.natural(working[..., i]) for i, p in enumerate(model.free)}


def for_arviz(model: Model, groups: Mapping[str, Mapping[str, Any]]) -> Any:
    """ArviZ's own object, with names for the axes beyond chain and draw."""
    effect = model.effect
    if not effect:
        return compat.inference_data(groups, {"lifetimes": ["unit"]})
    taken = effect.column in (*model.names, "unit", "batches")
    axis = variable_name(effect.column) + (" (batch)" if taken else "")
    dims = {"lifetimes": ["unit"], "batches": [axis], offsets_name(effect): [axis]}
    return compat.inference_data(groups, dims, {axis: effect.labels})


def arviz_groups(posterior: Posterior) -> dict[str, dict[str, Any]]:
    groups = {"posterior": arviz_variables(posterior.model, points_by_chain(posterior))}
    if posterior.model.effect and posterior.nodes.offsets is not None:
        groups["posterior"][offsets_name(posterior.model.effect)] = posterior.by_chain(posterior.nodes.offsets)
    return groups | ({"sample_stats": dict(posterior.statistics)} if posterior.statistics else {})
