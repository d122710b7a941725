"""Bounds on many pairs in about a millisecond each, in one kernel. It is a matrix's first pass."""

import numpy as np

from treeops.metrics.canonical import merges_of
from treeops.metrics.idist.annealing import annealed
from treeops.metrics.idist.bounds import ADDS_UP_TO
from treeops.metrics.idist.exact import MAX_LEAVES, NO_PATH_YET, search_excess
from treeops.metrics.idist.gathering import first_path
from treeops.metrics.idist.regions import cut_at, twins
from treeops.metrics.packed import Packed, on_shared_leaves
from treeops.metrics.resolving import resolved_both
from treeops.runtime.compiled import ZERO, helper, kernel
from treeops.tree.arrays import Ints

# The solver starts with the same search and more work, so it ends as this does wherever this
# one succeeds.
_SEARCH = 1 << 12
_SWEEPS_A_MOVE, _MOST_SWEEPS = 32, 1000  # of annealing; gene trees end 1% above their distance


@helper
def _is_turned(pair: Ints) -> bool:
    """Whether a region's second tree comes first in its key."""
    for row in range(len(pair)):
        for side in range(2):
            if pair[row, 0, side] != pair[row, 1, side]:
                return pair[row, 1, side] < pair[row, 0, side]
    return False


@kernel
def _bounds(first: Ints, second: Ints, table: Ints, halt: Ints) -> tuple[int, int, bool]:
    cut = cut_at(first, second, twins(first, second))
    lower = upper = largest = 0
    is_searched = True
    for region in range(len(cut.top)):
        pair = cut.pairs[cut.start[region] : cut.start[region + 1]]
        turned, n = int(_is_turned(pair)), len(pair) + 1
        one, other = pair[:, turned].copy(), pair[:, 1 - turned].copy()
        excess, path = 0, np.empty((0, 3), np.int32)
        if n <= MAX_LEAVES:
            excess, path = search_excess(one, other, ZERO, ZERO + NO_PATH_YET, ZERO + _SEARCH, halt)
        if not len(path):
            path = first_path(one, other, ZERO)
            excess = max(excess, int(len(path) > n - 2))  # direct moves did not do
            if excess:
                tries = min(_SWEEPS_A_MOVE * len(path), _MOST_SWEEPS) * len(path)
                path, is_searched = annealed(path, n, table, tries, n, halt), False
        lower, upper = lower + n - 2 + min(excess, ADDS_UP_TO), upper + len(path)
        largest = max(largest, excess)
    lower += max(0, largest - ADDS_UP_TO)
    return lower, upper, lower < upper or not is_searched


@kernel
def quick_block(
    rows: Packed, columns: Packed, pairs: Ints, rooted: bool, table: Ints, halt: Ints
) -> Ints:
    """For each pair its two bounds, and whether the solver may give others."""
    results = np.zeros((3, len(pairs)), np.int64)
    for place in range(len(pairs)):
        one, other = on_shared_leaves(rows, pairs[place, 0], columns, pairs[place, 1], rooted)
        if min(len(one.parent), len(other.parent)) < 2 * one.size[-1] - 1:
            one, other = resolved_both(one, other)
        bounds = (0, 0, False)
        if one.size[-1] > 2 and not halt[0]:
            bounds = _bounds(merges_of(one), merges_of(other), table, halt)
        results[0, place], results[1, place], results[2, place] = bounds
    return results
