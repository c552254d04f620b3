"""Independence Metropolis-Hastings, in coordinates where the posterior is nearly a standard normal.

The proposal is a stretched normal, whose tails are heavier than any exponential's. It does not depend on the chain, so
all the proposals are weighed at once. The chain is only as good as its weights, posterior over proposal, are even.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.estimators.posteriors.ridge import Ridge, log_stretch_slope, stretch
from bayescensor.estimators.sampling.samplers import Settings
from bayescensor.estimators.sampling.whitening import Blocks, Whitening
from bayescensor.model.density import Density
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import log_sum_exp

_HEAVIEST = 30.0  # times the mean weight. A chain stays about that many steps at such a point
_LEAST_EFFECTIVE = 1 / 3  # of the draws. With fewer, and a failed check, NUTS will do better


def _accepted(bids: Floats, log_weights: Floats) -> Mask:
    """A proposal is accepted if its bid reaches the current log weight. Most are, so only the rest are visited."""
    accepted, step, offers = np.ones(len(bids), dtype=bool), 0, [*bids.tolist(), np.inf]
    refused = []
    for first in (np.flatnonzero(bids[1:] < log_weights[:-1]) + 1).tolist():
        if first > step:
            current, step = log_weights.item(first - 1), first
            while offers[step] < current:
                refused.append(step)
                step += 1
    accepted[refused] = False
    return accepted


@dataclass(frozen=True)
class Chains:
    points: Floats
    """In the density's coordinates, of shape (chains, draws, size)."""
    accepted: Mask
    heaviest: float
    """The largest weight, over the mean."""

    @classmethod
    @np.errstate(all="ignore")
    def run(cls, density: Density, place: Callable[[Floats], tuple[Floats, Floats]], settings: Settings) -> "Chains":
        """`place` takes normal draws to the density's coordinates, and gives the log Jacobian of doing so."""
        rng, steps = np.random.default_rng(settings.seed), settings.tune + settings.draws
        normal = rng.standard_normal((settings.size, settings.chains * steps))
        proposals, log_jacobian = place(normal.T)
        log_weights = density.evaluate(proposals).value + log_jacobian + (normal * normal).sum(axis=0) / 2
        log_weights[np.isnan(log_weights)] = -np.inf
        bids = log_weights + rng.standard_exponential(len(log_weights))
        bids[::steps] = np.inf  # each chain starts at its first proposal
        accepted = _accepted(bids, log_weights).reshape(settings.chains, steps)
        at = np.maximum.accumulate(np.arange(accepted.size).reshape(accepted.shape) * accepted, axis=1)
        heaviest = 1 / np.exp(log_weights - log_weights.max()).mean()
        return cls(proposals.take(at[:, settings.tune :], axis=0), accepted[:, settings.tune :], float(heaviest))

    def fault(self, diagnostics: Sequence[Diagnostic]) -> str | None:
        """Why these chains should be set aside, if they should."""
        effective = next(found.value or 0.0 for found in diagnostics if found.code == "ess_bulk")
        if not self.heaviest <= _HEAVIEST:
            return f"one proposal had {self.heaviest:,.0f} times the mean weight, which shows too heavy a tail"
        if serious(diagnostics) and effective < _LEAST_EFFECTIVE * self.accepted.size:
            return f"only {effective:,.0f} of its {self.accepted.size:,} draws were effective"
        return None

    def diagnostic(self) -> Diagnostic:
        message = (
            f"Metropolis-Hastings accepted {self.accepted.mean():.0%} of its proposals. The heaviest had"
            f" {self.heaviest:.1f} times the mean weight."
        )
        return Diagnostic("proposal_weights", "info", message, self.heaviest, _HEAVIEST)


def through_whitening(whitening: Whitening | Blocks, normal: Floats) -> tuple[Floats, Floats]:
    white = stretch(normal)
    return whitening.forward(white), whitening.log_jacobian(white) + log_stretch_slope(normal).sum(axis=1)


def along_ridge(ridge: Ridge, normal: Floats) -> tuple[Floats, Floats]:
    """In a batch, where a whitening for each replicate would take longer than its sampling."""
    mass = np.exp(ridge.log_marginal - log_sum_exp(ridge.log_marginal))
    mean = mass @ ridge.x
    spread = max(np.sqrt(mass @ (ridge.x - mean) ** 2), 1.0)
    return ridge.place(mean + spread * normal[:, 0], normal[:, None, 1:])
