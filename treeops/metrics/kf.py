"""Kuhner and Felsenstein's branch score."""

import math

import numpy as np

from treeops.metrics.canonical import CanonicalTree, canonical_with_lengths
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.selection import Selection
from treeops.metrics.weighted_rf import length_differences
from treeops.tree import Tree


def kf(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    *,
    common: bool = False,
    normalize: bool = False,
    loose_names: bool = False,
) -> float:
    """The branch score: the Euclidean distance between two trees' branch lengths.

    Args:
        first, second: trees on the same leaves, with all their lengths.
        rooted, common, loose_names: as for `idist`.
        normalize: divide by the root of the summed squares of both trees' lengths.

    Returns:
        The root of the summed squared differences. A branch that a tree lacks has length 0.

    Raises:
        TreeopsError: if the trees have different leaves, or repeat a name, or lack a length.

    >>> kf(Tree.from_newick("(a:1,b:2);"), Tree.from_newick("(a:4,b:6);"))
    5.0
    """
    how = Comparison(rooted, common, loose_names=loose_names)
    return distance("kf", first, second, how, normalize)


def form(selection: Selection, rooted: bool) -> CanonicalTree:
    return canonical_with_lengths(selection, rooted, "kf needs them all")


def value(one: CanonicalTree, other: CanonicalTree) -> float:
    return math.sqrt(math.fsum((length_differences(one, other) ** 2).tolist()))


def divisor(one: CanonicalTree, other: CanonicalTree) -> float:
    return math.sqrt(math.fsum((np.append(one.length, other.length) ** 2).tolist()))
