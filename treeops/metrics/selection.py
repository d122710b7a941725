"""Which leaves and branches of a tree count in a comparison. Nothing here needs numba."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treeops.edit.polytomies import without_branches
from treeops.edit.pruning import pruned_as
from treeops.runtime.effects import took_effect
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.checks import columns_of, unique_leaf_names
from treeops.tree.supports import Threshold, is_weak

# Merges are tied if the branch between them is under this share of their height. Equal distances
# that were computed in different ways differ by a thousandth of that.
_TIED = 1e-9


class Selection(NamedTuple):
    """A tree, and the masks that a kernel applies as it makes the tree's canonical form."""

    tree: Tree
    leaves: Ints  # the nodes of those that count, in the order of their names
    taxa: Ints  # and their places in `names`
    names: Sequence[str]  # sorted; the trees of a set share the list
    is_kept: Mask  # False where the branch above a node says nothing of the order of merges

    @property
    def leaf_names(self) -> list[str]:
        return [self.names[taxon] for taxon in self.taxa.tolist()]

    @property
    def as_given(self) -> "Selection":
        """With every branch kept."""
        return self._replace(is_kept=np.ones_like(self.is_kept))

    def on(self, taxa: Ints) -> "Selection":
        """With only those of `taxa` that it has."""
        _, kept, _ = np.intersect1d(self.taxa, taxa, assume_unique=True, return_indices=True)
        return self._replace(leaves=self.leaves[kept], taxa=self.taxa[kept])

    def for_kernels(self) -> tuple[Ints, Ints, Mask, Floats]:
        """The parents, leaves, is_kept and lengths. Kernels take no read-only arrays."""
        return self.tree.parents.copy(), self.leaves, self.is_kept, self.tree.lengths.copy()

    def applied(self, rooted: bool) -> Tree:
        """As a tree of its own."""
        gone = set(self.tree.leaf_names).difference(self.leaf_names)
        return as_compared(self.tree, self.is_kept, list(gone), rooted)


def as_compared(tree: Tree, is_kept: Mask | None, pruned: list[str], rooted: bool) -> Tree:
    """Without the branches and the leaves that do not count."""
    tree = tree if is_kept is None or is_kept.all() else without_branches(tree, ~is_kept)
    return pruned_as(tree, pruned, rooted) if pruned else tree


def selections(trees: Iterable[Tree], owners: Iterable[str]) -> list[Selection]:
    """Of whole trees, in which equal names are equal taxa. `owners` name the trees in errors."""
    owned = list(zip(trees, owners))
    columns = [columns_of(*pair) for pair in owned]
    names = np.concatenate([table.names[table.leaves] for table in columns]).tolist()
    if None in (distinct := set(names)):
        for pair in owned:
            unique_leaf_names(*pair)
    everyone = sorted(distinct)
    taxa = np.fromiter(map(dict(zip(everyone, range(len(names)))).get, names), np.int64, len(names))
    starts = np.cumsum([0, *(len(table.leaves) for table in columns)])
    codes = np.repeat(np.arange(len(owned)) * len(everyone), np.diff(starts)) + taxa
    order = np.argsort(codes)
    if len(twice := np.flatnonzero(np.diff(codes[order]) == 0)):
        unique_leaf_names(*owned[codes[order[twice[0]]] // len(everyone)])
    leaves, taxa = (np.concatenate([table.leaves for table in columns])[order], taxa[order])
    is_kept = np.ones(max(map(len, columns)), bool)
    return [
        Selection(tree, leaves[start:stop], taxa[start:stop], everyone, is_kept[: tree.n_nodes])
        for (tree, _), (start, stop) in zip(owned, pairwise(starts.tolist()))
    ]


def selection_of(tree: Tree, owner: str = "the tree") -> Selection:
    return selections([tree], [owner])[0]


def kept_branches(tree: Tree, rooted: bool, min_support: Threshold | None = None) -> Mask:
    """False for the inner branches of tied merges, and for those with less than `min_support`."""
    parents, lengths = tree.parents, np.abs(tree.lengths)
    known = np.fmax(lengths, 0)  # 0 for NaN
    is_unsure = lengths <= _TIED * known.sum()
    if known[is_unsure].any():
        is_unsure &= lengths <= _TIED * arrays.longest_paths_down(parents, known)[parents]
    if min_support is not None:
        is_unsure |= is_weak(tree, min_support, rooted)
    is_unsure[0] = False
    is_kept = ~is_unsure | columns_of(tree).is_leaf
    for option in ("soft", "min_support"):
        took_effect(option, not is_kept.all())
    return is_kept


def softened(selection: Selection, rooted: bool, min_support: Threshold | None = None) -> Selection:
    return selection._replace(is_kept=kept_branches(selection.tree, rooted, min_support))
