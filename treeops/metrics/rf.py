"""The Robinson–Foulds distance."""

import numpy as np

from treeops.metrics.canonical import CanonicalTree, canonical_tree, unshared
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.packed import Packed, on_shared_leaves
from treeops.runtime.compiled import kernel, small_kernel
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints


def rf(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    *,
    common: bool = False,
    normalize: bool = False,
    loose_names: bool = False,
) -> float:
    """The Robinson–Foulds distance.

    Args:
        first: a tree.
        second: another, on the same leaves.
        rooted: by default, True unless either tree is unrooted.
        common: prune both to the leaves that they share.
        normalize: divide by the number of internal branches of both trees.
        loose_names: as for `idist`.

    Returns:
        The number of clades (unrooted: splits) that only one tree has. It is not halved.

    Raises:
        TreeopsError: if the trees have different leaves, or repeat a name.

    >>> rf(Tree.from_newick("((a,b),c);"), Tree.from_newick("((a,c),b);"))
    2
    """
    return distance(
        "rf", first, second, Comparison(rooted, common, loose_names=loose_names), normalize
    )


form = canonical_tree


@small_kernel
def value(one: CanonicalTree, other: CanonicalTree) -> int:
    return 2 * unshared(one, other) + len(other.parent) - len(one.parent)


@small_kernel
def divisor(one: CanonicalTree, other: CanonicalTree) -> int:
    return max(0, len(one.parent) + len(other.parent) - 2 * one.size[-1] - 2)


@kernel
def block(rows: Packed, columns: Packed, pairs: Ints, rooted: bool, normalize: bool) -> Floats:
    values = np.zeros(len(pairs))
    for place in range(len(pairs)):
        one, other = on_shared_leaves(rows, pairs[place, 0], columns, pairs[place, 1], rooted)
        values[place] = value(one, other) / max(1, normalize * divisor(one, other))
    return values
