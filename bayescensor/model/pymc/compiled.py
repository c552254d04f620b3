"""The PyMC model's compiled log density: made once for each shape of model, kept, and checked before each use.

A built-in family's is kept on disk too, so that a later process need not import PyMC.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayescensor.errors import MachineError, NoEstimateError
from bayescensor.families.base import Family
from bayescensor.families.catalogue import is_built_in, is_wrapper
from bayescensor.machine.caches import load_pymc
from bayescensor.machine.code_cache import cached, keep_cached
from bayescensor.machine.progress import progress_bar
from bayescensor.machine.quiet import quiet
from bayescensor.model.density import Density
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import RandomWalk, law_name
from bayescensor.model.pymc.inputs import Arrays, Change, kernel_data, merged_arrays, prior_arrays
from bayescensor.numerics.native.kernel import Code, Kernel, compiled, platform
from bayescensor.numerics.native.symbols import Unsupported
from bayescensor.numerics.taylor import Floats

LogDensity = Callable[[Floats], Floats]
"""From the density's coordinates, and then any batches' offsets, to one array: the gradient, then the log density."""

COMPILED: dict[Hashable, Any] = {}
"""In the order of their last use: a `Code`, a graph with PyTensor's function, or None where there can be no `Code`."""

_MOST_KEPT = 64
_FAR_BELOW = 1e3  # in log density: down there the two may overflow differently, and no draw goes
_SAME, _ROUNDING = 1e-3, 1e-9  # in log density, and relative to it: how far the compiled value may be from NumPy's


def _compiler() -> Any:
    load_pymc()
    from bayescensor.model.pymc import compiling

    return compiling


def _form(prior: Any) -> tuple[Any, ...]:
    """All that a prior's graph depends on."""
    if isinstance(prior, Implied):
        return prior.on, prior.part, law_name(prior.law)
    return (prior,) if isinstance(prior, RandomWalk) else (law_name(prior), prior.proper)


def _computation(family: Family) -> Hashable:
    """What a family computes. A user's is traced each time, since its code, or a constant that it reads, may change."""
    if is_wrapper(family):
        return type(family).__name__, tuple(map(_computation, family.parts))
    return (type(family).__name__, family.parameters) if is_built_in(family) else _compiler().traced(family)


def _shape(density: Density, rows: Arrays) -> Hashable:
    """All that the graph depends on."""
    spec, laws = density.model, tuple((name, *_form(prior)) for name, prior in density.priors.items())
    ends = spec.regression.log_ends if spec.regression else None
    shared_ends = () if ends is None or ends.ndim > 1 else tuple(ends.tolist())
    widths = tuple(array.shape[1] for _, array in sorted(rows.items()) if array.ndim > 1)
    layout = spec.actions, spec.repair, shared_ends, widths
    names = tuple(parameter.name for parameter in spec.parameters)
    return _computation(spec.family), spec.centred, names, layout, tuple(sorted(rows | prior_arrays(density))), laws


@np.errstate(all="ignore")
def _agrees(function: LogDensity, points: Floats, wanted: Floats) -> bool:
    """Whether the compiled log density is NumPy's at these points, but for a constant."""
    near = wanted > wanted.max() - _FAR_BELOW
    gaps = np.array([function(point)[-1] for point in np.ascontiguousarray(points[near])]) - wanted[near]
    return bool(np.ptp(gaps) < _SAME + _ROUNDING * np.abs(wanted[near]).max())


def _keep(key: Hashable, value: Any) -> None:
    COMPILED.pop(key, None)
    COMPILED[key] = value
    if len(COMPILED) > _MOST_KEPT:
        del COMPILED[next(iter(COMPILED))]


def machine_code(density: Density, points: Floats, wanted: Floats, change: Change | None = None) -> Kernel | None:
    """The log density after a change of coordinates, if it can be made so and then has the `wanted` values."""
    rows = merged_arrays(density.likelihood)
    data = kernel_data(density, rows, change)
    with quiet():
        key = "machine code", _shape(density, rows), change.form if change else None
        if key in COMPILED and COMPILED[key] is None:
            return None

        def candidates() -> Iterator[Code]:
            name = f"{key!r} {platform()}" if is_built_in(density.model.family) else None
            if key in COMPILED:
                yield COMPILED[key]
            if stored := name and cached(name):
                yield Code(stored)
            with progress_bar("Compiling the model"):
                made = compiled(_compiler().as_llvm(density, rows, change))
            if name:
                keep_cached(name, made)
            yield Code(made)

        try:
            for code in candidates():
                if _agrees(kernel := Kernel(code, *data), points, wanted):
                    _keep(key, code)
                    return kernel
        except Unsupported:
            _keep(key, None)
    return None


@contextmanager
def log_density(density: Density, points: Floats) -> Iterator[LogDensity]:
    """The compiled function, for these data and priors, until the block ends.

    It is first checked against NumPy at `points`, which should spread over the posterior.
    """
    wanted = density.with_offsets(points)
    if kernel := machine_code(density, points, wanted):
        yield kernel
        return
    rows = merged_arrays(density.likelihood)

    def is_right(graph: Any, function: LogDensity) -> bool:
        for name, value in (rows | prior_arrays(density)).items():
            graph.inputs[name].set_value(np.asarray(value, dtype=graph.inputs[name].dtype))
        return _agrees(function, points, wanted)

    with quiet():  # which also keeps other threads from loading their own data meanwhile
        key = _shape(density, rows)
        found = COMPILED.get(key)
        if not (found and is_right(*found)):
            with _compiling():
                found = _compiler().by_pytensor(density, rows)
                if not is_right(*found):
                    raise NoEstimateError(
                        f"The PyMC model of {density.model.family.name} does not give the density that NumPy does,"
                        " so it was not sampled.",
                        "family_pytensor",
                        'Run bc.check_family on it, or use "quadrature".',
                    )
        _keep(key, found)
        yield found[1]


@contextmanager
def _compiling() -> Iterator[None]:
    try:
        with progress_bar("Compiling the model with PyTensor, which can take minutes"):
            yield
    except OSError as error:
        raise MachineError(
            f"PyTensor cannot write the compiled model: {error.strerror or error}. Free some space, or choose another"
            " folder with PYTENSOR_FLAGS=base_compiledir=FOLDER."
        ) from None
