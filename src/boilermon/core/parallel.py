"""Runs independent jobs on all cores, or on a Dask cluster.

    for life in parallel_map(life_of, cases, Workers(scheduler="tcp://10.0.0.5:8786")): ...

The function, its items and its results are pickled, so use a module-level function or a
`functools.partial` of one. A job may be run again if its process dies.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from boilermon.core.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_SERIAL_PERIOD_S = 2.0  # about the time needed to start the worker processes
_CONNECT_TIMEOUT_S = 10.0
_THREAD_LIMIT_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS")


@dataclass(frozen=True, slots=True)
class Workers:
    """Where jobs run: in local processes, or on a Dask cluster."""

    count: int | None = None  # local processes; by default, one per core
    scheduler: str | None = None  # the address of a Dask scheduler, to use instead

    def __post_init__(self) -> None:
        if self.count and self.scheduler:
            raise InputError(
                "--workers sets the number of local processes, so it cannot be used with "
                "--scheduler. Give only one of them."
            )

    @property
    def local_count(self) -> int:
        if self.count:
            return self.count
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: Workers | None = None,
    *,
    long_jobs: bool = False,
) -> Iterator[Result]:
    """Apply the function to each item. As with `map`, results and exceptions come in order.

    By default, jobs run in this process for the first two seconds, so that short work does not pay
    for starting workers. With `long_jobs` or a given worker count, the workers start at once.
    """
    workers, waiting = workers or Workers(), deque(items)
    parallel_from_s = time.monotonic() + (0.0 if workers.count or long_jobs else _SERIAL_PERIOD_S)
    while waiting and not workers.scheduler:
        if min(workers.local_count, len(waiting)) > 1 and time.monotonic() >= parallel_from_s:
            break
        yield function(waiting.popleft())
    finished: dict[int, Result | Exception] = {}
    with closing(attempt_each(function, list(waiting), workers)) as attempts:
        for index in range(len(waiting)):
            while index not in finished:
                finished.update([next(attempts)])
            if isinstance(result := finished.pop(index), Exception):
                raise result
            yield result


def attempt_each(
    function: Callable[[Item], Result], items: Sequence[Item], workers: Workers
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Run every job, and yield (item index, result or exception) in order of completion."""
    if workers.scheduler:
        yield from _run_on_cluster(function, items, workers.scheduler)
        return
    interrupted = []
    with _process_pool(min(workers.local_count, len(items)) or 1) as pool:
        futures = {pool.submit(function, item): index for index, item in enumerate(items)}
        for future in _as_completed(futures):
            if isinstance(future.exception(), BrokenExecutor):
                interrupted.append(futures[future])
            else:
                yield futures[future], _result_or_error(future)
    # A killed worker breaks the whole pool. Rerun each job alone, so that only the cause fails.
    for index in sorted(interrupted):
        with _process_pool(1) as pool:
            yield (
                index,
                _result_or_error(next(_as_completed([pool.submit(function, items[index])]))),
            )


def _as_completed(futures: Iterable[Future[Result]]) -> Iterator[Future[Result]]:
    """Yield futures as they finish. With polars loaded, Ctrl-C interrupts only timed waits."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, 0.2, FIRST_COMPLETED)
        yield from done


def _result_or_error(future: Any) -> Any:
    try:
        return future.result()
    except BrokenExecutor:
        return InputError(
            "The process running this job was killed twice, possibly for lack of memory. Free "
            "some memory, or give the job less data."
        )
    except Exception as error:
        return error


@contextmanager
def _process_pool(count: int) -> Iterator[ProcessPoolExecutor]:
    """Open a pool whose workers exit as soon as the block is left or this process dies."""
    context = multiprocessing.get_context("spawn")  # a fork would inherit the locks of threads
    worker_end, parent_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _start_worker, (worker_end,))
    with pool, worker_end, parent_end:
        yield pool


def _start_worker(worker_end: Connection) -> None:
    def exit_with_parent() -> None:
        with suppress(OSError):  # on Windows, a closed pipe raises
            worker_end.poll(None)
        os._exit(1)

    for name in _THREAD_LIMIT_VARIABLES:
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _run_on_cluster(
    function: Callable[[Item], Result], items: Sequence[Item], address: str
) -> Iterator[tuple[int, Result | Exception]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it from the boilermon checkout: pip install "
            "'.[cluster]'."
        ) from None
    dask: Any = distributed  # it has almost no type annotations
    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: cannot connect to {address}: {str(error).rstrip('.')}. Give the address "
            "that `dask scheduler` prints, such as tcp://10.0.0.5:8786."
        ) from None
    with client:
        if not client.nthreads():
            print(f"note: {address} has no workers yet; waiting for one.", file=sys.stderr)
        # Wrapped, so that Dask does not search the items for keys and tasks of its own.
        calls = (
            partial(_run_if_same_version, version("boilermon"), function, item) for item in items
        )
        futures = {client.submit(call, pure=False): index for index, call in enumerate(calls)}
        for future in dask.as_completed(futures, loop=client.loop):
            if future.cancelled():
                raise InputError(
                    f"--scheduler: lost the connection to {address}. Check that the scheduler is "
                    "running, then repeat the command."
                )
            outcome = _result_or_error(future)
            if isinstance(outcome, dask.KilledWorker):
                outcome = InputError(
                    "Every Dask worker that ran this job died. Check the workers' logs and memory."
                )
            yield futures[future], outcome


def _run_if_same_version(expected: str, function: Callable[[Item], Result], item: Item) -> Result:
    if (found := version("boilermon")) != expected:
        raise InputError(
            f"A Dask worker has boilermon {found}, but this machine has {expected}. Install the "
            "same version on every worker."
        )
    return function(item)
