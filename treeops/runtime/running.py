"""What long work shares: stopping early, reporting progress, and the machine's limits."""

import gc
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from treeops.errors import TreeopsError

Progress = Callable[[str], None]
Item = TypeVar("Item")
Result = TypeVar("Result")

# Ctrl-C in a call this short is meant for the loop around it, and is passed on.
_BRIEF_SECONDS = 0.5
_POLL_SECONDS = 0.05
_THREAD = threading.local()
_WANTS_WHOLE_RESULTS = ContextVar("wants whole results", default=False)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Within this, Ctrl-C raises KeyboardInterrupt, and no search gives its best result so far."""
    token = _WANTS_WHOLE_RESULTS.set(True)
    try:
        yield
    finally:
        _WANTS_WHOLE_RESULTS.reset(token)


class Watch:
    """Within `with`, turns the time limit and the first Ctrl-C into `expired()`."""

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise TreeopsError(f"the time limit must be 0 seconds or more, not {time_limit}")
        if progress is not None and not callable(progress):
            raise TreeopsError("progress is a function that takes a line of text, such as print")
        self._started = time.monotonic()
        self._deadline = self._started + (math.inf if time_limit is None else time_limit)
        self._progress = progress
        self._interrupted = False
        self._listening = False
        self.stopped = False
        self.halt = np.zeros(1, np.int64)  # what kernels read in place of `stopped`

    def __enter__(self) -> Self:
        self._listening = (
            not _WANTS_WHOLE_RESULTS.get()
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._listening:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *error: object) -> None:
        if self._listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted and time.monotonic() - self._started < _BRIEF_SECONDS:
            raise KeyboardInterrupt

    def _interrupt(self, *_: object) -> None:
        self._interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def expired(self) -> bool:
        """Whether to stop now. `stopped` remembers that work was told to."""
        if self._interrupted or time.monotonic() >= self._deadline:
            self.stopped, self.halt[0] = True, 1
        return self.stopped

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], threads: int = 1
    ) -> list[Result]:
        """Run tasks in other threads, so that this one can tell their kernels to halt.

        The first task that fails ends them all.
        """
        if getattr(_THREAD, "watch", None) is self:  # already in one of those threads
            return [task(item) for item in items]
        with ThreadPoolExecutor(threads, initializer=self.adopt_thread) as pool:
            try:
                futures = [pool.submit(task, item) for item in items]
                for future in futures:
                    future.add_done_callback(self._halt_if_failed)
                for future in futures:
                    while not wait([future], timeout=_POLL_SECONDS).done:
                        self.expired()
                    future.result()
                return [future.result() for future in futures]
            except BaseException:
                self.halt[0] = 1
                pool.shutdown(cancel_futures=True)
                raise

    def adopt_thread(self) -> None:
        """From now on this thread is one of several, and runs the tasks of `map` by itself."""
        _THREAD.watch = self

    def _halt_if_failed(self, future: Future[Result]) -> None:
        if not future.cancelled() and future.exception() is not None:
            self.halt[0] = 1

    def report(self, status: str) -> None:
        if self._progress is not None:
            self._progress(status)


def check_effort(effort: float) -> None:
    if not (isinstance(effort, Real) and float(effort) >= 0):
        raise TreeopsError(f"the effort must be 0 or more, not {effort}")


def check_seed(seed: int) -> None:
    if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**63):
        raise TreeopsError(f"the seed must be a whole number from 0 to 2**63 - 1, not {seed}")


def cpu_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_memory() -> int:
    """The bytes that this process can still take, within its container and its ulimit."""
    import psutil

    free = psutil.virtual_memory().available
    process = psutil.Process()
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()) - process.memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, cap - process.memory_info().vms)
    return free


def check_memory(needed: float, what: str, way_out: str) -> None:
    """Refuse work before it takes memory that the machine does not have."""
    if needed > 2**26 and needed > (free := free_memory()):
        raise TreeopsError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB are free",
            way_out,
        )


@contextmanager
def without_gc() -> Iterator[None]:
    """Build millions of objects without the collector walking them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
