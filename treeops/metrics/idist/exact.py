"""Exact search: is the excess of a pair, its distance less its unshared clusters, within a budget?

A tree is the sorted list of its clusters as bit masks. The search is depth first, remembers the
budgets that failed, and splits a pair wherever docs/proofs.md proves that nothing is lost.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import (
    ZERO,
    helper,
    highest_bit,
    inlined,
    lowest_bit,
    popcount,
    scramble,
    small_kernel,
)
from treeops.tree.arrays import Ints

MAX_LEAVES = 62  # a cluster is a mask in one signed word
MAX_TABLE_BYTES = 256 << 20
NO_PATH_YET = 1 << 60  # stands for the excess of the best known path

_NO, _YES, _STOPPED = 0, 1, 2
_MOVES, _WORK, _WIDTH = range(3)
_WORK_A_FAILURE = 128  # about the work spent for each pair that the table has to remember
_DEEPEST = 1024  # a level makes a move or a split, and no search within reach has this many


class _Stack(NamedTuple):
    clusters: Ints  # (level, tree, cluster)
    crossed: Ints  # the same shape: how many of the other tree's clusters each one crosses
    keys: Ints  # each level's pair, packed
    table: Ints  # rows of a packed pair and 1 + the largest budget that failed for it
    path: Ints  # rows of a move's three leaves and the tree that it is made on
    state: Ints  # the moves in `path`, the work left, and the bits of a mask
    halt: Ints


@inlined
def _crosses(one: int, other: int) -> int:
    both = one & other
    return int((both != 0) & (both != one) & (both != other))


@inlined
def _count_crossings(clusters: Ints, crossed: Ints, count: int) -> None:
    for j in range(count):
        crossed[1, j] = 0
    for i in range(count):
        total = 0
        for j in range(count):
            crossing = _crosses(clusters[0, i], clusters[1, j])
            total += crossing
            crossed[1, j] += crossing
        crossed[0, i] = total


@inlined
def _around(clusters: Ints, count: int, leaves: int, place: int) -> tuple[int, int, int]:
    """The two children of a cluster, and its sibling."""
    cluster = clusters[place]
    child, parent = cluster & -cluster, leaves
    for other in range(place):
        if clusters[other] & ~cluster == 0:
            child = clusters[other]
    for other in range(count - 1, place, -1):
        if cluster & ~clusters[other] == 0:
            parent = clusters[other]
    return child, cluster ^ child, parent ^ cluster


@inlined
def _record(search: _Stack, tree: int, a: int, b: int, c: int) -> None:
    row = search.path[search.state[_MOVES]]
    row[0], row[1], row[2], row[3] = lowest_bit(a), lowest_bit(b), lowest_bit(c), tree
    search.state[_MOVES] += 1


@helper
def _record_making(
    search: _Stack, level: int, count: int, leaves: int, tree: int, made: int
) -> None:
    """Record the move, if one is needed, that gives a tree the cluster `made`."""
    clusters = search.clusters[level, tree]
    for place in range(count):
        if _crosses(clusters[place], made):
            a, b, c = _around(clusters, count, leaves, place)
            _record(search, tree, made ^ c, (a | b) & ~made, c)


@helper
def _take_side(search: _Stack, level: int, count: int, leaves: int, cut: int, inside: bool) -> int:
    """Put one side of a cut on the next level, and return its leaves.

    Outside, the cut's last leaf stands for it, which keeps the clusters sorted.
    """
    dropped = cut
    while dropped & (dropped - 1):
        dropped &= dropped - 1
    dropped ^= cut
    for tree in range(2):
        kept = 0
        for place in range(count):
            cluster = search.clusters[level, tree, place]
            if cluster != cut and not _crosses(cluster, cut) and (cluster & ~cut == 0) == inside:
                search.clusters[level + 1, tree, kept] = cluster if inside else cluster & ~dropped
                kept += 1
    return cut if inside else leaves & ~dropped


@inlined
def _table_row(search: _Stack, level: int, count: int, leaves: int) -> int:
    """Pack the pair into its level's key, and return the row that it would have in the table."""
    key, width = search.keys[level], search.state[_WIDTH]
    for word in range(len(key)):
        key[word] = 0
    key[0], bit = leaves, width
    for tree in range(2):
        for place in range(count):
            mask, shift = search.clusters[level, tree, place], bit & 63
            key[bit >> 6] |= mask << shift
            if shift + width > 64:
                key[(bit >> 6) + 1] = mask >> (64 - shift)
            bit += width
    mixed = 0
    for word in range((bit + 63) >> 6):
        mixed = scramble(mixed ^ key[word])
    return mixed & (len(search.table) - 1)


@inlined
def _has_failed(row: Ints, key: Ints, budget: int) -> bool:
    same = row[len(key)] > budget
    word = 0
    while same and word < len(key):
        same = row[word] == key[word]
        word += 1
    return same


@inlined
def _cost_of_move(search: _Stack, level: int, count: int, old: int, new: int, budget: int) -> int:
    """What replacing a cluster adds to the excess: 0, 1 or 2; or -1 if the budget cannot do."""
    fewest, had, has = count, 0, 0
    for place in range(count):
        wanted = search.clusters[level, 1, place]
        after = search.crossed[level, 1, place] - _crosses(old, wanted) + _crosses(new, wanted)
        fewest = min(fewest, after)
        had |= int(wanted == old)
        has |= int(wanted == new)
    cost = 1 + had - has
    return cost if cost + max(0, fewest - 1) <= budget else -1


@inlined
def _put_neighbour(search: _Stack, level: int, count: int, place: int, new: int) -> None:
    """Put the pair on the next level, with one of the first tree's clusters replaced."""
    for tree in range(2):
        for other in range(count):
            search.clusters[level + 1, tree, other] = search.clusters[level, tree, other]
    clusters = search.clusters[level + 1, 0]
    while place > 0 and clusters[place - 1] > new:
        clusters[place] = clusters[place - 1]
        place -= 1
    while place + 1 < count and clusters[place + 1] < new:
        clusters[place] = clusters[place + 1]
        place += 1
    clusters[place] = new


@inlined
def _best_cut(search: _Stack, level: int, count: int) -> tuple[int, int, int]:
    """A cluster to cut at: shared or one move away, with a small side. Then its tree, and the
    clusters that it crosses. If there is none, 0 and the crossings that force neutral moves."""
    best, cut, owner, crossings, forced = 1 << 30, 0, 0, 0, 0
    for tree in range(2):
        fewest = count
        for place in range(count):
            cluster = search.clusters[level, tree, place]
            crossed, size = search.crossed[level, tree, place], popcount(cluster)
            fewest = min(fewest, crossed)
            rank = min(size, count + 3 - size) + (MAX_LEAVES + 2) * crossed  # shared ones first
            if crossed <= 1 and rank < best:
                best, cut, owner, crossings = rank, cluster, tree, crossed
        forced = max(forced, fewest)
    return cut, owner, crossings if cut else forced


@helper
def _within(search: _Stack, level: int, leaves: int, budget: int) -> int:
    """Whether the pair on `level` has an excess within `budget`. If so, its moves are recorded."""
    count = popcount(leaves) - 2
    if count <= 0:
        return _YES
    search.state[_WORK] -= 8 + count
    if search.state[_WORK] < 0 or search.halt[0] or level + 1 == _DEEPEST:
        return _STOPPED
    _count_crossings(search.clusters[level], search.crossed[level], count)
    cut, owner, crossings = _best_cut(search, level, count)
    moves = search.state[_MOVES]
    if cut:
        _record_making(search, level, count, leaves, 1 - owner, cut)
        inside = 2 * popcount(cut) <= count + 3
        side, spent = _take_side(search, level, count, leaves, cut, inside), 0
        answer = _within(search, level + 1, side, ZERO)
        while answer == _NO and spent < budget:
            spent += 1
            answer = _within(search, level + 1, side, spent)
        if answer == _YES:
            side = _take_side(search, level, count, leaves, cut, not inside)
            answer = _within(search, level + 1, side, budget - spent)
        else:
            spent = 0
        if answer != _NO:
            return answer
        # The sides' excesses add up to this cap; past it, a path that breaks the cut may win.
        cap = 3 - 2 * crossings
        answer = _within(search, level + 1, side, budget - cap) if spent > cap else _NO
        search.state[_MOVES] = moves
        if answer != _YES:
            return answer
    elif crossings - 1 > budget:
        return _NO
    row, key = search.table[_table_row(search, level, count, leaves)], search.keys[level]
    if _has_failed(row, key, budget):
        return _NO
    for place in range(count):
        a, b, c = _around(search.clusters[level, 0], count, leaves, place)
        for _ in range(2):
            a, b = b, a
            cost = _cost_of_move(search, level, count, a | b, a | c, budget)
            if cost >= 0:
                _put_neighbour(search, level, count, place, a | c)
                _record(search, ZERO, a, b, c)
                answer = _within(search, level + 1, leaves, budget - cost)
                if answer != _NO:
                    return answer
                search.state[_MOVES] = moves
    for word in range(len(key)):
        row[word] = key[word]
    row[len(key)] = budget + 1
    return _NO


@helper
def _list_clusters(merges: Ints, masks: Ints, clusters: Ints) -> None:
    """Sorted, and without the root's."""
    n = len(merges) + 1
    for node in range(2 * n - 2):
        if node < n:
            masks[node] = 1 << node
            continue
        masks[node], place = masks[merges[node - n, 0]] | masks[merges[node - n, 1]], node - n
        while place and clusters[place - 1] > masks[node]:
            clusters[place], place = clusters[place - 1], place - 1
        clusters[place] = masks[node]


@small_kernel
def search_excess(
    first: Ints, second: Ints, least: int, known_excess: int, work: int, halt: Ints
) -> tuple[int, Ints]:
    """A proven lower bound on the excess, and a path that meets it; or no moves, if none with an
    excess below `known_excess` is found.

    `least` is a lower bound to start from. A unit of `work` is some tens of nanoseconds.
    """
    n = len(first) + 1
    words = ((2 * n - 3) * n + 63) // 64
    # No more rows than the work can fill, than memory allows, or than small trees make use of.
    wanted = min(work // _WORK_A_FAILURE, MAX_TABLE_BYTES // (8 * words + 8))
    rows = 1 << min(highest_bit(wanted | 1), 2 * n - 2)
    state = np.zeros(3, np.int64)
    state[_WORK], state[_WIDTH] = work, n
    search = _Stack(
        np.empty((_DEEPEST, 2, n - 2), np.int64),
        np.empty((_DEEPEST, 2, n - 2), np.int64),
        np.empty((_DEEPEST, words), np.int64),
        np.zeros((rows, words + 1), np.int64),
        np.empty((4 * _DEEPEST, 4), np.int32),
        state,
        halt,
    )
    masks = np.zeros(2 * n, np.int64)
    _list_clusters(first, masks, search.clusters[0, 0])
    _list_clusters(second, masks, search.clusters[0, 1])
    answer = _NO
    while least < known_excess and answer == _NO:
        answer = _within(search, ZERO, (1 << n) - 1, least)
        least += answer == _NO
    path = np.empty((state[_MOVES] * (answer == _YES), 3), np.int32)
    front, back = 0, len(path) - 1
    for step in range(len(path)):  # the moves on the second tree are undone, in reverse
        on_second = search.path[step, 3]
        for column in range(3):
            leaf = search.path[step, (3 - column) % 3 if on_second else column]
            path[back if on_second else front, column] = leaf
        front, back = front + 1 - on_second, back - on_second
    return least, path
