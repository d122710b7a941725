"""One region: a proven lower bound on its moves, and the shortest path found.

Most regions are solved as they are opened. The others are improved in rounds. What a round does
depends only on the region, the seed and the rounds before it, and the best of all is kept.
"""

import copy

import numpy as np

from treeops.metrics.idist import exact, regions
from treeops.metrics.idist.annealing import anneal
from treeops.metrics.idist.bounds import joint_excess
from treeops.metrics.idist.free_ends import anneal_freely
from treeops.metrics.idist.gathering import direct_moves, first_path
from treeops.metrics.idist.good_forks import core_excess
from treeops.metrics.idist.schedule import annealing_tries, longest_annealing, search_work
from treeops.tree.arrays import Ints, Mask

_FIRST_SWEEPS = 64  # even at effort 0; enough to undo most of what the first resolution costs


class Problem:
    """A region in one piece. All get annealing, and those of few leaves get exact search.

    A region of the soft distance has `is_kept` for the rows of its two `trees`, which are the
    nearest resolutions so far. Each kept cluster crosses one of the other tree, and takes a move.
    """

    def __init__(self, trees: Ints, work: int, halt: Ints, is_kept: Mask | None = None) -> None:
        self.trees, self._is_kept = trees, is_kept
        self.leaves, self.rounds = trees.shape[1] + 1, 0
        self.lower = self.leaves - 2 if is_kept is None else int(is_kept.sum(axis=1).max()) - 1
        self._is_searched = is_kept is None and self.leaves <= exact.MAX_LEAVES
        self.path = self._annealed = np.empty((0, 3), np.int32)
        self.search_afresh(work, halt)
        if not len(self.path):
            self.path = self._annealed = self._fresh_path(0)
        if is_kept is not None and not self.solved:
            self._anneal(self.path, _FIRST_SWEEPS * len(self.path), 0, halt)

    @property
    def unshared(self) -> int:
        return (
            self.leaves - 2
            if self._is_kept is None
            else int((regions.twins(*self.trees) < 0).sum())
        )

    @property
    def excess(self) -> int:
        return self.lower - (self.leaves - 2)

    @property
    def solved(self) -> bool:
        return len(self.path) == self.lower

    def fresh_copy(self) -> "Problem":
        """One to improve. The solver's memory keeps regions as they were opened."""
        return copy.copy(self)

    def unsolved(self) -> list["Problem"]:
        return [] if self.solved else [self]

    def offer(self, path: Ints) -> None:
        self.path = min(self.path, path, key=len)

    def advance(self, seed: int, gap: int, to_the_end: bool, halt: Ints) -> None:
        """One more round. The whole pair's bounds are `gap` apart, so no more is to be gained."""
        self._shorten(max(len(self.path) - gap, self.lower), seed, halt)
        work = search_work(self.rounds, len(self.path) - self.lower, to_the_end)
        if work:
            self._search(self.excess, work, halt)
        self.rounds += 1

    def search_afresh(self, work: int, halt: Ints) -> None:
        """What this proves does not depend on the rounds before it."""
        self._search(0, work, halt)

    def _search(self, least: int, work: int, halt: Ints) -> None:
        if not self._is_searched or self.solved:
            return
        known = len(self.path) - self.unshared if len(self.path) else exact.NO_PATH_YET
        excess, path = exact.search_excess(self.trees[0], self.trees[1], least, known, work, halt)
        self.lower = max(self.lower, self.unshared + excess)
        self.path = path if len(path) else self.path

    def _fresh_path(self, seed: int) -> Ints:
        one, other = self.trees
        forth, back = first_path(one, other, seed), first_path(other, one, seed)
        return forth if len(forth) <= len(back) else regions.backwards(back)

    def _shorten(self, enough: int, seed: int, halt: Ints) -> None:
        """Anneal the best path so far and fresh ones, in turn."""
        random = np.random.default_rng([seed, self.rounds])
        tries = annealing_tries(self.leaves, self.rounds)
        runs = -(-tries // longest_annealing(len(self.path), self.rounds))
        for run in range(runs):
            if halt[0] or len(self.path) <= enough:
                return
            seed = int(random.integers(1, 1 << 60))
            start = self._fresh_path(seed) if run % 2 else self._annealed
            self._anneal(start, tries // runs, seed, halt)

    def _anneal(self, start: Ints, tries: int, seed: int, halt: Ints) -> None:
        if self._is_kept is None:
            self._annealed = min(anneal(start, tries, seed, halt), self._annealed, key=len)
            self.offer(self._annealed)
            return
        trees, is_kept = self.trees.copy(), self._is_kept.copy()
        path = anneal_freely(trees, is_kept, start, tries, seed, halt)
        if len(path) <= len(self.path):
            self.trees, self._is_kept, self.path, self._annealed = trees, is_kept, path, path


class LargeProblem:
    """A region too large to search: the direct moves from either end, and the *cores* they leave.

    A direct move makes a cluster of the other tree. One on either tree never opens one on the
    other, so a turn for each leaves none. The solver opens the `pieces` that remain as `cores`.
    """

    def __init__(self, key: bytes) -> None:
        first, second = regions.trees_of(key)
        self.unshared = regions.leaves_of(key) - 2
        self._head, first = direct_moves(first, second)
        tail, second = direct_moves(second, first)
        self._tail = regions.backwards(tail)
        self._cut = regions.cut_at(first, second, regions.twins(first, second))
        self.pieces = regions.pieces_of(self._cut)
        self.cores: dict[bytes, Problem] = {}
        self._offered: list[Ints] = []
        largest = max(
            (piece.key for piece in self.pieces), key=lambda core: (len(core), core), default=None
        )
        self._floors = {largest: core_excess(*regions.trees_of(largest))} if largest else {}

    @property
    def excess(self) -> int:
        # A core has no direct move, so its excess is 1 or more.
        cores = (max(self._floors.get(p.key, 1), self.cores[p.key].excess) for p in self.pieces)
        return joint_excess(sorted(cores)[-2:], cap=1)

    @property
    def lower(self) -> int:
        return self.unshared + self.excess

    @property
    def path(self) -> Ints:
        middle = [regions.lifted(self._cut, p, self.cores[p.key].path) for p in self.pieces]
        return min([np.concatenate([self._head, *middle, self._tail]), *self._offered], key=len)

    @property
    def solved(self) -> bool:
        return len(self.path) == self.lower

    def fresh_copy(self) -> "LargeProblem":
        fresh = copy.copy(self)
        fresh.cores = {key: core.fresh_copy() for key, core in self.cores.items()}
        return fresh

    def unsolved(self) -> list[Problem]:
        return [core for core in self.cores.values() if not core.solved]

    def offer(self, path: Ints) -> None:
        self._offered = [min([*self._offered, path], key=len)]
