"""One family's posterior, from MCMC or from quadrature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.points import Draws, Points, Recent
from bayescensor.estimators.posteriors.grid import EDGE_SHARE
from bayescensor.estimators.posteriors.tilted import log_integral
from bayescensor.estimators.posteriors.whole import Seed, WholePosterior
from bayescensor.model.density import Density
from bayescensor.model.losses import Absolute, Entropy, Linex, Loss, Squared
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.specification import Working
from bayescensor.model.values import Values
from bayescensor.numerics.chains import mcse
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.numerics.weighted import log_sum_exp

_STRAYS = 1e-5  # the share of an expectation on the grid's edge that shows the grid to be too small for it
_STRAYED = 8.0  # so does an integrand whose mass lies this far below the posterior's peak, in logs
_TAIL, _DOMINANT = 0.001, 0.1  # a warning if this much of the posterior supplies this much of an expectation


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(WholePosterior):
    """One family's, for one data set."""

    nodes: Points
    """For expectations: the draws, chain after chain, or the nodes of the integration rule."""
    edge: NDArray[np.bool_] | None = None
    """Which nodes lie on the edge of the region that was integrated."""
    make_quantile_points: Callable[[], Points] | None = None
    """For quadrature. A grid's nodes share values along each axis, so quantiles taken from them would move in steps."""
    log_evidence: float | None = None
    statistics: Mapping[str, NDArray[Any]] | None = None
    """From MCMC: the sampler's record, in arrays of shape (chains, draws)."""

    @cached_property
    def quantile_points(self) -> Points:
        """For quantiles and probabilities."""
        return self.nodes if self.make_quantile_points is None else self.make_quantile_points()

    @property
    def sampled(self) -> bool:
        """Whether it comes from MCMC."""
        return self.statistics is not None

    def centre(self) -> Floats:
        """The mean on the working scale. On the natural scale it can be infinite."""
        return (self.nodes.weights @ self.nodes.working)[None]

    def by_chain(self, values: Floats) -> Floats:
        """Values at the draws, with a leading axis for the chains."""
        assert self.statistics is not None
        return values.reshape(*next(iter(self.statistics.values())).shape, *values.shape[1:])

    def sample(self, count: int, seed: Seed) -> Points:
        """Equally weighted points: MCMC's own draws, if it made that many."""
        if self.sampled and count == len(self.nodes):
            return self.nodes
        return self.quantile_points.resampled(count, np.random.default_rng(seed))

    def draws(self, count: int, seed: Seed) -> Draws:
        return Draws((self.sample(count, seed),))

    @np.errstate(all="ignore")
    def monte_carlo_error(self, quantity: Quantity, loss: Loss) -> float:
        """The standard error that the finite number of draws leaves in an estimate."""
        linked = self.nodes.linked(quantity)

        def error(values: Floats) -> float:
            return float(mcse(self.by_chain(values))) if np.isfinite(values).all() else np.nan

        if isinstance(loss, Squared):
            return error(quantity.scale.natural(linked))
        if isinstance(loss, Absolute):
            share = error(1.0 * (linked < np.median(linked)))
            return float(np.ptp(self.distribution(quantity).quantile(0.5 + np.array([-share, share]))) / 2)
        exponent = loss.exponent(quantity.scale, linked)
        log_mean = log_sum_exp(exponent + self.nodes.log_weights)
        return float(np.ptp(loss.estimate(log_mean + np.array([-1, 1]) * error(np.exp(exponent - log_mean)))) / 2)

    def weighted_values(self, quantity: Quantity) -> tuple[Floats, Floats]:
        return self.quantile_points.linked(quantity), self.quantile_points.weights

    def _log_integrand(self, quantity: Quantity, loss: Loss) -> Floats:
        """At each node, the log of the size of the function that the loss takes the expectation of."""
        linked, scale = self.nodes.linked(quantity), quantity.scale
        if isinstance(loss, Squared | Absolute):
            return np.log(np.abs(scale.natural(linked))) if scale.signed else scale.log(linked)
        return loss.exponent(scale, linked)

    def _edge_share(self, log_integrand: Floats) -> float:
        terms = log_integrand + self.nodes.log_weights
        if np.isposinf(terms).any():
            return 1.0
        if self.edge is None or not self.edge.any():
            return 0.0
        return float(np.exp(log_sum_exp(terms[self.edge]) - log_sum_exp(terms)))

    @np.errstate(all="ignore")
    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        if isinstance(loss, Absolute):
            return self.distribution(quantity).quantile(np.array([0.5]))
        if isinstance(loss, Squared) and quantity.scale.signed:
            return np.array([self.nodes.weights @ quantity.scale.natural(self.nodes.linked(quantity))])
        if not isinstance(loss, Squared):
            return loss.estimate(np.array([self.log_expectation(quantity, loss)]))
        integrand = self._log_integrand(quantity, loss)
        endless = quantity.scale.endless and self._edge_share(integrand) > EDGE_SHARE
        return np.exp([np.inf if endless else log_sum_exp(integrand + self.nodes.log_weights)])

    @np.errstate(all="ignore")
    def log_expectation(self, quantity: Quantity, loss: Linex | Entropy) -> float:
        """From the nodes; or, under quadrature, by a grid of its own if the loss leans on the far ones."""
        terms = self._log_integrand(quantity, loss) + self.nodes.log_weights
        total = log_sum_exp(terms)
        if self.edge is None or not np.isfinite(total):
            return total
        shares = np.exp(terms - total)
        depth = self.nodes.log_weights.max() - shares @ self.nodes.log_weights
        if shares[self.edge].sum() < _STRAYS and depth < _STRAYED:
            return total
        by_loss = self._far_expectations.get(quantity, dict)
        if loss not in by_loss:
            by_loss[loss] = self._on_own_grid(quantity, loss, terms)
        return by_loss[loss]

    @cached_property
    def _far_expectations(self) -> Recent:
        return Recent()

    def _on_own_grid(self, quantity: Quantity, loss: Linex | Entropy, terms: Floats) -> float:
        def exponent(working: Working) -> Number:
            return loss.exponent(quantity.scale, quantity.of_values(Values(self.model, working)))

        assert self.edge is not None
        density = Density(self.likelihood, self.priors)
        # Start also from the edge: an integrand that grows without end can have a lesser peak inside.
        starts = self.nodes.working[[terms.argmax(), np.where(self.edge, terms, -np.inf).argmax()]]
        plain = log_integral(density, lambda _: 0.0, self.centre()) if self.log_evidence is None else self.log_evidence
        return log_integral(density, exponent, starts) - plain

    @np.errstate(all="ignore")
    def se(self, quantity: Quantity) -> Floats:
        values = quantity.scale.natural(self.nodes.linked(quantity))
        log_squares = 2 * np.log(np.abs(values - self.nodes.weights @ values))
        if not np.isfinite(values).all() or (
            quantity.scale.endless and self._edge_share(log_squares) > 10 * EDGE_SHARE
        ):
            return np.full(1, np.inf)
        return np.exp([log_sum_exp(log_squares + self.nodes.log_weights) / 2])

    @np.errstate(all="ignore")
    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        if isinstance(loss, Absolute):
            return []
        what = f"posterior mean of {quantity}" if isinstance(loss, Squared) else f"{loss} estimate of {quantity}"
        remedy = "Use the median (absolute loss) or the interval."
        integrand = self._log_integrand(quantity, loss)
        if np.isnan(integrand).any():
            cause = f"The {what} does not exist: its function is undefined on part of the posterior."
            return [finding("no_expectation", "error", cause, remedy)]
        share = self._edge_share(integrand)
        if isinstance(loss, Squared):
            endless = quantity.scale.endless and share > EDGE_SHARE
        else:
            endless = self.log_expectation(quantity, loss) == np.inf
        if endless:
            cause = f"The {what} does not exist, or is set by values that the posterior all but rules out."
            return [finding("no_expectation", "error", cause, remedy, share, EDGE_SHARE)]
        order = np.argsort(-integrand)
        terms = (integrand + self.nodes.log_weights)[order]
        supplied = np.cumsum(np.exp(terms - log_sum_exp(terms)))
        share = float(np.interp(_TAIL, np.r_[0, np.cumsum(self.nodes.weights[order])], np.r_[0, supplied]))
        if share > _DOMINANT:
            cause = f"The farthest {_TAIL:.1%} of the posterior supplies {share:.0%} of the {what}."
            return [finding("tail_dominated", "warning", cause, remedy, share, _DOMINANT)]
        return []
