"""The one representation of a posterior: weighted points, from MCMC or from quadrature."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer, Tails, values_at
from bayescensor.model.losses import Absolute, Loss, Squared
from bayescensor.model.pymc import compat
from bayescensor.model.quantities import Quantity
from bayescensor.model.specification import Model
from bayescensor.numerics.scales import LOG, LOG_LOG, PLAIN
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution, log_sum_exp

_TAIL, _DOMINANT = 0.001, 0.1  # a warning if this much of the posterior supplies this much of an expectation
EDGE_SHARE = 1e-3
"""An integral that takes more than this from the edge of the grid has not converged."""


@dataclass(frozen=True)
class Points:
    """Points on the working scale, of shape (count, free parameters), with log weights that sum to 1."""

    working: Floats
    log_weights: Floats

    @cached_property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    @cached_property
    def stratified(self) -> NDArray[np.intp]:
        """An order, by bands of the first parameter and then by the last, in which even steps spread evenly."""
        by_first = np.argsort(self.working[:, 0])
        bands = np.floor(24 * np.cumsum(self.weights[by_first]))
        return by_first[np.lexsort((self.working[by_first, -1], bands))]

    @cached_property
    def _recent(self) -> deque[tuple[Quantity, Floats]]:
        return deque(maxlen=16)

    def values(self, quantity: Quantity, model: Model) -> Floats:
        """The quantity on its unbounded scale. An estimate, its check and its interval all ask for the same one."""
        for known, values in self._recent:
            if known is quantity:
                return values
        self._recent.append((quantity, values_at(quantity, model, self.working)))
        return self._recent[-1][1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(Answer):
    """A full posterior, for one data set."""

    nodes: Points
    """For expectations: the draws, chain after chain, or the nodes of the integration rule."""
    edge: NDArray[np.bool_] | None = None
    """Which nodes lie on the edge of the region that was integrated."""
    make_quantile_points: Callable[[], Points] | None = None
    """For quadrature. A grid's nodes share values along each axis, so quantiles taken from them would move in steps."""
    log_evidence: float | None = None
    statistics: Mapping[str, NDArray[Any]] | None = None
    """From MCMC: the sampler's record, in arrays of shape (chains, draws)."""
    kinds = ("equal_tailed", "hdi")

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
        return values.reshape(*self.statistics["energy"].shape, *values.shape[1:])

    def draws(self, count: int, seed: int) -> Floats:
        """Equally weighted points: MCMC's own draws, if it made that many."""
        own = self.statistics is not None and count == len(self.nodes.working)
        return self.nodes.working if own else self.resample(count, np.random.default_rng(seed))

    @np.errstate(all="ignore")
    def monte_carlo_error(self, quantity: Quantity, loss: Loss) -> float:
        """The standard error that the finite number of draws leaves in an estimate."""
        linked = self.nodes.values(quantity, self.model)

        def error(values: Floats) -> float:
            return compat.mcse(self.by_chain(values)) if np.isfinite(values).all() else np.nan

        if isinstance(loss, Squared):
            return error(quantity.scale.natural(linked))
        if isinstance(loss, Absolute):
            share = error(1.0 * (linked < np.median(linked)))
            return float(np.ptp(self.distribution(quantity).quantile(0.5 + np.array([-share, share]))) / 2)
        exponent = loss.exponent(quantity.scale, linked)
        log_mean = log_sum_exp(exponent + self.nodes.log_weights)
        return float(np.ptp(loss.estimate(log_mean + np.array([-1, 1]) * error(np.exp(exponent - log_mean)))) / 2)

    def distribution(self, quantity: Quantity) -> Distribution:
        with np.errstate(over="ignore"):
            values = quantity.scale.natural(self.quantile_points.values(quantity, self.model))
        return Distribution(values, self.quantile_points.weights)

    def resample(self, count: int, rng: np.random.Generator) -> Floats:
        """Equally weighted points, in random order."""
        order = self.quantile_points.stratified
        chosen = np.searchsorted(
            np.cumsum(self.quantile_points.weights[order]), (np.arange(count) + rng.random()) / count
        )
        return self.quantile_points.working[order[rng.permutation(np.minimum(chosen, len(order) - 1))]]

    def _log_integrand(self, quantity: Quantity, loss: Loss) -> Floats:
        """At each node, the log of the size of the function that the loss takes the expectation of."""
        linked = self.nodes.values(quantity, self.model)
        if isinstance(loss, Squared | Absolute):
            return np.log(np.abs(linked)) if quantity.scale is PLAIN else quantity.scale.log(linked)
        return loss.exponent(quantity.scale, linked)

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
        if isinstance(loss, Squared) and quantity.scale is PLAIN:
            return np.array([self.nodes.weights @ self.nodes.values(quantity, self.model)])
        integrand = self._log_integrand(quantity, loss)
        log_mean = np.array([log_sum_exp(integrand + self.nodes.log_weights)])
        if isinstance(loss, Squared):
            endless = quantity.scale is LOG and self._edge_share(integrand) > EDGE_SHARE
            return np.full(1, np.inf) if endless else np.exp(log_mean)
        return loss.estimate(log_mean)

    @np.errstate(all="ignore")
    def se(self, quantity: Quantity) -> Floats:
        values = quantity.scale.natural(self.nodes.values(quantity, self.model))
        log_squares = 2 * np.log(np.abs(values - self.nodes.weights @ values))
        if not np.isfinite(values).all() or (
            quantity.scale is not LOG_LOG and self._edge_share(log_squares) > 10 * EDGE_SHARE
        ):
            return np.full(1, np.inf)
        return np.exp([log_sum_exp(log_squares + self.nodes.log_weights) / 2])

    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        law, two_sided = self.distribution(quantity), tails[0] > 0 and tails[1] < 1
        if self.checked_kind(kind) == "hdi":
            if not two_sided:
                raise InputError('A highest-density interval has two sides. For one, use the kind "equal_tailed".')
            lower, upper = law.shortest(tails[1] - tails[0])
        else:
            ends = zip(tails, quantity.scale.range, strict=True)
            lower, upper = (float(law.quantile(tail)) if 0 < tail < 1 else end for tail, end in ends)
        return np.array([lower]), np.array([upper])

    @np.errstate(all="ignore")
    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        if isinstance(loss, Absolute):
            return []
        what = f"posterior mean of {quantity}" if isinstance(loss, Squared) else f"{loss} estimate of {quantity}"
        remedy = "Use the median (absolute loss) or the interval."
        integrand = self._log_integrand(quantity, loss)
        if np.isnan(integrand).any():
            message = f"The {what} does not exist: its function is undefined on part of the posterior. {remedy}"
            return [Diagnostic("no_expectation", "error", message)]
        bounded = quantity.scale is LOG_LOG and isinstance(loss, Squared)
        if not bounded and (share := self._edge_share(integrand)) > EDGE_SHARE:
            message = f"The {what} does not exist, or is set by values that the posterior all but rules out. {remedy}"
            return [Diagnostic("no_expectation", "error", message, share, EDGE_SHARE)]
        order = np.argsort(-integrand)
        terms = (integrand + self.nodes.log_weights)[order]
        supplied = np.cumsum(np.exp(terms - log_sum_exp(terms)))
        share = float(np.interp(_TAIL, np.r_[0, np.cumsum(self.nodes.weights[order])], np.r_[0, supplied]))
        if share > _DOMINANT:
            message = f"The farthest {_TAIL:.1%} of the posterior supplies {share:.0%} of the {what}. {remedy}"
            return [Diagnostic("tail_dominated", "warning", message, share, _DOMINANT)]
        return []
