"""Average linkage on a graph, in rounds that each merge many clusters.

In a round each cluster offers to merge with the neighbour that it is densest with, where the
density of A and B is w(A,B) / (|A|·|B|). Taking only the offers that are the best of both sides
gives average linkage exactly, but a star then needs a round for each leaf. So an offer is also
taken if it comes within a factor `slack` of that best, and a hub grows by this factor a round.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, kernel, scramble
from treeops.runtime.running import Watch
from treeops.search.sparse.graph import Graph, contracted
from treeops.tree.arrays import Floats, Ints

# Offers that tie are told apart by a random share this small of their density.
_TIE_BREAK = 1e-12
_SLACK = 2.0  # after regrafting, these trees cost what exact ones do


class Offers(NamedTuple):
    """A row for each cluster."""

    to: Ints  # -1 for a cluster without neighbours
    weight: Floats
    density: Floats


class Clusters(NamedTuple):
    node: Ints  # each one's root in the tree
    size: Floats


@kernel
def _offers(graph: Graph, size: Floats, noise: float, seed: int) -> Offers:
    offers = Offers(np.full(len(size), -1), np.zeros(len(size)), np.zeros(len(size)))
    for cluster in range(len(size)):
        best = -1.0
        for edge in range(graph.first[cluster], graph.first[cluster + 1]):
            other = graph.ends[edge]
            density = graph.weights[edge] / (size[cluster] * size[other])
            if density * (1 + noise) > best:
                pair = min(cluster, other) * len(size) + max(cluster, other)
                drawn = density * (1 + noise * scramble(seed + pair) / 2.0**63)
                if drawn > best:
                    best, offers.to[cluster] = drawn, other
                    offers.weight[cluster], offers.density[cluster] = graph.weights[edge], density
    return offers


@helper
def _leader(leaders: Ints, cluster: int) -> int:
    while leaders[cluster] != cluster:
        leaders[cluster] = leaders[leaders[cluster]]
        cluster = leaders[cluster]
    return cluster


@kernel
def _take(
    offers: Offers, turns: Ints, slack: float, clusters: Clusters, merges: Ints, made: int
) -> tuple[Ints, int]:
    """Add merges after the first `made`. Returns each cluster's leader, and the new count."""
    node, size = clusters
    leaders, best = np.arange(len(size)), offers.density * (1 - 2 * _TIE_BREAK)
    for cluster in turns:
        one, other = _leader(leaders, cluster), _leader(leaders, offers.to[cluster])
        density = offers.weight[cluster] / (size[one] * size[other])
        if one != other and density * slack >= max(best[one], best[other]):
            merges[made, 0], merges[made, 1] = node[other], node[one]
            leaders[one], node[other] = other, len(merges) + 1 + made
            size[other], best[other] = size[one] + size[other], max(best[one], best[other])
            made += 1
    for cluster in range(len(size)):
        leaders[cluster] = _leader(leaders, cluster)
    return leaders, made


def join_in_pairs(nodes: Ints, merges: Ints, made: int) -> None:
    """Add the merges of a balanced tree on `nodes` after the first `made`."""
    first, count = len(merges) + 1 + made, len(nodes) - 1
    merges[made : made + count] = np.append(nodes, first + np.arange(count))[:-1].reshape(-1, 2)


def _linkage(graph: Graph, seed: int, noise: float, slack: Callable[[], float]) -> Ints:
    """The merges, with the graph's parts joined in any order."""
    n = graph.nodes
    merges, made = np.empty((n - 1, 2), np.int64), 0
    clusters = Clusters(np.arange(n), np.ones(n))
    while len(graph.ends):
        offers = _offers(graph, clusters.size, noise, seed + made)
        offering = np.flatnonzero(offers.to >= 0)
        turns = offering[np.argsort(-offers.density[offering], kind="stable")]
        leaders, made = _take(offers, turns, slack(), clusters, merges, made)
        leads = leaders == np.arange(len(leaders))
        group = (np.cumsum(leads, dtype=np.int32) - 1)[leaders]
        clusters = Clusters(clusters.node[leads], clusters.size[leads])
        graph = contracted(graph, group, np.argsort(group, kind="stable"), len(clusters.node))
    join_in_pairs(clusters.node, merges, made)
    return merges


def quick_linkage(graph: Graph, seed: int, noise: float = 0.0) -> Ints:
    """With `noise`, up to this share of a density is added at random when offers are chosen."""
    return _linkage(graph, seed, noise + _TIE_BREAK, lambda: _SLACK + noise)


def average_linkage(graph: Graph, watch: Watch) -> Ints:
    """Exact, until the time is up."""
    return _linkage(graph, 0, _TIE_BREAK, lambda: _SLACK if watch.expired() else 1.0)
