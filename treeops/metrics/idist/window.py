"""The part of two trees that weights are found for: their restriction to a few of the leaves."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.regions import Cut, canonical, parents_of, spans_of, twins
from treeops.tree import arrays
from treeops.tree.arrays import Ints, restricted

# The default effort pays for three rounds of weights on this many, the fewest that gain anything.
MOST_LEAVES = 4096


class Window(NamedTuple):
    """Two restricted trees, in an order that does not depend on which was given first."""

    first: Ints  # each node's parent; the leaves are numbered from left to right
    second: Ints
    leaves: Ints  # their numbers in the whole trees
    turned: bool
    left_out: int  # the regions' unshared clusters that did not fit; each adds a move


def _leaves_to_keep(first: Ints, is_kept: list[bool], first_leaf: Ints) -> Ints:
    """The fewest leaves whose tree has the kept forks: one under each child that has none."""
    n = len(first) + 1
    has_kept, tips = [False] * n, []
    for (left, right), kept in zip(first.tolist(), is_kept[n:]):
        has_kept.append(kept or has_kept[left] or has_kept[right])
        if kept:
            tips += [child for child in (left, right) if not has_kept[child]]
    return np.sort(first_leaf[tips])


def _densest_part(first: Ints, second: Ints) -> tuple[Ints, int]:
    """A leaf under each tip of a connected part of the first tree, and the unshared clusters
    outside that part. In postorder, the rows just before a fork's are such a part."""
    n, forks = len(first) + 1, MOST_LEAVES - 1
    unshared = np.cumsum(twins(first, second)[n:] < 0)
    tops = np.flatnonzero(arrays.merge_sizes(first)[n:] > forks)
    inside = unshared[tops - 1] - np.append(0, unshared)[tops - forks + 1]
    top = tops[inside.argmax()]
    tips = first[top - forks + 1 : top + 1].ravel()
    spans = spans_of(first)
    leaves = np.argsort(spans.low[:n])[spans.low[tips[tips <= n + top - forks]]]
    return leaves, int(unshared[-1] - inside.max())


def window_on(
    first: Ints, second: Ints, twin: Ints, cut: Cut, above: list[int], tops: Collection[int]
) -> Window:
    """On the regions with these tops. `above` is as from `shared_parents`."""
    tops, is_shared = set(tops), (twin >= 0).tolist()
    is_kept = [
        node in tops if is_shared[node] else above[node] in tops for node in range(len(twin))
    ]
    leaves = _leaves_to_keep(first, is_kept, cut.first_leaf)
    # Regions that would touch in the window, though they do not in the trees, prove less there
    # than apart. The shared fork above a region keeps them apart.
    all_tops = set(cut.top.tolist())
    for top in tops - {max(tops)}:
        is_kept[above[top]] |= above[top] not in all_tops
    leaves = max(leaves, _leaves_to_keep(first, is_kept, cut.first_leaf), key=_fitting)

    one, other = (canonical(restricted(tree, leaves)) for tree in (first, second))
    turned = other.tobytes() < one.tobytes()
    one, other = (other, one) if turned else (one, other)
    part, left_out = np.arange(len(leaves)), 0
    if len(leaves) > MOST_LEAVES:
        part, left_out = _densest_part(one, other)
    part = part[np.argsort(spans_of(one).low[part])]
    one, other = (parents_of(restricted(tree, part)) for tree in (one, other))
    return Window(one, other, leaves[part], turned, left_out)


def _fitting(leaves: Ints) -> int:
    return len(leaves) * (len(leaves) <= MOST_LEAVES)
