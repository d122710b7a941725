"""How many clusters a tree suggests."""

from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError
from treeops.query.cutting import merge_heights
from treeops.query.divisions import Divider, check_min_size
from treeops.tree import Tree

_MOST_CLUSTERS, _PROPOSALS = 50, 3
_LEAVES_A_CLUSTER = 5  # among smaller clusters, wide gaps arise by chance
_DIGITS = 9  # gaps that agree this far are tied


class Proposal(NamedTuple):
    """A count of clusters, with the reason for it. `str` gives the reason in words.

    Attributes:
        clusters: the count.
        gap: the share by which `following` lies below `height`.
        height: that of the lowest division which the cut makes.
        following: the height of the next division.
        smallest, largest: the sizes of the smallest cluster and the largest.

    >>> print(propose_counts(Tree.from_newick("((a:1,b:1):3,(c:1,d:1):3);"))[0])
    the clusters part at height 4 or above and the next division is 75% lower
    """

    clusters: int
    gap: float
    height: float
    following: float
    smallest: int
    largest: int

    def __str__(self) -> str:
        return (
            f"the clusters part at height {self.height:.3g} or above and the next division is "
            f"{self.gap:.0%} lower"
        )


def propose_counts(tree: Tree, min_size: int | str = "auto") -> list[Proposal]:
    """The three counts of clusters, from 2 to 50, below which the heights fall most steeply.

    Every tree has a widest gap, even one of noise. `stability` tells whether its clusters recur.

    Args:
        tree: a dendrogram.
        min_size: as for `cut`, so that the gaps among outliers do not count.

    Returns:
        Up to three proposals, the widest gap first.

    Raises:
        TreeopsError: if the tree lacks lengths, or has no room for two clusters.

    >>> tree = Tree.from_newick("(((a:1,b:1):7,(c:1,d:1):7):1,(e:2,f:2):7);")
    >>> [(found.clusters, round(found.gap, 2)) for found in propose_counts(tree, 2)]
    [(3, 0.75), (2, 0.11)]
    """
    check_min_size(min_size)
    divider = Divider(tree, merge_heights(tree, may_lack_lengths=False))
    if min_size == "auto":
        most = min(divider.most_clusters(2), max(_PROPOSALS, tree.n_leaves // _LEAVES_A_CLUSTER))
    else:
        most = divider.most_clusters(int(min_size))
    proposals = []
    for count in range(2, min(most, _MOST_CLUSTERS) + 1):
        labels, _, height, following = divider.divide(count, min_size)
        sizes = np.unique_counts(labels).counts.tolist()
        if len(sizes) == count and 0 < height > following:
            gap = round(1 - following / height, _DIGITS)
            proposals.append(Proposal(count, gap, height, following, min(sizes), max(sizes)))
    if not proposals:
        raise TreeopsError("the tree has no gap in its heights that parts clusters of this size")
    return sorted(proposals, key=lambda proposal: (-proposal.gap, -proposal.clusters))[:_PROPOSALS]
