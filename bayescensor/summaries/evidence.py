"""What quadrature adds to any Bayesian fit: the marginal likelihood, and a second opinion on tails."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.requirements import MOST_INTEGRATED, few_parameters, meets, quadrature_effort
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.joint import first_improper
from bayescensor.model.priors.laws import AnyPrior

_INTEGRATED: WeakKeyDictionary[Likelihood, dict[tuple[AnyPrior, ...], Any]] = WeakKeyDictionary()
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
    """That posterior, if it exists and takes no more than a moment."""
    try:
        return _integrated(answer) if answer.priors and quadrature_effort(answer.likelihood) <= _CHEAP else None
    except NoEstimateError:
        return None


def log_evidence(answer: Answer, under_defaults: bool) -> float:
    if not answer.priors:
        raise UnsuitableMethodError(
            f'A marginal likelihood needs priors, and {answer.method} has none. Use "quadrature".'
        )
    if name := first_improper(answer.priors):
        raise NoEstimateError(
            f"There is no marginal likelihood: the prior for {name} is improper, so its constant is arbitrary."
            " Give proper priors, or compare models by fit.loo().",
            "improper_prior",
        )
    if not meets(answer.likelihood, few_parameters):
        raise UnsuitableMethodError(f"Quadrature takes at most {MOST_INTEGRATED} parameters. Compare by fit.loo().")
    if under_defaults:
        message = "Default priors are wide and scaled to the data, and a marginal likelihood depends on their width."
        warn([Diagnostic("evidence_under_defaults", "warning", f"{message} Give your own, or use fit.loo().")], 5)
    exact = _integrated(answer)
    warn(exact.diagnostics if exact is not answer else (), 5)
    assert exact.log_evidence is not None
    return exact.log_evidence
