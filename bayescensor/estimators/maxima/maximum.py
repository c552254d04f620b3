"""From a criterion's highest point to an estimate, or to the reason that there is none."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescensor.diagnostics import finding
from bayescensor.estimators.maxima import no_maximum
from bayescensor.estimators.maxima.ends import at_an_end, with_ends
from bayescensor.estimators.maxima.global_search import global_maximum, newton_climber
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.maxima.threshold import threshold_maximum
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Ascent

_VAGUE = 2.0  # a standard error on the log scale: the 95% interval then spans a factor of 2,500


def maximise(likelihood: Likelihood, start: Mapping[str, float] | None, what: str) -> PointEstimate:
    """The same for any criterion that has the form of a likelihood, and that messages call `what`."""
    if likelihood.model.has_corner:
        ascent, at_edge = threshold_maximum(likelihood)
        return conclude(likelihood, ascent, what, at_edge=1.0 * at_edge)
    climb = newton_climber(likelihood.objective, trace=likelihood.replicates == 1)
    return conclude(likelihood, global_maximum(likelihood, climb, start), what)


def conclude(likelihood: Likelihood, ascent: Ascent, what: str = "likelihood", **extras: Any) -> PointEstimate:
    """The estimate where each search ended at a maximum, and the reason where it did not."""
    ascent = with_ends(likelihood, ascent)
    covariance = newton.covariance(ascent.hessian, ascent.converged)
    replicates, places = np.nonzero(at_an_end(likelihood.model, ascent.point))
    covariance[replicates, places, places] = 0.0
    single = likelihood.replicates == 1
    spreads = np.sqrt(np.abs(np.diagonal(covariance[0])))
    vague = [
        finding(
            "weakly_identified",
            "info",
            f"The data barely determine {parameter.name}: its standard error is {spread:.3g} on the log scale.",
            "Prefer a profile interval, or the posterior.",
            float(spread),
            _VAGUE,
        )
        for parameter, spread in zip(likelihood.model.free, spreads, strict=True)
        if single and parameter.positive and spread > _VAGUE
    ]
    return PointEstimate(
        likelihood=likelihood,
        point=np.where(ascent.converged[:, None], ascent.point, np.nan),
        covariance=covariance,
        refusals={} if ascent.converged.all() else no_maximum.refusals(likelihood, ascent, what),
        diagnostics=tuple(vague),
        path=ascent.path[:, 0] if single else None,
        **extras,
    )
