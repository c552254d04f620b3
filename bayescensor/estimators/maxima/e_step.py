"""The E-step: censored rows replaced by weighted lifetimes from their truncated laws."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayescensor.data.kinds import CENSORED
from bayescensor.families.composite.by_mode import mode_lifetimes
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.predictor import block_law, row_gradients
from bayescensor.model.rows import Block, Rows
from bayescensor.model.specification import Model
from bayescensor.numerics import rules
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, lift

_NOTHING = 600.0  # in logs: the weight of a step of stress that a row does not touch
_INSIDE = 1e-14  # in log time: a lifetime must not round to the end of a bounded support


def censored_rows(likelihood: Likelihood) -> int:
    return sum(block.counts.shape[1] for block in likelihood.rows.blocks if block.kind in CENSORED)


def _completed(model: Model, block: Block, points: Floats, log_v: Floats, weights: Floats) -> list[Block]:
    """A censored block's units, spread over lifetimes at the conditional probabilities exp(`log_v`) of each row.

    There is a block of lifetimes for each population; and one of units that never fail, if there can be any.
    """
    law = block_law(model, block, points, 0)
    lower, upper = (None, block.log_time) if block.kind == "left" else (block.log_time, block.log_upper)
    pieces = (
        law.lifetimes_within(lower, upper, log_v)
        if block.mode is None
        else mode_lifetimes(law, block.mode, lower, upper, log_v)
    )
    kinds, shape = ["exact"] * len(pieces), (*block.counts.shape, len(weights))
    times, logs = ([np.broadcast_to(value_of(piece[i]), shape) for piece in pieces] for i in (0, 1))
    logs = [
        np.where(np.isfinite(t) & ~np.isnan(x), x + np.log(weights), -np.inf) for t, x in zip(times, logs, strict=True)
    ]
    if len(pieces) > 2:  # one block, since each costs as much as the steps are many
        kinds, times, logs = ["exact"], [np.concatenate(times, axis=-1)], [np.concatenate(logs, axis=-1)]
    if block.kind == "right" and model.family.defective:
        never = np.broadcast_to(value_of(law.log_never()), block.counts.shape)[..., None]
        kinds, times, logs = [*kinds, "never"], [*times, np.zeros(never.shape)], [*logs, never]
    total = special.logsumexp(np.concatenate(logs, axis=-1), axis=-1, keepdims=True)
    last = np.log(model.family.support[1]) - _INSIDE
    logs = [np.where(x < total - _NOTHING, -np.inf, x) for x in logs]
    blocks = []
    for kind, time, own in zip(kinds, times, logs, strict=True):
        counts = np.where(block.counts[..., None] > 0, block.counts[..., None] * np.exp(own - total), 0.0)
        terms = None if block.terms is None else block.terms[np.arange(len(block.terms)).repeat(time.shape[-1])]
        log_time = np.where(counts > 0, np.minimum(time, last), 0.0).reshape(len(points), -1)
        blocks.append(Block(kind, log_time, counts.reshape(len(points), -1), None, terms, block.mode))
    return blocks


@dataclass(frozen=True)
class CompleteData:
    """The complete-data likelihood that one E-step gives, with a replicate for each point that it was taken at."""

    likelihood: Likelihood
    points: Floats
    filled: tuple[tuple[Floats, list[Block]], ...]
    """The counts of each censored block, and the blocks that stand for it."""

    @classmethod
    @np.errstate(all="ignore")
    def at(
        cls, likelihood: Likelihood, points: Floats, rng: np.random.Generator | None = None, draws: int = 0
    ) -> "CompleteData":
        """By a fixed quadrature rule, or with `rng` by so many stratified draws for each row."""
        (log_v, _, weights), model = rules.tanh_sinh(), likelihood.model
        blocks, filled = [], []
        for block in likelihood.rows.blocks:
            shape = (len(points), block.counts.shape[1])
            spread = {
                name: x for name in ("log_time", "counts", "log_upper") if (x := getattr(block, name)) is not None
            }
            block = replace(block, **{name: np.broadcast_to(x, shape) for name, x in spread.items()})  # type: ignore[arg-type]
            if block.kind not in CENSORED:
                blocks.append(block)
                continue
            if model.threshold is not None:
                # A lifetime imputed before the first failure would pin the threshold, so such rows stay as they are.
                early = (block.log_time < likelihood.first_failure()[:, None]) | (block.kind == "left")
                blocks.append(replace(block, counts=block.counts * early))
                block = replace(block, counts=block.counts * ~early)
            if rng is not None:
                log_v = np.log((np.arange(draws) + rng.uniform(1e-12, 1 - 1e-12, (*shape, draws))) / draws)
                weights = np.full(draws, 1 / draws)
            filled.append((block.counts, _completed(model, block, points, log_v, weights)))
            blocks += filled[-1][1]
        return cls(Likelihood(model, Rows(tuple(blocks), len(points))), points, tuple(filled))

    def objective(self, points: Floats, among: Indices) -> Derivatives:
        """What an M-step maximises."""
        return self.likelihood.objective(points, among)

    @np.errstate(all="ignore")
    def louis(self) -> tuple[Derivatives, Floats]:
        """The complete-data derivatives, and the missing information: the variance of the censored units' scores.

        The gradient is also the observed score (Fisher's identity), and the observed information is the complete
        information less the missing (Louis, 1982).
        """
        model, complete = self.likelihood.model, self.likelihood.evaluate(self.points, 2)
        missing, size = np.zeros_like(complete.hessian), len(model.free)
        for units, blocks in self.filled:
            each = (
                row_gradients(model, x, lift(x.log_likelihood(block_law(model, x, self.points, 1)))) for x in blocks
            )
            scores = np.concatenate([x.reshape(*units.shape, -1, size) for x in each], axis=2)
            counts = np.concatenate([x.counts.reshape(*units.shape, -1) for x in blocks], axis=2)
            scores[counts == 0] = 0.0
            scores -= counts[:, :, None, :] @ scores / np.maximum(units, 1e-300)[:, :, None, None]
            flat = scores.reshape(len(scores), -1, size)
            missing += (flat * counts.reshape(len(scores), -1, 1)).swapaxes(1, 2) @ flat
        return complete, missing
