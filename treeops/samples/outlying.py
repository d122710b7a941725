"""The gene trees that lie furthest from a species tree, and the subtrees that put them there."""

import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from treeops.edit.pruning import pruned_as
from treeops.errors import TreeopsWarning, check_choice, counted, warn
from treeops.metrics.explaining.movers import Saving, movers, with_savings
from treeops.metrics.forests.comparing import subtree_distance
from treeops.metrics.forests.result import SubtreeDistance
from treeops.metrics.idist.comparing import SearchOptions, idist
from treeops.metrics.idist.result import IDistance
from treeops.runtime.hints import PassedOn
from treeops.runtime.running import Progress, Watch, check_effort, check_seed, uninterrupted
from treeops.samples.concordance import against_reference
from treeops.tree import Tree
from treeops.tree.supports import Threshold, check_threshold, threshold_of

_MOST_MOVERS = 5
_SHARES_OF_EFFORT = 1 / 16, 1 / 4, 1
_CHEAPER = 16  # what a mover saves is measured with this much less effort


class Outlier(NamedTuple):
    """A gene tree, and how far it lies from the reference.

    Attributes:
        index: its place among the trees, from 0.
        name: its own name, if it has one.
        leaves: how many it shares with the reference.
        distance: the moves of the shortest path found, with polytomies resolved to give the
            fewest. It is exact where it equals `lower`.
        normalized: that, divided by the number of internal branches.
        movers: the subtrees whose removal shortens the path most, each with `leaves`, and with
            `moves` and `most`, between which lies what removing it alone saves.
        lower: a proven lower bound on the distance.
    """

    index: int  # type: ignore[assignment]
    name: str | None
    leaves: int
    distance: int
    normalized: float
    movers: tuple[Saving, ...]
    lower: int


def outliers(
    reference: Tree,
    trees: Iterable[Tree],
    rooted: bool = False,
    *,
    min_support: Threshold | None = None,
    effort: float = 1,
    seed: int = 0,
    progress: Progress | None = None,
    loose_names: bool = False,
    metric: str = "idist",
    time_limit: float | None = None,
    limit: int | None = None,
) -> list[Outlier]:
    """Rank gene trees by their soft distance from a species tree, the worst first.

    Every tree first gets cheap bounds. Then those are tightened, from the worst tree down.

    Args:
        reference: the species tree.
        trees: the gene trees. Each is compared on the leaves that it shares with the reference.
        rooted: True counts the roots too, which is right only if every tree's root is.
        min_support: branches with less count as unknown, as polytomies do.
        effort: a budget of work for each tree, as for `idist`.
        seed: for the search.
        progress: is called with a line of text after each tree.
        loose_names: as for `idist`.
        metric: "idist", "spr" or "tbr".
        time_limit: seconds after which, as at Ctrl-C, no more bounds are tightened.
        limit: give only so many.

    Returns:
        An `Outlier` for each tree that shares enough leaves to differ, by falling `normalized`.

    Raises:
        TreeopsError: if there are no trees, or none has a leaf of the reference.

    >>> genes = map(Tree.from_newick, ["(a,b,(c,(d,e)));", "(e,b,(c,(d,a)));"])
    >>> [(one.index, one.distance) for one in outliers(Tree.from_newick("(a,b,(c,(d,e)));"), genes)]
    [(1, 3), (0, 0)]
    """
    check_effort(effort)
    check_seed(seed)
    check_choice("the metric of outliers", metric, ("idist", "spr", "tbr"))
    watch = Watch(time_limit, progress)
    _, genes, rooted = against_reference(reference, trees, bool(rooted), loose_names)
    if min_support is not None:
        check_threshold([gene.tree for gene in genes], min_support := threshold_of(min_support))
    search = idist if metric == "idist" else partial(subtree_distance, metric)
    options: SearchOptions = {"rooted": rooted, "seed": seed, "min_support": min_support}

    def measure(species: Tree, index: int, effort: float) -> "IDistance | SubtreeDistance":
        budget = {"effort": effort, "time_limit": max(0, watch.seconds_left) if effort else None}
        # What there was to say of the leaves and the threshold was said for all trees above.
        with uninterrupted(), warnings.catch_warnings(action="ignore", category=TreeopsWarning):
            given: PassedOn = options | budget
            return search(species, genes[index].tree, common=True, soft=True, **given)

    def worst_first() -> list[int]:
        return sorted(distances, key=lambda index: -distances[index].normalized)

    distances = {}
    for index, gene in enumerate(genes):
        if len(gene.taxa) >= 4 - rooted:
            distances[index] = measure(reference, index, 0)
            watch.report(f"first bounds for {index + 1:,} of {counted(len(genes), 'tree')}")
    if lost := len(genes) - len(distances):
        warn(f"left out {counted(lost, 'tree')} with under {4 - rooted} of the reference's leaves")
    lower = {index: distance.lower for index, distance in distances.items()}
    with watch:
        # With a limit, a little work on every tree comes before much on any.
        for share in (1,) if time_limit is None else _SHARES_OF_EFFORT:
            for index in worst_first():
                if effort and lower[index] < distances[index].upper and not watch.expired():
                    better = measure(reference, index, share * effort)
                    lower[index] = max(lower[index], better.lower)
                    distances[index] = min(better, distances[index], key=lambda path: path.upper)
                    watch.report(f"tightening the bounds of tree {index:,}")

    def outlier(index: int) -> Outlier:
        path, gene = distances[index], genes[index]

        def without(leaves: Sequence[str]) -> tuple[int, int]:
            if watch.expired() or len(gene.taxa) - len(leaves) < 3:
                return 0, path.upper if len(gene.taxa) - len(leaves) >= 3 else 0
            rest = measure(pruned_as(reference, [*leaves], rooted), index, effort / _CHEAPER)
            return rest.lower, rest.upper

        if isinstance(path, IDistance):
            moving = (mover.leaves for mover in movers(path))
        else:
            moving = (tuple(block) for block in path.forest[1:])
        causes = with_savings(islice(moving, _MOST_MOVERS), lower[index], path.upper, without)
        about = gene.tree.name, len(gene.taxa), path.upper, path.normalized
        return Outlier(index, *about, tuple(causes), lower[index])

    return [*map(outlier, worst_first()[:limit])]
