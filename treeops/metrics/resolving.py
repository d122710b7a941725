"""Resolving the polytomies of two bushes so that they agree where they can."""

import numpy as np

from treeops.arrays import Ints
from treeops.metrics.bushes import Bush, preorder_of, pruned
from treeops.runtime.compiled import helper, int64, kernel

_NONE = int64(-1)


@helper
def _join(node: int, down_to: int, parent: Ints, under: Ints, gap: Ints, free: Ints) -> int:
    """Pair up the top of a stack of subtrees while their gap is this deep. Returns the new top."""
    while under[node] >= 0 and gap[node] >= down_to:
        fork, left = free[0], under[node]
        free[0] += 1
        parent[node] = parent[left] = fork
        under[fork], gap[fork], node = under[left], gap[left], fork
    return node


@kernel
def resolved_like(bush: Bush, guide: Bush) -> Bush:
    """A binary bush with every cluster of `guide` that fits; `edit.resolve` gives the same.

    A fork's children are put in the order that the guide has their first leaves in, and
    neighbours are paired in the order that the guide joins those leaves, the deepest first.
    """
    n, nodes = bush.size[-1], len(bush.parent)
    work = np.zeros((10, nodes + n + len(guide.parent)), np.int64)
    parent, under, gap, top, last_place = work[0], work[1], work[2], work[3], work[4]
    depth, depth_before, leaf_at, rising, free = work[5], work[6], work[7], work[8], work[9]
    for node in range(len(guide.parent) - 2, -1, -1):
        above = guide.parent[node]
        depth[node] = depth[above] + 1
        if guide.low[node] != guide.low[above]:
            depth_before[guide.low[node]] = depth[above]
    for leaf in range(n):
        leaf_at[guide.low[leaf]] = leaf
    for node in range(nodes):
        parent[node] = top[node] = -1
    free[0], height = nodes, 0
    for place in range(n):
        # `rising` has the places whose gap is shallower than all later ones so far.
        while height and depth_before[rising[height - 1]] >= depth_before[place]:
            height -= 1
        rising[height], height = place, height + 1
        node = leaf = leaf_at[place]
        while bush.parent[node] >= 0 and bush.low[node] == bush.low[leaf]:
            above = bush.parent[node]
            under[node] = top[above]
            if top[above] >= 0:
                first, stop = 0, height - 1
                while first < stop:
                    middle = (first + stop) // 2
                    is_past = rising[middle] > last_place[above]
                    first, stop = (first, middle) if is_past else (middle + 1, stop)
                gap[node] = depth_before[rising[first]]
                under[node] = _join(top[above], gap[node], parent, under, gap, free)
            top[above], last_place[above], node = node, place, above
    for fork in range(n, nodes):
        parent[_join(top[fork], _NONE, parent, under, gap, free)] = fork
    lengths = np.zeros(len(parent))
    return pruned(parent, np.arange(n), lengths == 0, lengths, n > 0)


@kernel
def _sorts_before(one: Bush, other: Bush) -> bool:
    """By their parents in preorder, and then by their leaves from left to right."""
    n, width = one.size[-1], max(len(one.parent), len(other.parent))
    keys = np.zeros((2, width + n), np.int64)
    for side in range(2):
        bush = other if side else one
        number = preorder_of(bush)
        for node in range(len(number) - 1):
            keys[side, number[node]] = 1 + number[bush.parent[node]]
        for leaf in range(n):
            keys[side, width + bush.low[leaf]] = leaf
    for place in range(width + n):
        if keys[0, place] != keys[1, place]:
            return keys[0, place] < keys[1, place]
    return False


@kernel
def resolved_both(first: Bush, second: Bush) -> tuple[Bush, Bush]:
    """Each resolved like the other, in a way that does not depend on which comes first."""
    turned = _sorts_before(second, first)
    one = resolved_like(second if turned else first, first if turned else second)
    other = resolved_like(first if turned else second, one)
    return (other, one) if turned else (one, other)
