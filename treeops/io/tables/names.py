"""Lists of names, and tables that give each name a new one."""

import csv
from collections.abc import Collection
from pathlib import Path

import numpy as np

from treeops.errors import TreeopsError, listed, shown, warn
from treeops.io.tables.cells import (
    Grid,
    from_cell,
    grid_of,
    is_npy,
    npy_array,
    table_text,
    write_rows,
)
from treeops.io.tables.columns import TitledGrid, holds_numbers, is_name_title
from treeops.io.text import Input, Source, opened
from treeops.query.rows import KeyedRows
from treeops.runtime.files import PathLike
from treeops.tree.names import count_up, leaves_of_rows, repeated, row_names_of

_OLD_TITLES = {"old", "from", "original", "old_name", "old name", "species"}


def without_remarks(file: Input) -> str:
    lines = table_text(file).split("\n")
    return "\n".join("" if line.startswith("# ") else line for line in lines)


def text_grid(file: Input) -> Grid:
    return grid_of(without_remarks(file), file.name, split_at_blanks=False)


def without_index(grid: Grid) -> Grid:
    """Without the column of row numbers that R and pandas put first."""
    has_index = not grid.cells[0, 0] and count_up(grid.cells[1:, 0].tolist())
    return grid._replace(cells=grid.cells[:, 1:]) if has_index else grid


def read_names(source: Source, count: int | None = None, encoding: str | None = None) -> list[str]:
    """One name a line, or all on one line. With `count`, one line too many is a header."""
    with opened(source, encoding) as file:
        if is_npy(file):
            return [str(name) for name in npy_array(file).ravel().tolist()]
        whole = text_grid(file)
    grid = without_index(whole)
    if len(grid.cells) > 1 and grid.cells.shape[1] > 1:
        warn(f"{file.name} has several columns; the names are taken from the first")
    cells = grid.cells[0] if len(grid.cells) == 1 else grid.cells[:, 0]
    names = [from_cell(cell) for cell in cells.tolist()]
    if count is None:
        has_header = len(names) > 1 and (grid is not whole or names[0].lower() in ("name", "names"))
    else:
        has_header = len(names) == count + 1
        if has_header and names[0] and grid is whole and not is_name_title(names[0]):
            warn(f"{file.name} has one name too many, so {shown(names[0])} was taken for a header")
    return [name for name in names[has_header:] if name]


def names_beside(path: PathLike) -> Path:
    return Path(f"{path}.names.csv")


def write_names_beside(names: list[str], path: PathLike) -> None:
    """The names of an .npy file's rows, unless they are "0", "1", … and no older list is there."""
    if names != row_names_of(None, len(names)) or names_beside(path).exists():
        write_rows(zip(names), names_beside(path), header=["name"])
        warn(f"an .npy file holds no names, so they are in {names_beside(path)}")


def read_lines(source: Source, encoding: str | None = None) -> list[str]:
    """The lines that hold anything but a remark."""
    with opened(source, encoding) as file:
        lines = [line.strip() for line in table_text(file).lstrip("\ufeff").split("\n")]
    if not (lines := [line for line in lines if line and not line.startswith("# ")]):
        raise TreeopsError(f"{file.name}: empty file")
    return lines


def names_on(line: str) -> list[str]:
    """Names between tabs, commas or semicolons; or else between blanks, unless they are quoted."""
    separator = next((mark for mark in "\t,;" if mark in line), " ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise TreeopsError(f"{shown(line)} is not a list of names: {error}") from None
    return [from_cell(cell.strip()) for cell in cells if cell.strip()]


def _name_table(source: Source, known: Collection[str], encoding: str | None) -> TitledGrid:
    """Lines on top that start with no name in `known` may be a title or a header."""
    with opened(source, encoding) as file:
        grid = text_grid(file)
    if grid.cells.shape[1] == 1:
        words = [cell.split() for cell in grid.cells[:, 0].tolist()]
        if all(len(pair) == 2 for pair in words):
            grid = grid._replace(cells=np.array(words, grid.cells.dtype))
    if grid.cells.shape[1] < 2:
        raise TreeopsError(f"{file.name}: two columns are wanted, the leaf's name and its new text")
    if grid.cells.shape[1] > 2 and grid.cells[-1, 0] not in known:
        grid = without_index(grid)
    while len(grid.cells) > 1 and (grid.cells[0] != "").sum() < 2 and grid.cells[0, 0] not in known:
        grid = grid.without_first(1)
    if [cell.lower() in _OLD_TITLES for cell in grid.cells[0].tolist()] == [False, True] and (
        grid.cells[-1, 0] not in known and grid.cells[-1, 1] in known
    ):
        grid = grid._replace(cells=grid.cells[:, ::-1])
    first = grid.cells[0].tolist()
    has_header = first[0] not in known and (
        is_name_title(first[0]) or first[0].lower() in {"", *_OLD_TITLES}
    )
    if has_header and len(grid.cells) == 1:
        raise grid.error(0, "no rows follow the header")
    return TitledGrid(grid.without_first(has_header), first, has_header)


def read_new_names(
    source: Source, known: Collection[str], encoding: str | None = None
) -> KeyedRows:
    """Each old name's row, with its new name under "new".

    The second of more columns is taken only if it looks like names.
    """
    table = _name_table(source, known, encoding)
    if len(table.titles) > 2:
        place, hint = table.grid.source, "--column names the one with the new names"
        is_called_new = table.titles[1].lower().startswith("new")
        are_names = not (holds_numbers(table.grid.cells[:, 1]) or repeated(table.texts(1)))
        if not (is_called_new or are_names):
            raise TreeopsError(f"{place} has the columns {listed(table.titles)}", hint)
        warn(f"{place} has {len(table.titles)} columns; the new names are the second's", hint)
    olds = leaves_of_rows(table.texts(0), len(table.grid.cells), set(known))
    for row, (old, new) in enumerate(zip(olds, table.texts(1))):
        if old in known and not new:
            raise table.cell_error(row, 1, "the cell is empty")
    return KeyedRows(olds, {"new": table.texts(1)}, "", lambda row: table.place_of_cell(row, 0))
