"""The two NUTS implementations, behind one signature."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescensor.numerics.taylor import Floats

Logp = Callable[[Floats], tuple[float, Floats]]
Trace = tuple[Floats, dict[str, Any]]
"""Draws of shape (chains, draws, size), and the sampler's statistics by ArviZ's names."""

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
    target_accept: float
    seed: int


def _trace(result: Any) -> Trace:
    found = result.sample_stats
    statistics = {
        ours: np.asarray(found[name]) for ours, names in _STATISTICS.items() for name in names if name in found
    }
    return np.asarray(result.posterior["w"]), statistics


def _start(seed: int, size: int) -> Floats:
    return np.random.default_rng(seed).uniform(-1.5, 1.5, size)


def with_nutpie(logp: Logp, settings: Settings, advance: Callable[[], None]) -> Trace:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    one_at_a_time = threading.Lock()  # a compiled PyTensor function keeps its inputs in shared storage

    def guarded(w: Floats) -> tuple[float, Floats]:
        with one_at_a_time, np.errstate(all="ignore"):
            return logp(w)

    def record(w: Floats) -> dict[str, Floats]:
        advance()
        return {"w": w}

    model = from_pyfunc(
        settings.size,
        lambda: guarded,
        lambda *_: record,
        [np.dtype(float)],
        [(settings.size,)],
        ["w"],
        make_initial_point_fn=lambda seed: _start(seed, settings.size),
    )
    options = {name: getattr(settings, name) for name in ("draws", "tune", "chains", "target_accept", "seed")}
    # In blocking mode nutpie would swallow Ctrl-C and return part of a run as if it were whole.
    running = nutpie.sample(model, cores=1, save_warmup=False, progress_bar=False, blocking=False, **options)
    try:
        return _trace(running.wait())
    except KeyboardInterrupt:
        running.cancel()
        raise


def with_pymc(logp: Logp, settings: Settings, advance: Callable[[], None]) -> Trace:
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph.op import Op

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
            callback=lambda **_: advance(),
        )
    return _trace(result)


SAMPLERS = {"nutpie": with_nutpie, "pymc": with_pymc}
