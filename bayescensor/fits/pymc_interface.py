"""The models as ordinary PyMC objects, for users' own work."""

from collections.abc import Mapping
from typing import Any

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.estimators.problem import build_problem
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.machine.caches import load_pymc
from bayescensor.machine.quiet import quiet
from bayescensor.model.priors.joint import GivenPriors
from bayescensor.model.regression.notation import Formulas


def build_model(
    data: Lifetimes,
    family: FamilyLike,
    priors: GivenPriors | None = None,
    fixed: Mapping[str, float] | None = None,
    *,
    formula: Formulas | None = None,
    repair: str | None = None,
) -> Any:
    """The `pm.Model` that "mcmc" samples: a variable for each parameter, and the observed variable "lifetimes".

    That has one entry for each row of the data, whose log-likelihood is the row's count times that of one of its units.

    Examples
    --------
    >>> import bayescensor as bc
    >>> [variable.name for variable in bc.build_model(bc.datasets.load("myeloma"), "weibull").basic_RVs]
    ['shape', 'scale', 'lifetimes']
    """
    problem = build_problem(data, family, priors, fixed, formula, repair=repair)
    problem.require_proper()
    with quiet():
        load_pymc()
        from bayescensor.model.pymc.graph import Graph
        from bayescensor.model.pymc.inputs import row_arrays

        model = problem.likelihood.model
        rows = row_arrays(data, model.family.modes, model.terms, model.repair)
        return Graph.of(problem.density, rows, problem.density.to_working(problem.mode.point)[0]).model


def censored_likelihood(
    name: str, data: Lifetimes, family: FamilyLike, parameters: Mapping[str, Any], shift: Any = None
) -> Any:
    """Add censored lifetimes, as an observed variable, to the PyMC model that is open.

    Parameters
    ----------
    parameters
        By name: a number or a PyTensor variable, either a scalar or with one value for each row of `data`.
    shift
        The log of a factor that multiplies each row's lifetime, such as a linear predictor.

    Examples
    --------
    >>> import bayescensor as bc, pymc as pm
    >>> with pm.Model():
    ...     parameters = {"shape": 1.2, "scale": pm.LogNormal("scale", 3, 1)}
    ...     bc.censored_likelihood("months", bc.datasets.load("myeloma"), "weibull", parameters).name
    'months'
    """
    from bayescensor.model.pymc.graph import observe_lifetimes

    return observe_lifetimes(name, resolve(family, data), data, parameters, shift)
