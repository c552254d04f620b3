"""Ctrl-C, which some libraries swallow and child processes should not hear."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def _handled_by(handler: Any) -> Iterator[None]:
    """Only the main thread can set a handler. One that the user has switched off, or set outside Python, is kept."""
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    usual = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def insisting_on_interrupts() -> Iterator[Callable[[], None]]:
    """If Ctrl-C is pressed in the block, it ends in `KeyboardInterrupt`, whatever a library has made of that.

    It yields a function that raises at once if so, for a library to call back.
    """
    usual: Any = signal.getsignal(signal.SIGINT)
    pressed = []

    def notice(*arguments: Any) -> None:
        try:
            usual(*arguments)
        except KeyboardInterrupt:
            pressed.append(True)
            raise

    def check() -> None:
        if pressed:
            raise KeyboardInterrupt from None

    with _handled_by(notice):
        try:
            yield check
        finally:
            check()


@contextmanager
def deaf_children() -> Iterator[None]:
    """On POSIX, processes that are started in the block ignore Ctrl-C from birth. So does this one, until it ends."""
    with _handled_by(signal.SIG_IGN):
        yield
