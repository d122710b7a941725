"""Edits of what is said of nodes and branches: annotations and lengths."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from treeops import arrays
from treeops.annotations import support_in_comments
from treeops.edit.choosing import Rows, note_leaves_without_a_row, rows_of
from treeops.errors import TreeopsError, listed, nearest, shown, warn
from treeops.names import name_list
from treeops.node import Node, with_annotations, with_weight, without_annotations, without_weight
from treeops.tree import Tree, branch_lengths, check_tree, unique_leaf_names

_IN_UNITS_OF_LENGTH = ("height", "length", "age", "caheight")  # how such keys start


def annotated(tree: Tree, rows: Rows) -> Tree:
    def with_row(node: Node) -> Node:
        row = rows.get(node.name, {}) if node.name is not None else {}
        values = {key: value for key, value in row.items() if value}
        return with_annotations(node, values) if values else node

    return tree.replace(nodes=[*map(with_row, tree.nodes)])


def annotate(tree: Tree, table: Any) -> Tree:
    """Give each named node the values of its row, in place of any under the same keys.

    `table` maps names to mappings, as `read_metadata` gives it, or is a DataFrame indexed by name.
    An empty cell gives nothing.

    >>> annotate(Tree.from_newick("(a,b);"), {"a": {"host": "bat"}, "b": {"year": 9}}).to_newick()
    '(a[&host="bat"],b[&year=9]);'
    """
    rows = rows_of(table, check_tree(tree).leaf_names)
    note_leaves_without_a_row(tree.leaf_names, rows)
    return annotated(tree, rows)


def annotations(tree: Tree) -> dict[str, dict[str, str]]:
    """Each leaf's annotations, by its name: the table that `annotate` takes."""
    names = unique_leaf_names(tree)
    return {name: tree.nodes[leaf].annotations for name, leaf in zip(names, tree.leaves)}


def strip(tree: Tree, keys: str | Iterable[str] | None = None) -> Tree:
    """Remove all comments and annotations, or just those of `keys`.

    Inner branches keep their supports, and the tree its rooting mark and its weight.
    """
    is_inner = (arrays.child_counts(check_tree(tree).parents) > 0).tolist()
    if keys is None:
        nodes = [*map(_bare, tree.nodes, is_inner)]
        nodes[0] = with_weight(nodes[0], without_weight(tree.nodes[0])[1])
        weight = [comment for comment in tree.comments if comment[:3].upper() == "&W "]
        return tree.replace(nodes=nodes, comments=weight)
    unwanted = set(name_list(keys))
    present = {key for node in tree.nodes for key in node.annotations}
    if absent := sorted(unwanted - present):
        warn(f"no node has the annotation {shown(absent[0])}{nearest(absent[0], present)}")
    nodes = [without_annotations(node, unwanted) for node in tree.nodes]
    for leaf in tree.leaves:  # which has its support from a comment
        if (node := nodes[leaf]) != tree.nodes[leaf] and node.support is not None:
            left = support_in_comments(node.comments + node.branch_comments, inner=False)
            nodes[leaf] = node._replace(support=left)
    return tree.replace(nodes=nodes)


def _bare(node: Node, inner: bool) -> Node:
    spelled = None if (node.support_label or "").startswith("[") else node.support_label
    return Node(node.name, node.length, node.support if inner else None, spelled)


def scale(tree: Tree, factor: float | None = None, *, height: float | None = None) -> Tree:
    """Multiply every length by `factor`, or so that the deepest leaf lies `height` from the root.

    >>> scale(Tree.from_newick("((a:1,b:3):1,c:2);"), height=1).to_newick()
    '((a:0.25,b:0.75):0.25,c:0.5);'
    """
    if (factor is None) == (height is None):
        raise TreeopsError("give either a factor or a height")
    wanted = factor if height is None else height
    if not (isinstance(wanted, Real) and 0 < wanted < math.inf):
        raise TreeopsError(f"lengths are scaled by a number above 0, not {shown(wanted)}")
    if all(node.length is None for node in check_tree(tree).nodes):
        raise TreeopsError("the tree has no branch lengths to scale")
    divisor = 1.0
    if height is not None:
        lengths = branch_lengths(tree, "the height needs them all")
        divisor = float(arrays.longest_paths_down(tree.parents, lengths)[0])
        if divisor <= 0:
            raise TreeopsError("the tree has no height to scale")
    keys = {
        key
        for node in tree.nodes
        if node.comments or node.branch_comments
        for key in node.annotations
    }
    if stale := sorted(key for key in keys if key.lower().split("_")[0] in _IN_UNITS_OF_LENGTH):
        warn(f"the annotations {listed(stale, 4)} are text, and were not scaled")
    nodes = [
        node if node.length is None else node._replace(length=node.length / divisor * float(wanted))
        for node in tree.nodes
    ]
    return tree.replace(nodes=nodes)
