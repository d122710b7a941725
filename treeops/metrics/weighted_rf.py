"""The Robinson–Foulds distance, weighted by branch lengths."""

import math
from collections import defaultdict

from treeops.clades import clades_of
from treeops.metrics.comparison import Comparison, pair_up
from treeops.tree import Tree, branch_lengths

Form = dict[int, float]  # each clade's key, and the length of its branch


def weighted_rf(
    first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False
) -> float:
    """The sum over all branches of the difference in length; one that a tree lacks has 0."""
    return pair_up(first, second, Comparison(rooted, common)).value("weighted-rf")


def form(tree: Tree, rooted: bool) -> Form:
    lengths = branch_lengths(tree, "weighted-rf needs them all").tolist()
    found: defaultdict[int, float] = defaultdict(float)
    for key, size, length in zip(*clades_of(tree, rooted), lengths):
        if 0 < size < tree.n_leaves:
            found[key] += length
    return dict(sorted(found.items()))


def value(one: Form, other: Form) -> float:
    return math.fsum(abs(one.get(key, 0) - other.get(key, 0)) for key in one.keys() | other.keys())
