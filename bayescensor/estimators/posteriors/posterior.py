"""The one representation of a posterior: weighted points, from MCMC or from quadrature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer, Tails, in_its_batch
from bayescensor.estimators.posteriors.grid import EDGE_SHARE
from bayescensor.estimators.posteriors.points import Points
from bayescensor.estimators.posteriors.tilted import log_integral
from bayescensor.model.density import Density
from bayescensor.model.losses import Absolute, Entropy, Linex, Loss, Squared
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.regression.conditions import NEW_BATCH
from bayescensor.model.specification import columns
from bayescensor.numerics.chains import mcse
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import LOG, LOG_LOG, Scale
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution, log_sum_exp

_STRAYS = 1e-5  # the share of an expectation on the grid's edge that shows the grid to be too small for it
_STRAYED = 8.0  # so does an integrand whose mass lies this far below the posterior's peak, in logs
_TAIL, _DOMINANT = 0.001, 0.1  # a warning if this much of the posterior supplies this much of an expectation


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
    offsets: Floats | None = None
    """At each draw, each batch's intercept in standard deviations."""
    kinds = ("equal_tailed", "hdi")

    def __getstate__(self) -> dict[str, Any]:
        """Without the cache that may hold a user's lambda."""
        return {name: value for name, value in vars(self).items() if name != "_followed"}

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

    def in_batch(self, batch: int) -> Self:
        nodes = replace(self.nodes, working=np.column_stack([self.nodes.working, self.intercepts(np.array([batch]))]))
        return replace(self, nodes=nodes, has_intercept=True)

    def intercepts(self, batches: Indices) -> Floats:
        """Of the batches at these positions, at each draw. A new one's are spread evenly over its law."""
        assert self.offsets is not None
        count = len(self.offsets)
        new = special.ndtri((np.random.default_rng(0).permutation(count) + 0.5) / count)
        offsets = np.where(batches == NEW_BATCH, new[:, None], self.offsets[:, batches])
        return value_of(self.model.batch_sd(columns(self.nodes.working))) * offsets

    def by_chain(self, values: Floats) -> Floats:
        """Values at the draws, with a leading axis for the chains."""
        assert self.statistics is not None
        return values.reshape(*next(iter(self.statistics.values())).shape, *values.shape[1:])

    def draws(self, count: int, seed: int) -> Floats:
        """Equally weighted points: MCMC's own draws, if it made that many."""
        own = self.statistics is not None and count == len(self.nodes.working)
        return self.nodes.working if own else self.resample(count, np.random.default_rng(seed))

    @in_its_batch
    @np.errstate(all="ignore")
    def monte_carlo_error(self, quantity: Quantity, loss: Loss) -> float:
        """The standard error that the finite number of draws leaves in an estimate."""
        linked = self.nodes.values(quantity, self.model)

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

    @in_its_batch
    def distribution(self, quantity: Quantity) -> Distribution:
        points = self.quantile_points
        with np.errstate(over="ignore"):
            return Distribution(quantity.scale.natural(points.values(quantity, self.model)), points.weights)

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
            return (
                np.log(np.abs(quantity.scale.natural(linked))) if quantity.scale.signed else quantity.scale.log(linked)
            )
        return loss.exponent(quantity.scale, linked)

    def _edge_share(self, log_integrand: Floats) -> float:
        terms = log_integrand + self.nodes.log_weights
        if np.isposinf(terms).any():
            return 1.0
        if self.edge is None or not self.edge.any():
            return 0.0
        return float(np.exp(log_sum_exp(terms[self.edge]) - log_sum_exp(terms)))

    @in_its_batch
    @np.errstate(all="ignore")
    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        if isinstance(loss, Absolute):
            return self.distribution(quantity).quantile(np.array([0.5]))
        if isinstance(loss, Squared) and quantity.scale.signed:
            return np.array([self.nodes.weights @ quantity.scale.natural(self.nodes.values(quantity, self.model))])
        if not isinstance(loss, Squared):
            return loss.estimate(np.array([self._log_expectation(quantity, loss)]))
        integrand = self._log_integrand(quantity, loss)
        endless = quantity.scale is LOG and self._edge_share(integrand) > EDGE_SHARE
        return np.exp([np.inf if endless else log_sum_exp(integrand + self.nodes.log_weights)])

    @cached_property
    def _followed(self) -> list[tuple[Quantity, Loss, float]]:
        return []

    def _log_expectation(self, quantity: Quantity, loss: Linex | Entropy) -> float:
        """From the nodes; or, under quadrature, by a grid of its own if the loss leans on the far ones."""
        terms = self._log_integrand(quantity, loss) + self.nodes.log_weights
        total = log_sum_exp(terms)
        if self.edge is None or not np.isfinite(total):
            return total
        shares = np.exp(terms - total)
        if (
            shares[self.edge].sum() < _STRAYS
            and shares @ self.nodes.log_weights > self.nodes.log_weights.max() - _STRAYED
        ):
            return total
        if known := [value for *asked, value in self._followed if asked == [quantity, loss]]:
            return known[0]
        density = Density(self.likelihood, self.priors)
        # Start also from the edge: an integrand that grows without end can have a lesser peak inside.
        starts = self.nodes.working[[terms.argmax(), np.where(self.edge, terms, -np.inf).argmax()]]
        tilted = log_integral(density, lambda x: loss.exponent(quantity.scale, quantity.linked(self.model, x)), starts)
        plain = log_integral(density, lambda _: 0.0, self.centre()) if self.log_evidence is None else self.log_evidence
        self._followed.append((quantity, loss, tilted - plain))
        return tilted - plain

    @in_its_batch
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
        lower, upper = credible_bounds(self.distribution(quantity), quantity.scale, tails, self.checked_kind(kind))
        return np.array([lower]), np.array([upper])

    @in_its_batch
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
        share = self._edge_share(integrand)
        if isinstance(loss, Squared):
            endless = quantity.scale is not LOG_LOG and share > EDGE_SHARE
        else:
            endless = self._log_expectation(quantity, loss) == np.inf
        if endless:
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


def credible_bounds(law: Distribution, scale: Scale, tails: Tails, kind: str | None) -> tuple[float, float]:
    if kind == "hdi":
        if not (tails[0] > 0 and tails[1] < 1):
            raise InputError('A highest-density interval has two sides. For one, use the kind "equal_tailed".')
        return law.shortest(tails[1] - tails[0])
    found = zip(tails, law.quantile(np.array(tails)).tolist(), scale.range, strict=True)
    lower, upper = (bound if 0 < tail < 1 else end for tail, bound, end in found)
    return lower, upper
