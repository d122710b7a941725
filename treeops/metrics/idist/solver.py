"""The distance of two canonical trees, from that of their regions and from weights."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from treeops.errors import warn
from treeops.metrics.canonical import CanonicalTree, rebuilt
from treeops.metrics.idist import exact, schedule
from treeops.metrics.idist.problems import LargeProblem, Problem
from treeops.metrics.idist.regions import Piece, leaves_of, parents_of, trees_of
from treeops.metrics.idist.solution import Part, Solution
from treeops.runtime import ahead
from treeops.runtime.running import Watch, cpu_count
from treeops.tree.arrays import Ints, Mask

ahead.REHEARSALS["treeops.metrics.idist"] = "treeops.metrics.idist.rehearsal"

_MOST_REMEMBERED_BYTES = 1 << 26
_BYTES_A_PROBLEM = 500  # apart from its arrays, which take about three times its key
_MOST_THREADS = 3  # each may hold a table of exact.MAX_TABLE_BYTES, beside the weights


class Solver:
    """Solves pair after pair, and remembers regions so that each is opened once."""

    def __init__(self, effort: float, seed: int, watch: Watch) -> None:
        self.effort, self.seed, self.watch = effort, seed, watch
        self._known: dict[tuple[bytes, int, bytes | None], Problem] = {}
        self._bytes = 0

    def solve(self, one: CanonicalTree, other: CanonicalTree, report: bool = False) -> Solution:
        """With polytomies, the least distance over all resolutions."""
        solution = Solution(one, other)
        work = schedule.BRIEF_SEARCH if solution.is_small else schedule.FIRST_SEARCH
        solution.parts = [Part(piece, self._opened(piece, work)) for piece in solution.pieces]
        solution.add_up()
        self._tighten(solution, schedule.rounds_for(self.effort), report)
        return solution

    def _opened(self, piece: Piece, work: int) -> Problem | LargeProblem:
        """A region, after exact search with this much work."""
        if piece.is_kept is not None:
            return self._in_one_piece(piece.key, 0, piece.is_kept)
        if leaves_of(piece.key) <= exact.MAX_LEAVES:
            return self._in_one_piece(piece.key, work)
        region = LargeProblem(piece.key)
        region.cores = {core.key: self._in_one_piece(core.key, work) for core in region.pieces}
        return region

    def _in_one_piece(self, key: bytes, work: int, is_kept: Mask | None = None) -> Problem:
        if leaves_of(key) <= schedule.ALWAYS_SOLVED:
            work = schedule.FIRST_SEARCH  # it seldom fails, and then no other kernels are needed
        name = key, work, None if is_kept is None else is_kept.tobytes()
        if (problem := self._known.get(name)) is not None:
            return problem
        self.watch.expired()
        problem = Problem(trees_of(key), work, self.watch.halt, is_kept)
        self._bytes += 3 * len(key) + _BYTES_A_PROBLEM
        if self._bytes > _MOST_REMEMBERED_BYTES:
            self._known, self._bytes = {}, 0
        if not problem.solved and is_kept is None and problem.leaves <= schedule.ALWAYS_SOLVED:
            self._solve_alone(key, problem)
        self._known[name] = problem
        return problem

    def _solve_alone(self, key: bytes, problem: Problem) -> None:
        """The region as a pair of its own, to the end. Other threads never see it half done."""
        alone, n = Solver(math.inf, self.seed, self.watch), problem.leaves
        alone._known[key, schedule.FIRST_SEARCH, None] = problem
        is_kept = np.ones(2 * n - 1, bool)
        one, other = (rebuilt(parents_of(tree), n, is_kept) for tree in problem.trees)
        solution = alone.solve(one, other)
        problem.lower = solution.lower
        problem.offer(solution.parts[0].problem.path)

    def _tighten(self, solution: Solution, rounds: float, report: bool) -> None:
        """Shorten the paths and raise the lower bound, until they meet."""
        if solution.lower == solution.upper:
            return
        watch, to_the_end = self.watch, rounds == math.inf
        fresh = {piece.identity: p.fresh_copy() for piece, p in solution.parts if not p.solved}
        solution.parts = [Part(piece, fresh.get(piece.identity, p)) for piece, p in solution.parts]
        problems = [problem for region in fresh.values() for problem in region.unsolved()]
        sizes = [problem.leaves for problem in problems]
        first_round_of_regions, weighing, proven_outside = schedule.rounds_sat_out(sizes), None, 0

        def run(number: int, tasks: list[Callable[[Ints], None]]) -> None:
            if schedule.is_brief(number, len(solution.cut.pairs)):
                for task in tasks:
                    task(watch.halt)
            else:
                watch.map(lambda task: task(watch.halt), tasks, min(cpu_count(), _MOST_THREADS))
            if weighing:
                solution.lower = max(solution.lower, weighing.bound + proven_outside)
                if weighing.path is not None:
                    solution.share_out(weighing.path)
            solution.add_up()

        for number in itertools.count():
            if number >= rounds or solution.lower == solution.upper or watch.expired():
                break
            is_annealed = not (solution.is_soft and number >= schedule.MOST_SOFT_ROUNDS)
            problems = [problem for problem in problems if not problem.solved]
            if weighing and weighing.is_spent and not (problems and is_annealed):
                break
            if report:
                watch.report(f"between {solution.lower:,} and {solution.upper:,}")
            # Weights join in the second round, as the first shortens paths and closes regions.
            if number == 1:
                weighing, proven_outside = solution.weighing()
            tasks: list[Callable[[Ints], None]] = []
            if weighing:
                tasks += [
                    partial(
                        weighing.advance,
                        number,
                        solution.lower - proven_outside,
                        solution.upper - proven_outside,
                    )
                ]
                if solution.is_small:  # they often close it, so its regions wait for them
                    run(number, [tasks.pop()])
            if number >= first_round_of_regions and (gap := solution.upper - solution.lower):
                tasks += [partial(p.advance, self.seed, gap, to_the_end) for p in problems]
            if tasks:
                run(number, tasks)
        if solution.is_small and solution.lower < solution.upper and not watch.stopped:
            run(0, [partial(p.search_afresh, schedule.FIRST_SEARCH) for p in problems])
        if weighing and solution.lower < solution.upper and not watch.stopped:
            run(
                0,
                [
                    partial(
                        weighing.finish,
                        solution.lower - proven_outside,
                        solution.upper - proven_outside,
                    )
                ],
            )
        if to_the_end and solution.lower < solution.upper and not watch.stopped:
            cause = "a shorter path might break clusters that both trees have"
            if solution.is_soft:
                cause = "the weights can prove no more for these polytomies"
            warn(f"the bounds stay apart: {cause}")
