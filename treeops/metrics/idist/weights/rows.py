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
from treeops.runtime.compiled import ZERO, helper, inlined, int64, kernel, scramble
from treeops.tree.arrays import Floats, Ints

NO_FEATURE = 0  # fills a row where a feature is absent; its weight is always 0
GAIN, KIND = 3, 4  # the columns of a feature after its sides
BARRED, FORK, SPLIT, LEVEL = range(4)  # the kinds; a barred feature gets no weight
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
    used: Ints  # one number: the features in use


@inlined
def feature_number(about: Ints, index: Index, a: int, b: int, c: int) -> int:
    """The number of a feature, which is added if it is new and there is room."""
    features, table, count = index
    key = feature_key(about[a, KEY], about[b, KEY], about[c, KEY])
    slot, number = slot_of(table, key), count[0]
    if not table[slot, 0] and number < len(features):
        table[slot, 0], table[slot, 1], count[0] = key, number, number + 1
        features[number, 0], features[number, 1], features[number, 2] = a, b, c
        features[number, GAIN], features[number, KIND] = 0, FORK if c else SPLIT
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
        for feature in range(len(features)):
            is_uncertain = features[feature, 0] != 0
            for k in range(3):
                if is_uncertain and features[feature, k] and not features[feature, k] & 1:
                    count = _children_in(sides, large, start, stop, features[feature, k])
                    is_uncertain = count > 0 if features[feature, 2] else 1 < count < stop - start
            if is_uncertain:
                features[feature, KIND] = BARRED
        start = stop


@inlined
def _is_new(table: Ints, rows: Ints, row: int) -> bool:
    """Enter a row, and tell whether it was absent, in either direction."""
    ends = 0
    for k in range(0, 6, 3):
        near, far = int64(rows[row, k + 1]), int64(rows[row, k + 2])
        ends += scramble((int64(rows[row, k]) << 42) + (min(near, far) << 21) + max(near, far))
    slot = slot_of(table, ends)
    was, table[slot, 0] = table[slot, 0], ends
    return was == 0


@inlined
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


@inlined
def _known(index: Index, a: int, b: int, c: int) -> int:
    """The number of the feature whose sides have these keys, or NO_FEATURE."""
    return index.table[slot_of(index.table, feature_key(a, b, c)), 1]


@inlined
def _look_up_row(about: Ints, index: Index, row: Ints, move: Ints) -> None:
    """As `_write_row` where no feature may be added. It goes by keys, and takes no masks."""
    a, ab, cd = about[move[0], KEY], about[move[1], KEY], about[move[1] ^ 1, KEY]
    b = ab - a
    row[0], row[1] = _known(index, ab, cd, ZERO), _known(index, a, b, cd)
    row[2] = row[3] = row[4] = row[5] = NO_FEATURE
    if move[2] != UNKNOWN or move[3] != UNKNOWN:
        c = about[move[3], KEY] if move[3] != UNKNOWN else about[move[2], KEY] - a
        d = cd - c
        row[2], row[3] = _known(index, c, d, ab), _known(index, a + c, b + d, ZERO)
        row[4], row[5] = _known(index, a, c, b + d), _known(index, b, d, a + c)


@inlined
def change_of(weights: Floats, rows: Ints, row: int) -> float:
    before = weights[rows[row, 0]] + weights[rows[row, 1]] + weights[rows[row, 2]]
    return before - (weights[rows[row, 3]] + weights[rows[row, 4]] + weights[rows[row, 5]])


@helper
def _mark_needed(
    old: Tableau, tree_features: int, slack: float, grows: bool, is_tight: Ints, number: Ints
) -> int:
    """Mark the rows and the features that stay, and count the latter."""
    for row in range(len(old.rows)):
        is_tight[row] = (old.duals[row] != 0) | (abs(change_of(old.weights, old.rows, row)) > slack)
        for k in range(6):
            number[old.rows[row, k]] |= is_tight[row] & grows
    count = 0
    for feature in range(len(number)):
        number[feature] |= (feature < tree_features) | (old.weights[feature] != 0)
        count += number[feature]
    return count


@helper
def _copy_features(old: Tableau, new: Tableau, index: Index, number: Ints, side: Ints) -> None:
    """Those that are marked in `number`, which gets their new numbers; `side` gets the sides'."""
    for feature in range(len(number)):
        if number[feature]:
            number[feature] = place = index.used[0]
            for k in range(3):
                new.features[place, k] = copied(
                    old.sides, new.sides, side, old.features[feature, k]
                )
            a, b, c = new.features[place, 0], new.features[place, 1], new.features[place, 2]
            if a:
                feature_number(new.sides.about, index, a, b, c)
            index.used[0], new.weights[place] = place + 1, old.weights[feature]
            new.features[place, GAIN] = old.features[feature, GAIN]
            new.features[place, KIND] = old.features[feature, KIND]
    for row in range(len(new.large)):
        for k in range(2):
            new.large[row, k] = copied(old.sides, new.sides, side, old.large[row, k])


@helper
def _copy_rows(old: Tableau, new: Tableau, table: Ints, is_tight: Ints, number: Ints) -> int:
    count = ZERO
    for row in range(len(old.rows)):
        if is_tight[row]:
            for k in range(6):
                new.rows[count, k] = number[old.rows[row, k]]
            new.duals[count] = old.duals[row]
            count += _is_new(table, new.rows, count)
    return count


@helper
def _add_rows(
    old: Sides, new: Tableau, index: Index, table: Ints, side: Ints, moves: Ints, count: int
) -> int:
    sides = new.sides
    for move in range(len(moves)):
        for k in range(4):
            moves[move, k] = copied(old, sides, side, moves[move, k])
        a, ab, ac, c = moves[move, 0], moves[move, 1], moves[move, 2], moves[move, 3]
        _write_row(sides, index, new.rows[count], a, ab, ac, c)
        new.duals[count] = 0
        count += _is_new(table, new.rows, count)
    return count


@helper
def _add_known_rows(
    about: Ints, new: Tableau, index: Index, table: Ints, moves: Ints, count: int
) -> int:
    for move in range(len(moves)):
        _look_up_row(about, index, new.rows[count], moves[move])
        new.duals[count] = 0
        count += _is_new(table, new.rows, count)
    return count


@kernel
def renewed(old: Tableau, tree_features: int, moves: Ints, grows: bool, slack: float) -> Tableau:
    """Without the rows that have no dual value and change the weight by under `slack`, and with
    `moves` as rows. Features without weight stay, and new ones come, only if it `grows`."""
    is_tight, number = np.zeros(len(old.rows), np.int64), np.zeros(len(old.weights), np.int64)
    # A move brings at most three new sides, and five new features.
    adding = len(moves) * grows
    room = _mark_needed(old, tree_features, slack, grows, is_tight, number) + 5 * adding
    sides = sides_with_room(old.sides.about[1, SIZE] - 1, old.sides.used[0] + 3 * adding)
    side = np.zeros(old.sides.used[0], np.int64)
    index = Index(np.empty((room, 5), np.int64), table_for(room), np.zeros(1, np.int64))
    weights, large = np.zeros(room, np.float32), old.large.copy()
    room = len(old.rows) + len(moves)
    rows, duals, table = np.empty((room, 6), np.int32), np.zeros(room, np.float32), table_for(room)
    new = Tableau(sides, index.features, weights, rows, duals, large)
    _copy_features(old, new, index, number, side)
    known, count = index.used[0], _copy_rows(old, new, table, is_tight, number)
    if grows:
        count = _add_rows(old.sides, new, index, table, side, moves.copy(), count)
    else:
        count = _add_known_rows(old.sides.about, new, index, table, moves, count)
    used = index.used[0]
    bar_features(sides, large, index.features[known:used])
    return Tableau(sides, index.features[:used], weights[:used], rows[:count], duals[:count], large)
