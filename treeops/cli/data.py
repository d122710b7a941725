"""Data into commands: tables of features, matrices and graphs."""

from typing import TYPE_CHECKING, NamedTuple

import click

import treeops
from treeops.cli import options
from treeops.cli.sources import Reading, remember_source, split_at_commas

if TYPE_CHECKING:
    from treeops.io.tables.reading import Table


class TableOptions(NamedTuple):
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
    options.choice(
        "--similarity",
        "gaussian",
        "cosine",
        "sqeuclidean",
        "knn",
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
    options.switch("--standardize", help="Give each feature a mean of 0 and a deviation of 1."),
    options.bundle(
        "layout",
        TableOptions,
        options.of_reading(
            "--names",
            metavar="COLUMN|FILE",
            help="What names the rows; by default the first text column.",
        ),
        options.of_reading(
            "--columns",
            multiple=True,
            metavar="A,B",
            help="Use only these, by title or number from 1.",
        ),
        options.of_reading("--drop", multiple=True, metavar="A,B", help="Leave these columns out."),
        options.of_reading(
            "--header/--no-header",
            default=None,
            help="Whether DATA has one, where it does not tell.",
        ),
        options.of_reading(
            "--decimal",
            type=click.Choice([".", ","]),
            help="The decimal mark, where DATA does not tell.",
        ),
        options.of_reading(
            "--missing",
            type=click.Choice(["drop", "mean", "median"]),
            help="Leave out the rows that have gaps, or fill each gap from its column.",
        ),
    ),
    options.bundle("reading", Reading, options.encoding, options.index),
)


def read_data(
    place: str, layout: TableOptions, reading: Reading, kind: str | None, classes: str | None = None
) -> "Table":
    remember_source(place)
    columns, drop = split_at_commas(layout.columns), split_at_commas(layout.drop)
    chosen = layout._replace(columns=tuple(columns), drop=tuple(drop))._asdict()
    return treeops.read_data(place, kind=kind, classes=classes, encoding=reading.encoding, **chosen)
