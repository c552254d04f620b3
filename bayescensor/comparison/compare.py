"""Several methods side by side, each held against the true posterior."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bayescensor.arguments import as_list, checked_seed
from bayescensor.comparison.agreement import ComparisonRow, disagreements, entries, referee
from bayescensor.comparison.grouping import Grouping, evident_grouping
from bayescensor.comparison.groups import Groups, groups_in
from bayescensor.comparison.verdict import method_sentences
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, Severity, restated, warn
from bayescensor.errors import InputError, NoEstimateError, require_known
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import BAYESIAN_KINDS, CLASSICAL_KINDS, Method, all_at_a_peak, method_named
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.families.catalogue import FamilyLike
from bayescensor.fits.fit import Fit, chosen_priors, fits_in, run_method
from bayescensor.fits.result import Result, conclusion_on
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Loss, as_loss
from bayescensor.model.priors.joint import GivenPriors
from bayescensor.model.quantities.base import Quantity, require_answerable
from bayescensor.model.quantities.parameters import QuantityLike, as_quantities
from bayescensor.model.regression.notation import Formulas
from bayescensor.questions.contrast import levels_of
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.verdicts.conclusion import NO_CONCLUSION, Conclusion, without_repeats
from bayescensor.verdicts.trust import doubts_in

if TYPE_CHECKING:
    import pandas as pd

_OF_POSTERIOR = ("prior_sensitive", "default_prior_binds", "tail_dominated", "no_expectation", "short_follow_up")
_OF_WALD = ("few_failures", "few_batches", "no_batch_spread", "repair_at_end")
USUAL_METHODS = ("mle", "em", "lindley", "quadrature", "mcmc")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """What `compare` returns. It answers questions from its `best` fit."""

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
    _conclusion: Conclusion = NO_CONCLUSION
    _average: Result | None = None
    """What it quotes in place of its best fit: an average in which this family has the most weight."""
    _grouping: Grouping | None = None

    @cached_property
    def _groups(self) -> Groups | None:
        grouping = self._grouping or evident_grouping(self.problem.likelihood.model)
        if grouping is None or not self.fits:
            return None
        return groups_in(self._answer(), grouping, self.quantities, self.request, self._conclusion)

    @property
    def _quoted(self) -> Result:
        quoted = self._average or self.best
        if quoted is None:
            raise next(iter(self.refusals.values()))
        return quoted

    def _answer(self) -> Answer:
        return self._quoted._answer()

    def _family_fits(self) -> Sequence[Result]:
        return self._quoted._family_fits()

    def _family_remarks(self) -> Sequence[Diagnostic]:
        return self._quoted._family_remarks()

    def _set_aside(self) -> Sequence[Result]:
        return self._quoted._set_aside()

    def _fitted_to(self, data: Lifetimes, seed: int) -> Result:
        return self._quoted._fitted_to(data, seed)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each parameter or quantity, loss and method.

        `distance_sd` is the distance from the true posterior's estimate in posterior standard deviations, and
        `distance_log_sd` the same between logs. `estimate_is` says where a Bayesian estimate is no mean.
        `distance_mcse` is MCMC's in its own Monte Carlo standard errors. `status` is "ok" or the cause of a refusal.
        """
        import pandas as pd

        return pd.DataFrame([asdict(entry) for entry in self.entries]).drop(columns="diagnostics")

    @property
    def verdict(self) -> str:
        """In plain words: whether the answer can be trusted and why, what to do if not, and how the methods agree."""
        return " ".join([super().verdict, *on_methods(self)])

    @property
    def best(self) -> Fit | None:
        """The fit to quote: the true posterior if there is one, else the first that has an estimate."""
        return _best(self.fits)


def _best(fits: Mapping[str, Fit]) -> Fit | None:
    return referee(fits) or next(iter(fits.values()), None)


def compared_groups(comparison: Comparison) -> Groups | None:
    """None if it has no groups to compare."""
    return comparison._groups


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
    repair: str | None = None,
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
        Each goes to the methods that take it, as `draws` does to "mcmc"; and `replications` to the bootstrap. The other
        arguments are those of `fit`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> both = bc.compare(bc.datasets.load("myeloma"), "weibull", methods=["mle", "lindley", "quadrature"])
    >>> bool(both.table.query("method == 'lindley'")["distance_sd"].abs().max() < 0.05)
    True
    """
    problem = build_problem(data, family, priors, fixed, formula, repair=repair, classical=all_at_a_peak(methods))
    bootstrap = {"replications": options.pop("replications")} if "replications" in options else {}
    request = IntervalRequest.of(level, kind, side, bootstrap)
    result = side_by_side(problem, methods, checked_seed(seed), quantities, losses, request, options)
    warn(result.diagnostics)
    return result


def problem_of(fit: Fit) -> Problem:
    """With the default priors that the fit used."""
    return Problem(fit._answer().likelihood, chosen_priors(fit), {name: fit.priors[name] for name in fit.defaulted})


def comparison_for(result: Result, methods: Sequence[str] | None = None, **settings: Any) -> Comparison:
    """A result as it is, with methods side by side for its leading plain family. `settings` go to `side_by_side`.

    By default a comparison keeps its methods, an average gets the usual ones, and a fit those that need no sampling.
    """
    leading = fits_in(next(iter(result._set_aside()), result))[0]
    if isinstance(result, Comparison):
        settings |= {"done": {**result.refusals, **result.fits}, "quoted": result._average}
        usual = result.methods
    elif result is leading:
        settings |= {"done": {leading.method: leading}}
        usual = (*USUAL_METHODS[:-1], leading.method)
    else:
        settings |= {"done": {} if settings.get("options") else {leading.method: leading}, "quoted": result}
        usual = USUAL_METHODS
    return side_by_side(problem_of(leading), methods or usual, result.seed or 0, **settings)


def of_own_method(result: Result) -> Comparison:
    """A result as a comparison that quotes it, in which no other method is run."""
    fit = fits_in(result)[0]
    return side_by_side(problem_of(fit), [fit.method], result.seed or 0, done={fit.method: fit}, quoted=result)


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
    done: Mapping[str, Fit | NoEstimateError] | None = None,
    quoted: Result | None = None,
    grouping: Grouping | None = None,
) -> Comparison:
    """`compare`, for a problem that is already built, and without issuing warnings.

    `done` holds the outcomes of methods that have been run. `quoted` gives the answers, if the best fit is not to.
    """
    model, data = problem.likelihood.model, problem.likelihood.data
    assert data is not None
    request = replace(request or IntervalRequest(), seed=seed)
    methods = list(dict.fromkeys(map(method_named, as_list(names))))
    if not methods:
        raise InputError(f"No method is given. Choose from {', '.join(USUAL_METHODS)} and the others.")
    asked = tuple(as_quantities(model, [quantity for quantity in as_list(quantities) if quantity not in model.names]))
    for quantity in asked:
        require_answerable(model, quantity)
    if grouping:
        levels_of(model, grouping.column, grouping.reference)
    all_losses = tuple(dict.fromkeys(map(as_loss, [None, *as_list(losses)])))
    _require_used(methods, all_losses, request)

    fits, refusals = _outcomes(problem, methods, seed, options or {}, done or {})
    order = tuple(method.name for method in methods)
    rows = entries(order, fits, refusals, [*as_quantities(model, model.names), *asked], all_losses, request)
    fits = {name: _with_findings(name, fits, rows) for name in fits}

    subject = quoted or _best(fits)
    conclusion = conclusion_on(subject, asked, request) if subject else NO_CONCLUSION
    # The conclusion has said what stands against this family, and how much that matters.
    said = conclusion.families[0].faults if subject else ()
    found = [diagnostic for diagnostic in _all_diagnostics(fits, refusals) if diagnostic not in said]
    if conclusion.set_aside and not model.vectors:  # nothing is quoted from this family
        found = [replace(x, severity="info") if doubts_in([x]) else x for x in found]
    return Comparison(
        data=data,
        family=model.family.name,
        methods=order,
        fits=fits,
        refusals=refusals,
        diagnostics=without_repeats([*conclusion.diagnostics, *found]),
        seed=seed,
        quantities=asked,
        losses=all_losses,
        request=request,
        entries=rows,
        problem=problem,
        _conclusion=conclusion,
        _average=quoted,
        _grouping=grouping,
    )


def _outcomes(
    problem: Problem,
    methods: Sequence[Method],
    seed: int,
    options: Mapping[str, Any],
    done: Mapping[str, Fit | NoEstimateError],
) -> tuple[dict[str, Fit], dict[str, NoEstimateError]]:
    """By method: the fits, and the refusals."""
    outcomes = {}
    for method, own in zip(methods, _options_by_method(methods, options), strict=True):
        try:
            outcomes[method.name] = done.get(method.name) or run_method(problem, method, seed, own)
        except NoEstimateError as refusal:
            outcomes[method.name] = refusal
    fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Fit)}
    return fits, {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, NoEstimateError)}


def _with_findings(method: str, fits: Mapping[str, Fit], rows: Sequence[ComparisonRow]) -> Fit:
    """A method's fit, with what the comparison has found of it."""
    found = [*fits[method].diagnostics, *(x for row in rows if row.method == method for x in row.diagnostics)]
    if referee(fits):
        found = _beside_posterior(found)
    return replace(fits[method], diagnostics=tuple(dict.fromkeys([*found, *disagreements(method, rows, fits)])))


def _beside_posterior(found: list[Diagnostic]) -> list[Diagnostic]:
    """With the posterior at hand, a measured distance replaces Lindley's guess, and a Wald interval is not quoted."""
    kept = (x for x in found if x.code not in ("lindley_large_correction", "rough_approximation"))
    return [replace(x, severity="info") if x.code in _OF_WALD else x for x in kept]


def _all_diagnostics(fits: Mapping[str, Fit], refusals: Mapping[str, NoEstimateError]) -> tuple[Diagnostic, ...]:
    """Every method's diagnostics, saying once what several of them say. The referee speaks for the posterior."""
    truth = referee(fits)
    found = [d for fit in fits.values() for d in fit.diagnostics if truth in (None, fit) or d.code not in _OF_POSTERIOR]
    by_message: dict[str, list[str]] = {}
    for name, refusal in refusals.items():
        by_message.setdefault(str(refusal), []).append(name)
    for names in by_message.values():
        refusal = refusals[names[0]]
        severity: Severity = "info" if refusal.code == "unsuitable_method" else "warning"
        found.append(restated(refusal, refusal.code, severity, f"{', '.join(names)}: "))
    return tuple(dict.fromkeys(found))
