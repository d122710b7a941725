"""Sums, ranges and orders over a tree's flat integer arrays.

*Parents*: for any tree, each node's parent, with nodes numbered in preorder and -1 at the root.

*Merges*: for a binary tree on n leaves, an (n-1, 2) array numbered as SciPy numbers a linkage.
Leaves are 0…n-1, row i holds the children of node n+i, and children come before their parents.

    ((0,1),2)      parents [-1, 0, 1, 1, 0]      merges [[0, 1], [3, 2]]
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating]
Objects = NDArray[np.object_]
Number = TypeVar("Number", bound=np.number)  # of a routine that gives the kind that it is given

FEW_NODES = 200  # below this, a loop over lists is quicker than numpy's calls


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


def child_counts(parents: Ints) -> Ints:
    return np.bincount(parents[1:], minlength=len(parents))


def to_the_end(step: Ints) -> Ints:
    """Where following `step` from each place ends. The strides double, so it takes log n passes."""
    step, moving = step.copy(), np.flatnonzero(step[step] != step)
    while len(moving):
        step[moving] = ahead = step[step[moving]]
        moving = moving[step[ahead] != ahead]
    return step


def subtree_stops(parents: Ints) -> Ints:
    """Node v's subtree is the nodes from v up to its stop. Several trees may follow one another."""
    if len(parents) < FEW_NODES:
        above, stop = parents.tolist(), list(range(1, len(parents) + 1))
        for node in range(len(above) - 1, 0, -1):
            if above[node] >= 0 and stop[node] > stop[above[node]]:
                stop[above[node]] = stop[node]
        return np.array(stop)
    last_child = np.arange(len(parents) + 1)  # the roots' -1 falls on the spare place
    np.maximum.at(last_child, parents, last_child[:-1].copy())
    return to_the_end(last_child[:-1]) + 1


def range_sums(values: Ints | Mask, start: Ints, stop: Ints) -> Ints:
    """The sum of values[start:stop] for each range. Unsigned sums wrap round."""
    kind = np.int64 if values.dtype == bool else values.dtype
    before = np.zeros((len(values) + 1, *values.shape[1:]), kind)
    np.cumsum(values, axis=0, out=before[1:])
    return before[stop] - before[start]


def ranges(start: Ints, stop: Ints) -> Ints:
    """The numbers from each start up to its stop, one range after another."""
    sizes = stop - start
    shifts = (stop - sizes.cumsum()).repeat(sizes)
    return shifts + np.arange(len(shifts))


def sums_above(parents: Ints, values: NDArray[Number]) -> NDArray[Number]:
    """For each node, the sum of `values` from its root down to it.

    Each pass doubles the stretch of path that a sum covers. Unlike the differences of one running
    sum, this cancels no digits.
    """
    if len(parents) < FEW_NODES:
        running = values.tolist()
        for node, above in enumerate(parents.tolist()):
            running[node] += running[above] if above >= 0 else 0
        return np.array(running, values.dtype)
    sums, up = np.append(values, values.dtype.type(0)), np.append(parents, -1)
    while up.max() >= 0:  # -1 is the spare last place, which adds 0 and leads to itself
        sums += sums[up]
        up = up[up]
    return sums[:-1]


def in_preorder(above: Ints, below: Ints, count: int, root: int) -> tuple[Ints, Ints]:
    """Of edges from `above` to `below` among `count` nodes: the nodes under `root` in preorder, and
    the place of each one's parent in that order. Children keep the order of their edges."""
    by_parent = np.argsort(above, kind="stable")
    above, below = above[by_parent], below[by_parent]
    is_first, is_last = np.diff(above, prepend=-1) != 0, np.diff(above, append=-1) != 0
    sibling, ancestor = np.full(count, count), np.arange(count)
    sibling[below[~is_last]] = below[~is_first]
    ancestor[below[is_last]] = above[is_last]
    for _ in range(count.bit_length()):  # each round doubles the way up
        ancestor = ancestor[ancestor]
    # After a node comes its first child, or else the next sibling of the nearest ancestor with one.
    following = sibling[ancestor]
    following[above[is_first]] = below[is_first]
    step, order, node = following.tolist(), [], root
    while node < count:
        order.append(node)
        node = step[node]
    place, parent = np.full(count + 1, -1), np.full(count, -1)
    place[order], parent[below] = np.arange(len(order)), above
    return np.array(order, np.int64), place[parent[order]]


def leaf_counts(parents: Ints) -> Ints:
    nodes = np.arange(len(parents))
    return range_sums(child_counts(parents) == 0, nodes, subtree_stops(parents))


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


def preorder_of_merges(merges: Ints) -> tuple[Ints, Ints]:
    """The nodes in preorder, and the place of each one's parent in that order."""
    nodes = 2 * len(merges) + 1
    return in_preorder(
        np.arange(len(merges) + 1, nodes).repeat(2), merges.ravel(), nodes, nodes - 1
    )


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
        if (reach := longest[node] + length[node]) > longest[above[node]]:
            longest[above[node]] = reach
    return np.array(longest)


def range_minima(values: NDArray[Number], start: Ints, stop: Ints) -> NDArray[Number]:
    """The least of values[start:stop] for each range, none empty, in O((n + ranges) log n)."""
    if max(len(values), len(start)) < FEW_NODES:
        ends = np.array([start, stop]).T.ravel()  # every second result is of a gap between ranges
        return np.minimum.reduceat(np.concatenate([values, values[:1]]), ends)[::2]
    level = (np.frexp(stop - start)[1] - 1).astype(np.int8)  # log₂ of the size, rounded down
    minima = np.empty(len(start), values.dtype)
    for power in range(level.max(initial=-1) + 1):  # values[i] is the least of 2**power from i
        asked = np.flatnonzero(level == power)
        minima[asked] = np.minimum(values[start[asked]], values[stop[asked] - (1 << power)])
        values = np.minimum(values[: -(1 << power)], values[1 << power :])
    return minima


def forks_between(parents: Ints) -> Ints:
    """The common ancestor of each two neighbouring leaves: the parent of the node after a leaf."""
    return parents[np.flatnonzero(child_counts(parents) == 0)[:-1] + 1]


def common_ancestors(forks: Ints, one: Ints, other: Ints) -> Ints:
    """Of the leaves at pairs of different places. In preorder it is the first fork between them."""
    return range_minima(forks, np.minimum(one, other), np.maximum(one, other))


def turn_path(path: Ints, parents: Ints, *branch_values: Floats) -> None:
    """Make the last node of a path from the root the new root, in place. Each branch on the way
    keeps its values as it turns, and the new root gets those of the old."""
    giver = np.append(path[1:], path[0])  # whose branch each node of the path takes over
    for values in branch_values:
        values[path] = values[giver]
    parents[path] = np.append(path[1:], -1)
