"""Linkage matrices, as SciPy, scikit-learn and R hold them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.errors import TreeopsError, check_choice, listed, warn
from treeops.runtime.effects import took_effect
from treeops.runtime.running import without_gc
from treeops.similarity.squares import without_negative_noise
from treeops.tree import Tree, arrays, tree_of_merges
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import branch_lengths, check_binary
from treeops.tree.names import name_mismatch, repeated, row_names_of
from treeops.tree.reshaping import working_tree

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

HEIGHTS = ("lengths", "longest", "levels")
# Files round their lengths, so leaves count as equally deep within this share of the height.
_DEPTH_TOLERANCE = 1e-4


def _numbers(values: "np.typing.ArrayLike", what: str, columns: int) -> Floats:
    try:
        table = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise TreeopsError(f"{what} must hold numbers only") from None
    if table.size == 0:
        return table.reshape(0, columns)
    if table.ndim != 2 or table.shape[1] != columns:
        raise TreeopsError(f"{what} must have {columns} columns, not the shape {table.shape}")
    is_last = (table == np.inf) & (np.arange(columns) == min(2, columns - 1)) & (columns != 2)
    if len(bad := np.argwhere(~np.isfinite(table) & ~is_last)):
        raise TreeopsError(f"{what} has no finite number in row {bad[0][0] + 1}")
    return table


def _checked_merges(pairs: Floats, first: int = 0) -> Ints:
    n, pairs = len(pairs) + 1, pairs - first
    valid = (pairs == np.round(pairs)) & (pairs >= 0) & (pairs < np.arange(n, 2 * n - 1)[:, None])
    if not valid.all():
        row, side = np.argwhere(~valid)[0]
        raise TreeopsError(
            f"row {row + 1} of the linkage merges {pairs[row, side] + first:.10g}, "
            "which is neither a leaf nor an earlier merge"
        )
    merges = pairs.astype(np.int64)
    if len(twice := np.flatnonzero(np.bincount(merges.ravel()) > 1)):
        row = np.argwhere(merges == twice[0])[1][0]
        raise TreeopsError(f"row {row + 1} of the linkage merges {twice[0] + first} a second time")
    return merges


def _tree(
    merges: Ints, heights: Floats | None, names: Iterable[object] | None, halve: bool
) -> Tree:
    texts = row_names_of(names, len(merges) + 1)
    if twice := repeated(texts):
        warn(f"the leaf name {listed(twice)} is repeated")
    if heights is not None:
        heights = without_negative_noise(heights)
        if (is_last := np.isinf(heights)).any():  # as HDBSCAN joins rows with gaps, or far parts
            holds_one = np.append(np.zeros(len(texts), bool), is_last)[merges].any(axis=1)
            if len(bad := np.flatnonzero(holds_one & ~is_last)):
                raise TreeopsError(
                    f"row {bad[0] + 1} of the linkage holds an infinitely high merge"
                )
            top = 2 * heights[~is_last].max(initial=0) or 1.0
            warn(f"the merges at an infinite height were put at {top:g}, above all others")
            heights = np.where(is_last, top, heights)
    with without_gc():
        return tree_of_merges(
            merges, texts, heights / 2 if halve and heights is not None else heights
        )


def from_linkage(
    Z: "ArrayLike", names: Iterable[object] | None = None, *, halve: bool = False
) -> Tree:
    """The dendrogram of a SciPy linkage matrix.

    Args:
        Z: the linkage matrix.
        names: the name of each row of the data; by default its number, from 0.
        halve: put merges at half their height, as ape and scikit-bio do.

    Returns:
        The tree, which remembers the order of the rows.

    Raises:
        TreeopsError: if Z is no valid linkage, or the names are not one for each row.

    >>> Tree.from_linkage([[0, 1, 1, 2], [3, 2, 3, 3]], "abc").to_newick()
    '((a:1.0,b:1.0):2.0,c:3.0);'
    """
    table = _numbers(Z, "a linkage matrix", 4)
    merges = _checked_merges(table[:, :2])
    sizes = arrays.merge_sizes(merges)[len(merges) + 1 :]
    if len(wrong := np.flatnonzero(sizes != table[:, 3])):
        row = wrong[0]
        raise TreeopsError(
            f"row {row + 1} of the linkage counts {table[row, 3]:g} leaves and merges {sizes[row]}"
        )
    return _tree(merges, table[:, 2], names, halve)


def from_hclust(
    merge: "np.typing.ArrayLike",
    height: "np.typing.ArrayLike | None",
    labels: Iterable[object] | None = None,
    *,
    halve: bool = False,
) -> Tree:
    """The dendrogram of R's hclust.

    Args:
        merge: its field `merge`, with leaves negative.
        height: its field `height`.
        labels: its field `labels`.
        halve: put merges at half their height, as ape and scikit-bio do.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the merges are no tree, or the heights are not one for each.

    >>> Tree.from_hclust([[-1, -2]], [2], ["a", "b"]).to_newick()
    '(a:2.0,b:2.0);'
    """
    pairs = _numbers(merge, "hclust's merge table", 2)
    heights = None
    if height is not None:
        heights = _numbers(np.reshape(height, (-1, 1)), "hclust's heights", 1)[:, 0]
        if len(heights) != len(pairs):
            raise TreeopsError(f"there are {len(heights):,} heights for {len(pairs):,} merges")
    if (pairs == 0).any() or (pairs < -len(pairs) - 1).any():
        raise TreeopsError("hclust numbers its leaves -1 … -n and its merges 1 … n-1")
    merges = _checked_merges(np.where(pairs < 0, -pairs - 1, pairs + len(pairs)))
    return _tree(merges, heights, labels, halve)


def from_merges(
    table: Floats, names: Iterable[object] | None = None, *, halve: bool = False, first: int = 0
) -> Tree:
    """Two columns of children, numbered from `first`, and perhaps a third of heights."""
    table = _numbers(table, "a table of merges", table.shape[1])
    heights = table[:, 2] if table.shape[1] > 2 else None
    return _tree(_checked_merges(table[:, :2], first), heights, names, halve)


def from_sklearn(model: Any, names: Iterable[object] | None = None) -> Tree:
    """The dendrogram of scikit-learn's AgglomerativeClustering.

    Args:
        model: a fitted one. It has lengths only with `compute_distances=True`.
        names: the name of each row of the data; by default its number, from 0.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the model is not fitted, or stopped before the root.

    >>> from sklearn.cluster import AgglomerativeClustering
    >>> model = AgglomerativeClustering(compute_distances=True).fit([[0], [1], [5]])
    >>> Tree.from_sklearn(model, "abc").leaf_names
    ['c', 'a', 'b']
    """
    if not hasattr(model, "children_"):
        raise TreeopsError("the model has no children_; fit it first")
    if len(model.children_) != model.n_leaves_ - 1:
        raise TreeopsError("the model stopped before the root; fit it with compute_full_tree=True")
    merges = _checked_merges(_numbers(model.children_, "children_", 2))
    if not hasattr(model, "distances_"):
        warn("the model has no merge heights; fit it with compute_distances=True to keep them")
    return _tree(merges, getattr(model, "distances_", None), names, False)


def node_heights(tree: Tree, heights: str = "lengths") -> Floats:
    """Each node's height above the leaves, by one of the rules in HEIGHTS."""
    check_choice("heights", heights, HEIGHTS)
    if heights == "levels":
        lengths: Floats = np.ones(len(tree.parents))
    else:
        lengths = branch_lengths(tree, "heights need them all", "--heights levels counts branches")
    tallest = arrays.longest_paths_down(tree.parents, lengths)
    if heights == "lengths":
        depths = arrays.sums_above(tree.parents, lengths)[list(tree.leaves)]
        if np.ptp(depths) > _DEPTH_TOLERANCE * np.abs(tallest).max():
            ends = [tree.leaf_names[leaf] for leaf in (depths.argmin(), depths.argmax())]
            raise TreeopsError(
                f"the leaves lie at uneven depths ({listed(ends)} at {depths.min():g} and "
                f"{depths.max():g}), which a linkage cannot hold",
                "--heights longest puts each merge at its longest path down",
            )
    return tallest


def row_order(tree: Tree, names: Iterable[object] | None = None) -> list[str] | None:
    """The asked order, else the data's rows, else SciPy's numbers; None for left to right."""
    leaves = tree.leaf_names
    if names is not None:
        order = row_names_of(names, len(leaves))
        if cause := name_mismatch(leaves, order, ("the tree", "the list of names")):
            raise TreeopsError(f"the names are not the tree's leaves: {cause}")
        if twice := repeated(order):
            raise TreeopsError(f"the names {listed(twice)} are repeated, so they give no order")
        return order
    present = set(leaves)
    if len(present) == len(leaves):
        for known in (tree.row_names or (), map(str, range(len(leaves)))):
            order = [name for name in known if name in present]
            if len(order) == len(leaves) == len(set(order)):
                return order
    return None


def to_linkage(
    tree: Tree,
    names: Iterable[object] | None = None,
    *,
    halve: bool = False,
    heights: str = "lengths",
) -> tuple[Floats, list[str]]:
    """The tree as a SciPy linkage matrix.

    Args:
        names: the order of the leaves' numbers; by default that of the data's rows, if known.
        halve: the tree stands at half the merge heights.
        heights: "lengths", if all leaves are equally deep; "longest" for the longest path down;
            or "levels" for the most branches down.

    Returns:
        The matrix, and the name of each of its leaves. A warning says if no order is known.

    Raises:
        TreeopsError: if the tree has a polytomy, or for "lengths" its leaves are not level.

    >>> Tree.from_newick("(a:2,b:2);").to_linkage("ab")
    (array([[0., 1., 2., 2.]]), ['a', 'b'])
    """
    check_binary(tree, "--resolve (edit.resolve) makes it binary, as a linkage must be")
    order = row_order(tree, names)
    tree = working_tree(tree, rooted=True)
    n = tree.n_leaves
    for option in ("halve", "heights", "order"):
        took_effect(option)
    if order is None:
        warn(
            "the order of the data's rows is not known, so the linkage numbers the leaves from "
            "left to right",
            "'treeops convert --order TABLE' (with_row_order) numbers them as a table's rows",
        )
        order, numbers = tree.leaf_names, list(range(n))
    else:
        row = {name: number for number, name in enumerate(order)}
        numbers = [row[name] for name in tree.leaf_names]
    merges = arrays.merges_of(tree.parents, numbers)
    is_inner = arrays.child_counts(tree.parents) > 0
    height = node_heights(tree, heights)[is_inner][::-1] * (2 if halve else 1)
    height = without_negative_noise(height)
    if (height < 0).any():
        raise TreeopsError("negative branch lengths put a merge below 0", "use --heights levels")
    # Rows go by height, but never before their children, as centroid linkage may ask.
    rank = [0.0] * n
    for (left, right), merge_height in zip(merges.tolist(), height.tolist()):
        rank.append(max(merge_height, rank[left], rank[right]))
    rows = np.argsort(rank[n:], kind="stable")
    renumbered = np.concatenate([np.arange(n), n + np.argsort(rows)])
    sizes = arrays.merge_sizes(merges)[n:]
    return np.column_stack([renumbered[merges], height, sizes])[rows], order
