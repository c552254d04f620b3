"""A posterior with all that ArviZ's LOO, comparisons and predictive plots need."""

from typing import Any

import numpy as np

from bayescensor.arguments import generator
from bayescensor.data.groups import group_labels
from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import require_whole_units
from bayescensor.errors import InputError
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.machine.progress import progress_bar
from bayescensor.model.priors.joint import draw_from_priors, first_improper
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.replication import cells
from bayescensor.plans.samples import Samples
from bayescensor.summaries.bootstrap import simulate_again
from bayescensor.summaries.posterior.draws import arviz_groups, arviz_variables, for_arviz, points_by_chain
from bayescensor.summaries.posterior.left_out import UNIT, left_out, log_likelihoods

_MOST_VALUES = 25_000_000  # draws times units. The log-likelihood and the predictions then take 400 MB together
_AT_ONCE = 1_000_000


def arviz_data(posterior: Posterior, seed: int, leave_out: str | None = None) -> Any:
    data, model, what = posterior.data, posterior.model, left_out(posterior.likelihood, leave_out)
    points = points_by_chain(posterior)
    require_whole_units(data, "A log-likelihood for each unit")
    flat, rng = points.reshape(-1, points.shape[-1]), generator(seed)
    if len(flat) * data.units > _MOST_VALUES:
        raise InputError(
            f"ArviZ needs a value for each of {data.units:,} units at each of {len(flat):,} draws, which is past the"
            f" limit of {_MOST_VALUES:,}. Use fit.loo() and bc.posterior_predictive(fit), which keep the counts as they"
            " are, and fit.idata for the draws."
        )
    row_of_unit = np.repeat(np.arange(len(data.counts)), data.counts)
    each = log_likelihoods(posterior.likelihood, flat, what)[:, slice(None) if what.sets else row_of_unit]
    name = "lifetimes" if what.kind == UNIT else "batches"
    groups = {"log_likelihood": {name: each.reshape(*points.shape[:2], -1)}}
    if data.histories:  # a history is no one time, so there is none to observe or predict
        return _with_prior(posterior, groups, len(flat), rng)

    predicted = np.empty((len(flat), data.units))
    stride = max(_AT_ONCE // max(data.units, cells(data)), 1)
    with progress_bar("Preparing for ArviZ", len(flat)) as advance:
        for span in (slice(first, first + stride) for first in range(0, len(flat), stride)):
            samples = simulate_again(model, data, flat[span], rng, len(flat[span]))
            predicted[span] = _by_unit(samples, group_labels(data), row_of_unit, rng)
            advance(len(flat[span]))
    groups |= {
        "posterior_predictive": {"lifetimes": predicted.reshape(*points.shape[:2], -1)},
        "observed_data": {"lifetimes": last_seen(data)[row_of_unit]},
    }
    return _with_prior(posterior, groups, len(flat), rng)


def _with_prior(posterior: Posterior, more: dict[str, Any], count: int, rng: np.random.Generator) -> Any:
    model, groups = posterior.model, arviz_groups(posterior) | more
    if not first_improper(posterior.priors):
        groups["prior"] = arviz_variables(model, draw_from_priors(model, posterior.priors, count, rng)[None])
    return for_arviz(model, groups)


def _by_unit(samples: Samples, groups: Indices, row_of_unit: Indices, rng: np.random.Generator) -> Floats:
    """Each simulated test's recorded times, dealt at random to the units with the same covariates and entry age."""
    size, by_column = len(samples.counts), np.zeros(1, int) if samples.source is None else groups[samples.source]
    times, labels = (
        np.repeat(np.broadcast_to(x, samples.counts.shape).ravel(), samples.counts.ravel()).reshape(size, -1)
        for x in (last_seen(samples), by_column)
    )
    dealt = np.empty_like(times)
    order = np.argsort(labels + rng.random(times.shape), axis=1)
    dealt[:, np.argsort(groups[row_of_unit], kind="stable")] = np.take_along_axis(times, order, axis=1)
    return dealt
