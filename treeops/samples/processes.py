"""Running tasks in processes of their own, where threads would wait for Python's lock."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import TypeVar

from treeops.errors import TreeopsError

Item = TypeVar("Item")
Result = TypeVar("Result")

_POLL_SECONDS = 0.1
_WAITING_A_PROCESS = 2  # so that none is idle while its last result is saved


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_if_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=end_if_orphaned, daemon=True).start()


def run_on_processes(
    task: Callable[[Item], Result],
    items: Iterable[Item],
    processes: int,
    finished: Callable[[Item, Result], None],
    should_stop: Callable[[], bool],
) -> None:
    """loky, unlike multiprocessing, neither forks our threads nor runs the user's script again."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(processes, initializer=_follow, initargs=(os.getpid(),))
    waiting = iter(items)
    running: dict[Future, Item] = {}
    try:
        while not should_stop():
            for item in islice(waiting, _WAITING_A_PROCESS * processes - len(running)):
                running[pool.submit(task, item)] = item
            if not running:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                finished(running.pop(future), future.result())
    except BrokenExecutor:
        if not should_stop():  # Ctrl-C also ends a process that is only starting
            raise TreeopsError(
                "a process was killed; is the memory short?",
                "--jobs (jobs=) sets how many there are",
            ) from None
    finally:
        pool.shutdown(kill_workers=bool(running))
