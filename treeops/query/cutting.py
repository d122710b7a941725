"""Flat clusters from a tree."""

import heapq
import sys

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.query.clusters import ClustersOfRows
from treeops.query.distances import ROUNDING, check_distance
from treeops.query.divisions import Divider, check_min_size
from treeops.query.thresholds import distance_labels
from treeops.runtime.effects import took_effect
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import branch_lengths, columns_of, unique_leaf_names
from treeops.tree.names import first_of_numbered

# A cut is lopsided if one cluster has this share of the leaves, or half of them and this many
# times the mean cluster's. On fewer leaves than the last figure, that is seen at a glance.
_NEARLY_ALL, _TIMES_THE_MEAN, _FEW_LEAVES = 0.85, 5, 20
_FAR_PAST = 1.5  # times the tree's depth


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
    return np.array([node for *_, node in clusters])


def _note_all_within(tree: Tree, height: float, threshold: str) -> None:
    """A threshold far past the whole tree was likely meant in another unit."""
    if height > _FAR_PAST * (depth := tree.depths.max()) > 0:
        warn(
            f"{threshold} lies far past the whole tree, which is {depth:.3g} deep; its lengths may "
            "not be in the unit of the data, as those of 'treeops cluster' are not"
        )


def _tops_by_height(tree: Tree, height: float) -> Ints:
    heights = merge_heights(tree, may_lack_lengths=False)
    if not tree.is_ultrametric():
        warn(
            "the leaves are not level, so a height says little of how far apart a cluster's "
            "leaves are",
            "--distance (distance=) clusters by the distance between leaves",
        )
    _note_all_within(tree, height, f"a height of {height:g}")
    is_split = (heights > height + ROUNDING * abs(heights[0])) & ~columns_of(tree).is_leaf
    return np.flatnonzero(~is_split & np.append(True, is_split[tree.parents[1:]]))


def numbered(labels: Ints) -> Ints:
    """From 1, in the order in which they first come."""
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort()[which] + 1


def _labels_under(tree: Tree, tops: Ints) -> Ints:
    return np.bincount(columns_of(tree).leaf_spans[0][tops], minlength=tree.n_leaves).cumsum()


def check_count(count: int, leaves: int) -> None:
    if not (1 <= count <= leaves and count == int(count)):
        raise TreeopsError(f"the count must be whole, from 1 to {leaves:,} leaves, not {count}")


def labels_by_count(
    tree: Tree, count: int, min_size: int | str | None = None, outliers: bool = False
) -> Ints:
    """As `cut_labels` gives them, with no note on what came of the cut."""
    check_count(count, tree.n_leaves)
    if min_size is None:
        return _labels_under(tree, _tops_by_count(tree, count))
    check_min_size(min_size)
    leaf_labels = Divider(tree, merge_heights(tree, may_lack_lengths=True)).divide(
        int(count), min_size
    )
    is_kept, labels = ~(leaf_labels.is_outlier & bool(outliers)), np.zeros(tree.n_leaves, np.int64)
    labels[is_kept] = numbered(leaf_labels.labels[is_kept])
    return labels


def note_lopsided(labels: Ints) -> None:
    n, count, largest = len(labels), labels.max(), np.bincount(labels).max()
    is_lopsided = largest >= n * min(_NEARLY_ALL, max(0.5, _TIMES_THE_MEAN / count))
    if is_lopsided and count > 1 and n >= _FEW_LEAVES:
        warn(
            f"one of the {count:,} clusters has {largest:,} of the {n:,} leaves",
            "--min-size auto (min_size=) spends no cluster on outliers, and a tree from "
            "'treeops cluster --similarity knn' has fewer of them",
        )


def cut_labels(
    tree: Tree,
    count: int | None,
    height: float | None,
    distance: float | None = None,
    linkage: str = "single",
    *,
    min_size: int | str | None = None,
    outliers: bool = False,
) -> list[int]:
    """The cluster of each leaf from left to right, numbered from 1; 0 marks an outlier."""
    if [count, height, distance].count(None) != 2:
        raise TreeopsError("cut by a count of clusters, by a height or by a distance: give one")
    if min_size is not None and count is None:
        raise TreeopsError("--min-size (min_size=) goes with a count of clusters")
    if outliers and min_size is None:
        raise TreeopsError("marking outliers needs --min-size (min_size=), which says what one is")
    if distance is not None:
        check_distance(tree, distance)
        _note_all_within(tree, distance / 2, f"a distance of {distance:g}")
        took_effect("linkage")
        return numbered(distance_labels(tree, distance, linkage)).tolist()
    if linkage != "single":
        raise TreeopsError("a linkage goes with a distance")
    if count is None:
        return _labels_under(tree, _tops_by_height(tree, height)).tolist()  # type: ignore[arg-type]
    labels = labels_by_count(tree, count, min_size, outliers)
    if labels.max() > count:
        warn(f"the cut passes a polytomy, and gives {labels.max():,} clusters")
    if min_size is None:
        note_lopsided(labels)
    return labels.tolist()


def cut(
    tree: Tree,
    count: int | None = None,
    *,
    height: float | None = None,
    distance: float | None = None,
    linkage: str = "single",
    min_size: int | str | None = None,
    outliers: bool = False,
) -> dict[str, int]:
    """Flat clusters of a tree's leaves, as R's `cutree` and SciPy's `fcluster` give them.

    Args:
        tree: the tree to cut.
        count: how many clusters. The highest nodes are split first; without lengths, the largest.
        height: or else, keep together what merges up to this height, the longest path down.
        distance: or else, a threshold on the patristic distance, as for outbreak clusters.
        linkage: with `distance`, "single" joins leaves by chains of such distances, and "complete"
            gives the fewest connected groups in which no two leaves lie further apart.
        min_size: with `count`, split only where both sides have this many leaves. A smaller side
            stays with the largest cluster beside it. "auto" asks for a fifth of the mean cluster's
            size, but lets a smaller group count if outliers are rare, or if it stands far apart.
        outliers: with `min_size`, give cluster 0 to the small sides that part off above the cut.

    Returns:
        Each leaf's cluster, numbered from 1, in the order of the data's rows if that is known.
        Where leaves are the numbers of rows, `pandas.Series` of it has those numbers as its index.

    Raises:
        TreeopsError: if a leaf's name repeats, or a length that is needed is absent, or the tree
            has no room for `count` clusters of `min_size` leaves.

    >>> cut(Tree.from_newick("((a:1,b:1):2,c:3);"), 2)
    {'a': 1, 'b': 1, 'c': 2}
    >>> cut(Tree.from_newick("(((a:1,b:1):2,(c:1,d:1):2):6,e:9);"), 2, min_size=2, outliers=True)
    {'a': 1, 'b': 1, 'c': 2, 'd': 2, 'e': 0}
    """
    names = unique_leaf_names(tree)
    leaf_labels = cut_labels(
        tree, count, height, distance, linkage, min_size=min_size, outliers=outliers
    )
    labels = dict(zip(names, leaf_labels))
    in_rows = {name: labels[name] for name in tree.row_names or () if name in labels}
    is_of_rows = len(in_rows) == len(labels)
    rows = tree.row_names if is_of_rows and tree.row_names else names
    are_numbered = first_of_numbered(rows, sys.maxsize if is_of_rows else len(rows)) is not None
    clusters = in_rows if is_of_rows else labels
    return ClustersOfRows(clusters) if are_numbered else clusters
