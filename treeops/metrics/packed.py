"""Many selections in one set of arrays, so that a kernel can take all their pairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, pruned
from treeops.metrics.selection import Selection
from treeops.runtime.compiled import kernel
from treeops.tree.arrays import Floats, Ints, Mask


class Packed(NamedTuple):
    parents: Ints
    is_kept: Mask
    lengths: Floats
    leaves: Ints
    taxa: Ints
    starts: Ints  # where each tree's nodes start, and where its leaves do


def packed(selections: Sequence[Selection]) -> Packed:
    parts = [(s.tree.parents, s.is_kept, s.tree.lengths, s.leaves, s.taxa) for s in selections]
    sizes = [(0, 0), *((len(s.is_kept), len(s.leaves)) for s in selections)]
    return Packed._make([*map(np.concatenate, zip(*parts)), np.cumsum(sizes, axis=0)])


@kernel
def _tree_on(trees: Packed, tree: int, leaves: Ints, rooted: bool) -> CanonicalTree:
    start, stop = trees.starts[tree, 0], trees.starts[tree + 1, 0]
    parents, is_kept = trees.parents[start:stop], trees.is_kept[start:stop]
    return pruned(parents, leaves, is_kept, trees.lengths[start:stop], rooted)


@kernel
def on_shared_leaves(
    rows: Packed, i: int, columns: Packed, j: int, rooted: bool
) -> tuple[CanonicalTree, CanonicalTree]:
    """The canonical forms of two trees that have a leaf in common."""
    here, there, count = rows.starts[i, 1], columns.starts[j, 1], 0
    leaves = np.zeros((2, rows.starts[i + 1, 1] - here), np.int64)
    while here < rows.starts[i + 1, 1] and there < columns.starts[j + 1, 1]:
        row_taxa, other = rows.taxa[here], columns.taxa[there]
        if row_taxa == other:
            leaves[0, count], leaves[1, count] = rows.leaves[here], columns.leaves[there]
            count += 1
        here, there = here + (row_taxa <= other), there + (other <= row_taxa)
    one = _tree_on(rows, i, leaves[0, :count], rooted)
    return one, _tree_on(columns, j, leaves[1, :count], rooted)
