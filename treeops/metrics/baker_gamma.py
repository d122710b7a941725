"""Baker's gamma."""

import numpy as np

from treeops.metrics import cophenetic
from treeops.metrics.canonical import canonical_with_lengths
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.leaf_pairs import OrderedTree, layout_of
from treeops.metrics.selection import Selection
from treeops.tree import Tree, arrays

_TIED = 1e-9  # of the tree's height; sums of lengths differ by less through rounding


def baker_gamma(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    *,
    common: bool = False,
    loose_names: bool = False,
) -> float:
    """Spearman's correlation, over all pairs of leaves, of the level at which a pair merges.

    Only the order of the merges counts, so dendrograms on different scales can be compared. A merge
    stands at its longest path down, and merges of equal height share a rank.

    Args:
        first, second: rooted trees with branch lengths, of up to 50,000 leaves.
        rooted: True takes trees for rooted that do not look so.
        common: prune to the leaves that both have.
        loose_names: as for `idist`.

    Returns:
        A number from -1 to 1; 1 for trees that merge the same clusters in the same order.

    Raises:
        TreeopsError: if the leaves differ, a length is absent, or all merges of a tree tie.

    >>> one = Tree.from_newick("(((a:1,b:1):1,c:2):1,d:3);")
    >>> baker_gamma(one, Tree.from_newick("(((a:5,b:5):1,c:6):90,d:96);"))
    1.0
    """
    return distance(
        "baker-gamma",
        first,
        second,
        Comparison(rooted, common, loose_names=loose_names),
        normalize=False,
    )


def form(selection: Selection, rooted: bool) -> OrderedTree:
    """A layout in which two leaves lie as far apart as their pair's rank among all pairs."""
    tree = canonical_with_lengths(selection, True, "Baker's gamma needs the heights of the merges")
    layout, last = layout_of(tree), len(tree.parent) - 1
    parents = np.append(-1, last - tree.parent[-2::-1])  # numbered from the root, as in the layout
    sizes = tree.size[::-1].astype(np.float64)
    # A merge that lies below one of its own children, as centroid linkage has some, ties with it.
    heights = arrays.longest_paths_down(parents, tree.length[::-1]).tolist()
    for node, parent in zip(range(last, 0, -1), parents[:0:-1].tolist()):
        heights[parent] = max(heights[parent], heights[node])
    is_merge = sizes > 1
    pairs = is_merge * (sizes**2 - np.bincount(parents[1:], sizes[1:] ** 2, last + 1)) / 2
    order = np.argsort(heights)
    level = np.empty(last + 1, np.int64)
    level[order] = np.append(0, np.diff(np.take(heights, order)) > _TIED * heights[0]).cumsum()
    at_level = np.bincount(level, pairs)
    ranks = (at_level.cumsum() - at_level / 2)[level]
    return layout._replace(depth=-ranks * is_merge / 2)


value = cophenetic.value
