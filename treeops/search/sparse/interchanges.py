"""Interchanges on a graph, until none gains.

A fork is *settled* if no interchange among it and the nodes under it gains. Forks are settled from
the leaves up. A move at one keeps the subtrees A, B and C whole, so they stay settled, and only the
new fork and then its parent are looked at again. A look scans the edges of the smallest of the
three, and has the other sums from what is across the two forks.
"""

from typing import NamedTuple

import numpy as np

from treeops.arrays import Floats, Ints
from treeops.runtime.compiled import ZERO, helper, int64, kernel
from treeops.search.hierarchy import ROUNDING, TOLERANCE, Hierarchy, forks_upward, swap
from treeops.search.sparse.graph import Graph, Layout, across_forks, lay_out, weights_to

Range = tuple[int, int]

_MOST_ERROR = TOLERANCE / 100  # the share by which a sum that came from a difference may be off


class State(NamedTuple):
    graph: Graph
    tree: Hierarchy
    layout: Layout
    across: Floats  # w of a fork's two children
    error: Floats  # a bound on what differences have added to that


class Move(NamedTuple):
    gain: float  # or 0
    outer: int  # the side of the fork's child that changes
    side: int  # the side of that one's child that is lifted
    lower: tuple[float, float]  # `across` and `error` of the child after the move
    upper: tuple[float, float]  # and of the fork


@helper
def _ranges(tree: Hierarchy, fork: int, start: int) -> tuple[Range, Range]:
    """Of the two children of a fork whose leaves begin at `start`."""
    middle = start + tree.size[tree.children[fork, 0]]
    return (start, middle), (middle, start + tree.size[fork])


@helper
def _rest(state: State, fork: int, part: float, one: Range, other: Range) -> tuple[float, float]:
    """w of two ranges, which with `part` makes up what is across the fork; and its error."""
    rest, error = state.across[fork] - part, state.error[fork] + ROUNDING * state.across[fork]
    if error <= _MOST_ERROR * rest:
        return rest, error
    if one[1] - one[0] > other[1] - other[0]:
        one, other = other, one
    return weights_to(state.graph, state.layout, one, other, other)[0], 0.0


@helper
def _move_at(state: State, fork: int, start: int, outer: int) -> Move:
    """The better interchange of ((A,B),C), where (A,B) is the fork's child on the side `outer`."""
    graph, tree, layout, across, error = state
    node, sides = tree.children[fork, outer], _ranges(tree, fork, start)
    (a, b), c = _ranges(tree, node, sides[outer][0]), sides[1 - outer]
    in_a, in_b, in_c, off = a[1] - a[0], b[1] - b[0], c[1] - c[0], 0.0
    if in_c <= min(in_a, in_b):
        ac, bc = weights_to(graph, layout, c, a, b)
    elif in_a <= in_b:
        ac = weights_to(graph, layout, a, c, c)[0]
        bc, off = _rest(state, fork, ac, b, c)
    else:
        bc = weights_to(graph, layout, b, c, c)[0]
        ac, off = _rest(state, fork, bc, a, c)
    side = int64(in_b * ac > in_a * bc)
    won, lost = max(in_b * ac, in_a * bc), in_c * across[node]
    gain = won - lost if won > lost * (1 + TOLERANCE) else 0.0
    kept, lifted = (ac, bc) if side else (bc, ac)
    lower_error, upper_error = (off, 0.0) if (in_a <= in_b) != side else (0.0, off)
    upper = across[node] + lifted, error[node] + upper_error
    return Move(gain, outer, side, (kept, lower_error), upper)


@helper
def _reverse(values: Ints) -> None:
    for low in range(len(values) // 2):
        high = len(values) - 1 - low
        values[low], values[high] = values[high], values[low]


@helper
def _exchange(layout: Layout, begin: int, middle: int, end: int) -> None:
    """Let the leaves of two neighbouring ranges change places, each keeping its order."""
    _reverse(layout.order[begin:middle])
    _reverse(layout.order[middle:end])
    _reverse(layout.order[begin:end])
    for place in range(begin, end):
        layout.place[layout.order[place]] = place


@helper
def _lift(tree: Hierarchy, layout: Layout, fork: int, start: int, outer: int, side: int) -> int:
    """Make the interchange, moving as few leaves as can be. Returns where the new fork starts."""
    children, _, size = tree
    node = children[fork, outer]
    a, b, c = swap(tree, node, side)
    left, right = (c, a) if outer else (a, c)
    is_b_first = side == 0
    if side != outer:  # B stood between the two
        is_b_first = size[left] < size[right]
        begin = start if is_b_first else start + size[left]
        middle = begin + size[left if is_b_first else b]
        _exchange(layout, begin, middle, begin + size[b] + min(size[left], size[right]))
    children[node, 0], children[node, 1] = left, right
    children[fork, 0], children[fork, 1] = (b, node) if is_b_first else (node, b)
    return start + size[b] * is_b_first


@kernel
def _settle(
    state: State, forks: Ints, starts: Ints, deepest: int, halt: Ints
) -> tuple[int, float, int]:
    _, tree, layout, across, error = state
    stack = np.empty((len(forks), 2), np.int64)
    moves, total, left = 0, 0.0, 0
    for top in forks:
        stack[0, 0], stack[0, 1], waiting = top, starts[top], 1
        while waiting and not halt[0]:
            fork, start = stack[waiting - 1, 0], stack[waiting - 1, 1]
            best = Move(0.0, ZERO, ZERO, (0.0, 0.0), (0.0, 0.0))
            for outer in range(2):
                if tree.size[tree.children[fork, outer]] > 1:
                    move = _move_at(state, fork, start, outer)
                    best = move if move.gain > best.gain else best
            if best.gain == 0 or waiting > deepest:
                left += best.gain > 0
                waiting -= 1
                continue
            node = stack[waiting, 0] = tree.children[fork, best.outer]
            stack[waiting, 1] = _lift(tree, layout, fork, start, best.outer, best.side)
            (across[node], error[node]), (across[fork], error[fork]) = best.lower, best.upper
            moves, total, waiting = moves + 1, total + best.gain, waiting + 1
    return moves, total, left


def settle(graph: Graph, tree: Hierarchy, deepest: int, halt: Ints) -> tuple[int, float, int]:
    """Make interchanges that gain, but follow none further down than `deepest` forks.

    Returns their count, their gain, and the count of those that this left undone. If that is 0, no
    interchange gains.
    """
    layout, starts = lay_out(tree)
    state = State(graph, tree, layout, across_forks(graph, tree), np.zeros(len(starts)))
    return _settle(state, forks_upward(tree), starts, deepest, halt)
