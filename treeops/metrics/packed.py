"""Many shapes in one set of arrays, so that a kernel can take all their pairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeops.arrays import Floats, Ints
from treeops.metrics.bushes import Bush, pruned
from treeops.runtime.compiled import kernel
from treeops.shapes import Shape


class Packed(NamedTuple):
    parents: Ints
    is_firm: Ints
    lengths: Floats
    leaves: Ints
    taxa: Ints
    starts: Ints  # where each tree's nodes start, and where its leaves do


def packed(shapes: Sequence[Shape]) -> Packed:
    fields = (np.concatenate([getattr(s, field) for s in shapes]) for field in Packed._fields[:-1])
    sizes = [(0, 0), *((len(shape.parents), len(shape.leaves)) for shape in shapes)]
    return Packed._make([*fields, np.cumsum(sizes, axis=0)])


@kernel
def _bush_on(trees: Packed, tree: int, leaves: Ints, rooted: bool) -> Bush:
    start, stop = trees.starts[tree, 0], trees.starts[tree + 1, 0]
    parents, is_firm = trees.parents[start:stop], trees.is_firm[start:stop]
    return pruned(parents, leaves, is_firm, trees.lengths[start:stop], rooted)


@kernel
def on_shared_leaves(
    rows: Packed, i: int, columns: Packed, j: int, rooted: bool
) -> tuple[Bush, Bush]:
    """The bushes of two trees that have a leaf in common."""
    here, there, count = rows.starts[i, 1], columns.starts[j, 1], 0
    leaves = np.zeros((2, rows.starts[i + 1, 1] - here), np.int64)
    while here < rows.starts[i + 1, 1] and there < columns.starts[j + 1, 1]:
        own, other = rows.taxa[here], columns.taxa[there]
        if own == other:
            leaves[0, count], leaves[1, count] = rows.leaves[here], columns.leaves[there]
            count += 1
        here, there = here + (own <= other), there + (other <= own)
    one = _bush_on(rows, i, leaves[0, :count], rooted)
    return one, _bush_on(columns, j, leaves[1, :count], rooted)
