"""How many trees of a set agree with each branch of a reference, among those that can tell."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from treeops.edit.naming import spelled_alike
from treeops.errors import TreeopsError, counted, listed, warn
from treeops.metrics.selection import Selection, selections, softened
from treeops.samples.voting import Branches, tally_votes
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import columns_of
from treeops.tree.clades import clades_of
from treeops.tree.matching import compared_as_rooted, has_clock
from treeops.tree.names import LOOSE_HINT, as_list, likeness
from treeops.tree.reshaping import working_tree
from treeops.tree.supports import Threshold, check_threshold, threshold_of
from treeops.tree.weights import note_unused_weights, weight_of

_FACTORS = ("gCF", "gDF1", "gDF2", "gDFP")
MOST_NAMED = 500  # leaves in a table's row; all of them would grow with the square of a ladder


class Concordance(NamedTuple):
    """A branch of a reference, and what the trees say of it.

    Attributes:
        node: the node below the branch.
        leaves: its clade or, if unrooted, its smaller side.
        support: the share of the decisive trees that have it (gCF); None if there are none.
        decisive: the trees with a leaf of each of the four subtrees around it (gN).
        interchanges: the shares of the two other ways to join those subtrees (gDF1 and gDF2).
        around: three names a, b and c, for which those are the moves (a, b, c) and (b, a, c).
            Beside a polytomy, this and `interchanges` are None.
        counts: how many decisive trees have the branch, each interchange, and neither (gDFP).
        uninformative: how many are too weak to tell, apart from those, and their share.
    """

    node: int
    leaves: tuple[str, ...]
    support: float | None
    decisive: int
    interchanges: tuple[float, float] | None
    around: tuple[str, str, str] | None
    counts: tuple[int, int, int, int] | None = None
    uninformative: tuple[int, float] = 0, 0.0

    @property
    def alternative_wins(self) -> bool:
        """Whether more trees have one of the two interchanges than have the branch."""
        return self.counts is not None and max(self.counts[1:3]) > self.counts[0]


def against_reference(
    reference: Tree, trees: Iterable[Tree], rooted: bool | None, loose_names: bool = False
) -> tuple[Selection, list[Selection], bool]:
    """The reference, the trees on its leaves, and whether they are compared as rooted."""
    given = [reference, *([trees] if isinstance(trees, Tree) else trees)]
    given = [*spelled_alike(given)] if loose_names else given
    if len(given) == 1:
        raise TreeopsError("there are no trees to compare with the reference")
    reference_selection, *others = selections(
        given, ["the reference", *map("tree {}".format, range(len(given)))]
    )
    seen = np.unique(np.concatenate([other.taxa for other in others]))
    names = (
        set(reference_selection.leaf_names),
        {reference_selection.names[taxon] for taxon in seen.tolist()},
    )
    alike = likeness(*names, ("the reference", "the trees"))
    hint = LOOSE_HINT * bool(alike)
    if names[0].isdisjoint(names[1]):
        raise TreeopsError(f"no tree has a leaf of the reference{'; ' * bool(alike)}{alike}", hint)
    if strays := sorted(names[1] - names[0]):
        warn(f"passed over the leaves that the reference lacks: {listed(strays, 4)}", hint)
    if unseen := sorted(names[0] - names[1]):
        warn(f"no tree has these leaves of the reference: {listed(unseen, 4)}")
    return (
        reference_selection,
        [other.on(reference_selection.taxa) for other in others],
        compared_as_rooted(given, rooted),
    )


def _note_arbitrary_roots(
    reference: Tree, reference_selection: Selection, others: Sequence[Selection], shares: Floats
) -> None:
    """Many programs write an unrooted tree with two children at a root that means nothing."""
    if not (shares < 1).any() or others[0].tree.rooted or has_clock(others[0].tree):
        return
    unrooted = tally_votes(
        Branches(working_tree(reference, False), reference_selection, False), others
    )[1][0]
    lacking, lacking_unrooted = np.nansum(1 - shares), np.nansum(1 - unrooted)
    # The root adds one branch, so it alone can account for that much.
    if len(unrooted) and (lacking_unrooted == 0 or lacking - lacking_unrooted > 1):
        how = "better" if lacking_unrooted else "fully"
        warn(
            f"the trees counted as rooted, and they agree {how} with the reference if unrooted",
            "--unrooted (rooted=False) leaves their roots out",
        )


def concordance(
    reference: Tree,
    trees: Iterable[Tree],
    rooted: bool | None = None,
    *,
    loose_names: bool = False,
    min_support: Threshold | None = None,
) -> list[Concordance]:
    """Gene concordance factors: what `support` counts, as a record for each inner branch.

    Args:
        reference: the species tree.
        trees: the gene trees, which may lack leaves and have polytomies.
        rooted: by default, True unless any tree is unrooted.
        loose_names: as for `idist`.
        min_support: as for `support`.

    Returns:
        For each branch its `node` and `leaves`, its `support` (gCF) among `decisive` trees (gN),
        the shares of its two `interchanges` (gDF1 and gDF2), the `counts` behind those and gDFP,
        and whether an `alternative_wins`. The interchanges are the moves (a, b, c) and (b, a, c)
        for the names in `around`; beside a polytomy both are None.

    Raises:
        TreeopsError: if there are no trees, or none has a leaf of the reference.

    >>> genes = map(Tree.from_newick, ["(a,b,(c,d));", "(a,c,(b,d));", "(a,c,(b,d));"])
    >>> branch, = concordance(Tree.from_newick("(a,b,(c,d));"), genes)
    >>> branch.counts, branch.alternative_wins
    ((1, 0, 2, 0), True)
    """
    if loose_names:
        reference, *trees = spelled_alike([reference, *as_list(trees)])
    counted_at, _ = concordance_at_nodes(reference, trees, rooted, math.inf, min_support)
    return [nodes[0] for nodes in counted_at]


def concordance_at_nodes(
    reference: Tree,
    trees: Iterable[Tree],
    rooted: bool | None,
    most_named: float,
    min_support: Threshold | None,
) -> tuple[list[list[Concordance]], Iterator[tuple[str | None, Ints]]]:
    """For each branch, its nodes: both children of an unrooted tree's root stand on one. And for
    each tree, its name and its `votes` on those branches.

    A side of more than `most_named` leaves is given by its first leaf and its last.
    """
    is_guess = rooted is None
    reference_selection, others, rooted = against_reference(reference, trees, rooted)
    working = working_tree(reference, rooted)
    branches = Branches(working, reference_selection, rooted)
    if is_soft := min_support is not None:
        check_threshold([other.tree for other in others], least := threshold_of(min_support))
        others = [softened(other, rooted, least) for other in others]
    counts, shares = tally_votes(branches, others, is_soft)
    if most_named:  # only then are the counts shown
        note_unused_weights((weight_of(other.tree) for other in others), "the numbers of trees")
    decisive = counts[0]
    if undecided := int((decisive == 0).sum()):
        warn(f"no tree can decide {counted(undecided, 'branch', 'branches')}")
    if rooted and is_guess:
        _note_arbitrary_roots(reference, reference_selection, others, shares[0])
    keys = clades_of(working, rooted=True).keys
    place = {keys[node]: place for place, node in enumerate(branches.nodes.tolist())}
    names, (start, stop) = reference.leaf_names, columns_of(reference).leaf_spans
    by_branch: dict[int, list[Concordance]] = {}
    for node, key in enumerate(clades_of(reference, rooted).keys):
        if (at := place.get(key)) is None:
            continue
        side = range(start[node], stop[node])
        if not rooted and 2 * len(side) > len(names):
            side = range(stop[node] - len(names), start[node])  # the others, round the end
        leaves = [
            names[leaf] for leaf in (side if len(side) <= most_named else (side[0], side[-1]))
        ]
        share, one, other, unsure = (None if np.isnan(x) else x for x in shares[:, at].tolist())
        around: Any = tuple(branches.around[at]) or None
        swaps: Any = (one, other) if around and share is not None else None
        total, *votes, weak = (counts[:, at] * (1, 1, bool(around), bool(around), 1)).tolist()
        tallies: Any = (*votes, total - sum(votes) - weak), (weak, unsure or 0.0)
        branch = Concordance(node, tuple(sorted(leaves)), share, total, swaps, around, *tallies)
        by_branch.setdefault(at, []).append(branch)
    by_tree = (
        (other.tree.name, branches.votes(other, is_soft)[:, [*by_branch]]) for other in others
    )
    return [*by_branch.values()], by_tree


def factors_of(branch: Concordance) -> dict[str, object]:
    """As IQ-TREE's table has them: each factor in percent, by weight, and as a count; then gN."""
    shares = [branch.support or 0, *(branch.interchanges or (0, 0))]
    rest, factors = 1 - sum(shares) - branch.uninformative[1], dict[str, object]()
    for key, share, count in zip(_FACTORS, [*shares, rest], branch.counts or ()):
        # Rounded twice, so that the last digit of the rest does not decide a half.
        factors[key] = abs(round(round(100 * share, 10), 2)) if branch.support is not None else None
        factors[f"{key}_N"] = count
    return factors | {"gN": branch.decisive}
