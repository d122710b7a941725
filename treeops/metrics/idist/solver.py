"""The distance of two canonical trees, from that of their regions and from weights."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treeops.errors import warn
from treeops.metrics.idist import bounds, exact, schedule
from treeops.metrics.idist.problems import LargeProblem, Problem
from treeops.metrics.idist.regions import (
    Cut,
    Piece,
    RegionPath,
    cut_at,
    leaves_of,
    lifted,
    lowered,
    pieces_of,
    spans_of,
    twins,
)
from treeops.metrics.idist.window import window_on
from treeops.runtime.running import Watch, cpu_count
from treeops.tree.arrays import Ints

if TYPE_CHECKING:
    from treeops.metrics.idist.weighing import Weighing

_MOST_REMEMBERED_BYTES = 1 << 26
_BYTES_A_PROBLEM = 500  # apart from its arrays, which take about three times its key
_MOST_THREADS = 3  # each may hold a table of exact.MAX_TABLE_BYTES, beside the weights


class Solution:
    """Two trees cut into regions, and what is known of their distance."""

    def __init__(self, first: Ints, second: Ints, solver: "Solver") -> None:
        self.first, self.second = first, second
        self.twin = twins(first, spans_of(second))
        self.cut: Cut = cut_at(first, second, self.twin)
        self.parts = [Part(piece, solver.opened(piece.key)) for piece in pieces_of(self.cut)]
        self.lower = self.upper = 0
        self.add_up()

    def add_up(self) -> None:
        """Take the bounds from what is known of the regions."""
        excesses = [part.problem.excess for part in self.parts]
        excess = bounds.joint_excess(excesses)
        if excess < sum(excesses):
            above = bounds.shared_parents(self.first, self.twin)
            excess = max(excess, bounds.grouped_excess(above, self.cut, excesses))
        self.lower = max(self.lower, sum(part.problem.unshared for part in self.parts) + excess)
        self.upper = sum(len(part.problem.path) for part in self.parts)

    def resolution(self, side: int) -> Ints:
        return (self.first, self.second)[side]

    def paths(self) -> Iterator[RegionPath]:
        for piece, problem in self.parts:
            path = lifted(self.cut, piece, problem.path)
            yield RegionPath(piece.place, problem.unshared, problem.unshared + problem.excess, path)

    def weighing(self, of_all: bool = False) -> tuple["Weighing", int]:
        """Weights for the regions that do not add up by themselves and those between them, or for
        all; and the moves that the rest of the trees is proven to add to their bound."""
        from treeops.metrics.idist.weighing import Weighing

        above = bounds.shared_parents(self.first, self.twin)
        problems = {top: part.problem for top, part in zip(self.cut.top.tolist(), self.parts)}
        hard = [
            top
            for top, problem in problems.items()
            if of_all or not problem.solved or problem.excess > bounds.ADDS_UP_TO
        ]
        tops = problems.keys() & {*hard, *(above[c] for c in bounds.clusters_between(above, hard))}
        window = window_on(self.first, self.second, self.twin, self.cut, above, tops)
        rest = sum(len(problem.path) for top, problem in problems.items() if top not in tops)
        return Weighing(window), rest + window.left_out


class Part(NamedTuple):
    piece: Piece
    problem: Problem | LargeProblem


class Solver:
    """Solves pair after pair, and remembers regions so that each is opened once."""

    def __init__(self, effort: float, seed: int, watch: Watch) -> None:
        self.effort, self.seed, self.watch = effort, seed, watch
        self._known: dict[bytes, Problem] = {}
        self._bytes = 0

    def solve(self, first: Ints, second: Ints, report: bool = False) -> Solution:
        pair = Solution(first, second, self)
        self._tighten(pair, schedule.rounds_for(self.effort), report)
        return pair

    def opened(self, key: bytes) -> Problem | LargeProblem:
        if leaves_of(key) > exact.MAX_LEAVES:
            return LargeProblem(key, self._in_one_piece)
        return self._in_one_piece(key)

    def _in_one_piece(self, key: bytes) -> Problem:
        if (problem := self._known.get(key)) is not None:
            return problem
        self.watch.expired()
        problem = Problem(key, self.watch.halt)
        self._bytes += 3 * len(key) + _BYTES_A_PROBLEM
        if self._bytes > _MOST_REMEMBERED_BYTES:
            self._known, self._bytes = {}, 0
        if not problem.solved and problem.leaves <= schedule.ALWAYS_SOLVED:
            problem = self._solved(key, problem)
        self._known[key] = problem
        return problem

    def _solved(self, key: bytes, problem: Problem) -> Problem:
        """The region as a pair of its own, to the end. Other threads never see it half done."""
        alone = Solver(math.inf, self.seed, self.watch)
        alone._known[key] = problem
        pair = alone.solve(problem.first, problem.second)
        problem.excess = pair.lower - problem.unshared
        problem.offer(pair.parts[0].problem.path)
        return problem

    def _tighten(self, pair: Solution, rounds: float, report: bool) -> None:
        """Shorten the paths and raise the lower bound side by side, until they meet."""
        if pair.lower == pair.upper or rounds <= 0:
            return
        watch, to_the_end = self.watch, rounds == math.inf
        fresh = {piece.key: p.fresh_copy() for piece, p in pair.parts if not p.solved}
        pair.parts = [Part(piece, fresh.get(piece.key, p)) for piece, p in pair.parts]
        problems = [problem for region in fresh.values() for problem in region.unsolved()]
        late = schedule.rounds_sat_out([problem.leaves for problem in problems])
        weighing, rest = pair.weighing()
        for number in itertools.count():
            if number >= rounds or pair.lower == pair.upper or watch.expired():
                return
            problems = [problem for problem in problems if not problem.solved]
            if weighing.is_spent and not problems:
                break
            if report:
                watch.report(f"between {pair.lower:,} and {pair.upper:,}")
            gap = pair.upper - pair.lower
            tasks = [partial(weighing.advance, number, pair.lower - rest, pair.upper - rest)]
            if number >= late:
                tasks += [partial(p.advance, self.seed, gap, to_the_end) for p in problems]
            watch.map(lambda task: task(watch.halt), tasks, min(cpu_count(), _MOST_THREADS))
            pair.lower = max(pair.lower, weighing.bound + rest)
            if weighing.path is not None:
                _share_out(weighing.path, pair)
            pair.add_up()
        if to_the_end:
            warn("the bounds stay apart: a shorter path might break clusters that both trees have")


def _share_out(path: Ints, pair: Solution) -> None:
    """Offer each open region its own moves of a path that keeps the shared clusters."""
    spans = spans_of(pair.first)
    for piece, problem in pair.parts:
        if not problem.solved:
            problem.offer(lowered(pair.cut, piece, spans, path).astype(np.int32))
