"""A node as named values, for PhyloXML, nested JSON and the table of parents and children.

Other programs see a name, a length, a support and each annotation by its key. Whatever those would
not give back, such as a comment in free text, goes under one more key, as JSON.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from treeops.errors import TreeopsError, shown
from treeops.io.trees.building import finite_number, rooting_flag
from treeops.io.trees.newick.writer import finite
from treeops.runtime.hints import JsonObject, JsonValue
from treeops.tree import Tree, arrays
from treeops.tree.annotations import comment_of, support_in_comments
from treeops.tree.node import BARE, Node, with_annotations

EXACT = "treeops"  # that one more key
_OF_THE_TREE = "tree"  # the key, within the root's JSON, of the tree's own values
_KINDS: JsonObject = {
    **dict.fromkeys(("name", "support_label"), str | None),
    **dict.fromkeys(("comments", "branch_comments"), list),
    "support": None,
    "rooted": bool | None,
    _OF_THE_TREE: dict,
}


class Record(NamedTuple):
    name: str | None
    length: float | None
    support: float | None
    annotations: dict[str, str]
    exact: str | None


def _checked(values: JsonValue, fields: Collection[str]) -> dict[str, object]:
    for key, value in values.items():
        if key not in fields or not isinstance(value, _KINDS[key] or type(None)):
            raise ValueError
        if isinstance(value, list) and not all(isinstance(text, str) for text in value):
            raise ValueError
    return {key: tuple(v) if isinstance(v, list) else v for key, v in values.items()}


def _exact_values(exact: str) -> tuple[JsonObject, JsonObject]:
    """Those of the node, and those of its tree."""
    try:
        of_node = _checked(json.loads(exact), _KINDS.keys() - {"rooted"})
        return of_node, _checked(of_node.pop(_OF_THE_TREE, {}), ("name", "comments", "rooted"))
    except (ValueError, AttributeError, RecursionError):
        raise TreeopsError(f"the value under {EXACT!r} is damaged: {shown(exact)}") from None


def node_of(
    name: str | None, length: object, support: object, values: dict[str, str], inner: bool
) -> Node:
    """A node from its annotations, among which `EXACT` may stand."""
    annotations = {k: v for k, v in values.items() if k != EXACT} if EXACT in values else values
    comments, support = comment_of(annotations), finite_number(support, "support")
    if support is None and comments:
        support = support_in_comments(comments, inner)
    node = Node(name, finite_number(length, "length"), support, None, comments)
    if EXACT not in values:
        return node
    node = node._replace(**_exact_values(values[EXACT])[0])
    known = node.annotations
    edited = {key: value for key, value in annotations.items() if known.get(key) != value}
    return with_annotations(node, edited) if edited else node


class Gathered(defaultdict[str, list[str]]):
    """The values of XML's keys, which may come again and again."""

    def __init__(self) -> None:
        super().__init__(list)

    def joined(self) -> dict[str, str]:
        return {key: "; ".join(values) for key, values in self.items()}


def about_tree(values_of_root: Mapping[str, str], **stated: object) -> dict[str, object]:
    """The tree's name, comments and rooting flag: as the format states them, or as `EXACT` does."""
    return stated | (_exact_values(values_of_root[EXACT])[1] if EXACT in values_of_root else {})


def records_of(
    tree: Tree,
    as_held: Callable[[str], str | None],
    reserved: Callable[[str], bool],
    rooted: bool | None,
    name: str | None = None,
    place_of: Callable[[str], int] | None = None,
) -> Iterator[Record]:
    """The nodes in preorder.

    Args:
        as_held: what comes back when the format is given a text.
        reserved: whether a key means something else in the format.
        rooted, name: what the format itself will say of the tree.
        place_of: where a key stands, if the format has one order for all nodes.
    """
    stated = {"rooted": rooting_flag(tree.parents, rooted), "name": name, "comments": ()}
    of_tree = {key: getattr(tree, key) for key in stated if getattr(tree, key) != stated[key]}
    for node, children in zip(tree.nodes, arrays.child_counts(tree.parents).tolist()):
        held = None if node.name is None else as_held(node.name)
        length = None if node.length is None else finite(node.length, "branch length")
        support = None if node.support is None else finite(node.support, "support")
        annotations = {}
        exact: dict[str, object] = {_OF_THE_TREE: of_tree} if of_tree else {}
        if held != node.name or node[3:] != BARE[3:]:
            annotations = {
                key: value
                for key, value in node.annotations.items()
                if key and value and not reserved(key) and key != EXACT
                if as_held(key) == key and as_held(value) == value
            }
            if place_of:
                annotations = {key: annotations[key] for key in sorted(annotations, key=place_of)}
            read_back = node_of(held, length, support, annotations, children > 0)
            exact |= {
                f: written_value
                for f, written_value, other in zip(Node._fields, node, read_back)
                if written_value != other
            }
        yield Record(held, length, support, annotations, json.dumps(exact) if exact else None)
        of_tree = {}


def rooting_in(text: object) -> bool | None:
    return {"true": True, "1": True, "false": False, "0": False}.get(str(text).strip().lower())
