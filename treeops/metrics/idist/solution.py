"""Two canonical trees cut into regions, and what is known of their distance."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, merges_of, restricted, twins_in
from treeops.metrics.idist import bounds, regions, schedule
from treeops.metrics.idist.problems import LargeProblem, Problem
from treeops.metrics.idist.soft import aligned, forks_by_region
from treeops.metrics.idist.weighing import Weighing
from treeops.metrics.idist.window import window_on
from treeops.tree.arrays import Ints, Mask


class Part(NamedTuple):
    piece: regions.Piece
    problem: Problem | LargeProblem


class Solution:
    """If a tree has polytomies the distance is the soft one, the least over all resolutions.

    Attributes:
        first, second: the merges of the trees, or of their first resolutions.
        is_kept: if soft, for either tree and each row of the cut, whether the given tree has it.
        pieces: the regions, each with the key of its two trees.
        parts: the regions with what is known of each. The solver opens them.
    """

    def __init__(self, one: CanonicalTree, other: CanonicalTree) -> None:
        self._given = resolved = one, other
        self.is_soft = not (one.is_binary and other.is_binary)
        if self.is_soft:
            resolved = aligned(one, other)
        self.first, self.second = map(merges_of, resolved)
        self.twin = twins_in(*resolved)
        self.cut = regions.cut_at(self.first, self.second, self.twin)
        self.is_small = len(self.cut.pairs) <= schedule.SMALL
        self.is_kept: Mask | None = None
        self.pieces = (
            [*self._soft_pieces(resolved)] if self.is_soft else regions.pieces_of(self.cut)
        )
        self.parts: list[Part] = []
        self.lower = self.upper = 0

    def _soft_pieces(
        self, resolved: tuple[CanonicalTree, CanonicalTree]
    ) -> Iterator[regions.Piece]:
        cut = self.cut
        self._forks = forks_by_region(self.first, self.twin, cut.top)
        others = forks_by_region(self.second, twins_in(*resolved[::-1]), self.twin[cut.top])
        both = zip(resolved, self._given, (self._forks, others))
        self.is_kept = np.stack(
            [twins_in(resolution, given)[forks] >= 0 for resolution, given, forks in both]
        )
        self.is_kept[:, cut.start[1:] - 1] = True  # no move changes a region's top
        for place, (start, stop) in enumerate(pairwise(cut.start.tolist())):
            key = cut.pairs[start:stop].swapaxes(0, 1).tobytes()
            yield regions.Piece(key, False, place, self.is_kept[:, start:stop])

    def add_up(self) -> None:
        """Take the bounds from what is known of the regions. docs/proofs.md proves the sums."""
        lower = sum(part.problem.lower for part in self.parts)
        if not self.is_soft:
            excesses = [part.problem.excess for part in self.parts]
            excess = bounds.joint_excess(excesses)
            if excess < sum(excesses):
                above = bounds.shared_parents(self.first, self.twin)
                excess = max(excess, bounds.grouped_excess(above, self.cut, excesses))
            lower += excess - sum(excesses)
        self.lower = max(self.lower, lower)
        self.upper = sum(len(part.problem.path) for part in self.parts)

    def resolution(self, side: int) -> Ints:
        """One end of the path. Outside the regions the two are the same."""
        if not self.is_soft:
            return (self.first, self.second)[side]
        merges, cut = self.first.copy(), self.cut
        for (_, _, place, _), problem in self.parts:
            assert isinstance(problem, Problem)
            forks = self._forks[cut.start[place] : cut.start[place + 1]]
            nodes = np.append(regions.nodes_below(cut, place), forks)
            merges[forks - len(merges) - 1] = nodes[problem.trees[side]]
        return regions.canonical(merges)

    def paths(self) -> Iterator[regions.RegionPath]:
        for piece, problem in self.parts:
            path = regions.lifted(self.cut, piece, problem.path)
            yield regions.RegionPath(piece.place, problem.unshared, problem.lower, path)

    def counted_clusters(self) -> Iterator[tuple[int, int]]:
        """Those that each take a move: in each region the kept ones of the tree that has more.
        A cluster is 1 for the first tree or -1 for the second, and its mask."""
        masks = [1 << leaf for leaf in range(len(self.first) + 1)]
        for left, right in self.first.tolist():
            masks.append(masks[left] | masks[right])
        is_kept = np.ones((2, len(self.cut.pairs)), bool) if self.is_kept is None else self.is_kept
        for place, (start, stop) in enumerate(pairwise(self.cut.start.tolist())):
            side = int(is_kept[:, start:stop].sum(axis=1).argmax())
            region_masks = [masks[node] for node in regions.nodes_below(self.cut, place).tolist()]
            for row in range(start, stop - 1):
                region_masks.append(sum(region_masks[child] for child in self.cut.pairs[row, side]))
                if is_kept[side, row]:
                    yield 1 - 2 * side, region_masks[-1]

    def share_out(self, path: Ints) -> None:
        """Offer each open region its own moves of a path that keeps the shared clusters."""
        spans = regions.spans_of(self.first)
        for piece, problem in self.parts:
            if not problem.solved:
                problem.offer(regions.lowered(self.cut, piece, spans, path).astype(np.int32))

    def weighing(self, of_all: bool = False) -> tuple["Weighing", int]:
        """Weights for the regions that do not add up by themselves and those between them, or for
        all; and the moves that the rest of the trees is proven to add to their bound."""
        above = bounds.shared_parents(self.first, self.twin)
        problems = {top: part.problem for top, part in zip(self.cut.top.tolist(), self.parts)}
        hard = [
            top
            for top, problem in problems.items()
            if of_all or not problem.solved or problem.excess > bounds.ADDS_UP_TO
        ]
        tops = problems.keys() & {*hard, *(above[c] for c in bounds.clusters_between(above, hard))}
        window = window_on(self.first, self.second, self.twin, self.cut, above, tops)
        rest = sum(problem.lower for top, problem in problems.items() if top not in tops)
        if not self.is_soft:
            rest += window.left_out
            return Weighing(window, self.upper - rest, not window.left_out), rest
        one, other = (restricted(given, window.leaves).parent for given in self._given)
        window = window._replace(first=one, second=other, turned=False)
        return Weighing(window, self.upper - rest, False), rest
