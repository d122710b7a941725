"""A labelled matrix of distances, which may have empty cells."""

from collections.abc import Sequence

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.io.tables.cells import Texts, from_cell, grid_of, is_npy, npy_numbers, table_text
from treeops.io.tables.reading import Table, read_table, with_triangle_mirrored
from treeops.io.tables.square import write_labelled
from treeops.io.text import again, opened
from treeops.runtime.files import PathLike, suffix_of, writing_bytes
from treeops.tree.arrays import Floats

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


def _has_empty_pairs(cells: Texts) -> bool:
    """Whether it is labelled alike on both sides, with cells that are empty in both halves.
    Those of a triangle are empty in one."""
    if len(cells) < 2 or not np.array_equal(cells[0, 1:], cells[1:, 0]):
        return False
    is_empty = np.logical_or.reduce([cells[1:, 1:] == spelling for spelling in _EMPTY])
    return bool(is_empty.any()) and np.array_equal(is_empty, is_empty.T)


def read_matrix(path: str, encoding: str | None, kind: str | None = None) -> Table:
    """Any matrix that `read_table` reads, or one that `write_matrix` wrote with empty cells."""
    with opened(path, encoding) as file:
        if is_npy(file):
            return with_triangle_mirrored(Table(npy_numbers(file), None, None), file.name)
        text = table_text(file)
    grid = grid_of(text, file.name)
    cells = grid.cells
    if not _has_empty_pairs(cells):
        return read_table(again(text, file.name), kind=kind)
    values = np.full((len(cells) - 1,) * 2, np.nan)
    for row, line, texts in zip(values, grid.lines[1:], cells[1:, 1:]):
        for column, cell in enumerate(texts.tolist()):
            try:
                row[column] = np.nan if cell in _EMPTY else float(cell.replace(",", "."))
            except ValueError:
                raise TreeopsError(
                    f"{file.name}, line {line}, column {column + 2}: {shown(cell)} is not a number"
                ) from None
    return Table(values, [*map(from_cell, cells[1:, 0].tolist())], "matrix")
