"""From a user's arguments to a `Fit`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescensor.arguments import checked_seed
from bayescensor.data.lifetimes import Lifetimes, checked_data
from bayescensor.diagnostics import warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import Method, method_named
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.families.catalogue import FamilyLike
from bayescensor.fits.fit import Fit
from bayescensor.fits.fit_diagnostics import fit_diagnostics
from bayescensor.model.family_faults import declared, require_sound
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.hyper import hyper_names
from bayescensor.model.priors.joint import GivenPriors, checked_priors, for_baseline
from bayescensor.model.quantities.base import as_quantity
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.specification import Model
from bayescensor.summaries.estimates import usual_estimate


def fit(
    data: Lifetimes,
    family: FamilyLike,
    method: str = "mcmc",
    priors: GivenPriors | None = None,
    fixed: Mapping[str, float] | None = None,
    seed: int | None = None,
    *,
    formula: Formulas | None = None,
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
        By parameter; or, in place of the scale's or the rate's, on a life or a reliability, as in
        ``{Quantile(0.1): LogNormal.between(1000, 20000)}``. The others get weak defaults, which the result shows.
        Classical methods use none.
    fixed
        Parameters to hold at known values.
    seed
        The same seed gives the same numbers. Without one, a seed is drawn and kept in the result.
    formula
        Covariates that stretch or shrink life, such as ``"log(voltage) + supplier"``; ``"+ (1|batch)"`` adds a random
        intercept. In a list, a formula with a left side acts on that parameter: ``["x", "shape ~ x"]``.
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
    result = run_method(
        build_problem(data, family, priors, fixed, formula), method_named(method), checked_seed(seed), options
    )
    warn(result.diagnostics)
    return result


def build_problem(
    data: Lifetimes,
    family: FamilyLike,
    priors: GivenPriors | None = None,
    fixed: Mapping[str, float] | None = None,
    formula: Formulas | None = None,
    with_hyperpriors: bool = False,
) -> Problem:
    model = Model.of(declared(family), checked_data(data), fixed, formula, with_prior=for_baseline(priors))
    problem = Problem(Likelihood.of(model, data), checked_priors(model, priors))
    if (names := hyper_names(problem.chosen)) and not with_hyperpriors:
        raise InputError(
            f"The prior for {names[0]} has a hyperprior, which is for bc.e_bayes or a study. Give a plain one."
        )
    require_sound(model.family, model.fixed, lambda: _family_estimates(problem))
    return problem


def _family_estimates(problem: Problem) -> dict[str, float]:
    model = problem.likelihood.model
    return dict(zip(model.family.names, model.values(list(problem.mle.point[0])), strict=False))


def run_method(problem: Problem, method: Method, seed: int, options: Mapping[str, Any] | None = None) -> Fit:
    """Run a method on one data set, and gather its diagnostics without issuing them."""
    answer, model, data = method.run(problem, seed, options), problem.likelihood.model, problem.likelihood.data
    assert data is not None
    if answer.refusals:
        raise answer.refusals[0]
    summaries = {name: tuple(float(x[0]) for x in answer.parameter(name)) for name in model.names}
    medians = _medians_for_means(answer)
    summaries |= {name: (median, np.inf) for name, median in medians.items()}
    summaries |= {name: (value, 0.0) for name, value in model.fixed.items()}
    estimates, se = ({p.name: summaries[p.name][i] for p in model.parameters} for i in (0, 1))
    log_likelihood = _log_likelihood(answer, estimates)
    priors = dict(answer.priors)
    return Fit(
        data=data,
        family=model.family.name,
        method=method.name,
        estimates=estimates,
        se=se,
        log_likelihood=log_likelihood,
        diagnostics=(
            *answer.diagnostics,
            *fit_diagnostics(problem, method, answer, estimates, se, log_likelihood, medians),
        ),
        priors=priors,
        defaulted=tuple(name for name in priors if name not in problem.chosen),
        fixed=dict(model.fixed),
        formula=model.formula,
        seed=answer.seed,
        options=answer.options,
        answer=answer,
    )


def _medians_for_means(answer: Answer) -> dict[str, float]:
    """The median of each parameter that has no posterior mean."""
    names = [
        name for name in answer.model.names if isinstance(answer, Posterior) and name not in answer.model.geometric
    ]
    found = {name: usual_estimate(answer, as_quantity(answer.model, name)) for name in names}
    return {name: value for name, (value, kind, _) in found.items() if kind == "median"}


@np.errstate(all="ignore")
def _log_likelihood(answer: Answer, estimates: Mapping[str, float]) -> float:
    """NaN where an estimate is outside its parameter's range."""
    point = answer.point if isinstance(answer, PointEstimate) else np.array([answer.model.to_working(estimates)])
    return float(answer.likelihood.evaluate(point).value[0]) if np.isfinite(point).all() else np.nan
