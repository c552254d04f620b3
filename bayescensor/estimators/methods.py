"""The methods, by name."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayescensor.errors import require_known, unknown
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.em import em
from bayescensor.estimators.least_squares import least_squares
from bayescensor.estimators.lindley import lindley
from bayescensor.estimators.max_spacing import max_spacing
from bayescensor.estimators.mcmc import mcmc
from bayescensor.estimators.mle import mle
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.quadrature import quadrature
from bayescensor.estimators.stochastic_em import stochastic_em
from bayescensor.estimators.tierney_kadane import tierney_kadane


@dataclass(frozen=True)
class Method:
    """An estimator. A Bayesian one takes the problem, with its priors; a classical one takes the likelihood."""

    estimator: Callable[..., Answer]
    title: str
    bayesian: bool = False
    batched: bool = True
    """Whether it takes a batch of data sets at once."""

    @property
    def name(self) -> str:
        return self.estimator.__name__

    @cached_property
    def options(self) -> tuple[str, ...]:
        """Its keyword arguments, "seed" among them if it is random."""
        return tuple(inspect.signature(self.estimator).parameters)[1:]

    def run(self, problem: Problem, seed: int | None = None, options: Mapping[str, Any] | None = None) -> Answer:
        """A replicate with no estimate is listed in the answer's `refusals`; where none can have one, this raises."""
        settings = dict(options or {})
        require_known(f"option of {self.name}:", settings, self.options)
        if self.estimator is mle and not settings:
            return problem.peak
        if "seed" in self.options:
            settings["seed"] = seed
        return self.estimator(problem if self.bayesian else problem.likelihood, **settings)


METHODS = {
    method.name: method
    for method in (
        Method(mle, "MLE"),
        Method(em, "EM"),
        Method(stochastic_em, "Stochastic EM"),
        Method(least_squares, "Least squares"),
        Method(max_spacing, "Maximum spacing"),
        Method(lindley, "Lindley", bayesian=True),
        Method(tierney_kadane, "Tierney-Kadane", bayesian=True),
        Method(quadrature, "Quadrature", bayesian=True, batched=False),
        Method(mcmc, "MCMC", bayesian=True, batched=False),
    )
}


def method_named(name: str) -> Method:
    key = str(name).strip().lower().replace("-", "_")
    if key not in METHODS:
        raise unknown("method", name, METHODS)
    return METHODS[key]
