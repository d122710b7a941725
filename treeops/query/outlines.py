"""Many trees in four arrays, which are enough to judge a group's monophyly in all at once."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from treeops.query.monophyletic import gaps_of, verdicts
from treeops.tree import Tree
from treeops.tree.arrays import Ints
from treeops.tree.checks import columns_of
from treeops.tree.clades import leaf_keys

LEAF = np.dtype([("key", "<i8"), ("gap", "<i4")])  # with a fixed byte order, as a store keeps it


def name_keys(names: Sequence[str]) -> Ints:
    """64 bits of each name's hash. Two of ten million names share them with a chance of 3e-6."""
    return leaf_keys(names)[:, 0].astype(np.int64)


def outline_of(tree: Tree, keys: Ints | None = None) -> np.ndarray:
    """For each leaf, its name's key and the level of the fork between it and the next."""
    outline = np.empty(tree.n_leaves, LEAF)
    outline["key"] = name_keys(tree.leaf_names) if keys is None else keys
    outline["gap"] = gaps_of(columns_of(tree))
    return outline


class Outlines(NamedTuple):
    leaves: np.ndarray  # the outlines, one after another
    sizes: Ints  # of each tree, in leaves
    rooted: Ints

    @staticmethod
    def of(trees: Sequence[Tree], rooted: bool) -> "Outlines":
        sizes = np.array([tree.n_leaves for tree in trees])
        leaves = np.concatenate([*map(outline_of, trees)])
        return Outlines(leaves, sizes, np.full(len(trees), rooted))

    def judge(self, group: Iterable[str]) -> Ints:
        """Each tree's verdict on the members that it has."""
        stop = self.sizes.cumsum()
        members = np.flatnonzero(np.isin(self.leaves["key"], name_keys([*group])))
        tree, gaps = stop.searchsorted(members, "right"), self.leaves["gap"].astype(np.int64)
        return verdicts(gaps, stop - self.sizes, stop, tree, members, self.rooted)
