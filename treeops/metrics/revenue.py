"""How well a hierarchy fits similarities."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.runtime.hints import MatrixLike
from treeops.similarity.weights import similarities_of
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import unique_leaf_names
from treeops.tree.names import (
    are_shuffled_numbers,
    leaves_of_rows,
    name_mismatch,
    note_shuffled_numbers,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Score:
    """How well a tree fits similarities: what `score` returns.

    Attributes:
        revenue, cost: Moseley and Wang's, and Dasgupta's.
        normalized_revenue: the revenue divided by (n − 2) · Σw, which no tree exceeds.
        error: None, or for an estimate the standard error of `normalized_revenue`.

    >>> score = treeops.score(Tree.from_newick("((0,1),2);"), [[9, 5, 1], [5, 9, 2], [1, 2, 9]])
    >>> score.revenue, score.cost, score.normalized_revenue
    (5.0, 19.0, 0.625)
    """

    revenue: float
    cost: float
    normalized_revenue: float
    error: float | None

    def __str__(self) -> str:
        if self.error is None:
            return f"normalised revenue {self.normalized_revenue:.6f}"
        return f"normalised revenue {self.normalized_revenue:.5f} ± {self.error:.1g} (an estimate)"


class Arrangement(NamedTuple):
    """A tree as the sums over its merges need it."""

    rows: Ints  # the leaves' rows, from left to right
    forks: Ints  # the common ancestor of each two neighbours
    nodes: int
    sizes: Ints

    def score(self, across: Floats, error: float | None = None) -> Score:
        n = len(self.rows)
        earned, most = float(across @ (n - self.sizes)), (n - 2) * float(across.sum())
        # Where nothing can be earned, every tree earns all of it.
        return Score(earned, float(across @ self.sizes), earned / most if most > 0 else 1.0, error)


def arrange(parents: Ints, rows: Ints) -> Arrangement:
    return Arrangement(
        rows, arrays.forks_between(parents), len(parents), arrays.leaf_counts(parents)
    )


def rows_of_leaves(tree: Tree, names: Sequence[str], has_order: bool = True) -> Ints:
    """`has_order` is false for the keys of a mapping, whose positions mean nothing."""
    leaves = unique_leaf_names(tree)
    names = leaves_of_rows(names, len(names), set(leaves)) if len(names) == len(leaves) else names
    if cause := name_mismatch(leaves, names, ("the tree", "the data")):
        raise TreeopsError(
            f"leaves meet rows by name, and they differ: {cause}", "see --names (names=)"
        )
    if has_order and tuple(names) != tree.row_names:
        _note_other_order(tree, names)
    row = {name: number for number, name in enumerate(names)}
    return np.array([row[name] for name in leaves])


def _note_other_order(tree: Tree, names: Sequence[str]) -> None:
    leaves = set(names)
    if are_shuffled_numbers(names, leaves):
        note_shuffled_numbers("--drop of their column, or names=range(n), goes by position")
    elif are_shuffled_numbers(tree.row_names or (), leaves):
        warn(
            "rows were matched to the leaves by number, though the tree was made from rows in "
            "another order",
            "names=tree.row_names takes them in that order",
        )


def _across(tree: Tree, w: "csr_array", names: Iterable[object] | None) -> tuple[Floats, Ints]:
    weights = similarities_of(w, names)
    arranged = arrange(tree.parents, rows_of_leaves(tree, weights.names))
    return weights.across(*arranged[:3]), arranged.sizes


def revenue(
    tree: Tree, w: MatrixLike, names: Iterable[object] | None = None, *, per_merge: bool = False
) -> Any:
    """Moseley and Wang's revenue: Σ w(i,j) · (n − leaves under the MRCA of i and j).

    Args:
        tree: its leaves are matched to the rows by name.
        w: similarities, as a square or condensed array, a DataFrame, a sparse matrix or a
            networkx graph.
        names: the rows' names; by default those that `w` has, or "0", "1", ….
        per_merge: give what each node of the tree earns.

    Returns:
        A number, or with `per_merge` an array with one for each node.

    Raises:
        TreeopsError: if `w` is negative or not symmetric, or its rows are not the tree's leaves.

    >>> revenue(Tree.from_newick("((0,1),2);"), [[0, 5, 1], [5, 0, 2], [1, 2, 0]])
    5.0
    """
    across, sizes = _across(tree, w, names)
    earned = across * (tree.n_leaves - sizes)
    return earned if per_merge else float(earned.sum())


def cost(
    tree: Tree, w: MatrixLike, names: Iterable[object] | None = None, *, per_merge: bool = False
) -> Any:
    """Dasgupta's cost: Σ w(i,j) · leaves under the MRCA of i and j.

    Args:
        tree, w, names, per_merge: as for `revenue`.

    Returns:
        A number, or with `per_merge` an array with one for each node.

    Raises:
        TreeopsError: if `w` is negative or not symmetric, or its rows are not the tree's leaves.

    >>> cost(Tree.from_newick("((0,1),2);"), [[0, 5, 1], [5, 0, 2], [1, 2, 0]])
    19.0
    """
    across, sizes = _across(tree, w, names)
    return across * sizes if per_merge else float(across @ sizes)
