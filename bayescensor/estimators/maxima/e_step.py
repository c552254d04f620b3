"""The E-step: censored rows replaced by weighted lifetimes from their truncated laws."""

from dataclasses import dataclass, replace

import numpy as np

from bayescensor.data.kinds import CENSORED
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.predictor import block_law, row_gradients
from bayescensor.model.rows import Block, Rows
from bayescensor.model.specification import Model
from bayescensor.numerics import rules
from bayescensor.numerics.functions import cloglog, log1mexp, log1mexp_exp
from bayescensor.numerics.taylor import Derivatives, Floats, lift


def censored_rows(likelihood: Likelihood) -> int:
    return sum(block.counts.shape[1] for block in likelihood.rows.blocks if block.kind in CENSORED)


def _lifetimes(model: Model, block: Block, points: Floats, log_v: Floats) -> Block:
    """Each row's lifetimes at the probabilities exp(`log_v`), of shape (points, rows, nodes), within its interval."""
    law = block_law(model, block, points, 0)
    first = law.log_cumulative_hazard(block.log_time)
    if block.kind == "interval":
        last = law.log_cumulative_hazard(block.log_upper)
        below, width = first, last + log1mexp(np.minimum(first - last, 0))
    else:
        endless = np.full_like(first, np.inf)
        below, width = (first, endless) if block.kind == "right" else (-endless, first)
    # The cumulative hazard grows beyond the row's lower end by an exponential amount, cut off at the upper end.
    level = np.logaddexp(below[..., None], cloglog(log_v + log1mexp_exp(width)[..., None]))
    nodes = level.shape[-1]
    terms = None if block.terms is None else np.repeat(block.terms, nodes, axis=0)
    filled = Block("exact", level.reshape(len(points), -1), np.repeat(block.counts, nodes, axis=1), None, terms)
    log_time = block_law(model, filled, points, 0).log_time(filled.log_time)
    return replace(filled, log_time=np.where(filled.counts > 0, log_time, 0.0))


@dataclass(frozen=True)
class CompleteData:
    """The complete-data likelihood that one E-step gives, with a replicate for each point that it was taken at."""

    likelihood: Likelihood
    points: Floats
    filled: tuple[Block, ...]
    weights: Floats

    @classmethod
    @np.errstate(all="ignore")
    def at(
        cls, likelihood: Likelihood, points: Floats, rng: np.random.Generator | None = None, draws: int = 0
    ) -> "CompleteData":
        """By a fixed quadrature rule, or with `rng` by so many stratified draws for each row."""
        log_v, _, weights = rules.tanh_sinh()
        blocks, filled = [], []
        for block in likelihood.rows.blocks:
            shape = (len(points), block.counts.shape[1])
            if block.kind in CENSORED:
                if rng is not None:
                    log_v = np.log((np.arange(draws) + rng.uniform(1e-12, 1 - 1e-12, (*shape, draws))) / draws)
                    weights = np.full(draws, 1 / draws)
                block = _lifetimes(likelihood.model, block, points, log_v)
                counts = np.broadcast_to(block.counts * np.tile(weights, shape[1]), block.log_time.shape)
                blocks.append(replace(block, counts=counts))
                filled.append(blocks[-1])
            else:
                log_time, counts = np.broadcast_to(block.log_time, shape), np.broadcast_to(block.counts, shape)
                blocks.append(replace(block, log_time=log_time, counts=counts))
        return cls(Likelihood(likelihood.model, Rows(tuple(blocks), len(points))), points, tuple(filled), weights)

    @np.errstate(all="ignore")
    def louis(self) -> tuple[Derivatives, Floats]:
        """The complete-data derivatives, and the missing information: the variance of the censored units' scores.

        The gradient is also the observed score (Fisher's identity), and the observed information is the complete
        information less the missing (Louis, 1982).
        """
        model, nodes = self.likelihood.model, len(self.weights)
        complete = self.likelihood.evaluate(self.points, 2)
        missing = np.zeros_like(complete.hessian)
        for block in self.filled:
            law = block_law(model, block, self.points, 1)
            scores = row_gradients(model, block, lift(law.log_density(block.log_time)))
            scores[block.counts == 0] = 0.0
            by_row = scores.reshape(len(scores), -1, nodes, scores.shape[-1])
            by_row -= (self.weights @ by_row)[:, :, None, :]
            missing += (scores * block.counts[..., None]).swapaxes(1, 2) @ scores
        return complete, missing
