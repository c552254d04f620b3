"""The two NUTS implementations, behind one signature."""

import os
import threading
import timeit
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from bayescensor.machine.caches import load_arviz, load_pymc
from bayescensor.numerics.native.kernel import Kernel
from bayescensor.numerics.taylor import Floats

Logp = Callable[[Floats], tuple[float, Floats]]
Trace = tuple[Floats, dict[str, Any]]
"""Draws of shape (chains, draws, size), and the sampler's statistics by ArviZ's names."""

_THREADS_FROM = 2e-5  # seconds for one gradient
_STATISTICS = {
    "diverging": ("diverging",),
    "energy": ("energy",),
    "step_size": ("step_size",),
    "n_steps": ("n_steps",),
    "tree_depth": ("tree_depth", "depth"),
    "acceptance_rate": ("acceptance_rate", "mean_tree_accept"),
}


@dataclass(frozen=True)
class Settings:
    size: int
    draws: int
    tune: int
    chains: int
    target_accept: float | None
    seed: int


def _trace(result: Any) -> Trace:
    found = result.sample_stats
    statistics = {
        ours: np.asarray(found[name]) for ours, names in _STATISTICS.items() for name in names if name in found
    }
    return np.asarray(result.posterior["w"]), statistics


def _start(seed: int, size: int) -> Floats:
    return np.random.default_rng(seed).uniform(-1.5, 1.5, size)


def with_nutpie(logp: Logp | Kernel, settings: Settings, advance: Callable[[int], None]) -> Trace:
    load_arviz()  # which nutpie imports
    import nutpie

    model = _calling_machine_code(logp, settings.size) if isinstance(logp, Kernel) else None
    # A draw depends on its chain's seed alone, so threads change nothing. They pay only where a step takes a while.
    slow = model and min(timeit.repeat(partial(logp, np.zeros(settings.size)), number=1, repeat=3)) > _THREADS_FROM
    cores = min(settings.chains, os.cpu_count() or 1) if slow else 1
    options = {name: getattr(settings, name) for name in ("draws", "tune", "chains", "target_accept", "seed")}
    options |= {"cores": cores, "progress_bar": False, "return_raw_trace": True}
    # In blocking mode nutpie would swallow Ctrl-C and return part of a run as if it were whole.
    running, done = (
        nutpie.sample(model or _calling_python(_as_pair(logp), settings.size, advance), blocking=False, **options),
        0,
    )
    try:
        while True:
            with suppress(TimeoutError):
                draws, statistics = running.wait(timeout=0.1).get_arrow_trace()
                return _from_arrow(draws, statistics, settings.tune)
            if model and isinstance(logp, Kernel):
                advance(-done + (done := logp.draws))
    except BaseException:
        running.cancel()
        raise


def _as_pair(logp: Logp | Kernel) -> Logp:
    return (lambda w: ((both := logp(w)).item(-1), both[:-1])) if isinstance(logp, Kernel) else logp


def _calling_machine_code(kernel: Kernel, size: int) -> Any:
    """A model that never returns to Python, made as nutpie makes its own. None if this release of it does otherwise."""
    try:
        from nutpie.compile_pymc import CompiledPyMCModel

        given = {
            "compiled_logp_func": SimpleNamespace(address=kernel.code.evaluate, kept_alive=kernel),
            "compiled_expand_func": SimpleNamespace(address=kernel.code.record),
            "initial_point_func": partial(_start, size=size),
            "user_data": kernel.data,
            "shape_info": (["w"], None, [(size,)]),
            "n_expanded": size,
            "_n_dim": size,
            "_shapes": {"w": (size,)},
            "_coords": {},
            "dims": {},
        }
        names = [x.name for x in fields(CompiledPyMCModel)]
        model = CompiledPyMCModel(**dict.fromkeys(names) | given)  # type: ignore[arg-type]
        model._make_model(np.zeros(size))
    except (ImportError, TypeError, AttributeError):
        return None
    return model


def _calling_python(logp: Logp, size: int, advance: Callable[[int], None]) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    one_at_a_time = threading.Lock()  # a compiled PyTensor function keeps its inputs in shared storage

    def guarded(w: Floats) -> tuple[float, Floats]:
        with one_at_a_time, np.errstate(all="ignore"):
            return logp(w)

    def record(w: Floats) -> dict[str, Floats]:
        advance(1)
        return {"w": w}

    start = partial(_start, size=size)
    return from_pyfunc(
        size, lambda: guarded, lambda *_: record, [np.dtype(float)], [(size,)], ["w"], make_initial_point_fn=start
    )


def _from_arrow(draws: Sequence[Any], statistics: Sequence[Any], tune: int) -> Trace:
    """nutpie's tables, one for each chain. Its own conversion to ArviZ would take as long as the sampling."""
    import pyarrow

    draws, statistics = ([pyarrow.record_batch(x).slice(tune) for x in tables] for tables in (draws, statistics))
    points = np.array([x["w"].flatten().to_numpy().reshape(len(x), -1) for x in draws])
    found = (
        (ours, name) for ours, names in _STATISTICS.items() for name in names if name in statistics[0].schema.names
    )
    return points, {
        ours: np.array([x[name].to_numpy(zero_copy_only=False) for x in statistics]) for ours, name in found
    }


def with_pymc(function: Logp | Kernel, settings: Settings, advance: Callable[[int], None]) -> Trace:
    load_pymc()
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph.op import Op

    logp = _as_pair(function)

    class Target(Op):
        itypes, otypes = [pt.dvector], [pt.dscalar, pt.dvector]

        def perform(self, node: Any, inputs: list[Floats], outputs: list[list[Any]]) -> None:
            value, outputs[1][0] = logp(inputs[0])
            outputs[0][0] = np.asarray(value)

        def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
            return [cotangents[0] * outputs[1]]

        pullback = L_op

    with pm.Model():
        pm.Potential("posterior", Target()(pm.Flat("w", shape=settings.size))[0])
        result = pm.sample(
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=1,
            step=pm.NUTS(target_accept=settings.target_accept, compile_kwargs={"mode": "FAST_COMPILE"}),
            initvals=[{"w": _start(settings.seed + chain, settings.size)} for chain in range(settings.chains)],
            random_seed=settings.seed,
            progressbar=False,
            compute_convergence_checks=False,
            compile_kwargs={"mode": "FAST_COMPILE"},
            callback=lambda **_: advance(1),
        )
    return _trace(result)


SAMPLERS = {"nutpie": with_nutpie, "pymc": with_pymc}
