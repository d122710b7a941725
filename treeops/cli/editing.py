"""edit: one operation on every tree of a stream."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import options
from treeops.cli.sources import every_tree, marked, numbered, split_at_commas, write_trees
from treeops.errors import TreeopsError, errors_at

if TYPE_CHECKING:
    from treeops.tree import Tree

Edit = Callable[["Tree"], "Tree"]
Names = Callable[["Tree"], list[str]]


@click.group()
def edit() -> None:
    """Edit every tree of a file. A node is named by leaves: it is their common ancestor."""


def operation(*parameters: options.Decorator) -> Callable[[Callable[..., Edit]], click.Command]:
    """A command from a function that takes the parameters and gives the edit."""

    def register(make: Callable[..., Edit]) -> click.Command:
        def edited(source: str, change: Edit) -> Iterator["Tree"]:
            for position, tree in numbered(source):
                with errors_at(f"{source}, tree {position}"):
                    done = change(marked(tree) if options.marking in parameters else tree)
                yield done

        def run(source: str, **given: Any) -> None:
            write_trees(edited(source, make(**given)))

        decorate = options.together(
            click.argument("source", metavar="IN"),
            *parameters,
            options.writing,
            options.reading_many,
        )
        return edit.command(make.__name__, help=make.__doc__)(decorate(run))

    return register


leaf_list = options.together(
    click.argument("leaves", nargs=-1),
    click.option("--list", "listing", metavar="FILE", help="A file of leaf names, one a line."),
)
beside_list = click.option(
    "--beside",
    multiple=True,
    required=True,
    metavar="A,B",
    help="The leaves of the clade to attach beside.",
)


def _names(leaves: tuple[str, ...], listing: str | None = None) -> Names:
    from treeops.io.tables.names import read_names

    if not leaves and not listing:
        raise click.UsageError("name the leaves, or give --list FILE")
    from_file = read_names(listing, encoding=options.given("encoding")) if listing else []
    return lambda tree: split_at_commas(leaves, tree.leaf_names) + from_file


def _at_leaves(function: str, leaves: tuple[str, ...], listing: str | None) -> Edit:
    names = _names(leaves, listing)
    return lambda tree: getattr(treeops.edit, function)(tree, names(tree))


def _only_tree(place: str) -> "Tree":
    first, *others = every_tree(place)
    if others:
        raise TreeopsError(
            f"{place} holds several trees, and one is wanted; 'convert --index' takes one out"
        )
    return first


@operation(
    leaf_list,
    click.option("--midpoint", is_flag=True, help="Root halfway along the longest path."),
    click.option(
        "--branch-keys",
        multiple=True,
        metavar="A,B",
        help="Annotations that describe the branch above a node, and so turn with it.",
    ),
)
def reroot(
    leaves: tuple[str, ...], listing: str | None, midpoint: bool, branch_keys: tuple[str, ...]
) -> Edit:
    """Root on the outgroup LEAVES, or at the midpoint."""
    if midpoint == bool(leaves or listing):
        raise click.UsageError("give either the outgroup's leaves or --midpoint")
    keys = split_at_commas(branch_keys)
    if midpoint:
        return lambda tree: treeops.edit.midpoint(tree, branch_keys=keys)
    outgroup = _names(leaves, listing)
    return lambda tree: treeops.edit.reroot(tree, outgroup(tree), branch_keys=keys)


@operation()
def unroot() -> Edit:
    """Join the two branches at the root."""
    return treeops.edit.unroot


@operation(leaf_list, options.marking)
def prune(leaves: tuple[str, ...], listing: str | None) -> Edit:
    """Remove LEAVES."""
    return _at_leaves("prune", leaves, listing)


@operation(leaf_list, options.marking)
def keep(leaves: tuple[str, ...], listing: str | None) -> Edit:
    """Remove all leaves but LEAVES."""
    return _at_leaves("keep", leaves, listing)


@operation(leaf_list, options.marking)
def extract(leaves: tuple[str, ...], listing: str | None) -> Edit:
    """Take the whole clade of LEAVES."""
    return _at_leaves("extract", leaves, listing)


@operation(click.argument("clade"), beside_list, options.marking)
def graft(clade: str, beside: tuple[str, ...]) -> Edit:
    """Attach the tree in the file CLADE."""
    scion, place = _only_tree(clade), _names(beside)
    return lambda tree: treeops.edit.graft(tree, scion, place(tree))


@operation(leaf_list, beside_list, options.marking)
def regraft(leaves: tuple[str, ...], listing: str | None, beside: tuple[str, ...]) -> Edit:
    """Prune the clade of LEAVES and attach it elsewhere."""
    moving, place = _names(leaves, listing), _names(beside)
    return lambda tree: treeops.edit.regraft(tree, moving(tree), place(tree))


@operation(click.argument("move", nargs=3, metavar="A B C"), options.rooting)
def interchange(move: tuple[str, str, str], rooted: bool | None) -> Edit:
    """Make ((A,B),C) into ((A,C),B); each is a leaf of its subtree."""
    return lambda tree: treeops.edit.interchange(tree, move, rooted)


@operation(leaf_list)
def rotate(leaves: tuple[str, ...], listing: str | None) -> Edit:
    """Lift the node of LEAVES over its parent, keeping the leaf order."""
    return _at_leaves("rotate", leaves, listing)


@operation(leaf_list)
def twist(leaves: tuple[str, ...], listing: str | None) -> Edit:
    """Reverse the children of the node of LEAVES."""
    return _at_leaves("twist", leaves, listing)


@operation(
    click.option("--support", type=float, metavar="X", help="Those with a support below X."),
    click.option("--length", type=float, metavar="X", help="Those with a length of X or less."),
    options.marking,
)
def collapse(support: float | None, length: float | None) -> Edit:
    """Remove weak or short inner branches."""
    if support is None and length is None:
        raise click.UsageError("give --support, --length or both")
    return lambda tree: treeops.edit.collapse(tree, support=support, length=length)


@operation(
    click.option("--like", metavar="TREE", help="Agree with this tree wherever possible."),
    options.rooting,
)
def resolve(like: str | None, rooted: bool | None) -> Edit:
    """Make polytomies binary."""
    from treeops.clades import compared_as_rooted

    guide = _only_tree(like) if like else None
    return lambda tree: treeops.edit.resolve(
        tree, guide, compared_as_rooted([tree, guide or tree], rooted)
    )


@operation(click.option("--reverse", is_flag=True, help="Largest first."))
def ladderize(reverse: bool) -> Edit:
    """Order children by their leaf count."""
    return lambda tree: treeops.edit.ladderize(tree, reverse)


@operation()
def sort() -> Edit:
    """Order children by leaf name."""
    return treeops.edit.sort


@operation(click.argument("table"))
def rename(table: str) -> Edit:
    """Rename leaves from a TABLE of old and new names."""
    from treeops.io.tables.names import read_mapping

    mapping: dict[str, str] = {}

    def change(tree: "Tree") -> "Tree":
        if not mapping:  # the first tree's leaves tell whether the table has a header
            mapping.update(
                read_mapping(table, set(tree.leaf_names), None, options.given("encoding"))
            )
        return treeops.edit.rename(tree, mapping)

    return change
