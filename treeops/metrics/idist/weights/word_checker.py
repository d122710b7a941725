"""The checker for trees whose sets of leaves fit one word, where numpy's calls would cost most.

It gives what `checker` and `polytomies` give, and like them shares no logic with the finder. A set
is its own mask, in which bit n is the leaf at the root, so equal means equal.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights.polytomies import MOST_CHILDREN
from treeops.runtime.compiled import ZERO, helper, highest_bit, inlined, kernel, popcount
from treeops.tree.arrays import Ints

MAX_LEAVES = 62
_ODD = 0x5851F42D4C957F2D  # spreads masks over the tables


class _Lookup(NamedTuple):
    features: Ints  # hashed rows of a fork's two children, or 0 and a cluster, and the weight
    everyone: int


@inlined
def _row(table: Ints, one: int, other: int) -> int:
    """That of two masks, of which the second is not 0; or the empty one where they belong."""
    row = ((one * _ODD + other) * _ODD >> (64 - highest_bit(len(table)))) & (len(table) - 1)
    while table[row, 1] and (table[row, 0] != one or table[row, 1] != other):
        row = (row + 1) & (len(table) - 1)
    return row


@inlined
def _split(lookup: _Lookup, side: int) -> int:
    return lookup.features[_row(lookup.features, ZERO, min(side, lookup.everyone ^ side)), 2]


@inlined
def _fork(lookup: _Lookup, a: int, b: int) -> int:
    """By two of its sides. The largest of the three has the root's leaf."""
    c = lookup.everyone ^ a ^ b
    return lookup.features[
        _row(lookup.features, min(a, b, c), a ^ b ^ c ^ min(a, b, c) ^ max(a, b, c)), 2
    ]


@inlined
def _end(lookup: _Lookup, a: int, b: int, c: int) -> int:
    """The weight of AB|CD, A|B|CD and AB|C|D."""
    return _split(lookup, a | b) + _fork(lookup, a, b) + _fork(lookup, a | b, c)


@inlined
def _change(lookup: _Lookup, a: int, b: int, c: int) -> int:
    return abs(_end(lookup, a, b, c) - _end(lookup, a, c, b))


@kernel
def _lookup(masks: Ints, features: Ints, values: Ints, n: int) -> _Lookup:
    table = np.zeros((4 << highest_bit(len(values) + 1), 3), np.int64)
    for place in range(len(values)):
        one, other = masks[features[place, 0]], masks[features[place, 1]]
        if one or 1 < popcount(other) < n:  # every tree has the other splits
            row = _row(table, min(one, other), max(one, other))
            table[row, 0], table[row, 1] = min(one, other), max(one, other)
            table[row, 2] += values[place]
    return _Lookup(table, (1 << n) - 1 | 1 << n)


@helper
def _list_halves(lookup: _Lookup, sides: Ints, halves: Ints) -> None:
    """Group the forks, in all six orders A|B|Z, by A. A hashed row of `sides` gets 0, A, and the
    start and the stop of its columns in `halves`: B, the fork's weight, and that with AB|Z's."""
    table, total = lookup.features, 0
    for is_counted in range(2):
        for row in range(len(table)):
            a, b, weight = table[row, 0], table[row, 1], table[row, 2]
            c = lookup.everyone ^ a ^ b
            for _ in range(3 if a else 0):
                home = _row(sides, ZERO, a)
                sides[home, 1], at = a, sides[home, 3]
                sides[home, 3] += 2
                if is_counted:
                    halves[0, at], halves[1, at], halves[2, at] = (
                        b,
                        weight,
                        weight + _split(lookup, c),
                    )
                    at += 1
                    halves[0, at], halves[1, at], halves[2, at] = (
                        c,
                        weight,
                        weight + _split(lookup, b),
                    )
                a, b, c = b, c, a
        for home in range(0 if is_counted else len(sides)):
            sides[home, 2], sides[home, 3], total = total, total, total + sides[home, 3]


@helper
def _two_forks_at_one_end(lookup: _Lookup, sides: Ints, halves: Ints, most: int) -> int:
    """A|B|CD and AB|C|D are weighted."""
    for row in range(len(lookup.features)):
        a, b = lookup.features[row, 0], lookup.features[row, 1]
        if a:
            half, home = (lookup.features[row, 2] + _split(lookup, a | b), _row(sides, ZERO, a | b))
            for j in range(sides[home, 2], sides[home, 3]):
                most = max(most, abs(half + halves[1, j] - _end(lookup, a, halves[0, j], b)))
    return most


@helper
def _a_fork_at_each_end(lookup: _Lookup, a: int, bs: Ints, weights: Ints, most: int) -> int:
    """A|B|CD and A|C|BD are weighted. With no further fork, the change is that of the halves."""
    lightest = 0
    for weight in weights:
        lightest = min(lightest, weight)
    for i in range(len(bs)):
        b, below, count = bs[i], weights[i] - most, 0
        for j in range(len(bs) if lightest < below else 0):  # has no branch, so it uses SIMD
            count += (weights[j] < below) & (b & bs[j] == 0)
        for j in range(len(bs) if count else 0):
            if (weights[j] < below) & (b & bs[j] == 0) & (a | b | bs[j] != lookup.everyone):
                most = max(most, _change(lookup, a, b, bs[j]))
    return most


@inlined
def _one_fork(lookup: _Lookup, a: int, b: int, half: int, splits: Ints, most: int) -> int:
    """A|B|CD is weighted, and a split whose cluster is AC."""
    count = 0
    for j in range(splits.shape[1]):
        count += (splits[0, j] & (a | b) == a) & (abs(half - splits[1, j]) > most)
    for j in range(splits.shape[1] if count else 0):
        ac = splits[0, j]
        fits = (ac & (a | b) == a) & (abs(half - splits[1, j]) > most)
        if fits and ac != a and ac | b != lookup.everyone:
            most = max(most, _change(lookup, a, b, ac ^ a))
    return most


@kernel
def _largest_change(lookup: _Lookup) -> int:
    """As `checker` does, each search passes over the moves that cannot pass the largest so far."""
    table, everyone = lookup
    forks = count = heaviest = 0
    for row in range(len(table)):
        forks, count = forks + (table[row, 0] != 0), count + (table[row, 0] == 0 != table[row, 1])
    splits = np.zeros((2, count), np.int64)
    for row in range(len(table)):
        if table[row, 0] == 0 != table[row, 1]:
            count -= 1
            splits[0, count], splits[1, count] = table[row, 1], table[row, 2]
            heaviest = max(heaviest, abs(table[row, 2]))
    sides = np.zeros((2 << highest_bit(4 * forks + 1), 4), np.int64)
    halves, most = np.zeros((3, 6 * forks), np.int64), heaviest
    _list_halves(lookup, sides, halves)
    for home in range(len(sides)):
        for i in range(sides[home, 2], sides[home, 3]):
            if popcount(everyone ^ sides[home, 1] ^ halves[0, i]) > 1:
                most = max(most, abs(halves[2, i]))
    most = _two_forks_at_one_end(lookup, sides, halves, most)
    for home in range(len(sides)):
        a, start, stop = sides[home, 1], sides[home, 2], sides[home, 3]
        if start < stop:
            bs, weights = halves[0][start:stop], halves[2][start:stop]
            most = _a_fork_at_each_end(lookup, a, bs, weights, most)
            for i in range(len(bs) if a < everyone ^ a else 0):
                if abs(weights[i]) + heaviest > most:
                    most = _one_fork(lookup, a, bs[i], weights[i], splits, most)
    for i in range(splits.shape[1] if 2 * heaviest > most else 0):  # two weighted splits cross
        for j in range(i):
            ab, ac = splits[0, i], splits[0, j]
            if ab & ac and ab & ~ac and ac & ~ab:
                most = max(most, _change(lookup, ab & ac, ab & ~ac, ac & ~ab))
    return most


@helper
def _children_in(children: Ints, mask: int) -> int:
    """How many of them make up a set, or 0 if none do."""
    count = 0
    for child in children:
        if child & mask == child:
            count, mask = count + 1, mask ^ child
    return 0 if mask else count


@kernel
def _least_weight(lookup: _Lookup, parent: Ints, n: int, sign: int) -> int:
    """No resolution of the tree weighs less, with each weight times `sign`."""
    masks, children = np.zeros(len(parent), np.int64), np.zeros(n, np.int64)
    unions, least = np.zeros(1 << MOST_CHILDREN, np.int64), np.zeros(1 << MOST_CHILDREN, np.int64)
    total, table = 0, lookup.features
    for node in range(len(parent)):
        count = 0
        if node < n:
            masks[node] = 1 << node
            continue
        for child in range(node):
            if parent[child] == node:
                children[count], count = masks[child], count + 1
                masks[node] |= masks[child]
        if count > MOST_CHILDREN:
            total += sign * _split(lookup, masks[node])
            for row in range(len(table)):
                if sign * table[row, 2] < 0:
                    one = _children_in(children[:count], table[row, 0])
                    other = _children_in(children[:count], table[row, 1])
                    # Some resolution has a fork whose two sides are each made of children, and a
                    # split of several children but not all.
                    is_fork = table[row, 0] != 0
                    may_have_fork = is_fork and one > 0 and other > 0
                    may_have_split = not is_fork and 1 < other < count
                    if may_have_fork or may_have_split:
                        total += sign * table[row, 2]
            continue
        for whole in range(1, 1 << count):  # `least` is of a subtree, with its top split
            last = highest_bit(whole)
            unions[whole], least[whole] = unions[whole ^ (1 << last)] | children[last], 0
            part = largest = (whole - 1) & whole
            while part > whole ^ part:
                cost = sign * (_fork(lookup, unions[part], unions[whole ^ part]))
                cost += sign * _split(lookup, unions[whole]) + least[part] + least[whole ^ part]
                least[whole] = cost if part == largest else min(cost, least[whole])
                part = (part - 1) & whole
        total += least[(1 << count) - 1]
    return total


@kernel
def proven_in_one_word(
    masks: Ints, features: Ints, values: Ints, first: Ints, second: Ints, n: int
) -> int:
    """The least number of moves between any resolutions of two trees that the weights allow, if
    the first is the heavier. Trees are the `parent` of canonical trees."""
    lookup = _lookup(masks, features, values, n)
    difference = 0
    for side in range(2):
        difference += _least_weight(lookup, second if side else first, n, 1 - 2 * side)
    return -(-difference // _largest_change(lookup)) if difference > 0 else 0
