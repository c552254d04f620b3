"""Holding back other libraries' notices, without changing what the user's own code hears.

Warning filters, logging and Matplotlib's settings belong to the whole process, and the libraries change and restore
them in ways that go wrong if two threads overlap. So only one thread at a time is inside `quiet`, and only that
thread is silenced.
"""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_TURN = threading.RLock()
_THREAD = threading.local()


def _is_quiet() -> bool:
    return getattr(_THREAD, "quiet", False)


class _MatchesIfQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_quiet()


class _InQuietThread(Warning, metaclass=_MatchesIfQuiet):
    """To a warning filter, every warning of the quiet thread is of this category, and no other is."""


_IGNORE = ("ignore", None, _InQuietThread, None, 0)


@contextmanager
def quiet() -> Iterator[None]:
    """Drop this thread's warnings and lesser log records. Whatever matters about a run comes back as a diagnostic."""
    if _is_quiet():
        yield
        return
    with _TURN, _ignoring_warnings(), _dropping_log_records():
        _THREAD.quiet = True
        try:
            yield
        finally:
            _THREAD.quiet = False


@contextmanager
def _ignoring_warnings() -> Iterator[None]:
    filters: Any = warnings.filters
    before, modules = list(filters), len(sys.modules)
    filters.insert(0, _IGNORE)
    try:
        yield
    finally:
        if len(sys.modules) > modules:  # libraries add filters of their own as they are imported
            filters[:] = before
        with suppress(ValueError):
            filters.remove(_IGNORE)


@contextmanager
def _dropping_log_records() -> Iterator[None]:
    usual = logging.getLogRecordFactory()

    def make_record(*arguments: Any, **named: Any) -> logging.LogRecord:
        record = usual(*arguments, **named)
        if _is_quiet() and (record.levelno or 0) <= logging.WARNING:
            record.levelno = logging.NOTSET - 1  # below the level of every handler
        return record

    logging.setLogRecordFactory(make_record)
    try:
        yield
    finally:
        if logging.getLogRecordFactory() is make_record:
            logging.setLogRecordFactory(usual)
