"""GraphML, streamed: one graph a tree, with edges from parent to child."""

import json
from collections.abc import Iterable, Iterator
from html import escape
from typing import IO

from treeops.errors import TreeopsError
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.objects import attributes_of, tree_attributes_of, tree_of_graph
from treeops.io.tree_file import TreeFile
from treeops.io.trees.xml import NOT_XML, root_element, trees_in
from treeops.runtime.files import PathLike, writing_text
from treeops.runtime.hints import JsonObject, JsonValue
from treeops.tree import Tree

_KEYS = {
    "graph": {"rooted": "boolean", "name": "string", "comments": "string"},
    "node": {
        "name": "string",
        "name_json": "string",  # in place of a name that XML cannot hold
        "length": "double",
        "support": "double",
        "support_label": "string",
        "comments": "string",
        "branch_comments": "string",
    },
    "edge": {"length": "double"},
}


def _data(owner: str, values: JsonObject) -> str:
    if owner == "node" and NOT_XML.search(values.get("name", "")):
        values["name_json"] = json.dumps(values["name"])
    texts = {key: str(v).lower() if isinstance(v, bool) else str(v) for key, v in values.items()}
    return "".join(
        f'<data key="{owner}_{key}">{escape(NOT_XML.sub(" ", text), False)}</data>'
        for key, text in texts.items()
    )


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    with writing_text(path) as file:
        _write(trees, file)


def _write(trees: Iterable[Tree], file: IO[str]) -> None:
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    for owner, keys in _KEYS.items():
        for key, kind in keys.items():
            file.write(
                f'<key id="{owner}_{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>\n'
            )
    for number, tree in enumerate(trees):
        file.write(f'<graph edgedefault="directed">{_data("graph", tree_attributes_of(tree))}\n')
        for place, node in enumerate(tree.nodes):
            file.write(
                f'<node id="t{number}n{place}">{_data("node", attributes_of(node))}</node>\n'
            )
        for child, parent in enumerate(tree.parents.tolist()[1:], 1):
            length = tree.nodes[child].length
            ends = f'source="t{number}n{parent}" target="t{number}n{child}"'
            branch = "" if length is None else _data("edge", {"length": length})
            file.write(f"<edge {ends}>{branch}</edge>\n")
        file.write("</graph>\n")
    file.write("</graphml>\n")


def _name_in_json(text: str) -> JsonValue:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise TreeopsError("the value under 'name_json' is damaged") from None


class _Graphs:
    """Collects graphs as expat meets their elements."""

    def __init__(self) -> None:
        self.finished: list[Tree] = []
        self.key_names: dict[str, str] = {}
        self.about: JsonObject = {}
        self.owner = self.about
        self.nodes: dict[str, JsonObject] = {}
        self.edges: list[tuple[str, str, JsonObject]] = []
        self.by_default = "true"  # whether edges are directed
        self.directions: set[bool] = set()
        self.defaults: dict[str, JsonObject] = {"graph": {}, "node": {}, "edge": {}}
        self.declared: dict[str, str] = {}  # the <key> that is being read
        self.key: str | None = None
        self.text: list[str] = []

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self.text.clear()
        if tag == "key":
            self.declared = given
            if "attr.name" in given:
                self.key_names[given.get("id", "")] = given["attr.name"]
        elif tag == "graph":
            if self.nodes:
                raise TreeopsError("a graph inside a graph is not a tree")
            self.owner = self.about = dict(self.defaults[tag])
            self.by_default = "false" if given.get("edgedefault") == "undirected" else "true"
        elif tag == "node":
            self.owner = self.nodes.setdefault(given.get("id", ""), dict(self.defaults[tag]))
        elif tag == "edge":
            self.owner = dict(self.defaults[tag])
            self.directions.add(given.get("directed", self.by_default) in ("true", "1"))
            self.edges.append((given.get("source", ""), given.get("target", ""), self.owner))
        elif tag == "data":
            self.key = self.key_names.get(given.get("key", ""))

    def node_count(self) -> int:
        return max(len(self.nodes), len(self.edges))

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "data" and self.key is not None:
            self.owner[self.key] = "".join(self.text)
        elif tag == "default" and "attr.name" in self.declared:
            for owner, values in self.defaults.items():
                if self.declared.get("for", "all") in (owner, "all"):
                    values[self.declared["attr.name"]] = "".join(self.text)
        elif tag in ("node", "edge"):
            if "name_json" in self.owner:
                self.owner["name"] = _name_in_json(self.owner.pop("name_json"))
            self.owner = self.about
        elif tag == "graph":
            if len(self.directions) > 1:
                raise TreeopsError("only some of the edges are directed, so the root is not clear")
            directed = self.directions.pop() if self.directions else self.by_default == "true"
            self.finished.append(tree_of_graph(self.nodes, self.edges, directed, None, self.about))
            self.nodes, self.edges = {}, []


def recognises(file: TreeFile) -> bool:
    return root_element(file) == "graphml"


def read(file: TreeFile, options: ReadOptions) -> Iterator[Tree]:
    return trees_in(file, _Graphs())
