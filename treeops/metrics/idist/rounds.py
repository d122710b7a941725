"""One region, improved round by round.

What a round does depends only on the region, the seed and the rounds before it, and the best of
all rounds is kept. More effort means more rounds, so it never gives a worse answer.
"""

import math
from collections.abc import Iterable

import numpy as np

from treeops.arrays import Ints
from treeops.metrics.idist import exact, meeting
from treeops.metrics.idist.bounds import sampled_excess
from treeops.metrics.idist.regions import backwards, spans_of, trees_of, twins

ALWAYS_SOLVED = 10  # regions of up to this many leaves are solved at any effort
_DEFAULT_ROUNDS = 7
_FIRST_WORK = 1 << 19
_UNLIMITED = 1 << 60
_SAMPLES = 4
# A path this often tried has frozen, and a fresh start does more than further cooling.
_MOST_TRIES_A_MOVE = 20_000


def _annealing_tries(leaves: int) -> int:
    """The rewrites tried in the last round of the default effort."""
    return max(min(4000 * leaves**2, 40_000_000), 700 * leaves)


def rounds_for(effort: float, sizes: Iterable[int]) -> float:
    """The rounds that open regions of these sizes get. Many regions share the effort."""
    sizes = list(sizes)
    if effort in (0, math.inf) or not sizes:
        return effort
    wanted = sum(_annealing_tries(leaves) + 5_000_000 for leaves in sizes)
    share = min(1, max(80_000_000, 1200 * sum(sizes)) / wanted)
    return max(0, _DEFAULT_ROUNDS + math.frexp(effort * share)[1] - 1)


class Problem:
    """A pair of trees: a proven lower bound on its excess, and the shortest path found."""

    def __init__(self, key: bytes, halt: Ints) -> None:
        self.first, self.second = trees_of(key)
        self.leaves = len(self.first) + 1
        self.unshared = int((twins(self.first, spans_of(self.second)) < 0).sum())
        self.excess = 0
        self.rounds = 0
        self._annealed: Ints | None = None
        self._found: Ints | None = None
        if self.leaves <= exact.MAX_LEAVES:
            self._search(_FIRST_WORK, halt)
        if self._found is None:
            self._annealed = self._fresh_path(0)
        if self._found is None and self.leaves <= ALWAYS_SOLVED:
            # With a shortest path in hand, the search is spared its largest level.
            self._shorten(_annealing_tries(self.leaves), np.random.default_rng(0), halt)
            self._meet(_UNLIMITED, halt)

    @property
    def path(self) -> Ints:
        path = self._annealed if self._found is None else self._found
        assert path is not None
        return path

    @property
    def solved(self) -> bool:
        return len(self.path) == self.unshared + self.excess

    def _known(self) -> int:
        return _UNLIMITED if self._annealed is None else len(self._annealed)

    def _search(self, work: int, halt: Ints) -> None:
        masks = [1 << leaf for leaf in range(self.leaves)]
        clusters = exact.cluster_masks(self.first, masks), exact.cluster_masks(self.second, masks)
        known = self._known() - self.unshared
        self.excess, self._found = exact.search_excess(clusters, self.excess, known, work, halt)

    def _meet(self, work: int, halt: Ints) -> None:
        least, self._found = meeting.meet(self.first, self.second, self._known(), work, halt)
        self.excess = max(self.excess, least - self.unshared)

    def _fresh_path(self, seed: int) -> Ints:
        # Imported here: most pairs are solved outright, and need not compile these kernels.
        from treeops.metrics.idist.gathering import first_path

        forwards = first_path(self.first, self.second, seed)
        return min(forwards, backwards(first_path(self.second, self.first, seed)), key=len)

    def _shorten(self, tries: int, random: np.random.Generator, halt: Ints) -> None:
        from treeops.metrics.idist.annealing import anneal

        longest = (_MOST_TRIES_A_MOVE << max(0, self.rounds - _DEFAULT_ROUNDS)) * len(self.path)
        runs = -(-tries // longest)
        for run in range(runs):
            if halt[0] or self.solved:
                return
            seed = int(random.integers(1, 1 << 60))
            start = self._fresh_path(seed) if run % 2 else self.path
            self._annealed = min(anneal(start, tries // runs, seed, halt), self.path, key=len)

    def _raise_bound(self, random: np.random.Generator, to_the_end: bool, halt: Ints) -> None:
        work = min(_FIRST_WORK << self.rounds, _UNLIMITED)
        excess_found = len(self.path) - self.unshared
        if self.leaves > meeting.MAX_LEAVES and excess_found > self.excess + 2:
            size = min(self.leaves - 1, 9 + self.rounds // 2, exact.MAX_LEAVES)
            for sample in range(_SAMPLES):
                trees = (self.second, self.first) if sample % 2 else (self.first, self.second)
                seed = int(random.integers(1 << 60))
                self.excess = sampled_excess(*trees, self.excess, size, work >> 4, seed, halt)
        meets = self.rounds == _DEFAULT_ROUNDS - 1 if to_the_end else self.rounds > 4
        if self.leaves <= meeting.MAX_LEAVES and excess_found > 8 and meets:
            self._meet(_UNLIMITED if to_the_end else work, halt)
        if self.leaves <= exact.MAX_LEAVES and not self.solved:
            # Each step up costs about five times the last, so a wide gap will not close.
            self._search(work >> 3 * (excess_found > self.excess + 4 and not to_the_end), halt)

    def advance(self, seed: int, to_the_end: bool, halt: Ints) -> None:
        """One more round: twice the annealing, and every second time four times the search."""
        random = np.random.default_rng([seed, self.rounds])
        tries = _annealing_tries(self.leaves) << self.rounds >> _DEFAULT_ROUNDS - 1
        self._shorten(tries, random, halt)
        if self.rounds % 2 == 0 and not self.solved and not halt[0]:
            self._raise_bound(random, to_the_end, halt)
        self.rounds += 1
