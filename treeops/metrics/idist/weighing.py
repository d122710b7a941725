"""Weights for one window, round by round: the best checked bound, and any path that they show."""

import numpy as np

from treeops.metrics.idist.regions import backwards
from treeops.metrics.idist.schedule import settles_in, weighing_work
from treeops.metrics.idist.weights import word_checker
from treeops.metrics.idist.weights.checker import Weights
from treeops.metrics.idist.weights.polytomies import proven_of_resolutions
from treeops.metrics.idist.weights.program import Program
from treeops.metrics.idist.window import Window
from treeops.tree.arrays import Ints

_FEWEST_ROUNDS = 3  # of the program; before that, settling loses most of what the weights promise
_FIRST_ROUND_A_LEAF = 3000  # about the work of the program's first round
_MOST_MOVES_A_LEAF = 2  # no weights prove more
_MOVES_A_LEAF_IN_A_PART = 1.6  # nor more than this in a window of the largest size, in practice
_PATIENCE = 1.3  # after a try at closing that failed, the work grows by this before the next
_WALKS_WITHIN = 3  # weights that promise still less than the path are too far off to guide


def checked(weights: Weights, first: Ints, second: Ints) -> int:
    """What weights prove of two canonical trees, each given as its `parent`."""
    n = int(first[:-1].min())
    if n > word_checker.MAX_LEAVES:
        return proven_of_resolutions(weights, first, second)
    masks = weights.masks[:, 0].astype(np.int64)
    return word_checker.proven_in_one_word(masks, *weights[1:], first, second, n)


class Weighing:
    """`bound` has been checked, and `weights` prove it. `path` is in the whole trees' leaves."""

    def __init__(self, window: Window, may_walk: bool) -> None:
        self.window, self._may_walk = window, may_walk
        self.bound = 0
        self.weights: Weights | None = None
        self.path: Ints | None = None
        self.is_spent = False
        self._program: Program | None = None
        self._next_try = self._settled_at = 0.0

    def advance(self, number: int, lower: int, upper: int, halt: Ints) -> None:
        """The round of this number, given what other arguments prove of the window's distance."""
        leaves = len(self.window.leaves)
        work = weighing_work(leaves, number)
        reach = _MOVES_A_LEAF_IN_A_PART if self.window.left_out else _MOST_MOVES_A_LEAF
        self.is_spent = self.is_spent or lower >= reach * leaves
        if self.is_spent or work < _FIRST_ROUND_A_LEAF * leaves:
            return
        program = self._program = self._program or Program(*self.window[:2])
        is_due = settles_in(number, leaves)
        while program.work < work or (is_due and program.rounds < _FEWEST_ROUNDS):
            if self.bound >= upper or halt[0] or program.is_spent:
                break
            program.advance()
            if program.is_nearly_met and program.work >= self._next_try:
                upper = self._try_to_close(program, lower, upper, halt)
        self.is_spent = program.is_spent
        if (is_due or self.is_spent) and max(lower, self.bound) < upper:
            self._settle(program, lower, upper, halt)

    def _try_to_close(self, program: Program, lower: int, upper: int, halt: Ints) -> int:
        """Returns the upper bound, which a walk may have lowered."""
        may_be_slack = upper - _WALKS_WITHIN <= program.promise < upper and self._may_walk
        if may_be_slack and (path := program.walk(upper)) is not None:
            path, upper = self.window.leaves[path], len(path)
            self.path = backwards(path) if self.window.turned else path
        if program.promise >= upper:
            self._next_try = _PATIENCE * program.work
            self._settle(program, lower, upper, halt)
        return upper

    def _settle(self, program: Program, lower: int, upper: int, halt: Ints) -> None:
        if program.promise <= max(lower, self.bound) or program.work == self._settled_at:
            return
        self._settled_at = program.work
        settled = program.settled(upper, halt)
        if settled.bound > max(lower, self.bound) and not halt[0]:
            weights = settled.weights()
            proven = checked(weights, self.window.first, self.window.second)
            if proven > self.bound:
                self.bound, self.weights = proven, weights
