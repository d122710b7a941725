"""Pruning, rooting and resolving trees on arrays, in kernels.

A *canonical tree* is rooted, perhaps with polytomies, and numbered as canonical merges
are. The n leaves come first, by name, and then the forks in postorder, with children in the order
of their first leaves, so equal topologies have equal arrays. An unrooted tree is rooted at its
first leaf, which is left out.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.selection import Selection
from treeops.runtime.compiled import helper, small_kernel
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.checks import branch_lengths


class CanonicalTree(NamedTuple):
    parent: Ints  # the root is last, and has -1
    low: Ints  # the place of each node's leftmost leaf
    size: Ints  # its leaves
    length: Floats  # of its branch; at the root of an unrooted tree, that of the first leaf

    @property
    def n_leaves(self) -> int:
        return int(self.size[-1])

    @property
    def is_binary(self) -> bool:
        return len(self.parent) == 2 * self.n_leaves - 1


class Spans(NamedTuple):
    """Day's table: with leaves numbered along a tree, each of its clusters is an interval."""

    low: Ints
    size: Ints
    filed: Ints  # each last child, and the root, at its first leaf; then the others at their last


def canonical_tree(selection: Selection, rooted: bool) -> CanonicalTree:
    return pruned(*selection.for_kernels(), rooted)


def canonical_with_lengths(selection: Selection, rooted: bool, purpose: str) -> CanonicalTree:
    """An error says for what `purpose` a length is missing. A stem above the root counts as 0."""
    tree = canonical_tree(selection, rooted)
    if rooted or len(selection.leaves) == 1:
        tree.length[-1] = 0
    if np.isnan(tree.length).any():
        branch_lengths(selection.tree, purpose)
    return tree


def forks_between(tree: CanonicalTree) -> Ints:
    """The common ancestor of each two neighbouring leaves, from left to right."""
    later = np.flatnonzero(tree.low != tree.low[tree.parent])
    forks = np.zeros(tree.n_leaves - 1, np.int64)
    forks[tree.low[later] - 1] = tree.parent[later]
    return forks


def restricted(tree: CanonicalTree, leaves: Ints) -> CanonicalTree:
    """On some of its leaves, which get their places in `leaves` as numbers."""
    return pruned(tree.parent, leaves, np.ones(len(tree.parent), bool), tree.length, True)


def rebuilt(parent: Ints, n: int, is_kept: Mask) -> CanonicalTree:
    """The canonical tree of nodes that are numbered in any way after the n leaves."""
    return pruned(parent, np.arange(n), is_kept, np.zeros(len(parent)), True)


@helper
def _root_at(node: int, up: Ints, stays: Mask, length: Floats) -> None:
    """`arrays.turn_path`, for kernels, which cannot allocate the path."""
    below, carried_stays, carried_length = -1, True, 0.0
    while node >= 0:
        above, up[node] = up[node], below
        stays[node], carried_stays = carried_stays, stays[node]
        length[node], carried_length = carried_length, length[node]
        below, node = node, above


@helper
def _list_above(leaves: Ints, up: Ints, order: Ints, children: Ints) -> int:
    """List the leaves and their ancestors, each after its parent and its earlier siblings."""
    count = 0
    for node in leaves:
        start = count
        while True:
            order[count], count, node = node, count + 1, up[node]
            if node < 0:
                break
            children[node] += 1
            if children[node] > 1:
                break
        for step in range((count - start) // 2):
            one, other = start + step, count - 1 - step
            order[one], order[other] = order[other], order[one]
    return count


@small_kernel
def pruned(
    parents: Ints, leaves: Ints, is_kept: Mask, lengths: Floats, rooted: bool
) -> CanonicalTree:
    """The tree on `leaves`, without its collapsed branches. Where branches are joined their lengths
    add up, and the whole is kept if any part is."""
    up, stays, length = parents.copy(), is_kept.copy(), lengths.copy()
    if not rooted and len(leaves) > 1:
        _root_at(leaves[0], up, stays, length)
        leaves = leaves[1:]
    work = np.zeros((8, len(up)), np.int64)
    order, children, home, size, forks = work[0], work[1], work[2], work[3], work[4]
    number, next_fork, next_place = work[5], work[6], work[7]
    n, kept = len(leaves), 0
    for step in range(_list_above(leaves, up, order, children)):
        node = order[step]
        above = up[node]
        home[node] = above if above < 0 or size[above] >= 0 else home[above]
        if above >= 0 and children[above] == 1:
            stays[node] |= stays[above]
            length[node] += length[above]
        if children[node] == 0 or (children[node] > 1 and (stays[node] or home[node] < 0)):
            order[kept], kept = node, kept + 1
        else:
            size[node] = -1
    for leaf in range(n):
        number[leaves[leaf]], size[leaves[leaf]] = leaf, 1
    for step in range(kept - 1, -1, -1):
        node = order[step]
        forks[node] += children[node] > 0
        if step:
            size[home[node]] += size[node]
            forks[home[node]] += forks[node]
    rows = np.zeros((3, kept), np.int64)
    tree = CanonicalTree(rows[0], rows[1], rows[2], np.zeros(kept))
    for step in range(kept):
        node, above = order[step], home[order[step]]
        if step:
            next_fork[node], next_place[node] = next_fork[above], next_place[above]
            next_fork[above] += forks[node]
            next_place[above] += size[node]
        if children[node]:
            number[node] = n + next_fork[node] + forks[node] - 1
        row = number[node]
        tree.parent[row] = number[above] if step else -1
        tree.low[row], tree.size[row], tree.length[row] = (
            next_place[node],
            size[node],
            length[node],
        )
    return tree


@small_kernel
def merges_of(tree: CanonicalTree) -> Ints:
    """The canonical merges of a binary tree."""
    n = tree.size[-1]
    merges = np.zeros((n - 1, 2), np.int64)
    for node in range(2 * n - 2):
        above = tree.parent[node]
        merges[above - n, int(tree.low[node] != tree.low[above])] = node
    return merges


@small_kernel
def day_table(parent: Ints, low: Ints, size: Ints) -> Spans:
    """Of a tree whose leaves come first and whose root is last."""
    n = size[-1]
    filed = np.zeros((2, n), np.int64)
    for node in range(n, len(parent)):
        above, stop = parent[node], low[node] + size[node]
        if above < 0 or stop == low[above] + size[above]:
            filed[0, low[node]] = node
        else:
            filed[1, stop - 1] = node
    return Spans(low, size, filed)


@helper
def node_of_span(spans: Spans, low: int, high: int, size: int) -> int:
    """The inner node whose `size` leaves lie from `low` to `high`, or -1."""
    for node in (spans.filed[0, low], spans.filed[1, high]):
        if high - low + 1 == size == spans.size[node] and spans.low[node] == low:
            return node
    return -1


@small_kernel
def twins_among(parent: Ints, spans: Spans) -> Ints:
    """For each node of a tree, the node of another with the same leaves, or -1."""
    n = spans.size[-1]
    rows = np.zeros((3, len(parent)), np.int64)
    # A node's twin takes the place of its size. from_right is n less its lowest place.
    twin, from_right, high = rows[0], rows[1], rows[2]
    for node in range(len(parent)):
        size, above = twin[node], parent[node]
        if node < n:
            twin[node], from_right[node], high[node] = node, n - spans.low[node], spans.low[node]
            size = 1
        else:
            twin[node] = node_of_span(spans, n - from_right[node], high[node], size)
        if above >= 0:
            twin[above] += size
            from_right[above] = max(from_right[above], from_right[node])
            high[above] = max(high[above], high[node])
    return twin


@small_kernel
def twins_in(tree: CanonicalTree, other: CanonicalTree) -> Ints:
    return twins_among(tree.parent, day_table(other.parent, other.low, other.size))


@small_kernel
def unshared(tree: CanonicalTree, other: CanonicalTree) -> int:
    """How many clusters of `tree` the other lacks."""
    count = 0
    for twin in twins_in(tree, other):
        count += twin < 0
    return count


@small_kernel
def depths_of(tree: CanonicalTree) -> Floats:
    depth = np.zeros(len(tree.parent))
    for node in range(len(depth) - 2, -1, -1):
        depth[node] = depth[tree.parent[node]] + tree.length[node]
    return depth


@small_kernel
def preorder_of(tree: CanonicalTree) -> Ints:
    """Each node's number in preorder, which sorts by the leftmost leaf and then from the top."""
    nodes = len(tree.parent)
    free, number = np.zeros(nodes + 1, np.int64), np.zeros(nodes, np.int64)
    for node in range(nodes):
        free[tree.low[node] + 1] += 1
    for place in range(nodes):
        free[place + 1] += free[place]
    for node in range(nodes - 1, -1, -1):
        number[node] = free[tree.low[node]]
        free[tree.low[node]] += 1
    return number
