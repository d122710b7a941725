"""support, outliers and rogues: a set of trees against a reference."""

import shlex
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import comparison_options, options
from treeops.cli.messages import note, progress, say_json
from treeops.cli.sets import read_set, tree_files
from treeops.cli.sources import Reading, TreeSet
from treeops.cli.targets import Writing
from treeops.errors import counted

if TYPE_CHECKING:
    from treeops.tree import Tree


def _reference_and_trees(
    reference: str, trees: tuple[str, ...], reading: Reading
) -> tuple["Tree", TreeSet]:
    (own,) = reading.single_trees(reference)
    return own, read_set(trees, replace(reading, index=()))  # --index chose the reference


@click.command(epilog="Example: treeops support species.nwk genes.nwk --counts branches.csv")
@click.argument("reference")
@tree_files
@click.option(
    "--method",
    type=click.Choice(["concordance", "transfer"]),
    default="concordance",
    help="By default concordance. transfer is the transfer bootstrap expectation (TBE).",
)
@click.option(
    "--keep-supports",
    is_flag=True,
    help="Keep the old supports, and add the new in percent: 100/38.",
)
@click.option(
    "--counts",
    type=options.Output("a table"),
    metavar="CSV",
    help="Write IQ-TREE's table of gCF, gDF1, gDF2, gDFP and gN here. The tree gets them too, and "
    "each row's ID as a branch_id.",
)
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
    method: str,
    keep_supports: bool,
    counts: str | None,
    table: str | None,
    rooted: bool | None,
    reading: Reading,
    writing: Writing,
) -> None:
    """The reference, with each branch's support in a set of trees.

    That is its share among the decisive trees, the gene concordance factor (gCF). A tree is
    decisive for a branch if it has a leaf of each of the four subtrees around it. The interchanges
    (gDF1 and gDF2) are the moves (a, b, c) and (b, a, c), for the three leaves in 'around'.
    """
    from treeops.samples.branch_tables import write_counts, write_shares
    from treeops.samples.support import (
        MOST_NAMED,
        concordance_at_nodes,
        with_factors,
        with_supports,
    )

    if method == "transfer" and (counts or table or rooted):
        raise click.UsageError("--counts, --table and --rooted do not go with --method transfer")
    own, genes = _reference_and_trees(reference, trees, reading)
    if method == "transfer":
        from treeops.samples.transfer import transfer_supports

        with progress("counting"):
            expected = transfer_supports(own, genes.trees, genes.owners.__getitem__)
        writing.write([with_supports(own, expected, keep_supports)])
        return
    with progress("counting"):
        found = concordance_at_nodes(own, genes.trees, rooted, MOST_NAMED * bool(table or counts))
    shares = {half.node: half.support for nodes in found for half in nodes}
    tree = with_supports(own, shares, keep_supports)
    if table:
        write_shares(found, own, table)
    if counts:
        write_counts(found, own, counts)
    if "-" not in (table, counts) or writing.output != "-":
        writing.write([with_factors(tree, found) if counts else tree])


@click.command(epilog="Example: treeops outliers species.nwk genes.nwk --min-support 70")
@click.argument("reference")
@tree_files
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="Only the first N.")
@click.option(
    "--rooted/--unrooted", default=False, help="Whether the roots count; by default they do not."
)
@comparison_options.min_support("Branches with a lower support count as unknown.")
@options.effort
@options.seed
@options.table_output
@options.as_json
@options.reading_many
def outliers(
    reference: str,
    trees: tuple[str, ...],
    limit: int | None,
    output: str,
    as_json: bool,
    reading: Reading,
    **how: Any,
) -> None:
    """Rank gene trees by their distance from a species tree, the worst first.

    Columns: index; name; leaves, those shared with the reference; distance, the interchanges with
    polytomies resolved to give the fewest; normalized, that for each internal branch; and movers,
    the subtrees that cause it, each with the moves that its removal saves.
    """
    from treeops.io.tables.cells import write_rows

    own, genes = _reference_and_trees(reference, trees, reading)
    with progress("comparing") as report:
        found = treeops.outliers(own, genes.trees, progress=report, **how)
    shown = [
        one._replace(
            index=genes.positions[one.index],
            name=one.name or (genes.labels[one.index] if trees[1:] else None),
        )
        for one in found[:limit]
    ]
    if as_json:
        say_json([one._asdict() | {"movers": [m._asdict() for m in one.movers]} for one in shown])
    else:
        rows = (
            [
                *one[:4],
                round(one.normalized, 4),
                "; ".join(f"{shlex.join(m.leaves)} ({m.moves})" for m in one.movers),
            ]
            for one in shown
        )
        write_rows(rows, output, header=treeops.Outlier._fields[:-1])
    if inexact := sum(one.lower < one.distance for one in shown):
        note(
            f"the distance is not proven for {counted(inexact, 'tree')}, "
            "and is an upper bound there"
        )


@click.command(epilog="Example: treeops rogues species.nwk genes.nwk --limit 5")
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
