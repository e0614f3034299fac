"""Independent tasks on local processes, or on a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from contextvars import Context
from typing import Any, TypeVar

from rigorous.errors import InputError, whole_number
from rigorous.progress import report

Result = TypeVar("Result")

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PATIENCE = 10  # seconds for a scheduler to answer


def processors() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores() -> int:
    """How many processes can run at once. Windows allows a pool no more than 60."""
    return min(60, processors())


def _end_with_parent() -> None:
    """Or else the workers of a process that is killed would wait for work for ever."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    """Fresh processes, which inherit no locks, with one thread each."""
    unset = [name for name in _THREADS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            os.environ.pop(name, None)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install the extra `cluster`") from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"a scheduler is an address such as tcp://127.0.0.1:8786, not {address!r:.60}")
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address:.100}: {error}") from None
    with client:
        report(f"the scheduler has {len(client.nthreads())} workers")
        yield client.get_executor(pure=False)


@contextmanager
def pool(workers: int, scheduler: str | None, own: Executor | None) -> Iterator[Executor | None]:
    """The user's `own` executor, a Dask scheduler's cluster, or else new processes. One worker is this one: None."""
    if own is not None:
        yield own
    elif scheduler is None and whole_number("workers", workers, 1, 1024) == 1:
        yield None
    else:
        with _processes(workers) if scheduler is None else _cluster(scheduler) as executor:
            yield executor


def finished(
    work: Callable[[Any], Result], tasks: Sequence[Any], executor: Executor | None
) -> Iterator[tuple[int, Result]]:
    """The index and the result of each task, as it ends. This process does again whatever the executor loses."""
    left, futures = set(range(len(tasks))), dict[Future[Result], int]()
    try:
        with suppress(BrokenExecutor):
            for index, task in enumerate(() if executor is None else tasks):
                futures[executor.submit(work, task)] = index  # type: ignore[union-attr]
        for future in as_completed(list(futures)):
            index = futures.pop(future)
            if not future.cancelled() and future.exception() is None:
                left.remove(index)
                yield index, future.result()
    finally:
        for future in futures:
            future.cancel()
    for index in sorted(left):
        if executor is not None:
            report(f"the workers lost {len(left)} tasks, which this process is doing")
        yield index, Context().run(work, tasks[index])  # a new context, in which a task reports no progress
