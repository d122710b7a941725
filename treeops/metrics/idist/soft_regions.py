"""The regions of two trees with polytomies, each with the nearest resolutions found so far."""

from typing import NamedTuple

import numpy as np

from treeops.metrics.bushes import Bush, rebuilt, twins_in
from treeops.metrics.idist import schedule
from treeops.metrics.idist.free_ends import annealed_freely
from treeops.metrics.idist.gathering import quick_path
from treeops.metrics.idist.regions import canonical, spans_of, twins
from treeops.metrics.idist.rewrites import rewrite_table
from treeops.metrics.resolving import resolved_both, resolved_like
from treeops.tree.arrays import Ints

_FIRST_SWEEPS = 64  # even at effort 0; enough to undo most of what the first resolution costs


def aligned(one: Bush, other: Bush) -> tuple[Bush, Bush]:
    """Resolutions that share each cluster of either tree that fits the other, and that keep
    together the shared subtrees which hang from one polytomy in both."""
    n, refined = one.n_leaves, []
    for resolved in (resolved_like(one, other), resolved_like(other, one)):
        is_given = (twins_in(resolved, one) >= 0) | (twins_in(resolved, other) >= 0)
        refined.append(rebuilt(resolved.parent, n, is_given))
    twin = twins_in(*refined)
    shared = np.flatnonzero(twin[:-1] >= 0)
    homes = refined[0].parent[shared] * 2 * n + refined[1].parent[twin[shared]]
    _, member, group = np.unique(homes, return_index=True, return_inverse=True)
    grouped = []
    for bush, nodes in zip(refined, (shared, twin[shared])):
        parent = np.append(bush.parent, bush.parent[nodes[member]])
        parent[nodes] = len(bush.parent) + group
        grouped.append(rebuilt(parent, n, np.ones(len(parent), bool)))
    return resolved_both(*grouped)


class Attempt(NamedTuple):
    trees: Ints  # two resolutions, as merges in which children come before their parents
    is_kept: Ints  # for each of their rows
    path: Ints


def _in_order(trees: Ints, given: Attempt) -> tuple[Ints, Ints]:
    """Annealed trees in canonical form. Their firm clusters are still those of the `given` ones."""
    n = trees.shape[1] + 1
    trees, is_kept = np.stack([canonical(tree) for tree in trees]), given.is_kept.copy()
    for side, tree in enumerate(trees):
        twin = twins(tree, spans_of(given.trees[side]))[n:]
        is_kept[side] = (twin >= 0) & given.is_kept[side, np.maximum(twin - n, 0)]
    return trees, is_kept


class SoftRegion:
    """`lower` counts the firm clusters of either tree; each crosses one of the other."""

    def __init__(self, trees: Ints, is_kept: Ints, halt: Ints) -> None:
        self.leaves = trees.shape[1] + 1
        self.lower = int(is_kept[:, :-1].sum(axis=1).max())
        self.rounds = 0
        self.best = Attempt(trees, is_kept, quick_path(trees[0], trees[1], 0))
        if not self.solved:
            self._anneal(self.best, _FIRST_SWEEPS, 0, halt)

    @property
    def path(self) -> Ints:
        return self.best.path

    @property
    def solved(self) -> bool:
        return len(self.path) == self.lower

    @property
    def unshared(self) -> int:
        return int((twins(self.best.trees[0], spans_of(self.best.trees[1])) < 0).sum())

    def advance(self, seed: int, gap: int, halt: Ints) -> None:
        """One more round: anneal the best path, and fresh ones between its ends, in turn."""
        random = np.random.default_rng([seed, self.rounds])
        enough = max(self.lower, len(self.path) - gap)
        tries = schedule.annealing_tries(self.leaves, self.rounds)
        runs = -(-tries // schedule.longest_annealing(len(self.path), self.rounds))
        for run in range(runs):
            if halt[0] or len(self.path) <= enough:
                break
            start, own_seed = self.best, int(random.integers(1, 1 << 60))
            if run % 2:
                start = start._replace(path=quick_path(start.trees[0], start.trees[1], own_seed))
            self._anneal(start, tries // runs // len(start.path), own_seed, halt)
        self.rounds += 1

    def _anneal(self, start: Attempt, sweeps: int, seed: int, halt: Ints) -> None:
        trees = start.trees.copy()
        one, other = (self.leaves + np.flatnonzero(~firm[:-1]) for firm in start.is_kept)
        path = annealed_freely(trees, (one, other), start.path, rewrite_table(), sweeps, seed, halt)
        if len(path) <= len(self.path):
            self.best = Attempt(*_in_order(trees, start), path)
