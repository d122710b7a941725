"""Finds weights: the largest W(first) - W(second) such that no move changes W by more than 1.

That is a linear program with a row for each move and a column for each feature, far too many to
list. It starts from the two trees' own features. Each *round* adds the moves that the weights break
most, with their features, and then steps towards the optimum of the rows that it has. Weights that
break some rows still prove something, divided by the worst change; `settled` removes most of that
loss.

The floats see only the four basic operations, in a fixed order, so every machine gets the same.
"""

import copy
from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.weights import guide
from treeops.metrics.idist.weights.checker import Weights
from treeops.metrics.idist.weights.columns import first_tableau
from treeops.metrics.idist.weights.rows import renewed
from treeops.metrics.idist.weights.steps import Stride, take_steps, whole_weights
from treeops.metrics.idist.weights.violations import UNIT, violations
from treeops.tree.arrays import Ints


class Tuning(NamedTuple):
    rows_a_leaf: float = 10  # added in a round
    fewest_rows: float = 2000
    rows_a_weight: float = 0
    thinning: float = 0
    steps: float = 5  # in a round
    sweeps: float = 5  # in each step
    overshoot: float = 1
    momentum: float = 1
    first_step: float = 0.2
    longest_step: float = 0.8
    step_growth: float = 1.08
    first_penalty: float = 0.01
    least_penalty: float = 0.0002
    nearly_met: float = 1.06  # once no move changes the weight by more, the penalty eases
    easing: float = 0.7
    steady_easing: float = 1
    slack: float = 0.9  # a row without a dual value is dropped when its change falls below this
    # Splits that neither tree has add 2% to a bound and double the weights, so they come in later.
    rounds_without_new_splits: float = 8
    first_cooling: float = 1
    cooling: float = 0.5
    settling_sweeps: float = 5
    settling_steps: float = 5


LARGE = Tuning()
SMALL = Tuning()
# With this cap no two splits can break a row, which spares the dearest search. It cost no bound.
_HEAVIEST_SPLIT = 0.5
# Deep trees with little in common have too many splits that may cross a fork. There splits also
# prove next to nothing, so past this many tries only forks get weights.
_MOST_TRIED = 20_000_000
_SETTLING_ROUNDS = 8
_SETTLED = 1.01  # a worst change at which further settling gains next to nothing
# In units of one row in one sweep. Searching for violations takes this for each weight.
_WORK_A_WEIGHT, _WORK_A_ROUND = 150, 20_000
_MOST_BYTES = 400 << 20  # of masks; a round holds two copies, and the checker four
_MOST_FEATURES = 1_000_000


class Program:
    """Takes the `parent` of two canonical trees, which may have polytomies. It is quickest where
    the first has its leaves in the order of their numbers.

    Attributes:
        value: W(first) - W(second), and `worst`, the largest change by a move; both in UNITs.
        work: what the rounds so far have taken, counted and not timed.
    """

    def __init__(self, first: Ints, second: Ints) -> None:
        self.leaves = n = int(first[:-1].min())
        self._is_binary = len(first) == len(second) == 2 * n - 1
        self._tuning = tuning = SMALL if n <= 62 else LARGE
        self._tableau, self._ceilings = first_tableau(first, second, n)
        self._own = len(self._tableau.weights)
        self._ceiling_duals = np.zeros(len(self._ceilings), np.float32)
        self._step, self._penalty = tuning.first_step, tuning.first_penalty
        self._rows_a_round = int(max(tuning.fewest_rows, tuning.rows_a_leaf * n))
        self._heaviest_split = _HEAVIEST_SPLIT
        self.rounds = self.work = 0
        self._measure()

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
        return self.worst < self._tuning.nearly_met * UNIT

    @property
    def is_spent(self) -> bool:
        """Whether further rounds would gain nothing, or take too much memory."""
        is_met = self._penalty == self._tuning.least_penalty and self.worst < 1.0005 * UNIT
        is_full = self._tableau.sides.masks.nbytes > _MOST_BYTES
        return is_met or is_full or len(self._whole) > _MOST_FEATURES

    def advance(self) -> None:
        """One round."""
        tuning = self._tuning
        step = min(tuning.longest_step, self._step * tuning.step_growth) if self.rounds else self._step
        easing = tuning.easing if self.is_nearly_met else tuning.steady_easing
        self._penalty = max(tuning.least_penalty, self._penalty * easing)
        most = self._rows_a_round + int(tuning.rows_a_weight * self._count)
        self._round(self._broken[:most], step, True)
        self.rounds += 1

    def settled(self, enough: int, halt: Ints, only_to_close: bool = False) -> "Program":
        """A copy that takes no new features, and ever shorter steps until it breaks next to no row
        or its bound is `enough`."""
        best, program = self, copy.copy(self)
        program._penalty, step = 0, self._step * self._tuning.first_cooling
        for _ in range(_SETTLING_ROUNDS):
            is_close = best.bound < program.promise <= best.bound + 1
            needs_more = best.worst > _SETTLED * UNIT or is_close
            if only_to_close:
                needs_more = program.promise >= enough
            if halt[0] or best.bound >= enough or not needs_more:
                break
            program._round(program._broken, step, False)
            if program.value * best.worst > best.value * program.worst:
                best = copy.copy(program)
            step *= self._tuning.cooling
        return best

    def walk(self, shorter_than: int) -> Ints | None:
        """A path that the dual values show, if there is one that is short enough."""
        if not self._is_binary:
            return None
        return guide.walk(self._tableau, self._own, shorter_than, self.work)

    def weights(self) -> Weights:
        sides, values = self._tableau.features[self._whole != 0, :3], self._whole[self._whole != 0]
        # A fork's two children, or 0 and a split's cluster. The side with the root's leaf is odd.
        clusters = np.sort(sides * (sides & 1 == 0))[:, 1:] >> 1
        is_used = np.zeros(self._tableau.sides.used[0], bool)
        is_used[0] = is_used[clusters] = True
        masks = self._tableau.sides.masks[: len(is_used)][is_used].view(np.uint64)
        return Weights(masks.astype("<u8", copy=False), (is_used.cumsum() - 1)[clusters], values)

    def _round(self, moves: Ints, step: float, grows: bool) -> None:
        """It changes no array that a copy shares."""
        tuning, scale = self._tuning, np.float32(step / self._step)
        self._tableau = tableau = renewed(self._tableau, self._own, moves, grows, tuning.slack)
        tableau.duals[:] *= scale
        self._step, self._ceiling_duals = step, self._ceiling_duals * scale
        split, is_late = self._heaviest_split, self.rounds >= tuning.rounds_without_new_splits
        caps = np.array([0, 1, split, split * is_late, np.inf], np.float32)  # by kind
        steps, sweeps = (tuning.steps, tuning.sweeps) if grows else (tuning.settling_steps, tuning.settling_sweeps)
        stride = Stride(float(step), float(step and self._penalty), round(steps), round(sweeps), float(tuning.overshoot), float(tuning.momentum))
        take_steps(tableau, self._ceilings, self._ceiling_duals, caps, stride, self.work)
        self.work += stride.steps * stride.sweeps * (len(tableau.rows) + len(self._ceilings))
        self._measure()

    def _measure(self) -> None:
        self._whole, self.value = whole_weights(self._tableau, self._ceilings)
        self._count = int(np.count_nonzero(self._whole))
        most = 5 * self._rows_a_round + self._count  # settling takes them all
        given = *self._tableau[:2], self._whole, most, round(self._tuning.thinning)
        self.worst, self._broken, tried = violations(*given)
        if tried > _MOST_TRIED:
            self._heaviest_split = 0
        self.work += _WORK_A_ROUND + _WORK_A_WEIGHT * self._count
