"""The probabilities and ages of named groups in a sample of time trees."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError
from treeops.samples.summaries import hpd, median
from treeops.tree import Tree
from treeops.tree.ages import timescale, with_ancestors_as_leaves
from treeops.tree.checks import branch_lengths
from treeops.tree.weights import weight_of


class CladeAge(NamedTuple):
    """The `probability` that a `group` is a clade, and the median and the 95% HPD interval of the
    age of its common ancestor, over all trees."""

    group: str
    probability: float
    age: float
    age_low: float
    age_high: float


def clade_ages(trees: Iterable[Tree], groups: Mapping[str, Sequence[str]]) -> list[CladeAge]:
    """Each group's probability and age in a sample of time trees.

    Args:
        trees: rooted, with lengths.
        groups: the leaves of each, by its name.

    Returns:
        For each group its `probability`, `age`, `age_low` and `age_high`.

    Raises:
        TreeopsError: if there are no trees, or one lacks a leaf or a length.

    >>> clade_ages([Tree.from_newick("((a:1,b:1):2,c:3);")], {"ab": ["a", "b"]})
    [CladeAge(group='ab', probability=1.0, age=1.0, age_low=1.0, age_high=1.0)]
    """
    weights, rows = [], []
    for tree in map(with_ancestors_as_leaves, trees):
        branch_lengths(tree, "ages need them all")
        nodes = [tree.mrca(leaves) for leaves in groups.values()]
        is_clade = tree.leaf_counts[nodes] == [len(set(leaves)) for leaves in groups.values()]
        rows.append((is_clade, timescale(tree).ages[nodes]))
        weights.append(float(weight_of(tree)))
    if not any(weights):
        raise TreeopsError("there are no trees, and at least one tree is needed")
    shares, table = np.array(weights) / sum(weights), []
    for group, (is_clade, ages) in zip(groups, np.array(rows).T):
        ordered = np.sort(ages), shares[ages.argsort()]
        share = float(np.average(is_clade, weights=weights))
        table.append(CladeAge(group, share, median(*ordered), *hpd(*ordered)))
    return table
