"""A leaf's nearest relatives, found by a search outwards from it."""

import heapq
import math
from numbers import Integral
from typing import NamedTuple

from treeops.errors import TreeopsError, counted, listed, shown, warn
from treeops.query.distances import ROUNDING, check_distance, rounded
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats
from treeops.tree.checks import columns_of
from treeops.tree.clades import Leaves, leaves_below, nodes_named
from treeops.tree.columns import Columns

DEFAULT_COUNT = 5


class Neighbor(NamedTuple):
    """A `leaf`, a relative as its `neighbor`, and the patristic `distance` between them."""

    leaf: str
    neighbor: str
    distance: float


def _search(
    columns: Columns, down: Floats, leaf: int, count: float, within: float
) -> list[tuple[float, str]]:
    """The nearest leaves, with all that tie with the last. `down` has each node's distance to its
    nearest leaf below, so a subtree is opened only when it holds the next leaf."""
    found: list[tuple[float, str]] = []
    lengths, parents = columns.lengths, columns.parents
    # The least distance that can be found there, the node, its distance, and the child come from.
    waiting = [(lengths.item(leaf), parents.item(leaf), lengths.item(leaf), leaf)] if leaf else []
    while waiting and waiting[0][0] <= within * (1 + ROUNDING):
        _, node, distance, come_from = heapq.heappop(waiting)
        if columns.is_leaf[node]:
            found.append((rounded(distance), columns.names[node] or ""))
            within = min(within, distance) if len(found) == count else within
        if come_from > 0 and node:
            up = distance + lengths.item(node)
            heapq.heappush(waiting, (up, parents.item(node), up, node))
        for child in columns.children(node):
            if child != come_from:
                there = distance + lengths.item(child)
                heapq.heappush(waiting, (there + down.item(child), child, there, -1))
    return sorted(found)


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
    down = arrays.range_minima(tree.depths[columns.leaves], *columns.leaf_spans) - tree.depths
    down = (down - ROUNDING * tree.depths.max()).clip(0)  # never more than the sum on the way
    found, tied = [], []
    for leaf in dict.fromkeys(rows.tolist()):
        name, near = tree.names[leaf] or "", _search(columns, down, leaf, count, limit)
        found += [Neighbor(name, other, distance) for distance, other in near[:count]]
        tied += [name] * (len(near) > count)
    if tied:
        warn(
            f"more leaves are as near to {listed(tied, 4)} as the last of the "
            f"{counted(count, 'relative')} listed",
            "--within (within=) lists all up to a distance",
        )
    return found
