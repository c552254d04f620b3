"""E-Bayes estimates for one data set."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor.arguments import as_list, checked_seed
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, codes_of, finding, warn
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.estimators.many.hyper_average import HyperAverage
from bayescensor.estimators.methods import method_named, posterior_method
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.families.catalogue import FamilyLike
from bayescensor.model.losses import Loss, Squared, as_loss
from bayescensor.model.priors.hyper import hyper_names
from bayescensor.model.priors.joint import GivenPriors, Priors
from bayescensor.model.quantities.parameters import Linked, QuantityLike, as_quantities, as_quantity
from bayescensor.model.regression.notation import Formulas
from bayescensor.presentation import Serialisable
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.intervals import IntervalRequest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class EBayes(Serialisable):
    """What `e_bayes` returns. `table` has a row for each quantity and loss, with the estimate and its interval."""

    family: str
    method: str
    priors: Priors
    level: float
    table: pd.DataFrame
    diagnostics: tuple[Diagnostic, ...]


def e_bayes(
    data: Lifetimes,
    family: FamilyLike,
    priors: GivenPriors,
    method: str | None = None,
    *,
    quantities: Sequence[QuantityLike] = (),
    losses: Sequence[Loss | str] = (),
    level: float = 0.95,
    fixed: Mapping[str, float] | None = None,
    formula: Formulas | None = None,
    seed: int | None = None,
    **options: Any,
) -> EBayes:
    """Bayes estimates, averaged over a uniform hyperprior on the hyperparameters of gamma priors.

    Parameters
    ----------
    priors
        As for `fit`, but with at least one `HyperGamma`.
    method
        Any Bayesian one. By default quadrature, or MCMC past three parameters.
    quantities, losses
        Besides the parameters, and besides squared loss.

    Examples
    --------
    >>> import bayescensor as bc
    >>> vague = {"rate": bc.HyperGamma(shape=(0, 1), rate=(0, 10))}
    >>> round(float(bc.e_bayes(bc.datasets.load("insulating_fluid"), "exponential", vague).table["estimate"][0]), 4)
    0.1096
    """
    import pandas as pd

    problem = build_problem(data, family, priors, fixed, formula, with_hyperpriors=True)
    model, request = problem.likelihood.model, IntervalRequest(level)
    chosen = method_named(method) if method else posterior_method(problem.likelihood)
    if not hyper_names(problem.chosen):
        raise InputError(
            'No prior has a hyperprior. Give one, as in {"rate": bc.HyperGamma((0, 1), (0, 5))}; or use bc.fit.'
        )
    if not chosen.bayesian:
        raise UnsuitableMethodError(
            f"{chosen.name} uses no prior, so it has no E-Bayes estimate.", remedy='Use "quadrature" or "lindley".'
        )
    answer = chosen.run(problem, checked_seed(seed), options)
    if answer.refusals:
        raise answer.refusals[0]
    assert isinstance(answer, HyperAverage)
    rows, found = [], list(answer.diagnostics)
    for quantity in as_quantities(model, [*model.names, *as_list(quantities)]):
        lower, upper = answer.bounds(quantity, request.tails)
        found += extrapolations(answer.parts[0], quantity)
        for loss in dict.fromkeys(map(as_loss, [None, *as_list(losses)])):
            against = answer.check(quantity, loss)
            estimate = np.nan if "no_expectation" in codes_of(against) else answer.estimate(quantity, loss)[0]
            rows.append((str(quantity), str(loss), estimate, lower[0], upper[0]))
            found += against
    found += _set_by_the_ranges(problem, answer)
    diagnostics = tuple(dict.fromkeys(found))
    warn(diagnostics)
    table = pd.DataFrame(rows, columns=["quantity", "loss", "estimate", "lower", "upper"])
    return EBayes(model.family.name, chosen.name, problem.priors, request.level, table, diagnostics)


def _set_by_the_ranges(problem: Problem, answer: HyperAverage) -> Iterator[Diagnostic]:
    """The data never update the hyperprior, so a range in the wrong units moves the estimate and nothing resists."""
    for name in hyper_names(problem.chosen):
        logged = Linked(as_quantity(answer.model, name))
        estimates = [part.estimate(logged, Squared())[0] for part in answer.parts]
        if (spread := float(np.ptp(estimates) / answer.se(logged)[0])) > 1:
            cause = (
                f"Across its hyperprior the estimate of {name} moves by {spread:.2g} posterior standard deviations, so"
                " the ranges set it as much as the data do."
            )
            remedy = "Check their units, or narrow them."
            yield finding("hyperprior_sensitive", "warning", cause, remedy, spread, 1.0)
