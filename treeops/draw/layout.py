"""Where a tree's nodes stand in a picture."""

import re
from typing import NamedTuple

import numpy as np

from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats
from treeops.tree.checks import columns_of

_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Layout(NamedTuple):
    """x runs from the root at 0, and y is a leaf's place from the top."""

    x: Floats
    y: Floats
    has_lengths: bool


def layout_of(tree: Tree, use_lengths: bool = True, rows: Floats | None = None) -> Layout:
    """`rows` gives the leaves other places than 0, 1, 2 and so on."""
    lengths = np.append(0.0, np.nan_to_num(tree.lengths[1:]))
    has_lengths = use_lengths and bool(lengths.any())
    if has_lengths:
        x = arrays.sums_above(tree.parents, lengths)
    else:
        levels = arrays.longest_paths_down(tree.parents, np.ones(len(lengths)))
        x = levels[0] - levels
    first = columns_of(tree).leaf_spans[0]
    y = (first.astype(float) if rows is None else rows[first]).tolist()
    for node, below in reversed(list(enumerate(arrays.children_of(tree.parents.tolist())))):
        if below:
            y[node] = (y[below[0]] + y[below[-1]]) / 2
    return Layout(x, np.array(y), has_lengths)


def is_level(tree: Tree, x: Floats) -> bool:
    """Whether the leaves stand in one line, so that an axis can give the heights of merges."""
    return bool(np.ptp(x[list(tree.leaves)]) < 1e-4 * (np.ptp(x) or 1))


def elbows(tree: Tree, x: Floats, y: Floats) -> Floats:
    """For each node but the root, the three points of the line from its parent."""
    above = tree.parents[1:]
    corners = (x[above], y[above]), (x[above], y[1:]), (x[1:], y[1:])
    return np.array(corners).transpose(2, 0, 1)


def readable(name: str, most: int = 60) -> str:
    """A name on one line, with what cannot be shown written as its escape."""
    text = _UNSEEN.sub(lambda match: ascii(match[0])[1:-1], name)
    return text if len(text) <= most else text[: most - 1] + "…"
