"""nodes, annotations and distances: tables of a tree's nodes and leaves."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import click

from treeops.cli import options
from treeops.cli.command import Command
from treeops.cli.messages import note, progress
from treeops.cli.sources import Reading


@click.command(cls=Command, epilog="Example: treeops nodes mcc.nex -o nodes.csv")
@click.argument("trees")
@options.switch("--ages", help="Add age, age_low and age_high, and dates if the tree has them.")
@options.table_output
@options.reading_many
def nodes(trees: str, ages: bool, output: str, reading: Reading) -> None:
    """A table with a row for each node.

    Columns: node, its number in preorder; parent; name; leaves, how many it has; length; support;
    depth, its distance from the root; height, its longest path down; and one for each annotation.
    Several trees get a first column of their index.
    """
    import numpy as np

    from treeops.io.tables.cells import as_value, write_rows
    from treeops.tree import Tree
    from treeops.tree.ages import age_columns
    from treeops.tree.checks import columns_of
    from treeops.tree.columns import NONE
    from treeops.tree.typed import annotation_texts, first_columns, title_of

    def columns_for(tree: "Tree") -> dict[str, np.ndarray]:
        return first_columns(tree) | (age_columns(tree) if ages else {})

    annotated_trees = [
        (at, tree, annotation_texts(columns_of(tree))) for at, tree in reading.numbered(trees)
    ]
    keys = list(dict.fromkeys(key for *_, texts in annotated_trees for key in texts))
    several = len(annotated_trees) > 1
    titles = ["tree"] * several + list(columns_for(annotated_trees[0][1]))

    def rows() -> Iterator[Any]:
        for position, tree, texts in annotated_trees:
            columns = columns_for(tree)
            columns["parent"] = np.where(tree.parents < 0, NONE, tree.parents)
            cells = [
                np.where(column == column, column, NONE).tolist() for column in columns.values()
            ]
            more = (map(as_value, texts[key]) if key in texts else repeat(None) for key in keys)
            yield from zip(*[repeat(position)] * several, *cells, *more)

    write_rows(rows(), output, titles + [title_of(key, titles) for key in keys])


@click.command(cls=Command, epilog="Example: treeops annotations mcc.nex -o leaves.csv")
@click.argument("trees")
@options.switch("--inner", help="Give inner nodes rows too, with their lengths.")
@options.table_output
@options.reading_many
def annotations(trees: str, inner: bool, output: str, reading: Reading) -> None:
    """A table with a row for each leaf and a column for each annotation.

    Several trees get a first column of their index. With --inner, a node's number, its parent's
    and its count of leaves follow its name.
    """
    from treeops.io.tables.cells import as_value, write_rows
    from treeops.tree.typed import title_of

    rows: list[tuple[int, list[Any], dict[str, str]]] = []
    for position, tree in reading.numbered(trees):
        parents, sizes = tree.parents.tolist(), tree.leaf_counts.tolist()
        for place in range(len(parents)) if inner else tree.leaves:
            node = tree.nodes[place]
            more = [place, parents[place] if place else None, sizes[place], *node[1:3]]
            rows.append((position, [node.name, *more * inner], node.annotations))
    keys = list(dict.fromkeys(key for *_, values in rows for key in values))
    several = rows[0][0] != rows[-1][0]
    titles = (
        ["tree"] * several + ["name"] + ["node", "parent", "leaves", "length", "support"] * inner
    )
    if not keys:
        note("no node has annotations" if inner else "no leaf has annotations")

    def lines() -> Iterator[list[Any]]:
        for position, cells, values in rows:
            yield [position] * several + cells + [as_value(values.get(key)) for key in keys]

    write_rows(lines(), output, titles + [title_of(key, titles) for key in keys])


@click.command(cls=Command, epilog="Example: treeops distances tree.nwk -o patristic.csv")
@click.argument("tree")
@click.option(
    "-o",
    "--output",
    default="-",
    type=options.Output("a table", "an array"),
    metavar="CSV",
    help="A .csv, .tsv or .npy file; by default standard output.",
)
@options.switch("--no-lengths", help="Count the branches instead.")
@click.option(
    "--decimals", type=click.IntRange(0, 20), metavar="N", help="Round, for a smaller text file."
)
@options.reading
def distances(
    tree: str, output: str, no_lengths: bool, decimals: int | None, reading: Reading
) -> None:
    """The matrix of distances between a tree's leaves, from left to right."""
    from treeops.io.tables.square import write_square
    from treeops.query.distances import distance_rows

    (given_tree,) = reading.single_trees(tree)
    rows = distance_rows(given_tree, lengths=not no_lengths)
    if decimals is not None:
        rows = (row.round(decimals) for row in rows)
    with progress("writing", shown=output != "-"):
        write_square(rows, given_tree.leaf_names, output)
