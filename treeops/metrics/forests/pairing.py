"""The pairs of nodes, one from each tree, that pricing must look at."""

from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, merges_of
from treeops.runtime.compiled import kernel
from treeops.tree.arrays import Ints

# Columns of `Pairing.entries`. Each but the first holds another entry, or -1.
NODE = 0  # of the second tree
BELOW = 1  # two columns: the children of that node, among the entries of the same first node
OF_CHILD = 3  # two columns: for either child of the first node, its highest entry under NODE


class Pairing(NamedTuple):
    """For each node of the first tree, the second tree on that node's leaves: one *entry* for
    each of its 2k - 1 nodes, children before parents."""

    parents: Ints  # of both trees; the handle is the roots' parent
    children: Ints  # of the first tree's forks
    start: Ints  # of each first node's entries, and past the last
    entries: Ints


def entry_count(tree: CanonicalTree) -> int:
    return int((2 * tree.size - 1).sum())


@kernel
def pairing_of(first: CanonicalTree, second: CanonicalTree) -> Pairing:
    """From the root down: a child's entries are its parent's, pruned to the child's leaves."""
    n, nodes = first.size[-1], len(first.parent)
    parents = np.zeros((2, nodes + 1), np.int64)
    start = np.zeros(nodes + 1, np.int64)
    for node in range(nodes):
        parents[0, node], parents[1, node] = first.parent[node], second.parent[node]
        start[node + 1] = start[node] + 2 * first.size[node] - 1
    parents[0, nodes - 1] = parents[1, nodes - 1] = nodes
    children, merges = merges_of(first), merges_of(second)
    entries = np.empty((start[nodes], 5), np.int32)
    at_root = start[nodes - 1]
    for node in range(nodes):
        entries[at_root + node, NODE] = node
        for side in range(2):
            entries[at_root + node, BELOW + side] = (
                at_root + merges[node - n, side] if node >= n else -1
            )
    for fork in range(nodes - 1, n - 1, -1):
        for side in range(2):
            child = children[fork - n, side]
            free, column = start[child], OF_CHILD + side
            for entry in range(start[fork], start[fork + 1]):
                node, left, right = entries[entry, NODE], -1, -1
                if node < n:
                    is_new = 0 <= first.low[node] - first.low[child] < first.size[child]
                else:
                    left = entries[entries[entry, BELOW], column]
                    right = entries[entries[entry, BELOW + 1], column]
                    is_new = left >= 0 and right >= 0
                entries[entry, column] = free if is_new else max(left, right)
                if is_new:
                    entries[free, NODE], entries[free, BELOW] = node, left
                    entries[free, BELOW + 1] = right
                    free += 1
    return Pairing(parents, children, start, entries)
