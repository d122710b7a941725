"""What a job may need of a tree, and the errors that name the node where it is lacking."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from treeops.errors import TreeopsError, listed, nearest, shown
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.columns import REPEATED, Columns
from treeops.tree.names import repeated

if TYPE_CHECKING:
    from treeops.tree import Tree

_MOST_CHOICES = 4  # of the nodes with one name, in a hint
UNIQUE_HINT = "'treeops edit unique' (edit.unique) numbers repeated names"


def columns_of(tree: Tree, what: str = "the tree") -> Columns:
    if not isinstance(columns := getattr(tree, "_columns", None), Columns):
        way_out = "make one with treeops.read, Tree.from_newick or Tree.from_linkage"
        way_out = "give its .tree" if hasattr(tree, "tree") else way_out
        raise TreeopsError(f"{what} is a {type(tree).__name__}, not a Tree; {way_out}")
    return columns


def check_tree(tree: Tree, what: str = "the tree") -> Tree:
    columns_of(tree, what)
    return tree


def unique_leaf_names(tree: Tree, what: str = "the tree") -> list[str]:
    """The leaf names of a tree whose leaves each have a name of their own."""
    columns = columns_of(tree, what)
    names = columns.names[columns.leaves].tolist()
    if None in names:
        raise TreeopsError(f"{what} has leaves without a name, so they cannot be matched by name")
    if columns.repeated_leaves() or names.count("") > 1:
        raise TreeopsError(f"{what} repeats the leaf names {listed(repeated(names))}", UNIQUE_HINT)
    return names


def _way_out(columns: Columns, repeated_names: Iterable[str]) -> str:
    """Numbering tells leaves apart. Inner nodes of one name differ in the leaves that they span."""
    rows = np.flatnonzero(columns.names == next(iter(repeated_names)))
    if columns.is_leaf[rows].any():
        return UNIQUE_HINT
    ends = (columns.names_below(row) for row in rows[:_MOST_CHOICES].tolist())
    choices = (",".join(dict.fromkeys((names[0], names[-1]))) for names in ends)
    return (
        f"they are inner nodes, so name the one that is meant by its leaves: {' or '.join(choices)}"
    )


def rows_named(columns: Columns, names: Sequence[str]) -> Ints:
    """The nodes with these names. Only the names that are asked for need be unique."""
    rows = columns.rows_of(names)
    if len(rows) and rows.min() < 0:
        index = columns.row_of_name
        if twice := dict.fromkeys(name for name in names if index.get(name) == REPEATED):
            raise TreeopsError(
                f"the tree repeats the names {listed(twice)}", _way_out(columns, twice)
            )
        name = names[int(rows.argmin())]
        raise TreeopsError(f"the tree has no leaf {shown(name)}{nearest(str(name), index)}")
    return rows


def checked_mask(mask: ArrayLike, count: int, of_what: str) -> Mask:
    values = np.asarray(mask)
    if values.dtype != bool or values.shape != (count,):
        raise TreeopsError(
            f"a mask has True or False for each of the {count:,} {of_what}, and this has "
            f"{values.size:,} values of type {values.dtype}"
        )
    return values


def describe_node(tree: Tree, node: int) -> str:
    """A node in words that need no node numbers."""
    names = tree.leaves_under(node)
    if len(names) == tree.n_leaves > 1:
        return "the root"
    return f"leaf {listed(names)}" if tree.is_leaf(node) else f"the node above {listed(names, 5)}"


def polytomies(tree: Tree, rooted: bool) -> Ints:
    """The nodes with more than two children. An unrooted tree may have three at its top."""
    counts = columns_of(tree).child_counts
    wide = (counts > 2).nonzero()[0]
    is_top = not rooted and len(wide) and counts[wide[0]] == 3 and wide[0] == (counts > 1).argmax()
    return wide[1:] if is_top else wide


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
    lengths = np.concatenate([[0.0], columns_of(tree).lengths[1:]])
    if (is_absent := np.isnan(lengths)).any():
        node = describe_node(tree, int(is_absent.argmax()))
        raise TreeopsError(f"{node} has no branch length, and {purpose}", hint)
    return lengths
