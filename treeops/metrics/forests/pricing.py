"""The blocks that gain most, when each node that a block spans has a price.

This is a weighted maximum agreement subtree, by dynamic programming over the entries of a
`Pairing`. An entry (u, v) has up to three *states*: the best set of u's leaves, with its way up to
u in the first tree, that in the second tree

    UNDER    lies under v, with its way up to the handle
    OUTSIDE  lies outside v, with its way to v, and is paid back the prices above v
    ACROSS   spans the branch above v, and has its first fork somewhere on that branch

Counting prices from the handle makes a value the same all along a branch, so nodes with one child
need no entries. Rooted trees have only the first state.

The first tree's prices are not given but *set*, from the leaves up: each fork's is the most that a
block with its top there would gain without it. Then no block gains, and the prices of both trees
add up to a bound on the worth of any forest.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.forests.pairing import BELOW, NODE, OF_CHILD, Pairing
from treeops.runtime.compiled import NO, helper, inlined, int64, kernel
from treeops.tree.arrays import Floats, Ints

NEVER = -1e18  # the value of a state that no set has
GAINS = 1e-7  # a block with less gains only by rounding
_UNDER, _OUTSIDE, _ACROSS = range(3)


class States(NamedTuple):
    """State k of entry e has the number e + k · entries. The last number stands for none."""

    value: Floats
    parts: Ints  # the one or two states that it is made of; a leaf has none
    price: Floats  # of each node of the first tree, as it was set
    best: Ints  # the two states of the block that set it
    toll: Floats  # for going on from a first node to its parent: its price, and its branch's
    depth: Floats  # of each second node: its price and those above it
    outside: Floats  # for the fork in hand: its two children's OUTSIDE values at each entry
    outside_state: Ints


def states_for(pairing: Pairing, rooted: bool) -> States:
    count, nodes = len(pairing.entries) * (1 if rooted else 3) + 1, pairing.parents.shape[1]
    return States(
        np.full(count, NEVER),
        np.full((count, 2), -1, np.int32),
        np.zeros(nodes),
        np.zeros((nodes, 2), np.int64),
        np.zeros(nodes),
        np.zeros(nodes),
        np.zeros((nodes, 2)),
        np.zeros((nodes, 2), np.int64),
    )


@inlined
def _offer(states: States, state: int, value: float, one: int, other: int) -> None:
    if value > states.value[state]:
        states.value[state], states.parts[state, 0], states.parts[state, 1] = value, one, other


@inlined
def _offer_block(states: States, top: int, gain: float, one: int, other: int) -> None:
    if gain > states.price[top]:
        states.price[top], states.best[top, 0], states.best[top, 1] = gain, one, other


@helper
def _fill_under(pairing: Pairing, states: States, fork: int, left: int, right: int) -> None:
    entries, value, parts, depth = pairing.entries, states.value, states.parts, states.depth
    left_toll, right_toll = states.toll[left], states.toll[right]
    for entry in range(pairing.start[fork], pairing.start[fork + 1]):
        one, other = entries[entry, OF_CHILD], entries[entry, OF_CHILD + 1]
        best, first, second = value[one] - left_toll, one, -1
        if value[other] - right_toll > best:
            best, first = value[other] - right_toll, other
        if entries[entry, BELOW] >= 0:
            node = entries[entry, NODE]
            for side in range(2):
                below = entries[entry, BELOW + side]
                if value[below] > best:
                    best, first, second = value[below], below, -1
                one = entries[below, OF_CHILD]
                other = entries[entries[entry, BELOW + 1 - side], OF_CHILD + 1]
                joined = value[one] + value[other] - left_toll - right_toll + depth[node]
                if joined > best:
                    best, first, second = joined, one, other
                gain = joined + depth[pairing.parents[1, node]] - 1
                _offer_block(states, fork, gain, one, other)
        value[entry], parts[entry, 0], parts[entry, 1] = best, first, second


@helper
def _carry_outside(pairing: Pairing, states: States, fork: int, side: int, toll: float) -> None:
    """One child's OUTSIDE values, at its parent's entries."""
    entries, count, first = pairing.entries, len(pairing.entries), pairing.start[fork]
    outside, state_of, column = states.outside, states.outside_state, OF_CHILD + side
    outside[pairing.start[fork + 1] - 1 - first, side] = NEVER
    for entry in range(pairing.start[fork + 1] - 1, first - 1, -1):
        node = entries[entry, NODE]
        depth, above = states.depth[node], states.depth[pairing.parents[1, node]]
        for branch in range(2 * (entries[entry, BELOW] >= 0)):
            below, sibling = entries[entry, BELOW + branch], entries[entry, BELOW + 1 - branch]
            best, state = outside[entry - first, side], state_of[entry - first, side]
            if entries[below, column] >= 0:
                state = entries[below, column] + _OUTSIDE * count
                best = states.value[state] - toll
            elif entries[sibling, column] >= 0:  # the way to `below` leaves the child's tree here
                best = NEVER
                for kind, refund in enumerate((depth + above, 0.0, depth)):
                    candidate = entries[sibling, column] + kind * count
                    if states.value[candidate] + refund - toll > best:
                        best, state = states.value[candidate] + refund - toll, candidate
            outside[below - first, side], state_of[below - first, side] = best, state


@helper
def _fill_unrooted(pairing: Pairing, states: States, fork: int, left: int, right: int) -> None:
    entries, count, first = pairing.entries, len(pairing.entries), pairing.start[fork]
    value, outside, state_of, none = states.value, states.outside, states.outside_state, int64(-1)
    tolls = states.toll[left], states.toll[right]
    for side in range(2):
        _carry_outside(pairing, states, fork, side, tolls[side])
    for entry in range(pairing.start[fork + 1] - 1, first - 1, -1):
        node = entries[entry, NODE]
        depth, above = states.depth[node], states.depth[pairing.parents[1, node]]
        for branch in range(2 * (entries[entry, BELOW] >= 0)):
            below, sibling = entries[entry, BELOW + branch], entries[entry, BELOW + 1 - branch]
            out, across = below + _OUTSIDE * count, below + _ACROSS * count
            value[out] = value[across] = NEVER
            _offer(states, out, value[entry + _OUTSIDE * count], entry + _OUTSIDE * count, none)
            _offer(states, out, value[sibling] + depth + above, int64(sibling), none)
            for side in range(2):
                under = int64(entries[below, OF_CHILD + side])
                beside = int64(entries[sibling, OF_CHILD + side])
                here, there = below - first, entry - first
                _offer(states, out, outside[here, side], state_of[here, side], none)
                joined = value[beside] - tolls[side] + outside[there, 1 - side]
                _offer(states, out, joined + depth, beside, state_of[there, 1 - side])
                if under >= 0:
                    kept = under + _ACROSS * count
                    _offer(states, across, value[kept] - tolls[side], kept, none)
                    joined = value[under] - tolls[side] + outside[here, 1 - side]
                    _offer(states, across, joined, under, state_of[here, 1 - side])
                    _offer_block(states, fork, joined - 1, under, state_of[here, 1 - side])


@kernel
def set_prices(
    pairing: Pairing, states: States, second_prices: Floats, branches: Floats, charges: bool
) -> float:
    """Fill the states. Returns the sum of both trees' prices.

    `branches` has a price for the branch above each first node, by which a search rules it out or
    rewards it. Unless it `charges` them, the first tree's prices cost nothing.
    """
    handle = len(second_prices) - 1
    n, total = (handle + 1) // 2, 0.0
    for node in range(handle - 1, -1, -1):
        states.depth[node] = states.depth[pairing.parents[1, node]] + second_prices[node]
        total += second_prices[node]
    for node in range(handle + 1):
        states.price[node] = 0
        if node < n:
            states.value[node] = 1 - states.depth[node]
        elif node < handle:
            left, right = pairing.children[node - n, 0], pairing.children[node - n, 1]
            _fill_under(pairing, states, node, left, right)
            if len(states.value) > len(pairing.entries) + 1:
                _fill_unrooted(pairing, states, node, left, right)
        else:  # the handle is a leaf, and so makes up for the one that a block's worth lacks
            whole = len(pairing.entries) - 1
            gain = states.value[whole] - states.toll[handle - 1]
            _offer_block(states, node, gain, whole, int64(-1))
        states.toll[node] = charges * states.price[node] + branches[node]
        total += states.price[node]
    return total


@helper
def list_block(states: States, top: int, leaves: Ints, waiting: Ints) -> int:
    """The leaves of the block that set a node's price. Returns their count."""
    count, height = 0, 0
    if top == len(states.price) - 1:
        leaves[0], count = top, 1
    for side in range(2):
        if states.best[top, side] >= 0:
            waiting[height], height = states.best[top, side], height + 1
    while height:
        height -= 1
        state = waiting[height]
        while states.parts[state, 0] >= 0:
            if states.parts[state, 1] >= 0:
                waiting[height], height = states.parts[state, 1], height + 1
            state = states.parts[state, 0]
        leaves[count], count = state, count + 1  # a leaf's only entry has the leaf's number
    return count


@kernel
def largest_agreement(pairing: Pairing, states: States) -> Ints:
    """The most leaves on which the trees agree, the handle among them or not."""
    free, work = np.zeros(len(states.price)), np.zeros((2, len(states.price)), np.int64)
    set_prices(pairing, states, free, free, NO)
    top = len(free) - 1
    for node in range(len(free)):
        top = node if states.price[node] > states.price[top] else top
    return work[0, : list_block(states, top, work[0], work[1])]


@helper
def list_span(parent: Ints, leaves: Ints, is_listed: Ints, span: Ints) -> int:
    """The nodes on the ways between some leaves. Returns their count. `is_listed` stays all 0."""
    top = span[0] = leaves[0]
    is_listed[top], count = 1, 1
    for node in leaves:
        while not is_listed[node]:
            if node < top:  # parents have higher numbers than their children
                span[count], is_listed[node], node = node, 1, parent[node]
            else:
                top = span[count] = parent[top]
                is_listed[top] = 1
            count += 1
    for place in range(count):
        is_listed[span[place]] = 0
    return count
