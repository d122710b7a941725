"""Making trees comparable: the same leaves, the same rooting, and binary where need be."""

from collections.abc import Mapping
from typing import NamedTuple

from treeops import arrays
from treeops import edit
from treeops.arrays import Ints
from treeops.clades import check_same_leaves, compared_as_rooted
from treeops.draft import working_tree
from treeops.errors import warn
from treeops.names import LOOSE_HINT, likeness
from treeops.tree import Tree, polytomies, unique_leaf_names

OWNERS = ("the first tree", "the second tree")
RESOLVE_HINT = "--resolve (resolve=True) reads polytomies as unknown order"


class Pair(NamedTuple):
    first: Tree
    second: Tree
    rooted: bool
    pruned: tuple[list[str], list[str]]


def pair_up(first: Tree, second: Tree, rooted: bool | None, common: bool) -> Pair:
    one, other = (set(unique_leaf_names(*named)) for named in zip((first, second), OWNERS))
    rooted = compared_as_rooted((first, second), rooted)
    if one == other:
        return Pair(first, second, rooted, ([], []))
    if not common:
        check_same_leaves(first, second, OWNERS, "--common (common=True) prunes to the shared ones")
    if one.isdisjoint(other):
        check_same_leaves(first, second, OWNERS, "they have none in common")
    if alike := likeness(one, other, OWNERS):
        warn(f"leaves were pruned although {alike}", LOOSE_HINT)
    pruned = sorted(one - other), sorted(other - one)
    return Pair(edit.prune(first, pruned[0]), edit.prune(second, pruned[1]), rooted, pruned)


def has_polytomy(tree: Tree, rooted: bool) -> bool:
    return len(polytomies(tree, rooted)) > 0


def topology(tree: Tree, rooted: bool) -> tuple[list[int], list[str]]:
    """A value that two trees share exactly if they have the same clusters, or the same splits."""
    ordered = edit.sort(working_tree(tree, rooted))
    return ordered.parents.tolist(), ordered.leaf_names


def resolve_both(first: Tree, second: Tree, rooted: bool) -> tuple[Tree, Tree]:
    """Resolve each tree like the other, in a way that does not depend on which comes first."""
    turned = topology(second, rooted) < topology(first, rooted)
    one, other = (second, first) if turned else (first, second)
    one = edit.resolve(one, other, rooted)
    other = edit.resolve(other, one, rooted)
    return (other, one) if turned else (one, other)


def moving_names(tree: Tree, rooted: bool) -> list[str]:
    """The leaves that moves may name, in the order of their numbers."""
    names = sorted(tree.leaf_names)
    return names if rooted or len(names) == 1 else names[1:]


def merges_by_name(tree: Tree, rooted: bool, number: Mapping[str, int]) -> Ints:
    """The merges of the rooted tree that moves refer to."""
    working = working_tree(tree, rooted)
    return arrays.merges_of(working.parents, [number[name] for name in working.leaf_names])
