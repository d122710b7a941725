"""ete3's part in Newick: it parses and writes the bare structure, such as `((,),);`.

Every `,`, `)` and `;` of a skeleton ends one node, in postorder, which is how the labels that were
lifted out find their way back.
"""

import importlib.util
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType

from treeops.errors import TreeopsError

_TOPOLOGY_ONLY = 100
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


def parse_skeleton(skeleton: str) -> list[int]:
    """The parents, in preorder, of a balanced skeleton."""
    parents: list[int] = []
    root = _Parsed(parents, None)
    if skeleton != ";":
        _ete3_newick().read_newick(skeleton + _NOT_A_PATH, root, format=_TOPOLOGY_ONLY)
    return parents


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


def write_skeleton(parents: Sequence[int]) -> str:
    return _ete3_newick().write_newick(_WrittenRoot(parents), format=_TOPOLOGY_ONLY)
