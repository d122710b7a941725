"""The triplet distance."""

from treeops import arrays
from treeops.errors import TreeopsError
from treeops.metrics.comparison import Comparison, pair_up
from treeops.metrics.leaf_pairs import Layout, batches, compare_triplets, layout_of
from treeops.tree import Tree

Form = tuple[Layout, int]  # and how many triplets the tree resolves


def triplet(first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False) -> int:
    """The sets of three leaves on which two rooted trees differ, in O(n² log n).

    A set that one tree resolves and the other does not counts as different.
    """
    return pair_up(first, second, Comparison(rooted, common)).value("triplet")


def form(tree: Tree, rooted: bool) -> Form:
    if not rooted:
        raise TreeopsError(
            "triplets need rooted trees", "reroot them, or give --rooted (rooted=True)"
        )
    size = arrays.leaf_counts(tree.parents)
    resolved = (size[1:] * (size[1:] - 1) // 2) @ (size[tree.parents[1:]] - size[1:])
    return layout_of(tree), int(resolved)


def value(one: Form, other: Form) -> int:
    counts = [compare_triplets(one[0], other[0], *batch) for batch in batches(len(one[0].leaf))]
    return one[1] + other[1] - sum(map(sum, counts))
