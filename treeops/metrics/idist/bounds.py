"""Lower bounds on the excess. docs/proofs.md proves each."""

from collections.abc import Sequence

import numpy as np

from treeops.metrics.idist.regions import Cut
from treeops.tree.arrays import Ints

ADDS_UP_TO = 3  # the excess that a region is proven to add, whatever the others are
_COST_OF_BREAKING = 2  # a shared cluster that a path removes, it must make again


def joint_excess(excesses: Sequence[int], cap: int = ADDS_UP_TO) -> int:
    """The largest excess in full, and each other one up to `cap`."""
    largest = max(excesses, default=0)
    return largest + sum(min(excess, cap) for excess in excesses) - min(largest, cap)


def shared_parents(first: Ints, twin: Ints) -> list[int]:
    """For each node, the nearest shared cluster above it. The root has itself."""
    n = len(first) + 1
    above = [2 * n - 2] * (2 * n - 1)
    is_shared = (twin >= 0).tolist()
    for node, (left, right) in zip(range(2 * n - 2, n - 1, -1), first[::-1].tolist()):
        above[left] = above[right] = node if is_shared[node] else above[node]
    return above


def grouped_excess(above: Sequence[int], cut: Cut, excesses: Sequence[int]) -> int:
    """The least, over all groupings of neighbouring regions, of each group's largest excess
    and two moves for each shared cluster inside a group."""
    caps = np.unique([0, *excesses])
    # For a region, and each largest excess of its group: what lies below costs at least this.
    below = {
        top: np.where(caps >= excess, 0, np.inf)
        for top, excess in zip(cut.top.tolist(), excesses)
        if excess
    }
    root = len(above) - 1
    for node in range(root):
        if node in below:
            costs = below.pop(node)
            handed_up = np.minimum(costs + _COST_OF_BREAKING, (costs + caps).min())
            below[above[node]] = below.get(above[node], 0) + handed_up
    return int((below.get(root, 0) + caps).min())


def clusters_between(above: Sequence[int], tops: Sequence[int]) -> list[int]:
    """The shared clusters on the ways between the regions with these tops."""
    count = dict.fromkeys(tops, 1)
    for node in range(len(above) - 1):
        if node in count:
            count[above[node]] = count.get(above[node], 0) + count[node]
    return [node for node, regions in count.items() if regions < len(tops)]
