"""How covariates enter each row's law, and the chain rule from there to the coefficients.

The linear predictor is one Taylor variable however many terms it has, numbered after the family's free parameters. Only
this module knows that: the likelihood and the E-step get laws and derivatives from it.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bayescensor.families.law import Law
from bayescensor.model.rows import Block
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats, Number, Taylor, expand, variable, variables


def block_law(model: Model, block: Block, points: Floats, order: int) -> Law:
    """The law of a block's rows, at each point."""
    return with_covariates(baseline_law(model, points, order), model, block, points, order)


def baseline_law(model: Model, points: Floats, order: int) -> Law:
    values = model.values(variables(points[:, : model.baseline_size], order))
    return Law(model.family, tuple(values[: len(model.family.parameters)]))


def with_covariates(baseline: Law, model: Model, block: Block, points: Floats, order: int) -> Law:
    """The law of a block's rows, from that of a unit at the covariates' centre."""
    if model.regression is None or block.terms is None:
        return baseline
    predictor = points[:, model.baseline_size :] @ _free_terms(model, block).T
    if model.fixed:
        predictor += block.terms @ [c.working(model.fixed.get(c.name, 0.0)) for c in model.regression.coefficients]
    return replace(baseline, shift=variable(predictor, model.baseline_size, order))


def _free_terms(model: Model, block: Block) -> Floats:
    """The block's covariates, less those whose coefficients are fixed."""
    assert model.regression is not None and block.terms is not None
    free = [name not in model.fixed for name in model.regression.design.names]
    return block.terms if all(free) else block.terms[:, free]


def add_derivatives(totals: list[Floats], model: Model, block: Block, rows: Taylor) -> None:
    """Add each row's value and derivatives, times its count, to the dense arrays of `totals`."""
    units, size = block.units, model.baseline_size

    def summed(term: Number) -> Floats:
        if getattr(term, "shape", ())[-1:] == block.counts.shape[1:]:
            return np.vecdot(term, block.counts)
        return (term if isinstance(term, float) else term.ravel()) * units  # the same for every row

    totals[0] += summed(rows.value)
    for key, term in rows.terms.items():
        orderings, factor = expand(key)
        if through_predictor := orderings[0].count(size):
            weights = np.broadcast_to(term * block.counts, (len(totals[0]), block.counts.shape[1]))
            derivative = factor * _moment(weights, _free_terms(model, block), through_predictor)
        else:
            derivative = summed(term) if factor == 1 else factor * summed(term)
        for place in _places(key, size):
            totals[len(place) - 1][place] += derivative


def row_gradients(model: Model, block: Block, rows: Taylor) -> Floats:
    """Each row's own gradient, of shape (points, rows, free parameters)."""
    gradients = np.zeros((*block.counts.shape, len(model.free)))
    for index, slope in rows.slopes().items():
        if index < model.baseline_size:
            gradients[..., index] = slope
        else:
            gradients[..., index:] = slope[..., None] * _free_terms(model, block)
    return gradients


@cache
def _places(monomial: int, predictor: int) -> list[tuple[Any, ...]]:
    """Where a derivative goes in the dense arrays. One in the linear predictor fills those of all the coefficients."""
    return [
        (slice(None), *(slice(predictor, None) if index == predictor else index for index in ordering))
        for ordering in expand(monomial)[0]
    ]


def _moment(weights: Floats, terms: Floats, degree: int) -> Floats:
    """Σ w x ⊗ ... ⊗ x over the rows: the chain rule from the linear predictor to the coefficients."""
    if degree == 1:
        return weights @ terms
    if degree == 2:
        return (terms.T * weights[:, None, :]) @ terms
    return np.stack([_moment(weights * column, terms, degree - 1) for column in terms.T], axis=1)
