"""The probability that one lifetime exceeds another: stress against strength, or one group against another."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescensor.data.lifetimes import same_data
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Expansion, normal_bounds
from bayescensor.families.law import Law
from bayescensor.fits.fit import Fit
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.contrasts import AccelerationFactor
from bayescensor.model.quantities.life import Survival
from bayescensor.model.quantities.strength import StrengthExceeds, System, require_one_batch
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import columns
from bayescensor.numerics.functions import with_nodes
from bayescensor.numerics.scales import LOG_LOG, PLAIN
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.numerics.weighted import Distribution
from bayescensor.presentation import Serialisable
from bayescensor.quoting import listed
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.intervals import IntervalRequest

_PAIRS = 20_000


@dataclass(frozen=True, repr=False)
class StressStrength(Serialisable):
    """P(X > Y) for one unit of each kind, or the reliability of a system, with its interval."""

    estimate: float
    lower: float
    upper: float
    level: float
    longer_lived: float | None = None
    """For two groups of one fit: the posterior probability that P(X > Y) is above a half."""
    needed: int = 1
    components: int = 1
    bayesian: bool = True
    """Whether the interval is a credible one."""


@dataclass(frozen=True)
class _Against(Quantity):
    """P(X > Y) as a function of one law's parameters, the other law being known."""

    known: Law
    known_is_first: bool
    system: System
    at: Condition | None
    scale = PLAIN

    def of_law(self, law: Law) -> Number:
        return with_nodes(self.system.reliability(*((self.known, law) if self.known_is_first else (law, self.known))))


def _from_draws(values: Floats, request: IntervalRequest) -> StressStrength:
    law, (low, high) = Distribution(values, np.full(len(values), 1 / len(values))), request.tails
    lower, upper = law.shortest(request.level) if request.kind == "hdi" else law.quantile(np.array([low, high]))
    return StressStrength(
        float(values.mean()), float(lower) * (low > 0), float(upper) if high < 1 else 1.0, request.level
    )


def _from_expansions(
    answers: tuple[Expansion, Expansion],
    at: tuple[Condition | None, ...],
    shared: bool,
    system: System,
    request: IntervalRequest,
) -> StressStrength:
    if shared:
        chance = StrengthExceeds(at[0], at[1], system.needed, system.components)
        estimate, spread = answers[0].estimate(chance, Squared()), answers[0].se(chance)
    else:  # to the order of these approximations, the two fits' corrections add, and so do their variances
        laws = [
            answer.model.law(columns(answer.point), condition) for answer, condition in zip(answers, at, strict=True)
        ]
        parts = [(answers[i], _Against(laws[1 - i], bool(i), system, at[i])) for i in (0, 1)]
        estimate = sum(answer.estimate(quantity, Squared()) for answer, quantity in parts) - system.reliability(*laws)
        spread = np.sqrt(sum(answer.se(quantity) ** 2 for answer, quantity in parts))
    if not 0 < estimate[0] < 1:
        raise UnsuitableMethodError(
            f'The approximation gives the impossible {estimate[0]:.4g}. Use "quadrature" or "mcmc".'
        )
    lower, upper = normal_bounds(
        LOG_LOG, np.log(-np.log(estimate)), spread / -(estimate * np.log(estimate)), request.tails
    )
    return StressStrength(float(estimate[0]), float(lower[0]), float(upper[0]), request.level)


def _share_parameters(strength: Fit, stress: Fit) -> bool:
    """Whether they are one posterior, though perhaps fitted twice or read from a file."""
    if not same_data(strength.data, stress.data):
        return False
    models = [
        (type(fit.answer.model.family), fit.family, fit.formula, fit.fixed, fit.priors) for fit in (strength, stress)
    ]
    if models[0] != models[1]:
        message = (
            "The two fits are of the same data, so their errors are not independent, but they are taken to be. The"
            " interval is not valid. Ask one fit about two conditions, or fit separate samples."
        )
        warn([Diagnostic("shared_data", "warning", message)], 5)
    return models[0] == models[1]


@np.errstate(all="ignore")
def stress_strength(
    strength: Fit,
    stress: Fit,
    level: float = 0.95,
    kind: str | None = None,
    side: str = "both",
    *,
    strength_at: Condition | None = None,
    stress_at: Condition | None = None,
    needed: int = 1,
    components: int = 1,
) -> StressStrength:
    """P(X > Y), where X follows the law fitted to `strength` and Y, independently, the law fitted to `stress`.

    With `components`, it is the reliability of a system of so many independent strengths under one stress, which works
    if `needed` of them hold. From two classical fits, or two approximations, the interval is the delta method's.
    From two posteriors it is an average over 20,000 pairs of draws, which is right to about 0.001. Two conditions
    of one fit share its parameters, and so share each draw.

    Examples
    --------
    >>> import bayescensor as bc
    >>> samples = bc.Lifetimes.complete([7, 9, 10, 12, 15]), bc.Lifetimes.complete([4, 5, 7, 8, 11])
    >>> round(bc.stress_strength(*(bc.fit(x, "weibull", "quadrature") for x in samples)).estimate, 2)
    0.74
    """
    request, first, second = IntervalRequest(level, kind, side), strength.answer, stress.answer
    first.checked_kind(kind)
    system = System(needed, components)
    if len(units := {strength.data.time_unit, stress.data.time_unit} - {None}) > 1:
        warn(
            [
                Diagnostic(
                    "different_units",
                    "warning",
                    f"The two samples are in {listed(sorted(map(str, units)))}, and their numbers are compared as they"
                    " stand. Put them in one unit.",
                )
            ]
        )
    if bool(strength.priors) != bool(stress.priors):
        raise UnsuitableMethodError("One fit is Bayesian and the other is not. Fit both by the same method.")
    stated: dict[str, Any] = {"needed": needed, "components": components, "bayesian": bool(strength.priors)}
    for answer, at in ((first, strength_at), (second, stress_at)):
        warn(extrapolations(answer, Survival(0.0, at=at)))
    shared = _share_parameters(strength, stress)
    if shared:
        require_one_batch(first.model, strength_at, stress_at)
    first, second = first.about(Survival(0.0, at=strength_at)), second.about(Survival(0.0, at=stress_at))
    if isinstance(first, Expansion) and isinstance(second, Expansion):
        return replace(_from_expansions((first, second), (strength_at, stress_at), shared, system, request), **stated)
    rng = np.random.default_rng(0)
    points, others = (
        columns(fit.posterior("P(X > Y)").about(Survival(0.0, at=at)).resample(_PAIRS, rng))
        for fit, at in ((strength, strength_at), (stress, stress_at))
    )
    laws = (
        first.model.law(points, strength_at),
        first.model.law(points, stress_at) if shared else second.model.law(others, stress_at),
    )
    return replace(_from_draws(system.reliability(*laws), request), **stated)


@np.errstate(all="ignore")
def outlives(fit: Fit, first: Condition, second: Condition, level: float = 0.95) -> StressStrength:
    """Compare two groups, or two conditions, of one fit with covariates.

    `longer_lived` is the posterior probability that the first group outlives the second. `estimate` is the chance that
    one unit of the first outlives one unit of the second.

    Examples
    --------
    >>> import bayescensor as bc
    >>> data = bc.datasets.load("insulating_fluid_voltages")
    >>> fit = bc.fit(data, "weibull", "quadrature", formula="log(voltage)")
    >>> round(bc.outlives(fit, {"voltage": 30}, {"voltage": 34}).longer_lived, 3)
    1.0
    """
    factor, points = AccelerationFactor(first, second), fit.posterior("Comparing groups").draws(_PAIRS, seed=0)
    warn(extrapolations(fit.answer, factor))
    require_one_batch(fit.answer.model, first, second)
    laws = (fit.answer.model.law(columns(points), at) for at in (first, second))
    chances, regression = System().reliability(*laws), fit.answer.model.regression
    by_pace = regression is None or regression.stretches_all
    longer = fit.probability(factor, above=1.0) if by_pace else float(np.mean(chances > 0.5))
    return replace(_from_draws(chances, IntervalRequest(level)), longer_lived=longer)
