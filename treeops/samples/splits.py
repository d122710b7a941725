"""Numbering the clusters or splits of many trees at once, by their keys, with numpy alone."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from treeops.metrics.selection import Selection
from treeops.tree import arrays
from treeops.tree.arrays import Ints, Mask


class Forest(NamedTuple):
    """Trees on the same leaves, whose nodes are numbered one tree after another."""

    starts: Ints  # of each tree's nodes, and past the last
    parents: Ints  # -1 for a root
    leaves: Ints  # for each tree, the nodes of its leaves in the order of their names


def forest_of(selections: Sequence[Selection]) -> Forest:
    sizes = [one.tree.n_nodes for one in selections]
    starts = np.append(0, np.cumsum(sizes))
    parents = np.concatenate([one.tree.parents for one in selections]) + starts[:-1].repeat(sizes)
    parents[starts[:-1]] = -1
    return Forest(starts, parents, np.stack([one.leaves for one in selections]) + starts[:-1, None])


class Splits(NamedTuple):
    """Of the nodes of a forest. In an unrooted tree, a node stands for the side of its branch that
    lacks the first leaf, and `up` leads towards that leaf.

    Cluster i is the single leaf i; then come the empty one, and the larger ones.
    """

    starts: Ints  # of each tree's nodes
    up: Ints  # the node whose cluster is the next larger, or the same; at the top, itself
    cluster: Ints  # of each node
    size: Ints  # of each cluster
    keys: Ints  # of each larger cluster

    @property
    def tree(self) -> Ints:
        """Of each node."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def is_top(self) -> Mask:
        """One node for each cluster of a tree; several in a row may have the same."""
        return (self.cluster[self.up] != self.cluster) | (self.up == np.arange(len(self.up)))


def _numbered(high: Ints, low: Ints) -> Ints:
    """The same number from 0 for keys whose two halves are the same."""
    # Sorting values is many times quicker than sorting places, so the place goes in the low bits.
    bits = len(high).bit_length()
    ordered = np.sort(high >> bits << bits | np.arange(len(high), dtype=np.uint64))
    order = (ordered & (1 << bits) - 1).view(np.int64)
    is_new = (np.diff(high[order]) | np.diff(low[order])) != 0
    if (is_new != (np.diff(ordered >> bits) != 0)).any():  # the bits that are left did not do
        order = np.lexsort((low, high))
        is_new = (np.diff(high[order]) | np.diff(low[order])) != 0
    numbers = np.zeros(len(high), np.int64)
    numbers[order[1:]] = is_new.cumsum()
    return numbers


def splits_of(forest: Forest, keys: Ints, rooted: bool) -> Splits:
    """`keys` are the `leaf_keys` of the leaves."""
    starts, parents, leaves = forest
    n, sizes, nodes = leaves.shape[1], np.diff(starts), np.arange(len(parents))
    up, stop = np.where(parents < 0, nodes, parents), arrays.subtree_stops(parents)

    passed = np.zeros(len(nodes) + 1, np.int64)  # the leaves before each node
    passed[leaves + 1] = 1
    np.cumsum(passed, out=passed)
    in_order = np.empty(leaves.size, np.int64)
    in_order[passed[leaves]] = np.arange(n)
    start, end = passed[:-1], passed[stop]
    is_turned = np.zeros(len(nodes), bool)

    def sums(of_leaves: Ints, wanted: Ints) -> Ints:
        before = np.zeros(len(in_order) + 1, of_leaves.dtype)
        np.cumsum(of_leaves[in_order], out=before[1:])
        below = before[end[wanted]] - before[start[wanted]]
        return np.subtract(of_leaves.sum(), below, out=below, where=is_turned[wanted])

    if not rooted and n > 1:
        first = np.repeat(leaves[:, 0], sizes)
        is_turned = (nodes <= first) & (first < stop)
        turned = np.flatnonzero(is_turned)
        towards = nodes.copy()
        towards[turned[:-1]] = turned[1:]
        towards[leaves[:, 0]] = leaves[:, 0]
        up = towards[up]
        up[turned] = towards[turned]
    size = end - start
    np.subtract(n, size, out=size, where=is_turned)
    cluster = np.where(size == 1, in_order.take(start, mode="clip"), n)
    if len(lone := np.flatnonzero(is_turned & (size == 1))):
        cluster[lone] = sums(np.arange(n), lone)
    larger = np.flatnonzero(size > 1)
    with ThreadPoolExecutor(2) as pool:
        high, low = pool.map(sums, keys.T, [larger] * 2)
    numbers = _numbered(high, low)
    cluster[larger], holder = n + 1 + numbers, np.empty(numbers.max(initial=-1) + 1, np.int64)
    holder[numbers] = np.arange(len(numbers))
    size_of = np.append(np.ones(n, np.int64), np.zeros(max(n, cluster.max()) + 1 - n, np.int64))
    size_of[cluster] = size
    return Splits(starts, up, cluster, size_of, np.column_stack([high[holder], low[holder]]))
