"""What prices prove, in whole numbers. It shares no code with the solver.

Give each fork of both trees a price of 0 or more. Suppose that no set of leaves on which the trees
agree is worth more than the prices of the forks that it spans. The blocks of a forest span no fork
twice, so together they are worth at most all prices, and the distance is at least the leaves less
that sum, less one.

A *branch* here has a direction, and stands for all that lies beyond it. For each branch that points
down the first tree, one row has the best value against every branch of the second: that of a set
beyond both on which they agree, less the prices on its way to them. Rooted trees need only the
branches that point down.
"""

import numpy as np

from treeops.errors import TreeopsError
from treeops.runtime.compiled import small_kernel
from treeops.tree.arrays import Ints

UNIT = 1 << 24  # the worth of one leaf
MOST_PRICE = UNIT << 20  # far more than any block is worth, and sums of them fit in a word
_NONE = -(1 << 61)


def _branches(parents: list[int], prices: list[int], rooted: bool) -> Ints:
    """Rows of the two branches beyond one, the price of the fork between, and its opposite; each
    after those beyond it. Branch i points down to node i. The last row is no branch."""
    root, count = len(parents) - 1, len(parents) * (1 if rooted else 2)
    rows = np.full((count + 1, 4), count)
    rows[:, 2] = 0
    for node, above in enumerate(parents[:-1]):
        rows[above, int(rows[above, 0] != count)], rows[above, 2] = node, prices[above]
    for node, above in enumerate([] if rooted else parents):
        upward = count - 1 - node
        rows[node, 3], rows[upward, 3] = upward, node
        if node != root:  # beyond the root lies only the extra leaf, which no row holds
            sibling = rows[above, 0] + rows[above, 1] - node
            rows[upward, :3] = sibling, count - 1 - above, prices[above]
    return rows


@small_kernel
def _greatest_gain(order: Ints, prices: Ints, n: int, branches: Ints, halt: Ints) -> int:
    """`order` has the first tree's nodes with each fork right after its two subtrees."""
    count, greatest, height = len(branches) - 1, 0, 0
    rows = np.empty((66, count + 1), np.int64)  # with larger subtrees first, few wait at a time
    for node in order:
        if halt[0]:
            return MOST_PRICE
        row, one, other = rows[65], rows[height - 1], rows[height - 2]
        row[count] = _NONE
        for branch in range(count):
            left, right, price = branches[branch, 0], branches[branch, 1], branches[branch, 2]
            best = max(row[left], row[right]) - price
            if node < n:
                best = UNIT if branch == node else best
            else:
                joined = max(one[left] + other[right], one[right] + other[left]) - price
                best = max(best, max(joined, max(one[branch], other[branch])) - prices[node])
                across = one[branch] + other[branches[branch, 3]]
                greatest = max(greatest, max(joined, across) - prices[node] - UNIT)
            row[branch] = max(best, _NONE)
        height += 1 if node < n else -1
        for branch in range(count + 1):
            rows[height - 1, branch] = row[branch]
    return max(greatest, rows[0, 2 * n - 2] - prices[-1])  # the last is with the extra leaf


def proven(first: Ints, second: Ints, prices: Ints, rooted: bool) -> int:
    """The least distance of two binary trees. Each is given as its nodes' parents, with the leaves
    first and each node before its parent. `prices` are for either tree's nodes and extra leaf."""
    parents, n = first.tolist(), (len(first) + 1) // 2
    children: list[list[int]] = [[] for _ in parents]
    sizes = [1] * len(parents)
    for node, above in enumerate(parents[:-1]):
        children[above].append(node)
        sizes[above] += sizes[node]
    order, waiting = [], [len(parents) - 1]
    while waiting:
        order.append(waiting.pop())
        waiting += sorted(children[order[-1]], key=lambda child: -sizes[child])
    branches = _branches(second.tolist(), prices[1].tolist(), rooted)
    never_halt, of_first = np.zeros(1, np.int64), prices[0].copy()
    of_first[-1] += prices[1, -1]  # the extra leaf is in both trees
    if _greatest_gain(np.array(order[::-1]), of_first, n, branches, never_halt) > 0:
        raise TreeopsError("its prices prove nothing: some leaves are worth more than they cost")
    return max(0, n - sum(prices.ravel().tolist()) // UNIT)
