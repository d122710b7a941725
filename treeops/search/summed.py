"""Kernels on summed feature vectors: O(r) a move, and no n² memory."""

import numpy as np

from treeops.runtime.compiled import helper, kernel, scramble
from treeops.search.hierarchy import Hierarchy, swap
from treeops.similarity.sums import product, set_sum
from treeops.tree.arrays import Floats, Ints, Mask

# Features have both signs, so their sums cancel, and rounding is larger than in sums of w.
_TOLERANCE = 1e-9
_MEANS_ROUNDS = 4  # a rough split will do, as interchanges follow


@kernel
def sum_up(sums: Floats, signs: Floats, merges: Ints, across: Floats) -> None:
    """Fill the forks' rows of `sums` from the leaves', and their children's similarity."""
    n = len(merges) + 1
    for fork in range(n - 1):
        left, right = sums[merges[fork, 0]], sums[merges[fork, 1]]
        set_sum(sums[n + fork], left, right)
        across[n + fork] = product(left, right, signs)


@kernel
def interchange_pass(
    tree: Hierarchy, sums: Floats, signs: Floats, across: Floats, forks: Ints, is_open: Mask
) -> tuple[int, float]:
    """Make the better interchange at each open fork if it gains, and open those around it."""
    children, parent, size = tree
    steps, total = 0, 0.0
    for node in forks:
        above = parent[node]
        if is_open[node] and above >= 0:
            is_open[node] = False
            a, b = children[node, 0], children[node, 1]
            c = children[above, 0] + children[above, 1] - node
            with_a, with_b = product(sums[a], sums[c], signs), product(sums[b], sums[c], signs)
            side = int(size[b] * with_a > size[a] * with_b)
            gain = max(size[b] * with_a, size[a] * with_b) - size[c] * across[node]
            if gain > _TOLERANCE * size[a] * size[b] * size[c]:
                a, b, c = swap(tree, node, side)
                set_sum(sums[node], sums[a], sums[c])
                across[above] = across[node] + (with_b if side else with_a)
                across[node] = with_a if side else with_b
                is_open[above] = is_open[a] = is_open[b] = is_open[c] = True
                steps, total = steps + 1, total + gain
    return steps, total


@helper
def _part_in_two(points: Floats, rows: Ints, means: Floats, seed: int) -> int:
    """Reorder `rows` by a few rounds of 2-means, and return where the second part begins."""
    count, width = len(rows), points.shape[1]
    one = scramble(seed) % count
    for side in range(2):
        row = rows[(one + side * (1 + scramble(seed + 1) % (count - 1))) % count]
        for k in range(width):
            means[side, k] = points[row, k]
    for _ in range(_MEANS_ROUNDS):
        level = 0.0
        for k in range(width):
            means[2, k] = means[1, k] - means[0, k]
            level += means[2, k] * (means[0, k] + means[1, k]) / 2
            means[0, k] = means[1, k] = 0.0
        middle = 0
        for place in range(count):
            row = rows[place]
            side = int(product(points[row], means[2], means[3]) > level)
            set_sum(means[side], means[side], points[row])
            if side == 0:
                rows[place], rows[middle] = rows[middle], row
                middle += 1
        if middle == 0 or middle == count:
            break
        for k in range(width):
            means[0, k] /= middle
            means[1, k] /= count - middle
    # A part is never under a sixteenth, so the depth stays logarithmic.
    return (
        count // 2
        if middle == 0 or middle == count
        else min(max(middle, count // 16), count - count // 16)
    )


@kernel
def split_down(points: Floats, rows: Ints, merges: Ints, first: int, seed: int) -> int:
    """Build a tree on `rows` from the top, in `merges` from `first` on. Returns its root."""
    n = len(points)
    if len(rows) == 1:
        return rows[0]
    means = np.ones((4, points.shape[1]))  # the two means, their difference, and signs of 1
    stack = [(0, len(rows), first + len(rows) - 2)]
    while stack:
        low, high, fork = stack.pop()
        middle = low + _part_in_two(points, rows[low:high], means, seed + 2 * fork)
        parts = (low, middle, fork - (high - middle)), (middle, high, fork - 1)
        for side in range(2):
            begin, end, below = parts[side]
            merges[fork, side] = rows[begin] if end - begin == 1 else n + below
            if end - begin > 1:
                stack.append((begin, end, below))
    return n + first + len(rows) - 2
