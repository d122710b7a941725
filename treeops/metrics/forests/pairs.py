"""The subtree-move distance of two selections, which may have polytomies."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, canonical_tree, rebuilt, restricted
from treeops.metrics.comparison import Pair
from treeops.metrics.forests.solving import Packing, best_forest
from treeops.metrics.resolving import resolved_both
from treeops.runtime.running import Watch
from treeops.tree.arrays import Ints

_MOST_ADDED_FORKS = 2  # up to these, all resolutions are tried: 15 at most


class Finding(NamedTuple):
    """`forest` is one of the two binary `trees`, and `proof` has the prices for the lower bound."""

    lower: int
    upper: int
    trees: tuple[CanonicalTree, CanonicalTree]
    forest: Packing
    proof: Packing
    resolved: bool = False
    reroots: bool = False  # whether the forest's moves do


def _without_polytomies(tree: CanonicalTree) -> Ints:
    """Leaves on which it is binary: under each fork, those of the two children with the most."""
    parents, n = tree.parent.tolist(), tree.n_leaves
    children: list[list[int]] = [[] for _ in parents]
    counts = [1] * len(parents)
    for node, above in enumerate(parents):
        if node >= n:
            children[node] = sorted(children[node], key=lambda child: -counts[child])[:2]
            counts[node] = sum(counts[child] for child in children[node])
        if above >= 0:
            children[above].append(node)
    kept = [len(parents) - 1]
    for node in kept:
        kept += children[node]
    return np.array(sorted(node for node in kept if node < n))


def _resolutions(tree: CanonicalTree) -> list[CanonicalTree]:
    if tree.is_binary:
        return [tree]
    fork, resolutions = np.bincount(tree.parent[:-1]).argmax(), dict[bytes, CanonicalTree]()
    for children in combinations(np.flatnonzero(tree.parent == fork), 2):
        parent = np.append(tree.parent, fork)
        parent[[*children]] = len(tree.parent)
        finer = rebuilt(parent, tree.n_leaves, np.ones(len(parent), bool))
        resolutions |= {binary.parent.tobytes(): binary for binary in _resolutions(finer)}
    return [*resolutions.values()]


def _of_every_resolution(
    best: Finding,
    one: CanonicalTree,
    other: CanonicalTree,
    lower: int,
    rooted: bool,
    effort: float,
    watch: Watch,
) -> tuple[Finding, int]:
    """The best of them, and the least of their lower bounds. None gets below `lower`."""
    least = best.upper
    for trees in product(_resolutions(one), _resolutions(other)):
        if best.upper > lower:
            forest = best_forest(*trees, rooted, effort, watch)
            least = min(least, forest.lower)
            if forest.upper < best.upper:
                best = best._replace(upper=forest.upper, trees=trees, forest=forest)
    return best, max(lower, least)


def _forest_answer(
    one: CanonicalTree, other: CanonicalTree, pair: Pair, rooted: bool, effort: float, watch: Watch
) -> Finding:
    is_resolved = not (one.is_binary and other.is_binary)
    trees = resolved_both(one, other) if is_resolved else (one, other)
    forest = best_forest(*trees, rooted, effort, watch)
    answer = Finding(forest.lower, forest.upper, trees, forest, forest, is_resolved, not rooted)
    if not is_resolved or not forest.upper or (pair.how.resolve and not pair.how.soft):
        return answer
    # Every resolution is the same on leaves where the trees are binary. And one resolution becomes
    # any other by a move for each fork that it added.
    sides = sorted((one, other), key=lambda tree: tree.parent.tobytes())
    leaves = _without_polytomies(sides[0])
    leaves = leaves[_without_polytomies(restricted(sides[1], leaves))]
    proof = best_forest(restricted(one, leaves), restricted(other, leaves), rooted, effort, watch)
    added = sum(
        len(binary.parent) - len(given.parent) for binary, given in zip(trees, (one, other))
    )
    lower = max(1, proof.lower, forest.lower - added)
    if lower < forest.upper and added <= _MOST_ADDED_FORKS and effort:
        answer, lower = _of_every_resolution(answer, one, other, lower, rooted, effort, watch)
    return answer._replace(lower=lower, proof=proof._replace(leaves=leaves[proof.leaves]))


def answer_of(pair: Pair, metric: str, effort: float, watch: Watch) -> Finding:
    """For unrooted SPR, TBR gives the lower bound, as each SPR is one. The upper bound is that of
    the trees rooted at their first leaf; or two for each TBR, if that is less."""
    one, other = (canonical_tree(selection, pair.rooted) for selection in pair[:2])
    answer = _forest_answer(one, other, pair, pair.rooted, effort, watch)
    if pair.rooted or metric == "tbr" or not answer.upper:
        return answer
    forest = best_forest(*answer.trees, True, effort, watch)
    if forest.upper > 2 * answer.upper:
        return answer._replace(upper=2 * answer.upper)
    return answer._replace(upper=forest.upper, forest=forest, reroots=False)
