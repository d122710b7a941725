"""The bare structure of Newick, such as `((,),);`. ete3 parses and writes it for ordinary trees,
and numpy does for large trees and large sets.

Every `,`, `)` and `;` of a skeleton ends one node, in postorder, which is how the labels that were
lifted out find their way back.
"""

import importlib.util
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from treeops.errors import TreeopsError
from treeops.tree.arrays import Bytes, Ints, Objects
from treeops.tree.columns import Columns, objects

MOST_NODES_FOR_ETE3 = 5000  # at a time; it takes a hundredth of a second for these
_TOPOLOGY_ONLY = 100  # ete3's number for that format
_NODE_END = re.compile(r"(?=[,);])")
_OPEN, _CLOSE = b"()"
# ete3 first tries its text as a path; no file has a name this long.
_NOT_A_PATH = " " * 300


@cache
def _ete3_newick() -> ModuleType:
    """ete3's Newick module, loaded by itself.

    `import ete3` spends a second on scipy.stats. This module needs nothing else of ete3, and it
    stays out of sys.modules, so a user's own ete3 is untouched.
    """
    package = importlib.util.find_spec("ete3")
    if package is None or package.origin is None:
        raise TreeopsError("ete3 is not installed, and Newick is read and written with it")
    path = Path(package.origin).parent / "parser" / "newick.py"
    spec = importlib.util.spec_from_file_location("ete3.parser.newick", path)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its regular expressions are not raw strings
        spec.loader.exec_module(module)
    return module


class _Parsed:
    """What ete3's parser asks of a node, at a tenth of the size of ete3's own."""

    __slots__ = ("number", "parents", "up")

    def __init__(self, parents: list[int], up: "_Parsed | None") -> None:
        self.number = len(parents)
        self.parents = parents
        self.up = up
        parents.append(-1 if up is None else up.number)

    def add_child(self) -> "_Parsed":
        return _Parsed(self.parents, self)


def parse_skeletons(skeletons: bytes) -> tuple[Ints, Ints]:
    """Of balanced skeletons, one after another: each node's parent in preorder, with -1 for the
    roots; and for each delimiter, the node that it opens or ends."""
    delimiters = np.frombuffer(skeletons, np.uint8)
    is_large = len(delimiters) - skeletons.count(b"(") > MOST_NODES_FOR_ETE3
    return _parsed_by_numpy(delimiters) if is_large else _parsed_by_ete3(skeletons.decode())


def _parsed_by_ete3(skeletons: str) -> tuple[Ints, Ints]:
    parents: list[int] = []
    for skeleton in skeletons.split(";")[:-1]:
        root = _Parsed(parents, None)
        if skeleton:
            _ete3_newick().read_newick(f"{skeleton};{_NOT_A_PATH}", root, format=_TOPOLOGY_ONLY)
    owners, last, node = [], -1, -1
    for previous in ";" + skeletons[:-1]:  # a node starts at each delimiter that follows no ')'
        node, last = (parents[node], last) if previous == ")" else (last + 1, last + 1)
        owners.append(node)
    return np.array(parents), np.array(owners)


def _parsed_by_numpy(delimiters: Bytes) -> tuple[Ints, Ints]:
    opens, closes = delimiters == _OPEN, delimiters == _CLOSE
    ends_clade = np.roll(closes, 1)
    step = opens.view(np.int8) - closes.view(np.int8)
    level = step.cumsum(dtype=np.int32) - step
    owner = (~ends_clade).cumsum() - 1
    # Sorted by level, each '(' is followed by the delimiter that ends its clade.
    # Few levels sort by radix.
    places = np.argsort(level.astype(np.min_scalar_type(level.max())), kind="stable")
    ending = ends_clade[places].nonzero()[0]
    owner[places[ending]] = owner[places[ending - 1]]
    # In that order siblings stand together, and the first of them follows its parent in preorder.
    places = np.delete(places, ending)
    nodes = owner[places]
    first_sibling = np.maximum.accumulate(np.arange(len(nodes)) * opens[places - 1])
    parents = np.empty(len(nodes), np.int64)
    parents[nodes] = nodes[first_sibling] - 1
    return parents, owner


class _Written:
    """What ete3's writer asks of a node. It looks only at the first child."""

    __slots__ = ("children", "up")

    def __init__(self, up: "_Written | None") -> None:
        self.up = up
        self.children: tuple[_Written, ...] = ()


class _WrittenRoot(_Written):
    def __init__(self, parents: Sequence[int]) -> None:
        super().__init__(None)
        self.parents = parents

    def iter_prepostorder(self, is_leaf_fn: None) -> Iterator[tuple[bool, _Written]]:
        parents = self.parents
        path: list[tuple[int, _Written]] = []
        for number, parent in enumerate(parents):
            while path and path[-1][0] != parent:
                yield True, path.pop()[1]
            node = _Written(path[-1][1]) if path else self
            if path and number == parent + 1:
                path[-1][1].children = (node,)
            if number + 1 < len(parents) and parents[number + 1] == number:
                node.children = _TO_COME
                path.append((number, node))
            yield False, node
        while path:
            yield True, path.pop()[1]


_TO_COME = (_Written(None),)


def delimiters_before_nodes(columns: Columns, written: int = 0) -> Objects:
    """For each node in postorder, the delimiters between the last one's label and its own.

    `written` counts the nodes of the trees before it, as a large set is treated like a large tree.
    """
    if written + len(columns) <= MOST_NODES_FOR_ETE3:
        root = _WrittenRoot(columns.parents.tolist())
        return objects(
            _NODE_END.split(_ete3_newick().write_newick(root, format=_TOPOLOGY_ONLY))[:-1]
        )
    opened = np.full(len(columns), -1)  # before a leaf, a clade opens for each row since the last
    opened[columns.leaves] = columns.leaves - np.concatenate([[0], columns.leaves[:-1] + 1])
    counts = np.bincount(opened + 1).nonzero()[0] - 1
    delimiters = np.empty(counts[-1] + 2, object)
    delimiters[counts] = ["," + "(" * count if count >= 0 else ")" for count in counts.tolist()]
    closing = delimiters[opened[columns.postorder]]
    closing[0] = closing[0][1:]
    return closing
