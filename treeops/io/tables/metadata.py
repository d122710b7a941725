"""A table with a row of values for each leaf."""

import re
from collections.abc import Set
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, listed, shown, warn
from treeops.io.tables.cells import Grid, Texts, from_cell, grid_of
from treeops.io.tables.columns import TitledGrid, holds_numbers, is_name_title
from treeops.io.tables.names import without_index, without_remarks
from treeops.io.tables.numbers import decimal_mark, is_number_like, number, plain_spelling
from treeops.io.text import Input, Source, opened
from treeops.query.rows import KeyedRows, best_key, check_one_row_each, note_key
from treeops.runtime.effects import took_effect
from treeops.tree.annotations import is_unknown
from treeops.tree.arrays import Mask
from treeops.tree.names import (
    are_shuffled_numbers,
    first_of_numbered,
    leaves_of_rows,
    note_shuffled_numbers,
    repeated,
)

POSITION = "position"  # the key that is no column
_ID_TITLE = re.compile(
    r"(?i).*(?:[ _.]|\b)(?:id|no|nr|number|name)\.?|.*[a-z](?-i:I[dD])|strain|accession"
)


_ITOL_FILE = re.compile(r"(?m)\A(?:\s*#.*\n)*\s*([A-Z_]{5,})\s*\n(?:\s*#.*\n)*\s*SEPARATOR [A-Z]+")
_CELL_BREAKS = re.compile(r'[\t,;"]')


def _without_broken_strays(text: str, leaves: Set[str]) -> str:
    """Without the lines that leave a quotation mark open and name no leaf.

    A cell may hold line breaks, so this is only for a table that has fewer rows as it stands.
    """

    def is_broken_stray(line: str) -> bool:
        cells = map(str.strip, _CELL_BREAKS.split(line))
        return line.count('"') % 2 == 1 and leaves.isdisjoint(cells)

    return "\n".join("" if is_broken_stray(line) else line for line in text.split("\n"))


def _grid_naming_most(text: str, source: str, leaves: Set[str]) -> Grid:
    """The usual reading, unless another finds more of the leaves in the cells."""

    def leaves_in(grid: Grid) -> int:
        if (in_first := len(leaves & set(grid.cells[:, 0].tolist()))) >= len(grid.cells) - 1:
            return in_first
        return max(len(leaves & set(column.tolist())) for column in grid.cells.T)

    read = partial(grid_of, source=source, split_at_blanks=False)
    mended = _without_broken_strays(text, leaves) if leaves and '"' in text else text
    try:
        grid = read(text)
    except TreeopsError:
        if mended == text:
            raise
        grid = read(text := mended)
    if not leaves or first_of_numbered(leaves, len(grid.cells)) is not None:
        return grid
    if mended != text and leaves_in(other := read(mended)) > leaves_in(grid):
        grid, text = other, mended
    if not leaves_in(grid):  # the separator may stand within the names, as | often does
        for mark in (mark for mark in "\t,;" if mark != grid.separator and mark in text):
            with suppress(TreeopsError):
                grid = max(grid, read(text, separator=mark), key=leaves_in)
    return grid


def _grid(file: Input, leaves: Set[str]) -> Grid:
    """Blanks part the columns only where they part names or numbers, for a value may hold some."""
    if itol := _ITOL_FILE.match(text := without_remarks(file)):
        raise TreeopsError(
            f"{file.name}: this is an annotation file of iTOL ({itol[1]}), and not a table",
            "save its lines after DATA under a line of titles, such as name,colour,label",
        )
    grid = _grid_naming_most(text, file.name, leaves)
    if grid.cells.shape[1] > 1 or len(grid.cells) < 2 or not leaves.isdisjoint(grid.cells[:, 0]):
        return grid
    parted = grid_of(text, file.name, separator=" ")
    body = parted.cells[1:]
    firsts = body[:, 0].tolist()
    are_names = not (repeated(firsts) or leaves.isdisjoint(firsts))
    are_numbers = 2 * sum(map(holds_numbers, body.T)) > body.shape[1]
    return parted if (body != "").all() and (are_names or are_numbers) else grid


def _is_headless(grid: Grid, leaves: Set[str]) -> bool:
    """Whether the first row is a leaf's. A title may be a leaf's name too, as pandas' 0 is."""
    first, body = grid.cells[0].tolist(), grid.cells[1:]
    if first[0] in leaves:
        is_pandas = len(first) > 1 and first == [*map(str, range(len(first)))]
        return not (is_pandas and (len(body) == len(leaves) or first[0] in body[:, 0]))
    is_numbered = first_of_numbered(leaves, len(grid.cells)) is not None
    tops = [cell for cell, column in zip(first, body.T) if len(body) and holds_numbers(column)]
    recurs = any(cell in column for cell, column in zip(first, body.T))
    is_like_the_rest = all(map(is_number_like, tops)) if tops else recurs
    has_fractions = all(map(is_number_like, first)) and any("." in cell for cell in first)
    return is_numbered and is_like_the_rest and (len(grid.cells) == len(leaves) or has_fractions)


def _may_be_names(column: Texts) -> bool:
    """Of a column with its title, where the leaves are not known."""
    is_titled = _is_id_title(column[0])
    return is_titled or not (holds_numbers(column[1:]) or repeated(column[1:].tolist()))


def _is_id_title(title: str) -> bool:
    is_titled = is_name_title(title) and title.lower() not in ("x", "label", "labels")
    return is_titled or _ID_TITLE.fullmatch(title) is not None


def _has_group_titles(grid: Grid, leaves: Set[str]) -> bool:
    """Whether the first line has a title for each group of columns, above the columns' own."""
    if len(grid.cells) < 3:
        return False
    groups, titles = grid.cells[:2].tolist()
    has_gaps = "" in groups[1:-1] or not (groups[0] or all(groups[1:]))
    are_titles = all(titles) and leaves.isdisjoint(titles) and not any(map(is_number_like, titles))
    return has_gaps and are_titles and any(map(_is_id_title, titles)) and groups[0] not in leaves


def _columns(grid: Grid, leaves: Set[str]) -> TitledGrid:
    """Under the header, which is the first line that is mostly filled, unless that is a leaf's."""
    filled = (grid.cells != "").sum(axis=1)
    is_leafs = np.fromiter(map(leaves.__contains__, grid.cells[:, 0].tolist()), bool)
    usual = filled[: is_leafs.argmax()].tolist() + filled[is_leafs].tolist()
    usual = usual if is_leafs.any() else filled.tolist()
    is_filled = 2 * filled > min(max(usual), np.median(usual) + 1)
    top = int(np.argmax(is_filled))
    # Above two columns, a header that leaves the index untitled is only half filled.
    is_untitled = not grid.cells[top - 1, 0] or grid.separator == " "
    top -= bool(top and is_untitled and filled[top - 1] == filled[top] - 1)
    grid = grid.without_first(top)
    grid = grid.without_first(_has_group_titles(grid, leaves))
    used = np.flatnonzero((grid.cells != "").any(axis=0))
    grid = grid._replace(cells=grid.cells[:, used[0] : used[-1] + 1])
    titles = [from_cell(title) for title in grid.cells[0].tolist()]
    if _is_headless(grid, leaves):
        return TitledGrid(grid, [str(place + 1) for place in range(len(titles))], False)
    if len(grid.cells) == 1:
        raise grid.error(0, "no rows follow the header")
    is_short = all(titles[:-1]) and not titles[-1] and np.mean(grid.cells[1:, -1] != "") > 0.5
    if is_short and not is_name_title(titles[0]):
        cells = grid.cells.copy()  # R's write.table gives the row names no title
        cells[0] = ["", *cells[0, :-1].tolist()]
        grid = grid._replace(cells=cells)
    is_numbered = first_of_numbered(leaves, len(grid.cells) - 1) is not None
    if grid.cells[-1, 0] not in leaves and grid.cells.shape[1] > 1 and not is_numbered:
        grid = without_index(grid) if leaves or _may_be_names(grid.cells[:, 1]) else grid
    titles = [from_cell(title) for title in grid.cells[0].tolist()]
    return TitledGrid(grid.without_first(1), titles, True)


def _key_column(table: TitledGrid, leaves: Set[str], is_data: bool) -> int | None:
    """The first, unless another names more of the leaves; None if rows go by their order."""
    if not leaves:
        is_one_value = len(table.titles) == 1 and not _is_id_title(table.titles[0])
        return None if is_one_value and repeated(table.texts(0)) else 0
    count, places = len(table.grid.cells), list(range(len(table.titles)))
    is_numbered = first_of_numbered(leaves, count) is not None
    if is_numbered:  # any column of counts has some of such leaves, so only one of ids is a key
        places = [place for place in places if _holds_ids(table, place, is_data)]
        if not places:
            warn(
                f"{table.grid.source} has no column of ids, so its rows were matched to the "
                "numbered leaves in their order",
                "--key names one",
            )
            return None
    if best := places[best_key([*map(table.texts, places)], leaves)]:
        note_key(table.titles[best], table.grid.source, "--key names another")
    # What treeops writes has the leaves under "name", in any order.
    is_doubtful = is_numbered and table.titles[best].lower() not in ("name", "leaf")
    if is_doubtful and are_shuffled_numbers(table.texts(best), leaves):
        note_shuffled_numbers(f"--key {POSITION} goes by the rows' order, and --key COLUMN by ids")
    return best


def _holds_ids(table: TitledGrid, place: int, is_data: bool) -> bool:
    title, cells = table.titles[place], table.texts(place)
    if _is_id_title(title) or not (title or place):
        return all(cells) and not repeated(cells)
    if place or is_data:  # `cluster` takes such a column for a feature
        return False
    return first_of_numbered(set(cells), len(cells)) is not None and not repeated(cells)


def _with_empty_rows(table: TitledGrid, leaves: Set[str]) -> TitledGrid:
    """Rows of empty cells count if no leaf has their numbers, as after `cluster --missing`."""
    grid, places = table.grid, table.grid.places_of_empty_rows()
    numbers = map(str, places + np.arange(len(places)))
    are_counted = len(places) and leaves.isdisjoint(numbers)
    if not are_counted or first_of_numbered(leaves, len(grid.cells) + len(places)) != 0:
        return table
    if any(_holds_ids(table, place, False) for place in range(len(table.titles))):
        return table
    cells = np.insert(grid.cells, places, "", axis=0)
    lines = np.insert(grid.lines, places, grid.empty_lines)
    return table._replace(grid=Grid(grid.source, cells, lines, grid.separator))


def _cells(table: TitledGrid, column: int, is_leafs: Mask) -> list[str]:
    """In a column of numbers, 15,5 and 1,234.5 are spelled as 15.5 and 1234.5."""
    texts, cells = table.texts(column), table.grid.cells[is_leafs, column]
    if not ((np.strings.find(cells, ",") >= 0).any() and holds_numbers(cells)):
        return texts
    try:
        decimal = decimal_mark(table.grid._replace(cells=cells[:, None]), None)
    except TreeopsError:  # it stays text, and whatever needs a number says so
        return texts
    words = {text for text in set(texts) if np.isnan(number(text, decimal))}
    if not all(map(is_unknown, words.intersection(cells.tolist()))):
        return texts
    return [text if text in words else plain_spelling(text, decimal) for text in texts]


class Metadata(NamedTuple):
    rows: KeyedRows
    titles: list[str]  # of all columns, in their order


def metadata_for(
    source: Source, leaves: Set[str], key: str | None, encoding: str | None
) -> Metadata:
    """`leaves` help to tell the header and the column of names."""
    with opened(source, encoding) as file:
        return metadata_in(file, leaves, key)


def metadata_in(file: Input, leaves: Set[str], key: str | None, is_data: bool = False) -> Metadata:
    """`is_data` says that the tree may have been made from this table."""
    table = _with_empty_rows(_columns(_grid(file, leaves), leaves), leaves)
    if key is None:
        place = _key_column(table, leaves, is_data)
    else:
        place = None if key == POSITION and key not in table.titles else table.place(key)
    if place is None:
        table.grid.note_empty_rows()
    ids = None if place is None else table.texts(place)
    names = leaves_of_rows(ids, len(table.grid.cells), leaves)
    is_leafs = np.fromiter(map(leaves.__contains__, names), bool, len(names))
    is_leafs |= not is_leafs.any()
    columns: dict[str, list[str]] = {}
    for column, title in enumerate(table.titles):
        if title and column != place:  # a title that comes again gets its column's number
            title = f"{title}.{column + 1}" if title in columns else title
            columns[title] = _cells(table, column, is_leafs)
    title = "" if place is None else table.titles[place]
    rows = KeyedRows(names, columns, title, lambda row: table.place_of_cell(row, place or 0))
    check_one_row_each(rows, leaves)
    took_effect("key")
    return Metadata(rows, table.titles)


def read_metadata(
    source: Source, key: str | None = None, *, encoding: str | None = None
) -> dict[str, dict[str, str]]:
    r"""Read a table with a row of values for each leaf.

    Args:
        source: a CSV or TSV file with a header.
        key: the column of the names; by default the first. "position" numbers the rows from 0.
        encoding: needed only for a code page other than Windows-1252.

    Returns:
        For each name, its cells as text, by their columns' titles. Any function that takes a
        `table` takes this, and goes by another column if only that names its tree's leaves. A name
        with two rows that differ is left out with a warning, and is an error for a tree with it.

    Raises:
        TreeopsError: if there is no such column.

    >>> import io
    >>> read_metadata(io.StringIO("id,country\na,Peru\n"))
    {'a': {'country': 'Peru'}}
    """
    rows = metadata_for(source, set(), key, encoding).rows
    for name, place in islice(rows.conflicts.items(), 1):
        warn(
            f"{place}: left out {listed(rows.conflicts, 4)}, as {shown(name)} has rows that differ"
        )
    return rows
