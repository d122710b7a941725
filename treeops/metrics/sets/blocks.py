"""Running blocks of pairs on threads or on a Dask cluster, and keeping those that finish."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from treeops.arrays import Floats
from treeops.errors import TreeopsError
from treeops.metrics.sets.measures import Measure
from treeops.metrics.sets.workers import run_on_cluster
from treeops.runtime.files import PathLike, writing_bytes
from treeops.runtime.running import Watch


class Block(NamedTuple):
    """`name` is a digest of all that decides the block's values."""

    name: str
    row: int
    column: int
    rows: Sequence[Any]
    columns: Sequence[Any] | None


Finished = Callable[[Block, Floats], None]


class Checkpoint:
    """A folder with a file for each finished block."""

    def __init__(self, folder: PathLike) -> None:
        self._folder = Path(folder)
        self._used: set[Path] = set()

    def open(self) -> None:
        try:
            self._folder.mkdir(exist_ok=True)
        except OSError as error:
            raise TreeopsError(
                f"{self._folder}: cannot make the folder: {error.strerror}"
            ) from None

    def _path(self, block: Block) -> Path:
        path = self._folder / f"{block.name}.npz"
        self._used.add(path)
        return path

    def load(self, block: Block) -> Floats | None:
        """A block's values; None if they are absent or fail their checksum."""
        with suppress(Exception), np.load(self._path(block)) as saved:
            return saved["bounds"]
        return None

    def save(self, block: Block, bounds: Floats) -> None:
        with writing_bytes(self._path(block)) as file:
            np.savez(file, bounds=bounds)

    def clear(self) -> None:
        for path in self._used:
            path.unlink(missing_ok=True)
        with suppress(OSError):  # it stays if it holds anything else
            self._folder.rmdir()


def run_on_threads(measure: Measure, blocks: list[Block], jobs: int, finished: Finished) -> None:
    watch = Watch()
    bounder = measure.bounder(watch)

    def run(block: Block) -> None:
        if watch.halt[0]:
            return
        bounds = measure.block(block.rows, block.columns, bounder, watch)
        if not watch.halt[0]:
            finished(block, bounds)

    watch.map(run, blocks, jobs)


@lru_cache(maxsize=1)
def _bounder_of_worker(measure: Measure) -> Any:
    """Shared by a worker's blocks, so that it solves each region once."""
    return measure.bounder(Watch())


def _run_in_worker(measure: Measure, block: Block) -> Floats:
    return measure.block(block.rows, block.columns, _bounder_of_worker(measure), Watch())


def run_on_workers(measure: Measure, blocks: list[Block], client: Any, finished: Finished) -> None:
    run_on_cluster(partial(_run_in_worker, measure), blocks, client, finished)
