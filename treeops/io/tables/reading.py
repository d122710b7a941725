"""Tables of features, and matrices, as spreadsheets, R, pandas and numpy save them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, check_choice, listed, shown, warn
from treeops.io.graphs.edge_list import distances_of_pairs
from treeops.io.tables.cells import Grid, grid_of, is_npy, npy_numbers, table_text
from treeops.io.tables.columns import (
    TitledGrid,
    holds_numbers,
    mirrored_numbers,
    name_columns,
    old_indexes,
    titled_grid,
    with_header_as_rows,
    without_totals,
)
from treeops.io.tables.numbers import decimal_mark, is_missing
from treeops.io.tables.triangles import phylip_of, triangle_of
from treeops.io.text import Source, opened
from treeops.similarity.gaps import MISSING_RULES, gaps_hint, without_gaps
from treeops.similarity.kinds import holds_identities
from treeops.similarity.squares import is_symmetric, is_triangle, noise_in
from treeops.tree.arrays import Floats
from treeops.tree.names import name_list, name_mismatch, repeated


class _Fields(NamedTuple):
    values: Floats
    names: list[str] | None
    kind: str | None
    labels: list[str] | None = None


class Table(_Fields):
    """The numbers of a table file, with what it says of them. See `read_table`."""

    titles: list[str] | None = None  # no field, so that a table unpacks into four values

    def titled(self, titles: list[str] | None) -> "Table":
        table = Table(*self)
        table.titles = titles
        return table


def read_table(
    source: Source,
    *,
    names: str | None = None,
    columns: str | Iterable[str] = (),
    drop: str | Iterable[str] = (),
    labels: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    kind: str | None = None,
    missing: str | None = None,
) -> Table:
    """Read CSV, TSV, blank-separated text, PHYLIP or .npy.

    Args:
        source: a path, "-" for standard input, or an open file.
        names: the column that names the rows; by default the first text column, if its values
            are unique. Columns are given by title, or by number from 1.
        columns, drop: the only columns to use, or those to leave out.
        labels: a column to return as text, and leave out.
        header, decimal: whether there is a header, and "." or ","; where the file does not tell.
        kind: "features" takes the values as they stand, even if they look like a matrix's triangle.
            "distance" also reads a row for each pair: two names and their distance. If many
            pairs are absent the rest are taken for neighbours, and the values are a sparse matrix.
        encoding: needed only for a code page other than Windows-1252.
        missing: for empty cells and NA among features: "drop" the rows, fill in the column's
            "mean" or "median", or "keep" them as NaN. By default they are an error.

    Returns:
        The numbers as `values`, the rows' `names` if the file has any, `labels`, and the columns'
        `titles`. Its `kind` is "matrix" (of similarities or of distances), "distance",
        "identity" for percent identities, or None if the file does not tell.

    Raises:
        TreeopsError: with the line and the column, if a cell is no number or a name repeats.

    >>> from io import StringIO
    >>> table = read_table(StringIO("name,x,y,kind\\na,1,2,p\\nb,3,4,q\\n"), labels="kind")
    >>> table.values.tolist(), table.names, table.labels
    ([[1.0, 2.0], [3.0, 4.0]], ['a', 'b'], ['p', 'q'])
    """
    if missing is not None:
        check_choice("the rule for missing values", missing, (*MISSING_RULES, "keep"))
    may_be_matrix = kind != "features"
    columns, drop = name_list(columns, may_be_empty=True), name_list(drop, may_be_empty=True)
    with opened(source, encoding) as file:
        chooses = bool(names or columns or drop or labels)
        if is_npy(file):
            if chooses:
                raise TreeopsError(f"{file.name}: an .npy array has no columns to choose by name")
            table = Table(npy_numbers(file), None, None)
            table = with_triangle_mirrored(table, file.name) if may_be_matrix else table
            return with_gaps_closed(table, missing)
        text = table_text(file)
    if text.lstrip()[:6].upper().startswith(("((", "[&", "#NEXUS")) or text.rstrip().endswith(");"):
        raise TreeopsError(f"{file.name}: this is a tree file, where a table is wanted")
    if may_be_matrix and not chooses and (phylip := phylip_of(text, file.name)):
        return _with_its_kind(*phylip, "distance", kind, file.name)
    grid = grid_of(text, file.name, decimal=decimal)
    del text
    decimal = decimal_mark(grid, decimal)
    may_be_pairs = kind == "distance" and not (names or drop or labels)
    if may_be_pairs and (pairs := distances_of_pairs(grid, columns, header, decimal)):
        return Table(*pairs, "distance")
    grid = with_header_as_rows(grid) if may_be_matrix else grid
    if may_be_matrix and not chooses and (triangle := triangle_of(grid, decimal)):
        return _with_its_kind(*triangle, "matrix", kind, file.name)
    titled = without_totals(titled_grid(grid, header, decimal), decimal)
    table = _table_of(titled, decimal, names, columns, drop, labels, may_be_matrix, missing)
    table = with_triangle_mirrored(table, file.name) if may_be_matrix else table
    return with_gaps_closed(_with_empty_rows(table, titled.grid, missing), missing)


def _with_its_kind(
    square: Floats, names: list[str] | None, usual: str, given: str | None, source: str
) -> Table:
    """For a triangle or PHYLIP's matrix, which may come without a diagonal."""
    if square.diagonal().max() > noise_in(square):
        return Table(square, names, "matrix")
    is_identity = given is None and holds_identities(square, source, usual == "distance")
    return Table(square, names, "identity" if is_identity else usual)


def _with_empty_rows(table: Table, grid: Grid, missing: str | None) -> Table:
    """Where rows go by position, one of empty cells is a row of gaps if those are expected."""
    if table.names is not None or not grid.empty_lines or is_symmetric(table.values):
        return table
    if missing is None:
        grid.note_empty_rows()
        return table
    places = grid.places_of_empty_rows()
    labels = table.labels and np.insert(np.array(table.labels, object), places, "").tolist()
    values = np.insert(table.values, places, np.nan, axis=0)
    return Table(values, None, table.kind, labels).titled(table.titles)


def with_gaps_closed(table: Table, missing: str | None) -> Table:
    """Rows that have no names are called by the numbers that they had before any was dropped."""
    if missing in (None, "keep") or table.values.ndim != 2:
        return table
    count, width = table.values.shape
    titles = table.titles or [*map(str, range(1, width + 1))]
    values, rows = without_gaps(table.values, titles, str(missing))
    names, labels = table.names, table.labels
    if len(rows) < count:
        names = [str(row) if names is None else names[row] for row in rows.tolist()]
        labels = labels and [labels[row] for row in rows.tolist()]
    return Table(values, names, table.kind, labels).titled(table.titles)


def with_triangle_mirrored(table: Table, source: str) -> Table:
    if not is_triangle(table.values):
        return table
    warn(
        f"{source}: one triangle holds only zeros, so it was filled from the other",
        "--kind features (kind=) takes the rows as they stand",
    )
    values = table.values + table.values.T
    np.fill_diagonal(values, table.values.diagonal())
    return table._replace(values=values, kind="matrix")


def _note_near_matrix(source: str, titles: list[str], names: list[str]) -> None:
    shared = {*titles} & {*names}
    if 2 * len(shared) > max(len(titles), len(names)) and not any(map(str.isdecimal, shared)):
        cause = name_mismatch(titles, names, ("the header", "the first column"))
        warn(f"{source} looks like a matrix, but {cause or 'a column is repeated'}")


def _fill_matrix(titled: TitledGrid, chosen: Sequence[int], values: Floats) -> None:
    """A matrix may leave its diagonal empty, which is then 0, and one whole triangle."""
    is_gap, n = np.isnan(values), len(values)
    cells = titled.grid.cells[:, chosen]
    is_blank = np.isin(cells, [*filter(is_missing, np.unique(cells[is_gap]).tolist()), ""])
    may_be_empty = np.eye(n, dtype=bool) & is_gap.diagonal().all()
    for triangle in (np.tri(n, k=-1, dtype=bool).T, np.tri(n, k=-1, dtype=bool)):
        if is_blank[triangle].all():
            may_be_empty |= triangle
            break
    titled.refuse(is_gap & ~(may_be_empty & is_blank), chosen)
    values[is_gap] = np.nan_to_num(values.T[is_gap])


def _check_features(
    titled: TitledGrid, chosen: Sequence[int], values: Floats, has_rule: bool
) -> None:
    """Every cell is a number, or else missing where there is a rule for that."""
    is_bad = ~np.isfinite(values)
    if not is_bad.any():
        return
    rows, columns = is_bad.nonzero()
    cells, which = np.unique(
        titled.grid.cells[rows, np.array(chosen)[columns]], return_inverse=True
    )
    is_gap = np.zeros_like(is_bad)
    is_gap[rows, columns] = np.array([*map(is_missing, cells.tolist())])[which]
    is_one_column = (is_bad & ~is_gap).any(axis=0).sum() == 1 < len(chosen)
    hint = "mend it, or leave the column out with --drop" if is_one_column else ""
    titled.refuse(is_bad & ~is_gap, chosen, hint)
    if not has_rule:
        titled.refuse(is_gap, chosen, gaps_hint(is_gap, [titled.titles[c] for c in chosen]))


def _table_of(
    titled: TitledGrid,
    decimal: str,
    names: str | None,
    columns: Sequence[str],
    drop: Sequence[str],
    labels: str | None,
    may_be_matrix: bool,
    missing: str | None,
) -> Table:
    source, cells = titled.grid.source, titled.grid.cells
    is_numeric = [holds_numbers(column) for column in cells.T]
    is_bare = may_be_matrix and not titled.has_header and len(cells) > 2
    if (titled.has_header and titled.titles[1:] == titled.texts(0)) or (
        is_bare and mirrored_numbers(cells[:, 1:], decimal) is not None
    ):  # a matrix whose names may look like numbers
        is_numeric = [False] + [True] * len(cells)
    naming, unused = name_columns(titled, is_numeric)
    if names is not None:
        naming = titled.place(names)
        unused = [naming, *(column for column in unused if is_numeric[column])]
    labelling = None if labels is None else titled.place(labels)
    dropped = [titled.place(title) for title in drop]
    if names is None and naming in dropped:
        naming = None
    chosen = [titled.place(title) for title in columns if titled.place(title) not in dropped]
    if not columns:
        passed = {*unused, *dropped, labelling, *old_indexes(titled)}
        rest = [c for c in range(cells.shape[1]) if c not in passed]
        rest = [
            c for c in rest if (titled.has_header and titled.titles[c]) or (cells[:, c] != "").any()
        ]
        chosen = [column for column in rest if is_numeric[column]]
        if left_out := [titled.titles[column] for column in rest if not is_numeric[column]]:
            why = "; the rows are named 0, 1, … as no column has unique names" * (naming is None)
            is_empty = not any((cells[:, c] != "").any() for c in rest if not is_numeric[c])
            noun = ("empty column" if is_empty else "text column") + "s" * (len(left_out) > 1)
            warn(f"{source}: left out the {noun} {listed(left_out)}{why}")
    if not chosen:
        raise TreeopsError(f"{source} has no column of numbers")
    row_names = None if naming is None else titled.texts(naming)
    if naming is not None and row_names is not None:
        if "" in row_names:
            raise titled.cell_error(row_names.index(""), naming, "the name is missing")
        if twice := repeated(row_names):
            row = row_names.index(twice[0], row_names.index(twice[0]) + 1)
            raise titled.cell_error(row, naming, f"the name {shown(twice[0])} is repeated")
    titles = [titled.titles[column] for column in chosen]
    kind = None
    is_matrix = titled.has_header and sorted(titles) == sorted(row_names or ())
    if is_matrix and row_names is not None:
        column_of = dict(zip(titles, chosen))
        chosen, kind = [column_of[name] for name in row_names], "matrix"
        kind = None if set(titles) <= set(map(str, range(len(titles) + 1))) else kind
    elif titled.has_header and row_names:
        _note_near_matrix(source, titles, row_names)
    values = titled.numbers(chosen, decimal)
    if may_be_matrix and np.isnan(values).any() and (is_matrix or is_symmetric(values)):
        _fill_matrix(titled, chosen, values)
    _check_features(titled, chosen, values, missing is not None)
    if titled.has_header and row_names is None and is_symmetric(values) and not repeated(titles):
        row_names = titles
    table = Table(values, row_names, kind, None if labelling is None else titled.texts(labelling))
    return table.titled([titled.titles[column] or str(column + 1) for column in chosen])
