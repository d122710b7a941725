"""NeXML: trees as lists of nodes and edges, whose leaves point at a list of taxa (OTUs)."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from treeops.annotations import comment_of, number_in
from treeops.errors import TreeopsError, shown
from treeops.io.formats import ReadOptions
from treeops.io.scanner import TreeFile
from treeops.io.trees.building import (
    check_node_count,
    finished,
    finite_number,
    in_preorder,
    mark_for,
    note_left_out,
)
from treeops.io.trees.records import node_of, rooting_in
from treeops.io.trees.xml import LocalNames, root_element, trees_in
from treeops.node import Node
from treeops.tree import Tree

_LEFT_OUT = {"characters": "character matrices", "network": "networks"}
_KEYS = {"has_Support_Value": "support"}  # of the ontology CDAO
_Values = defaultdict[str, dict[str, str]]  # by the id of what they describe


class _Trees:
    def __init__(self, file: TreeFile, options: ReadOptions) -> None:
        self.source, self.local = file.name, LocalNames(file)
        self.numbers_are_names = options.inner_labels == "name"
        self.finished: list[Tree] = []
        self.text: list[str] = []
        self.left_out: dict[str, None] = {}
        self.taxa: dict[str, str] = {}
        self.of_taxa: _Values = defaultdict(dict)
        self.path: list[tuple[str, dict[str, str]]] = [("", {})]
        self._begin()

    def _begin(self) -> None:
        self.ids: list[str] = []
        self.nodes: list[dict[str, str]] = []
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.lengths: dict[str, float | None] = {}
        self.of_nodes: _Values = defaultdict(dict)
        self.of_tree: dict[str, str] = {}

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag, above = self.local[tag], self.path[-1][0]
        self.path.append((tag, given))
        self.text.clear()
        try:
            if above == "tree":
                self._part_of_tree(tag, given)
            elif tag == "otu":
                self.taxa[given["id"]] = given.get("label", "")
            elif tag in _LEFT_OUT:
                self.left_out[_LEFT_OUT[tag]] = None
        except KeyError as error:
            raise TreeopsError(f"this <{tag}> has no {error}") from None

    def _part_of_tree(self, tag: str, given: dict[str, str]) -> None:
        if tag == "node":
            self.ids.append(given["id"])
            self.nodes.append(given)
            check_node_count(len(self.nodes))
        elif tag == "edge" or tag == "rootedge":
            target = given["target"]
            if "length" in given:
                self.lengths[target] = finite_number(given["length"], "length")
            if "label" in given:
                self.of_nodes[target]["edge_label"] = given["label"]
            if tag == "edge" and "source" in given:  # DendroPy once wrote the root's edge so
                self.sources.append(given["source"])
                self.targets.append(target)
                check_node_count(len(self.targets))

    def end(self, tag: str) -> None:
        tag, given = self.path.pop()
        if tag == "meta":
            self._meta(given)
        elif tag == "tree":
            self.finished.append(self._tree(given))
            self._begin()
            note_left_out(self.source, list(self.left_out))
            self.left_out.clear()

    def _meta(self, given: dict[str, str]) -> None:
        value = given.get("content") or given.get("href") or "".join(self.text).strip()
        self.text.clear()
        key = (given.get("property") or given.get("rel") or "meta").rpartition(":")[2]
        tag, owner = next(step for step in reversed(self.path) if step[0] != "meta")
        if tag == "otu":
            values = self.of_taxa[owner["id"]]
        elif tag in ("node", "edge", "rootedge"):
            values = self.of_nodes[owner.get("id" if tag == "node" else "target", "")]
        else:
            values = self.of_tree if tag == "tree" else {}
        if value:
            key = _KEYS.get(key, key)
            values[key] = f"{values[key]}; {value}" if key in values else value

    def _tree(self, given: dict[str, str]) -> Tree:
        if not (ids := self.ids):
            raise TreeopsError("the tree has no nodes")
        number = dict(zip(ids, range(len(ids))))
        try:
            ends: Any = [[*map(number.__getitem__, end)] for end in (self.sources, self.targets)]
        except KeyError as error:
            raise TreeopsError(f"an edge leads to {error}, which is not a node") from None
        order, parents = in_preorder(ends, len(ids), ids.__getitem__)
        marked = [node["id"] for node in self.nodes if "root" in node and rooting_in(node["root"])]
        if marked and ids[order[0]] not in marked:
            raise TreeopsError(f"{shown(marked[0])} is marked as the root, and has a parent")
        inner = set(ends[0])
        nodes = [self._node(self.nodes[place], place in inner) for place in order]
        about = {"name": given.get("label") or None, "comments": comment_of(self.of_tree)}
        return finished(
            self.source, parents, nodes, rooted=mark_for(parents, bool(marked)), **about
        )

    def _node(self, given: dict[str, str], inner: bool) -> Node:
        """A node goes by its taxon's label, or else by its own."""
        own, taxon, label = given["id"], given.get("otu"), given.get("label") or None
        name, support, values = label, None, self.of_nodes.get(own)
        if taxon is not None:
            if taxon not in self.taxa:
                raise TreeopsError(f"the node {shown(own)} has the unknown otu {shown(taxon)}")
            name = self.taxa[taxon] or label or taxon
            if taxon in self.of_taxa:
                values = self.of_taxa[taxon] | (values or {})
            if label and label != name:
                values = {"node_label": label} | (values or {})
        elif inner and label and not self.numbers_are_names:
            support = number_in(label)
            name = label if support is None else None
        if not values:
            return Node(name, self.lengths.get(own), support)
        if values.get("edge_label") == name:
            values.pop("edge_label", None)
        return node_of(name, self.lengths.get(own), support, values, inner)


def recognises(file: TreeFile) -> bool:
    return root_element(file) == "nexml"


def read(file: TreeFile, options: ReadOptions) -> Iterator[Tree]:
    trees, found = _Trees(file, options), False
    for tree in trees_in(file, trees):
        found = True
        yield tree
    if trees.left_out and not found:
        raise TreeopsError(f"{file.name}: no trees in the file, only {', '.join(trees.left_out)}")
    note_left_out(file.name, list(trees.left_out))
