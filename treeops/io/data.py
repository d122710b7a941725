"""Data to cluster, from whatever file holds it: a table of features, a matrix or a graph."""

import os
from collections.abc import Iterable

from treeops.errors import TreeopsError, inform
from treeops.io.graphs.files import holds_graph, read_graph, resembles_edges
from treeops.io.tables.names import read_names
from treeops.io.tables.reading import Table, read_table, with_gaps_closed
from treeops.runtime.files import PathLike, suffix_of
from treeops.similarity.squares import rows_with_pairs


def _check_shape(table: Table, path: str, kind: str | None) -> None:
    shape = table.values.shape
    is_bare_column = kind is None and table.names is None and shape[1:] == (1,)
    if is_bare_column and (rows := rows_with_pairs(shape[0])):
        inform(f"{path} was read as one feature; if it has the pairs of {rows} rows, give --kind")
    if kind is None and resembles_edges(table):
        inform(f"{path} was read as features; if it lists the edges of a graph, give --kind edges")
    if kind == "similarity" and shape[1:] in ((2,), (3,)) and shape[0] != shape[1]:
        raise TreeopsError(f"{path} is no square matrix", "for an edge list, give --kind edges")


def read_data(
    path: PathLike,
    *,
    kind: str | None = None,
    names: str | None = None,
    columns: str | Iterable[str] = (),
    drop: str | Iterable[str] = (),
    classes: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    missing: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read data as the commands do: by `read_graph` if the file holds one, else by `read_table`.

    Args:
        path: a file, or "-" for standard input.
        kind: as for `cluster`, or "edges" for an edge list; needed where the file does not tell.
        names: the column that names the rows, or a file with a name for each.
        classes: a column to leave out, and to return as `labels`.
        columns, drop, header, decimal, missing, encoding: as for `read_table`.

    Returns:
        A table for `cluster`, `score` and `stability`, which knows its `kind`.

    Raises:
        TreeopsError: if the file is faulty, or an option does not suit what it holds.

    >>> read_data("examples/data/iris.csv", classes="species").values.shape
    (150, 4)
    """
    path, of_distances = os.fspath(path), kind == "distance"
    may_be_graph = kind in (None, "similarity", "distance")
    if kind == "edges" or (may_be_graph and holds_graph(path, encoding, of_distances)):
        if classes or drop or missing:
            options = "--missing is" if missing else "--classes and --drop are"
            raise TreeopsError(f"{options} for a table of rows, and {path} is a graph")
        return read_graph(
            path,
            names=names,
            columns=columns,
            header=header,
            decimal=decimal,
            encoding=encoding,
            distances=of_distances,
        )
    if suffix_of(path) == ".npz":
        raise TreeopsError(
            f"{path}: an .npz file is read as a graph; omit --kind, or give --kind distance"
        )
    names_file = names if names is not None and os.path.isfile(names) else None
    table = read_table(
        path,
        names=None if names_file else names,
        labels=classes,
        kind=kind,
        encoding=encoding,
        columns=columns,
        drop=drop,
        header=header,
        decimal=decimal,
        missing=missing and "keep",  # a file of names has one for each row, gaps or not
    )
    if names_file:
        row_names = read_names(names_file, table.values.shape[0], encoding)
        table = table._replace(names=row_names).titled(table.titles)
    if missing and (kind not in (None, "features") or table.kind):
        raise TreeopsError(f"--missing is for rows of features, and {path} is a matrix")
    table = with_gaps_closed(table, missing)
    _check_shape(table, path, kind)
    return table._replace(kind=kind or table.kind).titled(table.titles)
