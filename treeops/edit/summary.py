"""Consensus trees."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from treeops import arrays
from treeops.arrays import Floats, Ints
from treeops.clades import check_same_names, has_unclear_root, note_guessed_root
from treeops.draft import Draft
from treeops.edit.ordering import sort_children
from treeops.errors import TreeopsError, check_choice, counted, warn
from treeops.interchange.moves import finish_moves
from treeops.node import BARE, Node
from treeops.shapes import Shape, shape_of, united
from treeops.splits import splits_of, to_the_end
from treeops.tree import Tree, assemble

_SAME_AGE = 1e-3  # of a tree's height: what lengths rounded to a few digits can add up to
METHODS = ("majority", "strict", "greedy")
_WEIGHT = re.compile(r"(?i)&W\s+([0-9.]{1,30}(?:e[-+]?[0-9]{1,3}|/[0-9]{1,30})?)\s*")


def weight_of(shape: Shape) -> Fraction | int:
    """The [&W 1/4] of MrBayes and PAUP, or PHYLIP's [0.25]. Exact, so half is never a majority."""
    for match in filter(None, map(_WEIGHT.fullmatch, shape.comments)):
        try:
            return Fraction(match[1])
        except (ValueError, ZeroDivisionError):
            raise TreeopsError(f"the tree's weight {match[1]} is not a number") from None
    return 1


class _Tally:
    """The clusters of many trees: in what weight of trees each is, and its mean length there."""

    def __init__(self, shapes: Sequence[Shape], rooted: bool) -> None:
        self.shapes, self.n, self.rooted = shapes, len(shapes[0].leaves), rooted
        self.splits = splits = splits_of(shapes, rooted)
        self.size: list[int] = splits.size.tolist()
        weights = [*map(weight_of, shapes)]
        self.weights = np.array(weights, np.float64)
        unit = math.lcm(*(weight.denominator for weight in weights))
        self.total = int(sum(weights) * unit)
        if not self.total:
            raise TreeopsError("every tree has a weight of 0")
        whole = np.array([int(w * unit) for w in weights], object if self.total >> 61 else np.int64)
        is_top, nodes = splits.is_top, np.arange(len(splits.up))
        self.tops = np.flatnonzero(is_top)
        held, tree = splits.cluster[self.tops], splits.tree[self.tops]
        self.count = np.zeros(len(self.size), whole.dtype)
        np.add.at(self.count, held, whole[tree])
        self.first_seen = np.full(len(self.size), len(nodes))
        np.minimum.at(self.first_seen, held, self.tops)

        lengths = np.concatenate([shape.lengths for shape in shapes])
        stems = splits.starts[:-1][~is_top[splits.starts[:-1]]]
        lengths[stems] = np.nan_to_num(lengths[stems])  # a root needs no length of its own
        top = to_the_end(np.where(is_top, nodes, splits.up))
        lengths = np.bincount(top, lengths, len(nodes))[self.tops]
        counts = np.where(np.isnan(lengths), 0, self.weights[tree])
        sums = np.bincount(held, counts * np.nan_to_num(lengths), len(self.size))
        with np.errstate(invalid="ignore"):
            self.length = sums / np.bincount(held, counts, len(self.size))
        self.root = int(splits.cluster[0 if rooted else shapes[0].leaves[0]])

    def node(self, cluster: int, name: str | None = None) -> Node:
        length, is_inner = float(self.length[cluster]), name is None and cluster != self.root
        share = int(self.count[cluster]) / self.total if is_inner else None
        return Node(name, None if math.isnan(length) else length, share)

    def stem(self) -> Node:
        """The root of unrooted trees, which some programs give a length."""
        lengths = np.array([shape.lengths[0] for shape in self.shapes])
        weights = self.weights * ~np.isnan(lengths)
        total = sum((weights * np.nan_to_num(lengths)).tolist())
        return Node(length=total / float(weights.sum())) if weights.any() else BARE

    def leaves_of(self, cluster: int) -> list[int]:
        node = self.first_seen[cluster]
        tree = int(np.searchsorted(self.splits.starts, node, "right")) - 1
        leaves = self.shapes[tree].leaves + self.splits.starts[tree]
        is_below = (node <= leaves) & (leaves < self.splits.stop[node])
        return np.flatnonzero(is_below if self.rooted else is_below ^ is_below[0]).tolist()


def _frequent_parents(tally: _Tally, strict: bool) -> dict[int, int]:
    """The parent of each cluster that is in over half of the trees or, if `strict`, in all.

    Some tree holds both a cluster and its parent, so the smallest seen above it is the parent.
    """
    _, up, cluster, size, _ = tally.splits
    is_kept = tally.count == tally.total if strict else 2 * tally.count > tally.total
    is_kept = is_kept.astype(bool) & (size > 0)
    nearest = to_the_end(np.where(is_kept[cluster], np.arange(len(up)), up))
    nodes = tally.tops[is_kept[cluster[tally.tops]]]
    above = cluster[nearest[up[nodes]]]
    least = np.full(len(size), np.iinfo(np.int64).max)
    np.minimum.at(least, cluster[nodes], size[above] * len(size) + above)
    is_kept[tally.root] = False
    return dict(zip(np.flatnonzero(is_kept).tolist(), (least[is_kept] % len(size)).tolist()))


def _add_those_that_fit(tally: _Tally, parent: dict[int, int]) -> None:
    """Add the other clusters, the most frequent first, wherever they fit the tree so far."""
    n = tally.size[tally.root]
    order = np.argsort(tally.first_seen)
    for cluster in order[np.argsort(-tally.count[order], kind="stable")].tolist():
        if len(parent) == 2 * n - 2:
            return
        if cluster in parent or not 1 < tally.size[cluster] < n:
            continue
        whole = tally.leaves_of(cluster)
        covered: Counter[int] = Counter()
        for node in whole:  # grows by each node that the cluster covers wholly
            covered[parent[node]] += tally.size[node]
            if covered[parent[node]] == tally.size[parent[node]]:
                whole.append(parent[node])
        tops = [node for node in whole if covered[parent[node]] < tally.size[parent[node]]]
        if len({parent[node] for node in tops}) == 1:
            parent[cluster] = parent[tops[0]]
            parent.update(dict.fromkeys(tops, cluster))


def _on_the_same_leaves(shapes: list[Shape], common: bool) -> list[Shape]:
    count = np.bincount(np.concatenate([shape.taxa for shape in shapes]))
    shared = np.flatnonzero(count == len(shapes))
    if not (lacking := int(np.count_nonzero(count)) - len(shared)):
        return shapes
    if not common:
        other = next(i for i, s in enumerate(shapes) if not np.array_equal(s.taxa, shapes[0].taxa))
        names = set(shapes[0].leaf_names), set(shapes[other].leaf_names)
        way_out = "--common (common=True) prunes to the leaves that all have"
        check_same_names(*names, ("tree 1", f"tree {other + 1}"), way_out)
    if len(shared) < 3:
        raise TreeopsError(
            f"all trees have only {counted(len(shared), 'leaf', 'leaves')} in common",
            "'treeops support' counts a branch among the trees that can decide it",
        )
    warn(
        f"pruned {counted(lacking, 'leaf', 'leaves')} that some tree lacks; {len(shared):,} remain"
    )
    return [shape.on(shared) for shape in shapes]


def consensus(
    trees: Iterable[Tree],
    method: str = "majority",
    rooted: bool | None = None,
    *,
    common: bool = False,
) -> Tree:
    """The clusters in over half of the trees ("majority"), in all ("strict"), or "greedy".

    Greedy adds to the majority, by falling frequency, each cluster that fits. A support is the
    share of the trees that hold the cluster, and a length is its mean over them. A tree marked
    `[&W 0.25]` counts that much. All are taken as unrooted if any is, unless `rooted` says.
    Where rooted trees agree on their leaves' ages, a node gets the mean age of its clade's common
    ancestor over all the trees instead. `common` prunes to the leaves that all trees have.
    """
    check_choice("the method", method, METHODS)
    given = enumerate([trees] if isinstance(trees, Tree) else trees, 1)
    shapes = [shape_of(tree, f"tree {number}") for number, tree in given]
    if not shapes:
        raise TreeopsError("a consensus needs at least one tree")
    shapes = _on_the_same_leaves(united(shapes), common)
    if rooted is None:
        rooted = all(shape.is_rooted for shape in shapes)
        if any(map(has_unclear_root, shapes)):
            note_guessed_root(rooted)
    names = shapes[0].leaf_names
    tally = _Tally(shapes, rooted or len(names) < 3)
    parent = _frequent_parents(tally, strict=method == "strict")
    if method == "greedy":
        _add_those_that_fit(tally, parent)
    inner = sorted({tally.root, *parent} - set(range(len(names))))
    number = {cluster: node for node, cluster in enumerate([*range(len(names)), *inner])}
    nodes = [*map(tally.node, range(len(names)), names), *map(tally.node, inner)]
    children: list[list[int]] = [[] for _ in nodes]
    for cluster, above in parent.items():
        children[number[above]].append(number[cluster])
    root = number[tally.root]
    if not tally.rooted:  # the branch above all other leaves is that of the first
        nodes[0], nodes[root] = nodes[root]._replace(name=names[0]), BARE
        nodes, children, root = [*nodes, tally.stem()], [*children, [0, root]], len(nodes)
    draft = Draft(assemble(children, nodes, root, rooted=shapes[0].rooted))
    sort_children(draft)
    found = finish_moves(draft, rooted)
    return (_dated(found, tally) if rooted else None) or found


def _ages(shape: Shape, in_order: Ints) -> tuple[Floats, Floats] | None:
    """Those of some leaves, and of each node."""
    if np.isnan(shape.lengths[1:]).any():
        return None
    depths = arrays.sums_above(shape.parents, np.append(0, shape.lengths[1:]))
    ages = depths[shape.leaves].max() - depths
    return ages[shape.leaves[in_order]], ages


def _dated(tree: Tree, tally: _Tally) -> Tree | None:
    """Each node at the mean age of its clade's common ancestor, if the trees agree on the ages of
    their leaves. Mean lengths come from different trees, and would leave the leaves uneven."""
    if (tally.count[tally.splits.size > 0] == tally.total).all():
        return None  # one topology, whose mean lengths give just that
    is_leaf = list(tree.leaves)
    in_order = np.argsort(np.argsort(np.array(tree.leaf_names, object)))
    forks = np.flatnonzero(arrays.child_counts(tree.parents))
    start, stop = (ends[forks] for ends in arrays.leaf_spans(tree.parents))
    mean, first_tips = np.zeros(len(tree.nodes)), None
    for shape, share in zip(tally.shapes, tally.weights / tally.weights.sum()):
        if (found := _ages(shape, in_order)) is None:
            return None
        tips, ages = found
        first_tips = tips if first_tips is None else first_tips
        if np.abs(tips - first_tips).max() > _SAME_AGE * ages[0]:
            return None
        place = np.cumsum(arrays.child_counts(shape.parents) == 0)[shape.leaves[in_order]] - 1
        meetings = arrays.common_ancestors(
            arrays.forks_between(shape.parents), place[:-1], place[1:]
        )
        mean[forks] += share * ages[arrays.range_minima(meetings, start, stop - 1)]
        mean[is_leaf] += share * tips
    dated = [tree.nodes[0].length, *(mean[tree.parents[1:]] - mean[1:]).tolist()]
    return tree.replace(nodes=[n._replace(length=x) for n, x in zip(tree.nodes, dated)])
