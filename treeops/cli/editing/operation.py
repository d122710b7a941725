"""What all edits share as commands: the stream of trees, and the notes on it."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from treeops.cli import options
from treeops.cli.choosing import LeafChooser, Ways
from treeops.cli.command import Group
from treeops.cli.messages import note, notes
from treeops.cli.sources import Reading, flagged
from treeops.cli.targets import Writing
from treeops.errors import TreeopsError, errors_at
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.tree import Tree

Edit = Callable[["Tree"], "Tree | None"]  # None leaves the tree out

# For edits whose functions read a tree's own rooting flag: the trees get it as they come in.
rooting_flag = click.option("--rooted/--unrooted", "flag", default=None, help=options.ROOTING_HELP)


@click.group(cls=Group, epilog="Example: treeops edit reroot tree.nwk --midpoint -o rooted.nwk")
def edit() -> None:
    """Edit every tree of a file.

    A clade is named by leaves, or by an inner node's name: it is the smallest that holds them.
    """


def _edited(change: Edit, ways: Ways) -> Iterator["Tree"]:
    written = 0
    for position, tree in ways.tally.read_ahead or ways.reading.numbered(ways.source):
        ways.tally.begin(position)
        notes().tree, notes().trees = position, ways.tally.trees
        with errors_at(f"{ways.source}, tree {position}"):
            done = change(tree)
        notes().tree = None
        if done is not None:
            written += 1
            yield done
    if written or ways.tally.trees > 1:
        for text in ways.tally.notes():
            note(text)
    if not written:
        raise TreeopsError(f"{ways.source}: no leaf would be left of any tree")


def operation(*parameters: options.Decorator) -> Callable[[Callable[..., Edit]], click.Command]:
    """A command from a function that takes the parameters, and perhaps `ways`, and gives the edit.

    Its docstring is the command's help, and ends with an example.
    """

    def register(make: Callable[..., Edit]) -> click.Command:
        def run(source: str, reading: Reading, writing: Writing, **given: PassedOn) -> None:
            ways = replace(given.pop("ways", Ways()), source=source, reading=reading)
            flag = given.pop("flag", None)
            if "ways" in inspect.signature(make).parameters:
                given["ways"] = ways
            change = make(**given)

            def flag_and_change(tree: "Tree") -> "Tree | None":
                return change(flagged(tree, flag) if rooting_flag in parameters else tree)

            writing.write(_edited(flag_and_change, ways))

        decorate = options.together(
            click.argument("source", metavar="IN"),
            *parameters,
            options.writing,
            options.reading_many,
        )
        about, _, example = inspect.cleandoc(make.__doc__ or "").rpartition("\n\n")
        name = make.__name__.replace("_", "-")
        return edit.command(name, help=about, epilog=example)(decorate(run))

    return register


def left_out(ways: Ways) -> "Tree | None":
    ways.tally.record("left out {}, of which no leaf would be left", in_full=True)
    return None


def at_leaves(change: Callable[..., "Tree"], *chosen: LeafChooser) -> Edit:
    """An edit at the clades of some leaves, which passes by a tree that has none of them."""
    for leaves in chosen:
        leaves.required()

    def changed(tree: "Tree") -> "Tree":
        if all(leaf_sets := [leaves(tree) for leaves in chosen]):
            return change(tree, *leaf_sets)
        chosen[0].ways.tally.record("left {} unchanged, for lack of the leaves")
        return tree

    return changed


def on_leaves(change: Callable[..., "Tree"], leaves: LeafChooser) -> Edit:
    """An edit that gives the part of a tree with some leaves, and nothing if it has none."""
    leaves.required()
    return lambda tree: change(tree, nodes) if (nodes := leaves(tree)) else left_out(leaves.ways)


def only_tree(place: str, ways: Ways) -> "Tree":
    first, *others = ways.reading.every_tree(place)
    if others:
        raise TreeopsError(
            f"{place} holds several trees, and one is wanted; 'convert --index' takes one out"
        )
    return first
