"""Timing for the benchmarks. Contenders take turns, so that a slow spell of the machine falls on all of them."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

COMMAND = str(Path(sys.executable).parent / "bayescensor")


def race(contenders: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, tuple[float, Any]]:
    """Each contender's best time in seconds, and its answer."""
    best: dict[str, tuple[float, Any]] = {}
    for _ in range(rounds):
        for name, run in contenders.items():
            start = time.perf_counter()
            answer = run()
            seconds = time.perf_counter() - start
            if name not in best or seconds < best[name][0]:
                best[name] = seconds, answer
    return best


def output_of(*command: object, **environment: str) -> str:
    """Run a whole process, and return what it prints."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(f"{command[:3]} failed:\n{done.stderr[-2000:]}")
    return done.stdout


def peak_megabytes() -> float:
    """Of this process alone. `getrusage` would include its parent's peak."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), float("nan"))


def duration(seconds: float) -> str:
    size, unit = next((size, unit) for size, unit in ((1, "s"), (1e-3, "ms"), (0, "µs")) if seconds >= size)
    return f"{seconds / (size or 1e-6):.3g} {unit}"
