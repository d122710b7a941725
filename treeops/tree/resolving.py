"""The two steps that resolve polytomies.

They use nothing but integers and indexing. So `edit.resolve` runs them on lists, without loading
numba, and the comparisons compile the very same code.
"""

from typing import Any


def order_by_guide(
    parent: Any, is_first: Any, leaf_at: Any, depth_before: Any, order: Any, gap: Any, spare: Any
) -> None:
    """List all nodes but the root in the order that a guide has their first leaves in.

    `leaf_at` has the leaves in the guide's order, and `depth_before` the level at which each meets
    its neighbour there. `is_first` says whether a node has its parent's first leaf by name. `gap`
    gets the level at which a node meets the sibling before it. `spare` is two rows of zeros.
    """
    rising, place_after = spare[0], spare[1]
    count = height = 0
    for place in range(len(leaf_at)):
        # `rising` has the places whose gap is shallower than all later ones so far.
        while height and depth_before[rising[height - 1]] >= depth_before[place]:
            height -= 1
        rising[height], height = place, height + 1
        node = leaf_at[place]
        while parent[node] >= 0:
            above = parent[node]
            first, stop = 0, height - 1
            while first < stop:
                middle = (first + stop) // 2
                is_past = rising[middle] >= place_after[above]
                first, stop = (first, middle) if is_past else (middle + 1, stop)
            gap[node], place_after[above] = depth_before[rising[first]], place + 1
            order[count], count = node, count + 1
            if not is_first[node]:
                break
            node = above


def pair_neighbours(order: Any, gap: Any, parent: Any, nodes: int, rank: Any, spare: Any) -> int:
    """Pair up the children in `order` under new forks, across the deepest gap first.

    Each of their parents is left with one child. New forks are numbered from `nodes`, and get the
    `rank` of their left child. `spare` is two rows of -1. Returns the number of nodes.
    """
    top, under, free = spare[0], spare[1], nodes  # a stack of subtrees for each parent
    for step in range(len(order) + nodes):  # first each child arrives, then each stack is closed
        arriving = order[step] if step < len(order) else -1
        above = parent[arriving] if arriving >= 0 else step - len(order)
        node = top[above]
        while node >= 0 and under[node] >= 0 and (arriving < 0 or gap[node] >= gap[arriving]):
            left = under[node]
            parent[node] = parent[left] = free
            parent[free], under[free], gap[free] = above, under[left], gap[left]
            rank[free], node, free = rank[left], free, free + 1
        if arriving >= 0:
            under[arriving], top[above] = node, arriving
    return free
