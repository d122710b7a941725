"""Weights for one window, round by round: the best checked bound, and any path that they show."""

import copy
import math

import numpy as np

from treeops.metrics.idist import schedule
from treeops.metrics.idist.regions import backwards
from treeops.metrics.idist.weights import word_checker
from treeops.metrics.idist.weights.checker import ProofWeights
from treeops.metrics.idist.weights.linear_program import UNIT, LinearProgram
from treeops.metrics.idist.weights.pace import BOLD, pace_for
from treeops.metrics.idist.weights.polytomies import proven_of_resolutions
from treeops.metrics.idist.window import Window
from treeops.tree.arrays import Ints

_FEWEST_ROUNDS = 3  # of the program; before that, settling loses most of what the weights promise
_FIRST_ROUND_A_LEAF = 500  # about the work of the program's first round
_MOST_MOVES_A_LEAF = 2  # no weights prove more
_MOVES_A_LEAF_IN_A_PART = 1.6  # nor more than this in a window of the largest size, in practice
_PATIENCE = 1.3  # after a try at closing that failed, the work grows by this before the next
_WALKS_WITHIN = 3  # weights that promise still less than the path are too far off to guide
_GUIDING = 1.25  # and so are those that a move changes by more
# On gene trees and posteriors, all further rounds add about this many moves to the promise, times
# the root of the leaves over the work so far.
_STILL_TO_COME = 450


def checked(weights: ProofWeights, first: Ints, second: Ints) -> int:
    """What weights prove of two canonical trees, each given as its `parent`."""
    n = int(first[:-1].min())
    if n > word_checker.MAX_LEAVES:
        return proven_of_resolutions(weights, first, second)
    masks = weights.masks[:, 0].astype(np.int64)
    return word_checker.proven_in_one_word(masks, *weights[1:], first, second, n)


class Weighing:
    """`bound` has been checked, and `weights` prove it. `path` is in the whole trees' leaves."""

    def __init__(self, window: Window, moves: int, may_walk: bool) -> None:
        """`moves` is the length of a path between the window's trees."""
        self.window, self._may_walk = window, may_walk
        self._pace = pace_for(len(window.leaves), moves)
        self.bound = 0
        self.weights: ProofWeights | None = None
        self.path: Ints | None = None
        self.is_spent = False
        self._program: LinearProgram | None = None
        self._put_off: LinearProgram | None = None
        self._next_try = self._next_walk = self._settled_at = 0.0

    def advance(self, number: int, lower: int, upper: int, halt: Ints) -> None:
        """The round of this number, given what other arguments prove of the window's distance."""
        leaves = len(self.window.leaves)
        reach = _MOVES_A_LEAF_IN_A_PART if self.window.left_out else _MOST_MOVES_A_LEAF
        self.is_spent = self.is_spent or lower >= reach * leaves
        pace = self._pace
        work, to_close = schedule.weighing_work(leaves, number, pace is BOLD)
        if self.is_spent or work < _FIRST_ROUND_A_LEAF * leaves:
            return
        program = self._program = self._program or LinearProgram(*self.window[:2], pace)
        is_due = schedule.settles_in(number, leaves)
        while not (self.bound >= upper or halt[0] or program.is_spent):
            to_come = (
                0 if program.is_nearly_met else _STILL_TO_COME * math.sqrt(leaves / program.work)
            )
            may_close = program.promise + to_come > upper - 1
            is_early = is_due and program.rounds < _FEWEST_ROUNDS
            if program.work >= (to_close if may_close else work) and not is_early:
                break
            program.advance()
            upper = self._try_to_close(program, upper, halt)
        self.is_spent = program.is_spent
        if is_due and pace is BOLD and number < schedule.DEFAULT_ROUNDS - 1 and not self.is_spent:
            self._put_off = copy.copy(program)  # most such pairs close, and never need this bound
        elif (is_due or self.is_spent) and program.work != self._settled_at:
            self._settled_at = program.work
            self._settle(program, lower + 1, upper, halt)

    def finish(self, lower: int, upper: int, halt: Ints) -> None:
        """Take the bound of an early round, so that more effort is never worse."""
        if self._put_off:
            self._check(self._put_off.settled(0, upper, halt), lower + 1, halt)

    def _try_to_close(self, program: LinearProgram, upper: int, halt: Ints) -> int:
        """Returns the upper bound, which a walk may have lowered."""
        may_be_slack = upper - 1 - _WALKS_WITHIN < program.promise <= upper - 1
        is_guide = self._may_walk and program.worst < _GUIDING * UNIT
        if may_be_slack and is_guide and program.work >= self._next_walk:
            self._next_walk = _PATIENCE * program.work
            if (path := program.walk(upper)) is not None:
                path, upper = self.window.leaves[path], len(path)
                self.path = backwards(path) if self.window.turned else path
        if program.promise > upper - 1 and program.work >= self._next_try:
            self._next_try = _PATIENCE * program.work
            self._settle(program, upper, upper, halt)
        return upper

    def _settle(self, program: LinearProgram, least: int, upper: int, halt: Ints) -> None:
        if (least := max(least, self.bound + 1)) <= upper:
            self._check(program.settled(least, upper, halt), least, halt)

    def _check(self, settled: LinearProgram, least: int, halt: Ints) -> None:
        """Only weights that should prove `least` or more are worth the checker's time."""
        if settled.bound >= least and not halt[0]:
            weights = settled.weights()
            proven = checked(weights, self.window.first, self.window.second)
            if proven > self.bound:
                self.bound, self.weights = proven, weights
