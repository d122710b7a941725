"""`idist`: from two trees as they come to bounds and a path."""

from typing import TypedDict

import numpy as np

from treeops.edit.polytomies import resolved_as
from treeops.interchange.moves import Moves
from treeops.metrics.canonical import canonical_tree, merges_of, twins_in
from treeops.metrics.comparison import OWNERS, Comparison, Pair, pair_up
from treeops.metrics.idist.pairs import Answer, answer_for, check_comparable
from treeops.metrics.idist.regions import backwards, nodes_below
from treeops.metrics.idist.result import IDistance, Region
from treeops.metrics.idist.solver import Solver
from treeops.metrics.selection import as_compared, selection_of, softened
from treeops.runtime.running import Progress, Watch, check_effort, check_seed, without_gc
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Ints
from treeops.tree.supports import Threshold


class SearchOptions(TypedDict, total=False):
    """The options of `idist`, for the functions that pass them on."""

    rooted: bool | None
    effort: float
    time_limit: float | None
    seed: int
    exact: bool
    common: bool
    resolve: bool
    soft: bool
    min_support: Threshold | None
    progress: Progress | None
    loose_names: bool


def moving_names(tree: Tree, rooted: bool) -> list[str]:
    """The leaves that moves may name, in the order of their numbers."""
    names = sorted(tree.leaf_names)
    return names if rooted or len(names) == 1 else names[1:]


def form(tree: Tree, rooted: bool) -> Ints:
    """The canonical merges of the rooted tree that moves refer to."""
    return merges_of(canonical_tree(selection_of(tree), rooted))


def idist(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    exact: bool = False,
    common: bool = False,
    resolve: bool = False,
    soft: bool = False,
    min_support: Threshold | None = None,
    progress: Progress | None = None,
    loose_names: bool = False,
) -> IDistance:
    """How many nearest-neighbour interchanges lie between two trees, and which.

    Args:
        first, second: trees with the same leaf names, binary unless `resolve` or `soft`.
        rooted: by default, True unless either tree is unrooted.
        effort: a budget of work. Twice the effort takes up to twice the time, and is never worse.
        time_limit: seconds after which, as at Ctrl-C, the best answer so far is given.
        seed: of the search for short paths. It gives the same answer on any machine.
        exact: go on until the bounds meet, in under 2 GB.
        common: prune both trees to the leaves that they share.
        resolve: resolve polytomies to agree with the other tree where they can.
        soft: the least distance over all resolutions of polytomies and of tied merges, which are
            the inner branches of length 0.
        min_support: as `soft`, and branches with a lower support count as unknown too.
        progress: is called with a line of text as the bounds close.
        loose_names: match leaves whose names differ only in blanks, underscores, case or the
            form of accents, or that count from 0 and from 1. The first tree's spelling stands.

    Returns:
        A proven lower bound, and a path whose length is the upper bound.

    Raises:
        TreeopsError: if leaf names are missing or repeated, the leaves differ without `common`, a
            tree has a polytomy without `resolve` or `soft`, or an option is out of range.

    Example:
        >>> print(idist(Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")))
        3 interchanges, exact, rooted
    """
    check_effort(effort)
    check_seed(seed)
    with Watch(time_limit, progress) as watch:
        with without_gc():
            how = Comparison(rooted, common, resolve, soft, min_support, loose_names)
            pair = pair_up(first, second, how, "idist")
            compared = tuple(
                as_compared(selection.tree, selection.is_kept, gone, pair.rooted)
                for selection, gone in zip((pair.first, pair.second), pair.pruned)
            )
            for tree, owner in zip(compared, OWNERS) if not (resolve or pair.how.soft) else ():
                check_comparable(tree, owner, pair.rooted)
        solver = Solver(np.inf if exact else effort, seed, watch)
        answer = answer_for(pair, solver, report=progress is not None)
    with without_gc():
        names = moving_names(compared[0], pair.rooted)
        moves, regions = _moves_and_regions(answer, names, pair.how.soft)
        start, target = (_resolved(tree, side, answer, pair) for side, tree in enumerate(compared))
    return IDistance(
        lower=answer.lower,
        upper=answer.upper,
        rooted=pair.rooted,
        moves=moves,
        unshared=sum(region.unshared for region in regions),
        regions=regions,
        start=start,
        target=target,
        pruned=pair.pruned,
        resolved=answer.resolved,
        stopped=watch.stopped and answer.lower < answer.upper,
        soft=pair.how.soft,
        min_support=pair.how.min_support,
        tied=0 if pair.how.soft else _unshared_ties(pair, answer),
        compared=compared,
    )


def _resolved(tree: Tree, side: int, answer: Answer, pair: Pair) -> Tree:
    if not answer.resolved:
        return tree
    return resolved_as(tree, answer.solution.resolution(side ^ answer.turned), pair.rooted)


def _unshared_ties(pair: Pair, answer: Answer) -> int:
    """The clusters that only one tree has, and only by the order of its tied merges."""
    count = 0
    for selection, other in (pair[:2], pair[1::-1]) if answer.upper else ():
        collapsed = softened(selection, pair.rooted)
        if not collapsed.is_kept.all():
            whole, supported, partner = (
                canonical_tree(side, pair.rooted) for side in (selection, collapsed, other)
            )
            count += int(((twins_in(whole, supported) < 0) & (twins_in(whole, partner) < 0)).sum())
    return count


def _moves_and_regions(answer: Answer, names: list[str], soft: bool) -> tuple[Moves, list[Region]]:
    solution = answer.solution
    cut, sizes = solution.cut, arrays.merge_sizes(solution.first)
    has_own_bounds = not (soft and answer.resolved and not solution.is_soft)
    regions = []
    for place, unshared, lower, path in solution.paths():
        tips, path = nodes_below(cut, place), backwards(path) if answer.turned else path
        leaves = tuple(names[leaf] for leaf in cut.first_leaf[tips].tolist())
        # What the whole pair's bound leaves open is all that any one region can lack.
        lower = max(lower * has_own_bounds, len(path) - (answer.upper - answer.lower))
        region = Region(leaves, tuple(sizes[tips].tolist()), unshared, lower, Moves(path, names))
        regions += [(path, region)] * bool(len(path))
    regions.sort(key=lambda entry: (-entry[1].unshared, -len(entry[0])))
    paths = [np.empty((0, 3), np.int32), *(path for path, _ in regions)]
    return Moves(np.concatenate(paths), names), [region for _, region in regions]
