"""Each row's law with its derivatives, and the chain rule from there to the free parameters.

A Taylor variable has the number of its free parameter. But a linear predictor is one variable however many terms it
has, with the number of its first free coefficient. Only this module knows that. The exception is a predictor that
changes with time, since a row's law then depends on many values of it.
"""

from functools import cache
from itertools import islice
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayescensor.families.law import Law
from bayescensor.model.rows import Block
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, Number, Taylor, expand, variable, variables


class _Pooled(NamedTuple):
    """The free coefficients for which one variable stands, and their columns among the terms."""

    places: slice
    columns: list[int]


_POOLED: WeakKeyDictionary[Model, dict[int, _Pooled]] = WeakKeyDictionary()


def _pooled(model: Model) -> dict[int, _Pooled]:
    """By the number of the variable."""
    if model.regression is None:
        return {}
    if model not in _POOLED:
        _POOLED[model] = {}
        for predictor in model.regression.predictors:
            free = {
                name: x for name, x in zip(predictor.names, predictor.columns, strict=True) if name not in model.fixed
            }
            if free and not predictor.changes:
                first = model.names.index(next(iter(free)))
                _POOLED[model][first] = _Pooled(slice(first, first + len(free)), list(free.values()))
    return _POOLED[model]


def block_law(model: Model, block: Block, points: Floats, order: int, offsets: Number = None) -> Law:
    """The law of a block's rows, at each point. `offsets` has each row's batch intercept, in standard deviations."""
    return with_covariates(baseline_law(model, points, order), model, block, points, order, offsets)


def baseline_law(model: Model, points: Floats, order: int) -> Law:
    values = model.values(variables(points[:, : model.baseline_size], order))
    return Law(model.family, tuple(values[: len(model.family.parameters)]))


def with_covariates(
    baseline: Law, model: Model, block: Block, points: Floats, order: int, offsets: Number = None
) -> Law:
    """The law of a block's rows, from that of a unit at the covariates' centre."""
    regression = model.regression
    if block.terms is None:
        return baseline
    terms = block.terms.values
    working = variables(points, order)
    sums = []
    remaining = iter(model.coefficients(working))
    for predictor in regression.predictors if regression else ():
        assert regression is not None
        own = list(islice(remaining, len(predictor.names)))
        free = [model.names.index(name) for name in predictor.names if name not in model.fixed]
        if predictor.changes or not free:
            sums.append(regression.sum_of(predictor, own, block.terms))
        else:
            values = np.hstack([np.broadcast_to(value_of(x), (len(points), 1)) for x in own])
            sums.append(variable(values @ terms[:, predictor.columns.start : predictor.columns.stop].T, free[0], order))
    intercept = None if offsets is None else model.effect_sd(working) * offsets
    return model.moved(baseline, sums, intercept, block.terms, model.repair_at(working))


def add_derivatives(totals: list[Floats], model: Model, block: Block, rows: Taylor) -> None:
    """Add each row's value and derivatives, times its count, to the dense arrays of `totals`."""
    units, pooled = block.units, _pooled(model)
    spans = tuple((first, own.places.stop) for first, own in pooled.items())
    terms = {} if block.terms is None else {first: block.terms.values[:, own.columns] for first, own in pooled.items()}

    def summed(term: Number) -> Floats:
        if getattr(term, "shape", ())[-1:] == block.counts.shape[1:]:
            return np.vecdot(term, block.counts)
        return (term if isinstance(term, float) else term.ravel()) * units  # the same for every row

    totals[0] += summed(rows.value)
    for key, term in rows.terms.items():
        factor, through, places = _places(key, spans)
        if through:
            weights = np.broadcast_to(term * block.counts, (len(totals[0]), block.counts.shape[1]))
            derivative = factor * _moment(weights, [terms[index] for index in through])
        else:
            derivative = summed(term) if factor == 1 else factor * summed(term)
        for place, axes in places:
            totals[len(place) - 1][place] += derivative.transpose(axes) if through else derivative


def row_gradients(model: Model, block: Block, rows: Taylor) -> Floats:
    """Each row's own gradient, of shape (points, rows, free parameters)."""
    gradients, pooled = np.zeros((*block.counts.shape, len(model.free))), _pooled(model)
    for index, slope in rows.slopes().items():
        if index in pooled and block.terms is not None:
            terms = block.terms.values[:, pooled[index].columns]
            gradients[..., pooled[index].places] = np.asarray(slope)[..., None] * terms
        else:
            gradients[..., index] = slope
    return gradients


@cache
def _places(monomial: int, spans: tuple[tuple[int, int], ...]) -> tuple[int, list[int], list[Any]]:
    """A derivative's factor, the predictors among its variables, and where it goes in the dense arrays.

    A predictor fills the places of all its coefficients. Each place comes with the order of those axes there.
    """
    (orderings, factor), stops = expand(monomial), dict(spans)
    places = []
    for ordering in orderings:
        axes = 1 + np.argsort(np.argsort([index for index in ordering if index in stops], kind="stable"))
        place = (slice(None), *(slice(index, stops[index]) if index in stops else index for index in ordering))
        places.append((place, (0, *axes.tolist())))
    return factor, sorted(index for index in orderings[0] if index in stops), places


def _moment(weights: Floats, terms: list[Floats]) -> Floats:
    """Σ w x ⊗ y ⊗ ... over the rows: the chain rule from linear predictors to their coefficients."""
    if len(terms) == 1:
        return weights @ terms[0]
    if len(terms) == 2:
        return (terms[0].T * weights[:, None, :]) @ terms[1]
    return np.stack([_moment(weights * column, terms[1:]) for column in terms[0].T], axis=1)
