"""The known classes of a tree's leaves, and how purely its subtrees hold them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from treeops.errors import TreeopsError, counted, warn
from treeops.metrics.revenue import rows_of_leaves
from treeops.query.rows import text_of
from treeops.runtime.hints import LeafValues
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Ints
from treeops.tree.cells import classes_in
from treeops.tree.checks import columns_of
from treeops.tree.names import row_names_of

Labels: TypeAlias = LeafValues


def labels_of_leaves(tree: Tree, labels: Any, names: Iterable[object] | None) -> list[object]:
    """From a mapping or Series of leaf names, or a sequence with a label for each row."""
    is_mapping = isinstance(labels, Mapping)
    if is_mapping or (hasattr(labels, "items") and names is None):
        names, labels = zip(*labels.items()) if len(labels) else ((), ())
    labels = list(labels)
    texts, known = row_names_of(names, len(labels)), tree.row_names or ()
    if names is None and len(known) == len(labels) and set(texts) != set(known):
        texts = [*known]
    return [labels[row] for row in rows_of_leaves(tree, texts, not is_mapping).tolist()]


def classes_of(tree: Tree, labels: LeafValues, names: Iterable[object] | None) -> Ints:
    """Each leaf's label as a number from 0, or -1 where it has none."""
    cells = [*map(text_of, labels_of_leaves(tree, labels, names))]
    numbers: dict[str, int] = {}
    classes = np.array(
        [
            -1 if label is None else numbers.setdefault(label, len(numbers))
            for label in map(classes_in(cells).__getitem__, cells)
        ]
    )
    if not numbers:
        raise TreeopsError("no row has a label")
    if lacking := int((classes < 0).sum()):
        warn(f"agreement with the classes leaves out {counted(lacking, 'row')} with no label")
    return classes


def purity(tree: Tree, labels: LeafValues, names: Iterable[object] | None = None) -> float:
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
    kinds = classes.tolist()
    pairs = sum(count * (count - 1) // 2 for count in np.bincount(classes + 1)[1:].tolist())
    if not pairs:
        raise TreeopsError("no two leaves have the same label, so there is no purity")
    parents = tree.parents.tolist()
    sizes = arrays.range_sums(classes >= 0, *columns_of(tree).leaf_spans).tolist()
    waiting: dict[int, list[dict[object, int]]] = {}
    total = 0.0
    for node in reversed(range(len(parents))):
        counts, *others = sorted(waiting.pop(node, []) or [{kinds.pop(): 1}], key=len, reverse=True)
        meeting: dict[Hashable, int] = {}
        for label, count in (entry for other in others for entry in other.items()):
            meeting[label] = meeting.get(label, 0) + count * counts.get(label, 0)
            counts[label] = counts.get(label, 0) + count
        meeting.pop(-1, None)
        total += sum(count * counts[label] / sizes[node] for label, count in meeting.items())
        waiting.setdefault(parents[node], []).append(counts)
    return total / pairs
