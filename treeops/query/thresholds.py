"""Clusters of leaves that lie within a distance, in time linear in the tree.

Both rules are those of Balaban and others (TreeCluster, PLoS ONE 2019).
"""

from zlib import crc32

import numpy as np

from treeops.errors import check_choice
from treeops.query.distances import ROUNDING, check_distance
from treeops.runtime.compiled import small_kernel
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import columns_of
from treeops.tree.columns import Columns

LINKAGES = ("single", "complete")


@small_kernel
def chained(parents: Ints, lengths: Floats, limit: float, near: Floats, joined: Ints) -> None:
    """Single linkage. `near` comes as 0 for leaves and infinite for others.

    Each node gets its nearest leaf, by one pass up and one down, and is `joined` to the neighbour
    on the way there. A branch between two such cells joins them if their leaves are near enough.
    """
    for node in range(len(parents) - 1, 0, -1):
        if near[node] + lengths[node] < near[parents[node]]:
            near[parents[node]], joined[parents[node]] = near[node] + lengths[node], node
    for node in range(1, len(parents)):
        above = parents[node]
        is_one_cell = joined[above] == node
        if not is_one_cell and near[above] + lengths[node] < near[node]:
            near[node], joined[node], is_one_cell = near[above] + lengths[node], above, True
        # From here on, `lengths` says whether the branch is cut.
        lengths[node] = not is_one_cell and near[above] + lengths[node] + near[node] > limit


@small_kernel
def bounded(parents: Ints, lengths: Floats, limit: float, most_near: Floats, first: Ints) -> None:
    """The fewest connected groups whose diameter is within the limit.

    Children that reach no further than half the limit stay together. Of the others only the
    nearest can stay, if it is near enough to those. `most_near` comes as 0 for leaves and minus
    infinity for others. Ties go by `first`, the least of a number for each leaf below. `lengths`
    ends as whether a branch is cut.
    """
    least_far, far_child = np.full(len(parents), np.inf), np.zeros(len(parents), np.int64)
    for node in range(len(parents) - 1, -1, -1):
        reach = most_near[node]
        if far_child[node] and least_far[node] + reach <= limit:
            reach, lengths[far_child[node]] = least_far[node], 0
        if not node:
            return
        reach, above = reach + lengths[node], parents[node]
        lengths[node], first[above] = reach > limit / 2, min(first[above], first[node])
        if reach <= limit / 2:
            most_near[above] = max(most_near[above], reach)
        elif (reach, first[node]) < (least_far[above], first[far_child[above]]):
            least_far[above], far_child[above] = reach, node


def _hung_from(columns: Columns, leaf: int) -> tuple[Ints, Ints, Floats]:
    """With a leaf as the root: the nodes, parents first; and their parents' places and lengths."""
    path = columns.path_to(leaf)
    parents, lengths = columns.parents.copy(), columns.lengths.copy()
    arrays.turn_path(path, parents, lengths)
    parents[leaf], lengths[leaf] = leaf, 0
    order = np.append(path[::-1], np.delete(np.arange(len(columns)), path))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return order, place[parents[order]], lengths[order]


def distance_labels(tree: Tree, distance: float, linkage: str) -> Ints:
    """For each leaf, a number that those of its cluster share."""
    check_choice("the linkage", linkage, LINKAGES)
    check_distance(tree, distance)
    columns, nodes = columns_of(tree), np.arange(tree.n_nodes)
    limit = float(distance) * (1 + ROUNDING)
    if linkage == "single":
        order, parents, is_cut = nodes, tree.parents.copy(), np.append(0.0, tree.lengths[1:])
        chained(parents, is_cut, limit, np.where(columns.is_leaf, 0, np.inf), nodes.copy())
    else:
        # There may be several ways to have the fewest groups. The leaves' names choose one, so that
        # neither the root nor the order of children does. Checksums order them sooner than sorting.
        key = np.full(tree.n_nodes, np.iinfo(np.int64).max)
        key[columns.leaves] = [
            crc32(name.encode("utf-8", "surrogatepass")) for name in tree.leaf_names
        ]
        order, parents, is_cut = _hung_from(columns, int(key.argmin()))
        bounded(parents, is_cut, limit, np.where(columns.is_leaf, 0, -np.inf)[order], key[order])
    is_cut[0], labels = 1, np.empty_like(nodes)
    labels[order] = arrays.to_the_end(np.where(is_cut > 0, nodes, parents))
    return labels[columns.leaves]
