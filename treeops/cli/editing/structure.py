"""The edits of a tree's shape."""

from functools import partial
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import choosing, options
from treeops.cli.choosing import LeafChooser, Ways
from treeops.cli.comparison_options import refuse
from treeops.cli.editing.operation import (
    Edit,
    at_leaves,
    left_out,
    on_leaves,
    only_tree,
    operation,
    rooting_flag,
)
from treeops.cli.messages import note
from treeops.cli.sources import split_at_commas
from treeops.errors import TreeopsError, counted, listed
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.tree import Tree


def _beside(required: bool) -> options.Decorator:
    words = "The leaves of the clade to attach beside."
    return click.option("--beside", multiple=True, required=required, metavar="A,B", help=words)


@operation(choosing.leaves, rooting_flag)
def drop(leaves: tuple[str, ...], ways: Ways) -> Edit:
    """Remove LEAVES: the opposite of 'edit keep'.

    Example: treeops edit drop tree.nwk a b
    """
    return _without(LeafChooser(leaves, ways).required(), ways)


@operation(
    choosing.leaves,
    options.switch("--long-branches", help="Those that lie far out for their taxon."),
    options.number("--min-trees", help="Taxa in fewer trees."),
    click.option(
        "--spare", multiple=True, metavar="A,B", help="Taxa that stay, such as outgroups."
    ),
    options.number("--min-leaves", help="Then smaller trees."),
    options.table_file("--report", help="List what went."),
    rooting_flag,
)
def prune(
    leaves: tuple[str, ...],
    long_branches: bool,
    min_trees: int | None,
    spare: tuple[str, ...],
    min_leaves: int | None,
    report: str | None,
    ways: Ways,
) -> Edit:
    """Remove LEAVES, as 'edit drop' does; or clean gene trees. ete3's prune is 'edit keep'.

    Example: treeops edit prune tree.nwk a b
    """
    from treeops.io.tables.cells import write_rows

    if not (long_branches or min_trees or min_leaves):
        refuse(["spare", "report"], "it goes with --long-branches or --min-trees")
        return _without(LeafChooser(leaves, ways).required(), ways)
    if LeafChooser(leaves, ways).is_given:
        raise click.UsageError("either name the leaves, or let the options find them")
    ways.tally.read_ahead = [*ways.reading.numbered(ways.source)]
    places, trees = zip(*ways.tally.read_ahead)
    rules: PassedOn = {"long_branches": long_branches, "min_trees": min_trees or 1}
    spared = split_at_commas(spare)
    if unknown := set(spared).difference(*(tree.leaf_names for tree in trees)):
        raise TreeopsError(f"--spare: no tree has {listed(sorted(unknown))}")
    strays = dict(zip(places, treeops.stray_leaves(trees, spare=spared, **rules)))
    rows = [(place, *stray) for place in places for stray in strays[place].items()]
    if report:
        write_rows(rows, report, ["index", "leaf", "reason"])
    gone = listed([f"{leaf} in tree {place}" for place, leaf, _ in rows], 3)
    note(f"removed {counted(len(rows), 'leaf', 'leaves')}" + f": {gone}" * bool(rows))

    def cleaned(tree: "Tree") -> "Tree | None":
        if tree.n_leaves - len(names := [*strays[ways.tally.position]]) >= (min_leaves or 1):
            return treeops.edit.drop(tree, names) if names else tree
        ways.tally.record("left out {}, for too few leaves", in_full=True)
        return None

    return cleaned


def _without(chosen: LeafChooser, ways: Ways) -> Edit:
    def without(tree: "Tree") -> "Tree | None":
        names = chosen(tree)
        if len(names) == tree.n_leaves and ways.if_present:
            return left_out(ways)
        return treeops.edit.drop(tree, names) if names else tree

    return without


@operation(choosing.leaves, rooting_flag)
def keep(leaves: tuple[str, ...], ways: Ways) -> Edit:
    """Remove all leaves but LEAVES.

    Example: treeops edit keep tree.nwk --table samples.csv --where country=Peru
    """
    return on_leaves(treeops.edit.keep, LeafChooser(leaves, ways))


@operation(choosing.leaves, rooting_flag)
def extract(leaves: tuple[str, ...], ways: Ways) -> Edit:
    """Take the whole clade of LEAVES.

    Example: treeops edit extract tree.nwk a b
    """
    return on_leaves(treeops.edit.extract, LeafChooser(leaves, ways))


@operation(
    choosing.leaves,
    click.option("--name", required=True, metavar="NAME", help="Of the new leaf."),
    rooting_flag,
)
def collapse_clade(leaves: tuple[str, ...], name: str, ways: Ways) -> Edit:
    """Put one named leaf in place of the clade of LEAVES.

    Example: treeops edit collapse-clade tree.nwk a b --name Fungi
    """
    return at_leaves(partial(treeops.edit.collapse_clade, name=name), LeafChooser(leaves, ways))


@operation(
    click.argument("clade"),
    _beside(required=False),
    click.option(
        "--length",
        type=float,
        metavar="X",
        help="Attach this far up the branch; by default halfway.",
    ),
    click.option(
        "--age", type=float, metavar="X", help="Attach at this age before the youngest leaf."
    ),
    choosing.ways,
    rooting_flag,
)
def graft(
    clade: str, beside: tuple[str, ...], length: float | None, age: float | None, ways: Ways
) -> Edit:
    """Attach the tree in the file CLADE, beside the chosen leaves.

    Example: treeops edit graft tree.nwk clade.nwk --beside a,b
    """
    if not (place := LeafChooser(beside, ways)).is_given:
        raise click.UsageError("give --beside, --list or --table")
    scion = only_tree(clade, ways)
    return at_leaves(
        lambda tree, names: treeops.edit.graft(tree, scion, names, length=length, age=age), place
    )


@operation(choosing.leaves, _beside(required=True), rooting_flag)
def regraft(leaves: tuple[str, ...], beside: tuple[str, ...], ways: Ways) -> Edit:
    """Prune the clade of LEAVES and attach it elsewhere.

    Example: treeops edit regraft tree.nwk a b --beside c
    """
    return at_leaves(
        treeops.edit.regraft, LeafChooser(leaves, ways), LeafChooser(beside, ways, main=False)
    )


@operation(click.argument("move", nargs=3, metavar="A B C"), options.rooting)
def interchange(move: tuple[str, str, str], rooted: bool | None) -> Edit:
    """Make ((A,B),C) into ((A,C),B); each is a leaf of its subtree.

    Example: treeops edit interchange tree.nwk a b c
    """
    return lambda tree: treeops.edit.interchange(tree, move, rooted)


@operation(choosing.leaves)
def rotate(leaves: tuple[str, ...], ways: Ways) -> Edit:
    """Lift the node of LEAVES over its parent, keeping the leaf order.

    Example: treeops edit rotate tree.nwk a b
    """
    return at_leaves(treeops.edit.rotate, LeafChooser(leaves, ways))


@operation(choosing.leaves)
def twist(leaves: tuple[str, ...], ways: Ways) -> Edit:
    """Reverse the children of the node of LEAVES.

    Example: treeops edit twist tree.nwk a b
    """
    return at_leaves(treeops.edit.twist, LeafChooser(leaves, ways))


@operation(
    click.option(
        "--support",
        type=options.Threshold(),
        metavar="X",
        help="Those with a support below X. It may be 80/95, for each field of a label.",
    ),
    options.support_field,
    click.option("--length", type=float, metavar="X", help="Those with a length of X or less."),
    rooting_flag,
)
def collapse(support: float | str | None, support_field: int | None, length: float | None) -> Edit:
    """Remove weak or short inner branches.

    Example: treeops edit collapse tree.nwk --support 70
    """
    if support is None and length is None:
        raise click.UsageError("give --support, --length or both")
    least = options.with_field(support, support_field)
    return lambda tree: treeops.edit.collapse(tree, support=least, length=length)


@operation(
    click.option("--like", metavar="TREE", help="Agree with this tree wherever possible."),
    options.rooting,
)
def resolve(like: str | None, rooted: bool | None, ways: Ways) -> Edit:
    """Make polytomies binary.

    Example: treeops edit resolve tree.nwk --like other.nwk
    """
    from treeops.tree.matching import compared_as_rooted

    guide = only_tree(like, ways) if like else None
    return lambda tree: treeops.edit.resolve(
        tree, guide, compared_as_rooted([tree, guide or tree], rooted)
    )


@operation(options.switch("--reverse", help="Largest first."))
def ladderize(reverse: bool) -> Edit:
    """Order children by their leaf count.

    Example: treeops edit ladderize tree.nwk
    """
    return lambda tree: treeops.edit.ladderize(tree, reverse)


@operation()
def sort() -> Edit:
    """Order children by leaf name.

    Example: treeops edit sort tree.nwk
    """
    return treeops.edit.sort


@operation(rooting_flag)
def simplify() -> Edit:
    """Remove the nodes that have a single child.

    Example: treeops edit simplify tree.nwk
    """
    return treeops.edit.simplify
