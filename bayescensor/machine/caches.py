"""Importing PyMC and ArviZ where the home folder, in which they keep their caches, is read-only or missing."""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from bayescensor.errors import MachineError
from bayescensor.machine.quiet import quiet


def load_arviz() -> ModuleType:
    with quiet():
        try:
            return import_module("arviz")
        except OSError:  # ArviZ 0.23 notes the date in a cache. That also fails if two processes do it at once
            with _environment(XDG_CACHE_HOME=_spare_folder(), HOME=_spare_folder()):
                return import_module("arviz")


def load_pymc() -> ModuleType:
    """If PyTensor could not keep its compiled code, it gets a folder that lasts as long as the process."""
    if "pytensor" not in sys.modules and not _has_compile_cache():
        flags = f'base_compiledir="{Path(_spare_folder()).as_posix()}",{os.environ.get("PYTENSOR_FLAGS", "")}'
        with quiet(), _environment(PYTENSOR_FLAGS=flags):
            import_module("pytensor")
    load_arviz()
    with quiet():
        return import_module("pymc")


def _has_compile_cache() -> bool:
    """Whether the user has chosen a place for it, or the usual place can be written to."""
    settings = os.environ.get("PYTENSOR_FLAGS", "")
    for path in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        with suppress(OSError, RuntimeError):
            settings += Path(path).expanduser().read_text(encoding="utf-8", errors="replace")
    if "compiledir" in settings:
        return True
    try:
        on_windows = sys.platform == "win32" and "LOCALAPPDATA" in os.environ
        folder = Path(os.environ["LOCALAPPDATA"], "PyTensor") if on_windows else Path.home() / ".pytensor"
        folder.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return False
    return True


@cache
def _spare_folder() -> str:
    try:
        folder = tempfile.mkdtemp(prefix="bayescensor-")
    except OSError:
        raise MachineError(
            "PyMC and ArviZ need a folder to write to, and neither the home folder nor a temporary one can be used."
            " Set TMPDIR to a folder that can."
        ) from None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
