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
    """The one tree in `text`, which is never taken for a file's path."""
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
    """One line, from which every name, length and comment reads back the same.

    The options leave some of that out, as in `write`.
    """
    from treeops.io.trees.newick.writer import newick_text
    from treeops.io.trimming import Trimming

    return newick_text(Trimming(plain, lengths, supports, inner_names, digits).apply(self))


def from_linkage(Z: Any, names: Iterable[Any] | None = None, *, halve: bool = False) -> Tree:
    """The tree of a SciPy linkage matrix. `halve` puts merges at half their height."""
    from treeops.io.linkage import from_linkage

    return from_linkage(Z, names, halve=halve)


def to_linkage(
    self: Tree, names: Iterable[Any] | None = None, *, halve: bool = False, heights: str = "lengths"
) -> tuple[Floats, list[str]]:
    """A SciPy linkage matrix, and the name of each of its leaves.

    `names` sets the order of the leaves' numbers. `halve` says that the tree stands at half
    the merge heights. `heights` is "lengths" (all leaves must be equally deep), "longest"
    (the longest path down) or "levels" (the most branches down).
    """
    from treeops.io.linkage import to_linkage

    return to_linkage(self, names, halve=halve, heights=heights)


def from_hclust(
    merge: Any, height: Any, labels: Iterable[Any] | None = None, *, halve: bool = False
) -> Tree:
    """The tree of the fields `merge`, `height` and `labels` of R's hclust."""
    from treeops.io.linkage import from_hclust

    return from_hclust(merge, height, labels, halve=halve)


def from_sklearn(model: Any, names: Iterable[Any] | None = None) -> Tree:
    """The tree of a fitted AgglomerativeClustering."""
    from treeops.io.linkage import from_sklearn

    return from_sklearn(model, names)


def from_ete3(root: Any) -> Tree:
    """The tree under an ete3 node. Lengths or supports that are all 1 count as absent."""
    from treeops.io.objects import from_ete3

    return from_ete3(root)


def to_ete3(self: Tree) -> Any:
    """An ete3 tree, with the annotations as features."""
    from treeops.io.objects import to_ete3

    return to_ete3(self)


def from_networkx(graph: Any, root: Any = None) -> Tree:
    """The tree of a graph with edges from parent to child, or an undirected one."""
    from treeops.io.objects import from_networkx

    return from_networkx(graph, root)


def to_networkx(self: Tree) -> Any:
    """A DiGraph on the nodes' numbers, with their values as attributes."""
    from treeops.io.objects import to_networkx

    return to_networkx(self)


def from_rustworkx(graph: Any, root: int | None = None) -> Tree:
    """The tree of a graph whose payloads are `Node`s, dicts of values, or names."""
    from treeops.io.objects import from_rustworkx

    return from_rustworkx(graph, root)


def to_rustworkx(self: Tree) -> rx.PyDiGraph:
    """A copy of `graph` that is safe to change."""
    return self.graph.copy()
