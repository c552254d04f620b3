"""What quadrature adds to any Bayesian fit: marginal likelihoods, Bayes factors, and a second opinion on tails."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.estimators.quadrature import MOST_PARAMETERS, effort, quadrature
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.laws import AnyPrior, first_improper

if TYPE_CHECKING:
    from bayescensor.fits.fit import Fit

_INTEGRATED: WeakKeyDictionary[Likelihood, dict[tuple[AnyPrior, ...], Posterior]] = WeakKeyDictionary()
_CHEAP = 10**7  # rows times nodes


def _integrated(fit: Fit) -> Posterior:
    """The fit's posterior by quadrature, which the fits of one comparison share."""
    if isinstance(fit.answer, Posterior) and fit.answer.statistics is None:
        return fit.answer
    known, key = _INTEGRATED.setdefault(fit.answer.likelihood, {}), tuple(fit.priors.values())
    if key not in known:  # on a copy of the likelihood, or the entry would keep its own key alive
        known[key] = quadrature(Problem(replace(fit.answer.likelihood), fit.priors))
    return known[key]


def cheap_quadrature(fit: Fit) -> Posterior | None:
    """That posterior, if it exists and takes no more than a moment."""
    try:
        return _integrated(fit) if fit.priors and effort(fit.answer.likelihood) <= _CHEAP else None
    except NoEstimateError:
        return None


def log_evidence(fit: Fit) -> float:
    if not fit.priors:
        raise UnsuitableMethodError(f'A marginal likelihood needs priors, and {fit.method} has none. Use "quadrature".')
    if name := first_improper(fit.priors):
        raise NoEstimateError(
            f"There is no marginal likelihood: the prior for {name} is improper, so its constant is arbitrary."
            " Give proper priors, or compare models by fit.loo().",
            "improper_prior",
        )
    if len(fit.priors) > MOST_PARAMETERS:
        raise UnsuitableMethodError(f"Quadrature takes at most {MOST_PARAMETERS} parameters. Compare by fit.loo().")
    if fit.defaulted:
        message = "Default priors are wide and scaled to the data, and a marginal likelihood depends on their width."
        warn([Diagnostic("evidence_under_defaults", "warning", f"{message} Give your own, or use fit.loo().")], 5)
    answer = _integrated(fit)
    warn(answer.diagnostics if answer is not fit.answer else (), 5)
    assert answer.log_evidence is not None
    return answer.log_evidence
