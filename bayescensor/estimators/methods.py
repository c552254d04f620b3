"""The methods by name: what each gives, and what it needs."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from bayescensor.arguments import as_list
from bayescensor.errors import require_known, unknown
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.em import em
from bayescensor.estimators.least_squares import least_squares
from bayescensor.estimators.lindley import Lindley, lindley
from bayescensor.estimators.many.hyper_average import HyperAverage
from bayescensor.estimators.max_spacing import max_spacing
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.mcmc import mcmc
from bayescensor.estimators.mle import mle
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.quadrature import quadrature
from bayescensor.estimators.requirements import (
    Requirement,
    few_parameters,
    few_rows,
    meets,
    no_batches,
    no_smoothing,
    one_peak,
    order_statistics,
    regular,
    room_for_e_step,
)
from bayescensor.estimators.stochastic_em import stochastic_em
from bayescensor.estimators.tierney_kadane import TierneyKadane, tierney_kadane
from bayescensor.machine.progress import progress_bar
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.hyper import hyper_names

CLASSICAL_KINDS = ("log_wald", "wald", "profile", "bootstrap", "exact")
BAYESIAN_KINDS = ("equal_tailed", "hdi")


@dataclass(frozen=True)
class Method:
    """An estimator. A Bayesian one takes the problem, with its priors; a classical one takes the likelihood."""

    estimator: Callable[..., Answer]
    title: str
    gives: Literal["likelihood maximum", "other maximum", "approximation", "posterior"]
    needs: tuple[Requirement, ...] = ()
    full_title: str = ""
    """Its name as the subject of a sentence, where that is not the title."""

    @property
    def name(self) -> str:
        return self.estimator.__name__

    @cached_property
    def options(self) -> tuple[str, ...]:
        """Its keyword arguments, "seed" among them if it is random."""
        return tuple(inspect.signature(self.estimator).parameters)[1:]

    @property
    def bayesian(self) -> bool:
        return self.gives in ("approximation", "posterior")

    @property
    def maximises_likelihood(self) -> bool:
        return self.gives == "likelihood maximum"

    @property
    def exact_mle(self) -> bool:
        """Whether its estimate is the maximum itself. A random method's lies beside it."""
        return self.maximises_likelihood and "seed" not in self.options

    @property
    def all_needs(self) -> tuple[Requirement, ...]:
        return self.needs if self.gives == "posterior" else (no_smoothing, *self.needs)

    def takes(self, likelihood: Likelihood) -> bool:
        return meets(likelihood, *self.all_needs)

    def run(self, problem: Problem, seed: int | None = None, options: Mapping[str, Any] | None = None) -> Answer:
        """A replicate with no estimate is listed in the answer's `refusals`; where none can have one, this raises."""
        options, seed = dict(options or {}), seed if "seed" in self.options else None
        require_known(f"option of {self.name}:", options, self.options)
        for need in self.all_needs:
            need(problem.likelihood, self.full_title or self.title)
        settings = options | {"seed": seed} if "seed" in self.options else options
        with progress_bar(self.title, shown=False if options.get("progressbar") is False else None):
            if self.estimator is mle and not options:
                return problem.mle
            if self.bayesian and hyper_names(problem.chosen):
                answer: Answer = HyperAverage.of(problem, lambda one: self.run(one, seed, options))
            else:
                answer = self.estimator(problem if self.bayesian else problem.likelihood, **settings)
        return replace(
            answer, method=self.name, options=options, seed=seed, priors=problem.priors if self.bayesian else {}
        )


METHODS = {
    method.name: method
    for method in (
        Method(mle, "MLE", "likelihood maximum"),
        Method(em, "EM", "likelihood maximum", (regular, room_for_e_step)),
        Method(stochastic_em, "Stochastic EM", "likelihood maximum", (regular, no_batches, room_for_e_step)),
        Method(least_squares, "Least squares", "other maximum", (order_statistics,)),
        Method(max_spacing, "Maximum spacing", "other maximum", (order_statistics,)),
        Method(lindley, "Lindley", "approximation", (regular,), Lindley.title),
        Method(tierney_kadane, "Tierney-Kadane", "approximation", (regular, no_batches), TierneyKadane.title),
        Method(quadrature, "Quadrature", "posterior", (no_batches, few_parameters, one_peak, few_rows)),
        Method(mcmc, "MCMC", "posterior"),
    )
}
APPROXIMATIONS = tuple(name for name, method in METHODS.items() if method.gives == "approximation")
POSTERIORS = tuple(name for name, method in METHODS.items() if method.gives == "posterior")


def method_named(name: str) -> Method:
    key = str(name).strip().lower().replace("-", "_")
    if key not in METHODS:
        raise unknown("method", name, METHODS)
    return METHODS[key]


def all_at_a_peak(names: Iterable[str] | str) -> bool:
    """Whether each of these methods finds a maximum, or expands round one."""
    return not any(method_named(name).name in POSTERIORS for name in as_list(names))


def mle_beside(answer: Answer) -> PointEstimate:
    """The maximum-likelihood answer for the same model and data: the answer itself, if that is what it is."""
    return answer if isinstance(answer, PointEstimate) and METHODS[answer.method].exact_mle else mle(answer.likelihood)


def posterior_method(likelihood: Likelihood) -> Method:
    """Quadrature where it applies, since it has no Monte Carlo noise; otherwise MCMC."""
    return METHODS["quadrature" if METHODS["quadrature"].takes(likelihood) else "mcmc"]
