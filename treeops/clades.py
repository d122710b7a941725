"""Telling the same clade in different trees, in time linear in the tree.

A clade's key is the sum of its leaves' 128-bit hashes. Two of a billion different clades share a
key with a chance below 1e-20. The interchange distance, which claims proof, does not use keys.
"""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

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
    sums = np.array([0, *map(leaf_key, names)], object).cumsum()
    start, stop = arrays.leaf_spans(tree.parents)
    keys, sizes = sums[stop] - sums[start], stop - start
    if not rooted:
        first = names.index(min(names))
        turned = (start <= first) & (first < stop)
        keys[turned], sizes[turned] = sums[-1] - keys[turned], len(names) - sizes[turned]
    return Clades(keys.tolist(), sizes.tolist())


def informative_sizes(n_leaves: int, rooted: bool) -> range:
    """The sizes of the clades that some tree on these leaves lacks."""
    return range(2, n_leaves - (not rooted))


def compared_as_rooted(trees: Sequence[Tree], rooted: bool | None) -> bool:
    return all(tree.is_rooted for tree in trees) if rooted is None else bool(rooted)


def check_same_leaves(first: Tree, other: Tree, owners: tuple[str, str], way_out: str) -> None:
    names = unique_leaf_names(first, owners[0]), unique_leaf_names(other, owners[1])
    if cause := name_mismatch(*names, owners):
        raise TreeopsError(f"the trees have different leaves: {cause}; {way_out}")
