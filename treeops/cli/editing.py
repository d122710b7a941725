"""edit: one operation on every tree of a stream."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import choosing, options
from treeops.cli.choosing import Leaves, Metadata, tally
from treeops.cli.messages import note
from treeops.cli.sources import every_tree, marked, numbered, split_at_commas, write_trees
from treeops.errors import TreeopsError, errors_at, listed, warn

if TYPE_CHECKING:
    from treeops.tree import Tree

Edit = Callable[["Tree"], "Tree | None"]  # None leaves the tree out


@click.group()
def edit() -> None:
    """Edit every tree of a file. A node is named by leaves: it is their common ancestor."""


def operation(*parameters: options.Decorator) -> Callable[[Callable[..., Edit]], click.Command]:
    """A command from a function that takes the parameters and gives the edit."""

    def register(make: Callable[..., Edit]) -> click.Command:
        def edited(source: str, change: Edit) -> Iterator["Tree"]:
            written = 0
            for position, tree in numbered(source):
                tally().begin(position)
                with errors_at(f"{source}, tree {position}"):
                    done = change(marked(tree) if options.marking in parameters else tree)
                if done is None:
                    tally().record("left out {}, of which no leaf would be left", in_full=True)
                else:
                    written += 1
                    yield done
            if not written:
                raise TreeopsError(f"{source}: no leaf would be left of any tree")
            if summary := str(tally()):
                note(summary)

        def run(source: str, **given: Any) -> None:
            write_trees(edited(source, make(**given)))

        decorate = options.together(
            click.argument("source", metavar="IN"),
            *parameters,
            options.writing,
            options.reading_many,
        )
        return edit.command(make.__name__.replace("_", "-"), help=make.__doc__)(decorate(run))

    return register


def _beside(required: bool) -> options.Decorator:
    words = "The leaves of the clade to attach beside."
    return click.option("--beside", multiple=True, required=required, metavar="A,B", help=words)


def _unchanged(tree: "Tree") -> "Tree":
    tally().record("left {} unchanged, for lack of the leaves")
    return tree


def _at_leaves(change: Callable[..., "Tree"], *chosen: Leaves) -> Edit:
    """An edit at the nodes of some leaves, which passes by a tree that has none of them."""

    for leaves in chosen:
        leaves.required()

    def at_leaves(tree: "Tree") -> "Tree":
        names = [leaves(tree) for leaves in chosen]
        return change(tree, *names) if all(names) else _unchanged(tree)

    return at_leaves


def _on_leaves(change: Callable[..., "Tree"], words: tuple[str, ...]) -> Edit:
    """An edit that gives the part of a tree with some leaves, and nothing if it has none."""
    leaves = Leaves(words).required()
    return lambda tree: change(tree, names) if (names := leaves(tree)) else None


def _only_tree(place: str) -> "Tree":
    first, *others = every_tree(place)
    if others:
        raise TreeopsError(
            f"{place} holds several trees, and one is wanted; 'convert --index' takes one out"
        )
    return first


def _ranked_outgroups(
    first: Leaves, fallbacks: tuple[str, ...], file: str | None
) -> Callable[["Tree"], Iterator[Leaves]]:
    from treeops.io.tables.names import names_on, read_lines

    given = [first] * first.is_given + [Leaves([words], main=False) for words in fallbacks]
    lines = read_lines(file, options.given("encoding")) if file else []
    parted = [Leaves(names_on(line), main=False) for line in lines]

    def ranked(tree: "Tree") -> Iterator[Leaves]:
        yield from given
        names = set(tree.leaf_names)
        for line, leaves in zip(lines, parted):  # a line may be one name with blanks in it
            yield Leaves([line], main=False) if line in names else leaves

    return ranked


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
    click.option(
        "--midpoint",
        is_flag=True,
        help="Root halfway along the longest path; with outgroups, only the trees that lack them.",
    ),
    click.option(
        "--branch-keys",
        multiple=True,
        metavar="A,B",
        help="Annotations that describe the branch above a node, and so turn with it.",
    ),
)
def reroot(
    leaves: tuple[str, ...],
    fallback: tuple[str, ...],
    outgroups: str | None,
    midpoint: bool,
    branch_keys: tuple[str, ...],
) -> Edit:
    """Root on the outgroup LEAVES, or at the midpoint."""
    from treeops.edit.rooting import rooted_on

    first, keys = Leaves(leaves), split_at_commas(branch_keys)
    may_lack = bool(fallback or outgroups or (first.is_given and options.given("if_present")))
    if not may_lack:
        if midpoint == first.is_given:
            raise click.UsageError("give either the outgroup's leaves or --midpoint")
        if midpoint:
            return lambda tree: treeops.edit.midpoint(tree, branch_keys=keys)
        return lambda tree: treeops.edit.reroot(tree, first(tree), branch_keys=keys)
    ranked = _ranked_outgroups(first, fallback, outgroups)

    def on_the_best(tree: "Tree") -> "Tree":
        for rank, outgroup in enumerate(ranked(tree), 1):
            if 0 < len(names := outgroup(tree, lenient=True)) < tree.n_leaves:
                rooted, unasked = rooted_on(tree, names, keys)
                if rank > 1:
                    tally().record(f"outgroup {rank} rooted {{}}")
                if unasked:
                    tally().record("other leaves are on the outgroup's side in {}")
                return rooted
        if midpoint:
            tally().record("for lack of an outgroup, the midpoint rooted {}", in_full=True)
            return treeops.edit.midpoint(tree, branch_keys=keys)
        tally().record(
            "could not root {}, for lack of an outgroup, and changed nothing there "
            "(--midpoint as well roots such trees at their midpoint)",
            in_full=True,
        )
        return tree

    return on_the_best


@operation()
def unroot() -> Edit:
    """Join the two branches at the root."""
    return treeops.edit.unroot


@operation(choosing.leaves, options.marking)
def prune(leaves: tuple[str, ...]) -> Edit:
    """Remove LEAVES."""
    chosen = Leaves(leaves).required()

    def without(tree: "Tree") -> "Tree | None":
        names = chosen(tree)
        is_emptied = len(names) == tree.n_leaves and options.given("if_present")
        return None if is_emptied else treeops.edit.prune(tree, names) if names else tree

    return without


@operation(choosing.leaves, options.marking)
def keep(leaves: tuple[str, ...]) -> Edit:
    """Remove all leaves but LEAVES."""
    return _on_leaves(treeops.edit.keep, leaves)


@operation(choosing.leaves, options.marking)
def extract(leaves: tuple[str, ...]) -> Edit:
    """Take the whole clade of LEAVES."""
    return _on_leaves(treeops.edit.extract, leaves)


@operation(
    choosing.leaves,
    click.option("--name", required=True, metavar="NAME", help="Of the new leaf."),
    options.marking,
)
def collapse_clade(leaves: tuple[str, ...], name: str) -> Edit:
    """Put one named leaf in place of the clade of LEAVES."""
    return _at_leaves(partial(treeops.edit.collapse_clade, name=name), Leaves(leaves))


@operation(click.argument("clade"), _beside(required=False), choosing.ways, options.marking)
def graft(clade: str, beside: tuple[str, ...]) -> Edit:
    """Attach the tree in the file CLADE, beside the chosen leaves."""
    if not (place := Leaves(beside)).is_given:
        raise click.UsageError("give --beside, --list or --table")
    scion = _only_tree(clade)
    return _at_leaves(lambda tree, names: treeops.edit.graft(tree, scion, names), place)


@operation(choosing.leaves, _beside(required=True), options.marking)
def regraft(leaves: tuple[str, ...], beside: tuple[str, ...]) -> Edit:
    """Prune the clade of LEAVES and attach it elsewhere."""
    return _at_leaves(treeops.edit.regraft, Leaves(leaves), Leaves(beside, main=False))


@operation(click.argument("move", nargs=3, metavar="A B C"), options.rooting)
def interchange(move: tuple[str, str, str], rooted: bool | None) -> Edit:
    """Make ((A,B),C) into ((A,C),B); each is a leaf of its subtree."""
    return lambda tree: treeops.edit.interchange(tree, move, rooted)


@operation(choosing.leaves)
def rotate(leaves: tuple[str, ...]) -> Edit:
    """Lift the node of LEAVES over its parent, keeping the leaf order."""
    return _at_leaves(treeops.edit.rotate, Leaves(leaves))


@operation(choosing.leaves)
def twist(leaves: tuple[str, ...]) -> Edit:
    """Reverse the children of the node of LEAVES."""
    return _at_leaves(treeops.edit.twist, Leaves(leaves))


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


def _from_two_columns(table: str) -> Edit:
    from treeops.io.tables.names import read_new_names

    mapping: dict[str, str] = {}

    def change(tree: "Tree") -> "Tree":
        if not mapping:  # the first tree's leaves tell whether the table has a header
            mapping.update(read_new_names(table, set(tree.leaf_names), options.given("encoding")))
        if not options.given("if_present"):
            return treeops.edit.rename(tree, mapping)
        names = {node.name for node in tree.nodes}
        tally().pass_over([old for old in mapping if old not in names])
        return treeops.edit.rename(tree, {old: mapping[old] for old in mapping if old in names})

    return change


def _from_column(table: Metadata, title: str) -> Edit:
    from treeops.edit.choosing import column_of

    cells: dict[str, str] = {}

    def change(tree: "Tree") -> "Tree":
        rows = table.rows_for(tree)
        if not cells:
            with errors_at(table.place):
                cells.update(column_of(rows, title))
        if blank := [name for name in tree.leaf_names if cells.get(name) == ""]:
            warn(f"{listed(blank)} have nothing under {title!r}, and keep their names")
        names = (node.name or "" for node in tree.nodes)
        return treeops.edit.rename(tree, {name: cells[name] for name in names if cells.get(name)})

    return change


@operation(
    click.argument("table", required=False),
    click.option("--column", metavar="COLUMN", help="The table's column of new names."),
    choosing.key,
    click.option(
        "--regex",
        nargs=2,
        metavar="PATTERN NEW",
        help=r"Replace each match of a regular expression; \1 in NEW is its first group.",
    ),
    choosing.if_present,
)
def rename(table: str | None, column: str | None, regex: tuple[str, str] | None) -> Edit:
    """Rename leaves from a TABLE of old and new names, or by a pattern."""
    if bool(regex) == bool(table) or (regex and column):
        raise click.UsageError("give either a TABLE or --regex PATTERN NEW")
    if options.given("key") and not column:
        raise click.UsageError("--key goes with --column")
    if regex:
        return lambda tree: treeops.edit.rename_by_pattern(tree, *regex)
    assert table
    return _from_column(Metadata(table), column) if column else _from_two_columns(table)


@operation(
    click.argument("table"),
    click.option("--columns", multiple=True, metavar="A,B", help="Take only these columns."),
    choosing.key,
    choosing.if_present,
)
def annotate(table: str, columns: tuple[str, ...]) -> Edit:
    """Give leaves the values of their rows in a TABLE."""
    from treeops.edit.choosing import column_of
    from treeops.edit.values import annotated

    metadata = Metadata(table)
    chosen: dict[str, Any] = {}

    def change(tree: "Tree") -> "Tree":
        rows = metadata.rows_for(tree)
        if columns and rows and not chosen:
            with errors_at(table):
                titles = split_at_commas(columns, next(iter(rows.values())))
                cells = {title: column_of(rows, title) for title in titles}
            chosen.update({name: {t: cells[t][name] for t in titles} for name in rows})
        return annotated(tree, chosen or rows)

    return change


@operation(click.option("--keys", multiple=True, metavar="A,B", help="Only these annotations."))
def strip(keys: tuple[str, ...]) -> Edit:
    """Remove comments and annotations; supports stay."""
    return lambda tree: treeops.edit.strip(tree, split_at_commas(keys) or None)


@operation(
    click.argument("factor", type=float, required=False),
    click.option("--height", type=float, metavar="H", help="Put the deepest leaf at this depth."),
)
def scale(factor: float | None, height: float | None) -> Edit:
    """Multiply every length by FACTOR."""
    if (factor is None) == (height is None):
        raise click.UsageError("give either FACTOR or --height")
    return lambda tree: treeops.edit.scale(tree, factor, height=height)
