"""What a unit of work knows of the worker that runs it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_this_thread = threading.local()


@dataclass(frozen=True)
class Worker:
    """What a task may use: a folder for its files, bytes of memory, and DuckDB threads."""

    staging: Path
    memory: int
    threads: int = 1


class _AbandonedError(Exception):
    """Ends a task whose result nobody waits for."""


def stop_if_abandoned() -> None:
    """Called by long tasks between steps, so that Ctrl-C or another task's error ends the command promptly."""
    abandoned = getattr(_this_thread, "abandoned", None)
    if abandoned and abandoned.is_set():
        raise _AbandonedError


def abandon_on(event: threading.Event) -> None:
    """Make `stop_if_abandoned` end this thread's tasks once the event is set."""
    _this_thread.abandoned = event


def spares() -> dict[Worker, Any]:
    """What one task leaves for the next. Only a local worker keeps it, as that ends with its tasks."""
    return _this_thread.__dict__.setdefault("spares", {}) if hasattr(_this_thread, "abandoned") else {}


@contextmanager
def keeping_open() -> Iterator[None]:
    """Until this ends, the thread's last file from `opened` stays open for its next use."""
    with ExitStack() as exits:
        _this_thread.kept = exits, {}
        try:
            yield
        finally:
            del _this_thread.kept


@contextmanager
def opened(opener: Callable[[Path], AbstractContextManager[Any]], path: Path) -> Iterator[Any]:
    if not hasattr(_this_thread, "kept"):
        with opener(path) as file:
            yield file
        return
    exits, files = _this_thread.kept
    if path not in files:
        files.clear()
        exits.close()
        files[path] = exits.enter_context(opener(path))
    yield files[path]


class _BlasLimit:
    """The limit is the whole process's, so the first of its users sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._exits = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        import numpy  # noqa: F401 (only a library that is loaded can be limited)
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._exits.enter_context(threadpool_limits(1, "blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._exits.close()


# Each core has a worker, so threads that BLAS started would only get in the way.
one_blas_thread = _BlasLimit()
