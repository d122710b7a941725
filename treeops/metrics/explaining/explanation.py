"""`explain`: a distance, with what a person needs to judge it."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np

from treeops.edit.naming import spelled_alike
from treeops.edit.pruning import pruned_as
from treeops.errors import TreeopsWarning, counted, listed
from treeops.metrics.canonical import canonical_tree
from treeops.metrics.comparison import Comparison, pair_up
from treeops.metrics.explaining.levels import Bk, Level, levels
from treeops.metrics.explaining.movers import Saving, movers, with_savings
from treeops.metrics.idist.annealing import anneal
from treeops.metrics.idist.comparing import SearchOptions, form, idist
from treeops.metrics.idist.gathering import first_path
from treeops.metrics.idist.pairs import answer_for, least_of_resolutions
from treeops.metrics.idist.regions import canonical
from treeops.metrics.idist.result import IDistance
from treeops.metrics.idist.solver import Solver
from treeops.metrics.selection import softened
from treeops.runtime.running import Watch
from treeops.tree import Tree
from treeops.tree.scales import PERCENTS
from treeops.tree.supports import Threshold, in_words

_SHARE_OF_EFFORT = 1 / 4  # for each further distance, so that all take less than the first
_USUAL_SUPPORT = 0.7  # of full support; the field's rule of thumb for a bootstrap
# The baseline is the mean of so many shuffles, which share this much annealing.
_MOST_SHUFFLES, _LEAVES_SHUFFLED, _TRIES_A_LEAF, _MOST_TRIES = 20, 400, 30_000, 12_000_000
_MOVERS_IN_TEXT, _LEVELS_IN_TEXT = 5, 8
# A rooted distance is well above the unrooted one at this many times that, and this much more.
_TIMES_UNROOTED, _MORE_THAN_UNROOTED = 4 / 3, 2


class Bounds(NamedTuple):
    lower: int
    upper: int

    def __str__(self) -> str:
        return f"{self.lower:,} to " * (self.lower < self.upper) + f"{self.upper:,}"


@dataclass(frozen=True)
class Explanation:
    """An interchange distance, and what it means. `str` gives it in a few lines.

    Attributes:
        normalized: the upper bound divided by the number of internal branches.
        baseline: about how far apart the same two shapes lie with their leaves shuffled. It is
            the mean length of paths that were found, so it errs upwards.
        as_given: the `lower` and `upper` bound with each tie and weak branch taken as it stands.
        without_ties: the same with ties and polytomies in any order; None if there are none.
        without_weak: and with the branches below `min_support` too; None if there are none.
        min_support: the one given, or else 70% of full support.
        movers: the subtrees whose removal shortens the path most, each with `leaves`, and with
            `moves` and `most`, between which lies what removing it alone saves.
        levels: for dendrograms, the `agreement` (adjusted Rand index) of their cuts into 2, 4,
            8, … `clusters`.
        fowlkes_mallows: for the same cuts, the `value` of Bk, and what it would be `by_chance`.
        unrooted: the bounds without the roots, if a rooted distance is well above them; else None.

    >>> found = explain(Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("(((a,b),c),d);"))
    >>> found.distance.upper, found.normalized
    (1, 0.5)
    """

    distance: IDistance
    normalized: float
    baseline: float
    as_given: Bounds
    without_ties: Bounds | None
    without_weak: Bounds | None
    min_support: Threshold | None
    movers: Sequence[Saving]
    levels: Sequence[Level]
    fowlkes_mallows: Sequence[Bk] = ()
    unrooted: Bounds | None = None

    def __str__(self) -> str:
        return "\n".join([str(self.distance), *(f"  {line}" for line in findings(self))])


def findings(report: Explanation) -> Iterator[str]:
    part = report.distance.upper / (report.baseline or 1)
    share = f", so this is {'under 1%' if part < 0.01 else f'{part:.0%}'} of that" * bool(part)
    yield (
        f"scale: {report.normalized:.2f} moves for each inner branch; with the leaves shuffled the "
        f"trees lie about {report.baseline:,.0f} apart{share}"
    )
    if report.without_ties:
        yield f"ties: {report.as_given} in one order of the ties, {report.without_ties} in the best"
    if report.without_weak:
        least = in_words(report.min_support)
        yield f"weak branches: {report.without_weak} without those under {least}"
    if not (report.without_ties or report.without_weak):
        yield "ties: none, and no weak branches"
    for mover in report.movers[:_MOVERS_IN_TEXT]:
        who = listed(mover.leaves, 3)
        who = f"the subtree of {who}" if len(mover.leaves) > 1 else who
        most = getattr(mover, "most", mover.moves)  # a pickle of an earlier version has none
        least = f"{mover.moves:,} to " * (mover.moves < most)
        yield f"mover: removing {who} saves {least}{counted(most, 'move')}"
    if shown := report.levels[:_LEVELS_IN_TEXT]:
        cuts = ", ".join(f"{level.agreement:z.2f} at {level.clusters}" for level in shown)
        yield f"levels: the cuts agree (adjusted Rand index) {cuts} clusters"
    if indexes := report.fowlkes_mallows[:_LEVELS_IN_TEXT]:
        cuts = ", ".join(f"{bk.value:.2f} ({bk.by_chance:.2f}) at {bk.clusters}" for bk in indexes)
        yield f"Bk: the Fowlkes-Mallows index of the cuts (and by chance) is {cuts} clusters"
    if report.unrooted is not None:
        rooted = Bounds(report.distance.lower, report.distance.upper)
        yield (
            f"root: the distance is {rooted} with the roots and {report.unrooted} without, so the "
            "trees differ in where they are rooted; --unrooted leaves the roots out"
        )


def explain(first: Tree, second: Tree, **options: Unpack[SearchOptions]) -> Explanation:
    """The interchange distance with its scale, its share of ties, its movers and its levels.

    It takes at most about three times as long as `idist`.

    Args:
        first, second: the two trees.
        **options: those of `idist`.

    Returns:
        The `distance` and the findings about it. `str` gives them in a few lines.

    Raises:
        TreeopsError: if the trees cannot be compared, as for `idist`.

    >>> one, other = map(Tree.from_newick, ["((((a,b),c),d),e);", "((((e,d),c),b),a);"])
    >>> found = explain(one, other)
    >>> found.distance.upper, found.unrooted.upper
    (3, 0)
    """
    if options.get("loose_names"):
        first, second = spelled_alike([first, second])
    return explained(first, second, idist(first, second, **options), options)


def explained(
    first: Tree, second: Tree, distance: IDistance, options: SearchOptions
) -> Explanation:
    """For a distance that `idist` gave with these options."""
    pair = pair_up(first, second, Comparison(distance.rooted, common=True), "idist")
    least, bounds = distance.min_support, Bounds(distance.lower, distance.upper)
    if least is None and np.fmax.reduce(np.append(first.supports, second.supports)) <= PERCENTS:
        least = _USUAL_SUPPORT * max(first.support_scale, second.support_scale)
    with Watch(0 if distance.stopped else options.get("time_limit")) as watch:
        solver = Solver(options.get("effort", 1) * _SHARE_OF_EFFORT, options.get("seed", 0), watch)
        as_given = Bounds(*answer_for(pair, solver)[:2]) if distance.soft else bounds
        without, last, nodes = (
            [],
            as_given,
            4 * distance.start.n_leaves - 2 - 4 * (not distance.rooted),
        )
        for support in (None, least):
            collapsed = (softened(selection, pair.rooted, support) for selection in pair[:2])
            one, other = (canonical_tree(selection, pair.rooted) for selection in collapsed)
            has_fewer_nodes = len(one.parent) + len(other.parent) < nodes
            nodes = len(one.parent) + len(other.parent)
            if has_fewer_nodes and distance.soft and support == distance.min_support:
                last = bounds
            elif has_fewer_nodes:
                lower, upper = least_of_resolutions(one, other, solver)[:2]
                last = Bounds(lower, min(upper, last.upper))
            without.append(last if has_fewer_nodes else None)
        baseline = _baseline(distance, solver)
        unrooted = _without_roots(first, second, distance, solver)
    by_level = list(levels(pair))
    return Explanation(
        distance,
        distance.normalized,
        baseline,
        as_given,
        without_ties=without[0],
        without_weak=without[1],
        min_support=least,
        movers=_savings(distance, solver),
        levels=[level for level, _ in by_level],
        fowlkes_mallows=[bk for _, bk in by_level],
        unrooted=unrooted,
    )


def _without_roots(first: Tree, second: Tree, distance: IDistance, solver: Solver) -> Bounds | None:
    """The unrooted distance, if it is certainly well below the rooted one."""
    if not distance.rooted or distance.lower < _MORE_THAN_UNROOTED:
        return None
    how = Comparison(False, common=True, soft=distance.soft, min_support=distance.min_support)
    with warnings.catch_warnings(action="ignore", category=TreeopsWarning):  # said once already
        bounds = Bounds(*answer_for(pair_up(first, second, how, "idist"), solver)[:2])
    least = max(_TIMES_UNROOTED * bounds.upper, bounds.upper + _MORE_THAN_UNROOTED)
    return bounds if distance.lower >= least else None


def _savings(distance: IDistance, solver: Solver) -> list[Saving]:
    """Where the distance is open, what a mover saves stays a wide range whatever the effort."""
    effort = min(solver.effort, 1) * distance.exact
    trees = distance.compared if distance.soft else (distance.start, distance.target)
    how = Comparison(distance.rooted, soft=distance.soft)

    def without(leaves: Sequence[str]) -> tuple[int, int]:
        one, other = (pruned_as(tree, [*leaves], distance.rooted) for tree in trees)
        return answer_for(pair_up(one, other, how, "idist"), Solver(effort, 0, solver.watch))[:2]

    moving = (mover.leaves for mover in movers(distance))
    with warnings.catch_warnings(action="ignore", category=TreeopsWarning):
        return with_savings(moving, distance.lower, distance.upper, without)


def _baseline(distance: IDistance, solver: Solver) -> float:
    one, other = (form(tree, distance.rooted) for tree in (distance.start, distance.target))
    n, random = len(one) + 1, np.random.default_rng(solver.seed)
    shuffles = min(_MOST_SHUFFLES, -(-_LEAVES_SHUFFLED // n))
    tries = min(_TRIES_A_LEAF * n, _MOST_TRIES) // shuffles
    total = 0
    for seed in range(shuffles if n > 2 else 0):
        number = np.append(random.permutation(n), np.arange(n, 2 * n - 1))
        path = first_path(one, canonical(number[other]), 0)
        total += len(anneal(path, tries, seed, solver.watch.halt))
    return round(total / shuffles, 1)
