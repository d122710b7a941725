"""A table with a row of values for each leaf."""

from collections.abc import Collection

import numpy as np

from treeops.errors import shown, warn
from treeops.io.tables.cells import Grid, from_cell
from treeops.io.tables.columns import Columns, is_name_title
from treeops.io.tables.names import text_grid, without_index
from treeops.io.text import Source, opened


def _columns(grid: Grid, leaves: Collection[str]) -> Columns:
    """Under the header, which is the first line that is mostly filled, unless that is a leaf's."""
    filled = (grid.cells != "").sum(axis=1)
    grid = grid.without_first(int(np.argmax(2 * filled > min(filled.max(), np.median(filled) + 1))))
    used = np.flatnonzero((grid.cells != "").any(axis=0))
    grid = grid._replace(cells=grid.cells[:, used[0] : used[-1] + 1])
    titles = [from_cell(title) for title in grid.cells[0].tolist()]
    if titles[0] in leaves:
        return Columns(grid, [str(place + 1) for place in range(len(titles))], False)
    if len(grid.cells) == 1:
        raise grid.error(0, "no rows follow the header")
    is_short = all(titles[:-1]) and not titles[-1] and np.mean(grid.cells[1:, -1] != "") > 0.5
    if is_short and not is_name_title(titles[0]):
        cells = grid.cells.copy()  # R's write.table gives the row names no title
        cells[0] = ["", *cells[0, :-1].tolist()]
        grid = grid._replace(cells=cells)
    if grid.cells[-1, 0] not in leaves and grid.cells.shape[1] > 1:
        grid = without_index(grid)
    titles = [from_cell(title) for title in grid.cells[0].tolist()]
    return Columns(grid.without_first(1), titles, True)


def _key_column(table: Columns, leaves: Collection[str]) -> int:
    """The first, unless another names more of the leaves."""
    if not leaves:
        return 0
    named = [sum(map(leaves.__contains__, {*table.texts(c)})) for c in range(len(table.titles))]
    if best := named.index(max(named)):
        warn(
            f"{table.grid.source}: leaves were found by the column {shown(table.titles[best])}",
            "--key names another",
        )
    return best


def metadata_for(
    source: Source, leaves: Collection[str], key: str | None, encoding: str | None
) -> tuple[str, dict[str, dict[str, str]]]:
    """The title of the column of names, and the rows. `leaves` help to tell both."""
    with opened(source, encoding) as file:
        table = _columns(text_grid(file), leaves)
    place = _key_column(table, leaves) if key is None else table.place(key)
    columns: dict[str, list[str]] = {}
    for column, title in enumerate(table.titles):
        if title and column != place:  # a title that comes again gets its column's number
            columns[f"{title}.{column + 1}" if title in columns else title] = table.texts(column)
    rows: dict[str, dict[str, str]] = {}
    for row, (name, *cells) in enumerate(zip(table.texts(place), *columns.values())):
        values = dict(zip(columns, cells))
        if name and rows.setdefault(name, values) != values:
            raise table.cell_error(row, place, f"{shown(name)} has another row with other values")
    return table.titles[place], rows


def read_metadata(
    source: Source, key: str | None = None, *, encoding: str | None = None
) -> dict[str, dict[str, str]]:
    """A table with a header, as text: each name's cells by their columns' titles.

    `key` is the column of the names; by default the first. `edit.select` and `edit.annotate`
    take the result.
    """
    return metadata_for(source, (), key, encoding)[1]
