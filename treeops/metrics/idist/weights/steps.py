"""Stepping towards the optimum of the rows that the linear program has."""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights.rows import BARRED, GAIN, KIND, LEVEL, SPLIT, Tableau, change_of
from treeops.metrics.idist.weights.violations import UNIT
from treeops.runtime.compiled import float32, helper, inlined, int64, kernel, scramble
from treeops.tree.arrays import Floats, Ints

_PULL, _PENALTY, _CAP, _MOBILITY = range(4)  # the columns of a feature's state
_IMMOBILE = 1e-6  # stands for 0 in a row whose features are all barred
# These two were found with the paces. Mobility grows as the root of a weight's size plus the
# first. The penalty fades for weights above the second, so that it costs the large ones no value.
_LIGHT, _SMALL = 0.06, 0.009
_MOBILITY_SCALE = 13.0  # a fork of weight 1/2 in nine rows then has a mobility of about 1


class Stride(NamedTuple):
    step: float
    steps: int
    momentum: float
    fork_penalty: float  # on the size of small weights, which keeps the weights few
    split_penalty: float
    heaviest_split: float


@helper
def _shrunk(value: float, by: float) -> float:
    return value - min(by, max(-by, value))


@inlined
def _pull_by(state: Floats, weights: Floats, feature: int, amount: float) -> None:
    pull, cap = state[feature, _PULL] + amount * state[feature, _MOBILITY], state[feature, _CAP]
    state[feature, _PULL] = pull
    weights[feature] = max(-cap, min(cap, _shrunk(pull, state[feature, _PENALTY])))


@inlined
def _pull_back(state: Floats, weights: Floats, rows: Ints, row: int, half: int, by: float) -> None:
    for k in range(half):
        _pull_by(state, weights, int64(rows[row, k]), -by)
        _pull_by(state, weights, int64(rows[row, k + half]), by)


@inlined
def _resume(state: Floats, weights: Floats, rows: Ints, duals: Floats, shares: Floats) -> None:
    """Apply the dual values so far. A row's share is the rise of its dual value that would take 1
    off its change."""
    for row in range(len(rows)):
        mobility = float32(_IMMOBILE)
        for k in range(rows.shape[1]):
            mobility += state[rows[row, k], _MOBILITY]
        shares[row] = float32(1) / mobility
        if duals[row]:
            _pull_back(state, weights, rows, row, rows.shape[1] // 2, duals[row])


@helper
def _sweep(state: Floats, weights: Floats, rows: Ints, duals: Floats, shares: Floats) -> None:
    for row in range(len(duals)):
        change, share = change_of(weights, rows, row), shares[row]
        dual = _shrunk(duals[row] + change * share, share)
        if dual != duals[row]:
            rise, duals[row] = dual - duals[row], dual
            _pull_back(state, weights, rows, row, 3, rise)


@helper
def _hold_down(state: Floats, weights: Floats, rows: Ints, duals: Floats, shares: Floats) -> None:
    for row in range(len(duals)):
        excess = float32(0)
        for k in range(4):
            excess += weights[rows[row, k]] - weights[rows[row, k + 4]]
        rise = max(-duals[row], excess * shares[row])
        if rise:
            duals[row] += rise
            _pull_back(state, weights, rows, row, 4, rise)


@helper
def _shuffle(rows: Ints, duals: Floats, seed: int) -> None:
    for row in range(1, len(rows)):
        other = (scramble(seed + row) >> 32) * (row + 1) >> 31
        duals[row], duals[other] = duals[other], duals[row]
        for k in range(6):
            rows[row, k], rows[other, k] = rows[other, k], rows[row, k]


@helper
def _prepare(state: Floats, tableau: Tableau, ceilings: Ints, stride: Stride) -> None:
    _, features, weights, rows, _, _ = tableau
    for some in (rows, ceilings):
        for row in range(len(some)):
            for k in range(some.shape[1]):
                state[some[row, k], _MOBILITY] += 1
    for feature in range(len(weights)):
        kind, size = features[feature, KIND], abs(weights[feature])
        mobility = _MOBILITY_SCALE * np.sqrt(size + _LIGHT) / (state[feature, _MOBILITY] + 1)
        cap, penalty = 1.0, stride.fork_penalty
        if kind == SPLIT:
            cap, penalty = stride.heaviest_split, stride.split_penalty
        elif kind == LEVEL:
            cap, penalty = np.inf, 0.0
        if kind == BARRED or cap == 0:
            cap = mobility = 0.0
        state[feature, _PULL] = weights[feature] + mobility * stride.step * features[feature, GAIN]
        state[feature, _PENALTY] = mobility * stride.step * penalty * _SMALL / (_SMALL + size)
        state[feature, _CAP], state[feature, _MOBILITY] = cap, mobility


@helper
def _recentre(state: Floats, weights: Floats, centre: Floats, momentum: float) -> None:
    """The next step starts where the last one ended, and by the momentum somewhat beyond."""
    for feature in range(len(weights)):
        moved = (weights[feature] - centre[feature]) * float32(momentum)
        centre[feature] += moved
        state[feature, _PULL] += moved
        _pull_by(state, weights, feature, float32(0))


@kernel
def take_steps(
    tableau: Tableau, ceilings: Ints, ceiling_duals: Floats, stride: Stride, seed: int
) -> None:
    """Take proximal steps from the weights, and change them and all dual values in place.

    A feature's weight is its *pull*, drawn towards 0 by the penalty and held within the cap of its
    kind. A row whose move changes the weight by more than 1 raises its dual value, which pulls its
    six features back; a row with slack lowers it. That is coordinate ascent on the step's dual, of
    which each step takes one sweep.

    A feature yields by its *mobility*, which is a diagonal preconditioner. It falls with the number
    of the feature's rows, so that one row does not upset many, and grows with its weight.
    """
    _, _, weights, rows, duals, _ = tableau
    _shuffle(rows, duals, seed)
    state, centre = np.zeros((len(weights), 4), np.float32), weights.copy()
    _prepare(state, tableau, ceilings, stride)
    shares, ceiling_shares = np.zeros(len(rows), np.float32), np.zeros(len(ceilings), np.float32)
    _resume(state, weights, rows, duals, shares)
    _resume(state, weights, ceilings, ceiling_duals, ceiling_shares)
    for step in range(stride.steps):
        _recentre(state, weights, centre, stride.momentum if step else 0.0)
        _hold_down(state, weights, ceilings, ceiling_duals, ceiling_shares)
        _sweep(state, weights, rows, duals, shares)


@kernel
def whole_weights(tableau: Tableau, ceilings: Ints) -> tuple[Ints, int]:
    """The features' weights in UNITs, with 0 for levels; and W(first) - W(second), with each
    level as high as its ceilings allow."""
    features, value = tableau.features, 0
    whole = np.zeros(len(features), np.int64)
    for feature in range(len(whole)):
        whole[feature] = np.rint(tableau.weights[feature] * float32(UNIT))
    for place in range(len(ceilings)):
        row, height = ceilings[place], 0
        for k in range(2, 8):
            height += whole[row[k]] if k >= 4 else -whole[row[k]]
        is_first = place == 0 or row[0] != ceilings[place - 1, 0]
        whole[row[0]] = height if is_first else min(height, whole[row[0]])
    for feature in range(len(whole)):
        value += whole[feature] * features[feature, GAIN]
        whole[feature] *= features[feature, KIND] != LEVEL
    return whole, value
