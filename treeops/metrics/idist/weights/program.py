"""Finds weights: the largest W(first) - W(second) such that no move changes W by more than 1.

That is a linear program with a row for each move and a column for each feature, far too many to
list. It starts from the two trees' own features. Each *round* adds the moves that the weights break
most, with their features, and then steps towards the optimum of the rows that it has. Weights that
break some rows still prove something, divided by the worst change; `settled` removes most of that
loss.

The floats see only the four basic operations, in a fixed order, so every machine gets the same.
"""

import copy
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treeops.metrics.idist.weights import guide
from treeops.metrics.idist.weights import rows as kernels
from treeops.metrics.idist.weights.checker import Weights
from treeops.metrics.idist.weights.sides import kept, sides_of, table_for
from treeops.metrics.idist.weights.violations import violations
from treeops.tree.arrays import Floats, Ints

Feature = tuple[int, ...]  # the mask of a split's cluster, or those of a fork's two children

UNIT = 1 << 20  # the whole number that stands for a weight of 1

# These were tuned on gene trees and dendrograms. Halving or doubling one costs about 1% of a bound.
_FIRST_SPLIT, _FIRST_FORK = 0.3, 0.5  # the weights that the trees' own features start with
_ROWS_A_LEAF, _FEWEST_ROWS = 10, 2000  # added in a round
_STEPS, _SWEEPS = 5, 5  # in a round, and in each step
_FIRST_STEP, _LONGEST_STEP, _STEP_GROWTH = 0.2, 0.8, 1.08
_FIRST_PENALTY, _LEAST_PENALTY = 0.01, 0.0002  # on each weight's size, which keeps the weights few
_NEARLY_MET = 1.06  # once no move changes the weight by more, the penalty eases
_PENALTY_EASING = 0.7
_SLACK = 0.9  # a row without a price is dropped when its change falls below this
# Splits that neither tree has add 2% to a bound and double the weights, so they come in later.
_ROUNDS_WITHOUT_NEW_SPLITS = 8
# With this cap no two splits can break a row, which spares the dearest search. It cost no bound.
_HEAVIEST_SPLIT = 0.5
# Deep trees with little in common have too many splits that may cross a fork. There splits also
# prove next to nothing, so past this many tries only forks get weights.
_MOST_TRIED = 20_000_000
_SETTLING_ROUNDS, COOLING = 8, 0.5
_SETTLED = 1.01  # a worst change at which further settling gains next to nothing
# In units of one row in one sweep. Searching for violations takes this for each weight.
_WORK_A_WEIGHT, _WORK_A_ROUND = 150, 200_000
_MOST_BYTES = 400 << 20  # of masks; a round holds two copies, and the checker four
_MOST_FEATURES = 1_000_000


class _Features(NamedTuple):
    sides: Ints  # a fork's three sides, or a split's two and 0
    gain: Ints  # 1 if only the first tree has it, -1 if only the second, or else 0
    weight: Floats


def _extended(array: NDArray[Any], count: int) -> NDArray[Any]:
    longer = np.zeros_like(array, shape=(count, *array.shape[1:]))
    longer[: len(array)] = array
    return longer


def clusters_of(sides: Ints) -> Ints:
    """A fork's two children, or 0 and a split's cluster. The side with the root's leaf is odd."""
    return np.sort(sides * (sides & 1 == 0))[:, 1:] >> 1


class Program:
    """It is quickest where the first tree has its leaves in the order of their numbers.

    Attributes:
        value: W(first) - W(second), and `worst`, the largest change by a move; both in UNITs.
        work: what the rounds so far have taken, counted and not timed.
    """

    def __init__(self, first: Ints, second: Ints) -> None:
        self.leaves = n = self._leaves_of(first)
        draw = random.Random(0).getrandbits
        keys = {0: 0} | {1 << leaf: draw(64) for leaf in range(n)}
        gains: dict[Feature, int] = {}
        for tree, sign in ((first, 1), (second, -1)):
            for feature, is_certain in self._features_of(tree):
                keys[sum(feature)] = sum(keys[part] for part in feature)
                gains[feature] = gains.get(feature, 0) + sign * is_certain
        self._places = {feature: place for place, feature in enumerate(gains, 1)}
        clusters = sorted(keys)
        self._sides = sides_of(clusters, [keys[mask] for mask in clusters])
        side = {mask: 2 * place for place, mask in enumerate(clusters)}
        sides = np.zeros((1 + len(gains), 3), np.int64)
        for row, parts in zip(sides[1:], gains):
            row[: len(parts) + 1] = [*map(side.__getitem__, parts), side[sum(parts)] ^ 1]
        self._own = len(sides)  # the trees' own features come first, and are never dropped
        signs = np.array([0, *gains.values()])
        weight = signs * np.where(sides[:, 2], _FIRST_FORK, _FIRST_SPLIT)
        self._features = _Features(sides, signs, weight.astype(np.float32))
        self._rows, self._prices = np.empty((0, 6), np.int32), np.empty(0, np.float32)
        self._step, self._penalty = _FIRST_STEP, _FIRST_PENALTY
        self._rows_a_round = max(_FEWEST_ROWS, _ROWS_A_LEAF * n)
        self._heaviest_split = _HEAVIEST_SPLIT
        self.rounds = self.work = 0
        self._measure()

    def _leaves_of(self, merges: Ints) -> int:
        return len(merges) + 1

    def _features_of(self, merges: Ints) -> Iterator[tuple[Feature, bool]]:
        """Children before parents, and whether the tree is certain to have each."""
        masks = [1 << leaf for leaf in range(self.leaves)]
        for left, right in merges.tolist():
            one, other = sorted((masks[left], masks[right]))
            masks.append(one | other)
            yield (one, other), True
            if len(masks) < 2 * self.leaves - 1:
                yield (one | other,), True

    @property
    def bound(self) -> int:
        """What the weights should prove. Only the checker can say that they do."""
        return -(-self.value // self.worst)

    @property
    def promise(self) -> int:
        """About what they would prove if they were settled."""
        return -(-self.value // int(UNIT * 1.0001))

    @property
    def is_nearly_met(self) -> bool:
        return self.worst < _NEARLY_MET * UNIT

    @property
    def is_spent(self) -> bool:
        """Whether further rounds would gain nothing, or take too much memory."""
        is_met = self._penalty == _LEAST_PENALTY and self.worst < 1.0005 * UNIT
        is_full = self._sides.masks.nbytes > _MOST_BYTES
        return is_met or is_full or len(self._features.gain) > _MOST_FEATURES

    def advance(self) -> None:
        """One round."""
        if self.rounds:
            self._step = min(_LONGEST_STEP, self._step * _STEP_GROWTH)
        if self.is_nearly_met:
            self._penalty = max(_LEAST_PENALTY, self._penalty * _PENALTY_EASING)
        self._drop_idle(keep_unweighted=True)
        self._add(self._broken[: self._rows_a_round], grows=True)
        self._solve()
        self._measure()
        self.rounds += 1

    def settled(self, enough: int, halt: Ints) -> "Program":
        """A copy that takes no new features, and ever shorter steps until it breaks next to no row
        or its bound is `enough`."""
        best, program = self, copy.copy(self)
        program._penalty = 0
        program._drop_idle(keep_unweighted=False)
        for _ in range(_SETTLING_ROUNDS):
            is_close = best.bound < program.promise <= best.bound + 1
            needs_more = best.worst > _SETTLED * UNIT or is_close
            if halt[0] or best.bound >= enough or not needs_more:
                break
            program._add(program._broken, grows=False)
            program._solve()
            program._measure()
            if program.value * best.worst > best.value * program.worst:
                best = copy.copy(program)
            program._cool()
        return best

    def walk(self, shorter_than: int) -> Ints | None:
        """A path that the prices show, if there is one that is short enough."""
        flow = guide.Flow(self._sides, *self._features[:2], self._own, self._rows, self._prices)
        return guide.walk(flow, shorter_than, self.work)

    def weights(self) -> Weights:
        sides, values = self._whole_weights()
        used, features = np.unique(np.append(0, clusters_of(sides)), return_inverse=True)
        masks = self._sides.masks[used].view(np.uint64).astype("<u8", copy=False)
        return Weights(masks, features[1:].reshape(-1, 2), values)

    def _whole_weights(self) -> tuple[Ints, Ints]:
        whole = np.rint(self._features.weight * UNIT).astype(np.int64)
        return self._features.sides[whole != 0], whole[whole != 0]

    def _measure(self) -> None:
        sides, weights = self._whole_weights()
        most = 5 * self._rows_a_round  # settling takes them all
        self.worst, self._broken, tried = violations(self._sides, sides, weights, UNIT, most)
        if tried > _MOST_TRIED:
            self._heaviest_split = 0
        _, gain, weight = self._features
        self.value = int(np.rint(weight * UNIT).astype(np.int64) @ gain)
        self.work += _WORK_A_ROUND + _WORK_A_WEIGHT * len(weights)

    def _drop_idle(self, keep_unweighted: bool) -> None:
        """Drop the rows with slack, and the features without weight that no row needs."""
        ends = self._features.weight[self._rows].T
        change = ends[0] + ends[1] + ends[2] - ends[3] - ends[4] - ends[5]
        tight = (self._prices != 0) | (np.abs(change) > _SLACK)
        rows = self._rows[tight]
        needed = self._features.weight != 0
        needed[rows if keep_unweighted else []] = needed[: self._own] = True
        number = ((needed.cumsum() - 1) * needed).astype(np.int32)
        self._features = _Features(*(column[needed] for column in self._features))
        rows = number[rows]
        self._rows, self._prices = rows[rows.any(axis=1)], self._prices[tight][rows.any(axis=1)]

    def _add(self, moves: Ints, grows: bool) -> None:
        """Add rows, and forget the sides that nothing uses."""
        used = np.zeros(self._sides.used[0] + 1, bool)  # the last stands for UNKNOWN
        used[self._features.sides >> 1] = used[moves >> 1] = True
        number = (2 * used.cumsum() - 2).repeat(2)
        number[1::2] += 1
        number[-1] = -1
        # A move brings at most three new sides, and five new features.
        self._sides = kept(self._sides, np.flatnonzero(used[:-1]), 3 * len(moves))
        known, rows = len(self._features.gain), len(self._rows) + len(moves)
        features = known + 5 * len(moves) * grows
        growing = kernels.Growing(
            _extended(number[self._features.sides], features),
            _extended(self._rows, rows),
            table_for(features),
            table_for(rows),
            np.array([1, len(self._rows)]),
        )
        kernels.add_moves(self._sides, growing, known, number[moves])
        features, rows = growing.counts
        _, gain, weight = self._features
        self._features = _Features(
            growing.features[:features], _extended(gain, features), _extended(weight, features)
        )
        self._rows, self._prices = growing.rows[:rows], _extended(self._prices, rows)

    def _solve(self) -> None:
        sides, gain, weight = self._features
        state = np.zeros((len(gain), 4), np.float32)
        signed = (self._prices[:, None] * np.array([1, 1, 1, -1, -1, -1])).ravel()
        pulled_back = np.bincount(self._rows.ravel(), signed, len(gain))
        state[:, kernels.PULL] = weight + self._step * gain - pulled_back
        state[:, kernels.PENALTY] = self._step * self._penalty
        may_weigh = (gain != 0) | (self.rounds >= _ROUNDS_WITHOUT_NEW_SPLITS)
        state[:, kernels.CAP] = np.where(sides[:, 2], 1, self._heaviest_split * may_weigh)
        state[kernels.NO_FEATURE, kernels.CAP] = 0
        self._features = _Features(sides, gain, weight.copy())
        order = np.random.default_rng(self.work).permutation(len(self._rows))
        self._rows, self._prices = self._rows[order], self._prices[order]
        self._sweep(state, self._features.weight, kernels.NO_CEILINGS)

    def _sweep(self, state: Floats, centre: Floats, ceilings: kernels.Ceilings) -> None:
        kernels.sweep(state, centre, self._rows, self._prices, ceilings, _STEPS, _SWEEPS)
        self.work += _STEPS * _SWEEPS * (len(self._rows) + len(ceilings.rows))

    def _cool(self) -> None:
        self._step *= COOLING
        self._prices = self._prices * np.float32(COOLING)
