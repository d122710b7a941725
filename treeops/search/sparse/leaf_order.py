"""The leaves of a changing tree from left to right, as a linked list with rising keys.

A leaf lies in a subtree if its key is between those of the subtree's first and last leaf. Moving a
subtree gives new keys only to its own leaves, unless the gap that it enters is full. Then a run of
j leaves around it is spread out, the shortest with more than j² keys (Dietz and Sleator, 1987).
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper
from treeops.search.hierarchy import Hierarchy
from treeops.search.sparse.graph import Graph, lay_out
from treeops.tree.arrays import Ints

_KEYS = 2**62


class LeafOrder(NamedTuple):
    """The first three have a row for each leaf, and then one for either end of the list."""

    key: Ints
    before: Ints
    after: Ints
    first: Ints  # each node's first leaf
    last: Ints


def leaf_order(tree: Hierarchy) -> LeafOrder:
    (order, _), start = lay_out(tree)
    n = len(order)
    line = np.concatenate([[n], order, [n + 1]])
    key, before, after = np.full((3, n + 2), -1)
    key[line] = np.arange(n + 2) * (_KEYS // (n + 1))
    before[line[1:]], after[line[:-1]] = line[:-1], line[1:]
    return LeafOrder(key, before, after, line[start + 1], line[start + tree.size])


@helper
def refresh_ends(tree: Hierarchy, order: LeafOrder, fork: int) -> None:
    order.first[fork] = order.first[tree.children[fork, 0]]
    order.last[fork] = order.last[tree.children[fork, 1]]


@helper
def weights_from(
    graph: Graph, order: LeafOrder, source_key: int, one: int, other: int
) -> tuple[float, float]:
    """w from the leaves under one node to those under each of two others."""
    key, _, after, first, last = order
    one_low, one_high = key[first[one]], key[last[one]]
    other_low, other_high = key[first[other]], key[last[other]]
    leaf, end, to_one, to_other = first[source_key], after[last[source_key]], 0.0, 0.0
    while leaf != end:
        for edge in range(graph.first[leaf], graph.first[leaf + 1]):
            end_key, weight = key[graph.ends[edge]], graph.weights[edge]
            to_one += weight * ((one_low <= end_key) & (end_key <= one_high))
            to_other += weight * ((other_low <= end_key) & (end_key <= other_high))
        leaf = after[leaf]
    return to_one, to_other


@helper
def put_after(order: LeafOrder, node: int, count: int, leaf: int) -> None:
    """Move the `count` leaves under a node to just after another leaf."""
    key, before, after, first, last = order
    head, tail = first[node], last[node]
    after[before[head]], before[after[tail]] = after[tail], before[head]
    low, high = leaf, after[leaf]
    after[low], before[head], after[tail], before[high] = head, low, high, tail
    while key[high] - key[low] <= (count + 1) ** 2:
        if before[low] >= 0:
            low, count = before[low], count + 1
        if after[high] >= 0:
            high, count = after[high], count + 1
    step = (key[high] - key[low]) // (count + 1)
    for _ in range(count):
        key[after[low]] = key[low] + step
        low = after[low]
