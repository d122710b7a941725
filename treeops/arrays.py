"""The flat integer views of a tree that kernels read.

*Parents*: for any tree, each node's parent, with nodes numbered in preorder and -1 at the root.

*Merges*: for a binary tree on n leaves, an (n-1, 2) array numbered as SciPy numbers a linkage.
Leaves are 0…n-1, row i holds the children of node n+i, and children come before their parents.

    ((0,1),2)      parents [-1, 0, 1, 1, 0]      merges [[0, 1], [3, 2]]
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[Any]
Floats = NDArray[Any]


def children_of(parents: Sequence[int]) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parents]
    for node in range(1, len(parents)):
        children[parents[node]].append(node)
    return children


def preorder(children: Sequence[Sequence[int]], root: int) -> tuple[list[int], list[int]]:
    """The nodes under `root` in preorder, and the place of each one's parent in that order."""
    order: list[int] = []
    parents: list[int] = []
    pending, above = [root], [-1]
    while pending:
        node = pending.pop()
        parents.append(above.pop())
        below = children[node]
        if below:
            pending.extend(reversed(below))
            above.extend([len(order)] * len(below))
        order.append(node)
    return order, parents


def sums_below(parents: Ints, values: Ints) -> Ints:
    """For each node, the sum of `values` over its subtree."""
    above, sums = parents.tolist(), values.tolist()
    for node in range(len(above) - 1, 0, -1):
        sums[above[node]] += sums[node]
    return np.array(sums, dtype=values.dtype)


def sums_above(parents: Ints, values: Floats) -> Floats:
    """For each node, the sum of `values` from the root down to it."""
    above, sums = parents.tolist(), values.tolist()
    for node in range(1, len(above)):
        sums[node] += sums[above[node]]
    return np.array(sums, dtype=values.dtype)


def child_counts(parents: Ints) -> Ints:
    return np.bincount(parents[1:], minlength=len(parents))


def looks_rooted(parents: Ints) -> bool:
    """False only for a tree that is binary but for three children at its first fork."""
    counts = child_counts(parents)
    forks = counts[counts > 1]
    return not (len(forks) and forks[0] == 3 and (forks[1:] == 2).all())


def leaf_counts(parents: Ints) -> Ints:
    return sums_below(parents, (child_counts(parents) == 0).astype(np.int64))


def leaf_spans(parents: Ints) -> tuple[Ints, Ints]:
    """For each node, where its leaves start and stop in the tree's leaf order."""
    is_leaf = child_counts(parents) == 0
    start = np.cumsum(is_leaf) - is_leaf
    return start, start + leaf_counts(parents)


def subtree_sizes(parents: Ints) -> Ints:
    """Node v's subtree is the nodes v … v + size - 1."""
    return sums_below(parents, np.ones(len(parents), np.int64))


def postorder_ranks(parents: Ints) -> Ints:
    levels = sums_above(parents, np.ones(len(parents), np.int64))
    return np.arange(len(parents)) + subtree_sizes(parents) - levels


def merges_of(parents: Ints, leaf_numbers: Sequence[int] | Ints) -> Ints:
    """The merges of a tree whose every inner node has two children.

    `leaf_numbers` numbers the leaves from left to right. Row i is the i-th inner node from the
    end of the preorder.
    """
    is_leaf = child_counts(parents) == 0
    number = np.empty(len(parents), np.int64)
    number[is_leaf] = leaf_numbers
    number[~is_leaf] = np.arange(len(parents) - 1, len(leaf_numbers) - 1, -1)
    by_parent = np.argsort(parents[1:], kind="stable") + 1
    return number[by_parent].reshape(-1, 2)[::-1].copy()


def children_of_merges(merges: Ints) -> list[Sequence[int]]:
    return [()] * (len(merges) + 1) + merges.tolist()


def merge_sizes(merges: Ints) -> Ints:
    """The leaf count of each of the 2n-1 nodes."""
    sizes = [1] * (len(merges) + 1)
    for left, right in merges.tolist():
        sizes.append(sizes[left] + sizes[right])
    return np.array(sizes, np.int64)


def restricted(merges: Ints, leaves: Ints) -> Ints:
    """The tree on some of its leaves, which get their places in `leaves` as numbers."""
    number = [-1] * (len(merges) + 1)
    for place, leaf in enumerate(leaves.tolist()):
        number[leaf] = place
    rows: list[tuple[int, int]] = []
    for left, right in merges.tolist():
        if min(number[left], number[right]) < 0:
            number.append(max(number[left], number[right]))
        else:
            number.append(len(leaves) + len(rows))
            rows.append((number[left], number[right]))
    return np.array(rows, np.int64).reshape(-1, 2)


def longest_paths_down(parents: Ints, lengths: Floats) -> Floats:
    """For each node, the length of the longest path from it to a leaf."""
    above, length = parents.tolist(), lengths.tolist()
    longest = np.where(child_counts(parents) == 0, 0.0, -np.inf).tolist()
    for node in range(len(above) - 1, 0, -1):
        longest[above[node]] = max(longest[above[node]], longest[node] + length[node])
    return np.array(longest)


def range_minima(values: Ints, start: Ints, stop: Ints) -> Ints:
    """The least of values[start:stop] for each range, none empty, in O((n + ranges) log n)."""
    level = np.frexp(stop - start)[1] - 1
    found = np.empty(len(start), values.dtype)
    for power in range(level.max(initial=-1) + 1):  # values[i] is the least of 2**power from i
        asked = np.flatnonzero(level == power)
        found[asked] = np.minimum(values[start[asked]], values[stop[asked] - (1 << power)])
        values = np.minimum(values[: -(1 << power)], values[1 << power :])
    return found


def forks_between(parents: Ints) -> Ints:
    """The common ancestor of each two neighbouring leaves: the parent of the node after a leaf."""
    return parents[np.flatnonzero(child_counts(parents) == 0)[:-1] + 1]


def common_ancestors(forks: Ints, one: Ints, other: Ints) -> Ints:
    """Of the leaves at pairs of different places. In preorder it is the first fork between them."""
    return range_minima(forks, np.minimum(one, other), np.maximum(one, other))
