"""The marginal likelihood of a Bayesian fit; and quadrature as a second opinion on its tails."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from bayescensor.diagnostics import finding, warn
from bayescensor.errors import NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.requirements import quadrature_effort
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.joint import first_improper
from bayescensor.model.priors.laws import AnyPrior
from bayescensor.summaries.posterior.bridge import bridge

_INTEGRATED: WeakKeyDictionary[Likelihood, dict[tuple[AnyPrior, ...], Any]] = WeakKeyDictionary()
_ROUGH = 0.1  # in the log: a Bayes factor is then known to about 10%
_CHEAP = 10**7  # rows times nodes


def _integrated(answer: Answer) -> Posterior:
    """The fit's posterior by quadrature, which the fits of one comparison share."""
    if isinstance(answer, Posterior) and not answer.sampled:
        return answer
    known, key = _INTEGRATED.setdefault(answer.likelihood, {}), tuple(answer.priors.values())
    if key not in known:  # on a copy of the likelihood, or the entry would keep its own key alive
        known[key] = METHODS["quadrature"].run(Problem(replace(answer.likelihood), answer.priors))
    return known[key]


def cheap_quadrature(answer: Answer) -> Posterior | None:
    """For draws or an approximation: that posterior, if it exists and takes no more than a moment."""
    approximate = isinstance(answer, Approximation) or (isinstance(answer, Posterior) and answer.sampled)
    try:
        return _integrated(answer) if approximate and quadrature_effort(answer.likelihood) <= _CHEAP else None
    except NoEstimateError:
        return None


class WithError(float):
    """A number whose Monte Carlo standard error is in `se`. That is 0 if it was found by quadrature."""

    se: float

    def __new__(cls, value: float, se: float = 0.0) -> WithError:
        number = super().__new__(cls, value)
        number.se = se
        return number

    def __repr__(self) -> str:
        return f"{self:.6g} ± {self.se:.2g}" if self.se else repr(float(self))


def log_evidence(answer: Answer, under_defaults: bool) -> WithError:
    if not answer.priors:
        raise UnsuitableMethodError(
            f"A marginal likelihood needs priors, and {answer.method} has none.", remedy='Use "quadrature".'
        )
    if name := first_improper(answer.priors):
        raise NoEstimateError(
            f"There is no marginal likelihood: the prior for {name} is improper, so its constant is arbitrary.",
            "improper_prior",
            "Give proper priors, or compare models by fit.loo().",
        )
    sampled = isinstance(answer, Posterior) and answer.sampled
    if not (integrable := METHODS["quadrature"].takes(answer.likelihood)) and not sampled:
        raise UnsuitableMethodError(
            "This model is beyond quadrature, so its marginal likelihood needs draws.", remedy='Use "mcmc".'
        )
    if under_defaults:
        message = "Default priors are wide and scaled to the data, and a marginal likelihood depends on their width."
        warn([finding("evidence_under_defaults", "warning", message, "Give your own, or use fit.loo().")], 5)
    if isinstance(answer, Posterior) and not integrable:
        value, error = bridge(answer)
        cause = f"Bridge sampling leaves an error of {error:.2g} in the log marginal likelihood."
        remedy = "Raise draws."
        warn([finding("evidence_error", "info" if error < _ROUGH else "warning", cause, remedy, error, _ROUGH)], 5)
        return WithError(value, error)
    exact = _integrated(answer)
    warn(exact.diagnostics if exact is not answer else (), 5)
    assert exact.log_evidence is not None
    return WithError(exact.log_evidence)
