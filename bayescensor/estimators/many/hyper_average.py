"""E-Bayes estimates (Han, 2009): the Bayes estimate, averaged over a hyperprior that the data do not update.

The method is run under each gamma prior of a Gauss-Legendre rule, so every family, method and loss has one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer, Tails
from bayescensor.estimators.problem import Problem
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Loss
from bayescensor.model.priors.hyper import HyperGamma, hyper_names
from bayescensor.model.priors.laws import Gamma
from bayescensor.model.quantities.base import Quantity
from bayescensor.numerics.taylor import Floats

_MOST_RUNS = 2000


def _rule(ends: tuple[float, float], pull: Floats) -> list[tuple[float, float]]:
    """Nodes and weights. An estimate goes as 1 / (1 + `pull` × the distance along the range), so they go by logs."""
    if not (width := ends[1] - ends[0]):
        return [(ends[0], 1.0)]
    reach = np.clip(width * np.max(pull[np.isfinite(pull)], initial=0), 1e-6, 1e12)
    length = np.log1p(reach)
    nodes, weights = np.polynomial.legendre.leggauss(round(2.3 + 1.1 * length))  # right to about 1e-5
    growth = np.expm1(length * (nodes + 1) / 2)
    weights *= 1 + growth
    return list(zip((ends[0] + width * growth / reach).tolist(), (weights / weights.sum()).tolist(), strict=True))


def _gammas(prior: HyperGamma, of_data: Answer, name: str) -> list[tuple[Gamma, float]]:
    estimate, se = of_data.parameter(name)
    variance = (se / estimate) ** 2  # of the log: for an exponential's rate, one over the failures
    shapes, rates = _rule(prior.ranges[0], variance), _rule(prior.ranges[1], variance * estimate)
    return [(Gamma(shape, rate), one * other) for (shape, one), (rate, other) in product(shapes, rates)]


@dataclass(frozen=True, eq=False, kw_only=True)
class HyperAverage(Answer):
    """An interval's ends are averaged as the estimate is."""

    parts: tuple[Answer, ...]
    weights: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, problem: Problem, run: Callable[[Problem], Answer]) -> "HyperAverage":
        names = hyper_names(problem.chosen)
        of_data: Answer = problem.mle
        if len(of_data.refusals) == problem.likelihood.replicates:  # then under the weakest rates that are allowed
            weak = {
                x: Gamma(problem.chosen[x].shape, np.dot(problem.chosen[x].ranges[1], [1 - 1e-6, 1e-6])) for x in names
            }
            of_data = run(problem.with_priors({**problem.chosen, **weak}))
        rules = [_gammas(problem.chosen[name], of_data, name) for name in names]
        if (runs := prod(map(len, rules))) > _MOST_RUNS:
            raise InputError(f"These hyperpriors would need {runs:,} fits. Narrow their ranges, or give fewer of them.")
        parts, weights = [], []
        with progress_bar("Averaging over the hyperprior", runs) as advance:
            for node in product(*rules):
                gammas = dict(zip(names, (gamma for gamma, _ in node), strict=True))
                parts.append(run(problem.with_priors({**problem.chosen, **gammas})))
                weights.append(prod(weight for _, weight in node))
                advance()
        refusals = {replicate: refusal for part in parts for replicate, refusal in part.refusals.items()}
        failed = {found.code: found for part in parts for found in serious(part.diagnostics)}
        return cls(
            likelihood=problem.likelihood,
            parts=tuple(parts),
            weights=np.array(weights),
            refusals=refusals,
            diagnostics=tuple(failed.values()),
        )

    @property
    def kinds(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.parts[0].kinds

    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        return list({found.code: found for part in self.parts for found in part.check(quantity, loss)}.values())

    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        return self.weights @ [part.estimate(quantity, loss) for part in self.parts]

    def se(self, quantity: Quantity) -> Floats:
        """The root of the E-posterior risk under squared loss."""
        return np.sqrt(self.weights @ [part.se(quantity) ** 2 for part in self.parts])

    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        lower, upper = np.tensordot(
            self.weights, np.array([part.bounds(quantity, tails, kind) for part in self.parts]), 1
        )
        return lower, upper
