"""What an iterative method leaves behind: its path, the information that EM splits, and Monte Carlo error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators import em
from bayescensor.estimators.maxima.e_step import require_room
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.losses import Squared
from bayescensor.model.quantities import Linked, as_quantity
from bayescensor.numerics.taylor import lift, variables
from bayescensor.summaries.draws import named_draws

if TYPE_CHECKING:
    import pandas as pd

    from bayescensor.fits.fit import Fit


@dataclass(frozen=True)
class Information:
    """Louis's split of the information, in the parameters as reported: observed = complete - missing."""

    complete: pd.DataFrame
    missing: pd.DataFrame
    observed: pd.DataFrame
    fraction_missing: float
    """The largest share that censoring takes from any combination of the parameters: plain EM's rate of convergence."""
    fraction_by_parameter: dict[str, float]
    """The share of each estimate's variance that is due to censoring."""


def history(fit: Fit) -> pd.DataFrame:
    import pandas as pd

    if not isinstance(fit.answer, PointEstimate) or fit.answer.path is None:
        raise UnsuitableMethodError(f'{fit.method} keeps no iterations. Use "mle", "em" or "stochastic_em".')
    path = fit.answer.path
    values = named_draws(fit.answer.model, path) | {"log_likelihood": fit.answer.likelihood.evaluate(path).value}
    return pd.DataFrame(values).rename_axis("iteration")


def information(fit: Fit) -> Information:
    import pandas as pd

    answer, model = fit.answer, fit.answer.model
    if not isinstance(answer, PointEstimate) or fit.method not in ("mle", "em", "stochastic_em"):
        raise UnsuitableMethodError(
            f'The information is split at a maximum of the likelihood. Use "em", not {fit.method}.'
        )
    model.require_regular("Louis's information")
    require_room(answer.likelihood, "Louis's information")
    complete, missing = (matrix[0] for matrix in em.information(answer.likelihood, answer.point))
    reported = model.reported(variables(answer.point, 1))
    slopes = np.vstack([answer.derivatives(lift(reported[name]), 1).gradient for name in model.names])
    back, unit = np.linalg.inv(slopes), slopes / np.abs(slopes).max(axis=1, keepdims=True)
    full, seen = (np.diagonal(unit @ np.linalg.solve(matrix, unit.T)) for matrix in (complete, complete - missing))
    tables = (
        pd.DataFrame(back.T @ x @ back, model.names, model.names) for x in (complete, missing, complete - missing)
    )
    largest = float(np.linalg.eigvals(np.linalg.solve(complete, missing)).real.max())
    return Information(
        next(tables),
        next(tables),
        next(tables),
        largest,
        dict(zip(model.names, (1 - full / seen).tolist(), strict=True)),
    )


def monte_carlo_error(fit: Fit) -> dict[str, float]:
    answer, errors = fit.answer, dict.fromkeys(fit.estimates, 0.0)
    for name in answer.model.names:
        quantity = as_quantity(answer.model, name)
        if isinstance(answer, Posterior) and answer.statistics is not None:
            geometric = name in answer.model.geometric
            errors[name] = answer.monte_carlo_error(Linked(quantity) if geometric else quantity, Squared())
            errors[name] *= fit.estimates[name] if geometric else 1
        elif isinstance(answer, PointEstimate) and answer.monte_carlo_covariance is not None:
            errors[name] = float(replace(answer, covariance=answer.monte_carlo_covariance).se(quantity)[0])
    return errors
