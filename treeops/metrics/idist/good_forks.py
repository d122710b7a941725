"""A lower bound from fixed weights, without solving the linear program. See docs/proofs.md."""

import numpy as np

from treeops.metrics.idist.regions import spans_of
from treeops.runtime.compiled import kernel
from treeops.tree.arrays import Ints


@kernel
def _count_below(places: Ints, stops: Ints, limits: Ints, counts: Ints, fenwick: Ints) -> None:
    """How many of places[:stop] lie below the limit, for each query. The stops do not fall."""
    entered = 0
    for query in range(len(stops)):
        while entered < stops[query]:
            cell = places[entered] + 1
            while cell < len(fenwick):
                fenwick[cell] += 1
                cell += cell & -cell
            entered += 1
        cell = limits[query]
        while cell:
            counts[query] += fenwick[cell]
            cell &= cell - 1


def _siblings_of_leaves(merges: Ints) -> Ints:
    sibling = np.empty(2 * len(merges), np.int64)
    sibling[merges] = merges[:, ::-1]
    return sibling[: len(merges) + 1]


def core_excess(first: Ints, second: Ints) -> int:
    """A lower bound on the excess of two trees with no shared cluster and no direct move.

    A fork of the first tree is *good* unless a move can trade it for a fork of the second. The two
    would share a side, which here is a single leaf, and that leaf's siblings would not cross.
    """
    n = len(first) + 1
    one, other = spans_of(first), spans_of(second)
    near, far = _siblings_of_leaves(first), _siblings_of_leaves(second)
    places = np.empty(n, np.int64)  # along the first tree, each leaf's place in the second
    places[one.low[:n]] = other.low[:n]
    # The leaves that two siblings share are those in a rectangle: add and subtract its corners.
    stops = np.concatenate([one.low[near] + one.size[near], one.low[near]] * 2)
    limits = np.concatenate([other.low[far] + other.size[far]] * 2 + [other.low[far]] * 2)
    order = np.argsort(stops, kind="stable")
    ordered, counts = np.zeros((2, 4 * n), np.int64)
    _count_below(places, stops[order], limits[order], ordered, np.zeros(n + 1, np.int64))
    counts[order] = ordered
    shared = np.array([1, -1, -1, 1]) @ counts.reshape(4, n)
    crosses = (shared > 0) & (shared < np.minimum(one.size[near], other.size[far]))
    # The root's fork has the root's leaf as a side, and is left out.
    good = int(np.append(crosses, np.ones(n - 1, bool))[first[:-1]].all(axis=1).sum())
    return -(-(good + 1) // 3)
