"""Sorting the rungs of long ladders, which interchanges would take n² steps to do.

Around a hub the best tree is a ladder: a core, and then many small subtrees, the *rungs*, one by
one. It is rebuilt from the top, each time taking the rung that is least tied to the rest for its
size. Of two neighbouring rungs with no edge between them, neither then gains by passing the other.
"""

import heapq

import numpy as np

from treeops.runtime.compiled import int64, kernel
from treeops.search.hierarchy import TOLERANCE, Hierarchy, forks_upward
from treeops.search.sparse.graph import Graph, contracted, lay_out, tops
from treeops.search.sparse.interchanges import Sums
from treeops.tree.arrays import Floats, Ints

_LOPSIDED = 2  # a rung's sibling is at least this many times its size
_FEWEST_RUNGS = 64  # interchanges sort fewer quickly enough


@kernel
def _rung_counts(below: Ints, forks: Ints) -> Ints:
    counts = np.zeros(len(below), np.int64)
    for fork in forks:
        counts[fork] = counts[below[fork]] + 1 if below[fork] >= 0 else 0
    return counts


@kernel
def _spine(below: Ints, top: int, rungs: int) -> Ints:
    """The forks of a ladder from the top, and then its core."""
    nodes = np.full(rungs + 1, top)
    for step in range(rungs):
        nodes[step + 1] = below[nodes[step]]
    return nodes


@kernel
def _peel(graph: Graph, sizes: Ints) -> Ints:
    """The nodes from the top. The last, the core, stays last."""
    rungs = len(sizes) - 1
    tied: Floats = np.zeros(len(sizes))
    for rung in range(rungs):
        tied[rung] = graph.weights[graph.first[rung] : graph.first[rung + 1]].sum()
    heap = [(tied[rung] / sizes[rung], rung) for rung in range(rungs)]
    heapq.heapify(heap)
    order, is_taken = np.arange(len(sizes)), np.zeros(len(sizes), np.bool_)
    for step in range(rungs):
        rung = heapq.heappop(heap)[1]
        while is_taken[rung]:
            rung = heapq.heappop(heap)[1]
        order[step], is_taken[rung] = rung, True
        for edge in range(graph.first[rung], graph.first[rung + 1]):
            other = int64(graph.ends[edge])
            if other < rungs and not is_taken[other]:
                tied[other] -= graph.weights[edge]
                heapq.heappush(heap, (tied[other] / sizes[other], other))
    return order


@kernel
def _ladder_cost(graph: Graph, sizes: Ints, order: Ints) -> tuple[float, Floats]:
    """With w across each fork, from the top."""
    is_taken, across = np.zeros(len(sizes), np.bool_), np.zeros(len(sizes) - 1)
    remaining, cost = sizes.sum(), 0.0
    for step, rung in enumerate(order[:-1]):
        for edge in range(graph.first[rung], graph.first[rung + 1]):
            across[step] += graph.weights[edge] * (not is_taken[graph.ends[edge]])
        cost += remaining * across[step]
        is_taken[rung], remaining = True, remaining - sizes[rung]
    return cost, across


def _rebuild(tree: Hierarchy, spine: Ints, rungs: Ints) -> None:
    forks = spine[:-1]
    tree.children[forks] = np.column_stack([spine[1:], rungs])
    tree.parent[rungs] = forks
    tree.size[forks] = tree.size[spine[-1]] + tree.size[rungs][::-1].cumsum()[::-1]


def as_one_ladder(graph: Graph, tree: Hierarchy, grain: int) -> Hierarchy:
    """A sorted ladder whose rungs are the tree's subtrees of up to `grain` leaves."""
    ladder, top, kept = tops(graph, tree, grain)
    rungs = kept[_peel(ladder, top.size[: ladder.nodes])]
    rebuilt = Hierarchy(*(column.copy() for column in tree))
    spine = np.append(kept[ladder.nodes :], rungs[-1])
    _rebuild(rebuilt, spine, rungs[:-1])
    rebuilt.parent[spine] = np.append(-1, spine[:-1])
    return rebuilt


def sort_ladders(graph: Graph, tree: Hierarchy, sums: Sums, halt: Ints) -> tuple[int, float]:
    """Rebuild each long ladder if that gains, and open its forks. Returns count and gain."""
    children, parent, size = tree
    layout, start = lay_out(tree)
    left, right = children.T
    larger = np.where(size[left] >= size[right], left, right)
    below = np.where(
        (larger >= 0) & (size[larger] >= _LOPSIDED * (size - size[larger])), larger, -1
    )
    counts = _rung_counts(below, forks_upward(tree))
    is_top = (parent < 0) | (below[parent] != np.arange(len(size)))
    piece_of, rebuilt, gain = np.full(graph.nodes, -1, np.int32), 0, 0.0
    for top in np.flatnonzero(is_top & (counts >= _FEWEST_RUNGS)).tolist():
        if halt[0]:
            break
        spine = _spine(below, top, counts[top])
        pieces = np.append(children[spine[:-1]].sum(axis=1) - spine[1:], spine[-1])
        sizes = size[pieces]
        places = np.arange(size[top]) + (start[pieces] - sizes.cumsum() + sizes).repeat(sizes)
        leaves = layout.order[places].astype(np.int64)
        piece_of[leaves] = np.arange(len(pieces)).repeat(sizes)
        ladder = contracted(graph, piece_of, leaves, len(pieces))
        piece_of[leaves] = -1
        order = _peel(ladder, sizes)
        present = _ladder_cost(ladder, sizes, np.arange(len(order)))[0]
        cost, across = _ladder_cost(ladder, sizes, order)
        if cost < present * (1 - TOLERANCE):
            _rebuild(tree, spine, pieces[order[:-1]])
            sums.across[spine[:-1]], sums.error[spine[:-1]] = across, 0
            sums.is_open[spine[:-1]] = sums.is_open[top if parent[top] < 0 else parent[top]] = True
            rebuilt, gain = rebuilt + 1, gain + present - cost
    return rebuilt, gain
