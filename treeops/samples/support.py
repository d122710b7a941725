"""How many trees of a set agree with each branch of a reference, among those that can tell."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, listed, warn
from treeops.metrics.selection import Selection, selections
from treeops.samples.sample import weight_of
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import columns_of
from treeops.tree.clades import clades_of, leaf_keys
from treeops.tree.matching import compared_as_rooted, has_clock
from treeops.tree.names import LOOSE_HINT, likeness
from treeops.tree.reshaping import working_tree


class Concordance(NamedTuple):
    """A branch of a reference, and what the trees say of it; see `concordance`."""

    node: int
    leaves: tuple[str, ...]
    support: float | None
    decisive: int
    interchanges: tuple[float, float] | None
    around: tuple[str, str, str] | None


def against_reference(
    reference: Tree, trees: Iterable[Tree], rooted: bool | None
) -> tuple[Selection, list[Selection], bool]:
    """The reference, the trees on its leaves, and whether they are compared as rooted."""
    given = [reference, *([trees] if isinstance(trees, Tree) else trees)]
    if len(given) == 1:
        raise TreeopsError("there are no trees to hold against the reference")
    own, *others = selections(given, ["the reference", *map("tree {}".format, range(len(given)))])
    seen = np.unique(np.concatenate([other.taxa for other in others]))
    names = set(own.leaf_names), {own.names[taxon] for taxon in seen.tolist()}
    alike = likeness(*names, ("the reference", "the trees"))
    hint = LOOSE_HINT * bool(alike)
    if names[0].isdisjoint(names[1]):
        raise TreeopsError(f"no tree has a leaf of the reference{'; ' * bool(alike)}{alike}", hint)
    if strays := sorted(names[1] - names[0]):
        warn(f"passed over the leaves that the reference lacks: {listed(strays, 4)}", hint)
    if unseen := sorted(names[0] - names[1]):
        warn(f"no tree has these leaves of the reference: {listed(unseen, 4)}")
    return own, [other.on(own.taxa) for other in others], compared_as_rooted(given, rooted)


class _Branches:
    """The inner branches of the reference. A set of leaves is told by the sum of their keys."""

    def __init__(self, working: Tree, own: Selection, rooted: bool) -> None:
        number = {name: taxon for taxon, name in enumerate(own.names)}
        self._taxa = np.array([number[name] for name in working.leaf_names])
        self._keys = leaf_keys(own.names).view(np.int64)
        self._parents, self._rooted = working.parents, rooted
        self._spans = columns_of(working).leaf_spans
        below = arrays.children_of(working.parents.tolist())
        self.nodes = np.array([node for node in range(1, len(below)) if below[node]], np.int64)
        first = arrays.range_minima(self._taxa, *self._spans).tolist()
        self.around, subtrees = [], []
        for node, above in zip(self.nodes.tolist(), working.parents[self.nodes].tolist()):
            is_binary = len(below[node]) == len(below[above]) == 2
            a, b = sorted(below[node], key=first.__getitem__)[:2]
            subtrees.append((a, b, sum(below[above]) - node if is_binary else a))
            self.around.append([own.names[first[one]] for one in subtrees[-1]] * is_binary)
        self._a, self._b, self._c = np.array(subtrees, np.int64).reshape(-1, 3).T

    def votes(self, selection: Selection) -> Ints:
        """For each branch: whether the tree is decisive, and has it, or one interchange, or the
        other."""
        has = np.zeros(len(self._keys), np.int64)
        has[selection.taxa] = 1
        count = arrays.range_sums(has[self._taxa], *self._spans)
        sides = np.bincount(self._parents[1:], count[1:] > 0, len(count))
        above = self._parents[self.nodes]
        has_rest = (count[above] < len(selection.taxa)) | self._rooted  # the root counts as a leaf
        is_decisive = (sides[self.nodes] > 1) & (sides[above] + has_rest > 2)

        key = arrays.range_sums((self._keys * has[:, None])[self._taxa], *self._spans)
        wanted = np.stack(
            [key[self.nodes], key[self._a] + key[self._c], key[self._b] + key[self._c]]
        )
        at_nodes = np.zeros((selection.tree.n_nodes, 2), np.int64)
        at_nodes[selection.leaves] = self._keys[selection.taxa]
        nodes = np.arange(len(at_nodes))
        held = arrays.range_sums(at_nodes, nodes, columns_of(selection.tree).stops)
        held = held if self._rooted else np.concatenate([held, held[0] - held])
        held = held[np.argsort(held[:, 0])]
        found = held[np.searchsorted(held[:-1, 0], wanted[..., 0])]
        return np.vstack([is_decisive, (found == wanted).all(axis=2) & is_decisive])


def _count(branches: _Branches, others: Sequence[Selection]) -> tuple[Ints, Floats]:
    """The decisive trees of each branch, and its three shares."""
    decisive, weights = np.zeros(len(branches.nodes), np.int64), np.zeros((4, len(branches.nodes)))
    for selection in others:
        votes = branches.votes(selection)
        decisive += votes[0]
        weights += float(weight_of(selection.tree)) * votes
    with np.errstate(invalid="ignore"):
        return decisive, weights[1:] / weights[0]


def _note_arbitrary_roots(
    reference: Tree, own: Selection, others: Sequence[Selection], shares: Floats
) -> None:
    """Many programs write an unrooted tree with two children at a root that means nothing."""
    if not (shares < 1).any() or others[0].tree.rooted or has_clock(others[0].tree):
        return
    unrooted = _count(_Branches(working_tree(reference, False), own, False), others)[1][0]
    lacking, lacking_unrooted = np.nansum(1 - shares), np.nansum(1 - unrooted)
    # The root adds one branch, so it alone can account for that much.
    if len(unrooted) and (lacking_unrooted == 0 or lacking - lacking_unrooted > 1):
        how = "better" if lacking_unrooted else "fully"
        warn(
            f"the trees counted as rooted, and they agree {how} with the reference if unrooted",
            "--unrooted (rooted=False) leaves their roots out",
        )


def concordance(
    reference: Tree, trees: Iterable[Tree], rooted: bool | None = None
) -> list[Concordance]:
    """What `support` counts, as a record for each inner branch of `reference`.

    `node` is the node below the branch, and `leaves` its cluster or, if unrooted, its smaller side.
    `support` is a share of the `decisive` trees, or None if there are none. So are the shares of
    the two `interchanges`, which are the moves (a, b, c) and (b, a, c) for the three names in
    `around`. Beside a polytomy both are None.
    """
    return concordance_at_nodes(reference, trees, rooted, once=True)


def concordance_at_nodes(
    reference: Tree, trees: Iterable[Tree], rooted: bool | None, once: bool, named: bool = True
) -> list[Concordance]:
    """Several nodes may have one branch, as the two children of an unrooted tree's root do."""
    is_guess = rooted is None
    own, others, rooted = against_reference(reference, trees, rooted)
    working = working_tree(reference, rooted)
    branches = _Branches(working, own, rooted)
    decisive, shares = _count(branches, others)
    if undecided := int((decisive == 0).sum()):
        warn(f"no tree can decide {counted(undecided, 'branch', 'branches')}")
    if rooted and is_guess:
        _note_arbitrary_roots(reference, own, others, shares[0])
    keys = clades_of(working, rooted=True).keys
    place = {keys[node]: place for place, node in enumerate(branches.nodes.tolist())}
    names, (start, stop) = reference.leaf_names, columns_of(reference).leaf_spans
    found = []
    for node, key in enumerate(clades_of(reference, rooted).keys):
        if (at := place.pop(key, None) if once else place.get(key)) is None:
            continue
        leaves = names[start[node] : stop[node]] if named else []
        if not rooted and 2 * len(leaves) > len(names):
            leaves = names[: start[node]] + names[stop[node] :]
        share, one, other = (None if np.isnan(x) else x for x in shares[:, at].tolist())
        around: Any = tuple(branches.around[at]) or None
        swaps: Any = (one, other) if around and share is not None else None
        found.append(
            Concordance(node, tuple(sorted(leaves)), share, int(decisive[at]), swaps, around)
        )
    return found


def with_supports(reference: Tree, found: Iterable[Concordance]) -> Tree:
    share = {branch.node: branch.support for branch in found}
    nodes = (
        own._replace(support=share.get(node), support_label=None)
        for node, own in enumerate(reference.nodes)
    )
    return reference.replace(nodes=list(nodes))


def support(reference: Tree, trees: Iterable[Tree], rooted: bool | None = None) -> Tree:
    """The reference, with each branch's share among the trees that can decide it as its support.

    A tree is *decisive* for a branch if it has a leaf of each of the four subtrees around it, and
    agrees if it has the branch on its own leaves. On complete trees that is the bootstrap share.
    If all trees are rooted, the root counts as a leaf. A tree marked `[&W 0.25]` counts that much.

    >>> genes = map(Tree.from_newick, ["(a,b,(c,(d,e)));", "(a,c,(b,d));", "(a,b,d);"])
    >>> support(Tree.from_newick("(a,b,(c,(d,e)));"), genes).to_newick()
    '(a,b,(c,(d,e)1)0.5);'
    """
    return with_supports(reference, concordance_at_nodes(reference, trees, rooted, False, False))
