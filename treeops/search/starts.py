"""Trees to start a search from."""

import numpy as np

from treeops import edit
from treeops.errors import TreeopsError, warn
from treeops.interchange.sampling import random_merges
from treeops.metrics.revenue import rows_of_leaves
from treeops.similarity.weights import Weights
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import has_polytomy
from treeops.tree.reshaping import working_tree

STARTS = ("random", "single", "complete", "average", "ward")


def _linkage(distances: Floats, method: str) -> Ints:
    from scipy.cluster.hierarchy import linkage

    if not len(distances):
        return np.empty((0, 2), np.int64)
    return linkage(distances, method)[:, :2].astype(np.int64)


def linkage_on(w: Floats, method: str) -> Ints:
    """Merge the most similar first. −w keeps small similarities apart, where 1 − w would not."""
    from scipy.spatial.distance import squareform

    return _linkage(-squareform(w, checks=False), method)


def merges_of_tree(tree: Tree, names: list[str]) -> Ints:
    rows_of_leaves(tree, names)
    if has_polytomy(tree, rooted=True):
        warn("the start tree has polytomies; they were resolved, which never lowers its revenue")
        tree = edit.resolve(tree, rooted=True)
    tree = working_tree(tree, rooted=True)
    return arrays.merges_of(tree.parents, rows_of_leaves(tree, names))


def start_merges(start: str, weights: Weights, w: Floats, random: np.random.Generator) -> Ints:
    if start == "random":
        return random_merges(len(w), random)
    if start != "ward":
        return linkage_on(w, start)
    if weights.points is None:
        raise TreeopsError(
            "Ward linkage works on features, and this is a matrix; choose another start"
        )
    from scipy.spatial.distance import pdist

    return _linkage(pdist(weights.points), "ward")
