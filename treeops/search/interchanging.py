"""The paper's local search (H. Jowhari, arXiv:2405.15983): interchanges, O(n) a step.

W[u, v] is the similarity summed over the leaves under u and under v, for all 2n-1 nodes.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, kernel, scramble
from treeops.search.hierarchy import TOLERANCE, Hierarchy, hierarchy_of, merges_from, swap
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints

_WORK_A_BATCH = 5_000_000  # steps times nodes, between two looks at the time limit and Ctrl-C


class InterchangeState(NamedTuple):
    tree: Hierarchy
    W: Floats
    gains: Floats  # at 2·node + side: what lifting that child of the node gains, or 0


@kernel
def _fill(W: Floats, merges: Ints) -> None:
    """From the leaves' corner of W, in O(n²)."""
    n = len(merges) + 1
    for row in range(2 * n - 1):
        if row < n:
            for fork in range(n - 1):
                W[row, n + fork] = W[row, merges[fork, 0]] + W[row, merges[fork, 1]]
        else:
            left, right = W[merges[row - n, 0]], W[merges[row - n, 1]]
            for column in range(2 * n - 1):
                W[row, column] = left[column] + right[column]


@helper
def _price(state: InterchangeState, node: int) -> None:
    """((A,B),C) → ((A,C),B) gains |B|·w(A,C) − |C|·w(A,B)."""
    (children, parent, size), W, gains = state
    if size[node] > 1 and parent[node] >= 0:
        c = children[parent[node], 0] + children[parent[node], 1] - node
        for side in range(2):
            a, b = children[node, 1 - side], children[node, side]
            won, lost = size[b] * W[a, c], size[c] * W[a, b]
            gains[2 * node + side] = won - lost if won > lost * (1 + TOLERANCE) else 0.0


@helper
def _choose(gains: Floats, first: int, draw: int) -> int:
    """The best move from `first` on or, given a draw of 0 or more, any that gains; or -1."""
    best, count = first, 0
    for move in range(first, len(gains)):
        count += gains[move] > 0
        if gains[move] > gains[best]:
            best = move
    if count and draw >= 0:
        best, count = first - 1, draw % count + 1
        while count:
            best += 1
            count -= gains[best] > 0
        return best
    return best if count else -1


@kernel
def _climb(state: InterchangeState, seed: int, gained: Floats) -> int:
    """Make a step for each place in `gained`, or until none gains. A seed below 0 is greedy."""
    tree, W, gains = state
    for node in range(len(W)):
        _price(state, node)
    for step in range(len(gained)):
        move = _choose(gains, len(W) - 1, scramble(seed + step) if seed >= 0 else -1)
        if move < 0:
            return step
        gained[step], node = gains[move], move >> 1
        a, b, c = swap(tree, node, move & 1)
        # Sums of the new children's rows, rather than differences, let no error build up.
        for other in range(len(W)):
            W[node, other] = W[a, other] + W[c, other]
        W[node, node] = W[node, a] + W[node, c]
        for other in range(len(W)):
            W[other, node] = W[node, other]
        for changed in (node, tree.parent[node], a, b, c):
            _price(state, changed)
    return len(gained)


class Interchanging:
    """The search on one tree, a batch of steps at a time."""

    def __init__(self, w: Floats, merges: Ints, seed: int | None) -> None:
        n = len(w)
        W = np.empty((2 * n - 1, 2 * n - 1))
        W[:n, :n] = w
        _fill(W, merges)
        self.state = InterchangeState(
            hierarchy_of(merges, arrays.merge_sizes(merges)), W, np.zeros(2 * len(W))
        )
        self._random = None if seed is None else np.random.default_rng(seed)

    def advance(self) -> Floats:
        """The gains of some further steps; none at a local optimum."""
        gained = np.empty(max(1, _WORK_A_BATCH // len(self.state.W)))
        seed = -1 if self._random is None else int(self._random.integers(1 << 62))
        return gained[: _climb(self.state, seed, gained)].copy()

    def merges(self) -> Ints:
        return merges_from(self.state.tree)
