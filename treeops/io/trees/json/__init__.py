"""Trees in JSON: nested objects, Auspice and jplace. Keys come in any order, so which of them a
file is shows only once it is parsed."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from treeops.errors import TreeopsError, counted, errors_at, listed
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.tree_file import TreeFile
from treeops.io.trees import building, edges
from treeops.io.trees.json import auspice, nested
from treeops.io.trees.json.parsing import json_values
from treeops.io.trees.json.values import Object, annotations_of
from treeops.io.trees.newick.fields import NUMBERED_EDGE
from treeops.io.trees.newick.reader import Unparsed, embedded_tree
from treeops.runtime.files import PathLike, suffix_of, writing_text
from treeops.runtime.hints import JsonValue
from treeops.runtime.running import without_gc
from treeops.tree import Tree

_START = re.compile(r"""\s*(?:\[\s*)?\{\s*["'}]""")
_OBJECT_IN_A_LIST = re.compile(r"[\[,]\s*\{")
_WRAPPERS = ("tree", "root", "newick")
_OLD_EDGE_NUMBER = re.compile(r"\[([0-9]+)\](?=\s*(?:[,);]|$))")  # of jplace's version 1
_TELLING_KEYS = {
    "moves": "a moves file, for 'treeops replay'",
    "weights": "a proof, for 'treeops verify'",
    "matrix_type": "a BIOM table",
    "color_options": "the meta file of Auspice's version 1, whose tree is in the tree file",
    "pivots": "Auspice's frequencies, whose tree is in the main file",
    "generated_by": "augur's node data, whose tree is in a Newick file",
    "nbformat": "a Jupyter notebook",
    "links": "a graph of nodes and links, which Tree.from_networkx takes",
    "icoord": "the drawing of SciPy's dendrogram, made from the linkage matrix that is wanted",
}


def recognises(file: TreeFile) -> bool:
    return bool(_START.match(file.head))


def _newick(value: Object, text: str, source: str, options: ReadOptions) -> Unparsed:
    if "placements" in value or "fields" in value:
        if not NUMBERED_EDGE.search(text):
            text = _OLD_EDGE_NUMBER.sub(r"{\1}", text)
        if isinstance(placed := value.get("placements"), list) and placed:
            building.note_left_out(source, [counted(len(placed), "placement")])
    return embedded_tree(text, f"{source} (its tree)", 1, 1, options)


def _tree(value: JsonValue, source: str, format: JsonValue = None) -> Tree:
    if not isinstance(value, dict):
        raise TreeopsError(f"{source}: this is JSON, with a {type(value).__name__} for a tree")
    format = format or next(
        (dialect for dialect in (auspice, nested) if dialect.recognises(value)), None
    )
    if format is None:
        kind = next((what for key, what in _TELLING_KEYS.items() if key in value), None)
        raise TreeopsError(
            f"{source}: this looks like {kind}"
            if kind
            else f"{source}: this is JSON without 'children' or 'tree'; it has {listed(value)}"
        )
    with errors_at(source), without_gc():
        return format.tree_of(value, source)


def _trees(value: JsonValue, source: str, options: ReadOptions) -> Iterator[Tree | Unparsed]:
    """Of a tree, or of an object that holds one or several beside other things."""
    is_wrapper = isinstance(value, dict) and "children" not in value
    key = next((key for key in _WRAPPERS if is_wrapper and value.get(key)), None)
    if key is None:
        yield _tree(value, source)
    elif isinstance(value[key], str):
        yield _newick(value, value[key], source, options)
    else:
        is_auspice = "meta" in value and "version" in value
        if is_auspice and isinstance(value["meta"], dict):
            lost = {"colorings": "colourings", "geo_resolutions": "maps"}
            lost |= {
                "genome_annotations": "the genome's map",
                "root_sequence": "the root's sequence",
            }
            present = value.keys() | value["meta"].keys()
            building.note_left_out(
                source, [what for is_lost, what in lost.items() if is_lost in present]
            )
        for root in value[key] if isinstance(value[key], list) else [value[key]]:
            yield _tree(root, source, auspice if is_auspice else None)


def _are_rows(values: list[JsonValue]) -> bool:
    """Whether these are the flat records that d3.stratify takes."""
    if not all(isinstance(row, dict) and "children" not in row for row in values):
        return False
    return edges.roles_of(list(dict.fromkeys(key for row in values for key in row))) is not None


def read(file: TreeFile, options: ReadOptions) -> Iterator[Tree | Unparsed]:
    file.input.check_stated_size(building.MAX_DOCUMENT_CHARACTERS)
    text = file.input.whole_text(building.MAX_DOCUMENT_CHARACTERS, file.scanner.rest())
    if '"children"' in text:
        with errors_at(file.name):
            building.check_node_starts(_OBJECT_IN_A_LIST, text, text.count("{"))
    with without_gc():
        documents = json_values(text, file.name)
    del text
    values = documents[0] if len(documents) == 1 and isinstance(documents[0], list) else documents
    if _are_rows(values):
        with errors_at(file.name):
            rows = [*map(annotations_of, values)]
        titles = list(dict.fromkeys(key for row in rows for key in row))
        columns = [[row.get(title, "") for row in rows] for title in titles]
        yield from edges.trees_of(titles, columns, file.name)
        return
    for value in values:
        yield from _trees(value, file.name, options)


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    """One tree is an object, and several are a list; in .jsonl, each is a line."""
    trees = iter(trees)
    first = list(islice(trees, 2))
    in_a_list = len(first) != 1 and suffix_of(path) != ".jsonl"
    with writing_text(path) as file:
        file.write("[" * in_a_list)
        for number, tree in enumerate(chain(first, trees)):
            file.write(("," * in_a_list + "\n") * (number > 0))
            file.writelines(nested.pieces_of(tree))
        file.write("]" * in_a_list + "\n")
