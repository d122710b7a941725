"""The top of a tree on a graph in several parts, about which the cost says nothing."""

import numpy as np

from treeops.search.hierarchy import hierarchy_of
from treeops.search.sparse.graph import Graph, across_forks, lay_out
from treeops.search.sparse.linkage import join_in_pairs
from treeops.search.starts import linkage_on
from treeops.search.summed import split_down
from treeops.similarity.neighbours import Neighbours
from treeops.similarity.weights import Weights
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints

_MOST_PEELED = 100  # a ladder much deeper would be too deep for SciPy's `dendrogram`
_MOST_LINKED = 3000  # parts whose distances are all held


def _by_size(sizes: Ints) -> Ints:
    """The largest parts leave one by one from the root, so that a cut finds them first."""
    count, order = len(sizes), np.argsort(sizes, kind="stable")
    merges, small = np.empty((count - 1, 2), np.int64), max(1, count - _MOST_PEELED)
    join_in_pairs(order[:small], merges, 0)
    merges[small - 1 :, 0] = order[small:]
    merges[small - 1 :, 1] = np.arange(count + small - 2, 2 * count - 2)
    if small == 1:
        merges[0, 1] = order[0]
    return merges


def _by_nearness(weights: Neighbours, rows: Ints, sizes: Ints) -> Ints:
    """Average linkage on the parts' centres or mean distances. `rows` lists the rows by part."""
    from scipy.sparse import csr_array
    from scipy.spatial.distance import cdist

    shares = csr_array(((1 / sizes).repeat(sizes), rows, np.append(0, sizes.cumsum())))
    if weights.points is None:
        assert weights.distances is not None
        return linkage_on(-(shares @ (shares @ weights.distances).T), "average")
    centres: Floats = shares @ weights.points
    if len(sizes) <= _MOST_LINKED:
        return linkage_on(-cdist(centres, centres), "average")
    merges = np.empty((len(sizes) - 1, 2), np.int64)
    split_down(centres, np.arange(len(sizes)), merges, 0, 0)
    return merges


def with_parts_joined(merges: Ints, graph: Graph, weights: Weights) -> Ints:
    """The tree with its merges of no weight made anew, and last. Its cost stays the same.

    Where no interchange gains those merges are all at the top; otherwise nothing is changed.
    """
    n, tree = graph.nodes, hierarchy_of(merges, arrays.merge_sizes(merges))
    is_empty = np.append(np.zeros(n, bool), across_forks(graph, tree)[n:] == 0)
    inside, under = merges[~is_empty[n:]], merges[is_empty[n:]].ravel()
    if not len(under) or is_empty[inside].any():
        return merges
    (order, _), start = lay_out(tree)
    parts = under[~is_empty[under]]
    parts = parts[np.argsort(start[parts])]
    if isinstance(weights, Neighbours) and not (weights.points is weights.distances is None):
        top = _by_nearness(weights, order, tree.size[parts])
    else:
        top = _by_size(tree.size[parts])
    number = np.cumsum(~is_empty) - 1
    number_at_top = np.append(number[parts], np.arange(n + len(inside), 2 * n - 1))
    return np.concatenate([number[inside], number_at_top[top]])
