"""How well a hierarchy fits similarities, or labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, warn
from treeops.similarity.weights import similarities_of
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import columns_of, unique_leaf_names
from treeops.tree.names import (
    are_shuffled_numbers,
    leaves_of_rows,
    name_mismatch,
    note_shuffled_numbers,
    row_names_of,
)

_NO_LABEL = ("", "NA", "NaN", "nan", "<NA>")  # "none" and "-" may well be classes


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


def _across(tree: Tree, w: Any, names: Iterable[Any] | None) -> tuple[Floats, Ints]:
    weights = similarities_of(w, names)
    arranged = arrange(tree.parents, rows_of_leaves(tree, weights.names))
    return weights.across(*arranged[:3]), arranged.sizes


def revenue(
    tree: Tree, w: Any, names: Iterable[Any] | None = None, *, per_merge: bool = False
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


def cost(tree: Tree, w: Any, names: Iterable[Any] | None = None, *, per_merge: bool = False) -> Any:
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


def labels_of_leaves(tree: Tree, labels: Any, names: Iterable[Any] | None) -> list[Any]:
    """From a mapping or Series of leaf names, or a sequence with a label for each row."""
    is_mapping = isinstance(labels, Mapping)
    if is_mapping or (hasattr(labels, "items") and names is None):
        names, labels = zip(*labels.items()) if len(labels) else ((), ())
    labels = list(labels)
    texts, known = row_names_of(names, len(labels)), tree.row_names or ()
    if names is None and len(known) == len(labels) and set(texts) != set(known):
        texts = [*known]
    return [labels[row] for row in rows_of_leaves(tree, texts, not is_mapping).tolist()]


def classes_of(tree: Tree, labels: Any, names: Iterable[Any] | None) -> Ints:
    """Each leaf's label as a number from 0, or -1 where it has none."""
    numbers: dict[Any, int] = {}
    classes = np.array(
        [
            -1
            if label is None or str(label) in _NO_LABEL
            else numbers.setdefault(label, len(numbers))
            for label in labels_of_leaves(tree, labels, names)
        ]
    )
    if not numbers:
        raise TreeopsError("no row has a label")
    if lacking := int((classes < 0).sum()):
        warn(f"agreement with the classes leaves out {counted(lacking, 'row')} with no label")
    return classes


def purity(tree: Tree, labels: Any, names: Iterable[Any] | None = None) -> float:
    """Dendrogram purity: over pairs with one label, its mean share under their MRCA.

    Args:
        tree: the hierarchy.
        labels: maps leaf names to labels, or lists one for each row. Rows with None, NaN or an
            empty text are left out.
        names: the rows' names, for a list of labels; by default "0", "1", …, or if those are not
            the leaves, the tree's `row_names`.

    Returns:
        A number up to 1, which it is if each class is a subtree.

    Raises:
        TreeopsError: if the rows are not the tree's leaves, or no two have the same label.

    >>> purity(Tree.from_newick("((a,b),(c,d));"), {"a": 1, "b": 2, "c": 1, "d": 2})
    0.5
    """
    return purity_of(tree, classes_of(tree, labels, names))


def purity_of(tree: Tree, classes: Ints) -> float:
    own = classes.tolist()
    pairs = sum(count * (count - 1) // 2 for count in np.bincount(classes + 1)[1:].tolist())
    if not pairs:
        raise TreeopsError("no two leaves have the same label, so there is no purity")
    parents = tree.parents.tolist()
    sizes = arrays.range_sums(classes >= 0, *columns_of(tree).leaf_spans).tolist()
    waiting: dict[int, list[dict[Any, int]]] = {}
    total = 0.0
    for node in reversed(range(len(parents))):
        counts, *others = sorted(waiting.pop(node, []) or [{own.pop(): 1}], key=len, reverse=True)
        meeting: dict[Any, int] = {}
        for label, count in (entry for other in others for entry in other.items()):
            meeting[label] = meeting.get(label, 0) + count * counts.get(label, 0)
            counts[label] = counts.get(label, 0) + count
        meeting.pop(-1, None)
        total += sum(count * counts[label] / sizes[node] for label, count in meeting.items())
        waiting.setdefault(parents[node], []).append(counts)
    return total / pairs
