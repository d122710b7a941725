"""Running the engines: starts, restarts, progress and stopping."""

import math
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError
from treeops.interchange.sampling import random_merges
from treeops.metrics.revenue import Arrangement, arrange
from treeops.runtime.running import Watch, check_memory
from treeops.search import summed
from treeops.search.coarse import coarse_merges
from treeops.search.hierarchy import forks_upward, hierarchy_of, merges_from
from treeops.search.interchanging import Interchanging
from treeops.search.regrafting import Regrafting
from treeops.search.starts import start_merges
from treeops.similarity.features import Embedding, FeatureWeights
from treeops.similarity.weights import MAX_DENSE_ROWS, Dense, Sparse, Weights, row_ranges
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints

_BYTES_A_PAIR = {"nni": 56, "spr": 40}  # W, w and its working copy
_KEPT_BITS = 36  # of a float's 53; the rest hold what scaling and summing round off
_MOST_RESTARTS, _PAIRS_A_SECOND = 100, 3_500_000  # at effort 1; a restart's time goes with n²
_COARSE_ROUNDS, _POLISHING_PASSES = 12, 30  # for each unit of effort


class Run(NamedTuple):
    merges: Ints
    steps: int
    trace: Floats
    across: Floats | None = None  # for each merge, if the engine has it


def arrange_merges(merges: Ints) -> tuple[Arrangement, Ints]:
    """The arrangement of a tree, and the place of each of its merges there."""
    n = len(merges) + 1
    order, parents = arrays.preorder_of_merges(merges)
    return arrange(parents, order[order < n]), np.argsort(order)[n:]


def check_room(weights: Weights, moves: str) -> None:
    n = len(weights)
    what = f"the array W of {n:,} rows"
    way_out = "given features and no --search, the search needs no W"
    if isinstance(weights, Sparse):
        way_out = "--search sparse (moves=) needs no W, from a tree or an average or random start"
    if n > MAX_DENSE_ROWS:
        raise TreeopsError(
            f"{what} is too large: it takes up to {MAX_DENSE_ROWS:,} rows; {way_out}"
        )
    check_memory(_BYTES_A_PAIR[moves] * n * n, what, way_out)


def rounded(w: Floats) -> Floats:
    """Without the last bits, so that any multiple of w gives the same values, and the same ties."""
    fraction, exponent = np.frexp(w)
    return np.ldexp(np.rint(fraction * 2.0**_KEPT_BITS), exponent - _KEPT_BITS)


def working_copy(weights: Weights) -> tuple[Floats, float]:
    """w, `rounded` in units of its largest value, which is returned too."""
    w = weights.dense().copy()
    np.fill_diagonal(w, 0)
    unit = float(w.max()) or 1.0
    for part in row_ranges(*w.shape):
        w[part] = rounded(w[part] / unit)
    return w, unit


def engine_for(
    moves: str, strategy: str, w: Floats, merges: Ints, seed: int
) -> Interchanging | Regrafting:
    if moves == "spr":
        return Regrafting(w, merges, seed)
    return Interchanging(w, merges, seed if strategy == "random" else None)


def _restarts(n: int, effort: float) -> float:
    """About a second's worth at effort 1."""
    restarts = effort * min(_MOST_RESTARTS, _PAIRS_A_SECOND / n**2)
    return restarts // 1 if effort < math.inf else effort


def run_dense(
    weights: Weights,
    start: str | Ints,
    moves: str,
    strategy: str,
    effort: float,
    seed: int,
    watch: Watch,
) -> Run:
    (w, unit), n = working_copy(weights), len(weights)
    random = np.random.default_rng(seed)
    most = max(n - 2, 1) * w.sum() / 2 or 1
    merges = start_merges(start, weights, w, random) if isinstance(start, str) else start
    best, restarts = None, _restarts(n, effort) if moves == "spr" and n > 3 else 0
    while True:
        arranged = arrange_merges(merges)[0]
        revenue = arranged.score(Dense(w, weights.names).across(*arranged[:3])).revenue
        gains = [np.array([revenue])]
        search = engine_for(moves, strategy, w, merges, int(random.integers(1 << 62)))
        while not watch.expired() and len(gained := search.advance()):
            gains.append(gained)
            revenue += gained.sum()
            watch.report(
                f"normalised revenue {max(revenue, best.trace[-1] if best else 0) / most:.6f}"
            )
        if best is None or revenue > best.trace[-1] * (1 + 1e-9):
            trace = np.concatenate(gains).cumsum()
            best = Run(search.merges(), len(trace) - 1, trace)
        del search
        if restarts < 1 or watch.expired():
            return best._replace(trace=best.trace * unit)
        merges, restarts = random_merges(n, random), restarts - 1


def _polish(embedding: Embedding, merges: Ints, passes: int, watch: Watch) -> Run:
    """Interchanges, in passes from the leaves up."""
    (features, signs), n = embedding, len(merges) + 1
    sums, across = np.empty((2 * n - 1, len(signs))), np.zeros(2 * n - 1)
    sums[:n] = features
    summed.sum_up(sums, signs, merges, across)
    tree, is_open = hierarchy_of(merges, arrays.merge_sizes(merges)), np.ones(2 * n - 1, np.bool_)
    steps, trace, most = 0, [across @ (n - tree.size)], max(n - 2, 1) * across.sum() or 1
    while len(trace) <= passes and not watch.expired():
        made, gain = summed.interchange_pass(tree, sums, signs, across, forks_upward(tree), is_open)
        if not made:
            break
        steps += made
        trace.append(trace[-1] + gain)
        watch.report(f"normalised revenue about {trace[-1] / most:.6f}")
    return Run(merges_from(tree), steps, np.array(trace), across[forks_upward(tree)])


def run_on_features(
    weights: FeatureWeights, start: Ints | None, effort: float, seed: int, watch: Watch
) -> list[Run]:
    """The best tree found and, since features only approach the Gaussian, the start as it was."""
    n, random = len(weights), np.random.default_rng(seed)
    width = max(weights.points.shape[1] + 2, 64)
    check_memory(n * (24 * width + 1200), f"a search on {n:,} rows", "use fewer rows or columns")
    embedding = weights.embedding(random)
    points = min(weights.points, embedding.features, key=lambda table: table.shape[1])
    effort = min(effort, 1000)

    def reached(revenue: float) -> None:
        watch.report(f"normalised revenue about {revenue:.6f}")

    fresh = coarse_merges(points, embedding, round(_COARSE_ROUNDS * effort), random, watch, reached)
    starts = [fresh] if start is None else [start, fresh]
    passes = round(_POLISHING_PASSES * (1 + effort))
    runs = (_polish(embedding, merges, passes, watch) for merges in starts)
    best = max(runs, key=lambda run: run.trace[-1])
    return [best] if start is None else [best, _polish(embedding, start, 0, watch)]
