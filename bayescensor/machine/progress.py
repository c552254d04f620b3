"""One line that says what long work is doing, and how long it has to go.

Any work may announce itself. Nothing shows until it has taken a while, and work within work shares the line.
"""

import multiprocessing
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from bayescensor.quoting import printable

PATIENCE = 1.5
"""In seconds: how long work goes on before it shows."""
_REFRESH = 0.25


@dataclass(eq=False)
class _Task:
    title: str
    total: int | None
    done: int = 0
    began: float = field(default_factory=time.monotonic)
    _first_step: tuple[float, int] | None = None

    def advance(self, amount: int = 1) -> None:
        self.done += amount
        if self._first_step is None:
            self._first_step = time.monotonic(), self.done

    def describe(self, now: float) -> str:
        if not self.total or self._first_step is None:
            return f"{self.title}, {_duration(now - self.began)} so far"
        # The pace is taken from after the first step, which may hold a compilation, or all the work of an earlier run.
        since, already = self._first_step
        text = f"{self.title} {self.done * 100 // self.total}%"
        if already < self.done < self.total:
            text += f", about {_duration((now - since) / (self.done - already) * (self.total - self.done))} left"
        return text


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class _Line:
    """In a terminal, a line of standard error that is written over. In a notebook, an output that is updated."""

    def __init__(self, patience: float) -> None:
        self.tasks: list[_Task] = []
        self._patience, self._text, self._ended = patience, "", threading.Event()
        self._output: Any = None
        self._ticker = threading.Thread(target=self._tick, name="bayescensor progress", daemon=True)
        self._ticker.start()

    def close(self, last: str) -> None:
        self._ended.set()
        self._ticker.join()
        self._show(last, final=True)

    def _tick(self) -> None:
        while not self._ended.wait(_REFRESH):
            now = time.monotonic()
            # The outermost work, and the innermost that has taken a while.
            slow = [task for task in list(self.tasks) if now - task.began >= self._patience]
            self._show(" | ".join(task.describe(now) for task in slow[:1] + slow[1:][-1:]))

    def _show(self, text: str, final: bool = False) -> None:
        if not (text or self._text):
            return
        if _in_notebook():
            from IPython.display import display

            content = {"text/plain": text}
            if self._output is None:
                self._output = display(content, raw=True, display_id=True)
            else:
                self._output.update(content, raw=True)
        else:
            text = text[: shutil.get_terminal_size().columns - 1]  # a line that wraps cannot be written over
            ending = "" if not final else "\n" if text else "\r"
            with suppress(OSError, ValueError):  # a lost terminal must not stop the work
                print(f"\r{text.ljust(len(self._text))}", end=ending, file=sys.stderr, flush=True)
        self._text = text


_HIDDEN = object()
_LINE: ContextVar[Any] = ContextVar("line", default=None)
"""What the work that surrounds this has set up: a `_Line`, or `_HIDDEN`."""


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _is_watched() -> bool:
    """Workers keep silent, since their lines would be written over each other."""
    if threading.current_thread() is not threading.main_thread():
        return False
    at_terminal = sys.stderr is not None and not getattr(sys.stderr, "closed", False) and sys.stderr.isatty()
    return (at_terminal or _in_notebook()) and multiprocessing.current_process().name == "MainProcess"


@contextmanager
def progress_bar(title: str, total: int | None = None, shown: bool | None = None) -> Iterator[Callable[..., None]]:
    """Yield a function to call as steps are done: 1, unless it is told more. With no `total`, the time so far shows.

    By default it shows in terminals and notebooks. `shown` overrides that, for the work within it too.
    """
    task, outer = _Task(printable(title), total), _LINE.get()
    by_default = _is_watched() if outer is None else outer is not _HIDDEN
    if not (by_default if shown is None else shown):
        line = _HIDDEN
    else:
        line = outer if isinstance(outer, _Line) else _Line(0.0 if shown else PATIENCE)
        line.tasks.append(task)
    token = _LINE.set(line)
    try:
        yield task.advance
    finally:
        _LINE.reset(token)
        if isinstance(line, _Line):
            line.tasks.remove(task)
            if line is not outer:
                line.close(task.describe(time.monotonic()) if shown else "")
