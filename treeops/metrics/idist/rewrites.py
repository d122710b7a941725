"""The table of ways to rewrite two or three moves that act on the same four subtrees.

A move is written with the first leaf of each of its subtrees, and the four are ranked 0…3. The 15
trees on four leaves form triangles and pentagons, which give the rewrites: two moves become three
around a pentagon, and three become two, or three others.
"""

from collections.abc import Hashable, Iterator
from functools import cache
from typing import Any

import numpy as np

from treeops.tree.arrays import Ints

_Path = tuple[int, ...]


def _first_leaf(tree: Any) -> int:
    return tree if isinstance(tree, int) else min(map(_first_leaf, tree))


def _steps(tree: Any) -> Iterator[tuple[int, Any]]:
    """Each move's code, 16a + 4b + c, and the tree that it gives. Trees are nested sets."""
    if isinstance(tree, int):
        return
    for lower in tree:
        (c,) = tree - {lower}
        if not isinstance(lower, int):
            for a in lower:
                (b,) = lower - {a}
                code = 16 * _first_leaf(a) + 4 * _first_leaf(b) + _first_leaf(c)
                yield code, frozenset({frozenset({a, c}), b})
        for code, changed in _steps(lower):
            yield code, frozenset({changed, c})


def _paths_from(start: object) -> dict[Hashable, list[_Path]]:
    """The paths of two and three moves that never move the same edge twice running, by end."""
    paths_to: dict[Hashable, list[_Path]] = {}
    paths: list[tuple[_Path, Any, Any]] = [((), start, None)]
    for path, tree, before in paths:
        if len(path) > 1:
            paths_to.setdefault(tree, []).append(path)
        near = [before, *(other for _, other in _steps(before))] if path else []
        if len(path) < 3:
            paths += [((*path, code), end, tree) for code, end in _steps(tree) if end not in near]
    return paths_to


@cache
def rewrite_table() -> Ints:
    """At the code of a path (six bits a move, the first lowest), the code of another, or 0."""
    table = np.zeros(1 << 18, np.int32)
    trees = [frozenset({frozenset({0, 1}), frozenset({2, 3})})]
    for tree in trees:
        trees += [other for _, other in _steps(tree) if other not in trees]
        for paths in _paths_from(tree).values():
            codes = sorted(sum(code << 6 * i for i, code in enumerate(path)) for path in paths)
            table[codes] = np.roll(codes, 1)
    return table
