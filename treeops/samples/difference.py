"""What lies between two trees, or between two sets of trees."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from treeops.edit.pruning import keep
from treeops.errors import TreeopsWarning, counted, listed, shown
from treeops.metrics.explaining.movers import movers
from treeops.query.monophyletic import MONOPHYLETIC, UNDECIDED
from treeops.query.outlines import Outlines
from treeops.runtime.hints import PassedOn
from treeops.samples.frequencies import Frequencies
from treeops.tree import Tree, with_rooting
from treeops.tree.annotations import branch_entries, support_entries
from treeops.tree.branches import marks_of
from treeops.tree.checks import columns_of, has_polytomy, unique_leaf_names
from treeops.tree.clades import clades_of
from treeops.tree.supports import field_count, field_of
from treeops.tree.weights import weight_of, weights_of

_SAME_NUMBER = 1e-9  # relative; the last digit of a summed length may change
_FEWEST_LEAVES = 3  # that two trees can arrange differently
_CANDIDATES = 200  # clades that are judged tree by tree, where trees lack leaves
_MOST_NAMED = 4  # leaves of a clade, in the text

Names = tuple[str, ...]


class Moved(NamedTuple):
    """Without `leaves`, the path between the trees is `moves` shorter."""

    leaves: Names
    moves: int


class ShareChange(NamedTuple):
    leaves: Names
    before: float
    after: float


@dataclass(frozen=True)
class Difference:
    """What changed from one collection of trees to another. `str` gives it in a few lines.

    All but `added` and `removed` is judged on the leaves that both have.

    Attributes:
        trees: how many each has.
        identical: whether they are equal in every respect.
        added, removed: the leaves that only the second has, and only the first.
        rooted: whether each is rooted. They are compared as rooted only if both are.
        distance: for two single trees, the lower and upper bound on the interchange distance, with
            polytomies resolved to give the fewest moves.
        unrooted_distance: the same without the roots, if the root moved.
        moved: the subtrees that account for most moves, each with its `leaves` and `moves`.
        root: if it moved, the leaves beside its largest child, before and after.
        lengths, supports: on how many of the branches that both have these differ.
        annotations: for each key, on how many nodes it differs. Inner names count as "name", and
            PAML's and HyPhy's marks as "mark".
        shares: for sets, the clades whose share of the trees changed most, each with its `leaves`
            and its share `before` and `after`, among the trees that can decide it.
        shared: how many leaves both have.
        branches: for two single trees, how many internal branches only the first has, and only the
            second. Collapsing a branch or resolving a polytomy shows here, and not in `distance`.
        weights: how many trees have another weight than the one at their place had.
    """

    trees: tuple[int, int]
    identical: bool
    added: Names
    removed: Names
    rooted: tuple[bool, bool]
    distance: tuple[int, int] | None = None
    unrooted_distance: tuple[int, int] | None = None
    moved: Sequence[Moved] = ()
    root: tuple[Names, Names] | None = None
    lengths: int = 0
    supports: int = 0
    annotations: dict[str, int] = field(default_factory=dict)
    shares: Sequence[ShareChange] = ()
    shared: int = 0
    branches: tuple[int, int] = (0, 0)
    weights: int = 0

    def __str__(self) -> str:
        return "identical" if self.identical else "\n".join(_lines(self))

    def as_dict(self) -> dict[str, object]:
        """The difference as plain data, ready for JSON.

        Returns:
            A dictionary of the attributes.

        >>> Difference((1, 1), False, ("x",), (), (True, True)).as_dict()["added"]
        ('x',)
        """
        rows = {key: [row._asdict() for row in getattr(self, key)] for key in ("moved", "shares")}
        return asdict(self) | rows


def _moves(bounds: tuple[int, int]) -> str:
    count = counted(bounds[1], "interchange")
    return f"{count}, exact" if bounds[0] == bounds[1] else f"between {bounds[0]:,} and {count}"


def _lines(report: Difference) -> Iterator[str]:
    if report.trees != (1, 1):
        yield f"trees: {report.trees[0]:,} before, {report.trees[1]:,} after"
    for word, names in (("added", report.added), ("removed", report.removed)):
        if names:
            yield f"leaves {word} ({len(names):,}): {listed(names)}"
    if not (report.added or report.removed):
        yield "leaves: the same"
    if not report.shared:
        yield "no leaf is in both, so nothing more can be compared"
        return
    before, after = ("rooted" if is_rooted else "unrooted" for is_rooted in report.rooted)
    if before != after:
        yield f"root: {before} before, {after} after"
    if report.root:
        old, new = (listed(side, _MOST_NAMED) for side in report.root)
        yield f"root: moved from beside {old} to beside {new}"
    if report.distance:
        rooting = "rooted" if all(report.rooted) else "unrooted"
        where = ", on the shared leaves" if report.added or report.removed else ""
        yield f"distance: {_moves(report.distance)}, {rooting}{where}"
    if report.unrooted_distance:
        yield f"distance without the roots: {_moves(report.unrooted_distance)}"
    for leaves, moves in report.moved:
        yield f"moved: {listed(leaves, _MOST_NAMED)}, by {counted(moves, 'interchange')}"
    lost, gained = report.branches
    # In binary trees each move replaces one branch, and the distance says it all.
    if lost != gained or (report.distance and lost > report.distance[1]):
        yield f"internal branches: {lost:,} lost, {gained:,} gained"
    for what, count in (("lengths", report.lengths), ("supports", report.supports)):
        if count:
            yield f"{what}: changed on {counted(count, 'branch', 'branches')}"
    for key, count in report.annotations.items():
        yield f"annotation {shown(key)}: changed on {counted(count, 'node')}"
    if report.weights:
        yield f"weights: changed on {counted(report.weights, 'tree')}"
    for leaves, old_share, new_share in report.shares:
        yield f"share {old_share:.3f} to {new_share:.3f}: {listed(leaves, _MOST_NAMED)}"
    if report.trees != (1, 1) and not report.shares:
        is_judged = report.shared >= _FEWEST_LEAVES
        yield f"shares: {'the same for every clade' if is_judged else 'too few shared leaves'}"
    if report.trees == (1, 1) and not (report.lengths or report.supports or report.annotations):
        yield "lengths, supports and annotations: the same on the branches that both have"


def difference(
    before: Sequence[Tree], after: Sequence[Tree], limit: int, effort: float
) -> Difference:
    sets = before, after
    old, new = ({name for tree in tree_set for name in tree.leaf_names} for tree_set in sets)
    is_rooted = all(tree.is_rooted for tree in before), all(tree.is_rooted for tree in after)
    reweighed = sum(weight_of(one) != weight_of(other) for one, other in zip(before, after))
    reweighed *= len(before) == len(after)
    is_identical, shared = [*before] == [*after] and not reweighed, old & new
    more: dict[str, PassedOn] = {}
    if len(before) == len(after) == 1 and shared:
        for word, tree_set in zip(("first", "second"), sets):
            unique_leaf_names(tree_set[0], f"the {word} tree")
        one, other = _on(shared, [*before, *after])
        more = _of_pair(one, other, all(is_rooted), limit, effort)
    elif not is_identical and len(shared) >= _FEWEST_LEAVES:
        shares = _share_changes(_on(shared, before), _on(shared, after), shared, all(is_rooted))
        more = {"shares": shares[:limit]}
    added, removed = tuple(sorted(new - old)), tuple(sorted(old - new))
    counts = len(before), len(after)
    return Difference(
        counts,
        is_identical,
        added,
        removed,
        is_rooted,
        shared=len(shared),
        weights=reweighed,
        **more,
    )


def _on(leaves: set[str], trees: Sequence[Tree]) -> list[Tree]:
    """The trees on those of the leaves that they have."""
    kept_trees = []
    with warnings.catch_warnings(action="ignore", category=TreeopsWarning):  # nothing is written
        for tree in trees:
            if leaves.issuperset(tree.leaf_names):
                kept_trees.append(tree)
            elif not leaves.isdisjoint(tree.leaf_names):
                kept = keep(tree, lambda node: node.name in leaves)
                kept_trees.append(with_rooting(kept, tree.is_rooted))
    return kept_trees


def _of_pair(one: Tree, other: Tree, rooted: bool, limit: int, effort: float) -> dict[str, object]:
    pair_fields: dict[str, object] = {}
    sides = _sides_of_root(one), _sides_of_root(other)
    has_new_root = False
    if one.n_leaves >= _FEWEST_LEAVES:
        from treeops.metrics.idist.comparing import idist

        soft = has_polytomy(one, rooted) or has_polytomy(other, rooted)
        path = idist(one, other, rooted=rooted, soft=soft, effort=effort)
        pair_fields["distance"] = path.lower, path.upper
        has_new_root = rooted and path.upper > 0 and not _are_nested(*sides)
        if has_new_root:  # the moves that only carry the root say nothing of the clades
            path = idist(one, other, rooted=False, soft=soft, effort=effort)
            pair_fields["unrooted_distance"] = path.lower, path.upper
            pair_fields["root"] = tuple(
                tuple(sorted(chain(*tree_sides[:-1]))) for tree_sides in sides
            )
        pair_fields["moved"] = [Moved(*mover) for mover in movers(path)][:limit]
    pair_fields["annotations"] = _changed_annotations(one, other, rooted and not has_new_root)
    fields = max(field_count(one), field_count(other))
    old, new = (_branches(tree, rooted and not has_new_root, fields) for tree in (one, other))
    both = [key for key in old if key in new]
    before, after = (np.array([length_of[key] for key in both]) for length_of in (old, new))
    differs = ~np.isclose(before, after, _SAME_NUMBER, 0, equal_nan=True)
    pair_fields["lengths"] = int(differs[:, 0].sum())
    pair_fields["supports"] = int(differs[:, 1:].any(axis=1).sum())
    pair_fields["branches"] = len(old) - len(both), len(new) - len(both)
    return pair_fields


def _sides_of_root(tree: Tree) -> list[list[str]]:
    """The leaves under each child of the first fork, the largest last."""
    sides = [sorted(tree.leaves_under(child)) for child in tree.children(tree.mrca(tree.leaves))]
    return sorted(sides, key=lambda side: (len(side), side))


def _are_nested(one: list[list[str]], other: list[list[str]]) -> bool:
    """Whether one partition only divides the other further, as collapsing a branch at the root
    does. Each of its parts then overlaps just one of the other's."""
    part_of = {name: part for part, names in enumerate(other) for name in names}
    overlaps = {(part, part_of[name]) for part, names in enumerate(one) for name in names}
    return len(overlaps) == max(len(one), len(other))


def _branches(tree: Tree, rooted: bool, fields: int) -> dict[int, list[float]]:
    """The length of each branch, and then its supports. Several nodes may stand on one."""
    supports = [field_of(tree, field) for field in range(fields)]
    rows = np.column_stack([tree.lengths, *supports]).tolist()
    lengths_of: dict[int, list[float]] = {}
    for key, row in zip(clades_of(tree, rooted).keys, rows):
        if key in lengths_of:
            row = [row[0] + lengths_of[key][0], *np.fmax(row[1:], lengths_of[key][1:])]
        lengths_of[key] = row
    return lengths_of


def _values_by_place(tree: Tree, rooted: bool) -> dict[Hashable, dict[str, object]]:
    """Without a root, a branch is known by its split, and a node by the splits around it."""
    keys, nodes = clades_of(tree, rooted).keys, columns_of(tree).nodes()
    values: dict[Hashable, dict[str, object]] = {}
    for row, (key, node) in enumerate(zip(keys, nodes)):
        entries: dict[str, object] = {
            "name": node.name,
            "mark": marks_of(node) or None,
            **node.annotations,
        }
        if rooted:
            values[key] = entries
            continue
        of_branch = {
            "mark",
            *branch_entries(node.annotations, ()),
            *support_entries(node.annotations),
        }
        around = frozenset(keys[end] for end in [row] * (row > 0) + tree.children(row))
        for place, is_branch in ((key, True), ((around, tree.is_leaf(row)), False)):
            values.setdefault(place, {}).update(
                (k, v)
                for k, v in entries.items()
                if v is not None and (k in of_branch) == is_branch
            )
    return values


def _changed_annotations(one: Tree, other: Tree, rooted: bool) -> dict[str, int]:
    old, new = _values_by_place(one, rooted), _values_by_place(other, rooted)
    changed = Counter(
        key
        for place, entries in old.items()
        if new.get(place, entries) != entries
        for key in entries | new[place]
        if entries.get(key) != new[place].get(key)
    )
    return dict(sorted(changed.items()))


def _share_changes(
    before: list[Tree], after: list[Tree], shared: set[str], rooted: bool
) -> list[ShareChange]:
    """The greatest change first."""
    counted_in = Frequencies(before, rooted), Frequencies(after, rooted)
    weights = weights_of(before), weights_of(after)
    shares = [defaultdict(float, frequencies.shares) for frequencies in counted_in]
    seen = [*counted_in[0].shares | counted_in[1].shares]

    def leaves_of(key: int) -> Names:
        return counted_in[key not in counted_in[0].shares].leaves_of(key)

    changed = sorted(seen, key=lambda key: -abs(shares[0][key] - shares[1][key]))[:_CANDIDATES]
    if all(tree.n_leaves == len(shared) for tree in (*before, *after)):
        changes = [ShareChange(leaves_of(key), shares[0][key], shares[1][key]) for key in changed]
    else:
        frequent = sorted(seen, key=lambda key: -max(shares[0][key], shares[1][key]))[:_CANDIDATES]
        outlines = Outlines.of(before, rooted), Outlines.of(after, rooted)
        changes = [
            ShareChange(group, *(_share(o.judge(group), w) for o, w in zip(outlines, weights)))
            for group in dict.fromkeys(map(leaves_of, changed + frequent))
        ]
    # Rounded, so that the order in which the weights were added breaks no tie.
    changes = [
        ShareChange(leaves, round(float(old), 12), round(float(new), 12))
        for leaves, old, new in changes
        if abs(old - new) > _SAME_NUMBER
    ]
    return sorted(
        changes,
        key=lambda shift: (
            -round(abs(shift.before - shift.after), 9),
            len(shift.leaves),
            shift.leaves,
        ),
    )


def _share(verdicts: np.ndarray, weights: np.ndarray) -> float:
    """NaN if no tree can decide."""
    decisive = weights[verdicts != UNDECIDED].sum()
    return weights[verdicts == MONOPHYLETIC].sum() / decisive if decisive else np.nan
