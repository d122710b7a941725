"""Flat clusters from a tree."""

import heapq

import numpy as np

from treeops import arrays
from treeops.errors import TreeopsError, warn
from treeops.tree import Tree, branch_lengths, unique_leaf_names


def cut_labels(tree: Tree, count: int | None, height: float | None) -> list[int]:
    """The cluster of each leaf from left to right, numbered from 1."""
    if (count is None) == (height is None):
        raise TreeopsError("cut by a count of clusters or by a height: give one of the two")
    if count is not None and not (1 <= count <= tree.n_leaves and count == int(count)):
        raise TreeopsError(
            f"the count must be whole, from 1 to {tree.n_leaves:,} leaves, not {count}"
        )
    start, stop = arrays.leaf_spans(tree.parents)
    if count is not None and all(node.length is None for node in tree.nodes[1:]):
        level = (stop - start).tolist()
    else:
        lengths = branch_lengths(tree, "a cut needs heights")
        level = arrays.longest_paths_down(tree.parents, lengths).tolist()
    children = arrays.children_of(tree.parents.tolist())
    for node in reversed(range(len(level))):  # a merge is no lower than those under it
        level[node] = max([level[node], *(level[child] for child in children[node])])
    # Heights are sums of lengths, so one that equals `height` may lie a rounding error above it.
    limit = -np.inf if height is None else height + 1e-12 * abs(level[0])
    most = tree.n_leaves if count is None else count
    clusters = [(not children[0], -level[0], 0)]
    while len(clusters) < most and not clusters[0][0] and -clusters[0][1] > limit:
        for child in children[heapq.heappop(clusters)[2]]:
            heapq.heappush(clusters, (not children[child], -level[child], child))
    if len(clusters) > most:
        warn(f"the cut passes a polytomy, and gives {len(clusters):,} clusters")
    firsts = np.zeros(tree.n_leaves, np.int64)
    firsts[[start[node] for *_, node in clusters]] = 1
    return np.cumsum(firsts).tolist()


def cut(tree: Tree, count: int | None = None, *, height: float | None = None) -> dict[str, int]:
    """Each leaf's cluster, numbered from 1, for `count` clusters or for merges up to `height`.

    A node's height is its longest path down, and the highest nodes are split first. In a tree
    without lengths, the largest are.

    >>> cut(Tree.from_newick("((a:1,b:1):2,c:3);"), 2)
    {'a': 1, 'b': 1, 'c': 2}
    """
    labels = dict(zip(unique_leaf_names(tree), cut_labels(tree, count, height)))
    in_rows = {name: labels[name] for name in tree.row_names or () if name in labels}
    return in_rows if len(in_rows) == len(labels) else labels
