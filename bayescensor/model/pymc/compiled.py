"""The PyMC model's log density and gradient, compiled once for each shape of model."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.replace import graph_replace

from bayescensor.model.density import Density
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import law_name
from bayescensor.model.pymc.graph import Graph, merged_arrays, prior_arrays
from bayescensor.model.specification import variable_name
from bayescensor.numerics.taylor import Floats

LogDensity = Callable[[Floats], Floats]
"""From the density's coordinates to one array: the gradient, then the log density."""

COMPILED: dict[tuple[Any, ...], tuple[Graph, LogDensity]] = {}
_IN_USE = threading.RLock()


def _compile(density: Density, graph: Graph) -> LogDensity:
    point, spec = pt.vector("point", shape=(len(graph.free),)), density.model
    values, log_jacobian = {}, 0.0
    for index, (name, variable) in enumerate(zip(spec.names, graph.free, strict=True)):
        value = point[index]
        if (bounds := graph.inputs.get(f"{variable_name(name)}_bounds")) is not None:
            log_jacobian -= pt.softplus(value) + pt.softplus(-value)
            value = bounds[0] + (bounds[1] - bounds[0]) * pt.sigmoid(value)
        elif spec.regression is not None and index >= spec.baseline_size:
            value = value / graph.inputs["term_spread"][spec.regression.design.names.index(name)]
        values[graph.model.rvs_to_values[variable]] = value
    logp = rewrite_pregrad(graph_replace(graph.model.logp(), values) + log_jacobian)
    # Numba compiles faster than PyTensor's C back end, calls three times faster, and needs no C++ compiler.
    function = compile_graph([point], pt.concatenate([pytensor.grad(logp, point), logp[None]]), mode="NUMBA")
    function.trust_input = True
    return function


def _form(prior: Any) -> tuple[Any, ...]:
    """All that a prior's graph depends on."""
    return (prior.on, law_name(prior.law)) if isinstance(prior, Implied) else (law_name(prior), prior.proper)


@contextmanager
def log_density(density: Density) -> Iterator[LogDensity]:
    """The compiled function, loaded with these data and priors until the block ends."""
    rows, spec = merged_arrays(density.likelihood.rows), density.model
    arrays = rows | prior_arrays(density)
    laws = tuple((name, *_form(prior)) for name, prior in density.priors.items())
    family = type(spec.family) if not vars(spec.family) else spec.family
    key = (family, spec.centred, tuple(p.name for p in spec.parameters), tuple(sorted(arrays)), laws)
    with _IN_USE:
        if key not in COMPILED:
            graph = Graph.of(density, rows)
            COMPILED[key] = graph, _compile(density, graph)
        graph, function = COMPILED[key]
        for name, value in arrays.items():
            graph.inputs[name].set_value(np.asarray(value, dtype=graph.inputs[name].dtype))
        yield function
