"""How well a fitted family describes its data: distances with bootstrap p-values, and information criteria."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayescensor import limits
from bayescensor.arguments import checked_seed
from bayescensor.checks import distances
from bayescensor.checks.inspection_counts import Inspections
from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import exact_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, finding, warn
from bayescensor.errors import InputError
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import METHODS, mle_beside
from bayescensor.fits.fit import Fit, fits_in
from bayescensor.fits.result import Result
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.samples import Samples
from bayescensor.presentation import Printable
from bayescensor.summaries.bootstrap import lost_resamples, refits
from bayescensor.summaries.questions import answer_of, of_leading_family

_SIGNIFICANT = 0.05
_TIE = 1e-9  # statistics this close, relatively, are equal but for rounding


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Printable):
    """What `goodness_of_fit` returns."""

    fit: Fit
    statistics: dict[str, float]
    """By name: "ks", "cvm", "ad", "log_likelihood", "aic", "aicc" and "bic"; for counts at inspections also
    "life_table_ks", "chi_square" and "chi_square_df"."""
    p_values: dict[str, float]
    """For each distance. Without the bootstrap there is only the chi-square test's, from its large-sample law."""
    resamples: int
    """Those behind the p-values."""
    failed: int
    """The resamples that had no estimate and were left out."""
    seed: int | None
    diagnostics: tuple[Diagnostic, ...]


def goodness_of_fit(fit: Result, bootstrap: int = 999, seed: int | None = None) -> GoodnessOfFit:
    """Test a fitted family against its data.

    The Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling statistics are the usual ones on complete data, and
    otherwise measure the distance from the Kaplan-Meier or Turnbull estimate. A Bayesian fit is tested at its family's
    maximum-likelihood estimate, to which the information criteria always belong. So is an average's heaviest family.

    Parameters
    ----------
    bootstrap
        How many data sets to simulate, under the data's own plan, and fit again for the p-values. 0 for none.

    Examples
    --------
    >>> import bayescensor as bc
    >>> fit = bc.fit(bc.datasets.load("carbon_fibre_10mm"), "weibull", "mle")
    >>> result = bc.goodness_of_fit(fit, bootstrap=199, seed=1)
    >>> round(result.statistics["ad"], 2), result.p_values["ad"]
    (2.04, 0.005)
    """
    result = assess(fits_in(fit)[0], bootstrap, seed)
    warn(result.diagnostics)
    return replace(result, diagnostics=(*result.diagnostics, *of_leading_family(answer_of(fit))))


def assess(fit: Fit, bootstrap: int, seed: int | None) -> GoodnessOfFit:
    """`goodness_of_fit`, without issuing its diagnostics."""
    bootstrap, seed = limits.whole_number("bootstrap", bootstrap, 0, limits.DRAWS), checked_seed(seed)
    likelihood, data = answer_of(fit).likelihood, fit.data
    peak = mle_beside(fit.answer)
    answer = (
        fit.answer if isinstance(fit.answer, PointEstimate) and not METHODS[fit.method].maximises_likelihood else peak
    )
    point = fit.answer.centre() if answer.refusals else answer.point
    found = _findings(fit, peak)
    inspections = Inspections.of(data) if answer.model.sums_over_rows and not answer.refusals else None

    tested = dict(zip(distances.NAMES, distances.observed(likelihood, point).tolist(), strict=True))
    p_values: dict[str, float] = {}
    freedom: dict[str, float] = {}
    if inspections is not None:
        tested |= inspections.observed(answer.model, point, data)
        trials, sparse = tested.pop("trials"), tested.pop("sparse")
        freedom["chi_square_df"] = spare = trials - len(answer.model.free)
        if spare < 1:
            cause = "There are no more inspections than parameters, so these data cannot test the family."
            found.append(finding("saturated", "warning", cause, "Choose it on physical grounds.", spare, 1))
            bootstrap = 0
        elif not bootstrap:
            p_values["chi_square"] = float(special.chdtrc(spare, tested["chi_square"]))
            found += _sparse(sparse, trials)
    if tally_rows(data).any():
        message = "Failures that were only counted have no distances. The verdict's own check of fit covers them."
        found.append(Diagnostic("no_bootstrap", "info", message))
        bootstrap = 0
    used = lost = 0
    if bootstrap and not answer.refusals:
        try:
            null = _resampled(answer, inspections, bootstrap, seed)
        except InputError as refusal:  # such as data too large to simulate; the statistics still stand
            found.append(
                finding(
                    "no_bootstrap", "warning", f"There are no bootstrap p-values. {refusal}", "Use the verdict's check."
                )
            )
        else:
            used, lost = len(null["ks"]), bootstrap - len(null["ks"])
            p_values = {name: _p_value(x, null[name]) for name, x in tested.items() if used >= lost}
            found += _lost(lost, bootstrap) + _ties(data) + _misfit(fit.family, p_values)
    top = np.nan if peak.refusals else float(likelihood.evaluate(peak.point).value[0])
    statistics = tested | freedom | criteria(top, len(answer.model.free), max(data.units, data.failures))
    return GoodnessOfFit(fit, statistics, p_values, used, lost, seed if used + lost else None, tuple(found))


def criteria(log_likelihood: float, parameters: int, units: int) -> dict[str, float]:
    """The information criteria. AICc is infinite where there are too few units to define it."""
    aic, spare = 2 * parameters - 2 * log_likelihood, units - parameters - 1
    aicc = aic + (2 * parameters * (parameters + 1) / spare if spare > 0 else np.inf)
    bic = parameters * float(np.log(units)) - 2 * log_likelihood
    return {"log_likelihood": log_likelihood, "aic": aic, "aicc": aicc, "bic": bic}


def _p_value(statistic: float, resampled: Floats) -> float:
    """Counts make a statistic discrete, and a resample that ties with it must not be lost to rounding."""
    return float(1 + np.sum(~(resampled < statistic * (1 - _TIE)))) / (1 + len(resampled))


def _resampled(answer: PointEstimate, inspections: Inspections | None, count: int, seed: int) -> dict[str, Floats]:
    """Each statistic, in the resamples that have an estimate."""

    def statistics(samples: Samples, refit: PointEstimate) -> dict[str, Floats]:
        kept = np.isfinite(refit.point.sum(axis=1))
        points = np.where(kept[:, None], refit.point, answer.point)
        values = dict(zip(distances.NAMES, distances.simulated(refit.likelihood, points, samples).T, strict=True))
        values |= {} if inspections is None else inspections.statistics(answer.model, points, samples)
        return {name: column[kept] for name, column in values.items()}

    batches = refits(answer, count, seed, statistics)
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _findings(fit: Fit, peak: PointEstimate) -> list[Diagnostic]:
    found, title = [], METHODS[fit.method].title
    if peak.refusals:
        cause = f"{peak.refusals[0].cause} So there are no information criteria"
        if fit.priors:
            cause += " or p-values, and the distances are taken at the centre of the posterior"
        found.append(finding("goodness_without_mle", "warning", f"{cause}.", "Judge the fit by its plots."))
    elif fit.priors:
        message = "The family is tested at its maximum-likelihood estimate, so the priors play no part."
        found.append(Diagnostic("goodness_at_mle", "info", message))
    elif not METHODS[fit.method].maximises_likelihood:
        message = f"The distances are those of {title.lower()}. The information criteria belong to the MLE."
        found.append(Diagnostic("goodness_at_mle", "info", message))
    if peak.model.has_corner and exact_rows(fit.data).any():
        message = "The Anderson-Darling integral diverges where the support begins, so that stretch of it is left out."
        found.append(Diagnostic("ad_threshold", "info", message))
    return found


def _sparse(sparse: float, trials: float) -> list[Diagnostic]:
    cause = (
        f"{sparse:.0f} of {trials:.0f} inspections expect fewer than 5 failures or survivors, so the chi-square p-value"
        " is rough."
    )
    remedy = "Use the bootstrap."
    return [finding("sparse_cells", "warning", cause, remedy, sparse / trials, 0.2)] if sparse > 0.2 * trials else []


def _lost(lost: int, count: int) -> list[Diagnostic]:
    outcome = ", so there are no p-values." if 2 * lost > count else ", and are left out."
    return lost_resamples(lost, count, outcome, "Test a simpler family.")


def _ties(data: Lifetimes) -> list[Diagnostic]:
    """Resamples have no ties. A tie of m in n adds m / 2n to a distance whose usual size is 0.6 / √n."""
    exact = exact_rows(data)
    most = np.bincount(np.unique(data.lower[exact], return_inverse=True)[1], data.counts[exact]).max(initial=0)
    limit = max(4.0, 0.6 * float(np.sqrt(data.failures)))
    cause = f"{most:,.0f} failures share one time. Rounding inflates the distances, so the p-values are too small."
    remedy = "Give the times as the intervals that they stand for."
    return [finding("tied_failures", "warning", cause, remedy, float(most), limit)] if most > limit else []


def _misfit(family: str, p_values: dict[str, float]) -> list[Diagnostic]:
    """One test, chosen in advance, so that false alarms keep their stated rate."""
    name, title = ("chi_square", "chi-square") if "chi_square" in p_values else ("ad", "Anderson-Darling")
    if (p := p_values.get(name, 1.0)) > _SIGNIFICANT:
        return []
    cause = f"The {title} test rejects {family} (p = {p:.2g})."
    remedy = "Look at the plots, and rank other families."
    return [finding("poor_fit", "warning", cause, remedy, p, _SIGNIFICANT)]
