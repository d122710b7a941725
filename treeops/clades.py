"""Telling the same clade in different trees, in time linear in the tree.

A clade's key is the sum of its leaves' 128-bit hashes. Two of a billion different clades share a
key with a chance below 1e-20. The interchange distance, which claims proof, does not use keys.
"""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from treeops import arrays
from treeops.errors import TreeopsError, warn
from treeops.names import LOOSE_HINT, likeness, name_mismatch
from treeops.shapes import Shape, shape_of
from treeops.tree import Tree, unique_leaf_names

_LEVEL = 1e-3  # leaves are equally deep within this share of the depth, as files round lengths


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


def inner_branches(n_leaves: Any, rooted: bool) -> Any:
    """Those of a binary tree, and at least 1, as idist's divisor. It takes an array too."""
    return np.maximum(1, n_leaves - 3 + rooted)


def informative_sizes(n_leaves: int, rooted: bool) -> range:
    """The sizes of the clades that some tree on these leaves lacks."""
    return range(2, n_leaves - (not rooted))


def _top_children(tree: Tree | Shape) -> int:
    return int(np.count_nonzero(tree.parents == 0))


def has_unclear_root(tree: Tree | Shape) -> bool:
    """Whether an unmarked tree counts as rooted although its root has three children or more."""
    return tree.rooted is None and tree.is_rooted and _top_children(tree) > 2


def note_guessed_root(rooted: bool) -> None:
    warn(
        "a tree has polytomies, three or more children at its root and no mark, so it may be "
        f"rooted or not; it was taken as {'rooted' if rooted else 'unrooted'}",
        "--rooted or --unrooted (rooted=) decides",
    )


def has_level_leaves(shape: Shape) -> bool:
    """Whether all leaves are equally far from the root, as in a dendrogram."""
    if np.isnan(shape.lengths[1:]).any():
        return False
    depths = arrays.sums_above(shape.parents, np.append(0, shape.lengths[1:]))[shape.leaves]
    return bool(np.ptp(depths) < _LEVEL * depths.max())


def _looks_rooted(tree: Tree | Shape) -> bool:
    return _top_children(tree) == 2 and has_level_leaves(shape_of(tree))


def compared_as_rooted(trees: Sequence[Tree | Shape], rooted: bool | None) -> bool:
    """`rooted` or else whether all the trees are, with a note where that is in doubt."""
    if rooted is not None:
        return bool(rooted)
    rooted = all(tree.is_rooted for tree in trees)
    if any(map(has_unclear_root, trees)):
        note_guessed_root(rooted)
    elif not rooted and all(tree.is_rooted or _looks_rooted(tree) for tree in trees):
        warn(
            "a tree is marked unrooted but looks rooted, with all leaves equally deep",
            "--rooted (rooted=True) takes it so",
        )
    return rooted


def check_same_leaves(first: Tree, other: Tree, owners: tuple[str, str], way_out: str) -> None:
    one, two = set(unique_leaf_names(first, owners[0])), set(unique_leaf_names(other, owners[1]))
    check_same_names(one, two, owners, way_out)


def check_same_names(one: set[str], two: set[str], owners: tuple[str, str], way_out: str) -> None:
    if cause := name_mismatch(one, two, owners):
        if alike := likeness(one, two, owners):
            cause, way_out = f"{cause}; {alike}", LOOSE_HINT
        raise TreeopsError(f"the trees have different leaves: {cause}", way_out)
