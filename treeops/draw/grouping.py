"""The labels of a tree's leaves, and the colours that its branches get from them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from treeops.draw.canvas import INK
from treeops.errors import TreeopsError, counted, warn
from treeops.metrics.revenue import labels_of_leaves
from treeops.tree import Tree
from treeops.tree.annotations import is_unknown, number_in
from treeops.tree.arrays import Floats
from treeops.tree.checks import columns_of
from treeops.tree.names import leaves_of_rows

_BLANKS = ("", "NA", "NaN", "nan")
_MOST_NUMBERED_CLASSES = 30  # whole numbers that count up from 0 or 1 to this at most name classes


def labels_for(tree: Tree, labels: Any, title: str = "") -> list[Any]:
    """Each leaf's label from left to right; None where it has none, with a note."""
    if hasattr(labels, "items"):
        ids, own = zip(*labels.items()) if len(labels) else ((), ())
        given = dict(zip(leaves_of_rows([*map(str, ids)], len(ids), set(tree.leaf_names)), own))
        found = [given.get(name) for name in tree.leaf_names]
    else:
        found = labels_of_leaves(tree, labels, None)
    found = [None if label is None or str(label) in _BLANKS else label for label in found]
    what = f"a value of {title}" if title else "a label"
    if as_quantity(known := [None if is_unknown(str(x)) else x for x in found]) is not None:
        found = known
    if (lacking := found.count(None)) == len(found):
        raise TreeopsError(f"no leaf has {what}; do the names match?")
    if lacking:
        warn(f"{counted(lacking, 'leaf lacks', 'leaves lack')} {what}")
    return found


def as_quantity(labels: Sequence[Any]) -> Floats | None:
    """The labels as numbers, with NaN for none; None if they are classes."""
    numbers = {label: number_in(str(label)) for label in set(labels) - {None}}
    values = {number for number in numbers.values() if number is not None}
    is_counting = values <= set(range(-1, min(len(values), _MOST_NUMBERED_CLASSES) + 1))
    if None in numbers.values() or is_counting or len(values) < 3:
        return None
    return np.array([numbers.get(label, math.nan) for label in labels])


def pure_labels(tree: Tree, labels: Sequence[Any]) -> list[Any]:
    """For each node, the label that all its leaves have, or None."""
    changes = np.cumsum([0, *(one != other for one, other in zip(labels, labels[1:]))])
    start, stop = columns_of(tree).leaf_spans
    is_pure = changes[start] == changes[stop - 1]
    return [
        labels[first] if pure else None for first, pure in zip(start.tolist(), is_pure.tolist())
    ]


def colours_upward(tree: Tree, labels: Sequence[Any], colour: Mapping[Any, str]) -> list[str]:
    return [colour.get(label, INK) for label in pure_labels(tree, labels)]
