"""Filling a matrix block by block, on threads, in processes or on a Dask cluster."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from hashlib import blake2b
from multiprocessing import current_process
from typing import Any, NamedTuple

import numpy as np

from treeops.errors import counted
from treeops.metrics.selection import Selection
from treeops.runtime.fingerprint import source_digest
from treeops.runtime.running import Watch
from treeops.samples.checkpoint import Checkpoint
from treeops.samples.measures import IS_OPEN, Block, Measure, Side
from treeops.samples.processes import run_on_processes
from treeops.samples.workers import run_on_cluster
from treeops.tree.arrays import Floats, Mask

_Task = tuple[Block, Floats | None]  # and what is known of it, once it is begun
_FIRST_FORECAST, _WORTH_A_FORECAST = 10, 20  # seconds: after these, a note if those are left
# Processes take a second or two to start, and lose their blocks in hand when they are stopped.
_PAIRS_FOR_PROCESSES, _SECONDS_FOR_PROCESSES = 1000, 20


class _Distinct(NamedTuple):
    """The different ones among some trees, and each tree's place among them."""

    firsts: list[int]
    digests: list[bytes]
    of_tree: list[int]


def _distinct(measure: Measure, selections: Sequence[Selection]) -> _Distinct:
    place: dict[bytes, int] = {}
    of_tree = [place.setdefault(measure.digest(selection), len(place)) for selection in selections]
    return _Distinct(np.unique(of_tree, return_index=True)[1].tolist(), list(place), of_tree)


class Filling:
    """One run. Only the pairs that `is_wanted` marks are computed, and equal trees only once."""

    def __init__(self, measure: Measure, rows: Side, columns: Side, is_wanted: Mask) -> None:
        self._measure, self._is_square = measure, rows is columns
        self._across = _distinct(measure, columns.selections)
        self._leaves = [len(columns.selections[tree].taxa) for tree in self._across.firsts]
        self._down = self._across if rows is columns else _distinct(measure, rows.selections)
        is_wanted = is_wanted[np.ix_(self._down.firsts, self._across.firsts)]
        if rows is columns:
            # A tree that comes twice meets itself, as a metric may refuse its lengths.
            is_twice = np.bincount(self._across.of_tree) > 1
            is_wanted = np.triu(is_wanted, 1) | np.diag(is_twice & measure.metric.needs_lengths)
        self._blocks = self._cut(rows, columns, is_wanted)
        self._known: dict[str, Floats] = {}
        self._lock = threading.Lock()
        self._open = 0

    def _cut(self, rows: Side, columns: Side, is_wanted: Mask) -> list[Block]:
        """Enough blocks to share out and to resume from, and few enough to cost nothing."""
        is_quick = hasattr(self._measure.metric.module, "block")
        side = 256 if is_quick else min(max(2, int(is_wanted.size**0.5) // 16), 128)

        def parts(whole: Side, distinct: _Distinct) -> Iterator[tuple[int, Side, bytes]]:
            for start in range(0, len(distinct.firsts), side):
                places = distinct.firsts[start : start + side]
                trees = Side(
                    [whole.selections[i] for i in places], [whole.owners[i] for i in places]
                )
                yield start, trees, b"".join(distinct.digests[start : start + side])

        blocks, across = [], list(parts(columns, self._across))
        for i, down, content in parts(rows, self._down):
            for j, partners, more in across:
                if (pairs := is_wanted[i : i + side, j : j + side]).any():
                    about = repr((source_digest(), self._measure, i, j, pairs.shape)).encode()
                    name = blake2b(about + content + more + pairs.tobytes(), digest_size=16)
                    blocks.append(Block(name.hexdigest(), i, j, down, partners, pairs))
        return blocks

    def run(self, watch: Watch, jobs: int, client: Any, checkpoint: Checkpoint | None) -> bool:
        """Returns whether all is done. The watch can stop it only once every pair has bounds."""
        self._watch, self._jobs, self._client, self._checkpoint = watch, jobs, client, checkpoint
        self._started: float | None = None
        for block in self._blocks:
            if checkpoint is not None and (known := checkpoint.load(block.name)) is not None:
                self._keep(block, known)
        self._work([(b, None) for b in self._blocks if b.name not in self._known], Watch())
        self._started, self._open_at_start, self._has_forecast = time.monotonic(), self._open, False
        with watch:
            while self._open and not watch.expired():
                tasks = ((block, self._known[block.name]) for block in self._blocks)
                self._work([task for task in tasks if task[1][IS_OPEN].any()], watch)
        return not self._open

    def _work(self, tasks: Sequence[_Task], watch: Watch) -> None:
        work = partial(_work_in_worker, self._measure)
        if self._client is not None:
            run_on_cluster(work, tasks, self._client, self._finished, watch.expired)
            return
        if self._started is not None and self._is_worth_processes(len(tasks)):
            run_on_processes(work, tasks, self._jobs, self._finished, watch.expired)
            return
        solver = self._measure.solver(watch)

        def run(task: _Task) -> None:
            if not watch.halt[0]:
                known = _advanced(self._measure, task, watch, solver)
                if task[1] is not None or not watch.halt[0]:
                    self._finished(task, known)

        watch.map(run, tasks, self._jobs)

    def _is_worth_processes(self, tasks: int) -> bool:
        """The full search spends half its time in Python. A daemon may have no children."""
        is_long = (
            self._open >= _PAIRS_FOR_PROCESSES and self._watch.seconds_left > _SECONDS_FOR_PROCESSES
        )
        return is_long and min(tasks, self._jobs) > 1 and not current_process().daemon

    def _keep(self, block: Block, known: Floats) -> None:
        if block.name in self._known:
            self._open -= int(np.count_nonzero(self._known[block.name][IS_OPEN]))
        self._open += int(np.count_nonzero(known[IS_OPEN]))
        self._known[block.name] = known

    def _finished(self, task: _Task, known: Floats) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save(task[0].name, known)
        with self._lock:
            self._keep(task[0], known)
            self._watch.report(self._status())

    def _status(self) -> str:
        if self._started is None:
            return f"{len(self._known):,} of {counted(len(self._blocks), 'block')} of pairs"
        spent = time.monotonic() - self._started
        left = spent * self._open / max(1, self._open_at_start - self._open)
        wait = f"{left:.0f} s" if left < 100 else f"{left / 60:,.0f} min"
        status = f"{counted(self._open, 'pair')} left to tighten, in about {wait}"
        if spent > _FIRST_FORECAST and left > _WORTH_A_FORECAST and not self._has_forecast:
            self._has_forecast = True
            logging.getLogger("treeops").info(
                f"every pair has bounds; {status}. Ctrl-C gives the matrix as it stands"
            )
        return status

    def values(self, plane: int) -> Floats:
        """For all the trees. Pairs that were not wanted have 0."""
        matrix = np.zeros((len(self._down.firsts), len(self._across.firsts)))
        for block in self._blocks:
            part = self._known[block.name][plane]
            height, width = part.shape
            matrix[block.row : block.row + height, block.column : block.column + width] = part
        if self._is_square:
            matrix = matrix + matrix.T
            of_equal_trees = self._measure.metric.of_equal_trees
            np.fill_diagonal(matrix, self._leaves if of_equal_trees is None else of_equal_trees)
        return matrix[np.ix_(self._down.of_tree, self._across.of_tree)]


def _advanced(measure: Measure, task: _Task, watch: Watch, solver: Any) -> Floats:
    block, known = task
    return measure.begin(block, watch) if known is None else measure.tighten(block, known, solver)


@lru_cache(maxsize=1)
def _tools_of_worker(measure: Measure) -> tuple[Watch, object]:
    watch = Watch()
    return watch, measure.solver(watch)


def _work_in_worker(measure: Measure, task: _Task) -> Floats:
    watch, solver = _tools_of_worker(measure)
    watch.adopt_thread()
    return _advanced(measure, task, watch, solver)
