"""convert, cut, info and show."""

import shutil
from itertools import chain
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import options
from treeops.cli.messages import say, say_json
from treeops.cli.sources import marked, numbered, single_trees, stream, write_trees

if TYPE_CHECKING:
    from treeops.tree import Tree


@click.command()
@click.argument("source", metavar="IN")
@options.writing
@options.ambient(
    "--halve",
    is_flag=True,
    help="Trees stand at half a linkage's heights, as in ape and scikit-bio.",
)
@click.option("--resolve", is_flag=True, help="Make polytomies binary, as a linkage needs.")
@click.option(
    "--heights",
    type=click.Choice(["lengths", "longest", "levels"]),
    default="lengths",
    help="A linkage's heights: the lengths, if the leaves are equally deep; the longest path down; "
    "or the most branches down.",
)
@options.reading_many
def convert(source: str, resolve: bool, heights: str) -> None:
    """Write trees in another format, or plainly."""
    trees = (
        treeops.edit.resolve(tree, rooted=True) if resolve else tree for tree in stream(source)
    )
    write_trees(trees, halve=options.given("halve"), heights=heights)


@click.command()
@click.argument("tree")
@options.cutting
@options.table_output
@options.reading
def cut(tree: str, count: int | None, height: float | None, output: str) -> None:
    """Flat clusters, as a table of name and cluster."""
    from treeops.io.tables.cells import write_rows

    if (count is None) == (height is None):
        raise click.UsageError("give either --count or --height")
    clusters = treeops.edit.cut(single_trees(tree)[0], count, height=height)
    write_rows(clusters.items(), output, header=["name", "cluster"])


def _facts(position: int, tree: "Tree") -> dict[str, Any]:
    from treeops.draw.layout import layout_of
    from treeops.tree import has_polytomy

    lengths = [node.length for node in tree.nodes[1:] if node.length is not None]
    return {
        "index": position,
        "name": tree.name,
        "leaves": tree.n_leaves,
        "nodes": len(tree.nodes),
        "rooted": tree.is_rooted,
        "binary": not has_polytomy(tree, tree.is_rooted),
        "length": float(f"{sum(lengths):.12g}") if lengths else None,
        "depth": float(f"{layout_of(tree).x.max():.12g}") if any(lengths) else None,
        "supports": sum(node.support is not None for node in tree.nodes),
    }


@click.command()
@click.argument("trees")
@click.option("--leaves", is_flag=True, help="Print the leaves' names instead, one a line.")
@options.as_json
@options.marking
@options.reading_many
def info(trees: str, leaves: bool, as_json: bool) -> None:
    """A line of facts about each tree.

    Its index, name, leaves, nodes, rooting, whether it is binary, total length, depth, and how
    many supports it has.
    """
    from treeops.io.tables.cells import write_rows

    if leaves:
        names = list(dict.fromkeys(name for tree in stream(trees) for name in tree.leaf_names))
        say_json(names) if as_json else write_rows(zip(names), "-")
        return
    facts = (_facts(position, marked(tree)) for position, tree in numbered(trees))
    if as_json:
        say_json(facts)
    else:
        first = next(facts)
        write_rows((list(row.values()) for row in chain([first], facts)), "-", list(first), "\t")


@click.command()
@click.argument("tree")
@click.option(
    "--width",
    type=click.IntRange(10, 1000),
    metavar="N",
    help="Columns; by default the terminal's.",
)
@click.option("--lengths/--no-lengths", default=True, help="Draw branches to scale, as by default.")
@options.reading
def show(tree: str, width: int | None, lengths: bool) -> None:
    """Draw a tree in the terminal."""
    say(
        treeops.draw.text(
            single_trees(tree)[0], width or shutil.get_terminal_size().columns, lengths
        )
    )
