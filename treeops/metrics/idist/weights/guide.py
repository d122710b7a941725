"""Follows the linear program's prices to a path.

The prices are a flow of moves from the first tree to the second, as long as the program's value.
Where that value is the true distance, the flow is a blend of shortest paths, and a walk that takes
its strong moves follows one of them.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights.sides import Sides
from treeops.tree.arrays import Floats, Ints

_WALKS = 4
_LEAST_PRICE = 0.02  # below this a price is the steps' noise


class Flow(NamedTuple):
    sides: Sides
    features: Ints
    gain: Ints
    own: int  # the features before this one are those of either tree
    rows: Ints
    prices: Floats


def walk(flow: Flow, shorter_than: int, seed: int) -> Ints | None:
    """The shortest of a few random walks that arrive. They keep the shared clusters."""
    is_own = np.arange(len(flow.gain)) < flow.own
    must_stay = is_own & (flow.gain == 0) & (flow.features[:, 2] == 0)  # NO_FEATURE is among them
    usable = (np.abs(flow.prices) > _LEAST_PRICE) & ~must_stay[flow.rows].any(axis=1)
    rows, prices = flow.rows[usable], flow.prices[usable]
    rows[prices < 0] = np.roll(rows[prices < 0], 3, axis=1)
    start, goal = (set(np.flatnonzero(is_own & (flow.gain != s)).tolist()) for s in (-1, 1))
    moves, random, best = rows.tolist(), np.random.default_rng(seed), None
    for _ in range(_WALKS):
        order = np.argsort(random.random(len(moves)) / prices**2, kind="stable").tolist()
        tree = set(start)
        taken = _follow([moves[row] for row in order], tree, shorter_than - 1)
        if tree == goal:
            best, shorter_than = taken, len(taken)
    return None if best is None else np.array([_leaves_of(flow, move) for move in best])


def _follow(moves: list[list[int]], tree: set[int], most: int) -> list[list[int]]:
    """Again and again, make the first of `moves` that fits `tree`, a set of features."""
    on_split: dict[int, list[tuple[int, list[int]]]] = {}
    for rank, move in enumerate(moves):
        on_split.setdefault(move[0], []).append((rank, move))
    taken: list[list[int]] = []
    while len(taken) < most:
        near = (entry for split in tree & on_split.keys() for entry in on_split[split])
        chosen = min((e for e in near if e[1][1] in tree and e[1][2] in tree), default=None)
        if chosen is None:
            break
        move = chosen[1]
        on_split[move[0]].remove(chosen)
        tree.symmetric_difference_update(move)
        taken.append(move)
    return taken


def _leaves_of(flow: Flow, move: list[int]) -> list[int]:
    """A leaf each of A, B and C, for the row of ((A,B),C) → ((A,C),B). Odd sides have the root."""
    old, new = (int(flow.features[split, 0]) & ~1 for split in move[::3])

    def below(cluster: int, forks: list[int]) -> set[int]:
        sides = next(set(fork) for fork in flow.features[forks].tolist() if cluster ^ 1 in fork)
        return sides - {cluster ^ 1}

    before, after = below(old, move[1:3]), below(new, move[4:])
    subtrees = *(before & after), *(before - after), *(after - before)
    return [int(flow.sides.ends[side >> 1, 0]) for side in subtrees]
