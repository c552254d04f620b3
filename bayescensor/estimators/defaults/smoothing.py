"""The default priors of a flexible hazard, and the estimate that stands in for its MLE.

With many knots the likelihood alone often has no peak. Times the smoothing prior it has one, and that serves wherever
the MLE would otherwise: to scale the other default priors, to start a search, and in the checks of fit.
"""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bayescensor.estimators.defaults.clues import Clues
from bayescensor.estimators.maxima.maximum import maximise
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.families.composite.base import wrappers_in
from bayescensor.families.composite.cure import Cure
from bayescensor.families.spline import splines_in
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.joint import log_prior
from bayescensor.model.priors.laws import LogNormal, RandomWalk
from bayescensor.model.specification import Model
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, variables

OF_SHAPES = RandomWalk(freedom=6, step=0.6)
"""Smaller steps cover too seldom where the hazard turns sharply. With less freedom, NUTS diverges in the tails."""
OF_EFFECTS = RandomWalk(freedom=4, step=0.06)
"""For what one standard deviation of a term does to the shapes."""
_MOSTLY_FAILED = LogNormal(0.7, 0.7)
"""For the level under a cure fraction. A spline can level off by itself, so the fraction would otherwise be free."""
_VAGUE = 0.02  # the shape of a gamma whose mean is the estimate: it is flat in the log up to 50 times that

_ESTIMATES: WeakKeyDictionary[Likelihood, PointEstimate] = WeakKeyDictionary()


def _of_the_model(model: Model) -> dict[str, Any]:
    """The priors without which the data cannot determine it."""
    priors: dict[str, Any] = {
        model.names[i]: OF_SHAPES if model.free[i].positive else OF_EFFECTS for i in model.smoothed
    }
    for _, offset, cure in wrappers_in(model.family, Cure):
        if splines_in(cure) and (level := model.family.names[offset + cure.names.index("level")]) in model.names:
            priors[level] = _MOSTLY_FAILED
    return priors


@dataclass(frozen=True, eq=False)
class _Smoothed(Likelihood):
    """The likelihood times the smoothing priors."""

    def evaluate(self, points: Floats, order: int = 0, replicates: Indices | None = None) -> Derivatives:
        prior = log_prior(self.model, _of_the_model(self.model), variables(points, order))
        return super().evaluate(points, order, replicates) + prior.derivatives(len(points), points.shape[1], order)


def smoothed_estimate(likelihood: Likelihood) -> PointEstimate:
    """The MLE, if the model has nothing to smooth."""
    if not likelihood.model.smoothed:
        return maximise(likelihood, None, "likelihood")
    if likelihood not in _ESTIMATES:
        _ESTIMATES[likelihood] = maximise(_Smoothed(**vars(likelihood)), None, "likelihood")
    return _ESTIMATES[likelihood]


def smoothing_priors(clues: Clues) -> dict[str, Any]:
    """By parameter, for a spline or a cure fraction around one; for any other family, none."""
    model = clues.likelihood.model
    if not model.vectors:
        return {}
    own = (index for index, x in enumerate(model.free[: model.baseline_size]) if x.positive)
    return {
        model.names[index]: clues.gamma(_VAGUE, clues.point[:, index] - np.log(_VAGUE)) for index in own
    } | _of_the_model(model)
