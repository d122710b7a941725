"""Numbering the clusters, or the splits, of many trees at once, with numpy alone.

As in `clades`, a cluster is told by the sum of its leaves' random 128-bit keys.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from treeops.arrays import Ints
from treeops.shapes import Shape


class Splits(NamedTuple):
    """The nodes of all trees, one tree after another. In an unrooted tree, a node stands for the
    side of its branch that lacks the first leaf, and `up` leads towards that leaf.

    Cluster i is the single leaf i; then come the empty one, and the larger ones.
    """

    starts: Ints  # of each tree's nodes
    up: Ints  # the node whose cluster is the next larger, or the same; at the top, itself
    cluster: Ints  # of each node
    size: Ints  # of each cluster
    stop: Ints  # past each node's subtree

    @property
    def tree(self) -> Ints:
        """Of each node."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def is_top(self) -> Ints:
        """One node for each cluster of a tree; several in a row may have the same."""
        return (self.cluster[self.up] != self.cluster) | (self.up == np.arange(len(self.up)))


def to_the_end(step: Ints) -> Ints:
    """Where following `step` from each place ends. The strides double, so it takes log n passes."""
    step, moving = step.copy(), np.flatnonzero(step[step] != step)
    while len(moving):
        step[moving] = ahead = step[step[moving]]
        moving = moving[step[ahead] != ahead]
    return step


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


def splits_of(shapes: Sequence[Shape], rooted: bool) -> Splits:
    """The shapes have the same leaves."""
    n, sizes = len(shapes[0].leaves), [len(shape.parents) for shape in shapes]
    starts = np.append(0, np.cumsum(sizes))
    nodes, roots = np.arange(starts[-1]), starts[:-1]
    up = np.concatenate([shape.parents for shape in shapes]) + np.repeat(roots, sizes)
    up[roots] = roots
    leaves = np.stack([shape.leaves for shape in shapes]) + roots[:, None]
    last_child = nodes.copy()
    np.maximum.at(last_child, up, nodes)
    stop = to_the_end(last_child) + 1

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
    keys = np.random.default_rng(0).integers(1 << 64, size=(2, n), dtype=np.uint64)
    with ThreadPoolExecutor(2) as pool:
        high, low = pool.map(sums, keys, [larger] * 2)
    cluster[larger] = n + 1 + _numbered(high, low)
    size_of = np.append(np.ones(n, np.int64), np.zeros(max(n, cluster.max()) + 1 - n, np.int64))
    size_of[cluster] = size
    return Splits(starts, up, cluster, size_of, stop)
