"""The keys under which clades and topologies are shared between trees."""

from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from treeops.store.records import digest_of
from treeops.tree import Tree
from treeops.tree.arrays import Ints, Objects
from treeops.tree.clades import clade_columns, leaf_keys, whole_keys
from treeops.tree.names import repeated

_LOW_BITS = (1 << 62) - 1  # which fit a signed INT64


def side_key(names: Iterable[str]) -> int:
    return sum(whole_keys(leaf_keys(list(names))).tolist())


def short(side: Any) -> Any:
    """Enough of a side's key, or of an array of them, to find it in a column of integers."""
    return side & _LOW_BITS


def clade_key(side: int, other_side: int | None = None) -> str:
    """Of a rooted tree's cluster, or of the two sides of a split."""
    if other_side is None:
        return f"{side:x}"
    return f"{min(side, other_side):x}|{max(side, other_side):x}"


class Held(NamedTuple):
    """The clades of one tree, in columns. A split's side is that without the first leaf by name."""

    place: dict[str, int]  # in the columns, by key
    nodes: Ints
    sizes: Ints
    sides: Objects
    total: int  # the key of all leaves


def held_clades(tree: Tree, rooted: bool, hashes: Ints | None = None) -> Held:
    """A rooted tree holds its whole self too; one without unique names holds nothing.

    `hashes` are the `leaf_keys` of its leaves, if they are at hand.
    """
    names, n = tree.leaf_names, tree.n_leaves
    whole = whole_keys(leaf_keys(names) if hashes is None else hashes)
    (sides, sizes), total = clade_columns(tree, rooted, whole), sum(whole.tolist())
    is_held = (sizes > 1) & (sizes <= n if rooted else sizes < n - 1)
    nodes = np.flatnonzero(is_held & ("" not in names and not repeated(names)))
    below = sides[nodes].tolist()
    held = map(clade_key, below) if rooted else (clade_key(side, total - side) for side in below)
    return Held(dict(zip(held, count())), nodes, sizes[nodes], sides[nodes], total)


def topology_key(held: Held, rooted: bool) -> str:
    return digest_of([clade_key(held.total), rooted, sorted(held.place)])[:32]
