"""support, outliers and rogues: a set of trees against a reference."""

import shlex
from dataclasses import replace
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import comparison_options, options
from treeops.cli.command import Command
from treeops.cli.messages import note, progress, say_json
from treeops.cli.sets import read_set, tree_files
from treeops.cli.sources import Reading, TreeSet
from treeops.cli.targets import Writing
from treeops.errors import counted
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.tree import Tree


def _reference_and_trees(
    reference: str, trees: tuple[str, ...], reading: Reading
) -> tuple["Tree", TreeSet]:
    genes = replace(reading, index=())  # --index chose the reference
    return reading.single_trees(reference)[0], read_set(trees, genes)


@click.command(
    cls=Command, epilog="Example: treeops support species.nwk genes.nwk --counts branches.csv"
)
@click.argument("reference")
@tree_files
@options.choice(
    "--method",
    "concordance",
    "transfer",
    help="By default concordance. transfer is the transfer bootstrap expectation (TBE).",
)
@options.switch(
    "--keep-supports", help="Keep the old supports, and add the new in percent: 100/38."
)
@options.table_file(
    "--counts",
    help="Write IQ-TREE's table of gCF, gDF1, gDF2, gDFP and gN here. The tree gets them too, and "
    "each row's ID as a branch_id.",
)
@options.renamed(
    "--table",
    "--branches",
    "branches",
    type=options.Output("a table"),
    metavar="CSV",
    help="Write a row for each branch here: support, decisive, interchange_1, interchange_2, "
    "around and leaves.",
)
@options.table_file(
    "--by-tree",
    help="Write each tree against each branch: agrees, conflicts, uninformative, or lacks taxa.",
)
@comparison_options.min_support("A tree's weaker branches count neither for nor against.")
@options.rooting
@options.writing
@options.reading_many
def support(
    reference: str, trees: tuple[str, ...], reading: Reading, writing: Writing, **how: PassedOn
) -> None:
    """The reference, with each branch's support in a set of trees.

    That is its share among the decisive trees, the gene concordance factor (gCF). A tree is
    decisive for a branch if it has a leaf of each of the four subtrees around it. The interchanges
    (gDF1 and gDF2) are the moves (a, b, c) and (b, a, c), for the three leaves in 'around'.
    """
    from treeops.samples.sourced import Sourced

    if how["method"] == "transfer" and (how["counts"] or how["branches"] or how["rooted"]):
        raise click.UsageError("--counts, --branches and --rooted do not go with --method transfer")
    species, genes = _reference_and_trees(reference, trees, reading)
    with progress("counting"):
        tree = treeops.support(species, Sourced(zip(genes.trees, genes.owners)), **how)
    if "-" not in (how["branches"], how["counts"], how["by_tree"]) or writing.output != "-":
        writing.write([tree])


@click.command(
    cls=Command, epilog="Example: treeops outliers species.nwk genes.nwk --min-support 70"
)
@click.argument("reference")
@tree_files
@options.number("--limit", help="Only the first N.")
@click.option(
    "--rooted/--unrooted", default=False, help="Whether the roots count; by default they do not."
)
@comparison_options.min_support("Branches with a lower support count as unknown.")
@comparison_options.kind_of_moves
@options.effort
@options.time_limit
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
    **how: PassedOn,
) -> None:
    """Rank gene trees by their distance from a species tree, the worst first.

    Columns: index; name; leaves, those shared with the reference; distance, the moves with
    polytomies resolved to give the fewest; normalized, that for each internal branch; movers,
    the subtrees that cause it, each with the moves that its removal saves; and lower, the proven
    least distance. Where that equals the distance, the figure is exact.
    """
    from treeops.io.tables.cells import write_rows

    species_tree, genes = _reference_and_trees(reference, trees, reading)
    with progress("comparing") as report:
        ranking = treeops.outliers(species_tree, genes.trees, progress=report, limit=limit, **how)
    shown = [
        one._replace(
            index=genes.positions[one.index],
            name=one.name or (genes.labels[one.index] if trees[1:] else None),
        )
        for one in ranking[:limit]
    ]
    if as_json:
        say_json([one._asdict() | {"movers": [m._asdict() for m in one.movers]} for one in shown])
    else:
        rows = (
            [
                *one[:4],
                round(one.normalized, 4),
                "; ".join(f"{shlex.join(m.leaves)} ({m.figure})" for m in one.movers),
                one.lower,
            ]
            for one in shown
        )
        write_rows(rows, output, header=treeops.Outlier._fields)
    if inexact := sum(one.lower < one.distance for one in shown):
        note(
            f"the distance is not proven for {counted(inexact, 'tree')}, "
            "and is an upper bound there"
        )


@click.command(cls=Command, epilog="Example: treeops rogues species.nwk genes.nwk --limit 5")
@click.argument("reference")
@tree_files
@options.number("--limit", help="Only the first N.")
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

    species_tree, genes = _reference_and_trees(reference, trees, reading)
    with progress("comparing"):
        ranking = treeops.rogues(species_tree, genes.trees, rooted)
    rows = ([*one, round(one.conflicts / max(1, one.trees), 3)] for one in ranking[:limit])
    write_rows(rows, output, header=["name", "conflicts", "trees", "per_tree"])
