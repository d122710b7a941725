"""The gene trees that lie furthest from a species tree, and the subtrees that put them there."""

import warnings
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from treeops.errors import TreeopsWarning, counted, warn
from treeops.metrics.explaining.movers import Mover, movers
from treeops.metrics.idist.comparing import idist
from treeops.runtime.running import Progress, check_effort, check_seed, uninterrupted
from treeops.samples.concordance import against_reference
from treeops.tree import Tree
from treeops.tree.supports import Threshold, check_threshold, threshold_of

_MOST_MOVERS = 5


class Outlier(NamedTuple):
    """A gene tree, and how far it lies from the reference.

    Attributes:
        index: its place among the trees, from 0.
        name: its own name, if it has one.
        leaves: how many it shares with the reference.
        distance: the interchanges of the shortest path found, with polytomies resolved to give the
            fewest. It is exact where it equals `lower`.
        normalized: that, divided by the number of internal branches.
        movers: the subtrees whose removal shortens the path most, each with `leaves` and `moves`.
        lower: a proven lower bound on the distance.
    """

    index: int  # type: ignore[assignment]
    name: str | None
    leaves: int
    distance: int
    normalized: float
    movers: tuple[Mover, ...]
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
) -> list[Outlier]:
    """Rank gene trees by their soft interchange distance from a species tree, the worst first.

    Args:
        reference: the species tree.
        trees: the gene trees. Each is compared on the leaves that it shares with the reference.
        rooted: True counts the roots too, which is right only if every tree's root is.
        min_support: branches with less count as unknown, as polytomies do.
        effort: a budget of work for each tree, as for `idist`.
        seed: for the search.
        progress: is called with a line of text after each tree.
        loose_names: as for `idist`.

    Returns:
        An `Outlier` for each tree that shares enough leaves to differ, by falling `normalized`.

    Raises:
        TreeopsError: if there are no trees, or none has a leaf of the reference.

    >>> genes = map(Tree.from_newick, ["(a,b,(c,(d,e)));", "(e,b,(c,(d,a)));"])
    >>> [(own.index, own.distance) for own in outliers(Tree.from_newick("(a,b,(c,(d,e)));"), genes)]
    [(1, 3), (0, 0)]
    """
    check_effort(effort)
    check_seed(seed)
    _, genes, rooted = against_reference(reference, trees, bool(rooted), loose_names)
    if min_support is not None:
        check_threshold([gene.tree for gene in genes], min_support := threshold_of(min_support))
    ranking = []
    for index, gene in enumerate(genes):
        if len(gene.taxa) < 4 - rooted:
            continue
        with uninterrupted(), warnings.catch_warnings(action="ignore", category=TreeopsWarning):
            # What there was to say of the leaves and the threshold was said for all trees above.
            path = idist(
                reference,
                gene.tree,
                rooted,
                effort,
                seed=seed,
                common=True,
                soft=True,
                min_support=min_support,
            )
        causes = tuple(islice(movers(path), _MOST_MOVERS))
        ranking.append(
            Outlier(
                index,
                gene.tree.name,
                len(gene.taxa),
                path.upper,
                path.normalized,
                causes,
                path.lower,
            )
        )
        if progress is not None:
            progress(f"{index + 1:,} of {counted(len(genes), 'tree')}")
    if lost := len(genes) - len(ranking):
        warn(f"left out {counted(lost, 'tree')} with under {4 - rooted} of the reference's leaves")
    return sorted(ranking, key=lambda outlier: -outlier.normalized)
