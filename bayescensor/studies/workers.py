"""Where chunks run: in this process, on local cores through joblib, or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, TypeVar

from bayescensor import limits
from bayescensor.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")


def results(
    function: Callable[[Task], Result], tasks: Iterator[Task], workers: int = 1, cluster: Any = None
) -> Generator[Result, None, None]:
    """The result of each task, as it arrives. Tasks are taken a few at a time, and closing the generator stops them.

    `cluster` is a Dask client, or the address of a scheduler. `workers` may be -1, for one on each core.
    """
    if workers != -1:
        workers = limits.whole_number("workers", workers, 1, 1024)
    if cluster is None:
        return (function(task) for task in tasks) if workers == 1 else _on_cores(function, tasks, workers)
    if workers != 1:
        raise InputError("A cluster has its own workers. Give a number of workers or a scheduler, not both.")
    if isinstance(cluster, str):
        return _at_address(function, tasks, cluster)
    if not hasattr(cluster, "submit") or not hasattr(cluster, "nthreads"):
        raise InputError(f"The client is a {type(cluster).__name__}. Give a dask.distributed.Client.")
    return _on_cluster(function, tasks, cluster)


def _follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cores(function: Callable[[Task], Result], tasks: Iterator[Task], workers: int) -> Generator[Result, None, None]:
    from joblib import Parallel, delayed

    pool = Parallel(
        workers, "loky", return_as="generator_unordered", batch_size=1, initializer=_follow, initargs=(os.getpid(),)
    )
    arrivals = pool(delayed(function)(task) for task in tasks)
    try:
        for result in arrivals:  # noqa: UP028 ("yield from" would close it before the filter below is set)
            yield result
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on the tasks that an interruption leaves unused
            arrivals.close()


def _at_address(
    function: Callable[[Task], Result], tasks: Iterator[Task], address: str
) -> Generator[Result, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install "dask[distributed]".') from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'Cannot reach a Dask scheduler at "{address}": {error}. Give the address that "dask scheduler" prints.'
        ) from None
    with closing(client):
        yield from _on_cluster(function, tasks, client)


def _on_cluster(
    function: Callable[[Task], Result], tasks: Iterator[Task], client: Any
) -> Generator[Result, None, None]:
    """The scheduler gives a lost worker's tasks to the others, and a task gives the same result wherever it runs."""
    from distributed import as_completed

    running, in_flight = as_completed(loop=client.loop), set[Any]()
    try:
        while True:
            room = 2 * sum(client.nthreads().values()) + 2 - len(in_flight)  # workers come and go
            for task in islice(tasks, max(room, 0)):
                future = client.submit(function, task, pure=False)
                running.add(future)
                in_flight.add(future)
            if not in_flight:
                return
            for future in running.next_batch():
                in_flight.remove(future)
                yield future.result()
    finally:
        for future in in_flight:
            future.release()
