"""The nearest relatives of leaves: by a search outwards from each, or for all at once."""

import math
from collections.abc import Container
from functools import cache
from heapq import heappop, heappush
from numbers import Integral
from typing import NamedTuple

from treeops.errors import TreeopsError, counted, listed, shown, warn
from treeops.query.distances import ROUNDING, check_distance, rounded
from treeops.runtime.running import without_gc
from treeops.tree import Tree, arrays
from treeops.tree.checks import columns_of
from treeops.tree.clades import Leaves, leaves_below, nodes_named
from treeops.tree.columns import Columns

DEFAULT_COUNT = 5
_ARRIVING = -1
_Relative = tuple[float, str]  # its distance, and its name


class Neighbor(NamedTuple):
    """A `leaf`, a relative as its `neighbor`, and the patristic `distance` between them."""

    leaf: str
    neighbor: str
    distance: float


class _OutwardSearch:
    """Outwards from one leaf at a time. A subtree is opened only when it holds the next leaf.

    Attributes:
        steps: the nodes visited so far. Ties make them many, as all that tie must be seen.
    """

    def __init__(self, columns: Columns) -> None:
        self._columns, self.steps = columns, 0
        depths = columns.depths
        down = arrays.range_minima(depths[columns.leaves], *columns.leaf_spans) - depths
        # From a node's parent to the nearest leaf below the node, and never more than that sum.
        self._reach = columns.lengths + (down - ROUNDING * depths.max()).clip(0)
        self._children = cache(lambda node: sorted(columns.children(node), key=self._reach.item))

    def relatives(self, leaf: int, count: int, within: float) -> list[_Relative]:
        """The `count` nearest, and all that tie with the last of them."""
        columns, relatives = self._columns, list[_Relative]()
        # The least distance to be found there, a fork, its distance, the place of the child that is
        # next in turn (or _ARRIVING), and the child that the search came up from.
        waiting: list[tuple[float, int, float, int, int]] = []

        def climb_from(node: int, distance: float) -> None:
            if node:
                distance += columns.lengths.item(node)
                heappush(waiting, (distance, columns.parents.item(node), distance, _ARRIVING, node))

        def offer_child(fork: int, distance: float, place: int, came_from: int) -> None:
            if place < len(children := self._children(fork)):
                least = distance + self._reach.item(children[place])
                heappush(waiting, (least, fork, distance, place, came_from))

        climb_from(leaf, 0.0)
        while waiting and waiting[0][0] <= within * (1 + ROUNDING):
            _, fork, distance, place, came_from = heappop(waiting)
            self.steps += 1
            offer_child(fork, distance, place + 1, came_from)
            if place == _ARRIVING:
                climb_from(fork, distance)
            elif (child := self._children(fork)[place]) != came_from:
                distance += columns.lengths.item(child)
                if not columns.is_leaf[child]:
                    offer_child(child, distance, 0, -1)
                elif distance <= within * (1 + ROUNDING):
                    relatives.append((rounded(distance), columns.names[child] or ""))
                    within = min(within, distance) if len(relatives) == count else within
        return sorted(relatives)


def _nearest_of_all(columns: Columns, count: int) -> list[list[tuple[float, str, float, int]]]:
    """For each node, its `count` nearest leaves: the rounded distance, name, distance and row.

    One pass up finds those below each node. Any other is among its parent's nearest, or else
    `count` leaves come before it there, and so here too.
    """
    parents, lengths, stops = (
        c.tolist() for c in (columns.parents, columns.lengths, columns.stops)
    )
    nearest: list[list[tuple[float, str, float, int]]] = [[] for _ in parents]
    for leaf in columns.leaves.tolist():
        nearest[leaf].append((0.0, columns.names[leaf] or "", 0.0, leaf))

    def pass_on(giver: int, taker: int, length: float, but: Container[int] = ()) -> None:
        nearest[taker] += [
            (rounded(distance + length), name, distance + length, leaf)
            for _, name, distance, leaf in nearest[giver]
            if leaf not in but
        ]
        nearest[taker] = sorted(nearest[taker])[:count]

    for node in range(len(parents) - 1, 0, -1):
        pass_on(node, parents[node], lengths[node])
    for node in range(1, len(parents)):
        pass_on(parents[node], node, lengths[node], but=range(node, stops[node]))
    return nearest


def nearest(
    tree: Tree, leaves: Leaves, k: int | None = None, *, within: float | None = None
) -> list[Neighbor]:
    """The nearest relatives of some leaves by patristic distance, without a matrix of all pairs.

    Args:
        tree: a tree with branch lengths.
        leaves: those to ask about, by name or by a function that is true for each one's `Node`.
        k: how many relatives each gets; by default 5, or with `within` all.
        within: only those at this distance or less.

    Returns:
        A `Neighbor` for each pair, the nearest first. Those that tie go by name, and a warning says
        if `k` left some of them out.

    Raises:
        TreeopsError: if the tree lacks a name, or a length is absent or negative.

    >>> nearest(Tree.from_newick("((a:1,b:2):1,c:4);"), "a", 1)
    [Neighbor(leaf='a', neighbor='b', distance=3.0)]
    """
    if k is not None and not (isinstance(k, Integral) and k >= 1):
        raise TreeopsError(f"k must be a whole number from 1 up, not {shown(k)}")
    columns, limit = columns_of(tree), math.inf if within is None else within
    check_distance(tree, limit)
    count = k or (DEFAULT_COUNT if within is None else tree.n_leaves)
    rows = nodes_named(tree, leaves)
    rows = rows if columns.is_leaf[rows].all() else leaves_below(columns, rows).nonzero()[0]
    search, of_all, few = _OutwardSearch(columns), None, k or DEFAULT_COUNT
    neighbours, tied = [], []
    for leaf in dict.fromkeys(rows.tolist()):
        # Once the searches have cost about half of what all leaves at once do, that is done.
        if of_all is None and search.steps > tree.n_nodes * (few + 2) / 2:
            with without_gc():
                of_all = _nearest_of_all(columns, few + 2)  # with the leaf itself, and one to tie
        near = None
        if of_all is not None:
            others = [entry[:3] for entry in of_all[leaf] if entry[3] != leaf][: few + 1]
            last = min(limit, others[:few][-1][2] if few == count else limit) * (1 + ROUNDING)
            near = [(distance, name) for distance, name, exact in others if exact <= last]
        if near is None or len(near) > few < count:
            near = search.relatives(leaf, count, limit)
        name = tree.names[leaf] or ""
        neighbours += [Neighbor(name, other, distance) for distance, other in near[:count]]
        tied += [name] * (len(near) > count)
    if tied:
        warn(
            f"more leaves are as near to {listed(tied, 4)} as the last of the "
            f"{counted(count, 'relative')} listed",
            "--within (within=) lists all up to a distance",
        )
    return neighbours
