"""The distances that people check against. All take polytomies.

`rooted` and `common` mean what they do for `idist`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from treeops import arrays
from treeops.arrays import Floats
from treeops.clades import clades_of, informative_sizes
from treeops.edit import unroot
from treeops.errors import TreeopsError, warn
from treeops.metrics.comparison import pair_up
from treeops.tree import Tree, branch_lengths

if TYPE_CHECKING:
    from treeops.metrics.leaf_pairs import Layout

MAX_QUADRATIC_LEAVES = 50_000


def informative_keys(tree: Tree, rooted: bool) -> frozenset[int]:
    keys, sizes = clades_of(tree, rooted)
    wanted = informative_sizes(tree.n_leaves, rooted)
    return frozenset([key for key, size in zip(keys, sizes) if size in wanted])


def rf(first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False) -> int:
    """Robinson–Foulds: the clusters (unrooted, the splits) that only one tree has, not halved.

    >>> rf(Tree.from_newick("((a,b),c);"), Tree.from_newick("((a,c),b);"))
    2
    """
    first, second, rooted, _ = pair_up(first, second, rooted, common)
    return len(informative_keys(first, rooted) ^ informative_keys(second, rooted))


def lengths_by_clade(tree: Tree, rooted: bool) -> dict[int, float]:
    lengths = branch_lengths(tree, "weighted-rf needs them all").tolist()
    found: defaultdict[int, float] = defaultdict(float)
    for key, size, length in zip(*clades_of(tree, rooted), lengths):
        if 0 < size < tree.n_leaves:
            found[key] += length
    return dict(found)


def length_difference(one: dict[int, float], other: dict[int, float]) -> float:
    return math.fsum(abs(one.get(key, 0) - other.get(key, 0)) for key in one.keys() | other.keys())


def weighted_rf(
    first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False
) -> float:
    """The sum over all branches of the difference in length; one that a tree lacks has 0."""
    first, second, rooted, _ = pair_up(first, second, rooted, common)
    return length_difference(lengths_by_clade(first, rooted), lengths_by_clade(second, rooted))


def _layout(tree: Tree, lengths: Floats | None = None) -> "Layout":
    from treeops.metrics.leaf_pairs import Layout

    if tree.n_leaves > MAX_QUADRATIC_LEAVES:
        raise TreeopsError(
            f"this metric looks at every pair of leaves, and takes up to {MAX_QUADRATIC_LEAVES:,}; "
            f"the trees have {tree.n_leaves:,}"
        )
    place = np.array(sorted(range(tree.n_leaves), key=tree.leaf_names.__getitem__))
    node = np.array(tree.leaves)
    depth = (
        np.zeros(len(tree.nodes)) if lengths is None else arrays.sums_above(tree.parents, lengths)
    )
    return Layout(place, np.argsort(place), tree.parents[node[:-1] + 1], node, depth)


def _batches(n: int) -> Iterator[tuple[int, int]]:
    """Ranges of leaves small enough to hold their pairs, and to let Ctrl-C through."""
    step = max(1, 2_000_000 // n)
    return ((start, min(n, start + step)) for start in range(0, n, step))


def _resolved_triplets(tree: Tree) -> int:
    size = arrays.leaf_counts(tree.parents)
    return int((size[1:] * (size[1:] - 1) // 2) @ (size[tree.parents[1:]] - size[1:]))


def triplet(first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False) -> int:
    """The sets of three leaves on which two rooted trees differ, in O(n² log n).

    A set that one tree resolves and the other does not counts as different.
    """
    from treeops.metrics.leaf_pairs import compare_triplets

    first, second, rooted, _ = pair_up(first, second, rooted, common)
    if not rooted:
        raise TreeopsError(
            "triplets need rooted trees", "reroot them, or give --rooted (rooted=True)"
        )
    layouts = _layout(first), _layout(second)
    counts = [compare_triplets(*layouts, *batch) for batch in _batches(first.n_leaves)]
    return _resolved_triplets(first) + _resolved_triplets(second) - sum(map(sum, counts))


def _measured_layout(tree: Tree, rooted: bool) -> "Layout":
    tree = tree if rooted else unroot(tree)
    if all(node.length is None for node in tree.nodes[1:]):
        warn("a tree has no branch lengths, so each of its branches counts as 1")
        return _layout(tree, np.ones(len(tree.nodes)))
    lengths = branch_lengths(tree, "the cophenetic correlation needs them all")
    return _layout(tree, lengths / (np.abs(lengths).max() or 1))


def cophenetic(
    first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False
) -> float:
    """Pearson's correlation of the two trees' leaf-to-leaf distances: 1 for equal trees."""
    from treeops.metrics.leaf_pairs import path_lengths

    first, second, rooted, _ = pair_up(first, second, rooted, common)
    layouts = _measured_layout(first, rooted), _measured_layout(second, rooted)
    n = first.n_leaves
    count, mean, products = 0, np.zeros(2), np.zeros((2, 2))
    for batch in _batches(n) if n > 2 else ():
        lengths = np.stack([path_lengths(layout, *batch) for layout in layouts])
        size, shift = lengths.shape[1], lengths.mean(axis=1) - mean
        lengths -= (mean + shift)[:, None]
        products += lengths @ lengths.T + np.outer(shift, shift) * count * size / (count + size)
        count += size
        mean += shift * size / count
    if (products.diagonal() <= 1e-24 * count * mean**2).any():
        raise TreeopsError("all leaves of a tree are equally far apart, so there is no correlation")
    return float(np.clip(products[0, 1] / math.sqrt(products[0, 0] * products[1, 1]), -1, 1))


CLASSIC = {"rf": rf, "weighted-rf": weighted_rf, "triplet": triplet, "cophenetic": cophenetic}
METRICS = ("idist", *CLASSIC)
