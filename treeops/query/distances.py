"""The distances between a tree's leaves."""

from collections.abc import Iterator
from numbers import Real

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.runtime.running import check_memory
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats
from treeops.tree.checks import branch_lengths, check_tree, columns_of, describe_node

ROUNDING = 1e-12  # the share by which a sum of lengths may pass the distance that it equals


def rounded(distance: float) -> float:
    """Without the last digits of a sum, so that equal distances are equal."""
    return float(f"{distance:.12g}")


def check_distance(tree: Tree, distance: float) -> None:
    """That the tree has distances between its leaves, and this can be one."""
    if not (isinstance(distance, Real) and distance >= 0):
        raise TreeopsError(f"a distance is a number from 0 up, not {shown(distance)}")
    if (lengths := branch_lengths(tree, "distances need them all")).min() < 0:
        raise TreeopsError(
            f"{describe_node(tree, int(lengths.argmin()))} has a negative length",
            "'treeops edit lengths --at-least 0' (edit.lengths) raises it",
        )


def distance_rows(tree: Tree, lengths: bool = True) -> Iterator[Floats]:
    """For each leaf from left to right, its distance to every leaf."""
    steps: Floats = np.ones(len(check_tree(tree).parents))
    if lengths:
        steps = branch_lengths(tree, "distances need them all", "--no-lengths counts the branches")
    depths = arrays.sums_above(tree.parents, steps)
    if not np.abs(depths).max() < np.finfo(float).max / 4:
        raise TreeopsError("the branch lengths are too large to add up")
    return _rows(tree, depths)


def _rows(tree: Tree, depths: Floats) -> Iterator[Floats]:
    """On a walk in preorder, `meeting` has the depth at which each leaf's path joins ours."""
    parents, depth = tree.parents.tolist(), depths.tolist()
    start, stop = (side.tolist() for side in columns_of(tree).leaf_spans)
    of_leaves = depths[list(tree.leaves)]
    meeting = np.full(tree.n_leaves, depth[0])
    for node, parent in enumerate(parents):
        if node > parent + 1:  # the walk comes back up from an earlier sibling
            meeting[start[parent] : start[node]] = depth[parent]
        meeting[start[node] : stop[node]] = depth[node]
        if parents[node + 1 : node + 2] != [node]:
            row = of_leaves - meeting
            row += depth[node] - meeting  # in two halves, so that the matrix is symmetric
            yield row


def leaf_distances(tree: Tree, *, lengths: bool = True) -> Floats:
    """The matrix of patristic (cophenetic) distances. `Tree.distance` gives single pairs.

    Args:
        tree: the tree to measure.
        lengths: False counts the branches of each path instead.

    Returns:
        A square array in the order of `tree.leaf_names`. Time and memory go with its size.

    Raises:
        TreeopsError: if a length is absent, or the matrix would not fit in memory.

    >>> leaf_distances(Tree.from_newick("((a:1,b:2):1,c:4);")).tolist()
    [[0.0, 3.0, 6.0], [3.0, 0.0, 7.0], [6.0, 7.0, 0.0]]
    """
    rows, n = distance_rows(tree, lengths), tree.n_leaves
    check_memory(8 * n * n, f"a matrix of {n:,} leaves", "'treeops distances' writes it by rows")
    return np.fromiter(rows, np.dtype((float, (n,))), n)
