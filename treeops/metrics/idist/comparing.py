"""`idist`: from two trees as they come to bounds and a path."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from treeops import arrays
from treeops.arrays import Ints
from treeops.draft import working_tree
from treeops.interchange.moves import Moves
from treeops.metrics.comparison import OWNERS, Comparison, pair_up
from treeops.metrics.idist.regions import canonical, lifted, nodes_below
from treeops.metrics.idist.result import IDistance, Region
from treeops.metrics.idist.solver import Solution, Solver
from treeops.runtime.running import Progress, Watch, check_effort, check_seed, without_gc
from treeops.tree import Tree, check_binary


def moving_names(tree: Tree, rooted: bool) -> list[str]:
    """The leaves that moves may name, in the order of their numbers."""
    names = sorted(tree.leaf_names)
    return names if rooted or len(names) == 1 else names[1:]


def check_comparable(tree: Tree, owner: str, rooted: bool) -> None:
    check_binary(tree, "--resolve (resolve=True) reads polytomies as unknown order", owner, rooted)


def form(tree: Tree, rooted: bool) -> Ints:
    """The canonical merges of the rooted tree that moves refer to."""
    number = {name: place for place, name in enumerate(moving_names(tree, rooted))}
    working = working_tree(tree, rooted)
    merges = arrays.merges_of(working.parents, [number[name] for name in working.leaf_names])
    return canonical(merges) if len(merges) else merges


def bounder(effort: float, seed: int, watch: Watch) -> Callable[[Ints, Ints], tuple[int, int]]:
    solve = Solver(effort, seed, watch).solve
    return lambda one, other: attrgetter("lower", "upper")(solve(one, other))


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
    progress: Progress | None = None,
) -> IDistance:
    """How many nearest-neighbour interchanges lie between two binary trees, and which.

    Args:
        rooted: by default, True unless either tree is unrooted.
        effort: a budget of work. Twice the effort takes up to twice the time, and is never worse.
        time_limit: seconds after which, as at Ctrl-C, the best answer so far is given.
        exact: go on until the bounds meet, in under 2 GB.
        common: prune both trees to the leaves that they share.
        resolve: resolve polytomies to agree with the other tree where they can.
        progress: is called with a line of text as the bounds close.

    >>> print(idist(Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")))
    3 interchanges, exact, rooted
    """
    check_effort(effort)
    check_seed(seed)
    with Watch(time_limit, progress) as watch:
        with without_gc():
            pair = pair_up(first, second, Comparison(rooted, common, resolve))
            for tree, owner in zip(pair[:2], OWNERS):
                check_comparable(tree, owner, pair.rooted)
            one, other = pair.forms("idist")
        solver = Solver(np.inf if exact else effort, seed, watch)
        found = solver.solve(one, other, report=progress is not None)
    moves, regions = _moves_and_regions(found, moving_names(pair.first, pair.rooted))
    return IDistance(
        lower=found.lower,
        upper=found.upper,
        rooted=pair.rooted,
        moves=moves,
        unshared=sum(region.unshared for region in regions),
        regions=regions,
        start=pair.first,
        target=pair.second,
        pruned=pair.pruned,
        resolved=pair.resolved,
        stopped=watch.stopped and found.lower < found.upper,
    )


def _moves_and_regions(found: Solution, names: list[str]) -> tuple[Moves, list[Region]]:
    cut, sizes = found.cut, arrays.merge_sizes(found.first)
    regions = []
    for piece, problem in found.parts:
        tips, path = nodes_below(cut, piece.place), lifted(cut, piece, problem.path)
        leaves = tuple(names[leaf] for leaf in cut.first_leaf[tips].tolist())
        # What the whole pair's bound leaves open is all that any one region can lack.
        lower = max(problem.unshared + problem.excess, len(path) - (found.upper - found.lower))
        moves = Moves(path, names)
        regions.append(
            (path, Region(leaves, tuple(sizes[tips].tolist()), problem.unshared, lower, moves))
        )
    regions.sort(key=lambda entry: (-entry[1].unshared, -len(entry[0])))
    paths = [np.empty((0, 3), np.int32), *(path for path, _ in regions)]
    return Moves(np.concatenate(paths), names), [region for _, region in regions]
