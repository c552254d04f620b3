"""Several methods side by side, each held against the true posterior."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bayescensor.arguments import as_list, checked_seed
from bayescensor.comparison.agreement import ComparisonRow, disagreements, entries, referee
from bayescensor.comparison.average import Average, average_conclusion
from bayescensor.comparison.conclusion import Conclusion, conclusion_of, without_echoes
from bayescensor.comparison.trust import doubts_in
from bayescensor.comparison.verdict import method_sentences
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, Severity, serious, warn
from bayescensor.errors import InputError, NoEstimateError, require_known
from bayescensor.estimators.methods import BAYESIAN_KINDS, CLASSICAL_KINDS, Method, method_named
from bayescensor.estimators.problem import Problem
from bayescensor.families.catalogue import FamilyLike
from bayescensor.fits.fit import Fit, current_answer
from bayescensor.fits.fitting import build_problem, run_method
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Loss, as_loss
from bayescensor.model.priors.joint import GivenPriors
from bayescensor.model.quantities.base import Quantity, QuantityLike, as_quantity
from bayescensor.model.quantities.life import LifeFeature
from bayescensor.model.regression.notation import Formulas
from bayescensor.presentation import Reportable
from bayescensor.summaries.intervals import IntervalRequest

if TYPE_CHECKING:
    import pandas as pd

_OF_POSTERIOR = ("prior_sensitive", "default_prior_binds", "tail_dominated", "no_expectation", "short_follow_up")
USUAL_METHODS = ("mle", "em", "lindley", "quadrature", "mcmc")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reportable):
    """What `compare` returns. Print it, or write it out with `report`."""

    data: Lifetimes
    family: str
    methods: tuple[str, ...]
    fits: Mapping[str, Fit]
    """By method, for those that have an estimate."""
    refusals: Mapping[str, NoEstimateError]
    """By method, why the others have none."""
    diagnostics: tuple[Diagnostic, ...]
    seed: int
    quantities: tuple[Quantity, ...]
    losses: tuple[Loss, ...]
    request: IntervalRequest
    entries: tuple[ComparisonRow, ...]
    problem: Problem
    ranking: Any = None
    """A ranking of families, for the report to show."""
    _conclusion: Conclusion = field(default_factory=lambda: conclusion_of(None))
    _average: Average | None = None
    """If the answers come from an average, of which this family has the most weight."""

    @property
    def trusted(self) -> bool:
        """Whether the computation, the prior and the fit have all passed. The first sentence of `verdict` says why.

        It concerns the medians and intervals that are quoted. A heavy tail that only spoils a mean does not count.
        """
        return self._conclusion.trust.trusted

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each parameter or quantity, loss and method.

        `distance_sd` is the distance from the true posterior's estimate in posterior standard deviations, and
        `distance_log_sd` the same between logs. `estimate_is` says where a Bayesian estimate is no mean.
        `distance_mcse` is MCMC's in its own Monte Carlo standard errors. `status` is "ok" or the cause of a refusal.
        """
        import pandas as pd

        return pd.DataFrame([asdict(entry) for entry in self.entries]).drop(columns="diagnostics")

    @cached_property
    def verdict(self) -> str:
        """In plain words: whether the answer can be trusted and why, what to do if not, and how the methods agree."""
        return " ".join([*self._conclusion.sentences, *on_methods(self)])

    @property
    def best(self) -> Fit | None:
        """The fit to quote: the true posterior if there is one, else the first that has an estimate."""
        return _best(self.fits)


def _best(fits: Mapping[str, Fit]) -> Fit | None:
    return referee(fits) or next(iter(fits.values()), None)


def opening(comparison: Comparison) -> tuple[Conclusion, Average | None]:
    """For the reports: what a comparison opens with, and the average that this comes from, if it does."""
    return comparison._conclusion, comparison._average


def on_methods(comparison: Comparison) -> list[str]:
    ranked = [] if comparison.ranking is None else [comparison.ranking.verdict]
    return [*method_sentences(comparison.fits, comparison.refusals, comparison.entries), *ranked]


def compare(
    data: Lifetimes,
    family: FamilyLike,
    priors: GivenPriors | None = None,
    seed: int | None = None,
    *,
    methods: Sequence[str] = USUAL_METHODS,
    fixed: Mapping[str, float] | None = None,
    formula: Formulas | None = None,
    quantities: Sequence[QuantityLike] = (),
    losses: Sequence[Loss | str] = (),
    level: float = 0.95,
    kind: str | None = None,
    side: str = "both",
    **options: Any,
) -> Comparison:
    """Fit one model by several methods, and say which of the answers can be trusted.

    A method that has no estimate becomes a marked row, and the others go on.

    Parameters
    ----------
    methods
        By default "mle", "em", "lindley", "quadrature" and "mcmc". Add "tierney_kadane" for a second approximation.
    quantities
        To compare besides the parameters, such as ``Survival(5.0)``.
    losses
        To compare besides squared error, such as ``Linex(2)``.
    level, kind, side
        Of the intervals. A `kind` applies to the methods that have it, and the others keep their default.
    **options
        Each goes to the methods that take it, as `draws` does to "mcmc". The other arguments are those of `fit`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> both = bc.compare(bc.datasets.load("myeloma"), "weibull", methods=["mle", "lindley", "quadrature"])
    >>> bool(both.table.query("method == 'lindley'")["distance_sd"].abs().max() < 0.05)
    True
    """
    problem, request = (
        build_problem(data, family, priors, fixed, formula),
        IntervalRequest(level, kind, side, seed=seed),
    )
    result = side_by_side(problem, methods, checked_seed(seed), quantities, losses, request, options)
    warn(result.diagnostics)
    return result


def _problem_of(fit: Fit) -> Problem:
    chosen = {name: prior for name, prior in fit.priors.items() if name not in fit.defaulted}
    return Problem(current_answer(fit).likelihood, chosen, {name: fit.priors[name] for name in fit.defaulted})


def comparison_for(fit: Fit, **settings: Any) -> Comparison:
    """A fit as it is, beside the methods that need no sampling."""
    methods = dict.fromkeys([*USUAL_METHODS[:-1], fit.method])
    return side_by_side(_problem_of(fit), list(methods), fit.seed or 0, done={fit.method: fit}, **settings)


def comparison_for_average(average: Average, methods: Sequence[str] = USUAL_METHODS, **settings: Any) -> Comparison:
    """The average's answers, with the methods side by side for its leading family."""
    leading = next(iter(average.fits.values()))
    done = {} if settings.get("options") else {leading.method: leading}
    return side_by_side(_problem_of(leading), methods, average.seed, done=done, average=average, **settings)


def _options_by_method(methods: Sequence[Method], options: Mapping[str, Any]) -> list[dict[str, Any]]:
    known = {name for method in methods for name in method.options} - {"seed"}
    require_known("option of these methods:", options, sorted(known))
    return [{name: value for name, value in options.items() if name in method.options} for method in methods]


def _require_used(methods: Sequence[Method], losses: Sequence[Loss], request: IntervalRequest) -> None:
    """A loss or a kind of interval that no method would use is a mistake, and must not pass unnoticed."""
    if len(losses) > 1 and not any(method.bayesian for method in methods):
        raise InputError('A loss needs a Bayesian method. Add "quadrature" or "mcmc".')
    kinds = dict.fromkeys(
        kind for method in methods for kind in (BAYESIAN_KINDS if method.bayesian else CLASSICAL_KINDS)
    )
    if request.kind is not None and request.kind not in kinds:
        raise InputError(f'None of these methods gives a "{request.kind}" interval. Choose from: {", ".join(kinds)}.')


@progress_bar("Comparing the methods")
def side_by_side(
    problem: Problem,
    names: Sequence[str],
    seed: int,
    quantities: Sequence[QuantityLike] = (),
    losses: Sequence[Loss | str] = (),
    request: IntervalRequest | None = None,
    options: Mapping[str, Any] | None = None,
    done: Mapping[str, Fit] | None = None,
    average: Average | None = None,
) -> Comparison:
    """`compare`, for a problem that is already built, and without issuing warnings."""
    model, data, request = problem.likelihood.model, problem.likelihood.data, request or IntervalRequest()
    assert data is not None
    methods = list(dict.fromkeys(map(method_named, as_list(names))))
    if not methods:
        raise InputError(f"No method is given. Choose from {', '.join(USUAL_METHODS)} and the others.")
    extra = tuple(as_quantity(model, quantity) for quantity in as_list(quantities) if quantity not in model.names)
    for quantity in extra:  # a bad use condition or mode is refused before any sampling
        for condition in quantity.conditions:
            model.terms_at(condition)
        if isinstance(quantity, LifeFeature):
            quantity.law(model, [0.0] * len(model.free))
    all_losses = tuple(dict.fromkeys(map(as_loss, [None, *as_list(losses)])))
    _require_used(methods, all_losses, request)
    fits, refusals = {}, {}
    for method, own in zip(methods, _options_by_method(methods, options or {}), strict=True):
        try:
            fits[method.name] = (done or {}).get(method.name) or run_method(problem, method, seed, own)
        except NoEstimateError as refusal:
            refusals[method.name] = refusal
    order = tuple(method.name for method in methods)
    rows = entries(
        order, fits, refusals, [*(as_quantity(model, name) for name in model.names), *extra], all_losses, request
    )
    for name, fit in fits.items():
        found = [*fit.diagnostics, *(d for row in rows if row.method == name for d in row.diagnostics)]
        if referee(fits):
            found = _beside_posterior(found)
        fits[name] = replace(fit, diagnostics=tuple(dict.fromkeys([*found, *disagreements(name, rows, fits)])))
    conclusion = average_conclusion(average, extra, request) if average else conclusion_of(_best(fits), extra, request)
    found = list(_all_diagnostics(fits, refusals))
    if average:  # it has said what stands against its leading family, and how much that matters
        found = [
            d for d in found if d not in serious(next(iter(average.fits.values())).diagnostics) or not doubts_in([d])
        ]
    return Comparison(
        data,
        model.family.name,
        order,
        fits,
        refusals,
        without_echoes([*conclusion.diagnostics, *found]),
        seed,
        extra,
        all_losses,
        request,
        rows,
        problem,
        _conclusion=conclusion,
        _average=average,
    )


def _beside_posterior(found: list[Diagnostic]) -> list[Diagnostic]:
    """With the posterior at hand, a measured distance replaces Lindley's guess, and a Wald interval is not quoted."""
    kept = (
        diagnostic for diagnostic in found if diagnostic.code not in ("lindley_large_correction", "rough_approximation")
    )
    return [
        replace(d, severity="info") if d.code in ("few_failures", "few_batches", "no_batch_spread") else d for d in kept
    ]


def _all_diagnostics(fits: Mapping[str, Fit], refusals: Mapping[str, NoEstimateError]) -> tuple[Diagnostic, ...]:
    """Every method's diagnostics, saying once what several of them say. The referee speaks for the posterior."""
    truth = referee(fits)
    found = [d for fit in fits.values() for d in fit.diagnostics if truth in (None, fit) or d.code not in _OF_POSTERIOR]
    by_message: dict[str, list[str]] = {}
    for name, refusal in refusals.items():
        by_message.setdefault(str(refusal), []).append(name)
    for message, names in by_message.items():
        severity: Severity = "info" if refusals[names[0]].code == "unsuitable_method" else "warning"
        found.append(Diagnostic(refusals[names[0]].code, severity, f"{', '.join(names)}: {message}"))
    return tuple(dict.fromkeys(found))
