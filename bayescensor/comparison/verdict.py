"""A comparison in plain words."""

from collections.abc import Iterator, Mapping, Sequence

from bayescensor.comparison.agreement import ComparisonRow, farthest, referee, steady, subject
from bayescensor.diagnostics import serious
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.fits.fit import Fit
from bayescensor.quoting import joined

_SAMPLING = {"r_hat", "ess_bulk", "ess_tail", "mcse", "divergences", "bfmi", "mcmc_disagrees"}


def _codes(fit: Fit) -> set[str]:
    return {diagnostic.code for diagnostic in serious(fit.diagnostics)}


def is_sound(best: Fit | None) -> bool:
    """Whether the fit to quote exists and has nothing against it but extrapolation."""
    return best is not None and not _codes(best) - {"extrapolation"}


def _posterior(fits: Mapping[str, Fit], rows: Sequence[ComparisonRow], truth: Fit, alone: bool) -> Iterator[str]:
    codes, sampler = _codes(truth), fits.get("mcmc")
    if codes & _SAMPLING or "quadrature_error" in codes:
        yield "Do not quote the posterior yet: its computation has not passed its checks."
    elif "prior_carries" in codes:
        yield "The data alone give no estimate, so the prior is carrying the posterior: quote it with the prior."
    elif codes & {"prior_sensitive", "default_prior_binds"}:
        yield "The posterior is computed accurately, but the prior drives part of it: quote it with the prior."
    else:
        yield "The posterior can be trusted" + (", and is the answer to quote." if not alone else ".")
    if codes & {"tail_dominated", "no_expectation"}:
        yield "Some of its estimates are set by the far tail: for those, quote the median or the interval."
    if sampler is not None and sampler is not truth:
        if _codes(sampler) & _SAMPLING:
            yield "MCMC has not passed its checks, so use the quadrature figures."
        elif worst := farthest("mcmc", steady(rows), "distance_mcse"):
            yield f"MCMC converged, and agrees with quadrature to {abs(worst.distance_mcse):.1f} Monte Carlo errors."


def _approximation(rows: Sequence[ComparisonRow], fit: Fit, title: str, checked: bool) -> str:
    worst = farthest(fit.method, rows)
    if not checked or worst is None:
        state = "has warnings, and no" if _codes(fit) else "has no"
        return f"{title} {state} posterior to be checked against: add quadrature or MCMC."
    size = abs(worst.distance_sd)
    if f"{fit.method}_unreliable" not in _codes(fit):
        return f"{title} is adequate: within {max(size, 0.01):.2f} posterior standard deviations of the truth."
    miss = f"is off by {size:.2f} posterior standard deviations" if size < float("inf") else "fails"
    return f"{title} should not be used: it {miss} for {subject(worst)}."


def sentences(
    fits: Mapping[str, Fit], refusals: Mapping[str, NoEstimateError], rows: Sequence[ComparisonRow]
) -> Iterator[str]:
    truth = referee(fits)
    if not fits:
        yield "No method has an estimate for these data."
    if truth:
        yield from _posterior(fits, rows, truth, alone=len(fits) + len(refusals) == 1)
    for fit in fits.values():
        if isinstance(fit.answer, Approximation):
            yield _approximation(rows, fit, fit.answer.title, truth is not None)
    if "mle" in fits and "em" in fits:
        agree = "em_disagrees" not in _codes(fits["em"])
        yield f"Newton-Raphson and EM reach {'the same maximum' if agree else 'different maxima'} of the likelihood."
    elif any(METHODS[name].maximises_likelihood for name in fits):
        yield "The likelihood has a maximum."
    elif fits and not any(fit.priors for fit in fits.values()):
        yield "Nothing here checks these estimates: add the MLE or the posterior."
    if fits and refusals:
        yield f"There is no estimate from {joined([METHODS[name].title for name in refusals])}."
