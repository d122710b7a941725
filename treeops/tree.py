"""Tree: a rustworkx graph with ordered children."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import rustworkx as rx

from treeops import arrays
from treeops.arrays import Floats, Ints
from treeops.errors import TreeopsError, listed, nearest, shown
from treeops.names import repeated
from treeops.node import BARE, Node


class Tree:
    """An immutable tree with ordered children.

    Nodes are numbered in preorder, so the root is 0 and siblings stand in the order of their
    numbers. `graph` holds each node's `Node`, with edges from parent to child. It is for reading;
    `to_rustworkx` gives a copy to change.

    Args:
        parents: each node's parent in preorder, -1 for the root.
        nodes: each node's values.
        rooted: the mark `[&R]` (True) or `[&U]` (False), or None for an unmarked tree.
        name: the tree's name in a NEXUS file.
        comments: the comments that stood before the tree.
        row_names: the leaves in the order of the data's rows, which `to_linkage` then keeps.

    >>> Tree.from_newick("((a,b),c);").leaf_names
    ['a', 'b', 'c']
    """

    def __init__(
        self,
        parents: Sequence[int] | Ints,
        nodes: Sequence[Node],
        *,
        rooted: bool | None = None,
        name: str | None = None,
        comments: Iterable[str] = (),
        row_names: Sequence[str] | None = None,
    ) -> None:
        self.parents: Ints = np.array(parents, np.int64)
        self.parents.flags.writeable = False
        above = self.parents.tolist()
        _check_preorder(above, len(nodes))
        self.graph: rx.PyDiGraph = rx.PyDiGraph()
        self.graph.add_nodes_from(nodes)
        self.graph.extend_from_edge_list(list(zip(above[1:], range(1, len(above)))))
        self.rooted = rooted
        self.name = name
        self.comments = tuple(comments)
        self.row_names = None if row_names is None else tuple(row_names)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """Each node's values, by its number."""
        return tuple(self.graph.nodes())

    @cached_property
    def leaves(self) -> tuple[int, ...]:
        """The numbers of the leaves, from left to right."""
        return tuple(np.flatnonzero(arrays.child_counts(self.parents) == 0).tolist())

    @property
    def leaf_names(self) -> list[str]:
        """The names of the leaves, from left to right; "" for a leaf without one."""
        nodes = self.nodes
        return [nodes[leaf].name or "" for leaf in self.leaves]

    @property
    def n_leaves(self) -> int:
        """How many leaves there are."""
        return len(self.leaves)

    @property
    def is_rooted(self) -> bool:
        """Whether the tree counts as rooted.

        Its mark decides. An unmarked tree is rooted, unless it is binary but for three children
        at the root.
        """
        return arrays.looks_rooted(self.parents) if self.rooted is None else self.rooted

    def children(self, node: int) -> list[int]:
        """The numbers of a node's children, from left to right."""
        return sorted(self.graph.successor_indices(node))

    def clusters(self) -> set[frozenset[str]]:
        """The sets of leaf names under the inner nodes, but for single leaves and all leaves.

        Their total size is quadratic on a ladder.
        """
        names = self.leaf_names
        spans = zip(*(side.tolist() for side in arrays.leaf_spans(self.parents)))
        return {frozenset(names[a:b]) for a, b in spans if 1 < b - a < len(names)}

    def replace(self, **changes: Any) -> Tree:
        """A copy with some of the constructor's arguments changed."""
        return Tree(**{**self._arguments(), **changes})

    def copy(self) -> Tree:
        """An equal tree with a graph of its own."""
        return self.replace()

    def _arguments(self) -> dict[str, Any]:
        keys = ("parents", "nodes", "rooted", "name", "comments", "row_names")
        return {key: getattr(self, key) for key in keys}

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        Tree.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        """Same shape, child order, node values and rooting mark."""
        if not isinstance(other, Tree):
            return NotImplemented
        same_shape = np.array_equal(self.parents, other.parents)
        return same_shape and self.nodes == other.nodes and self.rooted == other.rooted

    def __hash__(self) -> int:
        return hash((self.parents.tobytes(), self.nodes))

    def __repr__(self) -> str:
        kind = "rooted" if self.is_rooted else "unrooted"
        return f"<Tree, {kind}, {self.n_leaves:,} leaves: {listed(self.leaf_names, 4)}>"

    def _repr_svg_(self) -> str | None:
        from treeops.draw.notebook import tree_svg

        return tree_svg(self)

    @staticmethod
    def from_newick(text: str) -> Tree:
        """The one tree in `text`, which is never taken for a file's path."""
        from treeops.io.reading import parse_newick

        return parse_newick(text)

    def to_newick(
        self,
        *,
        plain: bool = False,
        lengths: bool = True,
        supports: bool = True,
        inner_names: bool = True,
        digits: int | None = None,
    ) -> str:
        """One line, from which every name, length and comment reads back the same.

        The options leave some of that out, as in `write`.
        """
        from treeops.io.trees.newick.writer import newick_text
        from treeops.io.trimming import Trimming

        return newick_text(Trimming(plain, lengths, supports, inner_names, digits).apply(self))

    @staticmethod
    def from_linkage(Z: Any, names: Iterable[Any] | None = None, *, halve: bool = False) -> Tree:
        """The tree of a SciPy linkage matrix. `halve` puts merges at half their height."""
        from treeops.io.linkage import from_linkage

        return from_linkage(Z, names, halve=halve)

    def to_linkage(
        self, names: Iterable[Any] | None = None, *, halve: bool = False, heights: str = "lengths"
    ) -> tuple[Floats, list[str]]:
        """A SciPy linkage matrix, and the name of each of its leaves.

        `names` sets the order of the leaves' numbers. `halve` says that the tree stands at half
        the merge heights. `heights` is "lengths" (all leaves must be equally deep), "longest"
        (the longest path down) or "levels" (the most branches down).
        """
        from treeops.io.linkage import to_linkage

        return to_linkage(self, names, halve=halve, heights=heights)

    @staticmethod
    def from_hclust(
        merge: Any, height: Any, labels: Iterable[Any] | None = None, *, halve: bool = False
    ) -> Tree:
        """The tree of the fields `merge`, `height` and `labels` of R's hclust."""
        from treeops.io.linkage import from_hclust

        return from_hclust(merge, height, labels, halve=halve)

    @staticmethod
    def from_sklearn(model: Any, names: Iterable[Any] | None = None) -> Tree:
        """The tree of a fitted AgglomerativeClustering."""
        from treeops.io.linkage import from_sklearn

        return from_sklearn(model, names)

    @staticmethod
    def from_ete3(root: Any) -> Tree:
        """The tree under an ete3 node. Lengths or supports that are all 1 count as absent."""
        from treeops.io.objects import from_ete3

        return from_ete3(root)

    def to_ete3(self) -> Any:
        """An ete3 tree, with the annotations as features."""
        from treeops.io.objects import to_ete3

        return to_ete3(self)

    @staticmethod
    def from_networkx(graph: Any, root: Any = None) -> Tree:
        """The tree of a graph with edges from parent to child, or an undirected one."""
        from treeops.io.objects import from_networkx

        return from_networkx(graph, root)

    def to_networkx(self) -> Any:
        """A DiGraph on the nodes' numbers, with their values as attributes."""
        from treeops.io.objects import to_networkx

        return to_networkx(self)

    @staticmethod
    def from_rustworkx(graph: Any, root: int | None = None) -> Tree:
        """The tree of a graph whose payloads are `Node`s, dicts of values, or names."""
        from treeops.io.objects import from_rustworkx

        return from_rustworkx(graph, root)

    def to_rustworkx(self) -> rx.PyDiGraph:
        """A copy of `graph` that is safe to change."""
        return self.graph.copy()


def _check_preorder(parents: list[int], node_count: int) -> None:
    if not parents or len(parents) != node_count or parents[0] != -1:
        raise TreeopsError("a tree needs one parent for each node, and -1 for the first, its root")
    path = [0]
    for node in range(1, node_count):
        while path and path[-1] != parents[node]:
            path.pop()
        if not path:
            raise TreeopsError(f"node {node} with parent {parents[node]} breaks the preorder")
        path.append(node)


def assemble(
    children: Sequence[Sequence[int]], nodes: Sequence[Node], root: int, **about: Any
) -> Tree:
    """The tree under `root`, from nodes numbered in any way."""
    order, parents = arrays.preorder(children, root)
    return Tree(parents, [nodes[node] for node in order], **about)


def tree_of_merges(merges: Ints, names: Sequence[str], heights: Floats | None = None) -> Tree:
    """The tree of a merges array, with branch lengths if the merges have heights."""
    n = len(names)
    if heights is None or n == 1:
        nodes = [Node(name) for name in names] + [BARE] * (n - 1)
    else:
        height = np.concatenate([np.zeros(n), heights])
        lengths = np.empty(2 * n - 2)
        lengths[merges] = heights[:, None] - height[merges]
        nodes = [*map(Node, [*names, *[None] * (n - 2)], lengths.tolist()), BARE]
    return assemble(arrays.children_of_merges(merges), nodes, 2 * n - 2, row_names=names)


def with_rooting(tree: Tree, rooted: bool) -> Tree:
    """`tree` so that it reads as rooted or unrooted. It gains a mark only if it needs one."""
    return tree if tree.is_rooted == rooted else tree.replace(rooted=rooted)


def check_tree(tree: Tree, what: str = "the tree") -> Tree:
    if not isinstance(tree, Tree):
        way_out = "make one with treeops.read, Tree.from_newick or Tree.from_linkage"
        way_out = "give its .tree" if hasattr(tree, "tree") else way_out
        raise TreeopsError(f"{what} is a {type(tree).__name__}, not a Tree; {way_out}")
    return tree


def unique_leaf_names(tree: Tree, what: str = "the tree") -> list[str]:
    """The leaf names of a tree whose leaves can be told apart by name."""
    names = check_tree(tree, what).leaf_names
    if "" in names and any(tree.nodes[leaf].name is None for leaf in tree.leaves):
        raise TreeopsError(f"{what} has leaves without a name, so they cannot be matched by name")
    if twice := repeated(names):
        raise TreeopsError(
            f"{what} repeats the leaf names {listed(twice)}; make them unique to match by name"
        )
    return names


class LeafIndex(dict[str, int]):
    """Leaf name → node number. An unknown name is an error that offers the nearest one."""

    def __init__(self, tree: Tree) -> None:
        super().__init__(zip(unique_leaf_names(tree), tree.leaves))

    def __missing__(self, name: str) -> int:
        raise TreeopsError(f"the tree has no leaf {shown(name)}{nearest(str(name), self)}")


def describe_node(tree: Tree, node: int) -> str:
    """A node in words that need no node numbers."""
    start, stop = arrays.leaf_spans(tree.parents)
    if stop[node] - start[node] == tree.n_leaves > 1:
        return "the root"
    names = tree.leaf_names[start[node] : stop[node]]
    return f"the node above {listed(names, 5)}" if tree.children(node) else f"leaf {listed(names)}"


def polytomies(tree: Tree, rooted: bool) -> Ints:
    """The nodes with more than two children. An unrooted tree may have three at its top."""
    counts = arrays.child_counts(tree.parents)
    forks = np.flatnonzero(counts > 1)
    allowed = np.full(len(forks), 2)
    allowed[:1] += not rooted
    return forks[counts[forks] > allowed]


def has_polytomy(tree: Tree, rooted: bool) -> bool:
    return len(polytomies(tree, rooted)) > 0


def check_binary(tree: Tree, way_out: str, what: str = "the tree", rooted: bool = True) -> None:
    """Refuse polytomies by name."""
    wide = polytomies(tree, rooted)
    if len(wide):
        more = f" (one of {len(wide):,} polytomies)" if len(wide) > 1 else ""
        raise TreeopsError(
            f"{what} has a polytomy: {describe_node(tree, int(wide[0]))} has "
            f"{len(tree.children(int(wide[0])))} children{more}",
            way_out,
        )


def branch_lengths(tree: Tree, purpose: str, hint: str = "") -> Floats:
    """Every branch's length, with 0 at the root; an error if one is absent."""
    lengths = [0.0, *(node.length for node in tree.nodes[1:])]
    if None in lengths:
        raise TreeopsError(
            f"{describe_node(tree, lengths.index(None))} has no branch length, and {purpose}", hint
        )
    return np.array(lengths, np.float64)
