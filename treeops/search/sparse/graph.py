"""A graph as kernels read it, and a tree laid out so that each subtree's leaves are a range."""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import kernel
from treeops.runtime.running import check_memory
from treeops.search.engines import rounded
from treeops.search.hierarchy import Hierarchy, forks_upward
from treeops.similarity.weights import Weights
from treeops.tree.arrays import Floats, Ints

_LEAST_WEIGHT = 1e-280  # of the largest; the mean of a smaller one would lose its precision
_BYTES_AN_EDGE, _BYTES_A_NODE = 120, 1500  # at the peak, with the tree that is returned


class Graph(NamedTuple):
    """Compressed rows. Each edge stands in both directions, weighs more than 0 and is no loop."""

    first: Ints  # where each node's edges begin, and last their count
    ends: Ints
    weights: Floats

    @property
    def nodes(self) -> int:
        return len(self.first) - 1


class LeafPlaces(NamedTuple):
    order: Ints  # the leaves from left to right
    place: Ints  # each leaf's place in that order


def working_graph(weights: Weights) -> tuple[Graph, float]:
    """The sparse form of `engines.working_copy`, and its unit."""
    upper = weights.upper()
    needed = _BYTES_AN_EDGE * upper.nnz + _BYTES_A_NODE * len(weights)
    check_memory(needed, f"a search on {upper.nnz:,} edges", "use fewer edges")
    unit = float(upper.data.max(initial=0)) or 1.0
    upper.data = rounded(upper.data / unit)
    upper.data[upper.data < _LEAST_WEIGHT] = 0
    w = upper + upper.T
    w.eliminate_zeros()
    return Graph(w.indptr.astype(np.int64), np.asarray(w.indices, np.int32), w.data), unit


@kernel
def _contract(graph: Graph, group: Ints, members: Ints, into: Graph) -> int:
    """Returns the count of edges."""
    first, ends, weights = into
    slot, used = np.full(len(first) - 1, -1), 0
    for node in members:
        node_group = group[node]
        for edge in range(graph.first[node], graph.first[node + 1]):
            other = group[graph.ends[edge]]
            if other == node_group or other < 0:
                continue
            if slot[other] < first[node_group]:
                slot[other], ends[used], weights[used] = used, other, 0.0
                used += 1
            weights[slot[other]] += graph.weights[edge]
        first[node_group + 1] = used
    return used


def contracted(graph: Graph, group: Ints, members: Ints, count: int) -> Graph:
    """The graph on `count` groups, less the nodes of group -1. `members` is the rest, by group."""
    room = (graph.first[members + 1] - graph.first[members]).sum()
    # numpy's large arrays get huge pages, and so fill faster than those that a kernel makes.
    into = Graph(np.zeros(count + 1, np.int64), np.empty(room, np.int32), np.empty(room))
    used = _contract(graph, group, members, into)
    return Graph(into.first, into.ends[:used], into.weights[:used])


def among(graph: Graph, nodes: Ints) -> Graph:
    """The graph on some nodes, which get their places in `nodes` as numbers."""
    number = np.full(graph.nodes, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    return contracted(graph, number, nodes.astype(np.int64), len(nodes))


@kernel
def _starts(tree: Hierarchy, forks: Ints) -> Ints:
    start = np.zeros(len(tree.parent), np.int64)
    for fork in forks[::-1]:
        left, right = tree.children[fork, 0], tree.children[fork, 1]
        start[left], start[right] = start[fork], start[fork] + tree.size[left]
    return start


def lay_out(tree: Hierarchy) -> tuple[LeafPlaces, Ints]:
    """The layout, and the place where each node's leaves start."""
    start = _starts(tree, forks_upward(tree))
    place = start[: len(start) // 2 + 1].astype(np.int32)
    order = np.empty_like(place)
    order[place] = np.arange(len(place))
    return LeafPlaces(order, place), start


def tops(graph: Graph, tree: Hierarchy, grain: int) -> tuple[Graph, Hierarchy, Ints]:
    """The graph and the tree with each subtree of up to `grain` leaves as one heavy leaf.

    Last come the numbers that their nodes have in `tree`.
    """
    layout, start = lay_out(tree)
    is_fork = tree.size > grain
    tips = np.flatnonzero(~is_fork & is_fork[tree.parent] & (tree.parent >= 0))
    tips = tips[np.argsort(start[tips])]
    tip_of_leaf = np.arange(len(tips), dtype=np.int32).repeat(tree.size[tips])[layout.place]
    kept, number = np.append(tips, np.flatnonzero(is_fork)), np.full(len(is_fork) + 1, -1)
    number[kept] = np.arange(len(kept))
    top = Hierarchy(number[tree.children[kept]], number[tree.parent[kept]], tree.size[kept])
    return contracted(graph, tip_of_leaf, layout.order.astype(np.int64), len(tips)), top, kept


@kernel
def _sum_across(graph: Graph, tree: Hierarchy, layout: LeafPlaces, start: Ints) -> Floats:
    across = np.zeros(len(start))
    for fork in range(len(layout.order), len(start)):
        small, large = tree.children[fork, 0], tree.children[fork, 1]
        if tree.size[small] > tree.size[large]:
            small, large = large, small
        low, high, total = start[large], start[large] + tree.size[large], 0.0
        for leaf in layout.order[start[small] : start[small] + tree.size[small]]:
            for edge in range(graph.first[leaf], graph.first[leaf + 1]):
                place = layout.place[graph.ends[edge]]
                total += graph.weights[edge] * ((low <= place) & (place < high))
        across[fork] = total
    return across


def across_forks(graph: Graph, tree: Hierarchy) -> Floats:
    """For each node, w of its two children. Scanning the smaller takes O(m log n) in all."""
    return _sum_across(graph, tree, *lay_out(tree))
