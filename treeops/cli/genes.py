"""support, outliers and rogues: a set of trees against a reference."""

import shlex
from dataclasses import replace
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import options
from treeops.cli.messages import progress
from treeops.cli.sets import read_set, tree_files
from treeops.cli.sources import Reading, TreeSet
from treeops.cli.targets import Writing

if TYPE_CHECKING:
    from treeops.tree import Tree


def _reference_and_trees(
    reference: str, trees: tuple[str, ...], reading: Reading
) -> tuple["Tree", TreeSet]:
    (own,) = reading.single_trees(reference)
    return own, read_set(trees, replace(reading, index=()))  # --index chose the reference


@click.command()
@click.argument("reference")
@tree_files
@click.option(
    "--table",
    type=options.Output("a table"),
    metavar="CSV",
    help="Write a row for each branch here: support, decisive, interchange_1, interchange_2, "
    "around and leaves.",
)
@options.rooting
@options.writing
@options.reading_many
def support(
    reference: str,
    trees: tuple[str, ...],
    table: str | None,
    rooted: bool | None,
    reading: Reading,
    writing: Writing,
) -> None:
    """The reference, with each branch's share among the trees that can decide it.

    A tree is decisive for a branch if it has a leaf of each of the four subtrees around it. The
    interchanges are the moves (a, b, c) and (b, a, c), for the three leaves in 'around'.
    """
    from treeops.io.tables.cells import write_rows
    from treeops.samples.support import concordance_at_nodes, with_supports

    own, genes = _reference_and_trees(reference, trees, reading)
    with progress("counting"):
        found = concordance_at_nodes(own, genes.trees, rooted, once=False, named=bool(table))
    if table:
        rows = {
            branch.leaves: [
                branch.support,
                branch.decisive,
                *(branch.interchanges or (None, None)),
                shlex.join(branch.around or ()),
                shlex.join(branch.leaves),
            ]
            for branch in found
        }
        titles = "support decisive interchange_1 interchange_2 around leaves"
        write_rows(rows.values(), table, header=titles.split())
    if table != "-" or writing.output != "-":
        writing.write([with_supports(own, found)])


@click.command()
@click.argument("reference")
@tree_files
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="Only the first N.")
@options.rooting
@options.table_output
@options.reading_many
def rogues(
    reference: str,
    trees: tuple[str, ...],
    limit: int | None,
    rooted: bool | None,
    output: str,
    reading: Reading,
) -> None:
    """The leaves that cause the most conflict with a reference.

    Columns: name; conflicts, the contradicted branches that go if the leaf is left out, summed
    over the trees; trees, those that have the leaf; and per_tree.
    """
    from treeops.io.tables.cells import write_rows

    own, genes = _reference_and_trees(reference, trees, reading)
    with progress("comparing"):
        found = treeops.rogues(own, genes.trees, rooted)
    rows = ([*one, round(one.conflicts / max(1, one.trees), 3)] for one in found[:limit])
    write_rows(rows, output, header=["name", "conflicts", "trees", "per_tree"])
