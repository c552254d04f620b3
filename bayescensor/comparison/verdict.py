"""How the methods of a comparison agree, in plain words."""

from collections.abc import Iterator, Mapping, Sequence

from bayescensor.comparison.agreement import ComparisonRow, farthest, miss, referee, steady
from bayescensor.diagnostics import codes_of
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.fits.fit import Fit
from bayescensor.quoting import joined
from bayescensor.verdicts.trust import SAMPLING


def method_sentences(
    fits: Mapping[str, Fit], refusals: Mapping[str, NoEstimateError], rows: Sequence[ComparisonRow]
) -> Iterator[str]:
    truth = referee(fits)
    if truth:
        yield from _posterior(fits, rows, truth)
    for fit in fits.values():
        if isinstance(fit.answer, Approximation):
            yield _approximation(rows, fit, fit.answer.title, truth is not None)
    if "mle" in fits and "em" in fits:
        agree = "em_disagrees" not in codes_of(fits["em"].diagnostics)
        yield f"Newton-Raphson and EM reach {'the same maximum' if agree else 'different maxima'} of the likelihood."
    elif any(METHODS[name].maximises_likelihood for name in fits):
        yield "The likelihood has a maximum."
    if fits and refusals:
        yield f"There is no estimate from {joined([METHODS[name].title for name in refusals])}."


def _posterior(fits: Mapping[str, Fit], rows: Sequence[ComparisonRow], truth: Fit) -> Iterator[str]:
    if codes_of(truth.diagnostics) & {"tail_dominated", "no_expectation"}:
        yield "Some posterior means are set by the far tail, or do not exist: quote medians and intervals."
    if (sampler := fits.get("mcmc")) is not None and sampler is not truth:
        if codes_of(sampler.diagnostics) & SAMPLING:
            yield "MCMC has not passed its checks, so use the quadrature figures."
        elif worst := farthest("mcmc", steady(rows), "distance_mcse"):
            yield f"MCMC converged, and agrees with quadrature to {abs(worst.distance_mcse):.1f} Monte Carlo errors."


def _approximation(rows: Sequence[ComparisonRow], fit: Fit, title: str, checked: bool) -> str:
    worst = farthest(fit.method, rows)
    if not checked or worst is None:
        state = "has warnings, and no" if codes_of(fit.diagnostics) else "has no"
        return f"{title} {state} posterior to be checked against: add quadrature or MCMC."
    if f"{fit.method}_unreliable" in codes_of(fit.diagnostics):
        return f"{title} should not be used: it {miss(worst, rows)}."
    return f"{title} is adequate: within {max(worst.distance, 0.01):.2f} posterior standard deviations of the truth."
