"""Running blocks of pairs on threads or on a Dask cluster, and keeping those that finish."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from treeops.arrays import Floats
from treeops.errors import TreeopsError, import_extra
from treeops.files import PathLike, writing_bytes
from treeops.metrics.measures import Measure
from treeops.running import Watch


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
        try:
            self._folder.mkdir(exist_ok=True)
        except OSError as error:
            raise TreeopsError(f"{folder}: cannot make the folder: {error.strerror}") from None

    def _path(self, block: Block) -> Path:
        return self._folder / f"{block.name}.npz"

    def load(self, block: Block) -> Floats | None:
        """A block's values; None if they are absent or fail their checksum."""
        with suppress(Exception), np.load(self._path(block)) as saved:
            return saved["bounds"]
        return None

    def save(self, block: Block, bounds: Floats) -> None:
        with writing_bytes(self._path(block)) as file:
            np.savez(file, bounds=bounds)

    def clear(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._path(block).unlink(missing_ok=True)
        with suppress(OSError):  # it stays if it holds anything else
            self._folder.rmdir()


def run_on_threads(measure: Measure, blocks: list[Block], jobs: int, finished: Finished) -> None:
    watch = Watch()
    solver = measure.solver(watch)

    def run(block: Block) -> None:
        bounds = measure.block(block.rows, block.columns, solver, watch)
        if not watch.halt[0]:
            finished(block, bounds)

    watch.map(run, blocks, jobs)


@lru_cache(maxsize=1)
def _solver_of_worker(measure: Measure) -> Any:
    """Shared by a worker's blocks, so that it solves each region once."""
    return measure.solver(Watch())


def _run_in_worker(measure: Measure, block: Block) -> Floats:
    return measure.block(block.rows, block.columns, _solver_of_worker(measure), Watch())


def run_on_cluster(measure: Measure, blocks: list[Block], client: Any, finished: Finished) -> None:
    """Dask runs the blocks of a lost worker again. `client` may be a scheduler's address."""
    distributed = import_extra("distributed", "cluster")
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(distributed.Client(client, timeout=10))
            except (OSError, ValueError) as error:
                raise TreeopsError(f"no Dask scheduler answers at {client}: {error}") from None
        waiting = iter(blocks)
        running: dict[Any, Block] = {}
        arriving = distributed.as_completed(loop=client.loop)
        while True:
            room = max(64, 4 * sum(client.nthreads().values())) - len(running)
            for block in islice(waiting, max(0, room)):
                future = client.submit(_run_in_worker, measure, block, pure=False)
                running[future] = block
                arriving.add(future)
            if not running:
                return
            for future in arriving.next_batch():
                finished(running.pop(future), future.result())
