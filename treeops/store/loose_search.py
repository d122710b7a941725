"""The nearest stored trees, where leaves differ or polytomies are soft. No index helps here."""

import heapq
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, TreeopsWarning, counted, warn
from treeops.metrics.comparison import Comparison, pair_up
from treeops.metrics.forests.pairs import answer_of
from treeops.metrics.idist.pairs import answer_for, check_comparable
from treeops.metrics.idist.solver import Solver
from treeops.runtime.running import Watch
from treeops.samples.matrix import matrix
from treeops.store.database import Database
from treeops.store.versions import Version, stored_trees
from treeops.tree import Tree
from treeops.tree.checks import has_polytomy, unique_leaf_names
from treeops.tree.clades import inner_branches


class NearOnShared(NamedTuple):
    """A stored tree, the bounds on its interchange distance, and the leaves that those are on."""

    name: str
    version: int
    position: int
    lower: int
    upper: int
    leaves: int


def _candidates(
    database: Database, versions: Sequence[Version], query_tree: Tree, how: Comparison
) -> dict[tuple[str, int, int], Tree]:
    names, candidates = set(query_tree.leaf_names), {}
    for version in versions:
        for position, tree in enumerate(stored_trees(database, version)):
            rooted, leaves = query_tree.is_rooted and tree.is_rooted, tree.leaf_names
            shared = len(names.intersection(leaves))
            fits = shared == len(names) == len(leaves) or (how.common and shared >= 4 - rooted)
            is_named = len(set(leaves) - {""}) == len(leaves)
            if fits and is_named and (how.soft or not has_polytomy(tree, rooted)):
                candidates[version.name, version.number, position] = tree
    cause = "too few shared leaves" if how.common else "other leaves"
    cause += "" if how.soft else " or polytomies"
    if not candidates:
        raise TreeopsError(f"every stored tree has {cause}", "see --common and --soft")
    if others := sum(version.trees for version in versions) - len(candidates):
        warn(f"passed over {counted(others, 'tree')} with {cause}")
    return candidates


def nearest_loosely(
    database: Database,
    versions: Sequence[Version],
    tree: Tree,
    count: int,
    effort: float,
    how: Comparison,
    metric: str = "idist",
) -> list[NearOnShared]:
    """By moves for each inner branch; by moves alone, a tree would be near for sharing little."""
    unique_leaf_names(tree)
    if not how.soft:
        check_comparable(tree, "the tree", tree.is_rooted)
    stored = _candidates(database, versions, tree, how)
    is_rooted = {
        place: metric != "tbr" and tree.is_rooted and other.is_rooted
        for place, other in stored.items()
    }
    least: dict[tuple[str, int, int], float] = {}
    for rooted in (True, False):
        group: Any = {k: s for k, s in stored.items() if is_rooted[k] == rooted}
        if group:
            rules: Any = how._replace(rooted=rooted)._asdict()
            quick = matrix(
                group.values(), metric, reference=tree, normalize=True, time_limit=0, **rules
            )
            least.update(zip(group, np.ravel(quick.lower).tolist()))
    best: list[tuple[float, int, NearOnShared]] = []  # a heap with the farthest on top
    solver = Solver(effort, 0, Watch())
    for rank, place in enumerate(sorted(stored, key=least.__getitem__)):
        if len(best) == count and least[place] >= -best[0][0]:
            break
        rooted = is_rooted[place]
        with warnings.catch_warnings(action="ignore", category=TreeopsWarning):  # said above
            pair = pair_up(tree, stored[place], how._replace(rooted=rooted), metric)
        if metric == "idist":
            lower, upper, *_ = answer_for(pair, solver)
        else:
            lower, upper, *_ = answer_of(pair, metric, effort, solver.watch)
        near = NearOnShared(*place, lower, upper, len(pair.first.taxa))
        entry = -upper / inner_branches(near.leaves, rooted), -rank, near
        (heapq.heappush if len(best) < count else heapq.heappushpop)(best, entry)
    return [near for *_, near in sorted(best, reverse=True)]
