"""Data into commands: tables of features, matrices and graphs."""

import os
from typing import TYPE_CHECKING, NamedTuple

import click

import treeops
from treeops.cli import options
from treeops.cli.messages import note
from treeops.cli.sources import Reading, remember_source, split_at_commas
from treeops.errors import TreeopsError
from treeops.runtime.files import suffix_of

if TYPE_CHECKING:
    from treeops.io.tables.reading import Table


class Layout(NamedTuple):
    """The options that say what a table's rows and columns are."""

    names: str | None
    columns: tuple[str, ...]
    drop: tuple[str, ...]
    header: bool | None
    decimal: str | None
    missing: str | None


data_options = options.together(
    click.option(
        "--kind",
        type=click.Choice(
            ["features", "similarity", "distance", "correlation", "identity", "edges"]
        ),
        help="What DATA holds, where it does not tell. A sparse matrix or an edge list holds "
        "similarities, unless this is distance.",
    ),
    click.option(
        "--similarity",
        type=click.Choice(["gaussian", "cosine", "sqeuclidean", "knn"]),
        default="gaussian",
        help="Of features; by default gaussian, the paper's. knn, a graph of nearest neighbours, "
        "matches real classes best.",
    ),
    click.option(
        "--neighbors",
        type=click.IntRange(min=1),
        metavar="K",
        help="For knn, how many each row gets; 10 by default.",
    ),
    click.option(
        "--sigma",
        type=float,
        metavar="X",
        help="The Gaussian's width; by default half the mean distance.",
    ),
    click.option(
        "--standardize", is_flag=True, help="Give each feature a mean of 0 and a deviation of 1."
    ),
    options.bundle(
        "layout",
        Layout,
        click.option(
            "--names",
            metavar="COLUMN|FILE",
            help="What names the rows; by default the first text column.",
        ),
        click.option(
            "--columns",
            multiple=True,
            metavar="A,B",
            help="Use only these, by title or number from 1.",
        ),
        click.option("--drop", multiple=True, metavar="A,B", help="Leave these columns out."),
        click.option(
            "--header/--no-header",
            default=None,
            help="Whether DATA has one, where it does not tell.",
        ),
        click.option(
            "--decimal",
            type=click.Choice([".", ","]),
            help="The decimal mark, where DATA does not tell.",
        ),
        click.option(
            "--missing",
            type=click.Choice(["drop", "mean", "median"]),
            help="Leave out the rows that have gaps, or fill each gap from its column.",
        ),
    ),
    options.bundle("reading", Reading, options.encoding, options.index),
)


def _read_graph(
    place: str, layout: Layout, reading: Reading, kind: str | None, labels: str | None
) -> "Table":
    from treeops.io.graphs.files import read_graph
    from treeops.io.tables.names import read_names

    if labels or layout.drop:
        raise TreeopsError(f"--labels and --drop are for a table of rows, and {place} is a graph")
    if layout.missing:
        raise TreeopsError(f"--missing is for a table of rows, and {place} is a graph")
    names, encoding = layout.names, reading.encoding
    columns = split_at_commas(layout.columns)
    graph = read_graph(place, columns, layout.header, layout.decimal, encoding, kind == "distance")
    if names is None:
        return graph
    if graph.names is not None:
        raise TreeopsError(f"{place} names its own nodes; 'treeops edit rename' changes a tree's")
    return graph._replace(names=read_names(names, graph.values.shape[0], encoding))


def _read_table(
    place: str, layout: Layout, reading: Reading, kind: str | None, labels: str | None = None
) -> "Table":
    from treeops.io.graphs.files import resembles_edges
    from treeops.io.tables.names import read_names
    from treeops.io.tables.reading import with_gaps_closed
    from treeops.similarity.squares import rows_with_pairs

    names, encoding = layout.names, reading.encoding
    in_file = names is not None and os.path.isfile(names)
    table = treeops.read_table(
        place,
        names=None if in_file else names,
        labels=labels,
        kind=kind,
        encoding=encoding,
        columns=split_at_commas(layout.columns),
        drop=split_at_commas(layout.drop),
        header=layout.header,
        decimal=layout.decimal,
        missing=layout.missing and "keep",  # a file of names has one for each row, gaps or not
    )
    if names and in_file:
        own = read_names(names, table.values.shape[0], encoding)
        table = table._replace(names=own).titled(table.titles)
    if layout.missing and (kind not in (None, "features") or table.kind):
        raise TreeopsError(f"--missing is for rows of features, and {place} is a matrix")
    table = with_gaps_closed(table, layout.missing)
    is_bare_column = kind is None and table.names is None and table.values.shape[1:] == (1,)
    if is_bare_column and (rows := rows_with_pairs(len(table.values))):
        note(f"{place} was read as one feature; if it has the pairs of {rows} rows, give --kind")
    if kind is None and resembles_edges(table):
        note(f"{place} was read as features; if it lists the edges of a graph, give --kind edges")
    shape = table.values.shape
    if kind == "similarity" and shape[1:] in ((2,), (3,)) and shape[0] != shape[1]:
        raise TreeopsError(f"{place} is no square matrix", "for an edge list, give --kind edges")
    return table


def read_data(
    place: str, layout: Layout, reading: Reading, kind: str | None, labels: str | None = None
) -> tuple["Table", str | None]:
    """The data, and its kind as the library knows it."""
    from treeops.io.graphs.files import holds_graph

    remember_source(place)
    may_be_graph = kind in (None, "similarity", "distance")
    if kind == "edges" or (
        may_be_graph and holds_graph(place, reading.encoding, kind == "distance")
    ):
        return _read_graph(place, layout, reading, kind, labels), None if kind == "edges" else kind
    if suffix_of(place) == ".npz":
        raise TreeopsError(
            f"{place}: an .npz file is read as a graph; omit --kind, or give --kind distance"
        )
    return _read_table(place, layout, reading, kind, labels), kind
