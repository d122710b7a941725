"""Stepping towards the optimum of the rows that the linear program has."""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights.rows import GAIN, KIND, LEVEL, NO_FEATURE, Tableau, change_of
from treeops.metrics.idist.weights.violations import UNIT
from treeops.runtime.compiled import float32, helper, inlined, int64, kernel, scramble
from treeops.tree.arrays import Floats, Ints

_PULL, _PENALTY, _CAP, _CENTRE = range(4)  # the columns of a feature's state


class Stride(NamedTuple):
    step: float
    penalty: float  # on each weight's size, which keeps the weights few
    steps: int
    sweeps: int  # over the rows, in each step
    overshoot: float  # a dual value moves this many times as far as its row asks
    momentum: float


@helper
def _shrunk(value: float, by: float) -> float:
    return value - min(by, max(-by, value))


@inlined
def _pull_by(state: Floats, weights: Floats, feature: int, amount: float) -> None:
    pull, cap = state[feature, _PULL] + amount, state[feature, _CAP]
    state[feature, _PULL] = pull
    weights[feature] = max(-cap, min(cap, _shrunk(pull, state[feature, _PENALTY])))


@inlined
def _pull_back(state: Floats, weights: Floats, rows: Ints, row: int, half: int, by: float) -> None:
    for k in range(half):
        _pull_by(state, weights, int64(rows[row, k]), -by)
        _pull_by(state, weights, int64(rows[row, k + half]), by)


@helper
def _share(rows: Ints, row: int, overshoot: float) -> float:
    movable = 0
    for k in range(rows.shape[1]):
        movable += rows[row, k] != NO_FEATURE
    return float32(overshoot) / float32(max(movable, 1))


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


@kernel
def take_steps(
    tableau: Tableau, ceilings: Ints, ceiling_duals: Floats, caps: Floats, stride: Stride, seed: int
) -> None:
    """Take proximal steps from the weights, and change them and all dual values in place.

    A feature's weight is its *pull*, drawn towards 0 by the penalty and held within the cap of its
    kind. A row whose move changes the weight by more than 1 raises its dual value, which pulls its
    six features back; a row with slack lowers it. That is coordinate ascent on the step's dual.
    """
    _, features, weights, rows, duals, _ = tableau
    _shuffle(rows, duals, seed)
    state = np.zeros((len(weights), 4), np.float32)
    for own in range(len(weights)):
        kind = features[own, KIND]
        state[own, _PULL] = weights[own] + float32(stride.step) * float32(features[own, GAIN])
        state[own, _PENALTY] = stride.step * stride.penalty * (kind != LEVEL)
        state[own, _CAP], state[own, _CENTRE] = caps[kind], weights[own]
    shares, ceiling_shares = np.zeros(len(rows), np.float32), np.zeros(len(ceilings), np.float32)
    for row in range(len(rows)):
        shares[row] = _share(rows, row, stride.overshoot)
        _pull_back(state, weights, rows, row, 3, duals[row])
    for row in range(len(ceilings)):
        ceiling_shares[row] = _share(ceilings, row, stride.overshoot)
        _pull_back(state, weights, ceilings, row, 4, ceiling_duals[row])
    for step in range(stride.steps):
        for own in range(len(weights)):
            moved = weights[own] - state[own, _CENTRE] if step else float32(0)
            moved *= float32(stride.momentum)
            state[own, _CENTRE] += moved
            _pull_by(state, weights, own, moved)
        for _ in range(stride.sweeps):
            _hold_down(state, weights, ceilings, ceiling_duals, ceiling_shares)
            _sweep(state, weights, rows, duals, shares)


@kernel
def whole_weights(tableau: Tableau, ceilings: Ints) -> tuple[Ints, int]:
    """The features' weights in UNITs, with 0 for levels; and W(first) - W(second), with each
    level as high as its ceilings allow."""
    features, value = tableau.features, 0
    whole = np.zeros(len(features), np.int64)
    for own in range(len(whole)):
        whole[own] = np.rint(tableau.weights[own] * float32(UNIT))
    for place in range(len(ceilings)):
        row, height = ceilings[place], 0
        for k in range(2, 8):
            height += whole[row[k]] if k >= 4 else -whole[row[k]]
        is_first = place == 0 or row[0] != ceilings[place - 1, 0]
        whole[row[0]] = height if is_first else min(height, whole[row[0]])
    for own in range(len(whole)):
        value += whole[own] * features[own, GAIN]
        whole[own] *= features[own, KIND] != LEVEL
    return whole, value
