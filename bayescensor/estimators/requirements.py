"""What methods need of a model and its data. `methods.py` lists each method's needs, and checks them before it runs.

Each check takes the name that its refusal should use, and the refusal names a method that does apply.
"""

from collections.abc import Callable

from bayescensor.data.kinds import INEXACT
from bayescensor.data.lifetimes import require_whole_units
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.maxima.e_step import censored_rows
from bayescensor.families.spline import needs_smoothing
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.populations import has_mixture
from bayescensor.numerics import rules

Requirement = Callable[[Likelihood, str], None]

MOST_INTEGRATED = 3
"""The free parameters that quadrature takes. Each one more multiplies its grid by `_NODES_PER_AXIS`."""
_NODES_PER_AXIS = 40
_MOST_EFFORT = 2 * 10**9  # rows times nodes: minutes of work
_MOST_NUMBERS = 10**8  # held at once by an E-step: 800 MB


def regular(likelihood: Likelihood, method: str) -> None:
    """A maximum at which the slope is 0, which a free threshold rules out."""
    if likelihood.model.has_corner:
        family = likelihood.model.family
        raise UnsuitableMethodError(
            f"{method} needs a regular likelihood, and the support of {family.name} begins at its"
            f" {family.threshold}: the maximum is at an edge, with a slope.",
            remedy=f'Fix {family.threshold}, or use "mle", "quadrature" or "mcmc".',
        )


def no_smoothing(likelihood: Likelihood, method: str) -> None:
    if needs_smoothing(likelihood.model.family):
        raise UnsuitableMethodError(
            f"{method} needs a maximum of the likelihood, and this spline has too many knots for one.",
            remedy='State their number, as in "spline(2)"; or leave out MCMC and quadrature, and AIC will choose it.',
        )


def room_for_e_step(likelihood: Likelihood, method: str) -> None:
    if likelihood.model.free_threshold != likelihood.model.threshold:
        raise UnsuitableMethodError(
            f"{method} would fill in lifetimes that pin each unit's threshold where it is.",
            remedy='Use "mle", which finds the same maximum.',
        )
    rows = censored_rows(likelihood)
    if rows * len(rules.tanh_sinh()[2]) * len(likelihood.model.free) > _MOST_NUMBERS:
        raise UnsuitableMethodError(
            f"{method} would hold too many lifetimes for {rows:,} censored rows.",
            remedy='Use "mle", which finds the same maximum.',
        )


def order_statistics(likelihood: Likelihood, method: str) -> None:
    """Exact failure times of like units, all watched from age 0."""
    if likelihood.model.family.modes:
        raise UnsuitableMethodError(
            f"{method} has no place for the mode of a failure.", remedy='Use "mle", "em" or "mcmc".'
        )
    if not likelihood.is_one_sample:
        raise UnsuitableMethodError(
            f"{method} needs one sample of like units, with no covariates, repairs, late entry or truncation.",
            remedy='Use "mle" or "mcmc".',
        )
    if likelihood.data is not None:
        require_whole_units(likelihood.data, method)
    if likelihood.rows.count(*INEXACT).any():
        raise UnsuitableMethodError(
            f"{method} needs exact failure times, and here some are known only to an interval.",
            remedy='Use "mle", "em" or "mcmc".',
        )


def few_parameters(likelihood: Likelihood, method: str) -> None:
    if (size := len(likelihood.model.free)) > MOST_INTEGRATED:
        raise UnsuitableMethodError(
            f"{method} takes at most {MOST_INTEGRATED} parameters, not {size}.", remedy='Use "mcmc".'
        )


def no_batches(likelihood: Likelihood, method: str) -> None:
    if not likelihood.model.sums_over_rows:
        raise UnsuitableMethodError(
            f"{method} has no place for the intercepts of batches.", remedy='Use "mcmc", "mle" or "em".'
        )


def one_peak(likelihood: Likelihood, method: str) -> None:
    if likelihood.model.free_threshold != likelihood.model.threshold:
        raise UnsuitableMethodError(f"{method} needs one threshold for all the units.", remedy='Use "mcmc".')
    if has_mixture(likelihood.model):
        raise UnsuitableMethodError(f"{method} follows one peak, and a mixture has several.", remedy='Use "mcmc".')


def few_rows(likelihood: Likelihood, method: str) -> None:
    if quadrature_effort(likelihood) > _MOST_EFFORT:
        raise UnsuitableMethodError(
            f"{method} would take too long on this many distinct rows.", remedy='Use "mcmc" or "lindley".'
        )


def quadrature_effort(likelihood: Likelihood) -> int:
    """About how many rows times nodes quadrature's first grid has."""
    return likelihood.rows.size // likelihood.replicates * _NODES_PER_AXIS ** len(likelihood.model.free)


def meets(likelihood: Likelihood, *needs: Requirement) -> bool:
    try:
        for need in needs:
            need(likelihood, "It")
    except UnsuitableMethodError:
        return False
    return True
