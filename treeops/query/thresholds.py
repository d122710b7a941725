"""Clusters of leaves that lie within a distance, in time linear in the tree.

Both rules are those of Balaban and others (TreeCluster, PLoS ONE 2019). The loops use nothing but
numbers and indexing, so that small trees need not wait for numba to load.
"""

from typing import Any

import numpy as np

from treeops.errors import check_choice
from treeops.query.distances import ROUNDING, check_distance
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Ints
from treeops.tree.checks import columns_of

LINKAGES = ("single", "complete")
_NODES_FOR_NUMBA = 200_000  # from here on, loading it takes less time than it saves


def chained(parents: Any, lengths: Any, limit: float, near: Any, joined: Any) -> None:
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


def bounded(parents: Any, lengths: Any, limit: float, least_far: Any, far_child: Any) -> None:
    """The fewest connected groups whose diameter is within the limit.

    Children that reach no further than half the limit stay together. Of the others only the
    nearest can stay, if it is near enough to those. `lengths` ends as whether a branch is cut.
    """
    most_near = np.full(len(parents), -np.inf)
    for node in range(len(parents) - 1, -1, -1):
        reach = most_near[node] if far_child[node] != node else max(most_near[node], 0.0)
        if far_child[node] != node and least_far[node] + most_near[node] <= limit:
            reach, lengths[far_child[node]] = least_far[node], 0
        reach, above = reach + lengths[node], parents[node]
        lengths[node] = reach > limit / 2
        if node and reach <= limit / 2:
            most_near[above] = max(most_near[above], reach)
        elif node and (far_child[above] == above or reach < least_far[above]):
            least_far[above], far_child[above] = reach, node


def distance_labels(tree: Tree, distance: float, linkage: str) -> Ints:
    """For each leaf, a number that those of its cluster share."""
    check_choice("the linkage", linkage, LINKAGES)
    check_distance(tree, distance)
    columns, nodes = columns_of(tree), np.arange(tree.n_nodes)
    loop: Any = chained if linkage == "single" else bounded
    if tree.n_nodes >= _NODES_FOR_NUMBA:
        from treeops.query import threshold_kernels

        loop = getattr(threshold_kernels, loop.__name__)
    is_cut, near = np.append(0.0, tree.lengths[1:]), np.where(columns.is_leaf, 0, np.inf)
    loop(tree.parents.copy(), is_cut, float(distance) * (1 + ROUNDING), near, nodes.copy())
    is_cut[0] = 1
    return arrays.to_the_end(np.where(is_cut > 0, nodes, tree.parents))[columns.leaves]
