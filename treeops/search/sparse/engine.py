"""The sparse engine: average linkage, sweeps of regrafts, restarts, and last interchanges."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from treeops.interchange.sampling import random_merges
from treeops.runtime.running import Watch
from treeops.search.engines import Run, check_room, working_copy
from treeops.search.hierarchy import Hierarchy, hierarchy_of, merges_from
from treeops.search.sparse.graph import Graph, across_forks, among, lay_out, working_graph
from treeops.search.sparse.interchanges import Sums, settle, sums_of
from treeops.search.sparse.ladders import as_one_ladder, sort_ladders
from treeops.search.sparse.linkage import average_linkage, quick_linkage
from treeops.search.sparse.parts import with_parts_joined
from treeops.search.sparse.regrafts import Rules, sweep
from treeops.search.starts import start_merges
from treeops.similarity.weights import Weights
from treeops.tree import arrays
from treeops.tree.arrays import Ints

# Work counts the edges and nodes visited, about 50 million a second. At effort 1 a run's sweeps
# may take the first figure and the second for each edge, and restarts go on up to the third.
_RUN_WORK, _WORK_AN_EDGE, _RESTART_WORK = 3e8, 70, 6e7
_CALL_WORK = 30_000  # what a sweep costs besides, so that a small graph has few restarts
_RESTART_NOISE = 1.0
# Subtrees are swept in classes, from above one size up to another. They are first tried in this
# order, in which they mostly gain less and less for their work.
_SIZE_CLASSES = ((0, 1), (128, 2**62), (8, 128), (1, 8))
_LEAST_GAIN = 1e-4  # the share of the cost that a class must gain to be swept again
# Up to this product of nodes and edges, even a ladder is swept in full within a second.
MOST_FOR_ALL_REGRAFTS = 2e8
# How far down the last interchanges are followed before ladders are sorted, and its growth a round.
# It also doubles when no ladder gains.
_FIRST_DEPTH, _DEPTH_GROWTH = 12, 1.2
# Where a graph has no large groups, interchanges unravel the top of its tree into a ladder, a few
# rungs a round. So that ladder is tried at once, if it starts within this share of the tree's cost.
_NEAR_A_LADDER = 0.02
_ROOTS_A_RUNG = 0.5  # its rungs have up to this many times √n leaves; on trials it mattered little


class _GraphSearch:
    """One tree under change. Nodes are numbered anew, so that near ones are near in memory."""

    def __init__(self, graph: Graph, merges: Ints, watch: Watch) -> None:
        n, tree = graph.nodes, hierarchy_of(merges, arrays.merge_sizes(merges))
        layout, start = lay_out(tree)
        number = np.append(layout.place, n - 1 + start[merges[:, 1]])
        old = np.argsort(number)
        number = np.append(number, -1)  # which stays -1
        self.tree = Hierarchy(number[tree.children[old]], number[tree.parent[old]], tree.size[old])
        self.graph, self._rows, self._watch = among(graph, layout.order), layout.order, watch
        self.costs = [float(across_forks(self.graph, self.tree) @ self.tree.size)]
        self.steps, self.work = 0, len(graph.ends)

    @property
    def cost(self) -> float:
        return self.costs[-1]

    def _run(self, task: Callable[..., object], *arguments: object) -> Any:
        """So that the time limit and Ctrl-C can halt it."""
        (done,) = self._watch.map(
            lambda halt: task(self.graph, *arguments, halt), [self._watch.halt]
        )
        return done

    def _haltable(self, task: Callable[..., Any], *arguments: Any) -> Any:
        """Run a task that returns its count of moves and its gain first, and record those."""
        done = self._run(task, self.tree, *arguments)
        if done[0]:
            self.steps += done[0]
            self.costs.append(self.cost - done[1])
        return done

    def regraft_hastily(self, most_work: float, reached: Callable[[float], None]) -> None:
        """Sweep the class of subtrees that last gained most for its work, while any gains."""
        rates, swept_at = np.full((2, len(_SIZE_CLASSES)), np.inf)
        while self.work < most_work and not self._watch.expired():
            if not rates.any():  # others' gains may have opened new moves to a class
                rates[swept_at > self.cost * (1 + _LEAST_GAIN * len(rates))] = np.inf
                if not rates.any():
                    return
            turn = int(rates.argmax())
            rules = Rules(*_SIZE_CLASSES[turn], hasty=True, most_work=most_work - self.work)
            _, gain, work = self._haltable(sweep, rules)
            work += len(self.graph.ends) + _CALL_WORK
            self.work += work
            rates[turn] = gain / work if gain > _LEAST_GAIN * self.cost else 0
            swept_at[turn] = self.cost
            reached(self.cost)

    def regraft_fully(self) -> None:
        rules = Rules(0, self.graph.nodes, hasty=False, most_work=math.inf)
        while not self._watch.expired():
            if not self._haltable(sweep, rules)[0]:
                return

    def _unravel(self) -> Sums | None:
        """Take one ladder in place of the tree, if it costs less after a round of interchanges."""
        grain = math.ceil(_ROOTS_A_RUNG * self.graph.nodes**0.5)
        ladder = as_one_ladder(self.graph, self.tree, grain)
        sums = sums_of(self.graph, ladder)
        if (cost := float(sums.across @ ladder.size)) >= self.cost * (1 + _NEAR_A_LADDER):
            return None
        moves, gain = self._run(settle, ladder, sums, _FIRST_DEPTH)
        cost -= gain + self._run(sort_ladders, ladder, sums)[1]
        if cost >= self.cost * (1 - _LEAST_GAIN):
            return None
        self.tree, self.steps = ladder, self.steps + 1 + moves
        self.costs.append(cost)
        return sums

    def settle(self, may_unravel: bool) -> None:
        """Make interchanges until none gains."""
        if self._watch.expired():
            return
        sums = (self._unravel() if may_unravel else None) or sums_of(self.graph, self.tree)
        deepest = float(_FIRST_DEPTH)
        while sums.is_open.any() and not self._watch.expired():
            self._haltable(settle, sums, int(deepest))
            if sums.is_open.any() and not self._haltable(sort_ladders, sums)[0]:
                deepest *= 2
            deepest *= _DEPTH_GROWTH

    def merges(self) -> Ints:
        rows = np.append(self._rows, np.arange(len(self._rows), len(self.tree.size)))
        return rows[merges_from(self.tree)]


def _cost(graph: Graph, merges: Ints) -> float:
    tree = hierarchy_of(merges, arrays.merge_sizes(merges))
    return float(across_forks(graph, tree) @ tree.size)


def _best_search(
    graph: Graph, start: Ints | None, effort: float, seed: int, watch: Watch
) -> _GraphSearch:
    n, edges, total = graph.nodes, len(graph.ends) // 2, float(graph.weights.sum()) / 2
    random, least = np.random.default_rng(seed), math.inf

    def linkage(noise: float = 0.0) -> Ints:
        return quick_linkage(graph, int(random.integers(1 << 62)), noise)

    def reached(cost: float) -> None:
        nonlocal least
        least = min(least, cost)
        watch.report(f"normalised revenue {(n * total - least) / (max(n - 2, 1) * total or 1):.6f}")

    first = linkage() if start is None else start
    is_small = n * edges <= MOST_FOR_ALL_REGRAFTS
    if start is not None and effort and not is_small:  # there may be no time to try both
        first = min(start, linkage(), key=lambda merges: _cost(graph, merges))
    share = (1 + effort) / 2
    best = search = _GraphSearch(graph, first, watch)
    spent = 0
    while True:
        search.regraft_hastily(share * (_RUN_WORK + _WORK_AN_EDGE * edges), reached)
        best = search if search.cost < best.cost * (1 - 1e-9) else best
        spent += search.work
        if n < 4 or not edges or spent + search.work > effort * _RESTART_WORK or watch.expired():
            break
        search = _GraphSearch(graph, linkage(_RESTART_NOISE), watch)
    del search
    if is_small:
        best.regraft_fully()
    best.settle(may_unravel=not is_small and n > 3)
    return best


def _named_start(name: str, weights: Weights, graph: Graph, seed: int, watch: Watch) -> Ints:
    random = np.random.default_rng(seed)
    if name == "average":
        return average_linkage(graph, watch)
    if name == "random":
        return random_merges(graph.nodes, random)
    check_room(weights, "spr")  # the other linkages hold all pairs
    return start_merges(name, weights, working_copy(weights)[0], random)


def run_sparse(
    weights: Weights, start: Ints | str | None, effort: float, seed: int, watch: Watch
) -> Run:
    graph, unit = working_graph(weights)
    if isinstance(start, str):
        start = _named_start(start, weights, graph, seed, watch)
    best = _best_search(graph, start, effort, seed, watch)
    trace = (graph.nodes * graph.weights.sum() / 2 - np.array(best.costs)) * unit
    return Run(with_parts_joined(best.merges(), graph, weights), best.steps, trace)


def is_settled(weights: Weights, merges: Ints) -> bool:
    """Whether no interchange gains."""
    tree = hierarchy_of(merges, arrays.merge_sizes(merges))
    graph = working_graph(weights)[0]
    sums = sums_of(graph, tree)
    settle(graph, tree, sums, 0, Watch().halt)
    return not sums.is_open.any()
