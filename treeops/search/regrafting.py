"""Local search by pruning a subtree S and regrafting it at its best place, O(n) a subtree.

In the tree without S, putting S beside v costs (|v|+|S|)·w(S,v) and, for each ancestor a of v,
|S|·w(a's two children) + (|a|+|S|)·w(S, a's child away from v). No term is negative, so a walk
from the root can leave a subtree once it costs more than the best place so far.

W[u, j] is the similarity of leaf j summed over the leaves under u. Its running sums along the leaf
order give w(S,v) for every v, so W needs no columns for forks.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, kernel
from treeops.search.hierarchy import TOLERANCE, Hierarchy, hierarchy_of, merges_from, relink
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints

_WORK_A_BATCH = 2_000_000  # subtrees times nodes, between two looks at the time limit and Ctrl-C


class RegraftState(NamedTuple):
    tree: Hierarchy
    W: Floats
    mass: Floats  # |u|; a leaf may stand for many rows
    across: Floats  # w of a fork's two children
    start: Ints  # each node's first place in the leaf order
    order: Ints
    running: Floats  # w(S, the leaves before each place)
    stack: Ints
    paid: Floats  # for the nodes on the stack, what their ancestors cost


@helper
def _root(parent: Ints, node: int) -> int:
    while parent[node] >= 0:
        node = parent[node]
    return node


@helper
def _lay_out(state: RegraftState, top: int) -> None:
    """Set the leaf order under `top`, whose own start must be right."""
    children, _, size = state.tree
    state.stack[0], waiting = top, 1
    while waiting:
        waiting -= 1
        node = state.stack[waiting]
        while size[node] > 1:
            left, right = children[node, 0], children[node, 1]
            state.start[left], state.start[right] = (
                state.start[node],
                state.start[node] + size[left],
            )
            state.stack[waiting], waiting, node = right, waiting + 1, left
        state.order[state.start[node]] = node


@helper
def _refresh(state: RegraftState, fork: int) -> None:
    """Compute a fork's values afresh from its children's, so that no error builds up."""
    children, _, size = state.tree
    small, large = children[fork, 0], children[fork, 1]
    if size[small] > size[large]:
        small, large = large, small
    row, one, other = state.W[fork], state.W[small], state.W[large]
    for leaf in range(len(row)):
        row[leaf] = one[leaf] + other[leaf]
    across = 0.0
    for leaf in state.order[state.start[small] : state.start[small] + size[small]]:
        across += other[leaf]
    state.across[fork], state.mass[fork] = across, state.mass[small] + state.mass[large]


@helper
def _best_place(state: RegraftState, moving: int) -> tuple[int, float]:
    """The node that `moving` is best put beside, and what that gains."""
    children, parent, size = state.tree
    _, W, mass, across, start, order, running, stack, paid = state
    first, last, moving_mass = start[moving], start[moving] + size[moving], mass[moving]
    row, total = W[moving], 0.0
    for place in range(len(order)):
        total += 0.0 if first <= place < last else row[order[place]]
        running[place + 1] = total
    stack[0], paid[0], waiting = _root(parent, moving), 0.0, 1
    present, least, best, is_home = np.inf, np.inf, -1, False
    while waiting:
        waiting -= 1
        node, above = stack[waiting], paid[waiting]
        if node == parent[moving]:  # it leaves with the subtree
            node, is_home = children[node, 0] + children[node, 1] - moving, True
        holds = start[node] <= first < start[node] + size[node]
        joint = mass[node] if holds else mass[node] + moving_mass
        shared = running[start[node] + size[node]] - running[start[node]]
        price = above + joint * shared
        if is_home:
            present, is_home = price, False
        if price < least:
            least, best = price, node
        if size[node] > 1 and (holds or above + moving_mass * (shared + across[node]) < least):
            near, far = children[node, 0], children[node, 1]
            to_near = running[start[far]] - running[start[near]]
            to_far = shared - to_near
            if first >= start[far] if holds else to_far * mass[near] > to_near * mass[far]:
                near, far, to_near, to_far = far, near, to_far, to_near
            above += moving_mass * (across[node] - to_far if holds else across[node])
            stack[waiting], paid[waiting] = far, above + joint * to_near
            stack[waiting + 1], paid[waiting + 1] = near, above + joint * to_far
            waiting += 2
    return best, present - least if present - least > TOLERANCE * present else 0.0


@helper
def _regraft(state: RegraftState, moving: int, beside: int) -> None:
    children, parent, size = state.tree
    start, fork = state.start, parent[moving]
    top = fork  # the lowest node over both places: nothing above it changes
    while not start[top] <= start[beside] <= start[top] + size[top] - size[beside]:
        top = parent[top]
    first, over = start[top], parent[top]
    sibling = relink(state.tree, moving, beside)
    # Twice up both paths: first for the sizes, which the leaf order needs, and then for the sums.
    for laid_out in range(2):
        for node in (parent[sibling], fork):
            while node != over:
                if laid_out:
                    _refresh(state, node)
                else:
                    size[node], top = size[children[node, 0]] + size[children[node, 1]], node
                node = parent[node]
        if not laid_out:
            start[top] = first
            _lay_out(state, top)


@kernel
def _build(state: RegraftState) -> None:
    nodes = len(state.mass)
    _lay_out(state, nodes - 1)
    for fork in range(len(state.order), nodes):
        _refresh(state, fork)


@kernel
def _try_subtrees(state: RegraftState, subtrees: Ints, gained: Floats) -> int:
    """Move each to its best place. Returns the count of those that gained."""
    count = 0
    for moving in subtrees:
        if state.tree.parent[moving] >= 0:
            beside, gain = _best_place(state, moving)
            if gain > 0:
                _regraft(state, moving, beside)
                gained[count] = gain
                count += 1
    return count


class Regrafting:
    """The search on one tree, a batch of subtrees at a time. `masses` weigh the leaves."""

    def __init__(self, w: Floats, merges: Ints, seed: int, masses: Floats | None = None) -> None:
        n, nodes = len(w), 2 * len(w) - 1
        W, mass = np.empty((nodes, n)), np.ones(nodes)
        W[:n], mass[:n] = w, 1 if masses is None else masses
        start, order = np.zeros(nodes, np.int64), np.zeros(n, np.int64)
        tree = hierarchy_of(merges, arrays.merge_sizes(merges))
        scratch = np.zeros(n + 1), np.zeros(nodes, np.int64), np.zeros(nodes)
        self.state = RegraftState(tree, W, mass, np.zeros(nodes), start, order, *scratch)
        _build(self.state)
        self._turns = np.random.default_rng(seed).permutation(nodes)
        self._quiet = 0  # subtrees tried since the last batch that moved one

    def advance(self) -> Floats:
        """The gains of some further steps; none at a local optimum."""
        nodes = len(self._turns)
        gained = np.empty(min(nodes, max(1, _WORK_A_BATCH // nodes)))
        while self._quiet < nodes:
            count = _try_subtrees(self.state, self._turns[: len(gained)], gained)
            self._turns = np.roll(self._turns, -len(gained))
            self._quiet = 0 if count else self._quiet + len(gained)
            if count:
                return gained[:count]
        return gained[:0]

    def merges(self) -> Ints:
        return merges_from(self.state.tree)
