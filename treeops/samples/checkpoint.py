"""Keeping what is known of a matrix's blocks on disk, so that a stopped run resumes."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from treeops.errors import TreeopsError
from treeops.runtime.files import PathLike, writing_bytes
from treeops.tree.arrays import Floats


class Checkpoint:
    """A folder with a file for each block, named by a digest of all that decides it."""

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

    def _path(self, block: str) -> Path:
        path = self._folder / f"{block}.npz"
        self._used.add(path)
        return path

    def load(self, block: str) -> Floats | None:
        """A block's values; None if they are absent or fail their checksum."""
        with suppress(Exception), np.load(self._path(block)) as saved:
            return saved["bounds"]
        return None

    def save(self, block: str, bounds: Floats) -> None:
        with writing_bytes(self._path(block)) as file:
            np.savez(file, bounds=bounds)

    def clear(self) -> None:
        for path in self._used:
            path.unlink(missing_ok=True)
        with suppress(OSError):  # it stays if it holds anything else
            self._folder.rmdir()
