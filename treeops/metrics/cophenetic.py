"""The cophenetic correlation."""

import math

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.metrics.bushes import bush_of, bush_with_lengths
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.leaf_pairs import Layout, batches, layout_of, path_lengths
from treeops.metrics.selection import Selection
from treeops.tree import Tree

_ROUNDING = 1e-12  # distances that spread by less than this share of their mean are all equal


def cophenetic(
    first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False
) -> float:
    """Pearson's correlation of the two trees' leaf-to-leaf distances: 1 for equal trees."""
    return distance("cophenetic", first, second, Comparison(rooted, common), normalize=False)


def form(selection: Selection, rooted: bool) -> Layout:
    if np.isnan(selection.tree.lengths[1:]).all():
        warn("a tree has no branch lengths, so each of its branches counts as 1")
        bush = bush_of(selection, rooted=True)
        lengths, top = np.ones(len(bush.parent)), bush.parent == len(bush.parent) - 1
        if not rooted and top.sum() == 2:
            lengths[top] = 0.5  # the two halves of one branch
    else:
        bush = bush_with_lengths(selection, True, "the cophenetic correlation needs them all")
        lengths = bush.length / (np.abs(bush.length).max() or 1)
    return layout_of(bush._replace(length=lengths))


def value(one: Layout, other: Layout) -> float:
    n = len(one.leaf)
    count, mean, products = 0, np.zeros(2), np.zeros((2, 2))
    for batch in batches(n) if n > 2 else ():
        lengths = np.stack([path_lengths(layout, *batch) for layout in (one, other)])
        size, shift = lengths.shape[1], lengths.mean(axis=1) - mean
        lengths -= (mean + shift)[:, None]
        products += lengths @ lengths.T + np.outer(shift, shift) * count * size / (count + size)
        count += size
        mean += shift * size / count
    if (products.diagonal() <= count * (_ROUNDING * mean) ** 2).any():
        raise TreeopsError("all leaves of a tree are equally far apart, so there is no correlation")
    return float(np.clip(products[0, 1] / math.sqrt(products[0, 0] * products[1, 1]), -1, 1))
