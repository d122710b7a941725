"""The methods of `Tree` that find nodes and walk between them."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import branch_lengths, rows_named

if TYPE_CHECKING:
    from treeops.tree import Tree

NodeLike = int | str  # a node's number, or its unique name
BLOCK = 256  # rows whose least parent is kept, so that one MRCA looks at few numbers
_FEW_PAIRS_A_NODE = 1 / 200  # up to here, pairs one by one are quicker than a table of all ranges


class NodeNumber(int):
    """An edit takes it for its node, even in a tree whose leaves are named by numbers."""

    __slots__ = ()


def row_of(tree: Tree, node: NodeLike) -> int:
    node = getattr(node, "number", node)  # of a node that `tree[name]` gave
    if isinstance(node, str):
        return find(tree, node)
    if not isinstance(node, Integral) or isinstance(node, bool):
        raise TreeopsError(f"a node is given by its number or its name, not as {shown(node)}")
    if not 0 <= int(node) < len(tree.parents):
        raise TreeopsError(f"the tree has the nodes 0 to {tree.n_nodes - 1:,}, and no node {node}")
    return int(node)


def rows_of_nodes(tree: Tree, nodes: Any) -> Ints:
    if isinstance(nodes, str) or hasattr(nodes, "number") or not isinstance(nodes, Iterable):
        return np.array([row_of(tree, nodes)])
    given = nodes if isinstance(nodes, np.ndarray) and nodes.dtype.kind in "iu" else list(nodes)
    kinds = {int} if isinstance(given, np.ndarray) else set(map(type, given))
    if kinds <= {int, NodeNumber} and len(given):
        rows = np.asarray(given, np.int64)
        for end in (rows.min(), rows.max()):
            row_of(tree, end)
        return rows
    if kinds <= {str, np.str_}:
        return rows_named(tree._columns, list(given))
    return np.array([row_of(tree, node) for node in given], np.int64)


def find(self: Tree, name: str) -> int:
    """The number of the node with this name.

    Args:
        name: of a leaf or an inner node. If a leaf and an inner node have it, the leaf is meant.

    Returns:
        The node's number, which is its row in the tree's columns.

    Raises:
        TreeopsError: if no node has the name, or several do.

    >>> Tree.from_newick("((a,b)ab,c);").find("b")
    3
    """
    row = self._columns.row_of_name.get(name := str(name), -1)
    return NodeNumber(row if row >= 0 else rows_named(self._columns, [name])[0])


def parent(self: Tree, node: NodeLike) -> int | None:
    """A node's parent.

    Args:
        node: its number or its name.

    Returns:
        The parent's number, or None for the root.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").parent("a")
    1
    """
    return NodeNumber(self.parents.item(row)) if (row := row_of(self, node)) else None


def children(self: Tree, node: NodeLike) -> list[int]:
    """A node's children.

    Args:
        node: its number or its name.

    Returns:
        Their numbers, from left to right; none for a leaf.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").children("ab")
    [2, 3]
    """
    return [*map(NodeNumber, self._columns.children(row_of(self, node)))]


def is_leaf(self: Tree, node: NodeLike) -> bool:
    """Whether a node is a leaf, or tip.

    Args:
        node: its number or its name.

    Returns:
        True if it has no children.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").is_leaf("ab")
    False
    """
    return self._columns.is_leaf.item(row_of(self, node))


def ancestors(self: Tree, node: NodeLike) -> list[int]:
    """The nodes above a node.

    Args:
        node: its number or its name.

    Returns:
        Their numbers, from its parent up to the root.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").ancestors("b")
    [1, 0]
    """
    lineage, row = [], row_of(self, node)
    while row:
        lineage.append(row := self.parents.item(row))
    return [*map(NodeNumber, lineage)]


def preorder(self: Tree, node: NodeLike = 0) -> list[int]:
    """The nodes of a subtree, each before its children.

    Args:
        node: the subtree's top, by number or name; by default the root.

    Returns:
        The nodes' numbers.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").preorder("ab")
    [1, 2, 3]
    """
    row = row_of(self, node)
    return [*map(NodeNumber, range(row, self._columns.stops[row]))]


def postorder(self: Tree, node: NodeLike = 0) -> list[int]:
    """The nodes of a subtree, each after its children.

    Args:
        node: the subtree's top, by number or name; by default the root.

    Returns:
        The nodes' numbers.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").postorder()
    [2, 3, 1, 4, 0]
    """
    row, columns = row_of(self, node), self._columns
    level = columns.levels[row]
    return [*map(NodeNumber, columns.postorder[row - level : columns.stops[row] - level].tolist())]


def levelorder(self: Tree, node: NodeLike = 0) -> list[int]:
    """The nodes of a subtree level by level, each level from left to right.

    Args:
        node: the subtree's top, by number or name; by default the root.

    Returns:
        The nodes' numbers.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").levelorder()
    [0, 1, 4, 2, 3]
    """
    row, columns = row_of(self, node), self._columns
    by_level = np.argsort(columns.levels[row : columns.stops[row]], kind="stable")
    return [*map(NodeNumber, (row + by_level).tolist())]


def _common_ancestor(tree: Tree, first: int, last: int) -> int:
    """In preorder, it is the least parent of the rows after the first and up to the last."""
    if first == last:
        return first
    start, stop = first // BLOCK + 1, last // BLOCK
    if start >= stop:
        return int(tree.parents[first + 1 : last + 1].min())
    ends = tree.parents[first + 1 : start * BLOCK + 1], tree.parents[stop * BLOCK : last + 1]
    return int(np.concatenate([*ends, tree._least_parents[start:stop]]).min())


def mrca(self: Tree, nodes: Iterable[NodeLike] | NodeLike) -> int:
    """The most recent common ancestor (MRCA) of some nodes, under the tree's present root.

    Args:
        nodes: their numbers or their names.

    Returns:
        The number of the lowest node that has them all in its subtree.

    Raises:
        TreeopsError: if there are none, or the tree lacks one.

    >>> Tree.from_newick("((a,b)ab,c);").mrca(["a", "b"])
    1
    """
    if not len(rows := rows_of_nodes(self, nodes)):
        raise TreeopsError("name at least one node")
    return NodeNumber(_common_ancestor(self, int(rows.min()), int(rows.max())))


def leaves_under(self: Tree, node: NodeLike) -> list[str]:
    """The leaves of a node's clade.

    Args:
        node: its number or its name.

    Returns:
        Their names, from left to right.

    Raises:
        TreeopsError: if the tree has no such node.

    >>> Tree.from_newick("((a,b)ab,c);").leaves_under("ab")
    ['a', 'b']
    """
    return self._columns.names_below(row_of(self, node))


def clusters(self: Tree) -> set[frozenset[str]]:
    """The clades, as sets of names. Their total size is quadratic on a ladder.

    Returns:
        The leaves under each inner node, but for single leaves and all leaves.

    >>> [sorted(clade) for clade in Tree.from_newick("((a,b),c);").clusters()]
    [['a', 'b']]
    """
    names = self.leaf_names
    spans = zip(*(side.tolist() for side in self._columns.leaf_spans))
    return {frozenset(names[a:b]) for a, b in spans if 1 < b - a < len(names)}


def distance(self: Tree, a: Any, b: Any, *, lengths: bool = True) -> Any:
    """The patristic distance: the length of the path between two nodes.

    Args:
        a: a node by number or name, or a list or array of nodes.
        b: the same. Two lists are taken in pairs, and one node goes with each of a list.
        lengths: False counts the branches instead.

    Returns:
        A float for two nodes, and otherwise an array.

    Raises:
        TreeopsError: if the tree lacks a node or a length, or two lists differ in size.

    >>> tree = Tree.from_newick("((a:1,b:2):1,c:4);")
    >>> tree.distance("a", "c"), tree.distance("a", ["b", "c"])
    (6.0, array([3., 6.]))
    """
    a, b = getattr(a, "number", a), getattr(b, "number", b)
    depths = self._columns.depths if lengths else self._columns.levels
    if isinstance(a, str | Integral) and isinstance(b, str | Integral):
        one, other = row_of(self, a), row_of(self, b)  # type: ignore[arg-type]
        top = depths.item(_common_ancestor(self, min(one, other), max(one, other)))
        path_length: Any = float((depths.item(one) - top) + (depths.item(other) - top))
        is_known = path_length == path_length
    else:
        path_length = _distances(self, rows_of_nodes(self, a), rows_of_nodes(self, b), depths)
        is_known = not np.isnan(path_length).any()
    if not is_known:
        branch_lengths(self, "distances need them", "lengths=False counts the branches")
    return path_length


def _distances(tree: Tree, one: Ints, other: Ints, depths: np.ndarray) -> Floats:
    if len(one) != len(other) and 1 not in (len(one), len(other)):
        raise TreeopsError(f"{len(one):,} nodes cannot be paired with {len(other):,}")
    top, last = np.minimum(one, other), np.maximum(one, other)
    if len(top) < _FEW_PAIRS_A_NODE * tree.n_nodes:
        top[:] = [_common_ancestor(tree, *pair) for pair in zip(top.tolist(), last.tolist())]
    else:
        apart = np.flatnonzero(top < last)
        top[apart] = arrays.range_minima(
            tree.parents.astype(np.int32), top[apart] + 1, last[apart] + 1
        )
    return ((depths[one] - depths[top]) + (depths[other] - depths[top])).astype(np.float64)
