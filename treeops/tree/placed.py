"""A node that knows its place in a tree, so that one can walk from it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from treeops.runtime.hints import PassedOn
from treeops.tree.node import Node
from treeops.tree.typed import typed
from treeops.tree.walking import NodeNumber

if TYPE_CHECKING:
    from treeops.tree import Tree


class PlacedNode(Node):
    """What `tree[name]` gives: a `Node`, with its `number` and the way to its relatives.

    >>> node = Tree.from_newick("((a[&year=2019]:1,b:2)ab,c);")["a"]
    >>> node.parent.name, [child.length for child in node.parent.children], node.values
    ('ab', [1.0, 2.0], {'year': 2019.0})
    """

    _tree: Tree
    number: int

    @staticmethod
    def _of(tree: Tree, row: int) -> PlacedNode:
        node = PlacedNode(*tree._columns.node(row))
        node._tree, node.number = tree, NodeNumber(row)
        return node

    @property
    def parent(self) -> PlacedNode | None:
        """The node above, or None at the root."""
        above = self._tree.parent(self.number)
        return None if above is None else self._tree[above]

    @property
    def children(self) -> list[PlacedNode]:
        """The nodes below, from left to right."""
        return [self._tree[child] for child in self._tree.children(self.number)]

    @property
    def is_leaf(self) -> bool:
        """Whether it has no children."""
        return self._tree.is_leaf(self.number)

    @property
    def leaf_names(self) -> list[str]:
        """The leaves of its clade, from left to right."""
        return self._tree.leaves_under(self.number)

    @property
    def values(self) -> dict[str, object]:
        """Its annotations, each typed by its whole column as in `Tree.values`."""
        tree, typed_columns = self._tree, self._tree._typed_columns
        for key in self.annotations.keys() - typed_columns.keys():
            typed_columns[key] = typed(tree._annotation_texts[key].tolist())
        return {key: typed_columns[key].item(self.number) for key in self.annotations}

    def _replace(self, **changes: PassedOn) -> Node:  # type: ignore[override]
        return Node(*self)._replace(**changes)

    def __reduce__(self) -> tuple[type[Node], tuple[object, ...]]:
        return Node, tuple(self)

    def __repr__(self) -> str:
        return repr(Node(*self))
