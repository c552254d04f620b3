"""The probability that one lifetime exceeds another: stress against strength, or one group against another."""

from dataclasses import dataclass, replace

import numpy as np

from bayescensor.data.lifetimes import same_data
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Expansion, normal_bounds
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.families.law import Law
from bayescensor.fits.fit import Fit
from bayescensor.model.losses import Squared
from bayescensor.model.quantities import AccelerationFactor, Quantity, Survival
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model, Working, columns
from bayescensor.numerics import rules
from bayescensor.numerics.functions import exp, sum_nodes, value_of, with_nodes
from bayescensor.numerics.scales import LOG_LOG, PLAIN
from bayescensor.numerics.taylor import Floats, Number
from bayescensor.numerics.weighted import Distribution
from bayescensor.presentation import Printable
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.intervals import IntervalRequest

_PAIRS = 20_000


@dataclass(frozen=True, repr=False)
class StressStrength(Printable):
    """P(X > Y) for one unit of each kind, with its credible interval."""

    estimate: float
    lower: float
    upper: float
    level: float
    longer_lived: float | None = None
    """For two groups of one fit: the posterior probability that P(X > Y) is above a half."""


def _exceeds(first: Law, second: Law) -> Number:
    """P(X > Y), integrated over the narrower law so that the other's CDF is smooth across the nodes."""
    levels, log_weights = rules.log_exponential()
    quartiles = np.array([-1.25, 0.33])
    one, other = (np.median(np.diff(value_of(law.log_time(quartiles)))) for law in (first, second))
    if all(np.any(value_of(law.log_never()) > -np.inf) for law in (first, second)):
        raise UnsuitableMethodError("Of two units that never fail, neither outlives the other. Compare reliabilities.")
    over_first = second.family.defective or (one < other and not first.family.defective)
    values = second.log_cdf(first.log_time(levels)) if over_first else first.log_survival(second.log_time(levels))
    return sum_nodes(exp(values), np.exp(log_weights))


@dataclass(frozen=True)
class _Against(Quantity):
    """P(X > Y) as a function of one law's parameters, the other law being known."""

    known: Law
    known_is_first: bool
    at: Condition | None
    scale = PLAIN

    def of_law(self, law: Law) -> Number:
        return with_nodes(_exceeds(self.known, law) if self.known_is_first else _exceeds(law, self.known))


def _from_draws(values: Floats, request: IntervalRequest) -> StressStrength:
    law, (low, high) = Distribution(values, np.full(len(values), 1 / len(values))), request.tails
    lower, upper = law.shortest(request.level) if request.kind == "hdi" else law.quantile(np.array([low, high]))
    return StressStrength(
        float(values.mean()), float(lower) * (low > 0), float(upper) if high < 1 else 1.0, request.level
    )


@dataclass(frozen=True)
class _Between(Quantity):
    """P(X > Y) for two conditions of one model."""

    first: Condition | None
    second: Condition | None

    scale = PLAIN

    def linked(self, model: Model, working: Working) -> Number:
        return with_nodes(_exceeds(model.law(working, self.first), model.law(working, self.second)))


def _from_expansions(
    answers: tuple[Expansion, Expansion], at: tuple[Condition | None, ...], shared: bool, request: IntervalRequest
) -> StressStrength:
    if shared:
        estimate, spread = answers[0].estimate(_Between(*at), Squared()), answers[0].se(_Between(*at))
    else:  # to the order of these approximations, the two fits' corrections add, and so do their variances
        laws = [
            answer.model.law(columns(answer.point), condition) for answer, condition in zip(answers, at, strict=True)
        ]
        parts = [(answers[i], _Against(laws[1 - i], bool(i), at[i])) for i in (0, 1)]
        estimate = sum(answer.estimate(quantity, Squared()) for answer, quantity in parts) - _exceeds(*laws)
        spread = np.sqrt(sum(answer.se(quantity) ** 2 for answer, quantity in parts))
    if not 0 < estimate[0] < 1:
        raise UnsuitableMethodError(
            f'The approximation gives the impossible {estimate[0]:.4g}. Use "quadrature" or "mcmc".'
        )
    lower, upper = normal_bounds(
        LOG_LOG, np.log(-np.log(estimate)), spread / -(estimate * np.log(estimate)), request.tails
    )
    return StressStrength(float(estimate[0]), float(lower[0]), float(upper[0]), request.level)


def _require_one_batch(model: Model, first: Condition | None, second: Condition | None) -> None:
    if model.batches and model.batches.position(first) != model.batches.position(second):
        raise UnsuitableMethodError(
            f"Two conditions of one fit are compared within one batch. Leave {model.batches.column} out; or, to compare"
            " batches, ask for each one's quantiles."
        )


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
) -> StressStrength:
    """P(X > Y), where X follows the law fitted to `strength` and Y, independently, the law fitted to `stress`.

    From two posteriors it is an average over 20,000 pairs of draws, which is right to about 0.001. Two conditions
    of one fit share its parameters, and so share each draw.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fits = [bc.fit(bc.datasets.load(name), "weibull", "quadrature") for name in ("myeloma", "insulating_fluid")]
    >>> round(bc.stress_strength(*fits).estimate, 1)
    0.7
    """
    request, first, second = IntervalRequest(level, kind, side), strength.answer, stress.answer
    first.checked_kind(kind)
    for answer, at in ((first, strength_at), (second, stress_at)):
        warn(extrapolations(answer, Survival(0.0, at=at)))
    shared = _share_parameters(strength, stress)
    if shared:
        _require_one_batch(first.model, strength_at, stress_at)
    first, second = first.about(Survival(0.0, at=strength_at)), second.about(Survival(0.0, at=stress_at))
    if isinstance(first, Approximation) and isinstance(second, Approximation):
        return _from_expansions((first, second), (strength_at, stress_at), shared, request)
    rng = np.random.default_rng(0)
    points, others = (
        columns(fit.posterior("P(X > Y)").about(Survival(0.0, at=at)).resample(_PAIRS, rng))
        for fit, at in ((strength, strength_at), (stress, stress_at))
    )
    laws = (
        first.model.law(points, strength_at),
        first.model.law(points, stress_at) if shared else second.model.law(others, stress_at),
    )
    return _from_draws(_exceeds(*laws), request)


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
    _require_one_batch(fit.answer.model, first, second)
    laws = (fit.answer.model.law(columns(points), at) for at in (first, second))
    chances, regression = _exceeds(*laws), fit.answer.model.regression
    by_pace = regression is None or regression.stretches_all
    longer = fit.probability(factor, above=1.0) if by_pace else float(np.mean(chances > 0.5))
    return replace(_from_draws(chances, IntervalRequest(level)), longer_lived=longer)
