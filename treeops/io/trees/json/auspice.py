"""The trees of Nextstrain's Auspice, in versions 1 and 2. They give each node's depth."""

from treeops.errors import TreeopsError, warn
from treeops.io.trees.building import finished, finite_number, rooting_flag
from treeops.io.trees.json.values import Object, annotations_of, in_preorder, text_of
from treeops.io.trees.records import node_of
from treeops.tree import Tree
from treeops.tree.columns import Columns
from treeops.tree.node import Node

_DRAWING = ("xvalue", "yvalue", "tvalue", "clade")  # version 1's places on the screen


def recognises(value: Object) -> bool:
    return "node_attrs" in value or ("attr" in value and "strain" in value)


def _values(node: Object) -> Object:
    """What describes a node and its branch, in one object."""
    values = node.pop("node_attrs", None) or node.pop("attr", None) or {}
    of_branch = node.pop("branch_attrs", None) or {}
    if type(values) is not dict or type(of_branch) is not dict:
        raise TreeopsError("a node's attributes must be an object")
    if "labels" in of_branch:
        of_branch["branch_labels"] = of_branch.pop("labels")
    if not (node or of_branch):
        return values
    return {key: value for key, value in node.items() if key not in _DRAWING} | values | of_branch


def _depth(value: object, key: str) -> float | None:
    return finite_number(value.get("value") if type(value) is dict else value, key)


def tree_of(root: Object, source: str) -> Tree:
    objects, parents = in_preorder(root)
    names = [item.pop("name" if "name" in item else "strain", None) for item in objects]
    values = [*map(_values, objects)]
    depths = [_depth(fields.pop("div", None), "div") for fields in values]
    stem = depths[0] or None
    if depths.count(None) == len(depths):
        depths = [_depth(fields.get("num_date"), "num_date") for fields in values]
        if any(depths):
            warn(f"{source} gives no divergence, so the lengths are years between dates")
    nodes = []
    for place, (name, fields, depth, parent) in enumerate(zip(names, values, depths, parents)):
        above = depths[parent]
        length = stem if parent < 0 else None if depth is None or above is None else depth - above
        name = None if name in (None, "") else text_of(name)
        if fields:
            inner = parents[place + 1 : place + 2] == [place]
            nodes.append(node_of(name, length, None, annotations_of(fields), inner))
        else:
            nodes.append(Node(name, length))
    return finished(source, Columns.of_nodes(parents, nodes), rooted=rooting_flag(parents, True))
