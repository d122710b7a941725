"""Annealing a path whose two ends may change wherever their trees are loose.

A move on a loose branch only picks another resolution. So at either end of the path such a move is
free: it can be made on the tree and dropped from the path, or the other way round.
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
from treeops.metrics.idist.gathering import Mover, lift, mover, sibling_of
from treeops.runtime.compiled import helper, kernel, scramble
from treeops.tree.arrays import Ints

_HOTTER = 4  # a free move is tried this much more often than a move is added inside the path


@helper
def _vary(lanes: Lanes, tree: Mover, loose: Ints, end: int, heat: int, seed: int) -> None:
    """At each loose branch of one end, take in the path's move there, or perhaps hand one out."""
    children, first_leaf, leaves = tree.children, tree.first_leaf, tree.path[0]
    start = scramble(seed) >> 1
    for node in loose:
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
def annealed_freely(
    trees: Ints,
    loose: tuple[Ints, Ints],
    path: Ints,
    table: Ints,
    sweeps: int,
    seed: int,
    halt: Ints,
) -> Ints:
    """Returns another path, and changes the two `trees` to its ends. Their rows may then stand in
    any order, but each keeps its branch."""
    n = trees.shape[1] + 1
    lanes = lanes_of(path, n)
    ends = mover(trees[0], np.empty((1, 3), np.int32)), mover(trees[1], np.empty((1, 3), np.int32))
    for step in range(sweeps):
        if halt[0]:
            break
        heat = heat_at(step, sweeps)
        for end in range(2):
            _vary(lanes, ends[end], loose[end], end, _HOTTER * heat, seed + 3 * step + end)
        sweep(lanes, table, heat, seed + 3 * step + 2)
    for end in range(2):
        for row in range(n - 1):
            for side in range(2):
                trees[end, row, side] = ends[end].children[n + row, side]
    return path_of(lanes)
