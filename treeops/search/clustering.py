"""Finding, improving and scoring hierarchies."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np

from treeops.errors import TreeopsError, check_choice, inform, warn
from treeops.metrics.revenue import Arrangement, Score, arrange, rows_of_leaves
from treeops.runtime.effects import took_effect
from treeops.runtime.hints import MatrixLike, PassedOn
from treeops.runtime.running import Progress, Watch, check_effort, check_seed, without_gc
from treeops.search import engines
from treeops.search.deadline import Deadline, Stage
from treeops.search.heights import merge_heights
from treeops.search.result import SearchResult
from treeops.search.sparse import engine as sparse
from treeops.search.starts import STARTS, merges_of_tree
from treeops.similarity.choice import Similarity
from treeops.similarity.features import (
    MAX_EXACT_ROWS,
    Bilinear,
    FeatureWeights,
    Gaussian,
    random_pairs,
)
from treeops.similarity.inputs import data_of
from treeops.similarity.weights import Sparse, Weights, similarities_of
from treeops.tree import Tree, arrays, tree_of_merges
from treeops.tree.arrays import Floats
from treeops.tree.checks import check_binary

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOVES = ("nni", "spr", "features", "sparse")
STRATEGIES = ("greedy", "random")
_MOST_ROWS_FOR_W = 4000  # past this W takes over half a gigabyte
_LEAST_SIMILARITY_A_ROW = 0.02  # summed over its pairs; below it, most rows are like no other
# What scoring and building the tree take after the search, for which a time limit leaves room.
_SECONDS_A_ROW, _SECONDS_AN_EDGE, _SECONDS_A_PAIR = 1e-5, 4e-7, 5e-9


_WRITING_SECONDS_A_ROW = 1.2e-5


class _SearchWatch(Watch):
    def __init__(self, limit: float | Deadline | None = None, progress: Progress | None = None):
        self._is_whole_job = isinstance(limit, Deadline)
        self._job = limit if isinstance(limit, Deadline) else Deadline(limit)
        super().__init__(self._job._left(), progress)

    def enter(self, stage: Stage) -> None:
        self._job._reach(stage)
        super().report(stage.value)

    def report(self, status: str) -> None:
        """The engines report only once they have a tree to improve."""
        self._job._reach(Stage.SEARCHING)
        super().report(status)

    def leave_time_to_finish(self, weights: Weights) -> None:
        n = len(weights)
        self._deadline -= (_SECONDS_A_ROW + _WRITING_SECONDS_A_ROW * self._is_whole_job) * n
        if isinstance(weights, Sparse):
            self._deadline -= _SECONDS_AN_EDGE * weights.edges
        elif not isinstance(weights, Bilinear):
            self._deadline -= _SECONDS_A_PAIR * min(n, MAX_EXACT_ROWS) ** 2 / 2


def _estimate(weights: Gaussian, arranged: Arrangement) -> Score:
    """From a uniform sample of pairs, with the standard error of a ratio."""
    n, pairs, place = len(weights), random_pairs(len(weights)), np.argsort(arranged.rows)
    meeting = arrays.common_ancestors(arranged.forks, place[pairs[0]], place[pairs[1]])
    w = weights.of_pairs(*pairs) * (n * (n - 1) / 2 / len(meeting))
    revenue = arranged.score(np.bincount(meeting, w, arranged.nodes).astype(float))
    residuals = w * ((n - arranged.sizes[meeting]) / (n - 2) - revenue.normalized_revenue)
    return replace(revenue, error=float(np.linalg.norm(residuals) / w.sum()) if w.any() else 1.0)


def _measure(weights: Weights, arranged: Arrangement, exact: bool) -> tuple[Score, Floats | None]:
    if not exact and isinstance(weights, Gaussian) and len(weights) > MAX_EXACT_ROWS:
        return _estimate(weights, arranged), None
    across = weights.across(*arranged[:3])
    is_faint = across.sum() < _LEAST_SIMILARITY_A_ROW * len(weights)
    if isinstance(weights, Gaussian) and len(weights) > 2 and is_faint:
        warn("sigma is so small that most rows are like no other, so the revenue says little")
    return arranged.score(across), across


def _default_moves(weights: Weights, start: Tree | str | None, strategy: str) -> str:
    if strategy == "random":
        return "nni"
    if isinstance(weights, Sparse):
        return "sparse"
    is_large = isinstance(weights, FeatureWeights) and len(weights) > _MOST_ROWS_FOR_W
    return "features" if is_large and not isinstance(start, str) else "spr"


def _search(
    weights: Weights,
    start: Tree | str | None,
    moves: str | None,
    strategy: str,
    effort: float,
    seed: int,
    watch: _SearchWatch,
) -> SearchResult:
    check_choice("the strategy", strategy, STRATEGIES)
    check_effort(effort)
    check_seed(seed)
    for option in ("effort", "seed", "time_limit"):
        took_effect(option)
    moves = _default_moves(weights, start, strategy) if moves is None else moves
    check_choice("the moves", moves, MOVES)
    if strategy != "greedy" and moves != "nni":
        raise TreeopsError("the random strategy belongs to --search nni")
    given = merges_of_tree(start, weights.names) if isinstance(start, Tree) else None
    if given is None and start is not None:
        check_choice("a start that is not a tree", start, STARTS)
    watch.leave_time_to_finish(weights)
    watch.enter(Stage.FIRST_TREE)
    if moves == "sparse":
        if isinstance(weights, FeatureWeights):
            raise TreeopsError("--search sparse needs a graph; --similarity knn makes one")
        begin = start if isinstance(start, str) else given
        runs = [sparse.run_sparse(weights, begin, effort, seed, watch)]
    elif moves == "features":
        if not isinstance(weights, FeatureWeights) or isinstance(start, str):
            raise TreeopsError(
                "--search features needs features, no knn, and no start other than a tree"
            )
        runs = engines.run_on_features(weights, given, effort, seed, watch)
    else:
        engines.check_room(weights, moves)
        named = start if isinstance(start, str) else "random" if moves == "nni" else "average"
        begin = named if given is None else given
        runs = [engines.run_dense(weights, begin, moves, strategy, effort, seed, watch)]
    results = (_result(weights, run, moves, watch) for run in runs)
    return max(results, key=lambda result: result.normalized_revenue)


def _result(weights: Weights, run: engines.Run, engine: str, watch: _SearchWatch) -> SearchResult:
    watch.enter(Stage.SCORING)
    with without_gc():
        arranged, places = engines.arrange_merges(run.merges)
        revenue, across = _measure(weights, arranged, exact=False)
        across = run.across if across is None else across[places]
        assert across is not None
        tree = tree_of_merges(run.merges, weights.names, merge_heights(run.merges, across, weights))
    about: dict[str, PassedOn] = {
        "engine": engine,
        "steps": run.steps,
        "trace": run.trace,
        "stopped": watch.stopped,
    }
    return SearchResult(**asdict(revenue), tree=tree, **about)


def cluster(
    data: MatrixLike,
    names: Iterable[object] | None = None,
    *,
    kind: str | None = None,
    similarity: str = "gaussian",
    sigma: float | None = None,
    neighbors: int | None = None,
    standardize: bool = False,
    missing: str | None = None,
    start: Tree | str | None = None,
    moves: str | None = None,
    strategy: str = "greedy",
    effort: float = 1,
    time_limit: float | Deadline | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SearchResult:
    """The hierarchy of the highest revenue that can be found at this size in reasonable time.

    Args:
        data: features or a square or condensed matrix, as an array, a DataFrame or what
            `read_table` gives; or a sparse matrix or a networkx graph.
        names: the rows' names; by default the data's own, or "0", "1", ….
        kind: "features", "similarity", "distance", "correlation" for the distance 1 − r, or
            "identity" for 100 less a percent identity; needed where the data does not tell.
            Sparse data holds similarities, unless this is
            "distance": then it has each row's distances to its neighbours, as from scanpy.
        similarity: for features, "gaussian", "cosine" or "sqeuclidean"; or for features or
            distances "knn", a graph of nearest neighbours, which matches real classes best.
        sigma: the Gaussian's width; by default half the mean distance.
        neighbors: for "knn", how many each row gets; by default 10.
        standardize: first give each feature a mean of 0 and a standard deviation of 1.
        missing: for NaN among features, "drop" the rows or fill in the "mean" or "median".
        start: a tree, or "random", "single", "complete", "average" (on w) or "ward".
        moves: "spr" (regrafting), "nni" (the paper's search), "features" (no n² memory) or
            "sparse" (memory linear in the edges); by default "sparse" for "knn" and graphs, and
            otherwise "spr", or "features" past 4,000 rows.
        strategy: for "nni", take the "greedy" move or a "random" one that gains.
        effort: a budget of work for restarts.
        time_limit: seconds after which, as at Ctrl-C, the best tree so far is given; or a
            `Deadline`, which began earlier and leaves time to write the tree.
        seed: for the random choices of the search.
        progress: a function that is given a line of text now and then, such as `print`.

    Returns:
        The `tree` with its score, and how it was found.

    Raises:
        TreeopsError: if the data is faulty, its kind is in doubt, or the options do not suit it.

    >>> found = cluster([[0, 0], [0, 1], [9, 9], [9, 8]], names="abcd")
    >>> found.tree.cut(2)
    {'a': 1, 'b': 1, 'c': 2, 'd': 2}
    """
    with _SearchWatch(time_limit, progress) as watch:
        watch._job._reach(Stage.SIMILARITIES)
        checked = data_of(data, names, kind, standardize, missing)
        weights = Similarity(similarity, sigma, neighbors).of(checked, progress or (lambda _: None))
        if checked.kind == "distance":
            inform(
                "the tree's lengths come from similarities, and are not in the matrix's unit, so "
                "cut it by a count of clusters, not by a distance or a height of the matrix"
            )
        result = _search(weights, start, moves, strategy, effort, seed, watch)
        watch._job._reach(Stage.WRITING)
        return result


def local_search(
    tree: Tree,
    w: "csr_array",
    moves: str = "nni",
    strategy: str = "greedy",
    seed: int = 0,
    *,
    names: Iterable[object] | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> SearchResult:
    """Improve `tree` on the similarities `w` until no move ("nni" or "spr") gains.

    Args:
        tree: the start. Its leaves are matched to the rows by name.
        w: a square or condensed array, a DataFrame, a sparse matrix or a networkx graph.
        moves: "nni" or "spr". With "sparse", a graph of any size is regrafted, and then no
            interchange gains.
        strategy, seed, names, time_limit, progress: as for `cluster`.

    Returns:
        The improved `tree` with its score, and the `steps` that led there.

    Raises:
        TreeopsError: if `w` is no matrix of similarities, or its rows are not the tree's leaves.

    >>> found = local_search(Tree.from_newick("((0,2),1);"), [[0, 5, 1], [5, 0, 2], [1, 2, 0]])
    >>> found.revenue, found.steps
    (5.0, 1)
    """
    with _SearchWatch(time_limit, progress) as watch:
        return _search(similarities_of(w, names), tree, moves, strategy, 0, seed, watch)


def is_locally_optimal(
    tree: Tree, w: "csr_array", moves: str = "nni", *, names: Iterable[object] | None = None
) -> bool:
    """Whether no single move ("nni" or "spr") gains more than rounding could account for.

    Args:
        tree: a binary tree.
        w, names: the similarities and their rows' names, as for `local_search`.
        moves: "nni" for interchanges, or "spr" for regrafts.

    Returns:
        True if no such move raises the revenue.

    Raises:
        TreeopsError: if the tree is not binary, or its leaves are not the rows of `w`.

    >>> is_locally_optimal(Tree.from_newick("((0,1),2);"), [[0, 5, 1], [5, 0, 2], [1, 2, 0]])
    True
    """
    check_choice("the moves", moves, MOVES[:2])
    weights = similarities_of(w, names)
    check_binary(tree, "moves need a binary tree")
    merges = merges_of_tree(tree, weights.names)
    if moves == "nni" and isinstance(weights, Sparse):
        return sparse.is_settled(weights, merges)
    engines.check_room(weights, moves)
    search = engines.engine_for(moves, "greedy", engines.working_copy(weights)[0], merges, 0)
    return not len(search.advance())


def score(
    tree: Tree,
    data: MatrixLike,
    names: Iterable[object] | None = None,
    *,
    kind: str | None = None,
    similarity: str = "gaussian",
    sigma: float | None = None,
    neighbors: int | None = None,
    standardize: bool = False,
    missing: str | None = None,
    exact: bool = False,
) -> Score:
    """The revenue and cost of a tree on data. `evaluate` gives more, and takes several trees.

    Args:
        tree: its leaves are matched to the rows by name.
        data, names, kind, similarity, sigma, neighbors, standardize, missing: as for `cluster`.
        exact: past 25,000 rows the Gaussian's values are estimates, unless this is set. Then all
            pairs are summed in blocks, without holding w.

    Returns:
        The `revenue`, `cost` and `normalized_revenue`, and the `error` of an estimate.

    Raises:
        TreeopsError: if the data is faulty, or its rows are not the tree's leaves.

    >>> print(score(Tree.from_newick("((0,1),2);"), [[9, 5, 1], [5, 9, 2], [1, 2, 9]]))
    normalised revenue 0.625000
    """
    checked = data_of(data, names, kind, standardize, missing)
    return score_on(tree, Similarity(similarity, sigma, neighbors).of(checked), exact)


def score_on(tree: Tree, weights: Weights, exact: bool) -> Score:
    return _measure(weights, arrange(tree.parents, rows_of_leaves(tree, weights.names)), exact)[0]


def tree_on(
    weights: Weights, start: str | None, moves: str | None, strategy: str, effort: float, seed: int
) -> Tree:
    """The tree of `cluster`, from a search that is never stopped early."""
    return _search(weights, start, moves, strategy, effort, seed, _SearchWatch()).tree
