"""Follows the linear program's dual values to a path.

They are a flow of moves from the first tree to the second, as long as the program's value.
Where that value is the true distance, the flow is a blend of shortest paths, and a walk that takes
its strong moves follows one of them.
"""

import numpy as np

from treeops.metrics.idist.weights.rows import GAIN, Tableau
from treeops.tree.arrays import Ints

_WALKS = 4
_LEAST_DUAL = 0.025  # of a unit of flow; below this a dual value is the steps' noise


def walk(flow: Tableau, tree_features: int, shorter_than: int, seed: int) -> Ints | None:
    """The shortest of a few random walks that arrive. They keep the shared clusters.

    The features before `tree_features` are those of either tree.
    """
    gain = flow.features[:, GAIN]
    is_of_a_tree = np.arange(len(gain)) < tree_features
    must_stay = is_of_a_tree & (gain == 0) & (flow.features[:, 2] == 0)  # NO_FEATURE is among them
    usable = (np.abs(flow.duals) > _LEAST_DUAL) & ~must_stay[flow.rows].any(axis=1)
    rows, duals = flow.rows[usable], flow.duals[usable]
    rows[duals < 0] = np.roll(rows[duals < 0], 3, axis=1)
    start, goal = (set(np.flatnonzero(is_of_a_tree & (gain != s)).tolist()) for s in (-1, 1))
    moves, random, best = rows.tolist(), np.random.default_rng(seed), None
    for _ in range(_WALKS):
        order = np.argsort(random.random(len(moves)) / duals**2, kind="stable").tolist()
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


def _leaves_of(flow: Tableau, move: list[int]) -> list[int]:
    """A leaf each of A, B and C, for the row of ((A,B),C) → ((A,C),B). Odd sides have the root."""
    old, new = (int(flow.features[split, 0]) & ~1 for split in move[::3])

    def below(cluster: int, forks: list[int]) -> set[int]:
        sides = next(set(fork) for fork in flow.features[forks, :3].tolist() if cluster ^ 1 in fork)
        return sides - {cluster ^ 1}

    before, after = below(old, move[1:3]), below(new, move[4:])
    subtrees = *(before & after), *(before - after), *(after - before)
    return [int(flow.sides.ends[side >> 1, 0]) for side in subtrees]
