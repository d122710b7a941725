"""Finds weights: the largest W(first) - W(second) such that no move changes W by more than 1.

That is a linear program with a row for each move and a column for each feature, far too many to
list. It starts from the two trees' own features. Each *round* adds the moves that the weights break
most, with their features, and then steps towards the optimum of the rows that it has. Weights that
break some rows still prove something, divided by the worst change; `settled` removes most of that
loss.

The floats see only the four basic operations and the square root, which are all rounded exactly, in
a fixed order. So every machine gets the same.
"""

import copy

import numpy as np

from treeops.metrics.idist.weights import guide
from treeops.metrics.idist.weights.checker import ProofWeights
from treeops.metrics.idist.weights.columns import first_tableau
from treeops.metrics.idist.weights.pace import Pace
from treeops.metrics.idist.weights.rows import renewed
from treeops.metrics.idist.weights.steps import Stride, take_steps, whole_weights
from treeops.metrics.idist.weights.violations import UNIT, violations
from treeops.tree.arrays import Ints

# What no pace varies. These decide only how soon the bound rises, which the benchmarks of gene
# trees and dendrograms show.
_STEPS = 7  # over all rows, in a round that adds rows
_SETTLING_STEPS = 12  # and in one that only settles
_MOMENTUM = 1.48  # the next step starts this many times as far on as the last one went
_SETTLING_MOMENTUM = 1.15  # less, as overshooting breaks rows
_SPLIT_PENALTY = 2.7  # as a multiple of a fork's
_MARGIN = 0.02  # moves that come this near to the limit get a row before they pass it
_SLACK = 0.8  # a row without a dual value is dropped when its change falls below this
_LOSS = 0.055  # the share of the value that settling takes, for each UNIT that the worst is over

_FEWEST_ROWS = 2000  # that a round may add
_LEAST_PENALTY = 1e-4  # a lower one adds weights, and nothing to the bound
# A move trades one split for another. Under this cap the two alone cannot change W by more than 1,
# so pairs of splits, the dearest search for violations, need not be tried.
_HEAVIEST_SPLIT = 0.5
# Deep trees with little in common have too many splits that may cross a fork. There splits also
# prove next to nothing, so past this many tries only forks get weights.
_MOST_TRIED = 20_000_000
_SETTLING_ROUNDS = 6  # three are usual; after six the steps are too short to change anything
_SETTLED = 1.003  # a worst change at which further settling gains next to nothing
# At the least penalty, further rounds gain little below the first, and nothing below the second.
_NEARLY_MET, _MET = 1.01, 1.001
_MOST_ROUNDS = 300  # the weights may swing for ever; the value stands after a tenth of these
# In units of one row in one step: renewing takes this for each feature, and searching for
# violations this for each weight.
_WORK_A_FEATURE, _WORK_A_WEIGHT, _WORK_A_ROUND = 8, 18, 5000
_MOST_BYTES = 400 << 20  # of masks; a round holds two copies, and the checker four
_MOST_FEATURES = 700_000  # a round may add half as many, and checking a million takes 2 GB


class LinearProgram:
    """Takes the `parent` of two canonical trees, which may have polytomies. It is quickest where
    the first has its leaves in the order of their numbers.

    Attributes:
        value: W(first) - W(second), and `worst`, the largest change by a move; both in UNITs.
        work: what the rounds so far have taken, counted and not timed.
    """

    def __init__(self, first: Ints, second: Ints, pace: Pace) -> None:
        self.leaves = n = int(first[:-1].min())
        self.pace, self._is_binary = pace, len(first) == len(second) == 2 * n - 1
        self._tableau, self._ceilings = first_tableau(first, second, n)
        self._tree_features = len(self._tableau.weights)
        self._ceiling_duals = np.zeros(len(self._ceilings), np.float32)
        self._step, self._penalty = pace.first_step, pace.first_penalty
        self._rows_a_round = max(_FEWEST_ROWS, pace.rows_a_leaf * n)
        self._heaviest_split = _HEAVIEST_SPLIT
        self.rounds = self.work = 0
        self._measure(_MARGIN)

    @property
    def bound(self) -> int:
        """What the weights should prove. Only the checker can say that they do."""
        return -(-self.value // self.worst)

    @property
    def promise(self) -> float:
        """About what the value would be in moves, if the weights were settled."""
        return self.value / (UNIT + _LOSS * (self.worst - UNIT))

    @property
    def is_nearly_met(self) -> bool:
        return self._penalty == _LEAST_PENALTY and self.worst < _NEARLY_MET * UNIT

    @property
    def is_spent(self) -> bool:
        """Whether further rounds would gain nothing, or take too much memory."""
        is_met = self.is_nearly_met and self.worst < _MET * UNIT
        is_full = self._tableau.sides.masks.nbytes > _MOST_BYTES
        return is_met or is_full or len(self._whole) > _MOST_FEATURES or self.rounds >= _MOST_ROUNDS

    def advance(self) -> None:
        """One round."""
        pace = self.pace
        step = min(pace.longest_step, self._step * (pace.step_growth if self.rounds else 1))
        self._penalty = max(_LEAST_PENALTY, self._penalty * pace.easing)
        most = self._rows_a_round + int(pace.rows_a_weight * self._nonzero_weights)
        self._round(self._broken[:most], step, True)
        self.rounds += 1

    def settled(self, least: int, enough: int, halt: Ints) -> "LinearProgram":
        """A copy that takes no new features, and ever shorter steps until it breaks next to no row,
        its bound is `enough`, or it is clear that its bound will not be `least`."""
        best, program = self, copy.copy(self)
        program._penalty *= self.pace.settling_penalty
        step = self._step * self.pace.first_cooling
        for _ in range(_SETTLING_ROUNDS):
            if halt[0] or best.bound >= enough:
                break
            program._round(program._broken, step, False)
            if program.value * best.worst > best.value * program.worst:
                best = copy.copy(program)
            is_close = best.bound * UNIT < program.value <= (best.bound + 1) * UNIT
            is_settled = best.worst < _SETTLED * UNIT and not is_close
            if is_settled or program.value <= max(least - 1, best.bound) * UNIT:
                break
            step *= self.pace.cooling
        return best

    def walk(self, shorter_than: int) -> Ints | None:
        """A path that the dual values show, if there is one that is short enough."""
        if not self._is_binary:
            return None
        flow = self._tableau._replace(duals=self._tableau.duals / np.float32(self._step))
        return guide.walk(flow, self._tree_features, shorter_than, self.work)

    def weights(self) -> ProofWeights:
        sides, values = self._tableau.features[self._whole != 0, :3], self._whole[self._whole != 0]
        # A fork's two children, or 0 and a split's cluster. The side with the root's leaf is odd.
        clusters = np.sort(sides * (sides & 1 == 0))[:, 1:] >> 1
        is_used = np.zeros(self._tableau.sides.used[0], bool)
        is_used[0] = is_used[clusters] = True
        masks = self._tableau.sides.masks[: len(is_used)][is_used].view(np.uint64)
        return ProofWeights(
            masks.astype("<u8", copy=False), (is_used.cumsum() - 1)[clusters], values
        )

    def _round(self, moves: Ints, step: float, grows: bool) -> None:
        """It changes no array that a copy shares."""
        scale = np.float32(step / self._step)
        self._tableau = tableau = renewed(self._tableau, self._tree_features, moves, grows, _SLACK)
        tableau.duals[:] *= scale
        self._step, self._ceiling_duals = step, self._ceiling_duals * scale
        stride = Stride(
            step,
            _STEPS if grows else _SETTLING_STEPS,
            _MOMENTUM if grows else _SETTLING_MOMENTUM,
            self._penalty,
            self._penalty * _SPLIT_PENALTY,
            self._heaviest_split,
        )
        take_steps(tableau, self._ceilings, self._ceiling_duals, stride, self.work)
        self.work += stride.steps * (len(tableau.rows) + len(self._ceilings))
        self.work += _WORK_A_FEATURE * len(tableau.weights)
        self._measure(_MARGIN if grows else _MARGIN / 2)

    def _measure(self, margin: float) -> None:
        self._whole, self.value = whole_weights(self._tableau, self._ceilings)
        self._nonzero_weights = int(np.count_nonzero(self._whole))
        most = 5 * self._rows_a_round + self._nonzero_weights  # settling takes them all
        given = *self._tableau[:2], self._whole, most, int(UNIT * (1 - margin))
        self.worst, self._broken, tried = violations(*given)
        if tried > _MOST_TRIED:
            self._heaviest_split = 0.0
        self.work += _WORK_A_ROUND + _WORK_A_WEIGHT * self._nonzero_weights
