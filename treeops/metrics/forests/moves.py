"""From an agreement forest to real moves.

Take a block with no other below it in the first tree. In the second tree its top hangs from the
span of another block, or from a free fork that leads down to one. Moving it there joins the two,
and what is left is a forest again, with one block fewer.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from treeops.interchange.regrafts import MovingParts, Regraft
from treeops.metrics.canonical import CanonicalTree
from treeops.tree.arrays import Ints

_FREE = -1  # the owner of a node that no block spans


def owners_of(tree: CanonicalTree, block_of: Ints) -> tuple[list[int], dict[int, int]]:
    """The block that spans each node and the handle, and each block's top."""
    labels, parents = block_of.tolist(), [*tree.parent[:-1].tolist(), len(tree.parent)]
    n, sizes = len(labels) - 1, np.bincount(block_of).tolist()
    owner = labels[:n] + [_FREE] * (n - 1) + labels[n:]
    held, tops = [1] * n + [0] * n, {labels[n]: 2 * n - 1}
    for node, above in enumerate(parents):
        if (block := owner[node]) != _FREE and held[node] == sizes[block]:
            tops[block] = node
        elif block != _FREE:
            owner[above], held[above] = block, held[above] + held[node]
    return owner, tops


def moving_parts(tree: CanonicalTree) -> MovingParts:
    return MovingParts([*tree.parent[:-1].tolist(), len(tree.parent), -1], len(tree.parent))


class _Mover:
    def __init__(self, first: CanonicalTree, second: CanonicalTree, block_of: Ints) -> None:
        self.tree, self.goal, self._n = moving_parts(first), moving_parts(second), first.n_leaves
        self.tops = owners_of(first, block_of)[1]
        self._owner, self.goal_tops = owners_of(second, block_of)
        self._joined: dict[int, int] = {}

    def owner(self, node: int) -> int:
        """Of a node of the second tree."""
        block = self._owner[node]
        while block in self._joined:
            block = self._joined[block]
        self._owner[node] = block
        return block

    def _spanned_below(self, node: int) -> list[int]:
        return [c for c in self.goal.children[node] if self.owner(c) == self.owner(node)]

    def _leaf_below(self, node: int) -> int:
        while node >= self._n:
            node = self._spanned_below(node)[0]
        return node

    def image_of(self, node: int, is_rooted: bool) -> int:
        """The node of the moving tree on whose branch lies the point above a spanned node of the
        second, as far as its block can tell."""
        block, tree = self.owner(node), self.tree
        if not is_rooted and node == self.goal_tops[block] and node >= self._n:
            node = self._spanned_below(node)[0]  # without a root, its two branches are one
        fork = node
        while fork >= self._n and len(below := self._spanned_below(fork)) == 1:
            fork = below[0]
        if fork < self._n:
            return fork
        one, other = map(self._leaf_below, below)
        while not is_rooted and len(self._spanned_below(self.goal.parent[node])) == 1:
            if (node := self.goal.parent[node]) == self.goal.handle:
                break
        if is_rooted or node == self.goal.handle:
            return tree.ancestor(one, other)
        (aside,) = set(self._spanned_below(self.goal.parent[node])) - {node}
        beyond = self._leaf_below(aside)
        meetings = [tree.ancestor(*pair) for pair in ((one, other), (one, beyond), (other, beyond))]
        median = min(meetings, key=meetings.count)  # two of the three are the same
        way = tree.way_up(beyond)
        return way[way.index(median) - 1] if median in way else median

    def join(self, block: int, is_rooted: bool) -> tuple[int, int | None]:
        """Join a block to its neighbour in the second tree. Returns the node of the moving tree
        beside which it belongs, and the one above which it is to be rerooted."""
        goal, top = self.goal, self.goal_tops[block]
        new_root = None if is_rooted else self.image_of(top, False)
        fork, way = goal.parent[top], []
        if fork == goal.handle:
            beside = self.tree.children[self.tree.handle][0]
        else:
            (neighbour,) = set(goal.children[fork]) - {top}
            way = [fork] * (self.owner(fork) == _FREE)
            while self.owner(neighbour) == _FREE:
                way, neighbour = [*way, neighbour], goal.children[neighbour][0]
            beside = self.image_of(neighbour, is_rooted)
        for node in way:
            self._owner[node] = self.owner(neighbour)
            self.goal_tops[self.owner(neighbour)] = fork
        self._joined[block] = self.owner(fork)
        return beside, new_root

    def named(self, node: int, names: Sequence[str]) -> tuple[str, str]:
        ends = self.tree.children[node] or [node]
        one, other = ends[0], ends[-1]
        while one >= self._n:
            one = self.tree.children[one][0]
        while other >= self._n:
            other = self.tree.children[other][0]
        return names[one], names[other]


def regrafts_of(
    first: CanonicalTree, second: CanonicalTree, block_of: Ints, rooted: bool, names: Sequence[str]
) -> Iterator[Regraft]:
    """One for each block but the handle's. `names` are those of the leaves."""
    mover = _Mover(first, second, block_of)
    tree, tops = mover.tree, mover.tops
    for block in sorted(tops, key=tops.__getitem__)[:-1]:
        top, host_fork = tops[block], mover.goal.parent[mover.goal_tops[block]]
        beside, new_root = mover.join(block, rooted)
        subtree = mover.named(top, names)
        if beside == tree.parent[top]:  # that fork goes when the subtree is cut off
            (beside,) = set(tree.children[beside]) - {top}
        fork = tree.cut(top)
        is_turned = new_root is not None and top not in (new_root, tree.parent[new_root])
        reroot = mover.named(new_root, names) if new_root is not None and is_turned else None
        yield Regraft(subtree, mover.named(beside, names), reroot)
        if new_root is not None and is_turned:
            tree.reroot(top, new_root)
        tree.attach(top, fork, beside)
        if tops[host := mover.owner(host_fork)] == beside:
            tops[host] = fork
