"""The Robinson–Foulds distance, weighted by branch lengths."""

import math

import numpy as np

from treeops.metrics.canonical import CanonicalTree, canonical_with_lengths, twins_in
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.selection import Selection
from treeops.tree import Tree
from treeops.tree.arrays import Floats


def weighted_rf(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    *,
    common: bool = False,
    normalize: bool = False,
    loose_names: bool = False,
) -> float:
    """The Robinson–Foulds distance, weighted by branch length.

    Args:
        first: a tree.
        second: another, on the same leaves.
        rooted: by default, True unless either tree is unrooted.
        common: prune both to the leaves that they share.
        normalize: divide by the total length of both trees.
        loose_names: as for `idist`.

    Returns:
        The sum over all branches of the difference in length. One that a tree lacks has length
        0.

    Raises:
        TreeopsError: if the trees have different leaves, or repeat a name, or lack a length.

    >>> weighted_rf(Tree.from_newick("(a:1,b:2);"), Tree.from_newick("(a:1,b:5);"))
    3.0
    """
    return distance(
        "weighted-rf", first, second, Comparison(rooted, common, loose_names=loose_names), normalize
    )


def form(selection: Selection, rooted: bool) -> CanonicalTree:
    return canonical_with_lengths(selection, rooted, "weighted-rf needs them all")


def length_differences(one: CanonicalTree, other: CanonicalTree) -> Floats:
    """For each branch of either tree. One that the other lacks has length 0 there."""
    twin, left = twins_in(one, other), other.length.copy()
    left[twin[twin >= 0]] -= one.length[twin >= 0]
    return np.append(left, one.length[twin < 0])


def value(one: CanonicalTree, other: CanonicalTree) -> float:
    return math.fsum(np.abs(length_differences(one, other)).tolist())


def divisor(one: CanonicalTree, other: CanonicalTree) -> float:
    return math.fsum(np.abs(np.append(one.length, other.length)).tolist())
