"""A tree under single moves: lists of parents and children that change in place."""

import copy

import numpy as np

from treeops.tree import Tree, arrays
from treeops.tree.checks import rows_named
from treeops.tree.reshaping import Reshaping, after_moves, for_moves


class Draft:
    """Nodes keep the numbers that they have in `columns`."""

    def __init__(self, start: Reshaping, rooted: bool | None = None) -> None:
        self._start, self.rooted, self.columns = start, rooted, start.columns
        self.parent: list[int] = self.columns.parents.tolist()
        self.children = arrays.children_of(self.parent)
        self.names: list[str] = [name or "" for name in self.columns.names.tolist()]
        self.replaced: set[int] = set()  # the nodes that have come to hold other leaves

    @staticmethod
    def movable(tree: Tree, rooted: bool | None) -> "Draft":
        rooted = tree.is_rooted if rooted is None else rooted
        return Draft(for_moves(tree, rooted), rooted)

    def leaf(self, name: str) -> int:
        return int(rows_named(self.columns, [name])[0])

    def finish(self, notes: bool = False) -> Tree:
        """The tree as it now stands. The draft can go on."""
        edit = copy.copy(self._start)
        if self.replaced:
            edit.forget_branches(np.bincount(list(self.replaced), minlength=len(self.parent)) > 0)
        order = np.array(self.preorder())
        edit.arrange(order, np.array(self.parent)[order])
        if self.rooted is None:  # it was not made by `movable`
            return edit.finish(notes=notes)
        return after_moves(edit, self.rooted, notes)

    def preorder(self) -> list[int]:
        return arrays.preorder(self.children, 0)[0]

    def set_children(self, node: int, children: list[int]) -> None:
        self.children[node] = children
        for child in children:
            self.parent[child] = node

    def swap(self, rising: int, sinking: int) -> None:
        """Exchange a node and its parent's sibling. The branch between keeps only its length."""
        lower, upper = self.parent[rising], self.parent[sinking]
        self.children[lower][self.children[lower].index(rising)] = sinking
        self.children[upper][self.children[upper].index(sinking)] = rising
        self.parent[rising], self.parent[sinking] = upper, lower
        self.replaced.add(lower)
