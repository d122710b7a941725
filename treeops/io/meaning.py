"""What the values of a tree mean, settled once as it is read, whatever its format."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain

import numpy as np

from treeops.errors import TreeopsError
from treeops.io.trees.newick.reader import Unparsed, parse_tree
from treeops.runtime.effects import took_effect
from treeops.tree import Tree, like
from treeops.tree.annotations import support_in_label
from treeops.tree.checks import columns_of
from treeops.tree.columns import NONE
from treeops.tree.node import Node
from treeops.tree.repeats import without_false_supports
from treeops.tree.scales import fits_either_scale, scale_shown_by

Entry = Tree | Unparsed  # a file's tree, which need not be parsed unless it is wanted

# In characters, so that a file still streams: how much of its start is remembered, and how far it
# is read ahead for a tree that shows the scale of the supports.
_REMEMBERED, _READ_AHEAD = 1 << 20, 1 << 25
_CHARACTERS_A_NODE = 100  # for a tree that is parsed already, by the memory that it takes


def _size(entry: Entry) -> int:
    if isinstance(entry, Tree):
        return _CHARACTERS_A_NODE * entry.n_nodes
    return len(entry.statement.text)


class FileOfTrees:
    """The entries of one file. A tree whose supports are all 0 or 1 gets the scale of the rest."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._unread = iter(entries)
        self._first: list[Entry] = []
        self._ahead: deque[Entry | TreeopsError] = deque()

    def __iter__(self) -> Iterator[Entry]:
        passed = 0
        while (
            entry := self._ahead.popleft() if self._ahead else next(self._unread, None)
        ) is not None:
            if isinstance(entry, TreeopsError):
                raise entry
            if (passed := passed + _size(entry)) < _REMEMBERED:
                self._first.append(entry)
            # Yielded from a list, so that this frame does not hold a large tree's text.
            is_parsed = isinstance(entry, Tree)
            ready = [self.scaled(entry) if is_parsed else entry._replace(finish=self.scaled)]  # type: ignore[arg-type, union-attr]
            del entry
            yield ready.pop()

    def scaled(self, tree: Tree) -> Tree:
        if tree._support_scale is None and fits_either_scale(tree.supports):
            return like(tree, columns_of(tree), support_scale=self._scale)
        return tree

    def _read_ahead(self) -> Iterator[Entry]:
        size = 0
        try:
            while size < _READ_AHEAD and (entry := next(self._unread, None)) is not None:
                self._ahead.append(entry)
                size += _size(entry)
                yield entry
        except TreeopsError as fault:  # it is raised in its turn, after the trees before it
            self._ahead.append(fault)

    @cached_property
    def _scale(self) -> int | None:
        for entry in chain(self._first, self._read_ahead()):
            # Whatever is to be said of a tree is said when it is read in its turn.
            with warnings.catch_warnings(action="ignore"), suppress(TreeopsError):
                tree = entry if isinstance(entry, Tree) else parse_tree(entry)
                if scale := scale_shown_by(tree.supports):
                    return scale
        return None


def with_labels_settled(tree: Tree, inner_labels: str | None) -> Tree:
    """For the formats that have a field for names, where programs put supports all the same."""
    columns = without_false_supports(columns_of(tree))
    if inner_labels is not None:
        named = np.flatnonzero(~columns.is_leaf & np.not_equal(columns.names, NONE))
        numbered: dict[int, Node] = {}
        for row, node in zip(named.tolist(), columns.nodes(named)):
            label = node.name or ""
            if node.support is None and (support := support_in_label(label)) is not None:
                spelled = label if "/" in label else None
                numbered[row] = node._replace(name=None, support=support, support_label=spelled)
        took_effect("inner_labels", numbered)
        columns = columns.with_nodes(numbered if inner_labels == "support" else {})
    return tree if columns is columns_of(tree) else like(tree, columns)
