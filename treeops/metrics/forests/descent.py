"""Lowers the bound by subgradient steps on the second tree's prices, and packs forests greedily.

Pricing gives the best blocks that are disjoint in the first tree. A second node that several of
them span gets dearer, and one that none spans gets cheaper. Most small pairs close here.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.forests.pairing import Pairing
from treeops.metrics.forests.pricing import GAINS, States, list_block, list_span, set_prices
from treeops.runtime.compiled import YES, helper, kernel
from treeops.tree.arrays import Floats, Ints

ROUNDING = 1e-5  # a bound in floats counts as this much higher; the error is far less
_MEMORY = 0.7  # the share of the last direction that a step keeps, against zigzags
_PATIENCE, _SHORTER = 8, 0.75  # after so many steps without a better bound, they get shorter
_STEPS_A_FOREST = 6


class Incumbent(NamedTuple):
    """The best that is known. Single numbers are arrays of one, so that kernels can change them."""

    block_of: Ints  # for each leaf and the handle, a leaf of its block that stands for it
    worth: Ints  # of that forest
    prices: Floats  # of the second tree, that gave the least bound
    bound: Floats


class Walk(NamedTuple):
    """Where the steps stand."""

    prices: Floats
    direction: Floats
    stride: Floats  # one number: the share of the gap that a step tries to close


@helper
def is_closed(best: Incumbent) -> bool:
    return best.bound[0] + ROUNDING < best.worth[0] + 1


@kernel
def gaining_blocks(pairing: Pairing, states: States, disjoint: bool) -> tuple[Ints, Ints]:
    """The blocks that set a price: their starts, and their leaves. If `disjoint`, from the top
    down those that share no first node with one before, which is the best such choice."""
    nodes = len(states.price)
    starts, leaves = np.zeros(nodes, np.int64), np.zeros(4 * nodes, np.int64)
    work, count = np.zeros((4, nodes), np.int64), 0
    for top in range(nodes - 1, -1, -1):
        if states.price[top] > GAINS and not work[0, top] and starts[count] + nodes < len(leaves):
            block = leaves[starts[count] :]
            size = list_block(states, top, block, work[1])
            starts[count + 1], count = starts[count] + size, count + 1
            if disjoint:
                for place in range(list_span(pairing.parents[0], block[:size], work[2], work[3])):
                    work[0, work[3, place]] = 1
    return starts[: count + 1], leaves[: starts[count]]


@kernel
def spans_of(parent: Ints, starts: Ints, leaves: Ints) -> tuple[Ints, Ints]:
    """For each block the nodes that it spans in one tree: their starts, and the nodes."""
    work, stops = np.zeros((2, len(parent)), np.int64), np.zeros(len(starts), np.int64)
    for block in range(len(starts) - 1):
        members = leaves[starts[block] : starts[block + 1]]
        stops[block + 1] = stops[block] + list_span(parent, members, work[0], work[1])
    nodes = np.zeros(stops[-1], np.int64)
    for block in range(len(starts) - 1):
        list_span(parent, leaves[starts[block] : starts[block + 1]], work[0], nodes[stops[block] :])
    return stops, nodes


@kernel
def pack(
    pairing: Pairing, states: States, best: Incumbent, prices: Floats, starts: Ints, leaves: Ints
) -> None:
    """Take each of these blocks that fits beside those before it, and fill the room that is left,
    at falling prices. The forest replaces the incumbent if it is worth more."""
    nodes, worth, share = len(prices), 0, 1.0
    block_of, work = np.arange(nodes), np.zeros((3, nodes), np.int64)
    barred, priced = np.zeros((2, nodes)), np.zeros(nodes)
    while len(starts) > 1 or share > 0:
        for block in range(len(starts) - 1):
            members, fits = leaves[starts[block] : starts[block + 1]], True
            sizes = (
                list_span(pairing.parents[0], members, work[2], work[0]),
                list_span(pairing.parents[1], members, work[2], work[1]),
            )
            for tree in range(2):
                for place in range(sizes[tree]):
                    fits &= barred[tree, work[tree, place]] == 0
            if fits:
                worth += len(members) - 1
                for leaf in members:
                    block_of[leaf] = members[0]
                for tree in range(2):
                    for place in range(sizes[tree]):
                        barred[tree, work[tree, place]] = nodes  # more than any block is worth
        share = share - 0.25 if share > 0 else 0.0
        for node in range(nodes - 1):  # a taken fork is barred by the branches below it
            priced[node] = share * prices[node] + barred[1, node]
        branches = barred[0].copy()
        for node in range(nodes - 1):
            branches[node] += barred[0, pairing.parents[0, node]]
        set_prices(pairing, states, priced, branches, YES)
        starts, leaves = gaining_blocks(pairing, states, YES)
    if worth > best.worth[0]:
        best.worth[0] = worth
        for node in range(nodes):
            best.block_of[node] = block_of[node]


@kernel
def descend(
    pairing: Pairing, states: States, best: Incumbent, walk: Walk, steps: int, halt: Ints
) -> None:
    """Take so many steps, or fewer if the bounds meet. The first gives a forest, halted or not."""
    prices, direction, stride = walk
    nodes, idle = len(prices), 0
    free, users = np.zeros(nodes), np.zeros(nodes)
    for step in range(steps):
        bound = set_prices(pairing, states, prices, free, YES)
        idle += 1
        if bound < best.bound[0]:
            best.bound[0], idle = bound, 0
            for node in range(nodes):
                best.prices[node] = prices[node]
        if idle == _PATIENCE:
            stride[0], idle = stride[0] * _SHORTER, 0
        if is_closed(best):
            return
        starts, leaves = gaining_blocks(pairing, states, YES)
        for node in spans_of(pairing.parents[1], starts, leaves)[1]:
            users[node] += 1
        if step % _STEPS_A_FOREST == 0:
            pack(pairing, states, best, prices, starts, leaves)
        if is_closed(best) or halt[0]:
            return
        squares = GAINS
        for fork in range(nodes // 2, nodes - 1):
            slope = users[fork] - 1 if users[fork] or prices[fork] > 0 else 0.0
            direction[fork], users[fork] = _MEMORY * direction[fork] + slope, 0
            squares += direction[fork] ** 2
        length = stride[0] * (bound - best.worth[0]) / squares
        for fork in range(nodes // 2, nodes - 1):
            prices[fork] = max(0.0, prices[fork] + length * direction[fork])
