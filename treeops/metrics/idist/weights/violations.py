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
from treeops.runtime.compiled import (
    ZERO,
    helper,
    highest_bit,
    inlined,
    int64,
    kernel,
    lowest_bit,
    scramble,
)
from treeops.tree.arrays import Ints

UNIT = 1 << 20  # the whole number that stands for a weight of 1, and the limit on a change
# In place of a side that follows from the others or plays no part.
UNKNOWN = int64(-1)
_COUNT, _WORST, _HALVES = range(3)
_COARSE = 8  # the bits that a weight loses in the filter, so that it fits 16
_RANK_BITS, _RANKS = 12, 1024  # sorting ignores so many bits, and ranks the rest up to 4 UNITs


class _Found(NamedTuple):
    moves: Ints  # rows of the change and the sides A, AB, AC and C
    state: Ints  # the moves found, the largest change, and four counts of halves
    limit: int


class _Weighted(NamedTuple):
    """The features that have a weight, in whole numbers."""

    table: Ints  # from a fork's or a split's key to its weight
    start: Ints  # the forks that have side s are the rows start[s] … start[s+1]-1 of `forks`
    forks: Ints  # rows of the other two sides and the weight
    split: Ints  # for each cluster


@helper
def _mixed(key: int) -> int:
    """Keys are random already, and only their sums have to be hidden."""
    return (key ^ (key >> 32)) * (key >> 29 | 1)


@helper
def feature_key(a: int, b: int, c: int) -> int:
    """From the keys of a fork's three sides, in any order. A split has 0 for the third."""
    return _mixed(a) + _mixed(b) + _mixed(c)


@inlined
def _end_weight(table: Ints, a: int, b: int, c: int, d: int) -> int:
    """The weight of the end AB|CD, from the keys of the four subtrees."""
    split = table[slot_of(table, feature_key(a + b, c + d, ZERO)), 1]
    near = table[slot_of(table, feature_key(a, b, c + d)), 1]
    return split + near + table[slot_of(table, feature_key(c, d, a + b)), 1]


@inlined
def _note(broken: _Found, change: int, a: int, ab: int, ac: int, c: int) -> None:
    """Keep a move that passes the limit. In a full list it may oust a milder one, at random."""
    moves, state, limit = broken
    change = abs(change)
    if change > limit:
        is_full = state[_COUNT] >= len(moves)
        row = scramble(state[_COUNT]) % len(moves) if is_full else state[_COUNT]
        if not is_full or change > moves[row, 0]:
            moves[row, 0], moves[row, 1], moves[row, 2] = change, a, ab
            moves[row, 3], moves[row, 4] = ac, c
        state[_COUNT] += 1
        state[_WORST] = max(state[_WORST], change)


@inlined
def _try_move(about: Ints, table: Ints, broken: _Found, a: int, ab: int, ac: int) -> None:
    key_a = about[a, KEY]
    key_b, key_c = about[ab, KEY] - key_a, about[ac, KEY] - key_a
    key_d = about[ab ^ 1, KEY] - key_c
    before = _end_weight(table, key_a, key_b, key_c, key_d)
    after = _end_weight(table, key_a, key_c, key_b, key_d)
    _note(broken, before - after, a, ab, ac, UNKNOWN)


@helper
def _two_at_one_end(about: Ints, weighted: _Weighted, broken: _Found, reach: Ints) -> None:
    """`reach` is room for a filter that spares nearly all looks at the table. At the top bits of
    a side's key, it has the least and the most that an end with that split can weigh."""
    table, start, forks, split = weighted
    shift, last = 64 - lowest_bit(len(reach)), len(reach) - 1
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
                    if max(before - least, most - before) > broken.limit:
                        after = _end_weight(table, key_a, about[c, KEY], key_b, about[d, KEY])
                        _note(broken, before - after, a, ab, UNKNOWN, c)


@inlined
def _may_pass(halves: Ints, first: int, count: int, word: int, needed: int) -> int:
    """A bit for each of some halves that is heavy enough, and whose B lacks the leaves of `word`.
    The loop has no branch, so it uses SIMD."""
    weights, words, bits = halves[2][first:], halves[3][first:], 0
    for j in range(count):
        bits |= int64((abs(weights[j]) > needed) & (word & words[j] == 0)) << j
    return bits


@helper
def _one_at_each_end(sides: Sides, weighted: _Weighted, broken: _Found, halves: Ints) -> None:
    """`halves` is room for those of one side A: columns of AB, B, the weight and B's first word.
    Two that differ by over the limit have unlike signs, and one is *strong*: over half the limit.
    So halves[0] and [1] have the light and the heavy ones, the strong ones from the front and the
    others from the back."""
    about, (table, begin, forks, split) = sides.about, weighted
    room, count = halves.shape[2], broken.state[_HALVES:]
    for a in range(2, len(begin) - 1):
        count[0] = count[1] = count[2] = count[3] = 0
        for i in range(begin[a], begin[a + 1]):
            for turn in range(2):
                b, cd = forks[i, turn], forks[i, 1 - turn]
                weight = forks[i, 2] + split[cd >> 1]
                sign, is_mild = int64(weight >= 0), int64(abs(weight) <= broken.limit // 2)
                slot = count[2 * is_mild + sign]
                slot = room - 1 - slot if is_mild else slot
                halves[sign, 0, slot], halves[sign, 1, slot], halves[sign, 2, slot] = (
                    cd ^ 1,
                    b,
                    weight,
                )
                halves[sign, 3, slot] = sides.masks[b >> 1, 0] ^ -(b & 1)
                count[2 * is_mild + sign] += about[cd, SIZE] > 1
                if abs(weight) > broken.limit and about[cd, SIZE] > 1:
                    _note(broken, weight, a, cd ^ 1, UNKNOWN, UNKNOWN)
        for turn in range(3):  # strong against mild in either way, and then against strong
            sign = turn & 1
            others = halves[1 - sign]
            fork_start, end = (room - count[3 - sign], room) if turn < 2 else (ZERO, count[1])
            for i in range(count[sign]):
                ab, b, word = halves[sign, 0, i], halves[sign, 1, i], halves[sign, 3, i]
                needed = broken.limit - abs(halves[sign, 2, i])
                for block in range(fork_start, end, 64):
                    bits = _may_pass(others, block, min(64, end - block), word, needed)
                    while bits:
                        j, bits = block + lowest_bit(bits), bits & (bits - 1)
                        ac, c = others[0, j], others[1, j]
                        if about[c, SIZE] < about[ab ^ 1, SIZE] and disjoint(sides, b, c):
                            _try_move(about, table, broken, a, ab, ac)


@helper
def _rank(weight: int) -> int:
    return min(max(weight >> _RANK_BITS, 0), _RANKS - 1)


@helper
def _rank_splits(sides: Sides, split: Ints, start: Ints, splits: Ints, holding: Ints) -> None:
    """List the weighted splits by the rank of their weight above -UNIT; rank r begins at start[r].
    `holding` gets, for each leaf, a bit for each split whose cluster has it."""
    for weight in split:
        start[_rank(weight + UNIT)] += weight != 0
    for rank in range(_RANKS):
        start[rank + 1] += start[rank]
    for cluster in range(len(split)):
        if split[cluster]:
            start[_rank(split[cluster] + UNIT)] -= 1
            row = start[_rank(split[cluster] + UNIT)]
            splits[row] = 2 * cluster
            for place in range(sides.masks.shape[1]):
                bits = sides.masks[cluster, place]
                while bits:
                    holding[64 * place + lowest_bit(bits), row >> 6] |= 1 << (row & 63)
                    bits &= bits - 1


@helper
def _one_in_all(
    sides: Sides, weighted: _Weighted, broken: _Found, ranks: Ints, splits: Ints, holding: Ints
) -> int:
    """Try each half against the splits whose cluster AC has all of A, none of B, and part of CD.
    Returns how many pairs the index let through. The root's leaf comes last in the index."""
    ends, about, (table, first, forks, split) = sides.ends, sides.about, weighted
    tried, root = 0, len(holding) - 1
    for a in range(2, len(first) - 1, 2):
        a_low, a_high = ends[a >> 1, 0], ends[a >> 1, 1]
        for half in range(2 * first[a], 2 * first[a + 1]):
            b, cd = forks[half >> 1, half & 1], forks[half >> 1, 1 - (half & 1)]
            weight = forks[half >> 1, 2] + split[cd >> 1]
            start = 0 if weight > 0 else ranks[_rank(weight + broken.limit + UNIT)]
            stop = ranks[_rank(weight - broken.limit + UNIT) + 1] if weight > 0 else len(splits)
            if start == stop or about[cd, SIZE] < 2:
                continue
            b_low, b_high = (root, root) if b & 1 else (ends[b >> 1, 0], ends[b >> 1, 1])
            least, most = about[a, SIZE], about[a, SIZE] + about[cd, SIZE]
            for word in range(start >> 6, (stop + 63) >> 6):
                bits = holding[a_low, word] & holding[a_high, word]
                bits &= ~holding[b_low, word] & ~holding[b_high, word]
                while bits:
                    ac, tried = splits[64 * word + lowest_bit(bits)], tried + 1
                    bits &= bits - 1
                    fits = (
                        abs(weight - split[ac >> 1]) > broken.limit
                        and least < about[ac, SIZE] < most
                    )
                    if fits and disjoint(sides, b, ac) and disjoint(sides, a, ac ^ 1):
                        _try_move(about, table, broken, a, cd ^ 1, ac)
    return tried


@kernel
def _weighted(sides: Sides, features: Ints, weights: Ints) -> _Weighted:
    about, clusters, count = sides.about, sides.used[0], 0
    start, split = np.zeros(2 * clusters + 1, np.int64), np.zeros(clusters, np.int64)
    for feature in range(len(features)):
        if weights[feature]:
            count += 1
            for k in range(3 if features[feature, 2] else 0):
                start[features[feature, k]] += 1
    for side in range(2 * clusters):
        start[side + 1] += start[side]
    table, forks = table_for(2 * count), np.empty((start[-1], 3), np.int64)
    for feature in range(len(features)):
        weight = weights[feature]
        if weight:
            a, b, c = features[feature, 0], features[feature, 1], features[feature, 2]
            key = feature_key(about[a, KEY], about[b, KEY], about[c, KEY])
            slot = slot_of(table, key)
            table[slot, 0], table[slot, 1] = key, weight
            split[a >> 1] += weight * (c == 0)
            for k in range(3 if c else 0):
                start[features[feature, k]] -= 1
                row = start[features[feature, k]]
                forks[row, 0], forks[row, 1] = (
                    features[feature, int(k == 0)],
                    features[feature, 2 - k // 2],
                )
                forks[row, 2] = weight
    return _Weighted(table, start, forks, split)


@helper
def _list_worst_first(moves: Ints, worst: int, limit: int, places: Ints, listed: Ints) -> None:
    width = (worst - limit) // _RANKS + 1
    for row in range(len(moves)):
        moves[row, 0] = (worst - moves[row, 0]) // width
        places[moves[row, 0] + 1] += 1
    for rank in range(_RANKS):
        places[rank + 1] += places[rank]
    for row in range(len(moves)):
        place = places[moves[row, 0]]
        places[moves[row, 0]] += 1
        for column in range(4 if place < len(listed) else 0):
            listed[place, column] = moves[row, column + 1]


@kernel
def violations(
    sides: Sides, features: Ints, weights: Ints, most: int, limit: int
) -> tuple[int, Ints, int]:
    """The largest change or else UNIT; up to `most` moves over a limit of at most UNIT, the
    worst first; and how many pairs of a half and a split had to be tried.

    `features` has rows of a fork's three sides, or of a split's two and 0. A move is a row of the
    sides A, AB, AC and C, with one of the last two UNKNOWN. With both, it stands for a half alone.
    """
    weighted = _weighted(sides, features, weights)
    degree = count = 0
    for side in range(len(weighted.start) - 1):
        degree = max(degree, weighted.start[side + 1] - weighted.start[side])
        count += side & 1 and weighted.split[side >> 1] != 0
    # The list holds more than is asked for, so that few of the worst moves are ousted.
    broken = _Found(np.empty((2 * most, 5), np.int64), np.zeros(_HALVES + 4, np.int64), limit)
    broken.state[_WORST] = UNIT
    reach = np.zeros((8 << highest_bit(sides.used[0]), 2), np.int16)
    _two_at_one_end(sides.about, weighted, broken, reach)
    _one_at_each_end(sides, weighted, broken, np.empty((2, 4, 2 * degree + 1), np.int64))
    ranks, splits = np.zeros(_RANKS + 1, np.int64), np.zeros(count, np.int64)
    holding = np.zeros((sides.about[1, SIZE], count // 64 + 1), np.int64)
    _rank_splits(sides, weighted.split, ranks, splits, holding)
    tried = _one_in_all(sides, weighted, broken, ranks, splits, holding)
    moves, worst = broken.moves[: broken.state[_COUNT]], broken.state[_WORST]
    listed = np.empty((min(most, len(moves)), 4), np.int64)
    _list_worst_first(moves, worst, limit, np.zeros(_RANKS + 1, np.int64), listed)
    return worst, listed, tried
