"""The distance of two canonical trees, from that of their regions."""

import copy
import math
from typing import NamedTuple

import numpy as np

from treeops.arrays import Ints
from treeops.errors import warn
from treeops.metrics.idist import bounds, exact
from treeops.metrics.idist.regions import (
    Cut,
    Piece,
    backwards,
    cut_at,
    lifted,
    pieces_of,
    spans_of,
    trees_of,
    twins,
)
from treeops.metrics.idist.rounds import Problem, rounds_for
from treeops.running import Watch, cpu_count

_MOST_REMEMBERED_BYTES = 1 << 26
_MOST_THREADS = 4  # each may hold a table of exact.MAX_TABLE_BYTES
_MOST_TURNS = 16


class _Split:
    """A region too large to search: the direct moves from either end, and the cores they leave."""

    def __init__(self, key: bytes) -> None:
        from treeops.metrics.idist.gathering import direct_moves

        trees = list(trees_of(key))
        self.made: tuple[list[Ints], list[Ints]] = ([], [])
        for turn in range(_MOST_TURNS):
            side = turn % 2
            moves, trees[side] = direct_moves(trees[side], trees[1 - side])
            self.made[side].append(moves)
            if turn and not len(moves):
                break
        self.cut = cut_at(trees[0], trees[1], twins(trees[0], spans_of(trees[1])))
        self.cores = pieces_of(self.cut)

    def path(self, problems: dict[bytes, Problem]) -> Ints:
        middle = [lifted(self.cut, core, problems[core.key].path) for core in self.cores]
        return np.concatenate([*self.made[0], *middle, backwards(np.concatenate(self.made[1]))])


class Part(NamedTuple):
    """What is known of one region."""

    piece: Piece
    unshared: int
    excess: int
    path: Ints


class Solution(NamedTuple):
    lower: int
    upper: int
    cut: Cut
    parts: list[Part]


class Solver:
    """Solves pair after pair, and remembers regions so that each is solved once."""

    def __init__(self, effort: float, seed: int, watch: Watch) -> None:
        self._effort, self._seed, self._watch = effort, seed, watch
        self._known: dict[tuple[bytes, float], Problem] = {}
        self._bytes = 0

    def solve(self, first: Ints, second: Ints, report: bool = False) -> Solution:
        twin = twins(first, spans_of(second))
        found = self._solve_between(first, second, twin, report)
        if self._effort < math.inf or found.lower == found.upper or self._watch.expired():
            return found
        # Every region is solved, but a shorter path may break clusters between the hardest.
        hard = [part.piece.place for part in found.parts if part.excess > bounds.ADDS_UP_TO]
        above = bounds.shared_parents(first, twin)
        twin[bounds.clusters_between(above, found.cut.top[hard].tolist())] = -1
        if len(hard) > 1 and np.diff(cut_at(first, second, twin).start).max() < exact.MAX_LEAVES:
            joint = self._solve_between(first, second, twin, report, found)
            best = joint if joint.upper < found.upper else found
            return best._replace(lower=max(found.lower, joint.lower))
        warn(f"the bounds stay apart: exact search takes at most {exact.MAX_LEAVES} leaves at once")
        return found

    def _remember(self, key: bytes, rounds: float, problem: Problem) -> None:
        self._bytes += 3 * len(key) + 500
        if self._bytes > _MOST_REMEMBERED_BYTES:
            self._known, self._bytes = {}, 0
        self._known[key, rounds] = problem

    def _opened(self, key: bytes) -> Problem:
        problem = self._known.get((key, 0))
        if problem is None:
            self._watch.expired()
            problem = Problem(key, self._watch.halt)
            self._remember(key, 0, problem)
        return problem

    def _solve_between(
        self, first: Ints, second: Ints, twin: Ints, report: bool, before: Solution | None = None
    ) -> Solution:
        cut = cut_at(first, second, twin)
        pieces = pieces_of(cut)
        splits = {p.key: _Split(p.key) for p in pieces if len(p.key) >= 32 * exact.MAX_LEAVES}
        keys = [piece.key for piece in pieces if piece.key not in splits]
        cores = [core.key for split in splits.values() for core in split.cores]
        problems = {key: self._opened(key) for key in keys + cores}

        def so_far() -> Solution:
            parts = [_part(piece, splits.get(piece.key), problems) for piece in pieces]
            return _joined(first, twin, cut, parts)

        unsolved = [key for key, problem in problems.items() if not problem.solved]
        rounds = rounds_for(self._effort, (problems[key].leaves for key in unsolved))
        for key in unsolved:
            problems[key] = self._known.get((key, rounds)) or copy.copy(problems[key])
        to_the_end = self._effort == math.inf
        while waiting := [
            problems[key]
            for key in unsolved
            if problems[key].rounds < rounds and not problems[key].solved
        ]:
            if self._watch.expired():
                return so_far()
            if report:
                known = [so_far(), *([before] if before else [])]
                lower, upper = max(s.lower for s in known), min(s.upper for s in known)
                self._watch.report(f"between {lower:,} and {upper:,}")
            self._watch.map(
                lambda problem: problem.advance(self._seed, to_the_end, self._watch.halt),
                waiting,
                1 if to_the_end else min(cpu_count(), _MOST_THREADS),
            )
        for key in unsolved:
            self._remember(key, rounds, problems[key])
        return so_far()


def _part(piece: Piece, split: _Split | None, problems: dict[bytes, Problem]) -> Part:
    if split is None:
        problem = problems[piece.key]
        return Part(piece, problem.unshared, problem.excess, problem.path)
    # A core has no direct move, so its excess is 1 or more.
    excesses = sorted(max(1, problems[core.key].excess) for core in split.cores)
    excess = bounds.joint_excess(excesses[-2:], cap=1)
    return Part(piece, len(piece.key) // 32 - 1, excess, split.path(problems))


def _joined(first: Ints, twin: Ints, cut: Cut, parts: list[Part]) -> Solution:
    excesses = [part.excess for part in parts]
    excess = bounds.joint_excess(excesses)
    if excess < sum(excesses):
        above = bounds.shared_parents(first, twin)
        excess = max(excess, bounds.grouped_excess(above, cut, excesses))
    lower = sum(part.unshared for part in parts) + excess
    return Solution(lower, sum(len(part.path) for part in parts), cut, parts)
