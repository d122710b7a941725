"""Telling what a square of numbers is, apart from the noise that rounding leaves."""

import math
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from treeops.tree.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ROUNDING = 1e-6  # of the largest value: what arithmetic in float32 leaves
_TILE = 250  # a square of this side and its mirror image fit the processor's cache


def noise_in(values: Floats) -> float:
    """The size up to which a difference among these values is no more than rounding."""
    is_finite = np.isfinite(values)
    ends = values.max(initial=0, where=is_finite), values.min(initial=0, where=is_finite)
    return ROUNDING * float(max(ends[0], -ends[1]))


def without_negative_noise(values: Floats) -> Floats:
    """With 0 in place of a value such as -2e-16, as 1 - r or a difference of heights gives."""
    if not values.min(initial=0) < 0:
        return values
    return np.where((values < 0) & (values >= -noise_in(values)), 0.0, values)


def asymmetry(w: "csr_array", noise: float) -> tuple[int, int] | None:
    """Where a dense or sparse square differs from its mirror image by more than `noise`."""
    if hasattr(w, "tocsr"):
        rows, columns = (abs(w - w.T) > noise).nonzero()
        return (rows[0], columns[0]) if len(rows) else None
    tiles = [slice(start, start + _TILE) for start in range(0, len(w), _TILE)]
    for down, across in combinations_with_replacement(tiles, 2):
        with np.errstate(invalid="ignore", over="ignore"):
            differs = abs(w[down, across] - w[across, down].T) > noise
        if differs.max():
            rows, columns = differs.nonzero()
            return down.start + rows[0], across.start + columns[0]
    return None


def is_symmetric(values: Floats) -> bool:
    """Whether it is a square that equals its mirror image, gaps included."""
    if values.ndim != 2 or not 1 < len(values) == values.shape[1]:
        return False
    is_gap = np.isnan(values)
    return asymmetry(values, noise_in(values)) is None and np.array_equal(is_gap, is_gap.T)


def has_level_diagonal(values: Floats) -> bool:
    diagonal = values.diagonal()
    return bool(np.isnan(diagonal).all() or np.ptp(diagonal / 2) <= noise_in(values) / 2)


def is_triangle(values: Floats) -> bool:
    """Whether a square has a constant diagonal, zeros on one side of it, and few on the other."""
    if values.ndim != 2 or not 2 < len(values) == values.shape[1] or not has_level_diagonal(values):
        return False
    above = sum(np.count_nonzero(row[place + 1 :]) for place, row in enumerate(values))
    below = np.count_nonzero(values) - np.count_nonzero(values.diagonal()) - above
    return bool(min(above, below) == 0 and 4 * max(above, below) > len(values) * (len(values) - 1))


def rows_with_pairs(count: int) -> int | None:
    """The number of rows that have `count` pairs, if there is one."""
    rows = math.isqrt(2 * count) + 1
    return rows if rows * (rows - 1) == 2 * count else None
