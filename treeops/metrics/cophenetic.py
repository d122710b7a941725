"""The cophenetic correlation."""

import math

import numpy as np

from treeops.edit import unroot
from treeops.errors import TreeopsError, warn
from treeops.metrics.comparison import Comparison, pair_up
from treeops.metrics.leaf_pairs import Layout, batches, layout_of, path_lengths
from treeops.tree import Tree, branch_lengths

_ROUNDING = 1e-12  # distances that spread by less than this share of their mean are all equal


def cophenetic(
    first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False
) -> float:
    """Pearson's correlation of the two trees' leaf-to-leaf distances: 1 for equal trees."""
    return pair_up(first, second, Comparison(rooted, common)).value("cophenetic")


def form(tree: Tree, rooted: bool) -> Layout:
    tree = tree if rooted else unroot(tree)
    if all(node.length is None for node in tree.nodes[1:]):
        warn("a tree has no branch lengths, so each of its branches counts as 1")
        return layout_of(tree, np.ones(len(tree.nodes)))
    lengths = branch_lengths(tree, "the cophenetic correlation needs them all")
    return layout_of(tree, lengths / (np.abs(lengths).max() or 1))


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
