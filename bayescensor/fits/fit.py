"""The result of fitting one family by one method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer, Expansion
from bayescensor.estimators.maxima.pivots import has_pivot
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import METHODS, Method
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.posteriors.whole import whole_posterior
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.families.catalogue import is_built_in
from bayescensor.fits.arviz_data import arviz_data
from bayescensor.fits.fit_diagnostics import fit_diagnostics
from bayescensor.fits.result import Result
from bayescensor.model.priors.joint import Priors
from bayescensor.model.quantities.parameters import as_quantity
from bayescensor.model.regression.notation import Formulas
from bayescensor.summaries import iterations
from bayescensor.summaries.estimates import median_for_mean, usual_estimate
from bayescensor.summaries.intervals import IntervalRequest, intervals
from bayescensor.summaries.posterior import draws, evidence, loo, sensitivity
from bayescensor.summaries.questions import Tables, answer_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, Tables):
    """One family, fitted to one data set by one method. `bayescensor.fit` makes it.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", method="mle")
    >>> round(fit.estimates["shape"], 3), round(fit.estimate(bc.Quantile(0.1)), 3)
    (0.974, 0.916)
    """

    data: Lifetimes
    family: str
    method: str
    estimates: dict[str, float]
    """By parameter, the fixed ones included. For a Bayesian method, the posterior means; or, where proper priors
    leave a parameter no mean, its median, with the diagnostic `no_expectation`."""
    se: dict[str, float]
    """Standard errors, or posterior standard deviations."""
    log_likelihood: float
    """At the estimates, without the plan's combinatorial constant. Posterior means can lie off a curved ridge, where it
    is far below its maximum."""
    diagnostics: tuple[Diagnostic, ...]
    priors: Priors
    """By parameter, those that were used, defaults included; they can be given to a fit again. Where a life or a
    reliability has a prior, the entry of the scale or rate says so. Empty for a classical method."""
    defaulted: tuple[str, ...]
    """The parameters whose priors are defaults."""
    fixed: Mapping[str, float]
    formula: Formulas | None
    seed: int | None
    options: Mapping[str, Any]
    answer: Answer
    _probe: float | None = None
    """For a user's family: `probe`, as it was when the fit was made."""

    def _answer(self) -> Answer:
        """Provided that a user's family still computes what it did."""
        if self._probe is not None and not np.isclose(probe(self.answer), self._probe, rtol=1e-7, equal_nan=True):
            raise InputError(
                f"The family {self.family}, or a value that it reads, has changed since this fit was made. Fit again."
            )
        return self.answer

    def _family_fits(self) -> Sequence[Fit]:
        return [self]

    def _fitted_to(self, data: Lifetimes, seed: int) -> Fit:
        model = self.answer.model
        problem = build_problem(
            data, model.family, chosen_priors(self), self.fixed, self.formula, repair=model.repair_name
        )
        return run_method(problem, METHODS[self.method], seed, self.options)

    def interval(
        self, level: float = 0.95, kind: str | None = None, side: str = "both", **bootstrap: int
    ) -> dict[str, tuple[float, float]]:
        """(lower, upper) for each parameter; for the kind "exact", for each that has a pivot."""
        wanted = [as_quantity(self.answer.model, name) for name in self.estimates]
        if kind == "exact":
            wanted = [quantity for quantity in wanted if has_pivot(self.answer.model, quantity)] or wanted
        bounds, found = intervals(self._answer(), wanted, IntervalRequest.of(level, kind, side, bootstrap))
        warn(found)
        return {quantity.label: pair for quantity, pair in zip(wanted, bounds, strict=True)}

    def summary(
        self, level: float = 0.95, kind: str | None = None, side: str = "both", **bootstrap: int
    ) -> pd.DataFrame:
        """Estimate, se, lower and upper, for each parameter. The corner says what a Bayesian estimate is."""
        import pandas as pd

        bounds = pd.DataFrame(self.interval(level, kind, side, **bootstrap), index=["lower", "upper"]).T
        table = pd.DataFrame({"estimate": self.estimates, "se": self.se}).join(bounds).rename_axis("parameter")
        table.attrs["estimate"] = estimate_kinds(self)
        others = [f"{name}: {kind}" for name, kind in table.attrs["estimate"].items() if kind != "mean"]
        return table.rename_axis(columns="; ".join(["posterior mean", *others]) if self.priors else None)

    @cached_property
    def idata(self) -> Any:
        """The posterior for ArviZ: an `InferenceData` before ArviZ 1, then a `DataTree`. None for other methods."""
        if not isinstance(self.answer, Posterior):
            return None
        return draws.for_arviz(self.answer.model, draws.arviz_groups(self.answer))

    def to_arviz(self, seed: int = 0, *, leave_out: str | None = None) -> Any:
        """`idata`, with the groups that ArviZ's LOO, `compare` and predictive plots need.

        In each, the variable "lifetimes" has an entry for each unit. `observed_data` holds the time at which it was
        found to have failed, or was last seen working. `posterior_predictive` holds the same for the test run again,
        with its censoring, so that like is compared with like. `prior` is left out if a prior is improper. Where there
        are batches, the log-likelihood is that of each whole batch, under "batches"; `leave_out` chooses, as in
        `loo`. Units with histories have no observed or predicted time.
        """
        return arviz_data(self.posterior("Exporting to ArviZ"), seed, leave_out)

    @cached_property
    def log_evidence(self) -> evidence.WithError:
        """The log marginal likelihood, which needs proper priors. It is a float, with its standard error in `se`.

        It comes from quadrature where that applies, and otherwise from MCMC's draws by bridge sampling.
        """
        warn((found for found in self.diagnostics if found.code in ("r_hat", "divergences", "missed_mode")), 4)
        return evidence.log_evidence(self._answer(), bool(self.defaulted))

    def loo(self, leave_out: str | None = None) -> loo.Loo:
        """PSIS leave-one-out cross-validation: one unit at a time, or where there are batches one batch.

        `leave_out` chooses: "unit", or a column whose levels go one by one. Compare only fits that leave out the same.
        """
        result = loo.leave_one_out(self.posterior("Cross-validation"), leave_out)
        warn(result.diagnostics)
        return result

    def sensitivity(self) -> pd.DataFrame:
        """How far each parameter's posterior moves when the prior, or the likelihood, is raised to a power."""
        return sensitivity.table(self.posterior("Power-scaling"), self.priors)

    @property
    def history(self) -> pd.DataFrame:
        """The parameters and the log-likelihood after each iteration of a classical method. Row 0 is the start."""
        return iterations.history(self.answer)

    @property
    def information(self) -> iterations.Information:
        """The complete, missing and observed information at a maximum-likelihood estimate."""
        return iterations.information(self.answer)

    @property
    def monte_carlo_error(self) -> dict[str, float]:
        """By parameter, the standard error that MCMC or stochastic EM adds by being random; 0 for other methods."""
        return iterations.monte_carlo_error(self.answer)

    def posterior(self, purpose: str) -> Posterior:
        return cast(Posterior, whole_posterior(self._answer(), purpose))


def fits_in(result: object) -> Sequence[Fit]:
    """The fit of each family in a result's answer, the heaviest first."""
    answer_of(result)  # refuses what is no result
    return cast(Sequence[Fit], cast(Result, result)._family_fits())


def chosen_priors(fit: Fit) -> dict[str, Any]:
    """Those that are not defaults."""
    return {name: prior for name, prior in fit.priors.items() if name not in fit.defaulted}


def estimate_kinds(fit: Fit) -> dict[str, str]:
    """What each free parameter's entry in `estimates` is."""
    model = fit.answer.model

    def kind(name: str) -> str:
        if not fit.priors:
            return "estimate"
        if name in model.geometric:
            return "geometric mean"
        return "median" if median_for_mean(as_quantity(model, name)) in fit.diagnostics else "mean"

    return {name: kind(name) for name in model.names}


def probe(answer: Answer) -> float:
    """The log-likelihood at one stored point, by which a user's family is recognised."""
    if isinstance(answer, Posterior):
        point = answer.nodes.working[[answer.nodes.log_weights.argmax()]]
    else:
        assert isinstance(answer, Expansion)
        point = answer.point
    return float(answer.likelihood.evaluate(point).value[0])


def fit_of(answer: Answer, **results: Any) -> Fit:
    """`results` holds the fields that the answer does not."""
    model = answer.model
    return Fit(
        data=answer.data,
        family=model.family.name,
        method=answer.method,
        priors=dict(answer.priors),
        fixed=dict(model.fixed),
        formula=model.formula,
        seed=answer.seed,
        options=answer.options,
        answer=answer,
        _probe=None if is_built_in(model.family) else probe(answer),
        **results,
    )


def run_method(problem: Problem, method: Method, seed: int, options: Mapping[str, Any] | None = None) -> Fit:
    """Run a method on one data set, and gather its diagnostics without issuing them."""
    answer = method.run(problem, seed, options)
    if answer.refusals:
        raise answer.refusals[0]
    model, medians = answer.model, _medians_for_means(answer)
    estimates, se = {}, {}
    for name in (parameter.name for parameter in model.parameters):
        if name in model.fixed:
            estimates[name], se[name] = model.fixed[name], 0.0
        elif name in medians:
            estimates[name], se[name] = medians[name], np.inf
        else:
            estimates[name], se[name] = (float(x[0]) for x in answer.parameter(name))
    log_likelihood = _log_likelihood(answer, estimates)
    found = fit_diagnostics(problem, method, answer, estimates, se, log_likelihood, medians)
    return fit_of(
        answer,
        estimates=estimates,
        se=se,
        log_likelihood=log_likelihood,
        diagnostics=(*answer.diagnostics, *found),
        defaulted=tuple(name for name in answer.priors if name not in problem.chosen),
    )


def _medians_for_means(answer: Answer) -> dict[str, float]:
    """The median of each parameter that has no posterior mean."""
    if not isinstance(answer, Posterior):
        return {}
    model = answer.model
    found = {
        name: usual_estimate(answer, as_quantity(model, name)) for name in model.names if name not in model.geometric
    }
    return {name: value for name, (value, kind, _) in found.items() if kind == "median"}


@np.errstate(all="ignore")
def _log_likelihood(answer: Answer, estimates: Mapping[str, float]) -> float:
    """NaN where an estimate is outside its parameter's range."""
    point = answer.point if isinstance(answer, PointEstimate) else np.array([answer.model.to_working(estimates)])
    return float(answer.likelihood.evaluate(point).value[0]) if np.isfinite(point).all() else np.nan
