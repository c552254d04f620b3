"""The PyMC model's log density and its gradient, compiled. This module imports PyMC.

The model is built for one row of each kind, and worked through to a formula for each, from which LLVM makes a loop.
That takes about a second. A graph with an operation that has no rule there goes to PyTensor's own compiler instead.
"""

from collections.abc import Callable, Hashable, Mapping
from itertools import count, islice
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.basic import Constant
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import io_toposort

from bayescensor.families.base import Family
from bayescensor.families.parameters import Scaled
from bayescensor.model.density import Density
from bayescensor.model.pymc.graph import Graph
from bayescensor.model.pymc.inputs import UNLOGGED, Arrays, Change, by_term, prior_arrays
from bayescensor.model.pymc.to_symbols import boxed, worked_through
from bayescensor.model.regression.terms import Coefficient
from bayescensor.model.specification import offsets_name, variable_name
from bayescensor.numerics.native.llvm import header_size, module_text
from bayescensor.numerics.native.symbols import Program, apply
from bayescensor.numerics.taylor import Floats


def _logps(density: Density, graph: Graph) -> tuple[Any, Any, list[Any]]:
    """The point; the log density of the priors there; and that of each row, and then of any batches' offsets."""
    point, spec, model = pt.vector("point"), density.model, graph.model
    values, log_jacobian = {}, 0.0
    for index, (name, variable) in enumerate(zip(spec.names, graph.free, strict=True)):
        value = point[index]
        if (bounds := graph.inputs.get(f"{variable_name(name)}_bounds")) is not None:
            log_jacobian -= pt.softplus(value) + pt.softplus(-value)
            value = bounds[0] + (bounds[1] - bounds[0]) * pt.sigmoid(value)
        elif spec.regression is not None and isinstance(coefficient := spec.free[index], Coefficient):
            value = value / graph.inputs["term_spread"][spec.regression.coefficients.index(coefficient)]
        elif isinstance(spec.free[index], Scaled):
            value = spec.free[index].natural(value)
        values[model.rvs_to_values[variable]] = value
    vectors = [model["lifetimes"], *([model[offsets_name(spec.effect)]] if spec.effect else [])]
    values |= {model.rvs_to_values[offsets]: point[len(graph.free) :] for offsets in vectors[1:]}
    logps = graph_replace(model.logp([*vectors, *graph.free, *model.potentials], sum=False), values)
    return point, sum(logps[len(vectors) :]) + log_jacobian, logps[: len(vectors)]


def by_pytensor(density: Density, rows: Arrays) -> tuple[Graph, Callable[[Floats], Floats]]:
    """The graph, whose inputs can be set to other data, and its function. It is compiled at its first call."""
    point, priors, vectors = _logps(density, graph := Graph.of(density, rows))
    logp = rewrite_pregrad(priors + sum(x.sum() for x in vectors))
    function = compile_graph([point], pt.concatenate([pytensor.grad(logp, point), logp[None]]), mode="NUMBA")
    function.trust_input = True
    return graph, function


def _one_row_each(program: Program, terms: Mapping[str, Arrays]) -> tuple[Arrays, list[int]]:
    """The model's arrays for one row of each term, whose numbers are the columns of a loop; and those loops' widths."""
    parts: dict[str, list[Any]] = {}
    widths = []
    for loop, (term, arrays) in enumerate(terms.items()):
        columns = (program.make("column", index, loop=loop) for index in count())
        parts[f"{term}_rows"] = [loop]
        for name, array in arrays.items():
            own = list(islice(columns, array.shape[1])) if array.ndim > 1 else next(columns)
            parts.setdefault(name, []).append(own if name in UNLOGGED else apply("exp", own))
        widths.append(next(columns).arguments[0])
    return {name: np.array(x) for name, x in parts.items()}, widths


def as_llvm(density: Density, rows: Arrays, change: Change | None) -> str:
    """The numbers are laid out as `inputs.kernel_data` does it."""
    program, spec, terms, priors = Program(), density.model, by_term(rows), prior_arrays(density)
    known, widths = _one_row_each(program, terms)
    positions = count(header_size(len(terms) + bool(spec.effect)))
    for name, array in sorted(priors.items()):
        known[name] = np.array([program.make("datum", next(positions)) for _ in array.flat]).reshape(array.shape)
    first = next(positions)
    point = [program.make("point", index) for index in range(len(spec.free))]
    coordinates, outer = (
        change.symbolic(point, lambda at: program.make("lookup", at + first)) if change else (point, 0.0)
    )
    if spec.effect:  # each row has an offset of its own, and so has one last loop
        batches = [*known["batch"], program.make("column", 0, loop=len(terms))]
        coordinates = [*coordinates, *(program.make("element", batch + len(point)) for batch in batches)]
        known |= {"batch": np.arange(len(terms)), "batch_count": np.array(len(batches))}
    graph = Graph.of(density, rows)
    variable, of_priors, vectors = _logps(density, graph)
    given = {graph.inputs[name]: value for name, value in known.items()} | {variable: np.array(coordinates)}
    prior, each, *offsets = worked_through([of_priors, *vectors], given)
    loops = [*each, *(x[-1] for x in offsets)]
    return module_text(program, point, outer + boxed(prior).item(), loops, widths + [1] * len(offsets))


def traced(family: Family) -> Hashable:
    """What a user's family computes now."""
    t, values = pt.dvector(), [pt.dscalar() for _ in family.parameters]
    methods: list[Any] = [family.log_density, family.log_survival, family.log_cdf, family.log_cumulative_hazard]
    methods += [family.log_time] * family.defines("log_time")
    outputs = [pt.as_tensor(x) for x in (*(method(t, *values) for method in methods), *family.rescaled(t, *values))]
    number = {variable: index for index, variable in enumerate([t, *values])}

    def source(variable: Any) -> Hashable:
        if isinstance(variable, Constant):
            return str(variable.type), np.asarray(variable.data).tobytes() if hasattr(variable, "ndim") else str(
                variable
            )
        return number.get(variable, variable)  # a shared variable of the user's stands for itself

    steps = []
    for node in io_toposort([], outputs):
        steps.append((str(node.op), *map(source, node.inputs)))
        number.update({output: len(number) + index for index, output in enumerate(node.outputs)})
    return family.parameters, family.support, tuple(steps), tuple(map(source, outputs))
