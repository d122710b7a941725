"""The layout of a table: what stands above its header, its header, and which columns are what."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, listed, nearest, shown, warn
from treeops.io.tables.cells import Grid, Texts, from_cell
from treeops.io.tables.numbers import is_missing, is_number_like, number, numbers
from treeops.query.rows import titles_like
from treeops.similarity.squares import is_symmetric, is_triangle
from treeops.tree.arrays import Floats
from treeops.tree.names import count_up, repeated

_NAME_TITLE = re.compile(
    r"(?:(?:leaf|tip|row|sample|taxon|gene)[ _.]?)?(?:names?|ids?)|index|x|"
    r"leaf|leaves|tips?|row|samples?|taxon|taxa|genes?|labels?",
    re.IGNORECASE,
)
_ID_TITLE = re.compile(r"(?:(?:row|sample)[ _.]?)?(?:names?|id)|index", re.IGNORECASE)
_UNNAMED = re.compile(r"(?:Unnamed: 0(?:\.[0-9]+)?|\.\.\.1)?")
_YEAR = re.compile(r"(?:18|19|20)[0-9]{2}")
# A measurement, and no row name. Where R repeats a row, it names the copy like 3.1.
_FRACTION = re.compile(r"-[0-9]*[.,][0-9]+|0?[.,][0-9]+|[0-9]+[.,](?:0|[0-9]{2,})")
_CORNER = 30  # rows and columns that are looked at before a whole table is
_TOTAL = re.compile(r"(?i)(?:grand |column )?(?:totals?|sum(?:me)?|gesamt):?")


def is_name_title(cell: str) -> bool:
    return _NAME_TITLE.fullmatch(cell.lstrip("#")) is not None


class TitledGrid(NamedTuple):
    """The rows under the header. Without one, the titles are the columns' numbers from 1."""

    grid: Grid
    titles: list[str]
    has_header: bool

    def place(self, title: str) -> int:
        """The column with this title, or else with this number from 1."""
        if self.titles.count(title) > 1:
            raise TreeopsError(f"{self.grid.source}: several columns are called {shown(title)}")
        if title in self.titles:
            return self.titles.index(title)
        if title.isdecimal() and len(title) < 9 and 1 <= int(title) <= len(self.titles):
            return int(title) - 1
        if len(alike := titles_like(title, self.titles)) == 1:
            return self.titles.index(alike[0])
        hint = nearest(title, self.titles) or f"; it has {listed(self.titles)}"
        raise TreeopsError(f"{self.grid.source} has no column {shown(title)}{hint}")

    def texts(self, column: int) -> list[str]:
        cells = self.grid.cells[:, column]
        is_guarded = np.strings.startswith(cells, "'").any()
        return [*map(from_cell, cells.tolist())] if is_guarded else cells.tolist()

    def place_of_cell(self, row: int, column: int) -> str:
        is_titled = self.has_header and self.titles[column]
        title = shown(self.titles[column]) if is_titled else column + 1
        return f"{self.grid.source}, line {self.grid.lines[row]}, column {title}"

    def cell_error(self, row: int, column: int, cause: str, hint: str = "") -> TreeopsError:
        return TreeopsError(f"{self.place_of_cell(row, column)}: {cause}", hint)

    def numbers(self, chosen: Sequence[int], decimal: str) -> Floats:
        """NaN where a cell is no number."""
        matrix = np.empty((len(self.grid.cells), len(chosen)))
        for place, column in enumerate(chosen):
            matrix[:, place] = numbers(self.grid.cells[:, column], decimal)
        return matrix

    def refuse(self, is_bad: np.ndarray, chosen: Sequence[int], hint: str = "") -> None:
        """Name the first of some cells that should have been numbers."""
        if len(bad := np.argwhere(is_bad)):
            row, column = bad[0][0], chosen[bad[0][1]]
            cell = self.grid.cells[row, column]
            cause = (
                "the number is missing" if is_missing(cell) else f"{shown(cell)} is not a number"
            )
            raise self.cell_error(row, column, cause, hint)


def holds_numbers(cells: Texts) -> bool:
    """Whether half of the cells that are not missing look like numbers."""
    sample = [cell for cell in cells[:: max(1, len(cells) // 500)].tolist() if not is_missing(cell)]
    sample = sample or [cell for cell in cells.tolist() if not is_missing(cell)]
    return 2 * sum(map(is_number_like, sample)) >= max(1, len(sample))


def _is_title(row: list[str], below: list[str], usual: int, separator: str) -> bool:
    """Whether a line on top, given by its filled cells, is neither a header nor a row."""
    numbers, numbers_below = sum(map(is_number_like, row)), any(map(is_number_like, below))
    if len(row) == usual:
        return False
    if len(row) < usual and not numbers_below:
        return True
    is_short_header = len(row) >= usual - 1 and numbers_below
    has_gaps = 2 * numbers > len(row) or (numbers > 0 and separator != " " and len(row) > 2)
    return not (is_short_header or has_gaps)


def _without_titles(grid: Grid) -> Grid:
    filled = (grid.cells != "").sum(axis=1)
    usual = int(np.sort(filled)[len(filled) // 2])
    is_remark = np.strings.startswith(grid.cells[:, 0], "#") & (filled != usual)
    if is_remark.any() and not is_remark.all():
        grid = grid._replace(cells=grid.cells[~is_remark], lines=grid.lines[~is_remark])
    while len(grid.cells) > 1:
        row, below = ([cell for cell in cells if cell] for cells in grid.cells[:2].tolist())
        if not _is_title(row, below, usual, grid.separator):
            break
        grid = grid.without_first(1)
    used = np.flatnonzero((grid.cells != "").any(axis=0))
    return grid._replace(cells=grid.cells[:, used[0] : used[-1] + 1])


def mirrored_numbers(cells: Texts, decimal: str) -> Floats | None:
    """The numbers of cells that are a symmetric square or its triangle, with NaN in any gaps."""
    if not 1 < len(cells) == cells.shape[1]:
        return None
    for part in (cells[:_CORNER, :_CORNER], cells):
        values = numbers(part, decimal)
        is_gap = np.isnan(values)
        if is_gap.all() or not all(map(is_missing, np.unique(part[is_gap]).tolist())):
            return None
        if not (is_symmetric(values) or is_triangle(values) or np.nanmax(np.abs(values)) == 0):
            return None
    return values


def _header_of_matrix(grid: Grid, first: list[str], decimal: str) -> bool | None:
    """What the whole table says of its first row, if it is a matrix. Titles may be numbers, and
    a matrix's own first row equals its first column, as titles do."""
    cells = grid.cells
    if (whole := mirrored_numbers(cells, decimal)) is not None:
        if not np.isnan(whole[0, 0]) or (first[0] and np.isnan(whole.diagonal()).all()):
            return False
        if np.isnan(whole.diagonal()).all() and not count_up(first[1:]):
            _note_read_as_data(grid)
            return False
    if mirrored_numbers(cells[:, 1:], decimal) is not None and len(cells) > 2:
        return False  # rows with names, and no header
    body = mirrored_numbers(cells[1:], decimal)
    return True if body is not None and (len(body) > 2 or count_up(first)) else None


def _is_index(cells: Texts) -> bool:
    """Whether they are whole numbers that all differ, as pandas and R give their rows."""
    are_whole = bool(np.strings.isdecimal(cells).all())
    return len(cells) > 1 and are_whole and not repeated(cells.tolist())


def _has_header(grid: Grid, first: list[str], decimal: str) -> bool:
    if (of_matrix := _header_of_matrix(grid, first, decimal)) is not None:
        return of_matrix
    body = grid.cells[1:]
    tops = [cell for cell, column in zip(first, body.T) if holds_numbers(column)]
    words = [cell for cell in tops if not is_number_like(cell) and not is_missing(cell)]
    if not tops:
        return is_name_title(first[0]) or not first[0]
    is_corner = not first[0] and all(first[1:])  # above the index of pandas or R
    if 2 * len(words) > len(tops) - (first.count("") == tops.count("") == 1) or is_name_title(
        first[0]
    ):
        return True
    is_named = not is_number_like(first[0]) and first[1:] == body[:, 0].tolist()
    if is_named and any(map(_FRACTION.fullmatch, first[1:])):  # or else the corner is mistyped
        warn(f"{grid.source}: the first line and the first column were taken for names")
    if is_named or (is_corner and count_up(first[1:])):
        return True
    if is_corner and _is_index(body[:, 0]):
        if count_up(body[:, 0].tolist()):
            return True
        cause = "this is a header above an index, or a row whose first number is missing"
        raise grid.error(0, cause, "give --header or --no-header")
    counts_from_0 = first[0] == "0" and count_up(first) and len(body) > 1
    if counts_from_0 and (len(first) > 2 or not np.strings.isdecimal(body[:_CORNER]).any()):
        warn(
            f"{grid.source}: the line 0, 1, 2, … was taken for a header",
            "--no-header reads it as data",
        )
        return True
    if words or (not first[0] and not holds_numbers(body[:, 0])):
        fault = f"{shown(words[0])} for a number" if words else "no name"
        raise grid.error(0, f"this is a header or a row with {fault}", "give --header or mend it")
    rows = [row[-len(tops) :] for row in body[:50].tolist()]
    if _are_years(tops) and not any(map(_are_years, rows)):
        warn(
            f"{grid.source}: the line of years was taken for a header",
            "--no-header reads it as data",
        )
        return True
    is_odd = _are_steps(tops) and 3 * sum(map(_are_steps, rows)) < len(rows)
    if is_odd or (counts_from_0 and len(first) == 2):
        _note_read_as_data(grid)
    return False


def _note_read_as_data(grid: Grid) -> None:
    warn(f"{grid.source}: the first line was read as data", "if it is a header, give --header")


def _are_years(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) > 1 and all(map(_YEAR.fullmatch, cells))


def _are_steps(cells: list[str]) -> bool:
    """Whether they rise as times or doses do: evenly, or as four whole numbers or more."""
    values = np.array([number(cell, ".") for cell in cells])
    if len(values) < 3 or not np.isfinite(values).all() or not (values[1:] > values[:-1]).all():
        return False
    steps = np.diff(values / 2)  # halved, so that none overflows
    return np.allclose(steps, steps[0]) or (len(steps) > 2 and all(map(str.isdecimal, cells)))


def titled_grid(grid: Grid, header: bool | None, decimal: str) -> TitledGrid:
    grid = _without_titles(grid)
    first = grid.cells[0].tolist()
    if grid.separator == " " and first[0] == "#":  # as numpy.savetxt writes a header
        first = [*first[1:], ""]
    first[0] = first[0].removeprefix("# ")
    body = grid.cells[1:]
    # R's write.table gives the row names no title, so its header is one cell short.
    is_short = len(body) > 0 and len(first) > 1 and not first[-1] and all(first[:-1])
    is_short = is_short and (body[:, -1] != "").all() and len(np.unique(body[:, 0])) == len(body)
    is_short = is_short and not any(map(_FRACTION.fullmatch, body[:10, 0].tolist()))
    has_titles = not any(map(is_number_like, first)) or first[:-1] == body[:, 0].tolist()
    has_titles = has_titles or (is_short and len(body) > 1 and count_up(body[:, 0].tolist()))
    if is_short and (has_titles if header is None else header):
        first, header = ["", *first[:-1]], True
    if header is None:
        header = (
            _has_header(grid, first, decimal) if len(body) else not any(map(is_number_like, first))
        )
    if not header:
        return TitledGrid(grid, [str(place + 1) for place in range(len(first))], False)
    if not len(body):
        raise grid.error(0, "no rows follow the header")
    grid = grid.without_first(1)
    titled = max((place + 1 for place, title in enumerate(first) if title), default=0)
    if len(extra := np.argwhere(grid.cells[:, titled:] != "")) and len(extra) < len(body):
        raise grid.error(extra[0][0], f"this row has more cells than the header's {titled}")
    if (
        len(again := np.flatnonzero(grid.cells[:, -1] == first[-1]))
        and grid.cells[again[0]].tolist() == first
        and not all(map(is_number_like, filter(None, first)))
    ):
        raise grid.error(again[0], "the header stands here again; take it out")
    return TitledGrid(grid, ["" if _UNNAMED.fullmatch(t) else from_cell(t) for t in first], True)


def without_totals(columns: TitledGrid, decimal: str) -> TitledGrid:
    """Without a last row that is called a total, and holds the sums of the rows above."""
    grid, last = columns.grid, columns.grid.cells[-1].tolist()
    if len(grid.cells) < 3 or not any(map(_TOTAL.fullmatch, last)):
        return columns
    values = numbers(grid.cells[:, list(map(is_number_like, last))], decimal)
    if not values.size or not np.allclose(np.nansum(values[:-1], 0), values[-1], rtol=1e-3):
        return columns
    warn(f"{grid.source}, line {grid.lines[-1]}: left out this row of totals")
    return columns._replace(grid=grid._replace(cells=grid.cells[:-1], lines=grid.lines[:-1]))


def with_header_as_rows(grid: Grid) -> Grid:
    """Undo R's respelling of a matrix's header, in which s-1 is s.1 and 7a is X7a."""
    rows = len(grid.cells) - 1
    places = np.flatnonzero(grid.cells[0] != "")[-rows:]
    if len(places) == rows > 1:
        titles, names = grid.cells[0, places].tolist(), grid.cells[1:, 0].tolist()
        spelled = (re.sub(r"^(?=[\W0-9_])(?!\.\D)", "X", name) for name in names)
        if titles != names and titles == [re.sub(r"\W", ".", name) for name in spelled]:
            grid.cells[0, places] = names
    return grid


def old_indexes(columns: TitledGrid) -> list[int]:
    """The row numbers that pandas and R add again each time that a table is read and saved."""
    cells, index_columns = columns.grid.cells, []
    for place, title in enumerate(columns.titles[1:-1], 1):
        if columns.titles[0] or title not in ("", "X", "X.1"):
            break
        if (cells[:, place] == cells[:, 0]).all() if title else _is_index(cells[:, place]):
            warn(f"{columns.grid.source}: left out column {place + 1}, which numbers the rows")
            index_columns.append(place)
    return index_columns


def name_columns(columns: TitledGrid, is_numeric: list[bool]) -> tuple[int | None, list[int]]:
    """The column that names the rows, if any; and the columns that only number or name them."""
    cells, title = columns.grid.cells, columns.titles[0]
    is_index = columns.has_header and (not title or _ID_TITLE.fullmatch(title) is not None)
    index = [0] if is_index and len(is_numeric) > 1 else []
    text = next(
        (
            place
            for place, numeric in enumerate(is_numeric)
            if not numeric and (cells[:, place] != "").any()
        ),
        None,
    )
    for column in ([] if text is None else [text]) + index:
        names = columns.texts(column)
        if all(names) and not repeated(names):
            if index and title and is_numeric[0]:
                warn(
                    f"{columns.grid.source}: the column {shown(title)} was not taken for a feature"
                )
            return column, [*index, column]
    return None, index if not title else []
