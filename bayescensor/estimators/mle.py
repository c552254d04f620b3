"""Maximum likelihood by Newton-Raphson."""

from collections.abc import Mapping

from bayescensor.estimators.maxima.maximum import maximise
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.model.likelihood import Likelihood


def mle(likelihood: Likelihood, *, start: Mapping[str, float] | None = None) -> PointEstimate:
    """The global maximum of the likelihood, with the inverse observed information as its covariance."""
    return maximise(likelihood, start, "likelihood")
