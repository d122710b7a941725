"""The linear program as arrays, with a column for each feature and a row for each move."""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights.sides import (
    KEY,
    SIZE,
    Sides,
    combined,
    copied,
    disjoint,
    sides_with_room,
    slot_of,
    table_for,
)
from treeops.metrics.idist.weights.violations import UNKNOWN, feature_key
from treeops.runtime.compiled import ZERO, float32, helper, int64, kernel, scramble
from treeops.tree.arrays import Floats, Ints

NO_FEATURE = 0  # fills a row where a feature is absent; its weight is always 0
GAIN, KIND = 3, 4  # the columns of a feature after its sides
# A barred feature gets no weight. A new split is one that is not certain in just one tree.
BARRED, FORK, SPLIT, NEW_SPLIT, LEVEL = range(5)
PLUS, MINUS = int64(1), int64(-1)


class Tableau(NamedTuple):
    """The trees' own features come first, and are never dropped."""

    sides: Sides
    # A fork's three sides, or a split's two and 0; 1 if only the first tree is certain to have
    # it, -1 if only the second, or else 0; and its kind.
    features: Ints
    weights: Floats
    rows: Ints  # the split and the two forks at one end of a move, then those at the other
    duals: Floats  # of the rows
    # For each child of a polytomy too large for levels: its parent's side, its own, and its place.
    large: Ints


class Index(NamedTuple):
    """Of features that have room for more."""

    features: Ints
    table: Ints
    count: Ints  # one number: the features in use


@helper
def feature_number(about: Ints, index: Index, a: int, b: int, c: int) -> int:
    """The number of a feature, which is added if it is new and there is room."""
    features, table, count = index
    key = feature_key(about[a, KEY], about[b, KEY], about[c, KEY])
    slot, own = slot_of(table, key), count[0]
    if not table[slot, 0] and own < len(features):
        table[slot, 0], table[slot, 1], count[0] = key, own, own + 1
        features[own, 0], features[own, 1], features[own, 2] = a, b, c
        features[own, GAIN], features[own, KIND] = 0, FORK if c else NEW_SPLIT
    return table[slot, 1]


@helper
def _children_in(sides: Sides, large: Ints, start: int, stop: int, cluster: int) -> int:
    """How many of a polytomy's children make up a cluster, or 0 if none do."""
    if not disjoint(sides, cluster, large[start, 0] ^ 1):
        return 0
    count = 0
    for row in range(start, stop):
        if not disjoint(sides, large[row, 1], cluster):
            if not disjoint(sides, large[row, 1], cluster ^ 1):
                return 0
            count += 1
    return count


@helper
def bar_features(sides: Sides, large: Ints, features: Ints) -> None:
    """Bar those that only some resolutions of a large polytomy have."""
    start = ZERO
    for stop in range(1, len(large) + 1):
        if stop < len(large) and large[stop, 2]:
            continue
        for own in range(len(features)):
            is_loose = features[own, 0] != 0
            for k in range(3):
                if is_loose and features[own, k] and not features[own, k] & 1:
                    count = _children_in(sides, large, start, stop, features[own, k])
                    is_loose = count > 0 if features[own, 2] else 1 < count < stop - start
            if is_loose:
                features[own, KIND] = BARRED
        start = stop


@helper
def _is_new(table: Ints, rows: Ints, row: int) -> bool:
    """Enter a row, and tell whether it was absent, in either direction."""
    ends = 0
    for k in range(0, 6, 3):
        near, far = int64(rows[row, k + 1]), int64(rows[row, k + 2])
        ends += scramble((int64(rows[row, k]) << 42) + (min(near, far) << 21) + max(near, far))
    slot = slot_of(table, ends)
    was, table[slot, 0] = table[slot, 0], ends
    return was == 0


@helper
def _write_row(sides: Sides, index: Index, row: Ints, a: int, ab: int, ac: int, c: int) -> None:
    about = sides.about
    row[0] = feature_number(about, index, ab, ab ^ 1, ZERO)
    b = combined(sides, ab, a, MINUS)
    row[1] = feature_number(about, index, a, b, ab ^ 1)
    row[2] = row[3] = row[4] = row[5] = NO_FEATURE
    if c != UNKNOWN:
        ac = combined(sides, a, c, PLUS)
    elif ac != UNKNOWN:
        c = combined(sides, ac, a, MINUS)
    if ac != UNKNOWN:
        d = combined(sides, ab ^ 1, c, MINUS)
        row[2] = feature_number(about, index, c, d, ab)
        row[3] = feature_number(about, index, ac, ac ^ 1, ZERO)
        row[4] = feature_number(about, index, a, c, ac ^ 1)
        row[5] = feature_number(about, index, b, d, ac)


@helper
def change_of(weights: Floats, rows: Ints, row: int) -> float:
    before = weights[rows[row, 0]] + weights[rows[row, 1]] + weights[rows[row, 2]]
    return before - (weights[rows[row, 3]] + weights[rows[row, 4]] + weights[rows[row, 5]])


@helper
def _mark_needed(old: Tableau, slack: float, grows: bool, is_tight: Ints, number: Ints) -> None:
    for row in range(len(old.rows)):
        is_tight[row] = (old.duals[row] != 0) | (abs(change_of(old.weights, old.rows, row)) > slack)
        for k in range(6):
            number[old.rows[row, k]] |= is_tight[row] & grows


@kernel
def renewed(old: Tableau, own: int, moves: Ints, grows: bool, slack: float) -> Tableau:
    """Without the rows that have no dual value and change the weight by under `slack`, and with
    `moves` as rows. Features without weight stay, and new ones come, only if it `grows`."""
    is_tight, number = np.zeros(len(old.rows), np.int64), np.zeros(len(old.weights), np.int64)
    _mark_needed(old, slack, grows, is_tight, number)
    room = 0
    for feature in range(len(number)):
        number[feature] |= (feature < own) | (old.weights[feature] != 0)
        room += number[feature]
    # A move brings at most three new sides, and five new features.
    room += 5 * len(moves) * grows
    sides = sides_with_room(old.sides.about[1, SIZE] - 1, old.sides.used[0] + 3 * len(moves))
    side = np.zeros(old.sides.used[0], np.int64)
    index = Index(np.zeros((room, 5), np.int64), table_for(room), np.zeros(1, np.int64))
    weights = np.zeros(room, np.float32)
    for feature in range(len(number)):
        if number[feature]:
            number[feature] = place = index.count[0]
            if old.features[feature, 0]:
                a = copied(old.sides, sides, side, old.features[feature, 0])
                b = copied(old.sides, sides, side, old.features[feature, 1])
                c = copied(old.sides, sides, side, old.features[feature, 2])
                feature_number(sides.about, index, a, b, c)
            index.count[0], weights[place] = place + 1, old.weights[feature]
            index.features[place, GAIN] = old.features[feature, GAIN]
            index.features[place, KIND] = old.features[feature, KIND]
    large, known = old.large.copy(), index.count[0]
    for row in range(len(large)):
        for k in range(2):
            large[row, k] = copied(old.sides, sides, side, large[row, k])
    room = len(old.rows) + len(moves)
    rows, duals = np.empty((room, 6), np.int32), np.zeros(room, np.float32)
    row_table, count = table_for(room), ZERO
    for row in range(room):
        if row >= len(old.rows):
            move = moves[row - len(old.rows)]
            a = copied(old.sides, sides, side, move[0])
            ab = copied(old.sides, sides, side, move[1])
            ac, c = copied(old.sides, sides, side, move[2]), copied(old.sides, sides, side, move[3])
            _write_row(sides, index, rows[count], a, ab, ac, c)
        elif is_tight[row]:
            for k in range(6):
                rows[count, k] = number[old.rows[row, k]]
        else:
            continue
        if _is_new(row_table, rows, count):
            duals[count] = old.duals[row] if row < len(old.rows) else float32(0)
            count += 1
    used = index.count[0]
    bar_features(sides, large, index.features[known:used])
    return Tableau(sides, index.features[:used], weights[:used], rows[:count], duals[:count], large)
