"""First paths, made by rule: direct moves, gathering a cluster, and sorting through ladders.

Every move here names the first leaf of each subtree, as annealing needs.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import Spans, node_of_span
from treeops.metrics.idist.regions import canonical, spans_of
from treeops.runtime.compiled import (
    NO,
    YES,
    ZERO,
    helper,
    highest_bit,
    inlined,
    int64,
    kernel,
    scramble,
)
from treeops.tree.arrays import Ints

_RED, _BLUE, _MIXED = 1, 2, 3  # as bits, so a fork has the colours of both its children
_RED_SIDE, _BLUE_SIDE = int64(_RED), int64(_BLUE)
_DIRECTLY, _THROUGH_LADDERS = NO, YES
_LEAST_PERCENT, _PERCENT_RANGE = 35, 40  # a random gather takes 35% to 75% of the forks
# Moves a leaf, for each halving: a gather takes under 1.5 moves a fork, and leaves parts of at most
# 5/6 of the forks.
_MOST_GATHERED = 6
_SHORT = 2  # moves a leaf, as many as combing two trees may take; no ladders are tried below this


class MovingTree(NamedTuple):
    """A tree that changes in place, and the moves made on it."""

    children: Ints  # a row for each node; the leaves' rows are not used
    parent: Ints
    first_leaf: Ints
    path: Ints
    length: Ints  # one number: the rows of `path` in use


@kernel
def mover(merges: Ints, path: Ints) -> MovingTree:
    n = len(merges) + 1
    children = np.zeros((2 * n - 1, 2), np.int64)
    parent, first_leaf = np.zeros(2 * n - 1, np.int64), np.arange(2 * n - 1)
    for node in range(n, 2 * n - 1):
        for side in range(2):
            children[node, side] = merges[node - n, side]
            parent[merges[node - n, side]] = node
        first_leaf[node] = min(first_leaf[children[node, 0]], first_leaf[children[node, 1]])
    return MovingTree(children, parent, first_leaf, path, np.zeros(1, np.int64))


@inlined
def sibling_of(tree: MovingTree, node: int) -> int:
    return tree.children[tree.parent[node], 0] + tree.children[tree.parent[node], 1] - node


@helper
def lift(tree: MovingTree, rising: int) -> None:
    """Exchange a node with its parent's sibling, and record the move."""
    children, parent, first_leaf, path, length = tree
    lower = parent[rising]
    staying, sinking, upper = sibling_of(tree, rising), sibling_of(tree, lower), parent[lower]
    for column, node in enumerate((staying, rising, sinking)):
        path[length[0], column] = first_leaf[node]
    length[0] += 1
    children[lower, 0], children[lower, 1] = sinking, staying
    children[upper, 0], children[upper, 1] = lower, rising
    parent[rising], parent[sinking] = upper, lower
    first_leaf[lower] = min(first_leaf[staying], first_leaf[sinking])


@kernel
def _make_direct_moves(tree: MovingTree, target: Spans) -> None:
    """Make moves that create a cluster of the target, until there is none."""
    children = tree.children
    n = len(children) // 2 + 1
    low, high, size = target.low.copy(), target.low.copy(), target.size.copy()
    waiting = np.zeros(6 * n, np.int64)  # each fork once, and four more for each of n moves
    count = 0
    for node in range(n, 2 * n - 2):
        left, right = children[node, 0], children[node, 1]
        low[node], high[node] = min(low[left], low[right]), max(high[left], high[right])
        size[node] = size[left] + size[right]
        waiting[count] = 3 * n - 3 - node  # in reverse, so that children are taken first
        count += 1
    while count:
        count -= 1
        node = waiting[count]
        if (
            not n <= node < 2 * n - 2
            or node_of_span(target, low[node], high[node], size[node]) >= 0
        ):
            continue
        c = sibling_of(tree, node)
        for side in range(2):
            a, b = children[node, side], children[node, 1 - side]
            span = min(low[a], low[c]), max(high[a], high[c]), size[a] + size[c]
            if node_of_span(target, span[0], span[1], span[2]) >= 0:
                lift(tree, b)
                low[node], high[node], size[node] = span
                for neighbour in (tree.parent[node], a, b, c):
                    waiting[count] = neighbour
                    count += 1
                break


@helper
def _list_region(children: Ints, twin: Ints, top: int, order: Ints) -> int:
    """The nodes from `top` down to those with a twin, parents first. Returns their count."""
    order[0], count, place = top, 1, 0
    while place < count:
        if place == 0 or twin[order[place]] < 0:
            order[count], order[count + 1] = children[order[place], 0], children[order[place], 1]
            count += 2
        place += 1
    return count


@helper
def _child_of_colour(tree: MovingTree, colour: Ints, node: int, wanted: int) -> int:
    return tree.children[node, int(colour[tree.children[node, 1]] == wanted)]


@helper
def _sort_fork(tree: MovingTree, colour: Ints, node: int, is_last: bool) -> int:
    """Make a fork (red, blue), given that its mixed children are. Returns its red cluster."""
    left, right = tree.children[node, 0], tree.children[node, 1]
    red = -1
    if colour[left] == colour[right] == _MIXED:
        lift(tree, _child_of_colour(tree, colour, left, _BLUE_SIDE))
        lift(tree, _child_of_colour(tree, colour, right, _BLUE_SIDE))
        colour[right], red = _RED, right
    if red < 0 or not is_last:
        mixed = _child_of_colour(tree, colour, node, colour[node])
        pure = colour[sibling_of(tree, mixed)]
        if colour[mixed] == _MIXED:
            lift(tree, _child_of_colour(tree, colour, mixed, _MIXED - pure))
            colour[mixed] = pure
        red = _child_of_colour(tree, colour, node, _RED_SIDE)
    return red


@kernel
def _gather(tree: MovingTree, target: Ints, seed: int) -> None:
    """Turn the tree into the target, whose rows are one for each node.

    In each region, take a cluster of the target with about half of the forks, colour its leaves
    red and bring them together, which cuts the region in two. Seed 0 takes the nearest to half.
    """
    nodes = len(target)
    n = nodes // 2 + 1
    work = np.zeros((7, nodes), np.int64)
    twin, target_twin, order, forks, colour, reds, tops = (
        work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    )  # fmt: skip
    for node in range(nodes):
        twin[node] = target_twin[node] = node if node < n or node == nodes - 1 else -1
    tops[0], top_count = nodes - 1, 1
    while top_count:
        top_count -= 1
        top = tops[top_count]
        count = _list_region(target, target_twin, top, order)
        if count == 3:
            continue
        for place in range(count - 1, -1, -1):
            node = order[place]
            is_leaf = place > 0 and target_twin[node] >= 0
            forks[node] = 0 if is_leaf else forks[target[node, 0]] + forks[target[node, 1]] + 1
            if is_leaf:
                colour[target_twin[node]], reds[target_twin[node]] = _BLUE, 0
        percent = _LEAST_PERCENT + scramble(seed + top) % _PERCENT_RANGE if seed else 50
        chosen = top
        while chosen == top or forks[chosen] > max(1, forks[top] * percent // 100):
            chosen = target[chosen, int(forks[target[chosen, 1]] > forks[target[chosen, 0]])]
        for place in range(1, _list_region(target, target_twin, chosen, order)):
            if target_twin[order[place]] >= 0:
                colour[target_twin[order[place]]], reds[target_twin[order[place]]] = _RED, 1
        for place in range(_list_region(tree.children, twin, target_twin[top], order) - 1, -1, -1):
            node = order[place]
            if place == 0 or twin[node] < 0:
                left, right = tree.children[node, 0], tree.children[node, 1]
                colour[node], reds[node] = colour[left] | colour[right], reds[left] + reds[right]
                is_last = reds[node] > forks[chosen]
                red = _sort_fork(tree, colour, node, is_last) if colour[node] == _MIXED else node
                if is_last:
                    twin[red], target_twin[chosen] = chosen, red
                    break
        tops[top_count], tops[top_count + 1] = top, chosen
        top_count += 2


@helper
def _comb(tree: MovingTree) -> None:
    """Turn the tree into a ladder. Each move adds a fork to the ladder, so there are under n."""
    children = tree.children
    n = len(children) // 2 + 1
    node = 2 * n - 2
    while node >= n:
        left, right = children[node, 0], children[node, 1]
        if min(left, right) >= n:
            lift(tree, children[right, 1])
        else:
            node = max(left, right)


def direct_moves(merges: Ints, target: Ints) -> tuple[Ints, Ints]:
    """The moves that each create a cluster of `target`, and the tree after them."""
    tree = mover(merges, np.empty((len(merges), 3), np.int32))
    _make_direct_moves(tree, spans_of(target))
    return tree.path[: tree.length[0]].copy(), canonical(tree.children[len(merges) + 1 :])


@kernel
def gathered(first: Ints, second: Ints, seed: int, through_ladders: bool) -> Ints:
    """Direct moves from either end, and gathering between them. Or else comb both trees, and sort
    one ladder into the other by halves, as merge sort would; that keeps the guarantee."""
    n = len(first) + 1
    path = np.empty((_MOST_GATHERED * n * (highest_bit(n) + 4), 3), np.int32)
    tree, target = mover(first, path), mover(second, np.empty((n, 3), np.int32))
    if through_ladders:
        _comb(tree)
        _comb(target)
    else:
        _make_direct_moves(tree, spans_of(second))
        _make_direct_moves(target, spans_of(canonical(tree.children[n:])))
    _gather(tree, target.children, ZERO if through_ladders else seed)
    length = tree.length[0]
    for step in range(target.length[0] - 1, -1, -1):
        for column in range(3):  # (a, c, b) undoes (a, b, c)
            path[length, column] = target.path[step, (3 - column) % 3]
        length += 1
    return path[:length].copy()


@kernel
def first_path(first: Ints, second: Ints, seed: int) -> Ints:
    """At most (n - 1)(⌈log₂ n⌉ + 2) moves, the guarantee. Each seed gives another path."""
    path = gathered(first, second, seed, _DIRECTLY)
    if len(path) <= _SHORT * len(first):
        return path
    other = gathered(first, second, seed, _THROUGH_LADDERS)
    return other if len(other) < len(path) else path
