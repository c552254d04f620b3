"""The posterior by deterministic integration."""

from functools import partial

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import InputError
from bayescensor.estimators.many.lattice import lattices
from bayescensor.estimators.many.posteriors import ManyPosteriors
from bayescensor.estimators.points import Points
from bayescensor.estimators.posteriors.grid import integrate, quantile_points
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.posteriors.ridge import HOPELESS
from bayescensor.estimators.problem import Problem
from bayescensor.numerics.weighted import log_sum_exp


def quadrature(problem: Problem, *, tolerance: float = 1e-4, fine: bool = True) -> Posterior | ManyPosteriors:
    """Integrate until means and standard deviations are right to `tolerance` standard deviations.

    Without `fine`, quantiles come from fewer points: faster, and right to about a hundredth of a standard deviation.
    """
    if not 1e-10 <= tolerance <= 0.1:
        raise InputError(f"tolerance is {tolerance!r}. Give a number of standard deviations from 1e-10 to 0.1.")
    if problem.likelihood.replicates == 1:
        return _on_grid(problem, tolerance, fine)
    return ManyPosteriors.of(
        problem,
        [] if fine else lattices(len(problem.likelihood.model.free), tolerance),
        lambda one, *_: _on_grid(one, tolerance, fine=True),  # a posterior that defeats the lattices has long tails
    )


@np.errstate(all="ignore")
def _on_grid(problem: Problem, tolerance: float, fine: bool) -> Posterior:
    grid, error = integrate(problem.density, problem.ridge, tolerance)
    log_weights = (grid.log_density - log_sum_exp(grid.log_density)).ravel()
    edge = grid.edge.ravel()
    kept = (log_weights > -2 * HOPELESS) | (edge & np.isfinite(log_weights))
    message = f"The integration error is at most {max(error, 1e-12):.2g} standard deviations, on {len(edge):,} nodes."
    if error <= tolerance:
        report = Diagnostic("quadrature_error", "info", message, error, tolerance)
    else:
        remedy = 'Check with "mcmc", or give firmer priors.'
        report = finding(
            "quadrature_error", "warning", f"{message} That misses the tolerance.", remedy, error, tolerance
        )
    return Posterior(
        likelihood=problem.likelihood,
        nodes=Points(problem.likelihood.model, grid.working[kept], log_weights[kept]),
        edge=edge[kept],
        make_quantile_points=partial(quantile_points, problem.density, problem.ridge, grid, fine),
        log_evidence=grid.log_integral if all(prior.proper for prior in problem.priors.values()) else None,
        diagnostics=(report,),
    )
