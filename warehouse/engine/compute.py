"""Running units of work, on this machine's cores or on a Dask cluster.

Local workers are threads: DuckDB, Arrow and NumPy release the GIL for the heavy steps, and a thread has nothing to
start, needs no `if __name__ == "__main__"` in users' scripts, and cannot outlive its parent.
"""

import logging
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from spreadskill.warehouse.core.errors import SpreadskillError, log
from spreadskill.warehouse.core.files import leave_flushing_to_others

from .worker import Worker, abandon_on, one_blas_thread

if TYPE_CHECKING:
    from .cluster import Cluster

Task = TypeVar("Task")
Result = TypeVar("Result")

_USUAL_SHARE = 1_000_000_000
_LEAST_SHARE = 400_000_000


def parse_size(size: str | int) -> int:
    match = re.fullmatch(r"\s*([0-9]{1,20}(?:\.[0-9]+)?)\s*(?:([KMGT])(i?))?B?\s*", str(size), re.I | re.ASCII)
    if not match:
        raise SpreadskillError(f"Cannot read the memory limit {size!r}. Write it like 4GB or 1500MB.")
    power = "KMGT".index(match[2].upper()) + 1 if match[2] else 0
    limit = int(float(match[1]) * (1024 if match[3] else 1000) ** power)
    if limit < _LEAST_SHARE:
        raise SpreadskillError(f"The memory limit {size!r} is too low. Give at least {_LEAST_SHARE // 10**6}MB.")
    return limit


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if hasattr(os, "sysconf"):  # leave half of the machine's memory to others
        cores = min(cores, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // (2 * _USUAL_SHARE))
    return max(1, cores)


class Compute:
    """Maps a function over tasks. Use it as a context manager: leaving it waits until no task is writing."""

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, memory_limit: str | int | None = None
    ) -> None:
        if workers is not None and scheduler is not None:
            raise SpreadskillError("Pass --workers or --scheduler, not both: a cluster brings its own workers.")
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise SpreadskillError(f"Cannot run {workers!r} workers. Give a whole number, 1 or more.")
        self._workers = 1 if scheduler else workers or _usable_cores()
        self._memory = self._workers * _USUAL_SHARE if memory_limit is None else parse_size(memory_limit)
        self._workers = min(self._workers, self._memory // _LEAST_SHARE)
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._exits = ExitStack()

    def __enter__(self) -> "Compute":
        if self._scheduler:
            from .cluster import Cluster

            self._cluster = Cluster(self._scheduler)
            self._exits.callback(self._cluster.close)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._exits.close()

    def map(
        self, function: Callable[[Task, Worker], Result], tasks: Sequence[Task], staging: Path, label: str
    ) -> Iterator[tuple[Task, Result]]:
        """Each task with its result, as they finish. A task may run twice, so it writes only to scratch files."""
        if not tasks:
            return
        with _progress(label, len(tasks)) as advance:
            if self._cluster:
                results = self._cluster.map(function, tasks, Worker(staging, self._memory))
            else:
                results = self._map_locally(function, tasks, staging)
            for number, result in results:
                advance()
                yield tasks[number], result

    def _map_locally(
        self, function: Callable[[Task, Worker], Result], tasks: Sequence[Task], staging: Path
    ) -> Iterator[tuple[int, Result]]:
        running = min(self._workers, len(tasks))
        # Few tasks end at different times, so each has spare threads for the cores that fall idle.
        threads = self._workers // running * (2 if len(tasks) < 4 * self._workers else 1)
        worker = Worker(staging, self._memory // running, min(threads, self._workers))
        abandoned = threading.Event()
        pool = ThreadPoolExecutor(running, initializer=_start_thread, initargs=(abandoned,))
        with one_blas_thread(), pool:
            self._exits.callback(pool.shutdown, cancel_futures=True)
            self._exits.callback(abandoned.set)
            try:
                futures = {pool.submit(function, task, worker): number for number, task in enumerate(tasks)}
                for future in as_completed(futures):
                    yield futures.pop(future), future.result()
            finally:
                abandoned.set()
                pool.shutdown(cancel_futures=True)


def _start_thread(abandoned: threading.Event) -> None:
    abandon_on(abandoned)
    leave_flushing_to_others()


@contextmanager
def _progress(label: str, total: int) -> Iterator[Callable[[], Any]]:
    """A bar on a terminal; elsewhere, such as in a log file, a line a minute."""
    if not log.isEnabledFor(logging.INFO):
        yield lambda: None
        return
    from tqdm import tqdm

    if sys.stderr.isatty():
        bar = tqdm(desc=label, total=total, unit="file", leave=False, delay=0.5)
    else:
        line = "{desc}: {n_fmt} of {total_fmt} files, {remaining} to go\n"
        bar = tqdm(desc=label, total=total, delay=60, mininterval=60, maxinterval=600, bar_format=line)
    with bar:
        yield bar.update
