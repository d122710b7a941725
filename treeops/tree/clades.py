"""What a clade is, and how the same one is recognised in different trees.

In a rooted tree a clade is a node's leaves. In an unrooted one it is either side of a branch.

A clade's key is the sum of its leaves' 128-bit hashes. Two of a billion different clades share a
key with a chance below 1e-20. The interchange distance, which claims proof, does not use keys.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from hashlib import blake2b
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, listed, warn
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Ints, Mask
from treeops.tree.checks import checked_mask, columns_of, rows_named
from treeops.tree.columns import Columns
from treeops.tree.names import as_list, count_up, name_list
from treeops.tree.node import Node
from treeops.tree.walking import NodeLike, NodeNumber, rows_of_nodes

_FEW_NAMES = 1 << 14  # whose hashes are remembered, as the trees of a set share them


@lru_cache(maxsize=_FEW_NAMES)
def _hash(name: str) -> bytes:
    return blake2b(name.encode("utf-8", "surrogatepass"), digest_size=16).digest()


def leaf_keys(names: Sequence[str]) -> Ints:
    """The high and the low half of each name's hash. Sums of either wrap round at 64 bits."""
    hashes = map(_hash if len(names) < _FEW_NAMES else _hash.__wrapped__, names)
    return np.frombuffer(b"".join(hashes), ">u8").reshape(-1, 2).astype(np.uint64)


def whole_keys(halves: Ints) -> np.ndarray:
    """The same hashes as Python's integers, whose sums do not wrap. A store keeps those."""
    high, low = halves.astype(object).T
    return high << 64 | low


class Clades(NamedTuple):
    """The key and the leaf count of each node's clade."""

    keys: list[int]
    sizes: list[int]


def clade_columns(tree: Tree, rooted: bool, whole: Any) -> tuple[Any, Ints]:
    """As `clades_of`, in arrays, from the `whole_keys` of the leaves."""
    start, stop = columns_of(tree).leaf_spans
    keys, sizes = arrays.range_sums(whole, start, stop), stop - start
    if not rooted:
        names = tree.leaf_names
        first = names.index(min(names))
        turned = (start <= first) & (first < stop)
        keys[turned], sizes[turned] = keys[0] - keys[turned], len(names) - sizes[turned]
    return keys, sizes


def clades_of(tree: Tree, rooted: bool) -> Clades:
    """For an unrooted tree, a node stands for its branch's side without the first leaf by name."""
    keys, sizes = clade_columns(tree, rooted, whole_keys(leaf_keys(tree.leaf_names)))
    return Clades(keys.tolist(), sizes.tolist())


def inner_branches(n_leaves: Any, rooted: bool) -> Any:
    """Those of a binary tree, and at least 1, as idist's divisor. It takes an array too."""
    return np.maximum(1, n_leaves - 3 + rooted)


def informative_sizes(n_leaves: int, rooted: bool) -> range:
    """The sizes of the clades that some tree on these leaves lacks."""
    return range(2, n_leaves - (not rooted))


class Chosen:
    """Nodes that were found already, and so need no unique names."""

    def __init__(self, tree: Tree, rows: Ints) -> None:
        self.rows, self.is_chosen = rows, leaves_below(columns_of(tree), rows)

    def __len__(self) -> int:
        """How many leaves they stand for."""
        return int(np.count_nonzero(self.is_chosen))


# How an edit is given its leaves: as nodes, inner ones too; as a mask; or by a test of each Node.
Leaves = NodeLike | Iterable[NodeLike] | Callable[[Node], Any] | Chosen


def _has_node_numbers(tree: Tree, given: list[object]) -> bool:
    """Where leaves are named by numbers, as SciPy's are, a plain number is such a name."""
    kinds = set(map(type, given))
    if NodeNumber in kinds:
        return True
    if not any(issubclass(kind, Integral) for kind in kinds):
        return False
    numbers = [int(node) for node in given if isinstance(node, Integral)]
    are_names = all(str(number) in tree for number in numbers)
    if are_names and all(0 <= number < tree.n_nodes for number in numbers):
        warn(
            f"the number {numbers[0]} was taken for a name, and not for the number of a node",
            "give names as text, and nodes as find, mrca, children or preorder return them",
        )
    has_numerals = any(map(str.isdecimal, tree.leaf_names))
    return not (has_numerals or any(str(number) in tree for number in numbers))


def nodes_named(tree: Tree, leaves: Leaves, may_be_empty: bool = False) -> Ints:
    columns = columns_of(tree)
    if isinstance(leaves, Chosen):
        return leaves.rows
    if callable(leaves):
        mask = np.fromiter(map(bool, map(leaves, columns.nodes(columns.leaves))), bool)
    elif (given := as_list(leaves)) and isinstance(given[0], bool | np.bool_):
        mask = _mask_of_leaves(tree, leaves, given)
    else:
        if isinstance(next(iter(given), None), Node):
            given = [getattr(node, "number", node) for node in given]
        if _has_node_numbers(tree, given):
            return rows_of_nodes(tree, given)
        return rows_named(columns, name_list(given, may_be_empty))
    if not (mask.any() or may_be_empty):
        raise TreeopsError(
            f"the {'function' if callable(leaves) else 'mask'} chose none of the leaves"
        )
    return columns.leaves[mask]


def _mask_of_leaves(tree: Tree, mask: object, values: list[bool]) -> Mask:
    """From left to right; but a Series whose index has the leaves' names goes by those."""
    by_name = (
        dict(zip(map(str, mask.index), values))
        if hasattr(mask, "iloc") and hasattr(mask, "index")
        else {}
    )
    if all(name in by_name for name in tree.leaf_names):
        values = [by_name[name] for name in tree.leaf_names]
    elif by_name and not count_up([*by_name]):
        raise TreeopsError("the mask's index lacks some leaves; .to_numpy() goes by position")
    return checked_mask(values, tree.n_leaves, "leaves")


def leaves_below(columns: Columns, rows: Ints) -> Mask:
    """For each node, whether it is a leaf that these rows stand for: an inner one for its own."""
    is_chosen = np.zeros(len(columns) + 1, bool)
    is_chosen[rows] = True
    if len(inner := rows[~columns.is_leaf[rows]]):
        starts = np.bincount(inner, minlength=len(is_chosen))
        stops = np.bincount(columns.stops[inner], minlength=len(is_chosen))
        is_chosen |= (starts - stops).cumsum() > 0  # within the rows of some subtree
    return is_chosen[:-1] & columns.is_leaf


class Clade(NamedTuple):
    """The leaves on one side of the branch above `node`: below it, or else all the others."""

    node: int
    is_below: bool
    unasked: list[str]  # its leaves that were not among those asked for

    def note_unasked(self, what: str) -> None:
        if self.unasked:
            warn(f"{what} also holds {listed(self.unasked)}")

    def rows(self, columns: Columns) -> Ints:
        """For each node, whether it lies on the clade's side."""
        is_member = np.full(len(columns), not self.is_below)
        is_member[self.node : columns.stops[self.node]] = self.is_below
        return is_member


def clade_of(
    columns: Columns, rows: Ints | Iterable[int], rooted: bool, most_unasked: int | None = None
) -> Clade:
    """The smallest clade that holds some nodes. If no smaller one does, it is the whole tree."""
    rows = np.asarray(rows, np.int64)
    is_chosen = leaves_below(columns, rows)
    first, last, count = int(rows.min()), int(rows.max()), np.count_nonzero(is_chosen)
    node = int(columns.parents[first + 1 : last + 1].min()) if first < last else first
    clade, size = Clade(node, True, []), columns.leaf_counts[node]
    if not rooted and size > count:
        # The other candidates are all leaves but those under a node that has none of the chosen.
        outside = np.where(columns.counts_below(is_chosen) == 0, columns.leaf_counts, 0)
        if (others := columns.leaf_counts[0] - outside.max()) <= size and outside.any():
            tied = [
                Clade(row, False, []) for row in np.flatnonzero(outside == outside.max()).tolist()
            ]
            clade, size = _canonical(columns, tied + [clade] * bool(others == size)), others
    if size > count:
        is_unasked = clade.rows(columns) & columns.is_leaf & ~is_chosen
        names = columns.names[is_unasked.nonzero()[0][:most_unasked]]
        return clade._replace(unasked=sorted(name or "" for name in names.tolist()))
    return clade


def _canonical(columns: Columns, tied: list[Clade]) -> Clade:
    """Of clades of one size, the one that leaves out the first leaf by name, so that neither the
    order of children nor the root decides."""
    if len(tied) == 1:
        return tied[0]
    ranks = columns.name_ranks

    def first_left_out(clade: Clade) -> int:
        if clade.is_below:
            return ranks[~clade.rows(columns) & columns.is_leaf].min()
        return ranks[clade.node]

    return min(tied, key=first_left_out)
