"""edit reroot and edit unroot."""

import shlex
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import choosing, options
from treeops.cli.choosing import LazyTable, LeafChooser, Ways
from treeops.cli.editing.operation import Edit, operation
from treeops.cli.sources import split_at_commas
from treeops.errors import TreeopsError

if TYPE_CHECKING:
    from treeops.tree import Tree


_BY_MIDPOINT = "for lack of an outgroup, the midpoint rooted {}"
_NOT_ROOTED = (
    "could not root {}, for lack of an outgroup, and changed nothing there "
    "(--midpoint as well roots such trees at their midpoint)"
)
_NO_CLADE = (
    "the outgroup is not a clade in {}, so their root is arbitrary and can make conflicts that are "
    "not there; --report lists such trees, and --only-clades leaves them out"
)


def _ranked_outgroups(
    first: LeafChooser, fallbacks: tuple[str, ...], file: str | None, ways: Ways
) -> Callable[["Tree"], Iterator[LeafChooser]]:
    from treeops.io.tables.names import names_on, read_lines

    given = [first] * first.is_given + [
        LeafChooser([words], ways, main=False) for words in fallbacks
    ]
    lines = read_lines(file, ways.reading.encoding) if file else []
    parted = [LeafChooser(names_on(line), ways, main=False) for line in lines]

    def ranked(tree: "Tree") -> Iterator[LeafChooser]:
        yield from given
        for line, leaves in zip(lines, parted):  # a line may be one name with blanks in it
            yield LeafChooser([line], ways, main=False) if line in tree else leaves

    return ranked


def _report_at_the_end(path: str) -> list[list[object]]:
    from treeops.io.tables.cells import write_rows

    rows: list[list[object]] = []
    header = ["index", "name", "outgroup", "is_clade", "intruders"]
    click.get_current_context().call_on_close(
        lambda: write_rows(rows, path, header) if rows else None
    )
    return rows


@operation(
    choosing.leaves,
    click.option(
        "--fallback",
        multiple=True,
        metavar="A,B",
        help="The outgroup for trees that have none of those before it. Implies --if-present.",
    ),
    click.option(
        "--outgroups", metavar="FILE", help="Outgroups to fall back on, one a line, best first."
    ),
    options.switch(
        "--midpoint",
        help="Root halfway along the longest path; with outgroups, only the trees that lack them.",
    ),
    choosing.dates,
    click.option(
        "--branch-keys",
        multiple=True,
        metavar="A,B",
        help="Annotations that describe the branch above a node, and so turn with it.",
    ),
    options.switch(
        "--only-clades", help="Leave out the trees in which the outgroup is absent or is no clade."
    ),
    options.table_file(
        "--report",
        help="Write a row for each tree: index, name, outgroup (its rank), is_clade, intruders.",
    ),
)
def reroot(
    leaves: tuple[str, ...],
    fallback: tuple[str, ...],
    outgroups: str | None,
    midpoint: bool,
    dates: str | None,
    branch_keys: tuple[str, ...],
    only_clades: bool,
    report: str | None,
    ways: Ways,
) -> Edit:
    """Root on the outgroup LEAVES, at the midpoint, or where the --dates fit a clock best.

    Example: treeops edit reroot tree.nwk outgroup_1 outgroup_2
    """
    from treeops.edit.outgroups import note_intruders

    if dates:
        if leaves or midpoint or fallback or outgroups or ways.where or only_clades or report:
            raise click.UsageError("--dates finds the root by itself, and takes only a --table")
        table = LazyTable(ways.table, ways) if ways.table else None
        return lambda tree: treeops.edit.root_by_dates(tree, dates, table and table.rows_for(tree))
    first, keys, tally = LeafChooser(leaves, ways), split_at_commas(branch_keys), ways.tally
    may_lack = bool(fallback or outgroups or (first.is_given and ways.if_present))
    if not may_lack and midpoint == first.is_given:
        raise click.UsageError("give either the outgroup's leaves or --midpoint")
    if not may_lack and midpoint:
        if only_clades or report:
            raise click.UsageError("--only-clades and --report go with an outgroup")
        return lambda tree: treeops.edit.midpoint(tree, branch_keys=keys)
    ranked = _ranked_outgroups(first, fallback, outgroups, ways)
    rows = _report_at_the_end(report) if report else []

    def on_the_best(tree: "Tree") -> "Tree | None":
        chosen = (outgroup(tree, lenient=may_lack) for outgroup in ranked(tree))
        rooted, rank, intruders = treeops.edit.root_on_best(
            tree, chosen, midpoint=midpoint, branch_keys=keys
        )
        if rank is None and not may_lack:
            raise TreeopsError("the outgroup holds every leaf, so no branch leads to it")
        verdict = [None, None] if rank is None else [not intruders, shlex.join(intruders)]
        rows.append([tally.position, tree.name, rank, *verdict])
        if only_clades and (intruders or (rank is None and not midpoint)):
            why = "in which the outgroup is not a clade" if intruders else "for lack of an outgroup"
            tally.record(f"left out {{}}, {why}", in_full=True)
            return None
        if rank is None:
            tally.record(_BY_MIDPOINT if midpoint else _NOT_ROOTED, in_full=True)
        elif rank > 1:
            tally.record(f"rooted {{}} on outgroup {rank}, for lack of an earlier one")
        if intruders and may_lack:
            tally.record(_NO_CLADE)
        else:
            note_intruders(intruders, "--only-clades leaves such trees out")
        return rooted

    return on_the_best


@operation()
def unroot() -> Edit:
    """Join the two branches at the root.

    Example: treeops edit unroot tree.nwk
    """
    return treeops.edit.unroot
