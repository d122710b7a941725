"""A labelled matrix of distances, which may have empty cells."""

import io
from collections.abc import Sequence

import numpy as np

from treeops.arrays import Floats
from treeops.errors import TreeopsError, shown
from treeops.io.tables.cells import from_cell, grid_of, is_npy, npy_numbers, table_text
from treeops.io.tables.reading import read_table
from treeops.io.tables.square import write_labelled
from treeops.io.text import opened
from treeops.runtime.files import PathLike, suffix_of, writing_bytes

_EMPTY = ("", "NA", "nan", "NaN")


def write_matrix(
    values: Floats, rows: Sequence[str], columns: Sequence[str], path: PathLike, counts: bool
) -> None:
    """NaN is an empty cell, and `counts` have no decimals."""
    if suffix_of(path) == ".npy":
        with writing_bytes(path) as binary:
            np.save(binary, values)
    else:
        write_labelled(values, rows, columns, path, counts)


def read_matrix(path: str, encoding: str | None) -> tuple[Floats, list[str] | None]:
    """What `write_matrix` wrote, or else any matrix that `read_table` reads."""
    with opened(path, encoding) as file:
        if is_npy(file):
            return npy_numbers(file), None
        text = table_text(file)
    grid = grid_of(text, file.name)
    cells = grid.cells
    if len(cells) < 2 or not np.array_equal(cells[0, 1:], cells[1:, 0]) or cells[0, 1] == "":
        return read_table(io.StringIO(text) if path == "-" else path, encoding=encoding)[:2]
    values = np.full((len(cells) - 1,) * 2, np.nan)
    for row, line, texts in zip(values, grid.lines[1:], cells[1:, 1:]):
        for column, cell in enumerate(texts.tolist()):
            try:
                row[column] = np.nan if cell in _EMPTY else float(cell.replace(",", "."))
            except ValueError:
                raise TreeopsError(
                    f"{file.name}, line {line}, column {column + 2}: {shown(cell)} is not a number"
                ) from None
    return values, [*map(from_cell, cells[1:, 0].tolist())]
