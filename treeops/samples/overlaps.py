"""How much each two trees have in common: leaves, or clusters."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from treeops.metrics.selection import Selection
from treeops.runtime.running import cpu_count
from treeops.samples.splits import forest_of, splits_of
from treeops.tree.arrays import Ints
from treeops.tree.clades import leaf_keys

# A member that this share of the sets have costs as much pair by pair as in a dense product.
_FREQUENT = 1 / 32
_CELLS_AT_ONCE = 1 << 18  # so many stay in the processor's cache


def _overlaps(owner: Ints, member: Ints, rows: slice, columns: slice, sets: int) -> Ints:
    """How many members each of the sets `rows` shares with each of `columns`, which are the last.
    The owners are sorted."""
    down, across = range(sets)[rows], range(sets)[columns]
    count = np.bincount(member, minlength=1)
    is_frequent = count > max(1, _FREQUENT * sets)
    dense = is_frequent[member]
    holds = np.zeros((sets, int(is_frequent.sum())), np.float32)  # exact up to 2**24
    holds[owner[dense], (is_frequent.cumsum() - 1)[member[dense]]] = 1
    owner, member = owner[~dense], member[~dense]
    is_column = owner >= across.start
    holders = owner[is_column][np.argsort(member[is_column])] - across.start
    count = np.bincount(member[is_column], minlength=len(count))
    stop = count.cumsum()
    shared = np.empty((len(down), len(across)), np.int64)
    step = max(1, _CELLS_AT_ONCE // len(across))

    def add_rare(start: int) -> None:
        band = down[start : start + step]
        part = slice(*np.searchsorted(owner, (band.start, band.stop)))
        times = count[member[part]]
        places = np.repeat(stop[member[part]] - times.cumsum(), times) + np.arange(times.sum())
        cells = np.repeat((owner[part] - band.start) * len(across), times) + holders[places]
        rare = np.bincount(cells, minlength=len(band) * len(across)).reshape(len(band), -1)
        np.add(rare, frequent[start : start + step], shared[start : start + step], casting="unsafe")

    frequent = holds[rows] @ holds[columns].T
    with ThreadPoolExecutor(cpu_count()) as pool:
        list(pool.map(add_rare, range(0, len(down), step)))
    return shared


def _both(
    rows: Sequence[Selection], columns: Sequence[Selection]
) -> tuple[list[Selection], slice, slice]:
    if rows is columns:
        return list(rows), slice(None), slice(None)
    return [*rows, *columns], slice(len(rows)), slice(len(rows), None)


def shared_leaves(rows: Sequence[Selection], columns: Sequence[Selection]) -> Ints:
    selections, down, across = _both(rows, columns)
    owner = np.repeat(np.arange(len(selections)), [len(selection.taxa) for selection in selections])
    taxa = np.concatenate([selection.taxa for selection in selections])
    return _overlaps(owner, taxa, down, across, len(selections))


def all_rf(
    rows: Sequence[Selection], columns: Sequence[Selection], rooted: bool, normalize: bool
) -> Ints:
    """Robinson–Foulds for trees on the same leaves, as a product of matrices."""
    selections, down, across = _both(rows, columns)
    keys = leaf_keys(selections[0].leaf_names)
    splits, n = splits_of(forest_of(selections), keys, rooted), len(keys)
    is_inner = (splits.size > 1) & (splits.size < n - (not rooted))
    held = splits.is_top & is_inner[splits.cluster]
    owner = splits.tree[held]
    inner = np.bincount(owner, minlength=len(selections))
    values = _overlaps(owner, splits.cluster[held], down, across, len(selections))
    for row, inner_count in zip(values, inner[down].tolist()):  # row by row, it stays in the cache
        np.subtract(inner_count + inner[across], row << 1, out=row)
    return values / np.maximum(1, inner[down, None] + inner[across]) if normalize else values
