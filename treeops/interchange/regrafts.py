"""Subtree moves: a subtree is cut off, perhaps rerooted, and set on another branch."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, errors_at
from treeops.tree import Tree, arrays
from treeops.tree.checks import check_binary, rows_named, unique_leaf_names
from treeops.tree.reshaping import after_moves, for_moves


class Regraft(NamedTuple):
    """One subtree move. Each field is two leaf names, and means their common ancestor.

    An unrooted tree counts as rooted at its first leaf by name, which no move names.

    Attributes:
        subtree: the node that is cut off, with all below it.
        beside: in what is left, the node on whose branch it is set.
        reroot: for TBR, the node of the subtree on whose branch that is rerooted first.
    """

    subtree: tuple[str, str]
    beside: tuple[str, str]
    reroot: tuple[str, str] | None = None


class MovingParts:
    """A binary tree that changes in place. It hangs from `handle`, a node with one child."""

    def __init__(self, parent: list[int], handle: int) -> None:
        self.parent, self.handle = parent, handle
        self.children: list[list[int]] = [[] for _ in parent]
        for node, above in enumerate(parent):
            if node != handle and above >= 0:
                self.children[above].append(node)
        self.changed: set[int] = set()  # the nodes that have come to hold other leaves

    def way_up(self, node: int) -> list[int]:
        """To the top of its part, which is below the handle."""
        way = [node]
        while self.parent[way[-1]] not in (-1, self.handle):
            way.append(self.parent[way[-1]])
        return way

    def ancestor(self, one: int, other: int) -> int:
        above = set(self.way_up(one))
        return next((node for node in self.way_up(other) if node in above), -1)

    def _replace(self, old: int, new: int) -> None:
        above = self.parent[new] = self.parent[old]
        if above >= 0:
            self.children[above][self.children[above].index(old)] = new

    def cut(self, top: int) -> int:
        """Cut a subtree off. Returns the fork that this frees, or the handle if nothing is left."""
        fork, self.parent[top] = self.parent[top], -1
        self.children[fork].remove(top)
        if fork != self.handle:
            self._replace(fork, self.children[fork].pop())
        return fork

    def reroot(self, top: int, node: int) -> None:
        """Put the top of a part that is cut off on the branch above one of its nodes."""
        way = self.way_up(node)[:-1]
        if len(way) < 2:
            return
        (rest,) = set(self.children[top]) - {way[-1]}
        for below, turned, above in zip(way, way[1:], [*way[2:], rest]):
            self.children[turned][self.children[turned].index(below)] = above
            self.parent[above] = turned
        self.children[top], self.parent[node], self.parent[way[1]] = way[:2], top, top
        self.changed.update(way[1:])

    def attach(self, top: int, fork: int, beside: int) -> None:
        if fork != self.handle:
            self._replace(beside, fork)
            self.children[fork], self.parent[beside] = [beside], fork
        self.children[fork].append(top)
        self.parent[top] = fork


class _Replay:
    def __init__(self, tree: Tree, rooted: bool | None) -> None:
        unique_leaf_names(tree)
        self._rooted = tree.is_rooted if rooted is None else rooted
        check_binary(tree, "moves need a binary tree", rooted=self._rooted)
        self._start = for_moves(tree, self._rooted)
        parent = self._start.columns.parents.tolist()
        if self._rooted:
            self._parts = MovingParts([len(parent), *parent[1:], -1], len(parent))
        else:  # the root has the first leaf, which stays aside, and the rest
            self._parts = MovingParts([-1, -1, *parent[2:]], 0)

    def _node(self, pair: Sequence[str]) -> int:
        return self._parts.ancestor(*rows_named(self._start.columns, [*pair]).tolist())

    def make(self, move: Regraft) -> None:
        parts, top = self._parts, self._node(move.subtree)
        if top < 0 or parts.parent[top] < 0:
            raise TreeopsError("an unrooted tree is rooted at its first leaf, so no move names it")
        before = set(parts.way_up(top))
        fork, beside = parts.cut(top), self._node(move.beside)
        is_outside = beside >= 0 and parts.parent[parts.way_up(beside)[-1]] == parts.handle
        if fork != parts.handle and not is_outside:
            raise TreeopsError("the subtree cannot be set beside its own leaves")
        if move.reroot is not None:
            if (node := self._node(move.reroot)) < 0 or parts.way_up(node)[-1] != top:
                raise TreeopsError("the subtree cannot be rerooted outside itself")
            parts.reroot(top, node)
        parts.attach(top, fork, beside)
        parts.changed |= (before ^ set(parts.way_up(top))) | {fork}

    def tree(self) -> Tree:
        parts, edit = self._parts, copy.copy(self._start)
        count, (root,) = len(edit.columns), parts.children[parts.handle]
        order, parent = arrays.preorder(parts.children, root)[0], np.array(parts.parent)
        if self._rooted:
            parent[root] = -1
        else:
            order, parent[1] = [0, 1, *order], 0
        edit.forget_branches(np.isin(np.arange(count), [*parts.changed - {parts.handle}]))
        edit.arrange(np.array(order), parent[order])
        return after_moves(edit, self._rooted, False)


def regraft_steps(
    tree: Tree, moves: Iterable[Regraft], rooted: bool | None, of_all: bool
) -> Iterator[Tree]:
    """The tree after the last move; and, if `of_all`, first the one before each move."""
    replay = _Replay(tree, rooted)
    for step, move in enumerate(moves, 1):
        if of_all:
            yield replay.tree()
        with errors_at(f"move {step:,} does not fit"):
            replay.make(move)
    yield replay.tree()
