"""From a user's arguments to a `Fit`."""

import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescensor import limits
from bayescensor.analysis import sensitivity
from bayescensor.analysis.fit import Fit
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import Method, method_named
from bayescensor.estimators.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.families.catalogue import FamilyLike
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.losses import Squared
from bayescensor.model.priors import Priors, checked_priors
from bayescensor.model.quantities import LOG, Linked, as_quantity
from bayescensor.model.specification import Model


def fit(
    data: Lifetimes,
    family: FamilyLike,
    method: str = "mcmc",
    priors: Priors | None = None,
    fixed: Mapping[str, float] | None = None,
    seed: int | None = None,
    *,
    formula: str | None = None,
    **options: Any,
) -> Fit:
    """Fit a family to censored lifetimes.

    Parameters
    ----------
    data
        From `read`, `datasets.load` or a constructor of `Lifetimes`.
    family
        A built-in family's name, or a `Family` of your own.
    method
        "mcmc", "quadrature", "lindley", "tierney_kadane", "mle", "em", "stochastic_em", "least_squares" or
        "max_spacing".
    priors
        By parameter. The others get weak defaults, which the result shows. Classical methods use none.
    fixed
        Parameters to hold at known values.
    seed
        The same seed gives the same numbers. Without one, a seed is drawn and kept in the result.
    formula
        Covariates that stretch or shrink life, such as ``"log(voltage) + supplier"``.
    **options
        The method's own. For "mcmc": `draws`, `tune`, `chains`, `target_accept`, `sampler` and `progressbar`.

    Raises
    ------
    NoEstimateError
        If the estimate does not exist for these data. The message gives the cause and a remedy.

    Examples
    --------
    >>> import bayescensor as bc
    >>> priors = {"shape": bc.Gamma(2, 2), "scale": bc.Gamma(2, 0.2)}
    >>> result = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", "quadrature", priors)
    >>> round(result.estimates["shape"], 3)
    0.93
    """
    result = solve(pose(data, family, priors, fixed, formula), method_named(method), checked_seed(seed), options)
    warn(result.diagnostics)
    return result


def checked_seed(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else limits.whole_number("The seed", seed, 0, 2**63 - 1)


def pose(
    data: Lifetimes,
    family: FamilyLike,
    priors: Priors | None = None,
    fixed: Mapping[str, float] | None = None,
    formula: str | None = None,
) -> Problem:
    if not isinstance(data, Lifetimes):
        raise InputError(f"The data are a {type(data).__name__}. Pass them through bc.read or bc.Lifetimes first.")
    model = Model.of(family, data, fixed, formula, with_prior=priors if isinstance(priors, Mapping) else ())
    return Problem(Likelihood.of(model, data), checked_priors(model, priors))


def solve(problem: Problem, method: Method, seed: int, options: Mapping[str, Any] | None = None) -> Fit:
    """Run a method on one data set, and gather its diagnostics without issuing them."""
    answer, model, data = method.run(problem, seed, options), problem.likelihood.model, problem.likelihood.data
    assert data is not None
    if answer.refusals:
        raise answer.refusals[0]
    summaries = {name: tuple(float(x[0]) for x in answer.parameter(name)) for name in model.names}
    summaries |= {name: (value, 0.0) for name, value in model.fixed.items()}
    estimates, se = ({p.name: summaries[p.name][i] for p in model.parameters} for i in (0, 1))
    log_likelihood = _log_likelihood(problem.likelihood, estimates)
    priors = dict(problem.priors) if method.bayesian else {}
    return Fit(
        data=data,
        family=model.family.name,
        method=method.name,
        estimates=estimates,
        se=se,
        log_likelihood=log_likelihood,
        diagnostics=(*answer.diagnostics, *_findings(problem, method, answer, se, log_likelihood)),
        priors=priors,
        defaulted=tuple(name for name in priors if name not in problem.chosen),
        fixed=dict(model.fixed),
        formula=model.regression.design.formula if model.regression else None,
        seed=seed if "seed" in method.options else None,
        options=dict(options or {}),
        answer=answer,
    )


@np.errstate(all="ignore")
def _log_likelihood(likelihood: Likelihood, estimates: Mapping[str, float]) -> float:
    """NaN where an estimate is outside its parameter's range."""
    point = np.array([likelihood.model.to_working(estimates)])
    return float(likelihood.evaluate(point).value[0]) if np.isfinite(point).all() else np.nan


def _findings(
    problem: Problem, method: Method, answer: Answer, se: Mapping[str, float], log_likelihood: float
) -> list[Diagnostic]:
    model, found = answer.model, list[Diagnostic]()
    for name in model.names:
        quantity = as_quantity(model, name)
        geometric = method.bayesian and name in model.centred and quantity.scale is LOG
        against = answer.check(Linked(quantity) if geometric else quantity, Squared())
        if geometric:
            message = f"{name} is the baseline's, where every term is 0. It is given as a posterior geometric mean."
            against.append(Diagnostic("baseline_on_log_scale", "info", message))
        if not np.isfinite(se[name]) and not any(diagnostic.severity == "error" for diagnostic in against):
            message = f"{name} has no finite standard deviation: its tail is too heavy. Use its interval."
            against.append(Diagnostic("no_variance", "warning", message))
        found += against
    if log_likelihood == -np.inf and not method.bayesian:
        message = 'The data are impossible at these estimates: a failure lies outside the support. Use "mle".'
        found.append(Diagnostic("impossible_estimate", "warning", message))
    if method.bayesian and (refusal := problem.peak.refusals.get(0)):
        cause = str(refusal).partition(": ")[2].partition(". ")[0]
        message = f"The prior is carrying this answer, because the data alone give no estimate: {cause}."
        found.append(Diagnostic("prior_carries", "warning", f"{message} Choose priors that you can defend."))
    elif isinstance(answer, Posterior):
        found += sensitivity.diagnostics(answer, problem.priors)
    return found
