"""The ranked interchange distance of dendrograms and time trees.

Collienne and Gavryushkin (J. Math. Biol., 2021) proved a shortest path: take the target's merges
from the lowest, and lower the common ancestor of each, one move a rank, until it is in place. To
count those moves, see the first tree as a spanning tree on the leaves, with an edge for each merge
that weighs its rank. Add the target's merges as edges lighter than all. Each closes a cycle, whose
heaviest edge is that common ancestor: it passes the edges left below it, and is taken out.
"""

import math
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.metrics.canonical import CanonicalTree, canonical_with_lengths, depths_of, pruned
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.selection import Selection
from treeops.runtime.compiled import helper, int64, kernel, scramble
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import check_binary, describe_node

_TIED = 1e-12  # of the tree's depth; sums of thousands of lengths are still this exact
_INVERTED = "so merges cannot rank by depth; centroid and median linkage make such inversions"
_ABOVE, _WEIGHT = range(2)
_LIGHTEST = int64(0)  # ranks count from 1


def ranked(
    first: Tree | Floats,
    second: Tree | Floats,
    rooted: bool | None = None,
    *,
    common: bool = False,
    normalize: bool = False,
    loose_names: bool = False,
) -> float:
    """The fewest moves between two dendrograms or time trees, counting the order of merges too.

    A move is an interchange between merges of neighbouring rank, or a swap of two such ranks.
    Merges rank by their depth below the root. Tied ones get a note, and rank by their number of
    leaves and then by their first leaf's name. It takes O(n log n) time.

    Args:
        first: a tree, or a SciPy linkage matrix.
        second: another, on the same leaves.
        rooted: by default, True unless either tree is unrooted.
        common: prune both to the leaves that they share.
        normalize: divide by the greatest distance, (n − 1)(n − 2)/2.
        loose_names: as for `idist`.

    Returns:
        The exact number of moves.

    Raises:
        TreeopsError: if the trees have different leaves, or repeat a name, or have a length
            that is absent or negative.

    >>> early, late = "((a:1,b:1):2,(c:2,d:2):1);", "((a:2,b:2):1,(c:1,d:1):2);"
    >>> ranked(Tree.from_newick(early), Tree.from_newick(late))
    1
    """
    if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray)):
        trees: Any = first, second
        return distance(
            "ranked",
            trees[0],
            trees[1],
            Comparison(rooted, common, loose_names=loose_names),
            normalize,
        )
    one, other = (_in_rank_order(_tree_of_linkage(Z)) for Z in (first, second))
    if len(one) != len(other):
        raise TreeopsError(f"the linkages have {len(one) + 1:,} and {len(other) + 1:,} leaves")
    return value(one, other) / max(1, divisor(one, other)) if normalize else value(one, other)


def _tree_of_linkage(Z: Floats) -> CanonicalTree:
    if Z.ndim != 2 or Z.shape[1] != 4 or Z.dtype.kind not in "fiu" or not np.isfinite(Z).all():
        raise TreeopsError("a linkage matrix has four columns of finite numbers")
    n, merges = len(Z) + 1, Z[:, :2].astype(np.int64)
    parent, forks = np.full(2 * n - 1, -1), np.arange(n, 2 * n - 1)[:, None]
    if ((merges >= 0) & (merges < forks) & (merges == Z[:, :2])).all():
        parent[merges] = forks
    if (parent[:-1] < 0).any():
        raise TreeopsError("a linkage matrix merges each cluster once, after the row that makes it")
    heights = np.append(np.zeros(n), Z[:, 2])
    tree = pruned(parent, _by_name(n), np.ones(len(parent), bool), heights[parent] - heights, True)
    if _has_inversion(tree):
        raise TreeopsError(f"a merge lies below an earlier one that it holds, {_INVERTED}")
    return tree


def _by_name(n: int) -> Ints:
    """A linkage's leaves in the order of the names that its tree gives them: 0, 1, 10, 11, 2."""
    leaves = np.arange(n)
    digits = np.searchsorted(10 ** np.arange(1, 19), leaves, "right")
    return np.argsort(leaves * 10 ** (digits[-1] - digits), kind="stable")


def _has_inversion(tree: CanonicalTree) -> bool:
    return bool(tree.length.min() < -_TIED * np.abs(depths_of(tree)).max())


def form(selection: Selection, rooted: bool) -> Ints:
    tree = canonical_with_lengths(selection, rooted, "merges rank by their depth")
    if not tree.is_binary:
        check_binary(selection.applied(rooted), "'edit resolve' gives its merges an order")
    if _has_inversion(tree):
        node = describe_node(selection.tree, int(np.nanargmin(selection.tree.lengths[1:])) + 1)
        raise TreeopsError(f"{node} has a negative length, {_INVERTED}")
    return _in_rank_order(tree)


def _in_rank_order(tree: CanonicalTree) -> Ints:
    """For each merge, from the lowest, a leaf of either child."""
    n, depth = tree.n_leaves, depths_of(tree)
    rounding = _TIED * np.abs(depth).max()
    leaf_at = np.empty(n, np.int64)
    leaf_at[tree.low[:n]] = np.arange(n)
    order = np.argsort(-depth[n:], kind="stable")
    is_lower = np.diff(depth[n:][order]) < -rounding
    if not is_lower.all():
        warn(
            "a tree has tied merges, and their order counts; they rank by their number of leaves, "
            "and then by their first leaf's name"
        )
        level = np.append(0, is_lower.cumsum())
        order = order[np.lexsort((leaf_at[tree.low[n + order]], tree.size[n + order], level))]
    low = tree.low[n + order]
    return np.column_stack([leaf_at[low], leaf_at[low + tree.size[n + order] - 1]])


@helper
def _leader(forest: Ints, leaf: int, weight: int) -> int:
    """The top of the leaves that edges of up to this weight join to `leaf`."""
    while forest[leaf, _WEIGHT] <= weight:
        leaf = int64(_skip_lighter(forest, leaf))
    return leaf


@helper
def _skip_lighter(forest: Ints, leaf: int) -> int:
    above = forest[leaf, _ABOVE]
    while forest[above, _WEIGHT] <= forest[leaf, _WEIGHT]:
        above = forest[above, _ABOVE]
    forest[leaf, _ABOVE] = above
    return above


@helper
def _add_edge(forest: Ints, one: int, other: int, weight: int) -> int:
    """Returns the weight of the heaviest edge on the cycle, or the tops' weight if there is none.

    The forest is the union-find that Kruskal's algorithm would make of the edges, linked by random
    priority and so of logarithmic depth. The new edge is zipped into the two ways to the top.
    """
    while weight < len(forest):
        one, other = _leader(forest, one, weight), _leader(forest, other, weight)
        if one == other:
            break
        if scramble(one) > scramble(other):
            one, other = other, one
        above, heavier = int64(forest[one, _ABOVE]), int64(forest[one, _WEIGHT])
        forest[one, _ABOVE], forest[one, _WEIGHT] = other, weight
        one, weight = above, heavier
    return weight


@kernel
def value(one: Ints, other: Ints) -> int:
    n = len(one) + 1
    forest = np.zeros((n, 2), np.int32)
    taken = np.zeros(n, np.int32)  # a Fenwick tree of the ranks taken out
    for leaf in range(n):
        forest[leaf, _WEIGHT] = n
    for rank in range(1, n):
        _add_edge(forest, one[rank - 1, 0], one[rank - 1, 1], rank)
    moves = 0
    for merge in range(n - 1):
        rank = cell = _add_edge(forest, other[merge, 0], other[merge, 1], _LIGHTEST)
        moves += rank - 1
        while cell:
            moves, cell = moves - taken[cell], cell & (cell - 1)
        while rank < n:
            taken[rank] += 1
            rank += rank & -rank
    return moves


def divisor(one: Ints, other: Ints) -> int:
    return math.comb(len(one), 2)
