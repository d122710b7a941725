"""Cutting two trees at the clusters that they share.

Trees here are merges (see `treeops.tree.arrays`) in *canonical* form: the child with the lower
first leaf comes first, and rows are in postorder. Equal topologies then have equal arrays, so
nothing that is computed from them depends on child order.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import Spans, day_table, twins_among
from treeops.runtime.compiled import helper, small_kernel
from treeops.tree.arrays import Ints, Mask

_BYTES_A_FORK = 16  # in a region's key: two children of eight bytes


class Cut(NamedTuple):
    """The regions with an unshared cluster. Region i has the forks start[i] … start[i+1]-1."""

    start: Ints
    pairs: Ints  # (forks, 2, 2): each region's merges in the first tree and in the second
    below: Ints  # the first tree's node at each region's leaves; region i's begin at start[i] + i
    top: Ints  # the first tree's node at each region's root
    first_leaf: Ints  # of each node of the first tree


@helper
def _list_forks(merges: Ints, order: Ints) -> None:
    """Parents before children, whatever the order of the rows. The last row is the root."""
    n = len(merges) + 1
    order[0], count = n - 2, 1
    for place in range(n - 1):
        for side in range(2):
            if merges[order[place], side] >= n:
                order[count] = merges[order[place], side] - n
                count += 1


@small_kernel
def canonical(merges: Ints) -> Ints:
    """The canonical form of merges whose rows stand in any order, with the root last."""
    n = len(merges) + 1
    order = np.zeros(n, np.int64)
    _list_forks(merges, order)
    first, forks, number = np.arange(2 * n), np.zeros(2 * n, np.int64), np.arange(2 * n)
    for place in range(n - 2, -1, -1):
        left, right = merges[order[place], 0], merges[order[place], 1]
        first[n + order[place]] = min(first[left], first[right])
        forks[n + order[place]] = forks[left] + forks[right] + 1
    result = np.zeros((n - 1, 2), np.int64)
    for place in range(n - 1):
        left, right = merges[order[place], 0], merges[order[place], 1]
        if first[right] < first[left]:
            left, right = right, left
        new_node = number[n + order[place]]
        if right >= n:
            number[right] = new_node - 1
        if left >= n:
            number[left] = new_node - 1 - forks[right]
        result[new_node - n, 0], result[new_node - n, 1] = number[left], number[right]
    return result


@small_kernel
def parents_of(merges: Ints) -> Ints:
    """The root has -1."""
    n = len(merges) + 1
    parent = np.zeros(2 * n - 1, np.int64)
    for row in range(n - 1):
        parent[merges[row, 0]] = parent[merges[row, 1]] = n + row
    parent[-1] = -1
    return parent


@small_kernel
def spans_of(merges: Ints) -> Spans:
    n = len(merges) + 1
    low, size = np.zeros(2 * n - 1, np.int64), np.zeros(2 * n - 1, np.int64)
    for node in range(2 * n - 1):
        size[node] = 1 if node < n else size[merges[node - n, 0]] + size[merges[node - n, 1]]
    for node in range(2 * n - 2, n - 1, -1):
        left, right = merges[node - n, 0], merges[node - n, 1]
        low[left], low[right] = low[node], low[node] + size[left]
    return day_table(parents_of(merges), low, size)


@small_kernel
def twins(first: Ints, second: Ints) -> Ints:
    """For each node of the first tree, the node of the second with the same leaves, or -1."""
    return twins_among(parents_of(first), spans_of(second))


@helper
def _copy_regions(
    merges: Ints, region: Ints, label: Ints, filled: Ints, cut: Cut, side: int
) -> None:
    """Write one tree's part of each region. `label` has the shared nodes' numbers as leaves."""
    n = len(merges) + 1
    for node in range(n, 2 * n - 1):
        home = region[node]
        if home >= 0:
            row = cut.start[home] + filled[home]
            for child in range(2):
                cut.pairs[row, side, child] = label[merges[node - n, child]]
            if label[node] < 0:
                label[node] = cut.start[home + 1] - cut.start[home] + 1 + filled[home]
            filled[home] += 1


@small_kernel
def cut_at(first: Ints, second: Ints, twin: Ints) -> Cut:
    """The regions between the nodes that have a twin, each in canonical form."""
    n = len(first) + 1
    # For either tree: the region that holds each fork, and each shared node's number as a leaf.
    region, label = np.zeros((2, 2 * n), np.int64), np.zeros((2, 2 * n), np.int64)
    parent, first_leaf = np.zeros(2 * n, np.int64), np.arange(2 * n)
    start, top = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    count = 0
    for node in range(2 * n):
        region[0, node] = region[1, node] = label[0, node] = label[1, node] = -1
    for node in range(2 * n - 2, n - 1, -1):
        left, right = first[node - n, 0], first[node - n, 1]
        parent[left] = parent[right] = node
        if twin[node] < 0:
            region[0, node] = region[0, parent[node]]
        elif twin[left] < 0 or twin[right] < 0:
            region[0, node] = region[1, twin[node]] = count
            top[count] = node
            count += 1
        start[region[0, node] + 1] += region[0, node] >= 0
    for home in range(count):
        start[home + 1] += start[home]
    pairs = np.zeros((start[count], 2, 2), np.int64)
    cut = Cut(
        start[: count + 1], pairs, np.zeros(len(pairs) + count, np.int64), top[:count], first_leaf
    )
    filled = np.zeros((3, count), np.int64)
    for leaf in range(n):
        node = leaf
        while node < 2 * n - 2:
            first_leaf[node], home = leaf, region[0, parent[node]]
            if twin[node] >= 0:
                label[0, node] = label[1, twin[node]] = filled[2, home] if home >= 0 else 0
                if home >= 0:
                    cut.below[start[home] + home + filled[2, home]] = node
                    filled[2, home] += 1
            if first[parent[node] - n, 0] != node:
                break
            node = parent[node]
    for node in range(2 * n - 2, n - 1, -1):
        for side in range(2):
            if label[1, second[node - n, side]] < 0:
                region[1, second[node - n, side]] = region[1, node]
    for side in range(2):
        _copy_regions(second if side else first, region[side], label[side], filled[side], cut, side)
    return cut


class Piece(NamedTuple):
    """One region of a cut. Its two trees stand in a fixed order, whichever came first."""

    key: bytes
    turned: bool
    place: int
    is_kept: Mask | None = None  # for the soft distance, as in `Problem`

    @property
    def identity(self) -> bytes:
        """The same for regions that pose the same problem."""
        return self.key if self.is_kept is None else self.key + self.is_kept.tobytes()


class RegionPath(NamedTuple):
    """What is known of one region of a cut. The path is in the leaves of the whole tree."""

    place: int
    unshared: int
    lower: int
    path: Ints


def trees_of(key: bytes) -> Ints:
    return np.frombuffer(key, np.int64).reshape(2, -1, 2).copy()


def leaves_of(key: bytes) -> int:
    return len(key) // (2 * _BYTES_A_FORK) + 1


def pieces_of(cut: Cut) -> list[Piece]:
    first, second = cut.pairs[:, 0].tobytes(), cut.pairs[:, 1].tobytes()
    ends = (cut.start * _BYTES_A_FORK).tolist()
    pairs = ((first[a:b], second[a:b]) for a, b in zip(ends, ends[1:]))
    return [Piece(b + a if b < a else a + b, b < a, place) for place, (a, b) in enumerate(pairs)]


def nodes_below(cut: Cut, place: int) -> Ints:
    return cut.below[cut.start[place] + place : cut.start[place + 1] + place + 1]


def backwards(path: Ints) -> Ints:
    return path[::-1][:, [0, 2, 1]]


def lifted(cut: Cut, piece: Piece, path: Ints) -> Ints:
    """A region's path in the leaves of the whole tree, from the first tree to the second."""
    leaves = cut.first_leaf[nodes_below(cut, piece.place)].astype(np.int32)
    return leaves[backwards(path) if piece.turned else path]


def lowered(cut: Cut, piece: Piece, spans: Spans, path: Ints) -> Ints:
    """The opposite of `lifted`: of a path in the whole tree, the moves that lie in one region."""
    tips = nodes_below(cut, piece.place)
    tip_at = np.full(spans.size[-1], -1)
    for tip, (low, size) in enumerate(zip(spans.low[tips].tolist(), spans.size[tips].tolist())):
        tip_at[low : low + size] = tip
    moves = tip_at[spans.low[path]]
    moves = moves[(moves >= 0).all(axis=1) & (moves[:, 0] != moves[:, 1])]
    return backwards(moves) if piece.turned else moves
