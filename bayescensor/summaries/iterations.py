"""What an iterative method leaves behind: its path, the information that EM splits, and Monte Carlo error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators import em
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.ends import end_reached
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.parameters import Linked, as_quantity
from bayescensor.numerics.taylor import lift, variables
from bayescensor.summaries.posterior.draws import named_draws

if TYPE_CHECKING:
    import pandas as pd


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


def history(answer: Answer) -> pd.DataFrame:
    import pandas as pd

    if not isinstance(answer, PointEstimate) or answer.path is None:
        raise UnsuitableMethodError(
            f"{answer.method} keeps no iterations.", remedy='Use "mle", "em" or "stochastic_em".'
        )
    path = answer.path
    values = named_draws(answer.model, path) | {"log_likelihood": answer.likelihood.evaluate(path).value}
    return pd.DataFrame(values).rename_axis("iteration")


def information(answer: Answer) -> Information:
    import pandas as pd

    model = answer.model
    if not isinstance(answer, PointEstimate) or not METHODS[answer.method].maximises_likelihood:
        raise UnsuitableMethodError(
            "The information is split at a maximum of the likelihood.", remedy=f'Use "em", not {answer.method}.'
        )
    if reached := end_reached(model, answer.point[0]):
        raise UnsuitableMethodError(
            f"The estimate has {reached}, where it has no information.",
            remedy="Fit the model that has no such parameter.",
        )
    for need in METHODS["em"].needs:
        need(answer.likelihood, "Louis's information")
    complete, missing = (matrix[0] for matrix in em.information(answer.likelihood, answer.point))
    reported = model.reported(variables(answer.point, 1))
    slopes = np.vstack([lift(reported[name]).derivatives(1, len(model.free), 1).gradient for name in model.names])
    back, unit = np.linalg.inv(slopes), slopes / np.abs(slopes).max(axis=1, keepdims=True)
    full, seen = (np.diagonal(unit @ np.linalg.solve(matrix, unit.T)) for matrix in (complete, complete - missing))
    labelled = [
        pd.DataFrame(back.T @ x @ back, model.names, model.names) for x in (complete, missing, complete - missing)
    ]
    largest = float(np.linalg.eigvals(np.linalg.solve(complete, missing)).real.max())
    return Information(
        labelled[0],
        labelled[1],
        labelled[2],
        largest,
        dict(zip(model.names, (1 - full / seen).tolist(), strict=True)),
    )


def monte_carlo_error(answer: Answer) -> dict[str, float]:
    errors = {parameter.name: 0.0 for parameter in answer.model.parameters}
    for name in answer.model.names:
        quantity = as_quantity(answer.model, name)
        if isinstance(answer, Posterior) and answer.sampled:
            geometric = name in answer.model.geometric
            errors[name] = answer.monte_carlo_error(Linked(quantity) if geometric else quantity, Squared())
            errors[name] *= float(answer.parameter(name)[0][0]) if geometric else 1
        elif isinstance(answer, PointEstimate) and answer.monte_carlo_covariance is not None:
            errors[name] = float(replace(answer, covariance=answer.monte_carlo_covariance).se(quantity)[0])
    return errors
