"""Annealing a path whose two ends may change wherever their trees have a polytomy.

A move on a collapsed branch only picks another resolution. So at either end of the path such a
move is free: it can be made on the tree and dropped from the path, or the other way round.
"""

import numpy as np

from treeops.metrics.idist.annealing import (
    ALWAYS,
    Lanes,
    has_room,
    heat_at,
    lanes_of,
    path_of,
    put_at_end,
    sweep,
    take_from_end,
)
from treeops.metrics.idist.gathering import MovingTree, lift, mover, sibling_of
from treeops.metrics.idist.regions import canonical, twins
from treeops.metrics.idist.rewrites import rewrite_table
from treeops.runtime.compiled import helper, kernel, scramble
from treeops.tree.arrays import Ints, Mask

_HOTTER = 4  # a free move is tried this much more often than a move is added inside the path


@helper
def _vary(lanes: Lanes, tree: MovingTree, is_kept: Mask, end: int, heat: int, seed: int) -> None:
    """At each collapsed branch of one end, take in the path's move, or perhaps hand one out."""
    children, first_leaf, leaves = tree.children, tree.first_leaf, tree.path[0]
    start = scramble(seed) >> 1
    n = len(is_kept) + 1
    for node in range(n, 2 * n - 2):
        if is_kept[node - n]:
            continue
        tree.length[0] = 0  # so `lift` writes its move to `leaves`
        leaves[0], leaves[1] = first_leaf[children[node, 0]], first_leaf[children[node, 1]]
        leaves[2] = first_leaf[sibling_of(tree, node)]
        draw = scramble(start + node)
        if take_from_end(lanes, leaves, end):
            rising = leaves[1 + end]  # the last move is undone, which exchanges its b and c
            lift(tree, children[node, int(first_leaf[children[node, 1]] == rising)])
        elif draw % ALWAYS < heat and has_room(lanes):
            lift(tree, children[node, draw // ALWAYS & 1])
            if end == 0:
                leaves[1], leaves[2] = leaves[2], leaves[1]
            put_at_end(lanes, leaves, end)


@kernel
def freely_annealed(
    trees: Ints, is_kept: Mask, path: Ints, table: Ints, sweeps: int, seed: int, halt: Ints
) -> Ints:
    """Returns another path, and changes the two `trees` to its ends, in canonical form, and with
    them `is_kept`, which tells of each row whether its branch is kept or collapsed."""
    n = trees.shape[1] + 1
    lanes = lanes_of(path, n)
    ends = mover(trees[0], np.empty((1, 3), np.int32)), mover(trees[1], np.empty((1, 3), np.int32))
    for step in range(sweeps):
        if halt[0]:
            break
        heat = heat_at(step, sweeps)
        for end in range(2):
            _vary(lanes, ends[end], is_kept[end], end, _HOTTER * heat, seed + 3 * step + end)
        sweep(lanes, table, heat, seed + 3 * step + 2)
    for end in range(2):
        merges = canonical(ends[end].children[n:])
        twin, was_kept = twins(merges, trees[end]), is_kept[end].copy()
        for row in range(n - 1):
            is_kept[end, row] = twin[n + row] >= 0 and was_kept[twin[n + row] - n]
            trees[end, row, 0], trees[end, row, 1] = merges[row, 0], merges[row, 1]
    return path_of(lanes)


def anneal_freely(
    trees: Ints, is_kept: Mask, path: Ints, tries: int, seed: int, halt: Ints
) -> Ints:
    path = np.ascontiguousarray(path, np.int32)
    return freely_annealed(
        trees, is_kept, path, rewrite_table(), tries // max(1, len(path)), seed, halt
    )
