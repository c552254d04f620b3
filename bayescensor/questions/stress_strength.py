"""The probability that one lifetime exceeds another: stress against strength, or one group against another."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayescensor.data.lifetimes import same_data
from bayescensor.diagnostics import finding, warn
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Answer, Band, Expansion, normal_bounds, shared_out
from bayescensor.estimators.posteriors.whole import band_of, whole_posterior
from bayescensor.fits.result import Result
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.contrasts import AccelerationFactor
from bayescensor.model.quantities.life import Survival
from bayescensor.model.quantities.parameters import Derived
from bayescensor.model.quantities.strength import StrengthExceeds, System
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.functions import value_of, with_nodes
from bayescensor.numerics.scales import LOG_LOG, PLAIN
from bayescensor.presentation import Serialisable
from bayescensor.quoting import listed
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.questions import answer_of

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


class _Side(NamedTuple):
    answer: Any
    at: Condition | None


def _of_two_expansions(strength: _Side, stress: _Side, system: System, request: IntervalRequest) -> Band:
    """To the order of these approximations, the two fits' corrections add, and so do their variances."""
    of_strength, of_stress = (side.answer.values(0).law(side.at) for side in (strength, stress))
    parts = [
        (strength.answer, Derived(lambda x: with_nodes(system.reliability(x.law(strength.at), of_stress)))),
        (stress.answer, Derived(lambda x: with_nodes(system.reliability(of_strength, x.law(stress.at))))),
    ]
    at_estimates = value_of(system.reliability(of_strength, of_stress))
    estimate = sum(answer.estimate(chance, Squared()) for answer, chance in parts) - at_estimates
    se = np.sqrt(sum(answer.se(chance) ** 2 for answer, chance in parts))
    if request.kind == "wald":
        return Band(estimate, estimate, *normal_bounds(PLAIN, estimate, se, request.tails))
    spread = se / -(estimate * np.log(estimate))
    return Band(estimate, estimate, *normal_bounds(LOG_LOG, LOG_LOG.unbounded(estimate), spread, request.tails))


def _of_two_posteriors(strength: _Side, stress: _Side, system: System, request: IntervalRequest) -> Band:
    """Each family of the one meets each family of the other."""
    rng, chances = np.random.default_rng(0), []
    for first, count in shared_out(whole_posterior(strength.answer, "P(X > Y)"), _PAIRS):
        for second, pairs in shared_out(whole_posterior(stress.answer, "P(X > Y)"), count):
            one, other = (posterior.quantile_points.resampled(pairs, rng).values() for posterior in (first, second))
            chances.append(system.reliability(one.law(strength.at), other.law(stress.at)))
    return band_of(np.concatenate(chances), LOG_LOG, request.tails, request.kind)


def _share_parameters(strength: Answer, stress: Answer) -> bool:
    """Whether they are one posterior, though perhaps fitted twice or read from a file."""
    if not same_data(strength.data, stress.data):
        return False

    def stated(answer: Answer) -> list[tuple[Any, ...]]:
        models = ((own.model, own.priors) for own, _ in answer.components)
        return [(type(x.family), x.family.name, x.formula, dict(x.fixed), dict(priors)) for x, priors in models]

    if stated(strength) == stated(stress):
        return True
    cause = (
        "The two fits are of the same data, so their errors are not independent, but they are taken to be. The"
        " interval is not valid."
    )
    warn([finding("shared_data", "warning", cause, "Ask one fit about two conditions, or fit separate samples.")], 5)
    return False


@np.errstate(all="ignore")
def stress_strength(
    strength: Result,
    stress: Result,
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
    first, second = answer_of(strength), answer_of(stress)
    request, system = IntervalRequest(level, kind, side), System(needed, components)
    if bool(first.priors) != bool(second.priors):
        raise UnsuitableMethodError("One fit is Bayesian and the other is not.", remedy="Fit both by the same method.")
    units = {first.data.time_unit, second.data.time_unit} - {None}
    if len(units) > 1:
        cause = (
            f"The two samples are in {listed(sorted(map(str, units)))}, and their numbers are compared as they stand."
        )
        warn([finding("different_units", "warning", cause, "Put them in one unit.")])
    sides = _Side(first, strength_at), _Side(second, stress_at)
    for answer, at in sides:
        answer.checked_kind(kind)
        warn(extrapolations(answer, Survival(0.0, at=at)))

    if _share_parameters(first, second):
        band = first.band(StrengthExceeds(strength_at, stress_at, needed, components), request.tails, kind, _PAIRS)
    elif isinstance(first, Expansion) and isinstance(second, Expansion):
        band = _of_two_expansions(*sides, system, request)
    else:
        band = _of_two_posteriors(*sides, system, request)
    estimate, _, lower, upper = np.ravel(band).tolist()
    if isinstance(first, Expansion) and not 0 < estimate < 1:
        cause = f"The approximation gives the impossible {estimate:.4g}."
        raise UnsuitableMethodError(cause, remedy='Use "quadrature" or "mcmc".')
    return StressStrength(estimate, lower, upper, request.level, None, needed, components, bool(first.priors))


@np.errstate(all="ignore")
def outlives(fit: Result, first: Condition, second: Condition, level: float = 0.95) -> StressStrength:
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
    posterior, request = whole_posterior(answer_of(fit), "Comparing groups"), IntervalRequest(level)
    chance = StrengthExceeds(first, second)
    warn(extrapolations(posterior, chance))
    chances = posterior.draws(_PAIRS, seed=0).of(chance)
    estimate, _, lower, upper = np.ravel(band_of(chances, chance.scale, request.tails, None)).tolist()

    regression = posterior.model.regression
    if regression is None or regression.stretches_all:
        longer_lived = fit.probability(AccelerationFactor(first, second), above=1.0)
    else:
        longer_lived = float(np.mean(chances > 0.5))
    return StressStrength(estimate, lower, upper, request.level, longer_lived)
