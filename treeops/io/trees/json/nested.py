"""Nested JSON, as d3.hierarchy takes it: {"name": …, "children": […]}."""

import json
from collections.abc import Iterator

from treeops.errors import listed, warn
from treeops.io.trees.building import finished, finite_number, rooting_flag
from treeops.io.trees.json.values import CHILDREN_KEYS, Object, annotations_of, in_preorder, text_of
from treeops.io.trees.records import EXACT, Record, about_tree, node_of, records_of
from treeops.runtime.hints import JsonValue
from treeops.tree import Tree
from treeops.tree.annotations import number_in
from treeops.tree.columns import Columns
from treeops.tree.node import Node

_NAME_KEYS = ("name", "label", "id")
_LENGTH_KEYS = ("length", "branch_length", "branchLength")
_RESERVED = {*_NAME_KEYS, *_LENGTH_KEYS, *CHILDREN_KEYS, "support", "rooted"}
_RESERVED |= {"node_attrs", "attr", "strain", "tree", "root", "placements"}  # tell other formats
_LARGEST_EXACT = 2**53  # of the whole numbers in JavaScript
_encoded = json.JSONEncoder(ensure_ascii=False).encode


def recognises(value: Object) -> bool:
    is_lone_leaf = value.keys() <= {"name", "length", "support", "rooted", EXACT}
    has_children = any(isinstance(value.get(key), list) for key in CHILDREN_KEYS)
    return has_children or (is_lone_leaf and bool(value))


def tree_of(root: Object, source: str) -> Tree:
    rooted = root.pop("rooted") if isinstance(root.get("rooted"), bool) else None
    objects, parents = in_preorder(root)
    name_key, length_key = (
        next((key for key in keys if any(key in item for item in objects)), keys[0])
        for keys in (_NAME_KEYS, _LENGTH_KEYS)
    )
    nodes = []
    for place, item in enumerate(objects):
        name, length = item.pop(name_key, None), item.pop(length_key, None)
        inner = parents[place + 1 : place + 2] == [place]
        if length is None and item:
            length = next((item.pop(k) for k in _LENGTH_KEYS if item.get(k) is not None), None)
        if name is None and not inner:
            name = next((item.pop(key) for key in _NAME_KEYS if key in item), None)
        name = None if name is None or name == "" else text_of(name)
        if item:
            support = item.pop("support", None)
            nodes.append(node_of(name, length, support, annotations_of(item), inner))
        else:
            nodes.append(Node(name, finite_number(length, "length")))
    if len(nodes) > 1 and nodes[-1].comments and all(node.name is None for node in nodes):
        warn(f"{source}: no node has a name, which would stand under {listed(_NAME_KEYS)}")
    about = about_tree(annotations_of(root), rooted=rooting_flag(parents, rooted))
    return finished(source, Columns.of_nodes(parents, nodes), **about)


def _as_value(text: str) -> JsonValue:
    """A number, where it would be read back as the same text."""
    number = number_in(text)
    if number is not None and abs(number) < _LARGEST_EXACT and str(int(number)) == text:
        return int(number)
    return number if number is not None and repr(number) == text else text


def _members(record: Record) -> list[str]:
    name, length, support, annotations, exact = record
    members = [] if name is None else [f'"name":{_encoded(name)}']
    if length is not None:
        members.append(f'"length":{length!r}')
    if support is not None:
        members.append(f'"support":{support!r}')
    for key, text in annotations.items():
        members.append(f"{_encoded(key)}:{_encoded(_as_value(text))}")
    return [*members, f'"{EXACT}":{_encoded(exact)}'] if exact else members


def pieces_of(tree: Tree) -> Iterator[str]:
    """The text of a tree, on one line."""
    parents, path = [*tree.parents.tolist(), -1], []
    records = records_of(tree, lambda text: text or None, _RESERVED.__contains__, tree.rooted)
    for node, record in enumerate(records):
        members = _members(record)
        if node == 0 and tree.rooted is not None:
            members.append(f'"rooted":{_encoded(tree.rooted)}')
        if parents[node + 1] == node:
            path.append(node)
            yield "{" + ",".join([*members, '"children":['])
            continue
        yield "{" + ",".join(members if node else [*members, '"children":[]']) + "}"
        while path and path[-1] != parents[node + 1]:
            path.pop()
            yield "]}"
        if path:
            yield ","
