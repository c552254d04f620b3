"""The data with the effects of covariates, steps of stress and batches taken out."""

import numpy as np

from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, Scheme, entry_ages, retimed
from bayescensor.families.law import Law
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.specification import columns
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import hazard_at, time_at


@np.errstate(all="ignore")
def residual_lifetimes(likelihood: Likelihood, point: Floats, terms: Terms | None = None) -> Lifetimes:
    """Each row's times, as they would have been at the constant condition with these terms; by default the centre.

    Each gap between a system's repairs becomes the life of a new system that meets as much hazard.
    A batch's intercept is drawn from what the data say of it. Its mean would leave the lifetimes too alike.
    """
    model, data = likelihood.model, likelihood.data
    assert data is not None
    if model.regression is None and model.repair is None:
        return data
    own = likelihood.fitted_law(point, np.random.default_rng(0))
    there = model.law(columns(point), terms)
    if model.repair and not tally_rows(data).any():
        return _as_new(data, own, there)
    if model.regression is None:
        return data
    if model.regression.stretches_all:
        return retimed(data, lambda t: np.ravel(np.exp(value_of(own.log_age(np.log(t)) - there.log_age(0.0)))))

    def at_same_hazard(times: Floats) -> Floats:
        return np.ravel(np.exp(value_of(there.log_time(value_of(own.log_cumulative_hazard(np.log(times)))))))

    # Where some never fail, a row can lie past every time there. It is put at the last of the others.
    seen = at_same_hazard(np.maximum(last_seen(data), 1e-300))
    return retimed(
        data, lambda t: np.fmin(at_same_hazard(t), seen[np.isfinite(seen)].max(initial=0) or last_seen(data).max())
    )


def _as_new(data: Lifetimes, own: Law, there: Law) -> Lifetimes:
    """Row for row. A repair on the same day as the last has no gap, and is left as censored at 0."""
    met = np.ravel(hazard_at(own, data.lower) - hazard_at(own, entry_ages(data)))
    gaps = (data.lower > entry_ages(data)) & (met > 0)
    lives = np.where(gaps, np.ravel(time_at(there, np.where(gaps, met, 1.0))), 0.0)
    lives = np.minimum(lives, lives[np.isfinite(lives)].max())
    upper = np.where(gaps & failed_rows(data), lives, np.inf)
    return Lifetimes(lives, upper, data.counts, Scheme("right_censored"), mode=data.mode, time_unit=data.time_unit)
