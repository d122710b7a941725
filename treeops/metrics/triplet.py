"""The triplet distance."""

import math

from treeops.metrics.canonical import canonical_tree
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.leaf_pairs import OrderedTree, batches, compare_triplets, layout_of
from treeops.metrics.selection import Selection
from treeops.tree import Tree

Form = tuple[OrderedTree, int]  # and how many triplets the tree resolves


def triplet(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    *,
    common: bool = False,
    normalize: bool = False,
    loose_names: bool = False,
) -> float:
    """The triplet distance between two rooted trees, in O(n² log n).

    Args:
        first: a tree.
        second: another, on the same leaves.
        rooted: by default, True unless either tree is unrooted.
        common: prune both to the leaves that they share.
        normalize: divide by the number of triplets.
        loose_names: as for `idist`.

    Returns:
        The number of sets of three leaves on which they differ. Resolved differs from
        unresolved.

    Raises:
        TreeopsError: if the trees have different leaves, or repeat a name, or are unrooted or
            too large.

    >>> triplet(Tree.from_newick("((a,b),c);"), Tree.from_newick("((a,c),b);"))
    1
    """
    return distance(
        "triplet", first, second, Comparison(rooted, common, loose_names=loose_names), normalize
    )


def form(selection: Selection, rooted: bool) -> Form:
    tree = canonical_tree(selection, rooted)
    layout, size = layout_of(tree), tree.size[:-1]
    return layout, int((size * (size - 1) // 2) @ (tree.size[tree.parent[:-1]] - size))


def value(one: Form, other: Form) -> int:
    counts = [compare_triplets(one[0], other[0], *batch) for batch in batches(len(one[0].leaf))]
    return one[1] + other[1] - sum(map(sum, counts))


def divisor(one: Form, other: Form) -> int:
    return math.comb(len(one[0].leaf), 3)
