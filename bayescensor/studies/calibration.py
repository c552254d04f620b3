"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman, 2018).

Draw parameters from the prior, and data from them. If the posterior is computed rightly, the posterior probability
below each true value is uniform.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from bayescensor.errors import NoEstimateError
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.families.catalogue import FamilyLike
from bayescensor.families.law import Law
from bayescensor.families.parameters import Between
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.populations import in_label_order
from bayescensor.model.priors.joint import Priors, draw_from_priors
from bayescensor.model.priors.laws import Beta, Gamma, Normal
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.base import Plan
from bayescensor.plans.kinds.interval import ProgressiveInterval
from bayescensor.plans.kinds.progressive import ProgressiveType2

_OPTIONS: dict[str, dict[str, Any]] = {
    "quadrature": {"tolerance": 0.01, "fine": False},
    "mcmc": {"chains": 1, "draws": 400, "tune": 150, "progressbar": False},
}
_OPTIONS |= {sampler: _OPTIONS["mcmc"] | {"sampler": sampler} for sampler in ("metropolis", "pymc")}


def usual_setting(family: FamilyLike) -> tuple[Priors, dict[str, Plan]]:
    """Priors centred on 1, and a small test under each progressive scheme."""
    model = Model.of(family)
    priors: Priors = {
        p.name: Beta(8, 2) if isinstance(p, Between) else Gamma(6, 6) if p.positive else Normal(1, 0.4)
        for p in model.free
    }
    law = Law.of(
        family,
        {p.name: float(priors[p.name].quantile_for(p, 0.5)) if isinstance(p, Between) else 1.0 for p in model.free},
    )
    times = np.exp(law.log_time(np.log([0.2, 0.5, 0.9, 1.5]))).tolist()
    inspections = ProgressiveInterval(units=40, times=times, proportions=[0.2, 0.2, 0, 1])
    return priors, {"Type-II": ProgressiveType2("5,0*13,10"), "interval": inspections}


def calibrate(
    family: FamilyLike,
    priors: Priors,
    plan: Plan,
    method: str,
    replications: int,
    seed: int,
    assumed: Priors | None = None,
) -> Mapping[str, Floats]:
    """For each parameter, the posterior probability below the truth in each replicate.

    `method` is "quadrature", "mcmc", or a sampler other than the default. A replicate that is refused is left out.
    That depends on its data alone, so the rest stay uniform. Fitting under `assumed` priors other than the true ones
    shows that the check can fail.
    """
    model = Model.of(family, repair=plan.after_failure)
    rng = np.random.default_rng(seed)
    below = []
    for truth in in_label_order(model, draw_from_priors(model, priors, replications, rng)):
        likelihood = Likelihood(model, plan.run(model.law(list(truth)), rng, 1).rows(model))
        with suppress(NoEstimateError):
            problem = Problem(likelihood, assumed or priors)
            answer = METHODS.get(method, METHODS["mcmc"]).run(problem, int(rng.integers(2**31)), _OPTIONS[method])
            assert isinstance(answer, Posterior)
            below.append(answer.quantile_points.weights @ (answer.quantile_points.working < truth))
    return dict(zip(model.names, np.transpose(below), strict=True))
