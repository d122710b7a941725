"""The least distance over all resolutions of two trees. docs/proofs.md proves the bounds."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from treeops.errors import warn
from treeops.metrics.bushes import Bush, merges_of, restricted, twins_in
from treeops.metrics.idist import bounds, schedule
from treeops.metrics.idist.regions import (
    Piece,
    RegionPath,
    canonical,
    cut_at,
    lifted,
    nodes_below,
    spans_of,
    twins,
)
from treeops.metrics.idist.soft_regions import SoftRegion, aligned
from treeops.metrics.idist.weighing import Weighing
from treeops.metrics.idist.weights.polytomies import proven_of_resolutions
from treeops.metrics.idist.weights.soft_program import SoftProgram
from treeops.metrics.idist.window import window_on
from treeops.runtime.running import Watch, cpu_count
from treeops.tree.arrays import Ints

_FIRST_WEIGHED = 1  # the round in which weights join; the first closes many regions without
_MOST_ROUNDS = 13  # once weights can do no more, longer annealing seldom finds a shorter path


class _SoftWeighing(Weighing):
    """Its window has the `parent` of two bushes."""

    program_of = SoftProgram
    check = staticmethod(proven_of_resolutions)


class SoftSolution:
    """Two bushes cut into regions, and what is known of their soft distance."""

    def __init__(self, one: Bush, other: Bush, watch: Watch) -> None:
        self.bushes, self._watch = (one, other), watch
        resolved = aligned(one, other)
        self.first, self.second = map(merges_of, resolved)
        self.twin = twins(self.first, spans_of(self.second))
        self.cut = cut = cut_at(self.first, self.second, self.twin)
        self._above = bounds.shared_parents(self.first, self.twin)
        back = twins(self.second, spans_of(self.first))
        self._forks = _forks_by_region(self.first, self.twin, cut.top)
        others = _forks_by_region(self.second, back, self.twin[cut.top])
        is_kept = np.stack(
            [
                twins_in(resolved[0], one)[self._forks] >= 0,
                twins_in(resolved[1], other)[others] >= 0,
            ]
        )
        self.regions = []
        for start, stop in itertools.pairwise(cut.start.tolist()):
            watch.expired()
            trees = cut.pairs[start:stop].transpose(1, 0, 2).copy()
            self.regions.append(SoftRegion(trees, is_kept[:, start:stop], watch.halt))
        self.lower = sum(region.lower for region in self.regions)

    @property
    def upper(self) -> int:
        return sum(len(region.path) for region in self.regions)

    def resolution(self, side: int) -> Ints:
        """One end of the path. Outside the regions the two are the same."""
        merges = self.first.copy()
        for place, region in enumerate(self.regions):
            forks = self._forks[self.cut.start[place] : self.cut.start[place + 1]]
            nodes = np.append(nodes_below(self.cut, place), forks)
            merges[forks - len(merges) - 1] = nodes[region.best.trees[side]]
        return canonical(merges) if len(merges) else merges

    def paths(self) -> Iterator[RegionPath]:
        for place, region in enumerate(self.regions):
            path = lifted(self.cut, Piece(b"", False, place), region.path)
            yield RegionPath(place, region.unshared, region.lower, path)

    def tighten(self, rounds: float, seed: int, report: bool) -> None:
        """Shorten the paths and raise the lower bound side by side, until they meet."""
        if self.lower == self.upper or rounds <= 0:
            return
        watch, weighing = self._watch, None
        late = schedule.rounds_sat_out([own.leaves for own in self.regions if not own.solved])
        for number in itertools.count():
            if number >= rounds or self.lower == self.upper or watch.expired():
                return
            if weighing is not None and weighing.is_spent and number >= _MOST_ROUNDS:
                break
            if report:
                watch.report(f"between {self.lower:,} and {self.upper:,}")
            gap = self.upper - self.lower
            regions = [region for region in self.regions if not region.solved and number >= late]
            tasks = [partial(region.advance, seed, gap) for region in regions]
            if number == _FIRST_WEIGHED:
                weighing, rest = self._weighing()
            if weighing is not None:
                tasks.append(
                    partial(weighing.advance, number, self.lower - rest, self.upper - rest)
                )
            watch.map(lambda task: task(watch.halt), tasks, cpu_count())
            if weighing is not None:
                self.lower = max(self.lower, weighing.bound + rest)
        if rounds == math.inf:
            warn("the bounds stay apart: the weights can prove no more for these polytomies")

    def _weighing(self) -> tuple[Weighing, int]:
        """Weights for the open regions and those between them, and what the others add."""
        regions = dict(zip(self.cut.top.tolist(), self.regions))
        hard = [top for top, region in regions.items() if not region.solved]
        between = (self._above[node] for node in bounds.clusters_between(self._above, hard))
        tops = regions.keys() & {*hard, *between}
        window = window_on(self.first, self.second, self.twin, self.cut, self._above, tops)
        rest = sum(region.lower for top, region in regions.items() if top not in tops)
        one, other = (restricted(bush, window.leaves).parent for bush in self.bushes)
        return _SoftWeighing(window._replace(first=one, second=other)), rest


def _forks_by_region(merges: Ints, twin: Ints, tops: Ints) -> Ints:
    """A tree's node at each row of a cut."""
    above, region = np.array(bounds.shared_parents(merges, twin)), np.full(len(twin), -1)
    region[tops] = np.arange(len(tops))
    region[twin < 0] = region[above[twin < 0]]
    forks = np.flatnonzero(region >= 0)
    return forks[np.argsort(region[forks], kind="stable")]
