"""Kernels that look at every pair of leaves, in O(n) memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError
from treeops.metrics.canonical import CanonicalTree, depths_of, forks_between
from treeops.runtime.compiled import helper, kernel
from treeops.tree.arrays import Floats, Ints

MAX_QUADRATIC_LEAVES = 50_000
_PAIRS_A_BATCH = 2_000_000


class OrderedTree(NamedTuple):
    """A tree along its leaf order. The common ancestor of two leaves is the highest between."""

    place: Ints  # of each leaf, by its number
    leaf: Ints  # at each place
    fork: Ints  # the common ancestor of the leaves at places i and i + 1; higher has a lower number
    node: Ints  # at each place
    depth: Floats  # of each node


def check_size(leaves: int, most: int) -> None:
    if leaves > most:
        raise TreeopsError(
            f"this metric looks at every pair of leaves, and takes up to {most:,}; "
            f"the trees have {leaves:,}"
        )


def layout_of(tree: CanonicalTree) -> OrderedTree:
    n = tree.n_leaves
    check_size(n, MAX_QUADRATIC_LEAVES)
    place, last = tree.low[:n], len(tree.parent) - 1  # a layout numbers the nodes from the root
    fork = last - forks_between(tree)
    leaf = np.argsort(place)
    return OrderedTree(place, leaf, fork, last - leaf, depths_of(tree)[::-1].copy())


def batches(n: int) -> Iterator[tuple[int, int]]:
    """Ranges of leaves small enough to hold their pairs, and to let Ctrl-C through."""
    step = max(1, _PAIRS_A_BATCH // n)
    return ((start, min(n, start + step)) for start in range(0, n, step))


@helper
def _ancestors_with(tree: OrderedTree, leaf: int, ancestors: Ints) -> None:
    """For each other leaf, its common ancestor with `leaf`."""
    start = tree.place[leaf]
    highest = tree.node[start]
    for place in range(start - 1, -1, -1):
        ancestors[tree.leaf[place]] = highest = min(highest, tree.fork[place])
    highest = tree.node[start]
    for place in range(start + 1, len(ancestors)):
        ancestors[tree.leaf[place]] = highest = min(highest, tree.fork[place - 1])


@helper
def _count_below(counts: Ints, value: int) -> int:
    """In a Fenwick tree, the entries less than `value`."""
    total = 0
    while value:
        total, value = total + counts[value], value & (value - 1)
    return total


@kernel
def compare_triplets(
    first: OrderedTree, second: OrderedTree, start: int, stop: int
) -> tuple[int, int]:
    """Over leaves x from `start` to `stop`: the pairs y, z with xy|z in both trees, and those
    with xy|z in the first and xz|y in the second."""
    n = len(first.leaf)
    in_first, in_second = np.zeros(n, np.int64), np.zeros(n, np.int64)
    counts = np.zeros(len(second.depth) + 2, np.int64)
    alike = opposed = 0
    for x in range(start, stop):
        _ancestors_with(first, x, in_first)
        _ancestors_with(second, x, in_second)
        counts[:] = 0
        left = right = first.place[x]  # the leaves nearer to x lie from `left` to `right`
        while right - left < n - 1:
            fork = max(
                first.fork[left - 1] if left else -1, first.fork[right] if right < n - 1 else -1
            )
            low, high = left, right
            while low and in_first[first.leaf[low - 1]] == fork:
                low -= 1
            while high < n - 1 and in_first[first.leaf[high + 1]] == fork:
                high += 1
            for adding in range(2):
                for step in range(left - low + high - right):
                    place = low + step if low + step < left else high - (step - left + low)
                    ancestor = in_second[first.leaf[place]]
                    if adding:
                        ancestor += 1
                        while ancestor < len(counts):
                            counts[ancestor] += 1
                            ancestor += ancestor & -ancestor
                    else:
                        alike += right - left - _count_below(counts, ancestor + 1)
                        opposed += _count_below(counts, ancestor)
            left, right = low, high
    return alike, opposed


@kernel
def path_lengths(tree: OrderedTree, start: int, stop: int) -> Floats:
    """The distance from each leaf from `start` to `stop` to each leaf with a lower number."""
    ancestor = np.zeros(len(tree.leaf), np.int64)
    lengths = np.zeros((stop * (stop - 1) - start * (start - 1)) // 2)
    count = 0
    for x in range(start, stop):
        _ancestors_with(tree, x, ancestor)
        for y in range(x):
            ends = tree.depth[tree.node[tree.place[x]]] + tree.depth[tree.node[tree.place[y]]]
            lengths[count] = ends - 2 * tree.depth[ancestor[y]]
            count += 1
    return lengths
