"""The keys under which clades and topologies are shared between trees."""

from collections.abc import Iterable
from typing import NamedTuple

from treeops.store.records import digest_of
from treeops.tree import Tree
from treeops.tree.clades import clades_of, informative_sizes, whole_keys
from treeops.tree.names import repeated

_LOW_BITS = (1 << 62) - 1


def side_key(names: Iterable[str]) -> int:
    return sum(whole_keys(list(names)).tolist())


def short(side: int) -> int:
    """Enough of a side's key to find it by scanning a column of integers."""
    return side & _LOW_BITS


def clade_key(side: int, other_side: int | None = None) -> str:
    """Of a rooted tree's cluster, or of the two sides of a split."""
    if other_side is None:
        return f"{side:x}"
    return f"{min(side, other_side):x}|{max(side, other_side):x}"


class Held(NamedTuple):
    """A clade of one tree. For a split, `side` is the one without the first leaf by name."""

    node: int
    size: int
    side: int
    other_side: int | None


def held_clades(tree: Tree, rooted: bool) -> dict[str, Held]:
    """By key. A rooted tree holds its whole self too; one without unique names holds nothing."""
    names, n = tree.leaf_names, tree.n_leaves
    if "" in names or repeated(names):
        return {}
    total, wanted, found = side_key(names), informative_sizes(n, rooted), {}
    for node, (side, size) in enumerate(zip(*clades_of(tree, rooted))):
        if size in wanted or (rooted and size == n > 1):
            other = None if rooted else total - side
            found[clade_key(side, other)] = Held(node, size, side, other)
    return found


def leaf_set_key(tree: Tree) -> str:
    return clade_key(side_key(tree.leaf_names))


def topology_key(leaf_set: str, rooted: bool, held: Iterable[str]) -> str:
    return digest_of([leaf_set, rooted, sorted(held)])[:32]
