"""Telling a file that holds a graph from a table, and reading it."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from treeops.errors import TreeopsError, listed, warn
from treeops.io.graphs.edge_list import distance_list, edge_list, is_edge_header
from treeops.io.graphs.matrices import MARKET_BANNER, market_matrix, npz_matrix
from treeops.io.tables.cells import MAX_TABLE_BYTES, is_npy, table_text
from treeops.io.tables.names import read_names
from treeops.io.tables.reading import Table
from treeops.io.text import Input, opened
from treeops.runtime.files import PathLike, suffix_of
from treeops.tree.names import name_list

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SUFFIXES = (".npz", ".mtx", ".edges", ".edgelist", ".ncol")
# A zip archive whose first member is an array: the member's name follows 30 bytes of header.
_NPZ_START, _HEAD_BYTES = re.compile(rb"(?s)PK\x03\x04.{26}[^\x00]{1,200}?\.npy"), 256
_TOP_LINES = 10  # among which a header is looked for


def holds_graph(path: str, encoding: str | None, of_distances: bool = False) -> bool:
    """By its suffix, or by a header such as "source,target". A pipe's text is not looked into.

    A header does not count for distances, since `read_table` reads their pairs.
    """
    if suffix_of(path) in _SUFFIXES or (of_distances and _is_npz(path)):
        return True
    if not os.path.isfile(path):
        return False
    top = ""
    # Whatever is wrong with the file, reading it will say.
    with (
        warnings.catch_warnings(action="ignore"),
        suppress(TreeopsError),
        opened(path, encoding) as file,
    ):
        top = "" if is_npy(file) else next(file.text_chunks()).lstrip("\ufeff")
    if top.lstrip().lower().startswith(MARKET_BANNER):
        return True
    for line in () if of_distances else top.split("\n", _TOP_LINES)[:_TOP_LINES]:
        for mark in (r"[,;|\t]", r"\s+"):
            titles = [title.strip(' "') for title in re.split(mark, line.lstrip("# "))]
            if is_edge_header(titles):
                warn(
                    f"{path} was read as an edge list, as its header has {listed(titles)}",
                    "--kind features reads it as a table, and --kind edges without this note",
                )
                return True
    return False


def resembles_edges(table: Table) -> bool:
    """Whether a table that was read as features may rather list pairs of numbered nodes."""
    values = table.values
    if values.ndim != 2 or values.shape[1] not in (2, 3) or len(values) < _TOP_LINES:
        return False
    ends = values[:, :2]
    if table.names or (ends != np.floor(ends)).any() or (ends[:, 0] == ends[:, 1]).any():
        return False
    nodes = np.unique(ends)
    is_numbering = nodes[0] in (0, 1) and nodes[-1] - nodes[0] == len(nodes) - 1
    return bool(is_numbering and len(np.unique(ends @ [len(nodes) + 1, 1])) == len(ends))


def _is_npz(path: str) -> bool:
    head = b""
    if path == "-" and (peek := getattr(getattr(sys.stdin, "buffer", None), "peek", None)):
        head = peek(_HEAD_BYTES)
    elif os.path.isfile(path):
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    return _NPZ_START.match(head) is not None


def _npz_values(path: str, of_distances: bool) -> "csr_array":
    if path == "-":
        whole: io.BytesIO = Input("standard input", sys.stdin.buffer, None).whole_bytes(
            4 * MAX_TABLE_BYTES
        )
        return npz_matrix(whole, "standard input", of_distances)
    with open(path, "rb") as file:
        return npz_matrix(file, path, of_distances)


def read_graph(
    path: PathLike,
    *,
    names: PathLike | None = None,
    columns: str | Iterable[str] = (),
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    distances: bool = False,
) -> Table:
    r"""Read an edge list, a sparse matrix that SciPy saved as .npz, or a Matrix Market file.

    Args:
        path: a file, or "-" for standard input.
        names: a file with a name for each node of a matrix.
        columns: of an edge list, those of the two nodes and perhaps that of the weights.
        header, decimal, encoding: as for `read_table`.
        distances: the weights are distances, not similarities.

    Returns:
        A table for `cluster`, with a sparse matrix as its `values` and the nodes' `names`.

    Raises:
        TreeopsError: with the line, if an edge lacks a node or its weight is no number from 0 up.

    >>> _ = open("graph.csv", "w").write("source,target,weight\na,b,2\nb,c,1\n")
    >>> graph = read_graph("graph.csv")
    >>> graph.names, graph.values.toarray().tolist()[1]
    (['a', 'b', 'c'], [2.0, 0.0, 1.0])
    """
    chosen = name_list(columns, may_be_empty=True)
    graph = _graph_in(os.fspath(path), chosen, header, decimal, encoding, distances)
    if names is None:
        return graph
    if graph.names is not None:
        raise TreeopsError(f"{path} names its own nodes; 'treeops edit rename' changes a tree's")
    return graph._replace(names=read_names(names, graph.values.shape[0], encoding))


def _graph_in(
    path: str,
    columns: Sequence[str],
    header: bool | None,
    decimal: str | None,
    encoding: str | None,
    of_distances: bool,
) -> Table:
    kind = "distance" if of_distances else "similarity"
    if _is_npz(path):
        return Table(_npz_values(path, of_distances), None, kind)
    with opened(path, encoding) as file:
        if is_npy(file):
            raise TreeopsError(
                f"{file.name}: an .npy array is no graph", "save one with scipy.sparse.save_npz"
            )
        text = table_text(file)
    if text[:100].lstrip().lower().startswith(MARKET_BANNER):
        return Table(market_matrix(text, file.name, of_distances), None, kind)
    read = distance_list if of_distances else edge_list
    return Table(*read(text, file.name, columns, header, decimal), kind)
