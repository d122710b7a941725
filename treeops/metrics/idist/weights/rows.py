"""The rows of the linear program, each a move: adding them, and stepping through them."""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights.sides import KEY, Sides, combined, enter, slot_of
from treeops.metrics.idist.weights.violations import UNKNOWN, feature_key
from treeops.runtime.compiled import float32, helper, int64, kernel, scramble
from treeops.tree.arrays import Floats, Ints

NO_FEATURE = 0  # fills a row where a feature is absent; its weight is always 0
PULL, WEIGHT, PENALTY, CAP = range(4)  # the columns of `sweep`'s state


class Growing(NamedTuple):
    """Features and rows, with room for more."""

    features: Ints  # a fork's three sides, or a split's two and 0
    rows: Ints  # the split and the two forks at one end of a move, then those at the other
    feature_table: Ints
    row_table: Ints
    counts: Ints  # the features and the rows in use


class Ceilings(NamedTuple):
    """Rows that hold the sum of their first four columns down to that of the last four."""

    rows: Ints
    prices: Floats


NO_CEILINGS = Ceilings(np.empty((0, 8), np.int32), np.empty(0, np.float32))


@helper
def _feature(about: Ints, growing: Growing, a: int, b: int, c: int) -> int:
    """The number of a feature, which is added if it is new and there is room."""
    features, _, table, _, counts = growing
    key = feature_key(about[a, KEY], about[b, KEY], about[c, KEY])
    slot = slot_of(table, key)
    if not table[slot, 0] and counts[0] < len(features):
        table[slot, 0], table[slot, 1] = key, counts[0]
        features[counts[0], 0], features[counts[0], 1], features[counts[0], 2] = a, b, c
        counts[0] += 1
    return table[slot, 1]


@helper
def _is_new(table: Ints, row: Ints) -> bool:
    """Enter a row, and tell whether it was absent, in either direction."""
    before = after = 0
    for column in range(3):
        before += scramble(int64(row[column]))
        after += scramble(int64(row[column + 3]))
    key = scramble(before) + scramble(after)
    slot = slot_of(table, key)
    was, table[slot, 0] = table[slot, 0], key
    return was == 0


@kernel
def add_moves(sides: Sides, growing: Growing, known: int, moves: Ints) -> None:
    """Index the sides, the rows and the `known` features that there are; then add `moves`."""
    about, (features, rows, _, row_table, counts) = sides.about, growing
    for cluster in range(sides.used[0]):
        enter(sides, cluster)
    for place in range(1, known):
        _feature(about, growing, features[place, 0], features[place, 1], features[place, 2])
    for place in range(counts[1]):
        _is_new(row_table, rows[place])
    empty, plus, minus = int64(0), int64(1), int64(-1)
    for move in moves:
        a, ab, ac, c = move[0], move[1], move[2], move[3]
        row = rows[counts[1]]
        row[0] = _feature(about, growing, ab, ab ^ 1, empty)
        b = combined(sides, ab, a, minus)
        row[1] = _feature(about, growing, a, b, ab ^ 1)
        row[2] = row[3] = row[4] = row[5] = NO_FEATURE
        if c != UNKNOWN:
            ac = combined(sides, a, c, plus)
        if ac != UNKNOWN:
            c = combined(sides, ac, a, minus)
            d = combined(sides, ab ^ 1, c, minus)
            row[2] = _feature(about, growing, c, d, ab)
            row[3] = _feature(about, growing, ac, ac ^ 1, empty)
            row[4] = _feature(about, growing, a, c, ac ^ 1)
            row[5] = _feature(about, growing, b, d, ac)
        counts[1] += _is_new(row_table, row)


@helper
def _shrunk(value: float, by: float) -> float:
    return value - min(by, max(-by, value))


@helper
def _pull_by(state: Floats, feature: int, amount: float) -> None:
    state[feature, PULL] += amount
    cap = state[feature, CAP]
    weight = _shrunk(state[feature, PULL], state[feature, PENALTY])
    state[feature, WEIGHT] = max(-cap, min(cap, weight))


@helper
def _hold_down(state: Floats, ceilings: Ceilings) -> None:
    rows, prices = ceilings
    for row in range(len(prices)):
        excess, movable = float32(0), 0
        for k in range(4):
            excess += state[rows[row, k], WEIGHT] - state[rows[row, k + 4], WEIGHT]
            movable += (rows[row, k] != NO_FEATURE) + (rows[row, k + 4] != NO_FEATURE)
        rise = max(-prices[row], excess / float32(movable))
        prices[row] += rise
        for k in range(4 if rise else 0):
            _pull_by(state, int64(rows[row, k]), -rise)
            _pull_by(state, int64(rows[row, k + 4]), rise)


@kernel
def sweep(
    state: Floats,
    centre: Floats,
    rows: Ints,
    prices: Floats,
    ceilings: Ceilings,
    steps: int,
    sweeps: int,
) -> None:
    """Take `steps` proximal steps from the weights `centre`, each of so many passes over the rows.

    A feature's weight is its *pull*, drawn towards 0 by the penalty and held within its cap. A row
    whose move changes the weight by more than 1 raises its *price*, which pulls its six features
    back; a row with slack lowers it. That is coordinate ascent on the dual of the step.
    """
    for _ in range(steps):
        for feature in range(len(centre)):
            _pull_by(state, feature, float32(0))
        for _ in range(sweeps):
            _hold_down(state, ceilings)
            for row in range(len(prices)):
                change = float32(0)
                for k in range(3):
                    change += state[rows[row, k], WEIGHT] - state[rows[row, k + 3], WEIGHT]
                if prices[row] == 0 and abs(change) <= 1:
                    continue
                movable = 0
                for k in range(6):
                    movable += rows[row, k] != NO_FEATURE
                share = float32(1) / float32(movable)
                price = _shrunk(prices[row] + change * share, share)
                rise, prices[row] = price - prices[row], price
                for k in range(3):
                    _pull_by(state, int64(rows[row, k]), -rise)
                    _pull_by(state, int64(rows[row, k + 3]), rise)
        for feature in range(len(centre)):
            state[feature, PULL] += state[feature, WEIGHT] - centre[feature]
            centre[feature] = state[feature, WEIGHT]
