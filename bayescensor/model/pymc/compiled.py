"""The PyMC model's log density and gradient, compiled once for each shape of model."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.basic import Constant
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import io_toposort

from bayescensor.errors import MachineError, NoEstimateError
from bayescensor.families.base import Family
from bayescensor.families.catalogue import is_built_in, is_wrapper
from bayescensor.families.parameters import Scaled
from bayescensor.machine.progress import progress_bar
from bayescensor.machine.quiet import quiet
from bayescensor.model.density import Density
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import law_name
from bayescensor.model.pymc.graph import Graph, merged_arrays, prior_arrays
from bayescensor.model.regression.terms import Coefficient
from bayescensor.model.specification import offsets_name, variable_name
from bayescensor.numerics.taylor import Floats

LogDensity = Callable[[Floats], Floats]
"""From the density's coordinates, and then any batches' offsets, to one array: the gradient, then the log density."""

COMPILED: dict[tuple[Any, ...], tuple[Graph, LogDensity]] = {}
"""In the order of their last use."""
_MOST_KEPT = 64
_FAR_BELOW = 1e3  # in log density: down there the two may overflow differently, and no draw goes
_SAME, _ROUNDING = 1e-3, 1e-9  # in log density, and relative to it: how far PyTensor's value may be from NumPy's


def _compile(density: Density, graph: Graph) -> LogDensity:
    point, spec = pt.vector("point", shape=(None if density.model.batches else len(graph.free),)), density.model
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
        values[graph.model.rvs_to_values[variable]] = value
    if spec.batches:
        values[graph.model.rvs_to_values[graph.model[offsets_name(spec.batches)]]] = point[len(graph.free) :]
    logp = rewrite_pregrad(graph_replace(graph.model.logp(), values) + log_jacobian)
    # Numba compiles faster than PyTensor's C back end, calls three times faster, and needs no C++ compiler.
    function = compile_graph([point], pt.concatenate([pytensor.grad(logp, point), logp[None]]), mode="NUMBA")
    function.trust_input = True
    return function


def _form(prior: Any) -> tuple[Any, ...]:
    """All that a prior's graph depends on."""
    return (
        (prior.on, prior.part, law_name(prior.law)) if isinstance(prior, Implied) else (law_name(prior), prior.proper)
    )


def _computation(family: Family) -> Hashable:
    """What a family computes. A user's is traced each time, since its code, or a constant that it reads, may change."""
    if is_wrapper(family):
        return type(family).__name__, tuple(map(_computation, family.parts))
    if is_built_in(family):
        return family.name, family.parameters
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


def _agrees(function: LogDensity, density: Density, points: Floats) -> bool:
    """Whether the compiled log density is NumPy's at these points, but for a constant."""
    wanted = density.with_offsets(points)
    near = wanted > wanted.max() - _FAR_BELOW
    points, wanted = points[near], wanted[near]
    gaps = np.array([function(point)[-1] for point in np.ascontiguousarray(points)]) - wanted
    return bool(np.ptp(gaps) < _SAME + _ROUNDING * np.abs(wanted).max())


@contextmanager
def log_density(density: Density, points: Floats) -> Iterator[LogDensity]:
    """The compiled function, loaded with these data and priors until the block ends.

    It is first checked against NumPy at `points`, which should spread over the posterior.
    """
    rows, spec = merged_arrays(density.likelihood.rows), density.model
    arrays = rows | prior_arrays(density)
    laws = tuple((name, *_form(prior)) for name, prior in density.priors.items())

    def is_right(graph: Graph, function: LogDensity) -> bool:
        for name, value in arrays.items():
            graph.inputs[name].set_value(np.asarray(value, dtype=graph.inputs[name].dtype))
        return _agrees(function, density, points)

    with quiet():  # which also keeps other threads from loading their own data meanwhile
        names = tuple(parameter.name for parameter in spec.parameters)
        layout = spec.regression and (spec.regression.predictors, spec.regression.width, spec.regression.log_ends)
        key = (_computation(spec.family), spec.centred, names, layout, tuple(sorted(arrays)), laws)
        if key in COMPILED and is_right(*COMPILED[key]):
            COMPILED[key] = COMPILED.pop(key)
        else:
            with _compiling():
                graph = Graph.of(density, rows)
                function = _compile(density, graph)
                if not is_right(graph, function):  # Numba compiles at the first call, which is here
                    raise NoEstimateError(
                        f"The PyMC model of {spec.family.name} does not give the density that NumPy does, so it was not"
                        ' sampled. Run bc.check_family on it, or use "quadrature".',
                        "family_pytensor",
                    )
            COMPILED[key] = graph, function
            if len(COMPILED) > _MOST_KEPT:
                del COMPILED[next(iter(COMPILED))]
        yield COMPILED[key][1]


@contextmanager
def _compiling() -> Iterator[None]:
    try:
        with progress_bar("Compiling the model (usually under 30 s)"):
            yield
    except OSError as error:
        raise MachineError(
            f"The compiled model cannot be written to {pytensor.config.base_compiledir}: {error.strerror or error}."
            " Free some space, or choose another folder with PYTENSOR_FLAGS=base_compiledir=FOLDER."
        ) from None
