"""Flat clusters from a tree."""

import heapq

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.query.distances import ROUNDING
from treeops.query.thresholds import distance_labels
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import branch_lengths, columns_of, unique_leaf_names


def merge_heights(tree: Tree, may_lack_lengths: bool) -> Floats:
    """Each node's height, but no lower than those under it; without lengths, its leaf count."""
    if may_lack_lengths and np.isnan(tree.lengths[1:]).all():
        return tree.leaf_counts.astype(np.float64)
    if branch_lengths(tree, "a cut needs heights").min() >= 0:
        return tree.heights
    return -arrays.range_minima(-tree.heights, np.arange(tree.n_nodes), columns_of(tree).stops)


def _tops_by_count(tree: Tree, count: int) -> Ints:
    """The highest nodes are split first."""
    columns, heights = columns_of(tree), merge_heights(tree, may_lack_lengths=True)
    clusters = [(tree.n_nodes == 1, -heights.item(0), 0)]
    while len(clusters) < count:
        for child in columns.children(heapq.heappop(clusters)[2]):
            heapq.heappush(clusters, (columns.is_leaf.item(child), -heights.item(child), child))
    if len(clusters) > count:
        warn(f"the cut passes a polytomy, and gives {len(clusters):,} clusters")
    return np.array([node for *_, node in clusters])


def _tops_by_height(tree: Tree, height: float) -> Ints:
    heights = merge_heights(tree, may_lack_lengths=False)
    if not tree.is_ultrametric():
        warn(
            "the leaves are not level, so a height says little of how far apart a cluster's leaves are",
            "--distance (distance=) clusters by the distance between leaves",
        )
    is_split = (heights > height + ROUNDING * abs(heights[0])) & ~columns_of(tree).is_leaf
    return np.flatnonzero(~is_split & np.append(True, is_split[tree.parents[1:]]))


def numbered(labels: Ints) -> Ints:
    """From 1, in the order in which they first come."""
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort()[which] + 1


def cut_labels(
    tree: Tree,
    count: int | None,
    height: float | None,
    distance: float | None = None,
    linkage: str = "single",
) -> list[int]:
    """The cluster of each leaf from left to right, numbered from 1."""
    if [count, height, distance].count(None) != 2:
        raise TreeopsError("cut by a count of clusters, by a height or by a distance: give one")
    if distance is not None:
        return numbered(distance_labels(tree, distance, linkage)).tolist()
    if linkage != "single":
        raise TreeopsError("a linkage goes with a distance")
    if count is not None and not (1 <= count <= tree.n_leaves and count == int(count)):
        raise TreeopsError(
            f"the count must be whole, from 1 to {tree.n_leaves:,} leaves, not {count}"
        )
    tops = _tops_by_count(tree, count) if height is None else _tops_by_height(tree, height)  # type: ignore[arg-type]
    return (
        np.bincount(columns_of(tree).leaf_spans[0][tops], minlength=tree.n_leaves).cumsum().tolist()
    )


def cut(
    tree: Tree,
    count: int | None = None,
    *,
    height: float | None = None,
    distance: float | None = None,
    linkage: str = "single",
) -> dict[str, int]:
    """Flat clusters of a tree's leaves, as R's `cutree` and SciPy's `fcluster` give them.

    Args:
        tree: the tree to cut.
        count: how many clusters. The highest nodes are split first; without lengths, the largest.
        height: or else, keep together what merges up to this height, the longest path down.
        distance: or else, a threshold on the patristic distance, as for outbreak clusters.
        linkage: with `distance`, "single" joins leaves by chains of such distances, and "complete"
            gives the fewest connected groups in which no two leaves lie further apart.

    Returns:
        Each leaf's cluster, numbered from 1, in the order of the data's rows if that is known.

    Raises:
        TreeopsError: if a leaf's name repeats, or a length that is needed is absent.

    >>> cut(Tree.from_newick("((a:1,b:1):2,c:3);"), 2)
    {'a': 1, 'b': 1, 'c': 2}
    """
    names = unique_leaf_names(tree)
    labels = dict(zip(names, cut_labels(tree, count, height, distance, linkage)))
    in_rows = {name: labels[name] for name in tree.row_names or () if name in labels}
    return in_rows if len(in_rows) == len(labels) else labels
