"""From a user's arguments to a `Fit`."""

from collections.abc import Mapping
from typing import Any

from bayescensor.arguments import checked_seed
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import warn
from bayescensor.estimators.methods import all_at_a_peak, method_named
from bayescensor.estimators.problem import build_problem
from bayescensor.families.catalogue import FamilyLike
from bayescensor.fits.fit import Fit, run_method
from bayescensor.model.priors.joint import GivenPriors
from bayescensor.model.regression.notation import Formulas


def fit(
    data: Lifetimes,
    family: FamilyLike,
    method: str = "mcmc",
    priors: GivenPriors | None = None,
    fixed: Mapping[str, float] | None = None,
    seed: int | None = None,
    *,
    formula: Formulas | None = None,
    repair: str | None = None,
    **options: Any,
) -> Fit:
    """Fit a family to censored lifetimes.

    Parameters
    ----------
    data
        From `read`, `datasets.load` or a constructor of `Lifetimes`.
    family
        A built-in family's name, or a `Family` of your own.
    method
        "mcmc", "quadrature", "lindley", "tierney_kadane", "mle", "em", "stochastic_em", "least_squares" or
        "max_spacing".
    priors
        By parameter; or, in place of the scale's or the rate's, on a life or a reliability, as in
        ``{Quantile(0.1): LogNormal.between(1000, 20000)}``. The others get weak defaults, which the result shows.
        Classical methods use none.
    fixed
        Parameters to hold at known values.
    seed
        The same seed gives the same numbers. Without one, a seed is drawn and kept in the result.
    formula
        Covariates that stretch or shrink life, such as ``"log(voltage) + supplier"``; ``"+ (1|batch)"`` adds a random
        intercept. In a list, a formula with a left side acts on that parameter: ``["x", "shape ~ x"]``.
        ``"hazard ~ x"`` gives proportional hazards.
    repair
        For repaired systems, what a repair does: "minimal" (the default), "perfect", "kijima1" or "kijima2".
    **options
        The method's own. For "mcmc": `draws`, `tune`, `chains`, `target_accept`, `sampler` and `progressbar`.

    Raises
    ------
    NoEstimateError
        If the estimate does not exist for these data. The message gives the cause and a remedy.

    Examples
    --------
    >>> import bayescensor as bc
    >>> priors = {"shape": bc.Gamma(2, 2), "scale": bc.Gamma(2, 0.2)}
    >>> result = bc.fit(bc.datasets.load("insulating_fluid"), "weibull", "quadrature", priors)
    >>> round(result.estimates["shape"], 3)
    0.93
    """
    problem = build_problem(data, family, priors, fixed, formula, repair=repair, classical=all_at_a_peak(method))
    result = run_method(problem, method_named(method), checked_seed(seed), options)
    warn(result.diagnostics)
    return result
