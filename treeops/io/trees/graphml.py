"""GraphML, streamed: one graph a tree, with edges from parent to child."""

import json
import re
from collections.abc import Iterable, Iterator
from html import escape
from typing import IO, Any
from xml.parsers import expat

from treeops.errors import TreeopsError
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.objects import attributes_of, tree_attributes_of, tree_of_graph
from treeops.io.scanner import MAX_STATEMENT_CHARACTERS, TreeFile
from treeops.io.trees.newick.reader import MAX_NODES
from treeops.runtime.files import PathLike, writing_text
from treeops.tree import Tree

_MAX_GRAPH_CHARACTERS = 4 * MAX_STATEMENT_CHARACTERS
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
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def _data(owner: str, values: dict[str, Any]) -> str:
    if owner == "node" and _NOT_XML.search(values.get("name", "")):
        values["name_json"] = json.dumps(values["name"])
    texts = {key: str(v).lower() if isinstance(v, bool) else str(v) for key, v in values.items()}
    return "".join(
        f'<data key="{owner}_{key}">{escape(_NOT_XML.sub(" ", text), False)}</data>'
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


class _Graphs:
    """Collects graphs as expat meets their elements."""

    def __init__(self) -> None:
        self.finished: list[Tree] = []
        self.key_names: dict[str, str] = {}
        self.about: dict[str, Any] = {}
        self.owner = self.about
        self.nodes: dict[str, dict[str, Any]] = {}
        self.edges: list[tuple[str, str, dict[str, Any]]] = []
        self.by_default = "true"  # whether edges are directed
        self.directions: set[bool] = set()
        self.defaults: dict[str, dict[str, Any]] = {"graph": {}, "node": {}, "edge": {}}
        self.declared: dict[str, str] = {}  # the <key> that is being read
        self.key: str | None = None
        self.text: list[str] = []

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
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
        if max(len(self.nodes), len(self.edges)) > MAX_NODES:
            raise TreeopsError(f"the graph has more than the limit of {MAX_NODES:,} nodes")

    def end(self, tag: str) -> None:
        tag = tag.rpartition(" ")[2]
        if tag == "data" and self.key is not None:
            self.owner[self.key] = "".join(self.text)
        elif tag == "default" and "attr.name" in self.declared:
            for owner, values in self.defaults.items():
                if self.declared.get("for", "all") in (owner, "all"):
                    values[self.declared["attr.name"]] = "".join(self.text)
        elif tag in ("node", "edge"):
            if "name_json" in self.owner:
                self.owner["name"] = json.loads(self.owner.pop("name_json"))
            self.owner = self.about
        elif tag == "graph":
            if len(self.directions) > 1:
                raise TreeopsError("only some of the edges are directed, so the root is not clear")
            directed = self.directions.pop() if self.directions else self.by_default == "true"
            self.finished.append(tree_of_graph(self.nodes, self.edges, directed, None, self.about))
            self.nodes, self.edges = {}, []


def _refuse_entities(*_: object) -> None:
    raise TreeopsError("XML entities are not read")


def recognises(file: TreeFile) -> bool:
    return file.head.lstrip().startswith("<") and bool(re.search("[<:]graphml", file.head))


def read(file: TreeFile, options: ReadOptions) -> Iterator[Tree]:
    graphs, source = _Graphs(), file.name
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = graphs.start
    parser.EndElementHandler = graphs.end
    parser.CharacterDataHandler = graphs.text.append
    parser.EntityDeclHandler = _refuse_entities
    size, begun = 0, False
    try:
        for chunk in file.scanner.rest():
            size = len(chunk) + (0 if graphs.finished else size)
            if size > _MAX_GRAPH_CHARACTERS:
                raise TreeopsError(f"the graph passes the limit of {size >> 20:,} MiB")
            graphs.finished.clear()
            chunk = chunk if begun else chunk.lstrip("\ufeff \t\n")
            begun = begun or bool(chunk)
            parser.Parse(chunk)
            yield from graphs.finished
        graphs.finished.clear()
        parser.Parse("", True)
        yield from graphs.finished
    except expat.ExpatError as error:
        place = f"{source}, line {error.lineno}, column {error.offset + 1}"
        raise TreeopsError(f"{place}: broken XML: {expat.ErrorString(error.code)}") from None
    except (TreeopsError, json.JSONDecodeError) as error:
        raise TreeopsError(f"{source}, line {parser.CurrentLineNumber}: {error}") from None
