"""Resolving the polytomies of two canonical trees so that they agree where they can."""

import numpy as np

from treeops.metrics.canonical import CanonicalTree, preorder_of, pruned
from treeops.runtime.compiled import helper, small_kernel
from treeops.tree.resolving import order_by_guide, pair_neighbours

_order_by_guide, _pair_neighbours = helper(order_by_guide), helper(pair_neighbours)


@small_kernel
def resolved_like(tree: CanonicalTree, guide: CanonicalTree) -> CanonicalTree:
    """A binary tree with every cluster of `guide` that fits, as `edit.resolve` gives it."""
    n, nodes = tree.size[-1], len(tree.parent)
    work = np.zeros((12, nodes + n + len(guide.parent)), np.int64)
    parent, is_first, leaf_at, depth, depth_before = work[0], work[1], work[2], work[3], work[4]
    order, gap, rank = work[5][: nodes - 1], work[6], work[7]
    for node in range(len(guide.parent) - 2, -1, -1):
        above = guide.parent[node]
        depth[node] = depth[above] + 1
        if guide.low[node] != guide.low[above]:
            depth_before[guide.low[node]] = depth[above]
    for node in range(nodes):
        parent[node] = tree.parent[node]
        is_first[node] = tree.low[node] == tree.low[parent[node]]
        work[10, node] = -1
        if node < n:
            leaf_at[guide.low[node]] = node
    _order_by_guide(parent, is_first, leaf_at[:n], depth_before, order, gap, work[8:10])
    _pair_neighbours(order, gap, parent, nodes, rank, work[10:])
    lengths = np.zeros(len(parent))
    return pruned(parent, np.arange(n), lengths == 0, lengths, n > 0)


@small_kernel
def _sorts_before(one: CanonicalTree, other: CanonicalTree) -> bool:
    """By their parents in preorder, and then by their leaves from left to right."""
    n, width = one.size[-1], max(len(one.parent), len(other.parent))
    keys = np.zeros((2, width + n), np.int64)
    for side in range(2):
        tree = other if side else one
        number = preorder_of(tree)
        for node in range(len(number) - 1):
            keys[side, number[node]] = 1 + number[tree.parent[node]]
        for leaf in range(n):
            keys[side, width + tree.low[leaf]] = leaf
    for place in range(width + n):
        if keys[0, place] != keys[1, place]:
            return keys[0, place] < keys[1, place]
    return False


@small_kernel
def resolved_both(
    first: CanonicalTree, second: CanonicalTree
) -> tuple[CanonicalTree, CanonicalTree]:
    """Each resolved like the other, in a way that does not depend on which comes first."""
    turned = _sorts_before(second, first)
    one = resolved_like(second if turned else first, first if turned else second)
    other = resolved_like(first if turned else second, one)
    return (other, one) if turned else (one, other)
