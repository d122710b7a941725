"""The binary tree that the engines change in place."""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, kernel
from treeops.tree.arrays import Ints

# A move must gain this share of what it is weighed against. Rounding stays far below it, so
# every move truly gains and no search can cycle.
TOLERANCE = 1e-10
ROUNDING = 2.0**-52  # the share of itself by which one sum of floats may be off


class Hierarchy(NamedTuple):
    """A row for each node: the n leaves, then the forks in any order."""

    children: Ints
    parent: Ints  # -1 at the root
    size: Ints


def hierarchy_of(merges: Ints, sizes: Ints) -> Hierarchy:
    n = len(merges) + 1
    parent = np.full(2 * n - 1, -1)
    parent[merges] = np.arange(n, 2 * n - 1)[:, None]
    return Hierarchy(np.concatenate([np.full((n, 2), -1), merges]), parent, sizes)


@helper
def swap(tree: Hierarchy, node: int, side: int) -> tuple[int, int, int]:
    """Exchange a child of `node` with its sibling. Returns A, B and C of ((A,B),C)."""
    children, parent, size = tree
    above = parent[node]
    outer = int(children[above, 0] == node)
    a, b, c = children[node, 1 - side], children[node, side], children[above, outer]
    children[node, side], children[above, outer] = c, b
    parent[b], parent[c] = above, node
    size[node] = size[a] + size[c]
    return a, b, c


@helper
def _put_in_place_of(tree: Hierarchy, old: int, new: int) -> None:
    above = tree.parent[new] = tree.parent[old]
    if above >= 0:
        tree.children[above, int(tree.children[above, 1] == old)] = new


@helper
def relink(tree: Hierarchy, moving: int, beside: int) -> int:
    """Put a subtree and its parent beside another, leaving the sizes. Returns its old sibling."""
    children, parent, _ = tree
    fork = parent[moving]
    sibling = children[fork, 0] + children[fork, 1] - moving
    _put_in_place_of(tree, fork, sibling)
    _put_in_place_of(tree, beside, fork)
    children[fork, 0], children[fork, 1], parent[beside] = beside, moving, fork
    return sibling


@kernel
def _forks_from_the_top(children: Ints, root: int) -> Ints:
    forks = np.zeros(len(children) // 2, np.int64)
    count = min(1, len(forks))
    forks[:count] = root
    for place in range(len(forks)):
        for child in children[forks[place]]:
            if children[child, 0] >= 0:
                forks[count] = child
                count += 1
    return forks


def forks_upward(tree: Hierarchy) -> Ints:
    """Children before their parents."""
    return _forks_from_the_top(tree.children, int(tree.parent.argmin()))[::-1].copy()


def merges_from(tree: Hierarchy) -> Ints:
    forks = forks_upward(tree)
    number = np.arange(len(tree.parent))
    number[forks] = np.arange(len(forks) + 1, len(number))
    return number[tree.children[forks]]
