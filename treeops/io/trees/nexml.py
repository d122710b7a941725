"""NeXML: trees as lists of nodes and edges, whose leaves point at a list of taxa (OTUs)."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from treeops.errors import TreeopsError, shown, warn
from treeops.io.formats import ReadOptions
from treeops.io.tree_file import TreeFile
from treeops.io.trees import building
from treeops.io.trees.records import Gathered, node_of, rooting_in
from treeops.io.trees.xml import LocalNames, root_element, trees_in
from treeops.runtime.effects import took_effect
from treeops.tree import Tree
from treeops.tree.annotations import comment_of, number_in
from treeops.tree.columns import Columns
from treeops.tree.node import Node

_LEFT_OUT = {"characters": "character matrices", "network": "networks"}
_KEYS = {"has_Support_Value": "support"}  # of the ontology CDAO
_Values = defaultdict[str, Gathered]  # by the id of what they describe


class _Trees:
    def __init__(self, file: TreeFile, options: ReadOptions) -> None:
        self.source, self.local = file.name, LocalNames(file)
        self.numbers_are_names = options.inner_labels == "name"
        self.finished: list[Tree] = []
        self.text: list[str] = []
        self.left_out: dict[str, None] = {}
        self.taxa: dict[str | None, str] = {}
        self.of_taxa: _Values = defaultdict(Gathered)
        self.metas: list[dict[str, str]] = []  # those that are open, as they nest
        self.tree: dict[str, str] | None = None  # the attributes of the open one
        self._begin()

    def _begin(self) -> None:
        self.ids: list[str] = []
        self.otus: list[str | None] = []
        self.labels: list[str | None] = []
        self.roots: list[str] = []  # the nodes that say root="true"
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.lengths: list[float | None] = []
        self.stem: str | None = None
        self.of_nodes: _Values = defaultdict(Gathered)
        self.of_tree = Gathered()
        self.owner: dict[str, str] | None = None  # the attributes of what a <meta> would describe
        self.owner_tag = ""

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag = self.local[tag]
        self.text.clear()
        if tag == "meta":
            self.metas.append(given)
        if self.metas:
            return
        self.owner_tag, self.owner = tag, given
        try:
            if self.tree is None:
                self._outside_trees(tag, given)
            elif tag == "node":
                self.ids.append(given["id"])
                self.otus.append(given.get("otu"))
                self.labels.append(given.get("label"))
                if "root" in given and rooting_in(given["root"]):
                    self.roots.append(given["id"])
            elif tag == "edge" or tag == "rootedge":
                if "label" in given:
                    self.of_nodes[given["target"]]["edge_label"] = [given["label"]]
                if tag == "edge" and "source" in given:
                    self.sources.append(given["source"])
                    self.targets.append(given["target"])
                    self.lengths.append(building.finite_number(given.get("length"), "length"))
                else:
                    self.stem = given.get("length")
        except KeyError as error:
            raise TreeopsError(f"this <{tag}> has no {error}") from None

    def _outside_trees(self, tag: str, given: dict[str, str]) -> None:
        if tag == "otu":
            self.taxa[given["id"]] = given.get("label", "")
        elif tag == "tree":
            self.tree = given
        elif tag in _LEFT_OUT:
            self.left_out[_LEFT_OUT[tag]] = None

    def end(self, tag: str) -> None:
        if self.metas:
            if self.local[tag] == "meta":
                self._meta(self.metas.pop())
        elif self.owner is not None and self.owner is not self.tree:
            self.owner = None
        elif self.tree is not None and self.local[tag] == "tree":
            self.finished.append(self._tree(self.tree))
            self.tree = None
            self._begin()
            building.note_left_out(self.source, list(self.left_out))
            self.left_out.clear()

    def _meta(self, given: dict[str, str]) -> None:
        value = given.get("content") or given.get("href") or "".join(self.text).strip()
        self.text.clear()
        key = (given.get("property") or given.get("rel") or "meta").rpartition(":")[2]
        if self.owner is None or self.owner is self.tree:
            values = self.of_tree if self.tree is not None else Gathered()
        elif self.owner_tag == "otu":
            values = self.of_taxa[self.owner["id"]]
        elif self.tree is not None and self.owner_tag in ("node", "edge", "rootedge"):
            values = self.of_nodes[
                self.owner.get("id" if self.owner_tag == "node" else "target", "")
            ]
        else:
            return
        if value:
            values[_KEYS.get(key, key)].append(value)

    def node_count(self) -> int:
        return max(len(self.ids), len(self.targets))

    def _tree(self, given: dict[str, str]) -> Tree:
        if not (ids := self.ids):
            raise TreeopsError("the tree has no nodes")
        number = dict(zip(ids, range(len(ids))))
        try:
            above, below = (
                np.fromiter(map(number.__getitem__, end), np.int64, len(end))
                for end in (self.sources, self.targets)
            )
        except KeyError as error:
            raise TreeopsError(f"an edge leads to {error}, which is not a node") from None
        order, parents = building.in_preorder((above, below), len(ids), ids.__getitem__)
        if self.roots and ids[order[0]] not in self.roots:
            raise TreeopsError(f"{shown(self.roots[0])} is marked as the root, and has a parent")
        lengths = np.full(len(ids), building.finite_number(self.stem, "length"), object)
        lengths[below] = self.lengths
        columns = self._columns(
            lengths.tolist(), (np.bincount(above, minlength=len(ids)) > 0).tolist()
        )
        about = {"name": given.get("label") or None, "comments": comment_of(self.of_tree.joined())}
        rooted = building.rooting_flag(parents, bool(self.roots))
        return building.finished(self.source, columns.take(order, parents), rooted=rooted, **about)

    def _columns(self, lengths: list[float | None], inner: list[bool]) -> Columns:
        """Most have just a taxon's label and a length, and are made in bulk."""
        names = [*map(self.taxa.get, self.otus)]
        nodes = {}
        for place, (name, otu, label) in enumerate(zip(names, self.otus, self.labels)):
            is_plain = otu is None or (name and otu not in self.of_taxa)
            if (
                not is_plain
                or (label and label != name)
                or (self.of_nodes and self.ids[place] in self.of_nodes)
            ):
                nodes[place] = self._node(place, lengths[place], inner[place])
        return Columns.of((), names, lengths).with_nodes(nodes)

    def _node(self, place: int, length: float | None, inner: bool) -> Node:
        """A node goes by its taxon, which is the same in every tree; without one, by its label."""
        node_id, otu, label = self.ids[place], self.otus[place], self.labels[place]
        name, support, values = label or None, None, self.of_nodes[node_id].joined()
        if otu is not None:
            if otu not in self.taxa:
                raise TreeopsError(f"the node {shown(node_id)} has the unknown otu {shown(otu)}")
            name = self.taxa[otu] or otu
            if label and label != otu == name:
                warn(f"{self.source}: taxa without a label go by their ids")
            values = self.of_taxa[otu].joined() | values
            if label and label != name:
                values["node_label"] = label
        elif label and inner and not self.numbers_are_names:
            support = number_in(label)
            took_effect("inner_labels", support is not None)
            name = label if support is None else None
        if values.get("edge_label") == name:
            values.pop("edge_label", None)
        return (
            node_of(name, length, support, values, inner) if values else Node(name, length, support)
        )


def recognises(file: TreeFile) -> bool:
    return root_element(file) == "nexml"


def read(file: TreeFile, options: ReadOptions) -> Iterator[Tree]:
    trees, has_trees = _Trees(file, options), False
    for tree in trees_in(file, trees):
        has_trees = True
        yield tree
    if trees.left_out and not has_trees:
        raise TreeopsError(f"{file.name}: no trees in the file, only {', '.join(trees.left_out)}")
    building.note_left_out(file.name, list(trees.left_out))
