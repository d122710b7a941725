"""Edits of what is said of nodes and branches: annotations and lengths."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from treeops.errors import TreeopsError, listed, nearest, shown, warn
from treeops.query.rows import Rows, note_leaves_without_a_row, rows_of
from treeops.runtime.effects import took_effect
from treeops.tree import Tree, like
from treeops.tree.ages import with_ages_scaled
from treeops.tree.annotations import support_in_comments
from treeops.tree.arrays import Floats
from treeops.tree.checks import (
    branch_lengths,
    check_tree,
    columns_of,
    describe_node,
    unique_leaf_names,
)
from treeops.tree.names import name_list
from treeops.tree.node import (
    Node,
    with_annotations,
    with_weight,
    without_annotations,
    without_weight,
)
from treeops.tree.repeats import with_true_lengths

_IN_UNITS_OF_LENGTH = ("length", "ci")  # how such keys start
_ROUNDED = 0.01  # of a tree's height: more than rounded lengths put between its leaves' depths


def annotated(tree: Tree, rows: Rows) -> Tree:
    columns, changed = columns_of(tree), {}
    named = np.flatnonzero([name in rows for name in columns.names.tolist()])
    for row, node in zip(named.tolist(), columns.nodes(named)):
        if values := {key: value for key, value in rows[node.name or ""].items() if value}:
            changed[row] = with_annotations(node, values)
    return like(tree, columns.with_nodes(changed))


def annotate(tree: Tree, table: object) -> Tree:
    """Give each named node the values of its row in a table, in place of any under the same keys.

    Args:
        tree: the tree to edit.
        table: maps names to mappings, as `read_metadata` gives it, or is a DataFrame. Leaves are
            found by its index, or else by the column that names most. An empty cell gives nothing.

    Returns:
        A new tree. A warning names the leaves without a row.

    Raises:
        TreeopsError: if the table is neither, or a leaf has two rows that differ.

    >>> annotate(Tree.from_newick("(a,b);"), {"a": {"host": "bat"}, "b": {"year": 9}}).to_newick()
    '(a[&host="bat"],b[&year=9]);'
    """
    rows = rows_of(table, check_tree(tree).leaf_names)
    note_leaves_without_a_row(tree.leaf_names, rows)
    return annotated(tree, rows)


def annotations(tree: Tree) -> dict[str, dict[str, str]]:
    """The leaves' annotations as text. `Tree.values` and `Tree.to_pandas` give them typed.

    Args:
        tree: a tree whose leaves have unique names.

    Returns:
        For each leaf's name, its values by key: the table that `annotate` takes.

    Raises:
        TreeopsError: if a leaf's name is absent or repeated.

    >>> annotations(Tree.from_newick("(a[&host=bat],b);"))
    {'a': {'host': 'bat'}, 'b': {}}
    """
    names, columns = unique_leaf_names(tree), columns_of(tree)
    return {name: node.annotations for name, node in zip(names, columns.nodes(columns.leaves))}


def strip(tree: Tree, keys: str | Iterable[str] | None = None) -> Tree:
    """Remove comments and annotations.

    Args:
        tree: the tree to edit.
        keys: the annotations to remove; by default all, with every other comment.

    Returns:
        A new tree. Inner branches keep their supports, and the tree its rooting flag and weight.

    Raises:
        TreeopsError: if `keys` is empty.

    >>> strip(Tree.from_newick("(a[&host=bat,year=9],b);"), "host").to_newick()
    '(a[&year=9],b);'
    """
    columns = columns_of(tree)
    nodes = dict(zip(columns.annotated.tolist(), columns.nodes(columns.annotated)))
    if keys is None:
        bare = {row: _bare(node) for row, node in nodes.items()}
        if 0 in bare:
            bare[0] = with_weight(bare[0], without_weight(nodes[0])[1])
        supports = np.where(columns.is_leaf, np.nan, columns.supports)
        weight = [comment for comment in tree.comments if comment[:3].upper() == "&W "]
        return like(tree, columns.with_nodes(bare).with_values(supports=supports), comments=weight)
    unwanted = set(name_list(keys))
    present = {key for node in nodes.values() for key in node.annotations}
    if absent := sorted(unwanted - present):
        warn(f"no node has the annotation {shown(absent[0])}{nearest(absent[0], present)}")
    for row, node in nodes.items():
        nodes[row] = left = without_annotations(node, unwanted)
        if columns.is_leaf[row] and left != node and left.support is not None:  # from a comment
            support = support_in_comments(left.comments + left.branch_comments, inner=False)
            nodes[row] = left._replace(support=support)
    return like(tree, columns.with_nodes(nodes))


def _bare(node: Node) -> Node:
    spelled = None if (node.support_label or "").startswith("[") else node.support_label
    return Node(node.name, node.length, node.support, spelled)


def scale(tree: Tree, factor: float | None = None, *, height: float | None = None) -> Tree:
    """Multiply every branch length by one number.

    Args:
        tree: the tree to edit.
        factor: that number.
        height: or else, the distance from the root at which the deepest leaf is to lie.

    Returns:
        A new tree. Ages and their intervals are scaled too. Dates are not, and a warning says so.

    Raises:
        TreeopsError: if the number is not above 0, or the tree lacks the lengths.

    >>> scale(Tree.from_newick("((a:1,b:3):1,c:2);"), height=1).to_newick()
    '((a:0.25,b:0.75):0.25,c:0.5);'
    """
    if (factor is None) == (height is None):
        raise TreeopsError("give either a factor or a height")
    wanted, columns = factor if height is None else height, columns_of(tree)
    if not (isinstance(wanted, Real) and 0 < wanted < math.inf):
        raise TreeopsError(f"lengths are scaled by a number above 0, not {shown(wanted)}")
    if np.isnan(columns.lengths).all():
        raise TreeopsError("the tree has no branch lengths to scale")
    divisor = 1.0
    if height is not None:
        branch_lengths(tree, "the height needs them all")
        if (divisor := float(tree.heights[0])) <= 0:
            raise TreeopsError("the tree has no height to scale")
    with np.errstate(over="ignore"):
        scaled = _with_lengths(tree, columns.lengths / divisor * float(wanted), None)
    scaled = with_ages_scaled(scaled, float(wanted) / divisor)
    before, after = tree._annotation_texts, scaled._annotation_texts
    in_units = (key for key in before if key.lower().split("_")[0] in _IN_UNITS_OF_LENGTH)
    if stale := sorted(key for key in in_units if np.array_equal(before[key], after[key])):
        warn(f"the annotations {listed(stale, 4)} were not scaled, and keep their old unit")
    return scaled


def _with_lengths(tree: Tree, lengths: Floats, dropped: set[str] | None) -> Tree:
    columns = columns_of(tree)
    return like(tree, with_true_lengths(columns, columns.with_values(lengths=lengths), dropped))


def lengths(
    tree: Tree,
    values: ArrayLike | None = None,
    *,
    fill: float | None = None,
    at_least: float | None = None,
    ultrametric: bool = False,
) -> Tree:
    """Set or mend branch lengths, in this order. As a method it is `Tree.set_lengths`.

    Args:
        tree: the tree to edit.
        values: a length for each node, as in `tree.lengths`, with NaN for none.
        fill: the length for branches that have none.
        at_least: raise shorter ones to this; 0 removes the negative lengths of neighbour joining.
        ultrametric: lengthen the leaves' branches until all leaves are equally deep. It is meant
            for a tree whose lengths were rounded, and a warning says if it changed more.

    Returns:
        A new tree.

    Raises:
        TreeopsError: if nothing is asked for, or `ultrametric` meets a branch without a length.

    >>> lengths(Tree.from_newick("((a:-0.1,b):1,c:2);"), fill=1, at_least=0).to_newick()
    '((a:0.0,b:1.0):1.0,c:2.0);'
    """
    if values is None and fill is None and at_least is None and not ultrametric:
        raise TreeopsError("say what to do with the lengths: fill, at least, or ultrametric")
    for number in (fill, at_least):
        if number is not None and not (isinstance(number, Real) and math.isfinite(number)):
            raise TreeopsError(f"a length is a number, not {shown(number)}")
    columns = columns_of(tree)
    new = columns.lengths.copy() if values is None else _checked_lengths(values, len(columns))
    if fill is not None:
        took_effect("fill", np.isnan(new[1:]).any())
        new[1:][np.isnan(new[1:])] = fill
    if at_least is not None:
        took_effect("at_least", (new[1:] < at_least).any())
        new[1:][new[1:] < at_least] = at_least
    if ultrametric:
        new = _levelled(like(tree, columns.with_values(lengths=new)))
    mended = _with_lengths(tree, new, dropped := set[str]())
    if dropped:
        warn(f"where lengths changed, their values of {listed(sorted(dropped))} were dropped")
    return mended


def _checked_lengths(values: ArrayLike, count: int) -> Floats:
    with suppress(TypeError, ValueError):
        if (column := np.array(values, np.float64)).shape == (count,) and not np.isinf(
            column
        ).any():
            return np.where(np.isnan(column), np.nan, column)
    raise TreeopsError(f"the lengths are a finite number or NaN for each of the {count:,} nodes")


def _levelled(tree: Tree) -> Floats:
    branch_lengths(tree, "levelling the leaves needs them all", "--fill (fill=) gives them one")
    columns, new = columns_of(tree), tree.lengths.copy()
    leaves, height = columns.leaves[columns.leaves > 0], tree.depths[columns.leaves].max()
    if not tree.is_ultrametric(_ROUNDED):
        leaf = int(leaves[tree.depths[leaves].argmin()])
        warn(
            f"the leaves' depths differed by more than rounding: {describe_node(tree, leaf)} "
            f"went from {tree.depths[leaf]:g} to {height:g}"
        )
    new[leaves] += height - tree.depths[leaves]
    took_effect("ultrametric", (tree.depths[leaves] != height).any())
    return new
