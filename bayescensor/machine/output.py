"""Writing files whole or not at all, never over a command's input; and strict JSON."""

import errno
import json
import math
import os
import secrets
import stat
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import Any

from bayescensor.errors import InputError

PathLike = str | os.PathLike[str]


_PAUSES = (0.05, 0.15, 0.3, 0.5)  # in seconds. A virus scanner or an indexer lets go of a file within about one
_INPUTS: ContextVar[list[os.stat_result] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this, a file that has been read cannot be written. Every command runs in it."""
    token = _INPUTS.set([])
    try:
        yield
    finally:
        _INPUTS.reset(token)


def note_input(file: PathLike | int) -> None:
    """Whatever reads a user's file calls this, with its path or its descriptor."""
    inputs = _INPUTS.get()
    if inputs is not None:
        with suppress(OSError, ValueError):  # a file that cannot be found is its reader's to report
            inputs.append(os.stat(file))


def _is_input(target: Path) -> bool:
    """By the file's identity on the disk, so that no other path or link to it slips through."""
    return target.exists() and any(os.path.samestat(target.stat(), read) for read in _INPUTS.get() or ())


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


def writable(path: PathLike) -> Path:
    """Check, by trying, that a file can go at `path`, so that a long run does not end on a mistake."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give the name of a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist. Create it first.")
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is a device or a pipe. Give the name of an ordinary file to write.")
        if _is_input(target):
            raise InputError(f"{target} is the input itself. Write to another file.")
        _new_draft(target.resolve()).unlink()
    except (OSError, RuntimeError) as error:  # before Python 3.13, a loop of links is a RuntimeError
        raise _cannot_write(target, error) from None
    return target


def check_outputs(*paths: PathLike | None) -> None:
    """Between a command's reading and its work: each of these files can be written, and no two are the same."""
    seen: list[Path] = []
    for target in (writable(path) for path in paths if path is not None):
        if any(_same_file(target, other) for other in seen):
            raise InputError(f"{target} is given for two outputs. Give each a name of its own.")
        seen.append(target)
        try:
            with suppress(FileNotFoundError):
                target.open("r+b").close()
        except OSError as error:
            raise InputError(
                f"Cannot replace {target}: {error.strerror}. It is write-protected, or open in another program."
                " Close it, or choose another name."
            ) from None


def write_each(*writers: Callable[[], object]) -> None:
    """Call every writer, even after one has failed, so that no work is lost. Then raise for those that failed."""
    failures = []
    for write in writers:
        try:
            write()
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))


def _cannot_write(path: PathLike, error: Exception) -> InputError:
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space, or choose another place." if full else "Choose another place."
    return InputError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. {remedy}")


def _new_draft(target: Path) -> Path:
    """An empty file beside the target. If that exists, the draft is private until it is given the same access."""
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
    return draft


def _copy_access(target: Path, draft: Path) -> None:
    """Give the draft the owner, group and permissions of the file that it replaces, as far as the system allows."""
    try:
        old = target.stat()
    except FileNotFoundError:
        return
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, old.st_uid, -1)
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG  # the old group's rights must not pass to another
    with suppress(OSError):  # some file systems have no permissions
        draft.chmod(mode)


def _move_into_place(draft: Path, target: Path) -> None:
    """Windows cannot replace a file that is open. If it stays open, the work is kept under a name beside it."""
    for pause in (*_PAUSES, 0):
        try:
            return os.replace(draft, target)
        except PermissionError:
            time.sleep(pause)
    spares = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
    kept = draft.rename(next(spare for spare in spares if not spare.exists()))
    raise InputError(
        f"Cannot replace {target}: it is open in another program, or protected. The new file is saved as {kept}."
    )


def write_bytes(path: PathLike, content: bytes | memoryview) -> Path:
    """Write a file whole, or leave what was there."""
    target = writable(path).resolve()
    try:
        draft = _new_draft(target)
        try:
            with draft.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())  # a network drive may report that it is full only now
            _copy_access(target, draft)
            _move_into_place(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return Path(path)


def write_text(path: PathLike, text: str) -> Path:
    """The same, for UTF-8 text."""
    return write_bytes(path, text.encode("utf-8", errors="replace"))


def json_text(document: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(_strict(document), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
