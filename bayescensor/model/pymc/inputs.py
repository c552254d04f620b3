"""The numbers that the PyMC model takes as inputs. Unlike the model, this needs no PyMC."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import Any, Protocol

import numpy as np

from bayescensor.data.kinds import CONDITIONS, INEXACT
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.families.repair import Repair
from bayescensor.families.spline import knots_of
from bayescensor.model.density import Density
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.implied import Implied
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.regression.past import past_table
from bayescensor.model.rows import Block, blocks_of
from bayescensor.model.specification import variable_name
from bayescensor.numerics.native.symbols import Value
from bayescensor.numerics.taylor import Floats

Arrays = dict[str, Any]
"""Every number that the graph takes as an input, by name."""

UNLOGGED = ("count", "terms", "batch", "log_ends", "past")
"""The arrays with an entry for each row that are not times."""


OWN_TIMES = (*CONDITIONS, "tally")
"""The kinds of term that are not taken at the observed variable's own values."""


def _term(block: Block) -> str:
    """What a block's arrays are named after."""
    return block.kind if block.mode is None else f"{block.kind}:{block.mode}"


def _further_times(block: Block) -> Arrays:
    """Those that are not the observed variable's own values."""
    arrays = {f"{_term(block)}_age": np.exp(block.log_time[0])} if block.kind in OWN_TIMES else {}
    return arrays | ({} if block.log_upper is None else {f"{_term(block)}_upper": np.exp(block.log_upper[0])})


def row_arrays(
    data: Lifetimes, modes: Sequence[str], terms: Terms | None = None, repair: Repair | None = None
) -> Arrays:
    """The data row by row, so that each row has its own log-likelihood."""
    arrays: Arrays = {
        "time": np.where(data.kinds()["left"], data.upper, data.lower),
        "count": data.counts.astype(float),
    }
    for used, block in blocks_of(data, None, modes):
        arrays |= {f"{_term(block)}_rows": np.flatnonzero(used), **_further_times(block)}
    return arrays | _term_arrays([terms], repair)


def _term_arrays(pieces: Sequence[Terms | None], repair: Repair | None) -> Arrays:
    """The terms of some rows, one piece after another; with their batches, their own steps and their pasts."""
    given = [piece for piece in pieces if piece is not None]
    columns = {
        "terms": [piece.values for piece in given if piece.values.shape[1]],
        "batch": [piece.batch for piece in given if piece.batch is not None],
        "log_ends": [piece.log_ends for piece in given if np.ndim(piece.log_ends) > 1],
    }
    arrays = {name: np.concatenate(own) for name, own in columns.items() if own}
    pasts = [piece.past for piece in given if piece.past is not None]
    return arrays | ({"past": past_table(pasts, repair)} if pasts else {})


def merged_arrays(likelihood: Likelihood) -> Arrays:
    """The same likelihood from rows whose ties are merged, which is faster to sample.

    Kinds of row that are absent get empty arrays, so that a family has two graphs: for exact times, and for intervals.
    """
    blocks, first = likelihood.rows.blocks, 0
    arrays: Arrays = {"time": np.exp(np.hstack([b.log_time[0] for b in blocks]))}
    arrays["count"] = np.hstack([block.counts[0] for block in blocks])
    grouped = any(block.kind in INEXACT and block.mode is None for block in blocks)
    arrays |= {f"{kind}_rows": np.arange(0) for kind in ("exact", "right", *INEXACT * grouped)}
    arrays |= {"interval_upper": np.empty(0)} if grouped else {}
    for block in blocks:
        arrays |= {f"{_term(block)}_rows": first + np.arange(block.counts.size), **_further_times(block)}
        first += block.counts.size
    return arrays | _term_arrays([block.terms for block in blocks], likelihood.model.repair)


def prior_arrays(density: Density) -> Arrays:
    model = density.model
    arrays: Arrays = {f"{variable_name(name)}_fixed": np.array(value) for name, value in model.fixed.items()}
    for index, name in enumerate(model.names):
        prior = density.priors[name]
        numbers = prior.inputs if isinstance(prior, Implied) else astuple(prior)
        arrays[f"{variable_name(name)}_prior"] = np.array(numbers, dtype=float)
        terms = model.terms_at(prior.at) if isinstance(prior, Implied) and prior.at else None
        if terms is not None:
            arrays[f"{variable_name(name)}_terms"] = terms.values
        if index in density.ranges:
            arrays[f"{variable_name(name)}_bounds"] = np.array(density.ranges[index], dtype=float)
    if model.regression is not None:
        spreads = np.array([coefficient.spread for coefficient in model.regression.coefficients])
        arrays |= {"term_spread": spreads, "term_origin": model.regression.origin}
    arrays |= {f"knots{place}": np.array(own) for place, own in enumerate(knots_of(model.family))}
    if model.effect:
        arrays["batch_count"] = np.array(len(model.effect.labels))
    return arrays


def by_term(rows: Arrays) -> dict[str, Arrays]:
    """For each kind of term in the likelihood: the part of each array that belongs to its rows. Times are logs."""
    terms = {}
    for term in sorted(name.removesuffix("_rows") for name in rows if name.endswith("_rows")):
        own: Arrays = {name: rows[name][rows[f"{term}_rows"]] for name in ("time", *UNLOGGED) if name in rows}
        own |= {name: rows[name] for name in (f"{term}_age", f"{term}_upper") if name in rows}
        terms[term] = {name: x if name in UNLOGGED else np.log(x) for name, x in own.items()}
    return terms


class Change(Protocol):
    """A change of coordinates that is compiled together with the density."""

    @property
    def form(self) -> Any:
        """All that `symbolic` depends on, but for the numbers."""

    @property
    def numbers(self) -> Floats: ...

    def symbolic(self, point: Sequence[Value], number_at: Callable[[Value], Value]) -> tuple[list[Value], Value]:
        """The density's coordinates, and the log Jacobian."""


def kernel_data(density: Density, rows: Arrays, change: Change | None) -> tuple[Floats, list[Floats]]:
    """The priors' numbers and then the change's; and the rows of each loop."""
    numbers = [array.ravel() for _, array in sorted(prior_arrays(density).items())]
    loops = [np.column_stack(list(arrays.values())) for arrays in by_term(rows).values()]
    if density.model.effect:
        loops.append(np.arange(float(len(density.model.effect.labels)))[:, None])
    return np.concatenate([*numbers, change.numbers if change else []]), loops
