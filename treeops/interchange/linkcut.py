"""Finds and makes long runs of moves, each in O(log n), with a link-cut tree.

Walking up from a move's leaves would cost the tree's depth for each move. A link-cut tree (Sleator
and Tarjan) keeps root paths in splay trees, and gives common ancestors as the tree changes.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, small_kernel
from treeops.tree.arrays import Ints


class _Forest(NamedTuple):
    up: Ints  # the parent in the splay tree or, at its top, the parent of the path's top
    down: Ints  # the two children in the splay tree; side 0 is nearer the root


@helper
def _is_top(forest: _Forest, node: int) -> bool:
    above = forest.up[node]
    return above < 0 or (forest.down[above, 0] != node and forest.down[above, 1] != node)


@helper
def _lift(forest: _Forest, node: int) -> None:
    up, down = forest
    above = up[node]
    side = int(down[above, 1] == node)
    if not _is_top(forest, above):
        down[up[above], int(down[up[above], 1] == above)] = node
    up[node] = up[above]
    crossing = down[node, 1 - side]
    down[above, side] = crossing
    if crossing >= 0:
        up[crossing] = above
    down[node, 1 - side] = above
    up[above] = node


@helper
def _splay(forest: _Forest, node: int) -> None:
    up, down = forest
    while not _is_top(forest, node):
        above = up[node]
        if not _is_top(forest, above):
            in_line = (down[above, 0] == node) == (down[up[above], 0] == above)
            _lift(forest, above if in_line else node)
        _lift(forest, node)


@helper
def _expose(forest: _Forest, node: int) -> int:
    """Make the root path end at `node`; returns where it left the root path before."""
    below, current = -1, node
    while current >= 0:
        _splay(forest, current)
        forest.down[current, 1] = below
        below, current = current, forest.up[current]
    _splay(forest, node)
    return below


@helper
def _common_ancestor(forest: _Forest, first: int, second: int) -> int:
    _expose(forest, first)
    return _expose(forest, second)


@helper
def _regraft(forest: _Forest, node: int, new_parent: int) -> None:
    _expose(forest, node)
    forest.up[forest.down[node, 0]] = -1
    forest.down[node, 0] = -1
    forest.up[node] = new_parent


@small_kernel
def make_moves(parent: Ints, children: Ints, moves: Ints, swapped: Ints) -> int:
    """Apply moves, given as rows of three leaves, to `parent` and `children` in place.

    Row i of `swapped` gets the nodes B and C that move i exchanged. Returns the number of moves
    made, which is short if one does not fit the tree.
    """
    forest = _Forest(parent.copy(), np.full((len(parent), 2), -1, np.int64))
    for step in range(len(moves)):
        a, b, c = moves[step, 0], moves[step, 1], moves[step, 2]
        lower = _common_ancestor(forest, a, b)
        upper = parent[lower]
        if a == b or upper < 0 or _common_ancestor(forest, b, c) != upper:
            return step
        b_side = int(_common_ancestor(forest, children[lower, 0], b) == lower)
        c_side = int(children[upper, 0] == lower)
        rising, sinking = children[lower, b_side], children[upper, c_side]
        _regraft(forest, rising, upper)
        _regraft(forest, sinking, lower)
        children[lower, b_side], children[upper, c_side] = sinking, rising
        parent[rising], parent[sinking] = upper, lower
        swapped[step, 0], swapped[step, 1] = rising, sinking
    return len(moves)
