"""Branch and price, for the pairs that subgradient steps leave open.

The search rules a branch of the first tree in or out. Once every branch is spanned wholly or not
at all, the blocks are whole too. Every bound comes from pricing, so none rests on the LP solver.
"""

import math

import numpy as np

from treeops.metrics.forests.descent import ROUNDING, Incumbent, gaining_blocks, is_closed, pack
from treeops.metrics.forests.master import Master
from treeops.metrics.forests.pairing import Pairing
from treeops.metrics.forests.pricing import States, set_prices
from treeops.runtime.running import Watch
from treeops.tree.arrays import Floats

# Duals swing from round to round. So blocks are sought at these blends with the best prices so far.
_BLENDS = (0.9, 0.7, 0.4, 0.0)
_WHOLE = 1e-6  # a share this near to 0 or 1
_TRIALS = 20  # branches that are tried in a case, without pricing, before one is chosen
_LEAST_FALL, _MOST_FALL = 0.01, 1.0  # a larger fall mostly shows only that columns are missing
_NODES_OF_INTEGER_PROGRAM = 100


class Search:
    """`best.bound` is what prices alone prove. `most_worth` also counts what branching has."""

    def __init__(self, pairing: Pairing, states: States, best: Incumbent, watch: Watch) -> None:
        self._pairing, self._states, self._best, self._watch = pairing, states, best, watch
        self.master = Master(pairing, watch)
        self._is_exhausted = False
        self._scores: dict[int, float] = {}

    @property
    def most_worth(self) -> int:
        best = self._best
        return int(best.worth[0]) if self._is_exhausted else math.floor(best.bound[0] + ROUNDING)

    def add_blocks_at(self, prices: Floats, branches: Floats) -> tuple[float, int]:
        """The sum of all nodes' prices, and how many of the blocks that set them are new."""
        total = set_prices(self._pairing, self._states, prices, branches, True)
        found = (
            gaining_blocks(self._pairing, self._states, disjoint) for disjoint in (True, False)
        )
        return total, sum(self.master.add(*blocks) for blocks in found)

    def add_incumbent(self) -> None:
        block_of = self._best.block_of
        leaves = np.flatnonzero(np.bincount(block_of)[block_of] > 1)
        leaves = leaves[np.argsort(block_of[leaves], kind="stable")]
        starts = np.flatnonzero(np.diff(block_of[leaves], prepend=-1, append=-1))
        self.master.add(starts, leaves)

    def _relax(self, rulings: dict[int, bool], rounds: float) -> float:
        """Generate columns until the bound under these rulings can fall no whole number further."""
        master, best, bound, centre = self.master, self._best, math.inf, self._best.prices.copy()
        if not rulings:
            bound = best.bound[0]
        master.rule(rulings)
        ruled_in = [branch for branch, is_spanned in rulings.items() if is_spanned]
        ruled_out = [branch for branch, is_spanned in rulings.items() if not is_spanned]
        while rounds > 0 and not self._watch.expired() and master.solve():
            rounds -= 1
            pack(self._pairing, self._states, best, master.prices, *master.likeliest_blocks())
            if np.floor(bound + ROUNDING) <= max(best.worth[0], master.value + ROUNDING):
                break
            branches = np.zeros(len(centre))
            branches[ruled_in] = master.branch_prices[ruled_in].clip(None, 0)
            reward = -branches.sum()
            branches[ruled_out] = len(branches) + reward  # more than any block can gain
            added = 0
            for blend in _BLENDS:
                prices = blend * centre + (1 - blend) * master.prices
                total, new = self.add_blocks_at(prices, branches)
                added += new
                if total - reward < bound:
                    bound, centre = total - reward, prices
            if not rulings and bound < best.bound[0]:
                best.bound[0], best.prices[:] = bound, centre
            if not added or bound + ROUNDING < best.worth[0] + 1:
                break
        return bound

    def _best_branch(self, rulings: dict[int, bool], doubt: Floats) -> int:
        """The one whose two cases both lower the program most. A gap is the sum of small ones in
        different parts of the trees, so a branch's score holds from case to case."""
        master, value = self.master, self.master.value
        doubtful = np.argsort(-doubt, kind="stable")[: np.count_nonzero(doubt >= _WHOLE)].tolist()
        untried = [branch for branch in doubtful if branch not in self._scores]
        for branch in untried[:: -(-len(untried) // _TRIALS) or 1]:
            self._scores[branch] = 1.0
            for is_spanned in (True, False):
                master.rule(rulings | {branch: is_spanned})
                fall = value - master.value if master.solve() else 0
                self._scores[branch] *= min(max(fall, _LEAST_FALL), _MOST_FALL)
        return max(doubtful, key=lambda branch: self._scores.get(branch, 0))

    def run(self, most_rounds: float, most_nodes: float) -> None:
        best, master = self._best, self.master
        self._relax({}, most_rounds)
        if is_closed(best) or self._watch.expired() or not master.solve():
            return
        slack = master.value - best.worth[0] - 1 + ROUNDING
        whole = master.best_whole_blocks(slack, _NODES_OF_INTEGER_PROGRAM)
        pack(self._pairing, self._states, best, best.prices, *whole)
        waiting: list[dict[int, bool]] = [{}]
        while waiting and most_nodes > 0 and not is_closed(best):
            most_nodes -= 1
            self._watch.report(f"branching, {len(waiting):,} cases open")
            rulings = waiting.pop()
            bound = self._relax(rulings, most_rounds)
            if bound + ROUNDING < best.worth[0] + 1:
                continue
            if self._watch.expired() or not master.solve():
                return
            doubt = 0.5 - abs(master.branch_shares() - 0.5)
            doubt[[*rulings]] = 0
            if doubt.max() < _WHOLE:  # the rounds ran out before the bound was reached
                return
            branch = self._best_branch(rulings, doubt)
            waiting += [rulings | {branch: False}, rulings | {branch: True}]
        self._is_exhausted = not waiting
