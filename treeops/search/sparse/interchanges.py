"""Interchanges on a graph, until none gains.

A fork is *settled* if no interchange among it and the nodes under it gains. Forks are settled from
the leaves up. A move at one keeps the subtrees A, B and C whole, so they stay settled, and only the
new fork and then its parent are looked at again. A look scans the edges of the smallest of the
three, and has the other sums from what is across the two forks.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import ZERO, helper, int64, kernel
from treeops.search.hierarchy import ROUNDING, TOLERANCE, Hierarchy, swap
from treeops.search.sparse.graph import Graph, across_forks
from treeops.search.sparse.leaf_order import (
    LeafOrder,
    leaf_order,
    put_after,
    refresh_ends,
    weights_from,
)
from treeops.tree.arrays import Floats, Ints, Mask

_MOST_ERROR = TOLERANCE / 100  # the share by which a sum that came from a difference may be off
# Many small subtrees may sink through one large fork. So a look that scans this many times the
# leaves that a move did waits for the next pass, where one serves them all.
_DEARER = 16
# Passes end when this many are made, or when more than a few forks stay open and their count does
# not halve: subtrees are then creeping down a ladder.
_MOST_PASSES, _FEW_FORKS = 40, 100


class Sums(NamedTuple):
    """What is kept from one round of interchanges to the next. Each has a row for each node."""

    across: Floats  # w of a fork's two children
    error: Floats  # a bound on what differences have added to that
    is_open: Mask  # whether an interchange may gain there


def sums_of(graph: Graph, tree: Hierarchy) -> Sums:
    return Sums(across_forks(graph, tree), np.zeros(len(tree.size)), tree.size > 2)


class GraphInterchangeState(NamedTuple):
    graph: Graph
    tree: Hierarchy
    order: LeafOrder
    across: Floats
    error: Floats


class GraphInterchange(NamedTuple):
    gain: float  # or 0
    outer: int  # the side of the fork's child that changes
    side: int  # the side of that one's child that is lifted
    lower: tuple[float, float]  # `across` and `error` of the child after the move
    upper: tuple[float, float]  # and of the fork


@helper
def _rest(
    state: GraphInterchangeState, fork: int, part: float, one: int, other: int
) -> tuple[float, float]:
    """w of two nodes, which with `part` makes up what is across the fork; and its error."""
    rest, error = state.across[fork] - part, state.error[fork] + ROUNDING * state.across[fork]
    if error <= _MOST_ERROR * rest:
        return rest, error
    if state.tree.size[one] > state.tree.size[other]:
        one, other = other, one
    return weights_from(state.graph, state.order, one, other, other)[0], 0.0


@helper
def _smallest(tree: Hierarchy, fork: int, outer: int) -> int:
    """The size of the smallest of A, B and C."""
    children, _, size = tree
    node = children[fork, outer]
    return min(size[children[node, 0]], size[children[node, 1]], size[children[fork, 1 - outer]])


@helper
def _move_at(state: GraphInterchangeState, fork: int, outer: int) -> GraphInterchange:
    """The better interchange of ((A,B),C), where (A,B) is the fork's child on the side `outer`."""
    graph, (children, _, size), order, across, error = state
    node, c = children[fork, outer], children[fork, 1 - outer]
    a, b = children[node, 0], children[node, 1]
    in_a, in_b, in_c, off = size[a], size[b], size[c], 0.0
    if in_c <= min(in_a, in_b):
        ac, bc = weights_from(graph, order, c, a, b)
    elif in_a <= in_b:
        ac = weights_from(graph, order, a, c, c)[0]
        bc, off = _rest(state, fork, ac, b, c)
    else:
        bc = weights_from(graph, order, b, c, c)[0]
        ac, off = _rest(state, fork, bc, a, c)
    side = int64(in_b * ac > in_a * bc)
    won, lost = max(in_b * ac, in_a * bc), in_c * across[node]
    gain = won - lost if won > lost * (1 + TOLERANCE) else 0.0
    kept, lifted = (ac, bc) if side else (bc, ac)
    lower_error, upper_error = (off, 0.0) if (in_a <= in_b) != side else (0.0, off)
    upper = across[node] + lifted, error[node] + upper_error
    return GraphInterchange(gain, outer, side, (kept, lower_error), upper)


@helper
def _lift(tree: Hierarchy, order: LeafOrder, fork: int, outer: int, side: int) -> None:
    """Make the interchange. If B stands between A and C, the smallest of the three gives way."""
    children, _, size = tree
    node = children[fork, outer]
    a, b, c = swap(tree, node, side)
    left, right = (c, a) if outer else (a, c)
    is_b_first = side == 0
    if side != outer:
        is_b_first = size[left] < min(size[b], size[right])
        if is_b_first:
            put_after(order, left, size[left], order.last[b])
        elif size[b] < size[right]:
            put_after(order, b, size[b], order.last[right])
        else:
            put_after(order, right, size[right], order.last[left])
    children[node, 0], children[node, 1] = left, right
    children[fork, 0], children[fork, 1] = (b, node) if is_b_first else (node, b)


@kernel
def _settle(
    state: GraphInterchangeState, forks: Ints, is_open: Mask, deepest: int, halt: Ints
) -> tuple[int, float]:
    _, tree, order, across, error = state
    stack, moves, total = np.empty(len(forks), np.int64), 0, 0.0
    for top in forks:
        refresh_ends(tree, order, top)
        stack[0], waiting = top, int64(is_open[top])
        scanned = 0  # the most leaves that a move under `top` has had to scan
        while waiting and not halt[0]:
            fork, best = (
                stack[waiting - 1],
                GraphInterchange(0.0, ZERO, ZERO, (0.0, 0.0), (0.0, 0.0)),
            )
            is_put_off = False
            for outer in range(2):
                if tree.size[tree.children[fork, outer]] == 1:
                    continue
                if scanned and _smallest(tree, fork, outer) > _DEARER * scanned:
                    is_put_off = True
                else:
                    move = _move_at(state, fork, outer)
                    best = move if move.gain > best.gain else best
            if best.gain == 0 or waiting > deepest:
                refresh_ends(tree, order, fork)
                is_open[fork], waiting = is_put_off or best.gain > 0, waiting - 1
                continue
            scanned = max(scanned, _smallest(tree, fork, best.outer))
            node = stack[waiting] = tree.children[fork, best.outer]
            _lift(tree, order, fork, best.outer, best.side)
            (across[node], error[node]), (across[fork], error[fork]) = best.lower, best.upper
            moves, total, waiting = moves + 1, total + best.gain, waiting + 1
            if tree.parent[top] >= 0:
                is_open[tree.parent[top]] = True
    return moves, total


@kernel
def _open_and_above(tree: Hierarchy, is_open: Mask) -> Ints:
    """The open forks and their ancestors, children before their parents."""
    is_needed, forks, count = np.zeros(len(is_open), np.bool_), np.empty(len(is_open), np.int64), 0
    for node in np.flatnonzero(is_open):
        while node >= 0 and not is_needed[node]:
            if tree.parent[node] < 0:
                forks[0], count = node, 1
            is_needed[node], node = True, tree.parent[node]
    done = 0
    while done < count:
        for child in tree.children[forks[done]]:
            forks[count] = child
            count += is_needed[child]
        done += 1
    return forks[:count][::-1].copy()


def settle(
    graph: Graph, tree: Hierarchy, sums: Sums, deepest: int, halt: Ints
) -> tuple[int, float]:
    """Make interchanges that gain, but follow none further down than `deepest` forks.

    The `sums` are kept up to date. Returns the count of interchanges, and their gain.
    """
    state, is_open = (
        GraphInterchangeState(graph, tree, leaf_order(tree), sums.across, sums.error),
        sums.is_open,
    )
    moves, gain, left = 0, 0.0, 2 * len(is_open)
    for _ in range(_MOST_PASSES):
        made, gained = _settle(state, _open_and_above(tree, is_open), is_open, deepest, halt)
        moves, gain = moves + made, gain + gained
        before, left = left, int(is_open.sum())
        if not (made and left) or left > max(_FEW_FORKS, before / 2):
            break
    return moves, gain
