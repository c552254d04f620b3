"""Compiled models on disk. The cache only saves time: if it cannot be read or written, it is passed over."""

import hashlib
import os
import re
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from bayescensor.version import __version__

_MOST_FILES = 500


def _folder() -> Path:
    if chosen := os.environ.get("BAYESCENSOR_CACHE"):
        return Path(chosen)
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(usual or Path.home() / ".cache", "bayescensor")


@cache
def _source() -> bytes:
    """A digest of the code that states the models, so that a change to it is never met by an old file."""
    package = Path(__file__).parents[1]
    folders = ("numerics", "families", "model", "estimators/sampling")
    files = sorted(path for folder in folders for path in (package / folder).rglob("*.py"))
    return hashlib.sha256(b"".join([__version__.encode(), *map(Path.read_bytes, files)])).digest()


def _path(name: str) -> Path:
    return _folder() / hashlib.sha256(_source() + name.encode(errors="backslashreplace")).hexdigest()


def cached(name: str) -> bytes | None:
    """What was kept under this name, if it is whole. It will be run, so it must also be this user's own."""
    with suppress(OSError, RuntimeError), _path(name).open("rb") as stream:
        status, content = os.fstat(stream.fileno()), stream.read()
        own = sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)
        if own and hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return None


def keep_cached(name: str, content: bytes) -> None:
    with suppress(OSError, RuntimeError):
        _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, partial_file = tempfile.mkstemp(dir=_folder())
        try:
            with open(descriptor, "wb") as stream:
                stream.write(hashlib.sha256(content).digest() + content)
            os.replace(partial_file, _path(name))
        finally:
            Path(partial_file).unlink(missing_ok=True)
        own = (path for path in _folder().iterdir() if re.fullmatch("[0-9a-f]{64}", path.name))
        for old in sorted(own, key=lambda path: path.stat().st_mtime)[:-_MOST_FILES]:
            old.unlink()
