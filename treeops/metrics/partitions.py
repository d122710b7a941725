"""How well two flat clusterings of the same rows agree."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from treeops.metrics.classes import classes_of
from treeops.query.cutting import labels_by_count
from treeops.runtime.hints import LeafValues
from treeops.tree import Tree
from treeops.tree.arrays import Ints


class Pairs(NamedTuple):
    """Counts of the pairs of rows that share a cluster, and of all pairs."""

    first: int
    second: int
    both: int
    total: int

    @property
    def by_chance(self) -> float:
        """The mean of `both` when one clustering's rows are shuffled."""
        return self.first * self.second / (self.total or 1)

    @property
    def adjusted_rand(self) -> float:
        if self.first == self.second == self.both:
            return 1.0
        return (self.both - self.by_chance) / ((self.first + self.second) / 2 - self.by_chance)

    def fowlkes_mallows(self, both: float) -> float:
        return both / (math.sqrt(self.first * self.second) or 1)


def pairs_together(one: Ints, other: Ints) -> Pairs:
    """Of labels that are whole numbers from 0."""

    def pairs(labels: Ints) -> int:
        sizes = np.unique_counts(labels).counts
        return int(sizes @ (sizes - 1)) // 2

    both = pairs(one * (other.max() + 1) + other)
    return Pairs(pairs(one), pairs(other), both, len(one) * (len(one) - 1) // 2)


def agreement(classes: Ints, clusters: Ints) -> float:
    return pairs_together(classes[classes >= 0], clusters[classes >= 0]).adjusted_rand


def adjusted_rand(
    tree: Tree,
    labels: LeafValues,
    names: Iterable[object] | None = None,
    *,
    count: int | None = None,
    min_size: int | str | None = None,
) -> float:
    """The adjusted Rand index (Hubert and Arabie) between a cut of the tree and known classes.

    Args:
        tree: the tree to cut.
        labels: maps leaf names to classes, or lists one for each row. Rows with None, NaN or an
            empty text are left out.
        names: the rows' names, for a list of labels, as for `purity`.
        count: how many clusters; by default as many as there are classes.
        min_size: as for `cut`.

    Returns:
        1 if the clusters are the classes, and about 0 for chance.

    Raises:
        TreeopsError: if the labelled rows are not the tree's leaves.

    >>> adjusted_rand(Tree.from_newick("((a:1,b:1):2,(c:1,d:1):2);"), "xxyy", "abcd")
    1.0
    """
    classes = classes_of(tree, labels, names)
    count = int(classes.max()) + 1 if count is None else count
    return agreement(classes, labels_by_count(tree, count, min_size))
