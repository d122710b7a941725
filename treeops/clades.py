"""Telling the same clade in different trees, in time linear in the tree.

A clade's key is the sum of its leaves' 128-bit hashes. Two of a billion different clades share a
key with a chance below 1e-20. The interchange distance, which claims proof, does not use keys.
"""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from itertools import accumulate
from typing import NamedTuple

from treeops import arrays
from treeops.errors import TreeopsError
from treeops.tree import Tree, name_mismatch, unique_leaf_names


@lru_cache(maxsize=1 << 14)
def leaf_key(name: str) -> int:
    return int.from_bytes(blake2b(name.encode("utf-8", "surrogatepass"), digest_size=16).digest())


class Clades(NamedTuple):
    """The key and the leaf count of each node's clade."""

    keys: list[int]
    sizes: list[int]


def clades_of(tree: Tree, rooted: bool) -> Clades:
    """For an unrooted tree, a node stands for its branch's side without the first leaf by name."""
    names = tree.leaf_names
    sums = list(accumulate(map(leaf_key, names), initial=0))
    first = -1 if rooted else names.index(min(names))
    keys, sizes = [], []
    for start, stop in zip(*(side.tolist() for side in arrays.leaf_spans(tree.parents))):
        key, size = sums[stop] - sums[start], stop - start
        turned = start <= first < stop
        keys.append(sums[-1] - key if turned else key)
        sizes.append(len(names) - size if turned else size)
    return Clades(keys, sizes)


def is_informative(size: int, n_leaves: int, rooted: bool) -> bool:
    """Whether some tree on these leaves lacks a clade of this size."""
    return 1 < size < n_leaves - (not rooted)


def compared_as_rooted(trees: Sequence[Tree], rooted: bool | None) -> bool:
    return all(tree.is_rooted for tree in trees) if rooted is None else bool(rooted)


def check_same_leaves(first: Tree, other: Tree, owners: tuple[str, str], way_out: str) -> None:
    names = unique_leaf_names(first, owners[0]), unique_leaf_names(other, owners[1])
    if cause := name_mismatch(*names, owners):
        raise TreeopsError(f"the trees have different leaves: {cause}; {way_out}")
