"""A tree as a table with a row for each node, and what is worked out from it on first use."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from treeops.errors import TreeopsError
from treeops.runtime.running import without_gc
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints, Mask, Objects
from treeops.tree.names import repeated
from treeops.tree.node import BARE, Node

# In a column NaN is an absent number. A Node that was made with NaN in place of None must come
# back so, and so gets a NaN with other bits.
_GIVEN_NAN_BITS = 0x7FF8_0000_0000_0001
_GIVEN_NAN = np.array(_GIVEN_NAN_BITS).view(np.float64).item()
NONE: Any = None  # in a column of objects, where numpy's type hints expect a number
NO_EXTRAS = BARE[3:]  # a Node's fields after its name, length and support
REPEATED, ABSENT = -1, -2  # in place of the row of a name that several nodes have, or none
_MANY_NAMES = 50_000  # from here on, names are looked up by `_by_hash`


def objects(items: Iterable[Any], count: int = -1) -> Objects:
    """An array with one item in each place, tuples too."""
    return np.fromiter(items, object, count)


def numbers(values: Sequence[float | None]) -> Floats:
    """A column of lengths or supports."""
    try:
        column = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise TreeopsError("a length or a support is a number, or None") from None
    if np.count_nonzero(is_nan := np.isnan(column)) > values.count(None):
        column[is_nan & np.not_equal(objects(values), NONE)] = _GIVEN_NAN
    return column


def _as_column(values: Sequence[float | None] | Floats | None, count: int) -> Floats:
    if values is None:
        return np.full(count, np.nan)
    return values if isinstance(values, np.ndarray) else numbers(values)


def is_absent(column: Floats) -> Mask:
    return np.isnan(column) & (column.view(np.int64) != _GIVEN_NAN_BITS)


def _are_equal(one: Floats, other: Floats) -> bool:
    """An absent number equals no NaN that was given."""
    are_alike = np.array_equal(one, other, equal_nan=True)
    return are_alike and np.array_equal(is_absent(one), is_absent(other))


def _number_at(column: Floats, row: int) -> float | None:
    value = column.item(row)
    is_given = not math.isnan(value) or column.view(np.int64)[row] == _GIVEN_NAN_BITS
    return value if is_given else None


def with_none(column: Floats) -> list[object]:
    return np.where(is_absent(column), NONE, column).tolist()


@dataclass(eq=False)
class Columns:
    """The rows are in preorder, so a subtree is a range of them. No column changes in place."""

    parents: Ints
    names: Objects  # None where absent
    lengths: Floats  # NaN where absent
    supports: Floats
    # None, or a Node's support_label, comments and branch_comments. Where no node of a large tree
    # has any, one None stands for the whole column.
    extras: Objects

    @staticmethod
    def of(
        parents: Sequence[int] | Ints,
        names: Sequence[str | None] | Objects,
        lengths: Sequence[float | None] | Floats | None = None,
        supports: Sequence[float | None] | Floats | None = None,
    ) -> "Columns":
        """Without extras, which `with_nodes` adds."""
        count = len(names)
        names = names if isinstance(names, np.ndarray) else objects(names, count)
        return Columns(
            np.asarray(parents, np.int64),
            names,
            _as_column(lengths, count),
            _as_column(supports, count),
            np.empty(count, object),
        )

    @staticmethod
    def of_nodes(parents: Sequence[int] | Ints, nodes: Sequence[Node]) -> "Columns":
        with without_gc():
            plain: Any = ([node[field] for node in nodes] for field in range(3))
            columns = Columns.of(parents, *plain)
            extras = (node[3:] if node[3:] != NO_EXTRAS else None for node in nodes)
            return replace(columns, extras=objects(extras, len(nodes)))

    def __len__(self) -> int:
        return len(self.parents)

    def __reduce__(self) -> tuple[object, ...]:
        return Columns, (self.parents, *self.values)

    @property
    def values(self) -> tuple[Objects, Floats, Floats, Objects]:
        return self.names, self.lengths, self.supports, self.extras

    def equals(self, other: "Columns") -> bool:
        if not np.array_equal(self.parents, other.parents):
            return False
        return (
            _are_equal(self.lengths, other.lengths)
            and _are_equal(self.supports, other.supports)
            and self.names.tolist() == other.names.tolist()
            and self.extras.tolist() == other.extras.tolist()
        )

    def node(self, row: int) -> Node:
        length, support = _number_at(self.lengths, row), _number_at(self.supports, row)
        return Node(self.names[row], length, support, *(self.extras[row] or NO_EXTRAS))

    def nodes(self, rows: Ints | slice = slice(None)) -> list[Node]:
        with without_gc():
            plain = zip(
                self.names[rows].tolist(),
                *map(with_none, (self.lengths[rows], self.supports[rows])),
            )
            extras = (node_extras or NO_EXTRAS for node_extras in self.extras[rows].tolist())
            # The same as Node(*plain, *extras) for each, without a call in Python for each.
            return [*map(tuple.__new__, repeat(Node), map(tuple.__add__, plain, extras))]

    def with_nodes(self, nodes: Mapping[int, Node]) -> "Columns":
        """With other values in some rows."""
        if not nodes:
            return self
        rows, given = list(nodes), Columns.of_nodes((), list(nodes.values()))
        changed = [column.copy() for column in self.values]
        for column, new in zip(changed, given.values):
            column[rows] = new
        return self.with_values(**dict(zip(("names", "lengths", "supports", "extras"), changed)))

    def with_values(self, **changes: object) -> "Columns":
        """With other columns on the same parents, and so with all that is known of those."""
        changed = Columns(self.parents, *self.values)
        vars(changed).update({k: v for k, v in vars(self).items() if k in _OF_PARENTS}, **changes)
        return changed

    def take(self, rows: Ints, parents: Ints) -> "Columns":
        is_bare = len(rows) > arrays.FEW_NODES and not len(self.annotated)
        extras = np.broadcast_to(NONE, len(rows)) if is_bare else self.extras[rows]
        return Columns(parents, self.names[rows], self.lengths[rows], self.supports[rows], extras)

    @cached_property
    def child_counts(self) -> Ints:
        return arrays.child_counts(self.parents)

    @cached_property
    def is_leaf(self) -> Mask:
        return np.concatenate([self.parents[1:] != np.arange(len(self) - 1), [True]])

    @cached_property
    def leaves(self) -> Ints:
        return self.is_leaf.nonzero()[0]

    @cached_property
    def stops(self) -> Ints:
        """Past each node's subtree."""
        return arrays.subtree_stops(self.parents)

    @cached_property
    def leaf_spans(self) -> tuple[Ints, Ints]:
        """For each node, where its leaves start and stop among all leaves."""
        before = np.concatenate([[0], self.is_leaf.cumsum()])
        return before[:-1], before[self.stops]

    @cached_property
    def leaf_counts(self) -> Ints:
        return self.leaf_spans[1] - self.leaf_spans[0]

    @cached_property
    def levels(self) -> Ints:
        """The branches above each node: the rows before it, less the subtrees that have ended."""
        return np.arange(len(self)) - np.bincount(self.stops, minlength=len(self))[:-1].cumsum()

    @cached_property
    def postorder(self) -> Ints:
        order = np.empty(len(self), np.int64)
        order[self.stops - 1 - self.levels] = np.arange(len(self))
        return order

    @cached_property
    def looks_rooted(self) -> bool:
        """False only for a tree that is binary but for three children at its first fork."""
        forks = self.child_counts[self.child_counts > 1]
        return not (len(forks) and forks[0] == 3 and forks.sum() == 2 * len(forks) + 1)

    @cached_property
    def annotated(self) -> Ints:
        """The rows that have extras."""
        is_one_none = not self.extras.strides[0]  # broadcast to the whole column
        rows = _rows_not_none(self.extras[:1] if is_one_none else self.extras)
        return rows[self.extras[rows].astype(bool)]  # an empty dict holds no extras

    @cached_property
    def depths(self) -> Floats:
        return arrays.sums_above(self.parents, np.concatenate([[0.0], self.lengths[1:]]))

    @cached_property
    def row_of_name(self) -> dict[str, int]:
        """A leaf's name is the leaf's, whichever inner nodes have it too."""
        inner = np.flatnonzero(np.not_equal(self.names[~self.is_leaf], NONE))
        index = _indexed(self.names, self.leaves)
        if len(inner):
            index = _indexed(self.names, np.flatnonzero(~self.is_leaf)[inner]) | index
        return index

    @cached_property
    def name_ranks(self) -> Ints:
        """For each node, the rank of its first leaf by name. Equal names have equal ranks."""
        names = [name or "" for name in self.names[self.leaves].tolist()]
        rank = {name: place for place, name in enumerate(sorted(set(names)))}
        return arrays.range_minima(np.array([*map(rank.get, names)]), *self.leaf_spans)

    @cached_property
    def _by_hash(self) -> tuple[Ints, Ints]:
        """The hashes of the leaves' names in order, and their rows. For a large tree this takes a
        fraction of the time of `row_of_name`, whose dictionary outgrows the processor's cache."""
        hashes = np.fromiter(
            map(hash, self.names[self.leaves].tolist()), np.int64, len(self.leaves)
        )
        return hashes[order := hashes.argsort()], self.leaves[order]

    def repeated_leaves(self) -> list[str]:
        """The names that several leaves have."""
        if len(self) > _MANY_NAMES and np.diff(self._by_hash[0]).all():
            return []
        return [name for name in repeated(self.names[self.leaves].tolist()) if name]

    def rows_of(self, names: Sequence[str]) -> Ints:
        """As `row_of_name` has them, and ABSENT for a name that it lacks."""
        if len(self) > _MANY_NAMES and "row_of_name" not in vars(self):
            known, leaves = self._by_hash
            hashes = np.fromiter(map(hash, names), np.int64, len(names))
            rows, order = np.empty(len(names), np.int64), hashes.argsort()
            rows[order] = leaves.take(known.searchsorted(hashes[order]), mode="clip")
            if np.diff(known).all() and self.names[rows].tolist() == names:
                return rows
        return np.fromiter(map(self.row_of_name.get, names, repeat(ABSENT)), np.int64, len(names))

    def children(self, row: int) -> list[int]:
        child_rows, child, stop = [], row + 1, self.stops.item(row)
        while child < stop:
            child_rows.append(child)
            child = self.stops.item(child)
        return child_rows

    def path_to(self, row: int) -> Ints:
        """From the root down to the row."""
        return (self.stops[: row + 1] > row).nonzero()[0]

    def counts_below(self, is_counted: Mask) -> Ints:
        return arrays.range_sums(is_counted, np.arange(len(self)), self.stops)

    def names_below(self, row: int) -> list[str]:
        rows = slice(row, self.stops[row])
        return [name or "" for name in self.names[rows][self.is_leaf[rows]].tolist()]


# The cached properties that follow from the parents alone.
_OF_PARENTS = ("child_counts", "is_leaf", "leaves", "stops", "leaf_spans", "levels", "looks_rooted")


def concatenated(parts: Sequence[Columns]) -> Columns:
    """One after another, with their parents as they are."""
    if len(parts) == 1:
        return replace(parts[0])
    *plain, extras = zip(*((part.parents, *part.values) for part in parts))
    is_bare = not any(column.strides[0] or column[0] for column in extras if len(column))
    parents, names, lengths, supports = map(np.concatenate, plain)
    joined = np.broadcast_to(NONE, len(names)) if is_bare else np.concatenate(extras)
    return Columns(parents, names, lengths, supports, joined)


def _indexed(names: Objects, rows: Ints) -> dict[str, int]:
    row_names = names[rows].tolist()
    index = dict(zip(row_names, rows.tolist()))
    if len(index) < len(row_names):
        index.update(
            {name: REPEATED for name, row in zip(row_names, rows.tolist()) if index[name] != row}
        )
    index.pop(None, None)
    return index


def check_preorder(parents: Ints, node_count: int) -> None:
    if parents.ndim != 1 or not len(parents) or len(parents) != node_count or parents[0] != -1:
        raise TreeopsError("a tree needs one parent for each node, and -1 for the first, its root")
    path = [0]
    for node, parent in enumerate(parents[1:].tolist(), 1):
        while path and path[-1] != parent:
            path.pop()
        if not path:
            raise TreeopsError(f"node {node} with parent {parent} breaks the preorder")
        path.append(node)


def _rows_not_none(column: Objects) -> Ints:
    """The rows of a column of objects that hold anything but None.

    Such a column stores each object's address, which is its `id`. Comparing those as numbers
    is 30 times as fast as asking each object.
    """
    addresses = np.frombuffer(column.tobytes(), np.uintp)
    return (addresses != id(None)).nonzero()[0]
