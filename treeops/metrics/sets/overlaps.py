"""How much each two trees have in common: leaves, or clusters."""

from collections.abc import Sequence

import numpy as np

from treeops.arrays import Ints
from treeops.shapes import Shape
from treeops.splits import splits_of

# A member that this share of the sets have costs as much in a sparse product as in a dense one.
_FREQUENT = 1 / 16
_COLUMNS_AT_ONCE = 2048
_ROWS_AT_ONCE = 256


def _overlaps(owner: Ints, member: Ints, rows: slice, columns: slice, sets: int) -> Ints:
    """How many members each of the sets `rows` shares with each of `columns`."""
    found = np.zeros((len(range(sets)[rows]), len(range(sets)[columns])), np.int64)
    count = np.bincount(member, minlength=1)
    is_frequent = count > max(1, _FREQUENT * sets)
    dense, rare = is_frequent[member], ~is_frequent[member] & (count[member] > 1)
    holder, column = owner[dense], (is_frequent.cumsum() - 1)[member[dense]]
    for start in range(0, frequent := int(is_frequent.sum()), _COLUMNS_AT_ONCE):
        holds = np.zeros((sets, min(_COLUMNS_AT_ONCE, frequent - start)), np.float32)
        own = (column >= start) & (column < start + _COLUMNS_AT_ONCE)
        holds[holder[own], column[own] - start] = 1
        np.add(found, holds[rows] @ holds[columns].T, out=found, casting="unsafe")
    if rare.any():
        from scipy.sparse import csr_array

        ones = np.ones(rare.sum(), np.int32)
        holders = csr_array((ones, (owner[rare], member[rare])), (sets, len(count)))
        down, across = holders[rows], holders[columns].T.tocsr()
        for start in range(0, len(found), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            found[part] += (down[part] @ across).toarray()
    if rows == columns:
        np.fill_diagonal(found, np.bincount(owner, minlength=sets))
    return found


def _both(rows: Sequence[Shape], columns: Sequence[Shape]) -> tuple[list[Shape], slice, slice]:
    if rows is columns:
        return list(rows), slice(None), slice(None)
    return [*rows, *columns], slice(len(rows)), slice(len(rows), None)


def shared_leaves(rows: Sequence[Shape], columns: Sequence[Shape]) -> Ints:
    shapes, down, across = _both(rows, columns)
    owner = np.repeat(np.arange(len(shapes)), [len(shape.taxa) for shape in shapes])
    return _overlaps(owner, np.concatenate([s.taxa for s in shapes]), down, across, len(shapes))


def all_rf(rows: Sequence[Shape], columns: Sequence[Shape], rooted: bool, normalize: bool) -> Ints:
    """Robinson–Foulds for trees on the same leaves, as a product of matrices."""
    shapes, down, across = _both(rows, columns)
    splits, n = splits_of(shapes, rooted), len(shapes[0].leaves)
    is_inner = (splits.size > 1) & (splits.size < n - (not rooted))
    held = splits.is_top & is_inner[splits.cluster]
    owner = splits.tree[held]
    values = _overlaps(owner, splits.cluster[held], down, across, len(shapes))
    inner = np.bincount(owner, minlength=len(shapes))
    values *= -2
    values += inner[down, None]
    values += inner[across]
    return values / np.maximum(1, inner[down, None] + inner[across]) if normalize else values
