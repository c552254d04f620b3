"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, total: int, shown: bool | None = None) -> Iterator[Callable[..., None]]:
    """Yield a function that advances the bar, by 1 unless told more. By default it shows in terminals and notebooks."""
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules if shown is None else shown):
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=shown is None, redirect_stdout=False) as bar:
        task = bar.add_task(escape(title), total=total)
        yield lambda amount=1: bar.advance(task, amount)
