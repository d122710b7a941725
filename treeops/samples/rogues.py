"""The leaves that cause the most conflict between a set of trees and a reference."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, pruned, unshared
from treeops.metrics.leaf_pairs import MAX_QUADRATIC_LEAVES, check_size
from treeops.metrics.resolving import resolved_like
from treeops.metrics.selection import Selection
from treeops.runtime.compiled import kernel
from treeops.runtime.running import Watch, cpu_count
from treeops.samples.concordance import against_reference
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.weights import note_unused_weights, weights_of

_Arrays = tuple[Ints, Ints, Ints, Ints]  # a selection's parents, leaves, is_kept and lengths


class Rogue(NamedTuple):
    """Without this leaf there are so many fewer `conflicts`, in the `trees` that have it."""

    name: str
    conflicts: int
    trees: int


@kernel
def _crossed(one: CanonicalTree, other: CanonicalTree) -> int:
    """The clusters of one tree that no resolution of the other has."""
    is_binary = len(other.parent) == 2 * other.size[-1] - 1
    return unshared(one, other if is_binary else resolved_like(other, one))


@kernel
def _conflicts_without(
    first: tuple[Ints, Ints, Mask, Floats],
    second: tuple[Ints, Ints, Mask, Floats],
    rooted: bool,
    halt: Ints,
) -> Ints:
    """Without each leaf, and last with all."""
    n = len(first[1])
    conflicts_of, kept = np.zeros(n + 1, np.int64), np.zeros((2, n), np.int64)
    for gone in range(n + 1):
        count = 0
        for leaf in range(n):
            kept[0, count], kept[1, count] = first[1][leaf], second[1][leaf]
            count += leaf != gone
        one = pruned(first[0], kept[0, :count], first[2], first[3], rooted)
        other = pruned(second[0], kept[1, :count], second[2], second[3], rooted)
        conflicts_of[gone] = _crossed(one, other) + _crossed(other, one)
        if halt[0]:
            break
    return conflicts_of


def rogues(
    reference: Tree, trees: Iterable[Tree], rooted: bool | None = None, *, loose_names: bool = False
) -> list[Rogue]:
    """Rank the leaves by the conflict that they cause between a reference and a set of trees.

    A conflict is a branch of a tree or of the reference that the other contradicts, on the
    leaves that the two share. It takes O(n²) time for each tree.

    Args:
        reference: the species tree.
        trees: the gene trees, which may lack leaves.
        rooted: by default, True unless any tree is unrooted.
        loose_names: as for `idist`.

    Returns:
        For each leaf its `name`, the `trees` that have it, and the `conflicts` that go if it is
        left out; the most first.

    Raises:
        TreeopsError: if no tree has a leaf of the reference, or that is too large.

    >>> gene = Tree.from_newick("((((b,c),d),a),e);")
    >>> rogues(Tree.from_newick("((((a,b),c),d),e);"), [gene])[0].name
    'a'
    """
    species, selections, is_rooted = against_reference(reference, trees, rooted, loose_names)
    check_size(len(species.taxa), MAX_QUADRATIC_LEAVES)
    selections, watch = [one for one in selections if len(one.taxa) >= 4 - is_rooted], Watch()

    def saved_in(selection: Selection) -> Ints:
        one, other = species.on(selection.taxa).for_kernels(), selection.for_kernels()
        left = _conflicts_without(one, other, is_rooted, watch.halt)
        return left[-1] - left[:-1]

    conflicts, count = np.zeros((2, len(species.names)), np.int64)
    for selection, saved in zip(selections, watch.map(saved_in, selections, cpu_count())):
        conflicts[selection.taxa] += saved
        count[selection.taxa] += 1
    note_unused_weights(weights_of(selection.tree for selection in selections), "the conflicts")
    ranking = map(
        Rogue, species.leaf_names, conflicts[species.taxa].tolist(), count[species.taxa].tolist()
    )
    return sorted(ranking, key=lambda rogue: -rogue.conflicts)
