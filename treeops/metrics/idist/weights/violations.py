"""Finds the moves that change the weight of a tree by too much.

Around the subtrees A, B, C, D, a move has two *ends*: AB|CD with the forks A|B|CD and AB|C|D, and
likewise AC|BD. A *half* is a fork with one of the splits beside it. No split weighs more than half
the limit, so a move that passes it has a weighted fork, and one of three searches finds it:

    two at one end      forks on either side of a split
    one at each end     halves that share a side, such as A|B|CD and A|C|BD
    one in all          a half, and a split that crosses its split

In the last two the weights in hand are the whole change, so only pairs far apart in weight are
looked at. An index from leaves to splits tries 64 splits at once.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights.sides import KEY, SIZE, Sides, disjoint, slot_of, table_for
from treeops.runtime.compiled import ZERO, helper, int64, kernel, lowest_bit, scramble
from treeops.tree.arrays import Ints

# In place of a side that follows from the others or plays no part.
UNKNOWN = int64(-1)
_COUNT, _WORST, _LIMIT = range(3)
_COARSE = 8  # the bits that a weight loses in the filter, so that it fits 16


class _Found(NamedTuple):
    moves: Ints  # rows of the change and the sides A, AB, AC and C
    state: Ints  # the moves found, the largest change, and the change above which a move counts


class _Weighted(NamedTuple):
    """The features that have a weight, in whole numbers."""

    table: Ints  # from a feature's key to its weight
    start: Ints  # the forks that have side s are the rows start[s] … start[s+1]-1 of `forks`
    forks: Ints  # rows of the other two sides and the weight
    split: Ints  # for each cluster


@helper
def feature_key(a: int, b: int, c: int) -> int:
    """From the keys of a fork's three sides, in any order. A split has 0 for the third."""
    return scramble(a) + scramble(b) + scramble(c)


@helper
def _end_weight(table: Ints, a: int, b: int, c: int, d: int) -> int:
    """The weight of the end AB|CD, from the keys of the four subtrees."""
    split = table[slot_of(table, feature_key(a + b, c + d, ZERO)), 1]
    near = table[slot_of(table, feature_key(a, b, c + d)), 1]
    return split + near + table[slot_of(table, feature_key(c, d, a + b)), 1]


@helper
def _note(found: _Found, change: int, a: int, ab: int, ac: int, c: int) -> None:
    """Keep a move that passes the limit. In a full list it may oust a milder one, at random."""
    moves, state = found
    change = abs(change)
    if change > state[_LIMIT]:
        is_full = state[_COUNT] >= len(moves)
        move = moves[scramble(state[_COUNT]) % len(moves) if is_full else state[_COUNT]]
        if not is_full or change > move[0]:
            move[0], move[1], move[2], move[3], move[4] = change, a, ab, ac, c
        state[_COUNT] += 1
        state[_WORST] = max(state[_WORST], change)


@helper
def _try_move(about: Ints, table: Ints, found: _Found, a: int, ab: int, ac: int) -> None:
    key_a = about[a, KEY]
    key_b, key_c = about[ab, KEY] - key_a, about[ac, KEY] - key_a
    key_d = about[ab ^ 1, KEY] - key_c
    before = _end_weight(table, key_a, key_b, key_c, key_d)
    _note(found, before - _end_weight(table, key_a, key_c, key_b, key_d), a, ab, ac, UNKNOWN)


@kernel
def _two_at_one_end(about: Ints, weighted: _Weighted, found: _Found, reach: Ints) -> None:
    """`reach` is room for a filter that spares nearly all looks at the table. At the top bits of
    a side's key, it has the least and the most that an end with that split can weigh."""
    table, start, forks, split = weighted
    limit, shift, last = found.state[_LIMIT], 64 - lowest_bit(len(reach)), len(reach) - 1
    for ab in range(2, len(start) - 1, 2):
        least = most = split[ab >> 1]
        for side in range(ab, ab + 2):
            low = high = 0
            for i in range(start[side], start[side + 1]):
                low, high = min(low, forks[i, 2]), max(high, forks[i, 2])
            least, most = least + low, most + high
        for side in range(ab, ab + 2):
            cell = (about[side, KEY] >> shift) & last
            reach[cell, 0] = min(reach[cell, 0], least >> _COARSE)
            reach[cell, 1] = max(reach[cell, 1], -(-most >> _COARSE))
    for ab in range(2, len(start) - 1, 2):
        for i in range(start[ab + 1], start[ab + 2]):
            a, key_a, key_b = forks[i, 0], about[forks[i, 0], KEY], about[forks[i, 1], KEY]
            half = split[ab >> 1] + forks[i, 2]
            for j in range(start[ab], start[ab + 1]):
                before = half + forks[j, 2]
                for turn in range(2):
                    c, d = forks[j, turn], forks[j, 1 - turn]
                    cell = ((key_a + about[c, KEY]) >> shift) & last
                    least, most = reach[cell, 0] << _COARSE, reach[cell, 1] << _COARSE
                    if max(before - least, most - before) > limit:
                        after = _end_weight(table, key_a, about[c, KEY], key_b, about[d, KEY])
                        _note(found, before - after, a, ab, UNKNOWN, c)


@kernel
def _one_at_each_end(sides: Sides, weighted: _Weighted, found: _Found, halves: Ints) -> None:
    """`halves` is room for those of one side A: rows of AB, B and the weight."""
    about, (table, start, forks, split) = sides.about, weighted
    limit = found.state[_LIMIT]
    for a in range(2, len(start) - 1):
        count = lightest = 0
        for i in range(start[a], start[a + 1]):
            for turn in range(2):
                b, cd = forks[i, turn], forks[i, 1 - turn]
                if about[cd, SIZE] > 1:
                    weight = forks[i, 2] + split[cd >> 1]
                    halves[count, 0], halves[count, 1], halves[count, 2] = cd ^ 1, b, weight
                    count, lightest = count + 1, min(lightest, weight)
                    _note(found, weight, a, cd ^ 1, UNKNOWN, UNKNOWN)
        for i in range(count):
            ab, b, weight = halves[i, 0], halves[i, 1], halves[i, 2]
            for j in range(count if weight - lightest > limit else 0):
                ac, c = halves[j, 0], halves[j, 1]
                fits = weight - halves[j, 2] > limit and about[c, SIZE] < about[ab ^ 1, SIZE]
                if fits and disjoint(sides, b, c):
                    _try_move(about, table, found, a, ab, ac)


@kernel
def _one_in_all(
    sides: Sides, weighted: _Weighted, found: _Found, halves: Ints, splits: Ints, holding: Ints
) -> int:
    """Try each half against the splits whose cluster AC has all of A, none of B, and part of CD.

    `halves` has rows of A, B, CD and the range of `splits` to try. `holding` is room for the
    index: for each leaf, a bit for each split whose cluster has it. The root's leaf comes last.
    Returns how many pairs the index let through.
    """
    masks, ends, about = sides.masks, sides.ends, sides.about
    for row in range(len(splits)):
        for place in range(masks.shape[1]):
            bits = masks[splits[row] >> 1, place]
            while bits:
                holding[64 * place + lowest_bit(bits), row >> 6] |= 1 << (row & 63)
                bits &= bits - 1
    tried = 0
    for half in halves:
        a, b, cd, start, stop = half[0], half[1], half[2], half[3], half[4]
        a_low, a_high = holding[ends[a >> 1, 0]], holding[ends[a >> 1, 1]]
        b_low = holding[-1 if b & 1 else ends[b >> 1, 0]]
        b_high = holding[-1 if b & 1 else ends[b >> 1, 1]]
        least, most = about[a, SIZE], about[a, SIZE] + about[cd, SIZE]
        for word in range(start >> 6, (stop + 63) >> 6):
            bits = a_low[word] & a_high[word] & ~b_low[word] & ~b_high[word]
            while bits:
                row = 64 * word + lowest_bit(bits)
                bits &= bits - 1
                ac, tried = splits[row], tried + 1
                fits = start <= row < stop and least < about[ac, SIZE] < most
                if fits and disjoint(sides, b, ac) and disjoint(sides, a, ac ^ 1):
                    _try_move(about, weighted.table, found, a, cd ^ 1, ac)
    return tried


@kernel
def _fill(about: Ints, features: Ints, weights: Ints, weighted: _Weighted) -> None:
    """Enter the weighted features. `weighted.start` comes as each side's end in `forks`."""
    table, start, forks, _ = weighted
    for feature in range(len(features)):
        a, b, c = features[feature, 0], features[feature, 1], features[feature, 2]
        key = feature_key(about[a, KEY], about[b, KEY], about[c, KEY])
        slot = slot_of(table, key)
        table[slot, 0], table[slot, 1] = key, weights[feature]
        for _ in range(3 if c else 0):
            start[a] -= 1
            forks[start[a], 0], forks[start[a], 1], forks[start[a], 2] = b, c, weights[feature]
            a, b, c = b, c, a


def _heavy_halves(sides: Sides, weighted: _Weighted, ranked: Ints, limit: int) -> Ints:
    """The rows for `_one_in_all`, given the splits' weights in rising order."""
    _, start, forks, split = weighted
    a = np.arange(len(start) - 1).repeat(np.diff(start))
    found = []
    for b, cd in (forks[:, :2].T, forks[:, 1::-1].T):
        weight = forks[:, 2] + split[cd >> 1]
        heavy = np.flatnonzero((weight - ranked[0] > limit) | (ranked[-1] - weight > limit))
        heavy = heavy[(a[heavy] & 1 == 0) & (sides.about[cd[heavy], SIZE] > 1)]
        weight = weight[heavy]
        first = np.where(weight > 0, 0, np.searchsorted(ranked, weight + limit + 1))
        stop = np.where(weight > 0, np.searchsorted(ranked, weight - limit), len(ranked))
        found.append(np.column_stack([a[heavy], b[heavy], cd[heavy], first, stop]))
    return np.concatenate(found)


def violations(
    sides: Sides, features: Ints, weights: Ints, limit: int, most: int
) -> tuple[int, Ints, int]:
    """The largest change or else `limit`; up to `most` moves over it, the worst first; and how
    many pairs of a half and a split had to be tried.

    `features` has rows of a fork's three sides, or of a split's two and 0. A move is a row of the
    sides A, AB, AC and C, with one of the last two UNKNOWN. With both, it stands for a half alone.
    """
    clusters, is_split = int(sides.used[0]), features[:, 2] == 0
    split = np.zeros(clusters, np.int64)
    split[features[is_split, 0] >> 1] = weights[is_split]
    degrees = np.bincount(features[~is_split].ravel(), minlength=2 * clusters + 1)
    forks = np.empty((degrees.sum(), 3), np.int64)
    weighted = _Weighted(table_for(2 * len(features)), degrees.cumsum(), forks, split)
    _fill(sides.about, features, weights, weighted)

    # The list holds more than is asked for, so that few of the worst moves are ousted.
    found = _Found(np.empty((4 * most, 5), np.int64), np.array([0, limit, limit]))
    reach = np.zeros((4 << clusters.bit_length(), 2), np.int16)
    _two_at_one_end(sides.about, weighted, found, reach)
    _one_at_each_end(sides, weighted, found, np.empty((2 * degrees.max(), 3), np.int64))
    tried = 0
    if len(order := np.flatnonzero(split)):
        order = order[np.argsort(split[order], kind="stable")]
        holding = np.zeros((sides.about[1, SIZE], len(order) // 64 + 1), np.int64)
        halves = _heavy_halves(sides, weighted, split[order], limit)
        tried = _one_in_all(sides, weighted, found, halves, 2 * order, holding)
    moves = found.moves[: found.state[_COUNT]]
    worst_first = np.argsort(-moves[:, 0], kind="stable")
    return int(found.state[_WORST]), moves[worst_first[:most], 1:], tried
