"""Runs independent jobs on all cores, or on a Dask cluster.

    for life in parallel_map(life_of, cases, Workers(scheduler="tcp://10.0.0.5:8786")): ...

The function, its items and its results go to other processes: use a function of a module, or a
`functools.partial` of one. A job may be started again if its process dies.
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

_WORTH_SPREADING_S = 2.0  # about what it takes to start the processes
_CONNECT_S = 10.0
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS")


@dataclass(frozen=True, slots=True)
class Workers:
    count: int | None = None  # of local processes; by default, one for each core
    scheduler: str | None = None  # the address of a Dask scheduler, to use in their place

    def __post_init__(self) -> None:
        if self.count and self.scheduler:
            raise InputError("--workers counts local processes. Leave it out with --scheduler.")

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
    are_long: bool = False,
) -> Iterator[Result]:
    """Like `map`: results come in order, and a failure is raised in its turn.

    By default, work that is over in a moment never leaves this process. If the jobs
    ``are_long``, they are spread from the first.
    """
    workers, waiting = workers or Workers(), deque(items)
    spread_at = time.monotonic() + (0.0 if workers.count or are_long else _WORTH_SPREADING_S)
    while waiting and not workers.scheduler:
        if min(workers.local_count, len(waiting)) > 1 and time.monotonic() >= spread_at:
            break
        yield function(waiting.popleft())
    early: dict[int, Result | Exception] = {}
    with closing(attempt_each(function, list(waiting), workers)) as attempts:
        for index in range(len(waiting)):
            while index not in early:
                early.update([next(attempts)])
            if isinstance(result := early.pop(index), Exception):
                raise result
            yield result


def attempt_each(
    function: Callable[[Item], Result], items: Sequence[Item], workers: Workers
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Each item's index with its result or its failure, as soon as it has one."""
    if workers.scheduler:
        yield from _on_cluster(function, items, workers.scheduler)
        return
    lost = []
    with _processes(min(workers.local_count, len(items)) or 1) as pool:
        futures = {pool.submit(function, item): index for index, item in enumerate(items)}
        for future in _as_completed(futures):
            if isinstance(future.exception(), BrokenExecutor):
                lost.append(futures[future])
            else:
                yield futures[future], _ending(future)
    # One death takes the whole pool along. Alone, only the job that caused it fails again.
    for index in sorted(lost):
        with _processes(1) as pool:
            yield index, _ending(next(_as_completed([pool.submit(function, items[index])])))


def _as_completed(futures: Iterable[Future[Result]]) -> Iterator[Future[Result]]:
    """In short waits: once polars is loaded, Ctrl-C does not break one without a timeout."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, 0.2, FIRST_COMPLETED)
        yield from done


def _ending(future: Any) -> Any:
    try:
        return future.result()
    except BrokenExecutor:
        return InputError("A worker process was killed twice. Is there enough memory?")
    except Exception as error:
        return error


@contextmanager
def _processes(count: int) -> Iterator[ProcessPoolExecutor]:
    """They end at once when this block is left, or when this process dies."""
    context = multiprocessing.get_context("spawn")  # a fork would inherit the locks of threads
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _start_worker, (lifeline,))
    with pool, lifeline, held_end:
        yield pool


def _start_worker(lifeline: Connection) -> None:
    def end_with_parent() -> None:
        with suppress(OSError):  # how Windows tells of a closed pipe
            lifeline.poll(None)
        os._exit(1)

    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _on_cluster(
    function: Callable[[Item], Result], items: Sequence[Item], address: str
) -> Iterator[tuple[int, Result | Exception]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In the checkout: pip install '.[cluster]'."
        ) from None
    dask: Any = distributed  # it has next to no annotations
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: cannot connect to {address}: {str(error).rstrip('.')}. Give the address "
            "that `dask scheduler` prints, such as tcp://10.0.0.5:8786."
        ) from None
    with client:
        if not client.nthreads():
            print(f"note: {address} has no workers yet; waiting for one.", file=sys.stderr)
        # Wrapped, so that Dask does not search the items for keys and tasks of its own.
        calls = (partial(_checked, version("boilermon"), function, item) for item in items)
        futures = {client.submit(call, pure=False): index for index, call in enumerate(calls)}
        for future in dask.as_completed(futures, loop=client.loop):
            if future.cancelled():
                raise InputError(f"--scheduler: {address} went away. Repeat the command.")
            ending = _ending(future)
            if isinstance(ending, dask.KilledWorker):
                ending = InputError("Every worker that took this job died. See their logs.")
            yield futures[future], ending


def _checked(wanted: str, function: Callable[[Item], Result], item: Item) -> Result:
    if (found := version("boilermon")) != wanted:
        raise InputError(f"A worker has boilermon {found}, not {wanted}. Install the same on all.")
    return function(item)
