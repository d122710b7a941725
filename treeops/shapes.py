"""Trees as a few arrays, for comparing and counting many of them. Nothing here needs numba."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from treeops import arrays
from treeops.arrays import Floats, Ints
from treeops.errors import TreeopsError, warn
from treeops.node import Node, without_weight
from treeops.tree import Tree, unique_leaf_names

# Merges are tied if the branch between them is under this share of their height. Equal distances
# that were computed in different ways differ by a thousandth of that.
_TIED = 1e-9


class Shape(NamedTuple):
    """What comparisons need of a tree. It is pruned by listing fewer `leaves`."""

    parents: Ints
    leaves: Ints  # their nodes, in the order of their names
    taxa: Ints  # and their places in `names`
    names: Sequence[str]  # sorted; many trees may share the list
    lengths: Floats  # NaN where absent
    supports: Floats  # the same
    is_firm: Ints  # False where the branch above a node says nothing of the order of merges
    rooted: bool | None
    is_rooted: bool
    name: str | None
    comments: tuple[str, ...]

    @property
    def leaf_names(self) -> list[str]:
        return [self.names[taxon] for taxon in self.taxa.tolist()]

    @property
    def as_given(self) -> "Shape":
        """With every branch firm."""
        return self._replace(is_firm=np.ones_like(self.is_firm))

    def on(self, taxa: Ints) -> "Shape":
        """Pruned to those of `taxa` that it has."""
        _, kept, _ = np.intersect1d(self.taxa, taxa, assume_unique=True, return_indices=True)
        return self._replace(leaves=self.leaves[kept], taxa=self.taxa[kept])

    def tree(self) -> Tree:
        """With its lengths, for an error that has to name a node."""
        name = dict(zip(self.leaves.tolist(), self.leaf_names))
        lengths = [None if np.isnan(length) else length for length in self.lengths.tolist()]
        return Tree(self.parents, [*map(Node, map(name.get, range(len(lengths))), lengths)])


def shape_of(tree: Tree | Shape, owner: str = "the tree") -> Shape:
    if isinstance(tree, Shape):
        return tree
    names = unique_leaf_names(tree, owner)
    order = sorted(range(len(names)), key=names.__getitem__)
    weight = [f"&W {text}" for text in without_weight(tree.nodes[0])[1]]
    return Shape(
        tree.parents.copy(),  # kernels are compiled for arrays that are not read-only
        np.array(tree.leaves)[order],
        np.arange(len(names)),
        [names[leaf] for leaf in order],
        np.array([node.length for node in tree.nodes], np.float64),
        np.array([node.support for node in tree.nodes], np.float64),
        np.ones(len(tree.parents), bool),
        tree.rooted,
        tree.is_rooted,
        tree.name,
        (*tree.comments, *weight),
    )


def united(shapes: Iterable[Shape]) -> list[Shape]:
    """The same shapes with one list of names, so that equal taxa have equal numbers."""
    shapes = list(shapes)
    lists = {id(shape.names): shape.names for shape in shapes}
    first = shapes[0].names
    if all(names == first for names in lists.values()):
        return [shape._replace(names=first) for shape in shapes]
    everyone = sorted(set().union(*lists.values()))
    number = {name: taxon for taxon, name in enumerate(everyone)}
    renumbered = {key: np.array([number[name] for name in own]) for key, own in lists.items()}
    return [s._replace(names=everyone, taxa=renumbered[id(s.names)][s.taxa]) for s in shapes]


def loosened(shape: Shape, rooted: bool, min_support: float | None = None) -> Shape:
    """With the inner branches of tied merges loose, and those with less than `min_support`."""
    parents, lengths = shape.parents, np.abs(shape.lengths)
    known = np.nan_to_num(lengths)
    is_loose = lengths <= _TIED * known.sum()
    if known[is_loose].any():
        is_loose &= lengths <= _TIED * arrays.longest_paths_down(parents, known)[parents]
    if min_support is not None:
        is_weak = shape.supports < min_support
        top = np.flatnonzero(parents == 0)
        if not rooted and len(top) == 2:  # one branch, whose support may stand at either half
            is_weak[top] |= is_weak[top[::-1]] & np.isnan(shape.supports[top])
        is_loose |= is_weak
    is_loose[0] = False
    return shape._replace(is_firm=~is_loose | (arrays.child_counts(parents) == 0))


def check_support_scale(largest: float, least_wanted: float) -> None:
    """Note a threshold that does not seem meant for supports of up to `largest`, which is NaN if
    there are none."""
    if np.isnan(least_wanted):
        raise TreeopsError("the least support must be a number")
    if np.isnan(largest):
        warn("the tree has no supports, so none is too low")
    elif 0 < largest <= 1 < least_wanted:
        warn(f"the tree's supports run from 0 to 1, so all are below {least_wanted:g}")
    elif 0 < least_wanted < 1 < largest:
        warn(f"the tree's supports reach {largest:g}; is {least_wanted:g} meant as a percentage?")
