"""The result of fitting one family by one method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor import limits
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.validation import mode_name
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.pivots import has_pivot
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.catalogue import is_built_in
from bayescensor.fits import saving
from bayescensor.fits.arviz_data import arviz_data
from bayescensor.machine.output import PathLike
from bayescensor.model.losses import Loss, as_loss
from bayescensor.model.priors.joint import Priors
from bayescensor.model.quantities.base import QuantityLike, as_quantity
from bayescensor.model.quantities.contrasts import AccelerationFactor
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.regression.notation import Formulas
from bayescensor.numerics.taylor import Floats
from bayescensor.presentation import Reportable
from bayescensor.summaries import iterations
from bayescensor.summaries.estimates import median_for_mean, one_kind_of_estimate, point_estimate, usual_estimate
from bayescensor.summaries.headline import hazard_ratios
from bayescensor.summaries.intervals import IntervalRequest, intervals
from bayescensor.summaries.posterior import draws, evidence, loo, sensitivity
from bayescensor.summaries.tables import estimates_table
from bayescensor.summaries.units.fleet import Weighted
from bayescensor.summaries.units.life_questions import LifeQuestions

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Reportable, LifeQuestions):
    """One family, fitted to one data set by one method. `bayescensor.fit` makes it.

    Every method that gives an interval takes `level`, `kind`, and `side`: "both", or "lower" or "upper" for a one-sided
    bound. The bootstrap also takes `replications` and `seed`. The tables have the columns estimate, lower and upper,
    and keep their diagnostics in ``table.attrs["diagnostics"]``.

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

    def __post_init__(self) -> None:
        own = not is_built_in(self.answer.model.family)
        object.__setattr__(self, "_probe", saving.probe(self.answer) if own else None)

    def interval(
        self, level: float = 0.95, kind: str | None = None, side: str = "both", **bootstrap: int
    ) -> dict[str, tuple[float, float]]:
        """(lower, upper) for each parameter; for the kind "exact", for each that has a pivot."""
        wanted = [as_quantity(self.answer.model, name) for name in self.estimates]
        if kind == "exact":
            wanted = [quantity for quantity in wanted if has_pivot(self.answer.model, quantity)] or wanted
        bounds, found = intervals(current_answer(self), wanted, IntervalRequest.of(level, kind, side, bootstrap))
        warn(found)
        return {quantity.label: pair for quantity, pair in zip(wanted, bounds, strict=True)}

    def summary(self, level: float = 0.95, kind: str | None = None, side: str = "both") -> pd.DataFrame:
        """Estimate, se, lower and upper, for each parameter. The corner names any Bayesian estimate that is no mean."""
        import pandas as pd

        bounds = pd.DataFrame(self.interval(level, kind, side), index=["lower", "upper"]).T
        table = pd.DataFrame({"estimate": self.estimates, "se": self.se}).join(bounds).rename_axis("parameter")
        kinds = table.attrs["estimate"] = estimate_kinds(self)
        marks = [f"{name}: {kind}" for name, kind in kinds.items() if kind not in ("mean", "estimate")]
        return table.rename_axis(columns="; ".join(marks) or None)

    def estimate(self, quantity: QuantityLike, loss: Loss | str | None = None) -> float:
        """A parameter (by name), a `Survival`, `Hazard`, `Quantile` or `MeanLife`, or a function of the parameters.

        A Bayesian method gives the estimate that is best under the loss: by default, the posterior mean, or with
        a warning the median where there is no mean.
        """
        wanted = as_quantity(self.answer.model, quantity)
        if loss is None:
            value, _, found = usual_estimate(current_answer(self), wanted)
        else:
            value, found = point_estimate(current_answer(self), wanted, self._loss(loss))
        warn(found)
        return value

    def table(
        self,
        quantities: Sequence[QuantityLike],
        level: float = 0.95,
        kind: str | None = None,
        side: str = "both",
        loss: Loss | str | None = None,
        **bootstrap: int,
    ) -> pd.DataFrame:
        """Estimates and intervals for any quantities, a row each.

        With no `loss`, a posterior gives means. If any of the quantities has none, it gives medians for all, and the
        table says so in its corner and in ``table.attrs["estimate"]``.
        """
        wanted = [as_quantity(self.answer.model, quantity) for quantity in quantities]
        bounds, found = intervals(current_answer(self), wanted, IntervalRequest.of(level, kind, side, bootstrap))
        if loss is None:
            values, what, against = one_kind_of_estimate(self.answer, wanted)
        else:
            points = [point_estimate(self.answer, quantity, self._loss(loss)) for quantity in wanted]
            values, against = [value for value, _ in points], [d for _, own in points for d in own]
            what = {"absolute": "median", "squared": "mean"}.get(str(as_loss(loss)), str(as_loss(loss)))
        return estimates_table(wanted, values, bounds, what, [*against, *found])

    def acceleration_factor(
        self,
        use: Condition,
        stress: Condition,
        level: float = 0.95,
        kind: str | None = None,
        *,
        mode: str | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """How many times longer units live at the condition `use` than at `stress`; or one failure `mode` takes."""
        return self.table([AccelerationFactor(use, stress, mode and mode_name(mode))], level, kind, **more)

    def hazard_ratios(self, level: float = 0.95, kind: str | None = None, **more: Any) -> pd.DataFrame:
        """For each term that multiplies the hazard by the same factor at every age: that factor, for a rise of 1."""
        if not (ratios := hazard_ratios(current_answer(self))):
            raise UnsuitableMethodError(
                'No term of this model multiplies the hazard at every age. Fit "weibull_rate" or "gompertz" with a'
                ' formula such as "rate ~ x".'
            )
        return self.table(ratios, level, kind, **more)

    def _weighted_answers(self) -> Weighted:
        return [(current_answer(self), 1.0)]

    def probability(self, quantity: QuantityLike, above: float) -> float:
        """The posterior probability that a quantity exceeds a requirement, as in ``Survival(500), above=0.99``."""
        law = self.posterior("A probability").distribution(as_quantity(self.answer.model, quantity))
        if np.isnan(above):
            raise InputError("The requirement is NaN. Give a number.")
        return min(float(law.weights[law.values > above].sum()), 1.0)

    def draws(self, count: int = draws.USUAL, seed: int = 0) -> dict[str, Floats]:
        """Equally weighted values of every parameter, from the posterior."""
        count = limits.whole_number("count", count, 1, limits.DRAWS)
        return draws.named_draws(self.answer.model, self.posterior("Drawing").draws(count, seed))

    @cached_property
    def idata(self) -> Any:
        """The posterior for ArviZ: an `InferenceData` before ArviZ 1, then a `DataTree`. None for other methods."""
        if not isinstance(self.answer, Posterior):
            return None
        return draws.for_arviz(self.answer.model, draws.arviz_groups(self.answer))

    def to_arviz(self, seed: int = 0) -> Any:
        """`idata`, with the groups that ArviZ's LOO, `compare` and predictive plots need.

        In each, the variable "lifetimes" has an entry for each unit. `observed_data` holds the time at which it was
        found to have failed, or was last seen working. `posterior_predictive` holds the same for the test run again,
        with its censoring, so that like is compared with like. `prior` is left out if a prior is improper. Where there
        are batches, the log-likelihood is that of each whole batch, under "batches".
        """
        return arviz_data(self.posterior("Exporting to ArviZ"), seed)

    @cached_property
    def log_evidence(self) -> evidence.WithError:
        """The log marginal likelihood, which needs proper priors. It is a float, with its standard error in `se`.

        It comes from quadrature where that applies, and otherwise from MCMC's draws by bridge sampling.
        """
        warn((found for found in self.diagnostics if found.code in ("r_hat", "divergences", "missed_mode")), 4)
        return evidence.log_evidence(current_answer(self), bool(self.defaulted))

    def loo(self) -> loo.Loo:
        """PSIS leave-one-out cross-validation: one unit at a time, or where there are batches one batch."""
        result = loo.leave_one_out(self.posterior("Cross-validation"))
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

    def save(self, path: PathLike) -> Path:
        """Write the whole fit to one NetCDF file, which `bayescensor.load` reads back."""
        results = {"estimates": self.estimates, "se": self.se, "log_likelihood": self.log_likelihood}
        saving.save(path, current_answer(self), self.diagnostics, results | {"defaulted": self.defaulted})
        return Path(path)

    def posterior(self, purpose: str) -> Posterior:
        if not isinstance(answer := current_answer(self), Posterior):
            raise UnsuitableMethodError(
                f'{purpose} needs the whole posterior, which {self.method} does not give. Use "quadrature" or "mcmc".'
            )
        return answer

    def _loss(self, loss: Loss | str | None) -> Loss:
        if as_loss(loss) != as_loss(None) and not self.priors:
            raise UnsuitableMethodError(
                f'A loss needs a posterior, and {self.method} has none. Use "mcmc" or "lindley".'
            )
        return as_loss(loss)


def estimate_kinds(fit: Fit) -> dict[str, str]:
    """What each free parameter's entry in `estimates` is."""
    model = fit.answer.model
    medians = [name for name in model.names if median_for_mean(as_quantity(model, name)) in fit.diagnostics]
    usual = dict.fromkeys(model.names, "mean" if fit.priors else "estimate")
    return (
        usual
        | dict.fromkeys(model.geometric if fit.priors else (), "geometric mean")
        | dict.fromkeys(medians, "median")
    )


def current_answer(fit: Fit) -> Answer:
    """The fit's answer, provided that a user's family still computes what it did when it was fitted."""
    before = vars(fit)["_probe"]
    if before is not None and not np.isclose(saving.probe(fit.answer), before, rtol=1e-7, equal_nan=True):
        raise InputError(
            f"The family {fit.family}, or a value that it reads, has changed since this fit was made. Fit again."
        )
    return fit.answer
