"""A posterior's draws, under the names that users and ArviZ know."""

from typing import Any

import numpy as np

from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.specification import Model, sampled_name, variable_name
from bayescensor.numerics.taylor import Floats

USUAL = 4000


@np.errstate(all="ignore")
def named_draws(model: Model, working: Floats) -> dict[str, Floats]:
    """Every parameter at points whose last axis runs over the free ones."""
    reported = model.reported(list(np.moveaxis(working, -1, 0)))
    return {name: np.broadcast_to(values, working.shape[:-1]).copy() for name, values in reported.items()}


@np.errstate(all="ignore")
def arviz_groups(posterior: Posterior) -> dict[str, dict[str, Any]]:
    """ArviZ's groups, named as in the PyMC model. Quadrature gives one chain of points resampled from its grid."""
    model, sampled = posterior.model, posterior.sampled
    working = posterior.by_chain(posterior.nodes.working) if sampled else posterior.draws(USUAL, seed=0)[None]
    draws = {variable_name(name): x for name, x in named_draws(model, working).items() if name in model.names}
    draws |= {sampled_name(model, p.name): p.natural(working[..., i]) for i, p in enumerate(model.free)}
    return {"posterior": draws} | ({"sample_stats": dict(posterior.statistics)} if posterior.statistics else {})
