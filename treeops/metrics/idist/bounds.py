"""Lower bounds on the excess. docs/distance.md proves each."""

from collections.abc import Sequence

import numpy as np

from treeops.arrays import Ints
from treeops.metrics.idist.exact import cluster_masks, search_excess
from treeops.metrics.idist.regions import Cut

ADDS_UP_TO = 3  # the excess that a region is proven to add, whatever the others are
_COST_OF_BREAKING = 2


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


def _sample_leaves(merges: Ints, size: int, random: np.random.Generator) -> list[int]:
    """One leaf under each tip of a connected part of the tree, which has `size` tips."""
    n = len(merges) + 1
    top = int(random.integers(n - 1))
    while True:
        tips = [n + top]
        while len(tips) < size and (forks := [tip for tip in tips if tip >= n]):
            tips.remove(opened := forks[random.integers(len(forks))])
            tips += merges[opened - n].tolist()
        if len(tips) == size:
            break
        top = int(np.argmax((merges == n + top).any(axis=1)))
    for place, tip in enumerate(tips):
        while tip >= n:
            tips[place] = tip = int(merges[tip - n, random.integers(2)])
    return tips


def sampled_excess(
    first: Ints, second: Ints, least: int, size: int, work: int, seed: int, halt: Ints
) -> int:
    """A bound of `least` or more, from the distance on a sample of `size` leaves."""
    masks = [0] * (len(first) + 1)
    for place, leaf in enumerate(_sample_leaves(first, size, np.random.default_rng(seed))):
        masks[leaf] = 1 << place
    clusters = cluster_masks(first, masks), cluster_masks(second, masks)
    shared = len(set(clusters[0]).intersection(clusters[1]))
    return search_excess(clusters, least + shared, 1 << 30, work, halt)[0] - shared
