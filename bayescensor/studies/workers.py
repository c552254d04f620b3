"""Where chunks run: in this process, on local cores through joblib, or on a Dask cluster."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, suppress
from itertools import islice
from typing import Any, TypeVar

from bayescensor import limits
from bayescensor.errors import InputError, MachineError
from bayescensor.machine.interrupts import deaf_children
from bayescensor.machine.quiet import quiet

Task = TypeVar("Task")
Result = TypeVar("Result")
_MOST_ON_WINDOWS = 60  # the processes that it can wait for at once
_FEEDER_WAIT = 2.0  # in seconds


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
    import psutil

    def watch() -> None:
        # `os.getppid` would not do: on Windows it goes on naming a parent that has died.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cores(function: Callable[[Task], Result], tasks: Iterator[Task], workers: int) -> Generator[Result, None, None]:
    from joblib import Parallel, cpu_count, delayed

    workers = cpu_count() if workers == -1 else workers
    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    pool = Parallel(
        workers, "loky", return_as="generator_unordered", batch_size=1, initializer=_follow, initargs=(os.getpid(),)
    )
    with deaf_children():
        arrivals = pool(delayed(function)(task) for task in tasks)
    try:
        for result in arrivals:  # noqa: UP028 ("yield from" would close it before `quiet` begins)
            yield result
    except BaseException as error:
        with quiet():  # joblib remarks on the tasks that are left unused
            arrivals.close()
        _join_feeders()
        if isinstance(error, BrokenExecutor):
            raise MachineError("A worker process was killed, perhaps for lack of memory. Try fewer workers.") from error
        raise


def _join_feeders() -> None:
    """A stopped pool leaves a thread to free its semaphores. If Python exits in the midst of that, joblib complains."""
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(_FEEDER_WAIT)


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
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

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
    except KilledWorker as error:
        raise MachineError("One task killed every worker that ran it, perhaps for lack of memory.") from error
    except Exception as error:
        if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
            raise MachineError("The connection to the Dask scheduler was lost. Check that it is running.") from error
        raise
    finally:
        for future in in_flight:
            future.release()
