"""Rooting on the best outgroup that a tree has, and saying how that went."""

from collections.abc import Iterable
from typing import NamedTuple

from treeops.edit.rooting import midpoint as at_midpoint
from treeops.edit.rooting import rooted_on
from treeops.errors import TreeopsError, listed, warn
from treeops.tree import Tree
from treeops.tree.checks import columns_of
from treeops.tree.clades import Chosen, Leaves, nodes_named
from treeops.tree.names import as_list
from treeops.tree.walking import NodeNumber


class Rooting(NamedTuple):
    """A tree after `root_on_best`, and how it was rooted.

    Attributes:
        tree: rooted; or as it was, if no outgroup and no midpoint could root it.
        outgroup: the rank of the one that was used, from 1; None if the tree has none of them.
        intruders: the other leaves on the outgroup's side of the root. A clade has none.
    """

    tree: Tree
    outgroup: int | None
    intruders: list[str]


def _present(tree: Tree, leaves: Leaves) -> Chosen:
    if not (callable(leaves) or isinstance(leaves, Chosen)):
        has_numerals = any(map(str.isdecimal, tree.leaf_names))
        leaves = [
            node
            for node in as_list(leaves)
            if str(node) in tree
            or isinstance(node, NodeNumber)
            or not (has_numerals or isinstance(node, str))
        ]
    return Chosen(tree, nodes_named(tree, leaves, may_be_empty=True))


def root_on_best(
    tree: Tree,
    outgroups: Iterable[Leaves],
    *,
    midpoint: bool = False,
    branch_keys: str | Iterable[str] = (),
) -> Rooting:
    """Root a tree on what it has of the first outgroup of which it has anything.

    Args:
        tree: the tree to edit.
        outgroups: the best first, each given as for `reroot`. One that holds every leaf is passed
            over.
        midpoint: root a tree that has none of them at its midpoint.
        branch_keys: as for `reroot`.

    Returns:
        The `tree`, the rank of its `outgroup`, and the `intruders` on that side of the root.

    Raises:
        TreeopsError: if a name that is used repeats, or the midpoint lacks a length.

    >>> rooting = root_on_best(Tree.from_newick("(a,b,(c,o2));"), ["o1", ["o2", "o3"]])
    >>> rooting.tree.to_newick(), rooting.outgroup, rooting.intruders
    ('(o2,(c,(a,b)));', 2, [])
    """
    columns_of(tree)
    for rank, outgroup in enumerate(outgroups, 1):
        if 0 < len(present := _present(tree, outgroup)) < tree.n_leaves:
            rooted, intruders = rooted_on(tree, present.rows, branch_keys)
            return Rooting(rooted, rank, intruders)
    return Rooting(at_midpoint(tree, branch_keys=branch_keys) if midpoint else tree, None, [])


def note_intruders(intruders: list[str], hint: str = "") -> None:
    if intruders:
        cause = f"the outgroup is not a clade; its side of the root also holds {listed(intruders)}"
        warn(cause, hint)


def reroot(
    tree: Tree,
    outgroup: Leaves,
    *,
    branch_keys: str | Iterable[str] = (),
    fallbacks: Iterable[Leaves] = (),
) -> Tree:
    """Root halfway along the branch between an outgroup and the other leaves.

    Args:
        tree: the tree to edit.
        outgroup: names of leaves or inner nodes. If no branch parts them from the rest, the
            smallest side that holds them is taken, with a warning.
        branch_keys: annotations that describe the branch above a node, and so turn with it. Other
            keys that treeops does not know stay with their nodes.
        fallbacks: further outgroups, best first. The tree is then rooted on what it has of the
            first outgroup of which it has anything.

    Returns:
        A rooted tree. Each split keeps its support, and a turned branch reverses its mutations.

    Raises:
        TreeopsError: if the tree lacks a name or repeats it, or the outgroup holds every leaf.

    >>> reroot(Tree.from_newick("((a:1,b:1):1,(c:1,d:4):1);"), "d").to_newick()
    '(d:2.0,(c:1.0,(a:1.0,b:1.0):2.0):2.0);'
    """
    if not (fallbacks := as_list(fallbacks)):
        rooted, intruders = rooted_on(tree, nodes_named(tree, outgroup), branch_keys)
    else:
        rooted, rank, intruders = root_on_best(
            tree, [outgroup, *fallbacks], branch_keys=branch_keys
        )
        if rank is None:
            raise TreeopsError("none of the outgroups can root the tree, as it lacks their leaves")
    note_intruders(intruders)
    return rooted
