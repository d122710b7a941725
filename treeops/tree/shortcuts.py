"""The methods of `Tree` that reach up into `edit`, `query`, `io` or `draw`. They import what they
need when they are called, and are the only imports that point up."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from treeops.tree.arrays import Floats

if TYPE_CHECKING:
    import rustworkx as rx

    from treeops.tree import Tree


class _Method:
    """A function whose first argument is a tree, as a method with that function's own docstring."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def __get__(self, tree: Tree | None, owner: type) -> Any:
        function = getattr(importlib.import_module(self._module), self._name)
        return function if tree is None else function.__get__(tree, owner)


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, function: str) -> _Method:
        if function.startswith("_"):
            raise AttributeError(function)
        return _Method(f"treeops.{self._name}", function)


if TYPE_CHECKING:
    from treeops import draw, edit, files, query
else:
    draw, edit, files, query = map(_Module, ("draw", "edit", "files", "query"))


def repr_svg(self: Tree) -> str | None:
    from treeops.draw.notebook import tree_svg

    return tree_svg(self)


def from_newick(text: str) -> Tree:
    """Read a tree from Newick text.

    Args:
        text: one tree. It is never taken for a file's path; `treeops.read` reads files.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the text is not one tree. The message gives the line and the column.

    >>> Tree.from_newick("((a,b),c);").leaf_names
    ['a', 'b', 'c']
    """
    from treeops.io.reading import parse_newick

    return parse_newick(text)


def to_newick(
    self: Tree,
    *,
    plain: bool = False,
    lengths: bool = True,
    supports: bool = True,
    inner_names: bool = True,
    digits: int | None = None,
) -> str:
    """The tree as Newick text.

    Args:
        plain: no comments and no flags, and supports as inner labels, as every program reads.
        lengths: False leaves out the branch lengths.
        supports: False leaves out the supports.
        inner_names: False leaves out the names of inner nodes.
        digits: round lengths and supports to this many significant digits.

    Returns:
        One line, from which every name, length and comment reads back the same.

    Raises:
        TreeopsError: if `digits` is less than 1.

    >>> Tree.from_newick("(a:0.126,b[&x=1]:2);").to_newick(plain=True, digits=2)
    '(a:0.13,b:2.0);'
    """
    from treeops.io.trees.newick.writer import newick_text
    from treeops.io.trimming import Trimming

    return newick_text(Trimming(plain, lengths, supports, inner_names, digits).apply(self))


def from_linkage(Z: Any, names: Iterable[Any] | None = None, *, halve: bool = False) -> Tree:
    """The dendrogram of a SciPy linkage matrix.

    Args:
        Z: the linkage matrix.
        names: the name of each row of the data; by default its number, from 0.
        halve: put merges at half their height, as ape and scikit-bio do.

    Returns:
        The tree, which remembers the order of the rows.

    Raises:
        TreeopsError: if Z is no valid linkage, or the names are not one for each row.

    >>> Tree.from_linkage([[0, 1, 1, 2], [3, 2, 3, 3]], "abc").to_newick()
    '((a:1.0,b:1.0):2.0,c:3.0);'
    """
    from treeops.io.linkage import from_linkage

    return from_linkage(Z, names, halve=halve)


def to_linkage(
    self: Tree, names: Iterable[Any] | None = None, *, halve: bool = False, heights: str = "lengths"
) -> tuple[Floats, list[str]]:
    """The tree as a SciPy linkage matrix.

    Args:
        names: the order of the leaves' numbers; by default that of the data's rows, if known.
        halve: the tree stands at half the merge heights.
        heights: "lengths", if all leaves are equally deep; "longest" for the longest path down;
            or "levels" for the most branches down.

    Returns:
        The matrix, and the name of each of its leaves. A warning says if no order is known.

    Raises:
        TreeopsError: if the tree has a polytomy, or for "lengths" its leaves are not level.

    >>> Tree.from_newick("(a:2,b:2);").to_linkage("ab")
    (array([[0., 1., 2., 2.]]), ['a', 'b'])
    """
    from treeops.io.linkage import to_linkage

    return to_linkage(self, names, halve=halve, heights=heights)


def from_hclust(
    merge: Any, height: Any, labels: Iterable[Any] | None = None, *, halve: bool = False
) -> Tree:
    """The dendrogram of R's hclust.

    Args:
        merge: its field `merge`, with leaves negative.
        height: its field `height`.
        labels: its field `labels`.
        halve: put merges at half their height, as ape and scikit-bio do.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the merges are no tree, or the heights are not one for each.

    >>> Tree.from_hclust([[-1, -2]], [2], ["a", "b"]).to_newick()
    '(a:2.0,b:2.0);'
    """
    from treeops.io.linkage import from_hclust

    return from_hclust(merge, height, labels, halve=halve)


def from_sklearn(model: Any, names: Iterable[Any] | None = None) -> Tree:
    """The dendrogram of scikit-learn's AgglomerativeClustering.

    Args:
        model: a fitted one. It has lengths only with `compute_distances=True`.
        names: the name of each row of the data; by default its number, from 0.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the model is not fitted, or stopped before the root.

    >>> from sklearn.cluster import AgglomerativeClustering
    >>> model = AgglomerativeClustering(compute_distances=True).fit([[0], [1], [5]])
    >>> Tree.from_sklearn(model, "abc").leaf_names
    ['c', 'a', 'b']
    """
    from treeops.io.linkage import from_sklearn

    return from_sklearn(model, names)


def from_ete3(root: Any) -> Tree:
    """The tree under an ete3 node.

    Args:
        root: the node. Lengths or supports that are all 1 count as absent, as ete3 invents
            those.

    Returns:
        The tree, with the features as annotations.

    Raises:
        TreeopsError: if a length or a support is not a number.

    >>> import ete3
    >>> Tree.from_ete3(ete3.Tree("(a:1,b:2);")).leaf_names
    ['a', 'b']
    """
    from treeops.io.objects import from_ete3

    return from_ete3(root)


def to_ete3(self: Tree) -> Any:
    """The tree for ete3.

    Returns:
        An ete3 tree, with the annotations as features.

    >>> Tree.from_newick("(a,b);").to_ete3().get_leaf_names()
    ['a', 'b']
    """
    from treeops.io.objects import to_ete3

    return to_ete3(self)


def from_networkx(graph: Any, root: Any = None) -> Tree:
    """The tree of a networkx graph.

    Args:
        graph: directed from parent to child, or undirected.
        root: the node to root it at.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the graph is no tree, or has several roots.

    >>> import networkx
    >>> Tree.from_networkx(networkx.DiGraph([("r", "a"), ("r", "b")])).to_newick()
    '(a,b)r;'
    """
    from treeops.io.objects import from_networkx

    return from_networkx(graph, root)


def to_networkx(self: Tree) -> Any:
    """The tree for networkx.

    Returns:
        A DiGraph on the nodes' numbers, with their values as attributes.

    >>> list(Tree.from_newick("(a,b);").to_networkx().edges)
    [(0, 1), (0, 2)]
    """
    from treeops.io.objects import to_networkx

    return to_networkx(self)


def from_rustworkx(graph: Any, root: int | None = None) -> Tree:
    """The tree of a rustworkx graph.

    Args:
        graph: one whose payloads are `Node` records, dictionaries of values, or names.
        root: the index of the node to root it at.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the graph is no tree, or has several roots.

    >>> Tree.from_rustworkx(Tree.from_newick("(a,b);").graph).to_newick()
    '(a,b);'
    """
    from treeops.io.objects import from_rustworkx

    return from_rustworkx(graph, root)


def to_rustworkx(self: Tree) -> rx.PyDiGraph:
    """The tree for rustworkx.

    Returns:
        A copy of `graph` that is safe to change.

    >>> Tree.from_newick("(a,b);").to_rustworkx().num_nodes()
    3
    """
    return self.graph.copy()
