"""convert, info and show."""

import shutil
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import options
from treeops.cli.command import Command
from treeops.cli.cutting import Order, ordering
from treeops.cli.messages import say, say_json
from treeops.cli.sources import Reading, flagged
from treeops.cli.targets import Writing
from treeops.runtime.effects import took_effect
from treeops.runtime.files import in_store

if TYPE_CHECKING:
    from treeops.tree import Tree


@click.command(
    cls=Command, epilog="Example: treeops convert tree.nwk --order data.csv -o linkage.csv"
)
@click.argument("source", metavar="IN")
@options.writing
@options.switch(
    "--halve", help="Trees stand at half a linkage's heights, as in ape and scikit-bio."
)
@options.switch("--resolve", help="Make polytomies binary, as a linkage needs.")
@options.choice(
    "--heights",
    "lengths",
    "longest",
    "levels",
    help="A linkage's heights: the lengths, if the leaves are equally deep; the longest path down; "
    "or the most branches down.",
)
@ordering("Number a linkage's leaves as the rows of this table.")
@options.reading_many
def convert(
    source: str,
    halve: bool,
    resolve: bool,
    heights: str,
    order: Order,
    reading: Reading,
    writing: Writing,
) -> None:
    """Write trees in another format, or plainly."""
    reading = replace(reading, halve=halve)
    trees = (
        treeops.edit.resolve(tree, rooted=True) if resolve else tree
        for tree in reading.stream(source)
    )
    if order.table is not None:
        trees = (treeops.with_row_order(tree, *order, encoding=reading.encoding) for tree in trees)
    writing.write(trees, halve=halve, heights=heights)
    took_effect("order", in_store(writing.output))  # which keeps the order of the rows


def _facts(position: int, tree: "Tree") -> dict[str, object]:
    import numpy as np

    from treeops.query.distances import rounded

    lengths = tree.lengths[1:][~np.isnan(tree.lengths[1:])]
    return {
        "index": position,
        "name": tree.name,
        "leaves": tree.n_leaves,
        "nodes": tree.n_nodes,
        "rooted": tree.is_rooted,
        "binary": tree.is_binary,
        "length": rounded(lengths.sum()) if len(lengths) else None,
        "depth": rounded(tree.set_lengths(fill=0).depths.max()) if lengths.any() else None,
        "supports": int(np.count_nonzero(~np.isnan(tree.supports))),
    }


@click.command(cls=Command, epilog="Example: treeops info trees.nex --burnin 10%")
@click.argument("trees")
@options.switch("--leaves", help="Print the leaves' names instead, one a line.")
@options.as_json
@options.rooting
@options.reading_many
def info(trees: str, rooted: bool | None, leaves: bool, as_json: bool, reading: Reading) -> None:
    """A line of facts about each tree.

    Its index, name, leaves, nodes, rooting, whether it is binary, total length, depth, and how
    many supports it has.
    """
    from treeops.io.tables.cells import write_rows

    if leaves:
        names = list(
            dict.fromkeys(name for tree in reading.stream(trees) for name in tree.leaf_names)
        )
        say_json(names) if as_json else write_rows(zip(names), "-")
        return
    facts = (_facts(position, flagged(tree, rooted)) for position, tree in reading.numbered(trees))
    if as_json:
        say_json(facts)
    else:
        first = next(facts)
        write_rows((list(row.values()) for row in chain([first], facts)), "-", list(first), "\t")


@click.command(cls=Command, epilog="Example: treeops show tree.nwk --width 60")
@click.argument("tree")
@click.option(
    "--width",
    type=click.IntRange(10, 1000),
    metavar="N",
    help="Columns; by default the terminal's.",
)
@click.option("--lengths/--no-lengths", default=True, help="Draw branches to scale, as by default.")
@options.reading
def show(tree: str, width: int | None, lengths: bool, reading: Reading) -> None:
    """Draw a tree in the terminal."""
    say(
        treeops.draw.text(
            reading.single_trees(tree)[0], width or shutil.get_terminal_size().columns, lengths
        )
    )
