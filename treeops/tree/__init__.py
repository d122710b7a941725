"""Tree: a table with a row for each node, from which all else is worked out on first use."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from treeops.errors import TreeopsError, listed
from treeops.runtime.hints import PassedOn
from treeops.tree import arrays, shortcuts, typed, walking
from treeops.tree.arrays import Floats, Ints, Objects
from treeops.tree.checks import has_polytomy
from treeops.tree.columns import Columns, check_preorder
from treeops.tree.node import Node
from treeops.tree.placed import PlacedNode
from treeops.tree.scales import PERCENTS, SHARES, scale_shown_by

if TYPE_CHECKING:
    import rustworkx as rx

    _static = staticmethod
else:

    def _static(method):  # `shortcuts` itself leaves the from_… functions unbound
        return method


_ABOUT = ("rooted", "name", "comments", "row_names")
LEVEL = 1e-3  # leaves are equally deep within this share of the depth, as files round lengths


def _read_only(column: np.ndarray) -> np.ndarray:
    column.flags.writeable = False
    return column


class Tree:
    """An immutable tree with ordered children.

    It is a table with a row for each node. Nodes are numbered in preorder, so the root is 0 and
    siblings stand in the order of their numbers. Wherever a method takes a node, its number or its
    unique name will do. `name in tree` says whether a node has that name, and `tree[name]` gives
    its `Node`, with its `parent` and `children`. Every edit is a method, and returns a new tree.

    Args:
        parents: each node's parent in preorder, -1 for the root.
        nodes: each node's values.
        rooted: the rooting flag `[&R]` (True) or `[&U]` (False), or None for a tree without one.
        name: the tree's name in a NEXUS file.
        comments: the comments that stood before the tree.
        row_names: the leaves in the order of the data's rows, which `to_linkage` then keeps.

    Raises:
        TreeopsError: if the parents are not those of a tree in preorder.

    >>> tree = Tree.from_newick("((a:1,b:2)90:1,c:4);")
    >>> tree.leaf_names, tree["b"].length, tree.drop("a").scale(2).to_newick()
    (['a', 'b', 'c'], 2.0, '(b:6.0,c:8.0);')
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
        parents = np.array(parents, np.int64)
        check_preorder(parents, len(nodes))
        self._fill(Columns.of_nodes(parents, nodes), rooted, name, comments, row_names)

    def _fill(
        self,
        columns: Columns,
        rooted: bool | None = None,
        name: str | None = None,
        comments: Iterable[str] = (),
        row_names: Sequence[str] | None = None,
        support_scale: int | None = None,
    ) -> None:
        self._columns = columns
        self._given_scale = support_scale  # by the tree's file, or by the tree before an edit
        self.rooted = rooted
        self.name = name
        self.comments = tuple(comments)
        self.row_names = None if row_names is None else tuple(row_names)

    @cached_property
    def parents(self) -> Ints:
        """Each node's parent, and -1 for the root, as a read-only array.

        >>> Tree.from_newick("((a,b),c);").parents
        array([-1,  0,  1,  1,  0])
        """
        return _read_only(self._columns.parents)

    @property
    def names(self) -> Objects:
        """Each node's name, and None where it has none, as a read-only array.

        >>> Tree.from_newick("((a,b)ab,c);").names.tolist()
        [None, 'ab', 'a', 'b', 'c']
        """
        return _read_only(self._columns.names)

    @property
    def lengths(self) -> Floats:
        """The length of the branch above each node, and NaN where absent, as a read-only array.

        >>> Tree.from_newick("(a:1,b:2);").lengths
        array([nan,  1.,  2.])
        """
        return _read_only(self._columns.lengths)

    @property
    def supports(self) -> Floats:
        """The support of the branch above each node, and NaN where absent, as a read-only array.

        >>> Tree.from_newick("((a,b)90,c);").supports
        array([nan, 90., nan, nan, nan])
        """
        return _read_only(self._columns.supports)

    @cached_property
    def _support_scale(self) -> int | None:
        shown_scale = scale_shown_by(self._columns.supports)
        return PERCENTS if shown_scale == PERCENTS else self._given_scale or shown_scale

    @property
    def support_scale(self) -> int:
        """The support of a sure branch: 1 if supports are shares, and 100 if they are percents.

        It is settled on reading, and stays through edits and the store. A tree whose supports are
        all 0 or 1 has the scale of the other trees in its file, or else 1.

        >>> Tree.from_newick("((a,b)90,(c,d)1);").drop("a").support_scale
        100
        """
        return self._support_scale or SHARES

    @property
    def depths(self) -> Floats:
        """Each node's distance from the root, as a read-only array; NaN below an absent length.

        >>> Tree.from_newick("((a:1,b:2):1,c:4);").depths
        array([0., 1., 2., 3., 4.])
        """
        return _read_only(self._columns.depths)

    @cached_property
    def heights(self) -> Floats:
        """Each node's longest path down to a leaf, as a read-only array; NaN without lengths.

        With dated tips, a node's age is `depths.max() - depths` instead.

        >>> Tree.from_newick("((a:1,b:2):1,c:4);").heights
        array([4., 2., 0., 0., 0.])
        """
        heights = arrays.longest_paths_down(self.parents, self.lengths)
        is_unknown = np.isnan(self.lengths)
        heights[self._columns.counts_below(is_unknown) > is_unknown] = np.nan
        return _read_only(heights)

    @property
    def leaf_counts(self) -> Ints:
        """The number of leaves in each node's clade, as a read-only array.

        >>> Tree.from_newick("((a,b),c);").leaf_counts
        array([3, 2, 1, 1, 1])
        """
        return _read_only(self._columns.leaf_counts)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """Each node's values, by its number."""
        return tuple(self._columns.nodes())

    @cached_property
    def graph(self) -> rx.PyDiGraph:
        """The rustworkx graph, which holds each node's `Node` and has edges from parent to child.

        It is for reading; `to_rustworkx` gives a copy to change.
        """
        import rustworkx as rx

        graph: rx.PyDiGraph = rx.PyDiGraph()
        graph.add_nodes_from(self.nodes)
        graph.extend_from_edge_list(list(zip(self.parents[1:].tolist(), range(1, self.n_nodes))))
        return graph

    @cached_property
    def leaves(self) -> tuple[int, ...]:
        """The numbers of the leaves, from left to right."""
        return tuple(map(walking.NodeNumber, self._columns.leaves.tolist()))

    @property
    def leaf_names(self) -> list[str]:
        """The names of the leaves, from left to right; "" for a leaf without one."""
        return [name or "" for name in self._columns.names[self._columns.leaves].tolist()]

    @property
    def n_leaves(self) -> int:
        """How many leaves there are."""
        return len(self._columns.leaves)

    @property
    def n_nodes(self) -> int:
        """How many nodes there are, leaves included.

        >>> Tree.from_newick("((a,b),c);").n_nodes
        5
        """
        return len(self._columns)

    @property
    def is_rooted(self) -> bool:
        """Whether the tree counts as rooted.

        Its rooting flag decides. A tree without one is rooted, unless it is binary but for three
        children at the root.
        """
        return self._columns.looks_rooted if self.rooted is None else self.rooted

    @property
    def is_binary(self) -> bool:
        """Whether it has no polytomy. An unrooted tree may have three children at its top.

        >>> Tree.from_newick("(a,b,(c,d));").is_binary, Tree.from_newick("(a,b,c,d);").is_binary
        (True, False)
        """
        return not has_polytomy(self, self.is_rooted)

    def is_ultrametric(self, tolerance: float = LEVEL) -> bool:
        """Whether all leaves are equally far from the root, as in a dendrogram.

        Args:
            tolerance: the share of the greatest depth by which they may differ, as files round.

        Returns:
            False too if a length is absent.

        Raises:
            TreeopsError: if the tolerance is negative.

        >>> Tree.from_newick("((a:1,b:1):1,c:2);").is_ultrametric()
        True
        """
        if not tolerance >= 0:
            raise TreeopsError(f"the tolerance must be 0 or more, not {tolerance}")
        depths = self.depths[self._columns.leaves]
        return bool(np.ptp(depths) <= tolerance * depths.max())

    @cached_property
    def _annotation_texts(self) -> dict[str, Objects]:
        return typed.annotation_texts(self._columns)

    @cached_property
    def _typed_columns(self) -> dict[str, NDArray[np.generic]]:
        """Those that nodes have asked for."""
        return {}

    @cached_property
    def _least_parents(self) -> Ints:
        return np.minimum.reduceat(self.parents, np.arange(0, self.n_nodes, walking.BLOCK))

    def replace(self, **changes: PassedOn) -> Tree:
        """A copy with some of the constructor's arguments changed.

        Args:
            **changes: the new values.

        Returns:
            The copy.

        Raises:
            TreeopsError: as the constructor does.

        >>> Tree.from_newick("(a,b);").replace(rooted=True).to_newick()
        '[&R] (a,b);'
        """
        if changes.keys() <= set(_ABOUT):
            return like(self, self._columns, **changes)
        nodes = changes.pop("nodes") if "nodes" in changes else self.nodes
        tree = Tree(changes.pop("parents", self.parents), nodes, **(_about(self) | changes))
        if np.array_equal(tree.supports, self.supports, equal_nan=True):
            tree._given_scale = self._support_scale
        return tree

    def copy(self) -> Tree:
        """A copy.

        Returns:
            An equal tree with a graph of its own.

        >>> (tree := Tree.from_newick("(a,b);")).copy() == tree
        True
        """
        return self.replace()

    def __getstate__(self) -> dict[str, object]:
        """The constructor's arguments, as releases up to 0.2.0 pickled them."""
        return {"parents": self.parents, "nodes": self.nodes, **_about(self)}

    def __reduce__(self) -> tuple[object, ...]:
        state = {"columns": self._columns, "support_scale": self._given_scale, **_about(self)}
        return object.__new__, (type(self),), state

    def __setstate__(self, state: dict[str, PassedOn]) -> None:
        if "columns" in state:
            self._fill(**state)
        else:
            Tree.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        """Same shape, child order, node values and rooting flag."""
        if not isinstance(other, Tree):
            return NotImplemented
        return self.rooted == other.rooted and self._columns.equals(other._columns)

    def __hash__(self) -> int:
        lengths = np.nan_to_num(self.lengths) + 0.0  # which gives -0.0 the bytes of 0.0
        return hash((self.parents.tobytes(), lengths.tobytes(), *self.names.tolist()))

    def __repr__(self) -> str:
        kind = "rooted" if self.is_rooted else "unrooted"
        return f"<Tree, {kind}, {self.n_leaves:,} leaves: {listed(self.leaf_names, 4)}>"

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._columns.row_of_name

    def __getitem__(self, node: int | str) -> PlacedNode:
        return PlacedNode._of(self, walking.row_of(self, node))

    __iter__ = None  # or Python would iterate by __getitem__, and a tree is one thing

    find = walking.find
    parent = walking.parent
    children = walking.children
    is_leaf = walking.is_leaf
    ancestors = walking.ancestors
    preorder = walking.preorder
    postorder = walking.postorder
    levelorder = walking.levelorder
    mrca = walking.mrca
    leaves_under = walking.leaves_under
    clusters = walking.clusters
    distance = walking.distance
    values = typed.values
    to_pandas = typed.to_pandas

    _repr_svg_ = shortcuts.notebook.tree_svg
    from_newick = _static(shortcuts.strings.from_newick)
    to_newick = shortcuts.strings.to_newick
    from_linkage = _static(shortcuts.linkage.from_linkage)
    to_linkage = shortcuts.linkage.to_linkage
    from_hclust = _static(shortcuts.linkage.from_hclust)
    from_sklearn = _static(shortcuts.linkage.from_sklearn)
    from_ete3 = _static(shortcuts.objects.from_ete3)
    to_ete3 = shortcuts.objects.to_ete3
    from_dendropy = _static(shortcuts.objects.from_dendropy)
    from_networkx = _static(shortcuts.objects.from_networkx)
    to_networkx = shortcuts.objects.to_networkx
    from_rustworkx = _static(shortcuts.objects.from_rustworkx)
    to_rustworkx = shortcuts.objects.to_rustworkx
    write = shortcuts.files.write
    draw = shortcuts.draw.tree
    cut = shortcuts.query.cut
    nearest = shortcuts.query.nearest
    select = shortcuts.query.select
    is_monophyletic = shortcuts.query.is_monophyletic

    annotate = shortcuts.edit.annotate
    collapse = shortcuts.edit.collapse
    collapse_clade = shortcuts.edit.collapse_clade
    drop = shortcuts.edit.drop
    extract = shortcuts.edit.extract
    graft = shortcuts.edit.graft
    interchange = shortcuts.edit.interchange
    keep = shortcuts.edit.keep
    label = shortcuts.edit.label
    ladderize = shortcuts.edit.ladderize
    midpoint = shortcuts.edit.midpoint
    prune = shortcuts.edit.prune
    regraft = shortcuts.edit.regraft
    rename = shortcuts.edit.rename
    rename_by_pattern = shortcuts.edit.rename_by_pattern
    reroot = shortcuts.edit.reroot
    resolve = shortcuts.edit.resolve
    rotate = shortcuts.edit.rotate
    scale = shortcuts.edit.scale
    set_lengths = shortcuts.edit.lengths
    simplify = shortcuts.edit.simplify
    sort = shortcuts.edit.sort
    strip = shortcuts.edit.strip
    twist = shortcuts.edit.twist
    unique = shortcuts.edit.unique
    unroot = shortcuts.edit.unroot


def _about(tree: Tree) -> dict[str, PassedOn]:
    return {key: getattr(tree, key) for key in _ABOUT}


def tree_of(columns: Columns, **about: PassedOn) -> Tree:
    """The tree of columns that are known to be in preorder."""
    tree = Tree.__new__(Tree)
    tree._fill(columns, **about)
    return tree


def like(tree: Tree, columns: Columns, **changes: object) -> Tree:
    """The tree of other columns, with this one's name, comments, rooting flag and scale."""
    is_same = columns.supports is tree._columns.supports  # then the scale need not be worked out
    scale = tree._given_scale if is_same else tree._support_scale
    return tree_of(columns, **(_about(tree) | {"support_scale": scale} | changes))


def tree_of_merges(merges: Ints, names: Sequence[str], heights: Floats | None = None) -> Tree:
    """The tree of a merges array, with branch lengths if the merges have heights."""
    n = len(names)
    order, parents = arrays.preorder_of_merges(merges)
    lengths = np.full(2 * n - 1, np.nan)
    if heights is not None and n > 1:
        lengths[merges] = heights[:, None] - np.append(np.zeros(n), heights)[merges]
    columns = Columns.of((), [*names, *[None] * (n - 1)], lengths)
    return tree_of(columns.take(order, parents), row_names=names)


def with_rooting(tree: Tree, rooted: bool) -> Tree:
    """`tree` so that it reads as rooted or unrooted. It gains a flag only if it needs one."""
    return tree if tree.is_rooted == rooted else tree.replace(rooted=rooted)
