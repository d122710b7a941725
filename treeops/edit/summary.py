"""Consensus trees."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from treeops import arrays
from treeops.arrays import Floats, Ints
from treeops.clades import (
    check_same_leaves,
    clades_of,
    has_unclear_root,
    leaf_key,
    note_guessed_root,
)
from treeops.draft import Draft
from treeops.edit.ordering import sort_children
from treeops.errors import TreeopsError, check_choice
from treeops.interchange.moves import finish_moves, movable_draft
from treeops.node import Node, without_weight
from treeops.tree import Tree, assemble, unique_leaf_names

_SAME_AGE = 1e-3  # of a tree's height: what lengths rounded to a few digits can add up to
METHODS = ("majority", "strict", "greedy")
_WEIGHT = re.compile(r"(?i)&W\s+([0-9.]{1,30}(?:e[-+]?[0-9]{1,3}|/[0-9]{1,30})?)\s*")


class _Shape(NamedTuple):
    """What is kept of a tree: its parents, and the number and the length of each node's cluster."""

    parents: Ints
    clusters: Ints
    lengths: Floats  # NaN where absent
    weight: Fraction | int


def _weight(tree: Tree) -> Fraction | int:
    """The [&W 1/4] of MrBayes and PAUP, or PHYLIP's [0.25]. Exact, so half is never a majority."""
    comments = *tree.comments, *(f"&W {text}" for text in without_weight(tree.nodes[0])[1])
    for match in filter(None, map(_WEIGHT.fullmatch, comments)):
        try:
            return Fraction(match[1])
        except (ValueError, ZeroDivisionError):
            raise TreeopsError(f"the tree's weight {match[1]} is not a number") from None
    return 1


class _Tally:
    """The clusters of many trees, numbered as they are met; the leaves come first."""

    def __init__(self, names: list[str], rooted: bool) -> None:
        self.names, self.rooted = names, rooted
        self.number = {leaf_key(name): place for place, name in enumerate(names)}
        self.size = [1] * len(names)
        self.first_seen = [(0, 0)] * len(names)
        self.total: Fraction | int = 0
        self.count: Counter[int] = Counter()
        self.lengths: defaultdict[int, float] = defaultdict(float)
        self.measured: defaultdict[int, float] = defaultdict(float)
        self.shapes: list[_Shape] = []

    def add(self, tree: Tree, weight: Any) -> None:
        if not self.rooted or (arrays.child_counts(tree.parents) == 1).any():
            draft = movable_draft(tree, self.rooted)[0]
            tree = assemble(draft.children, draft.nodes, draft.root)
        clusters, lengths = [], [node.length for node in tree.nodes]
        for node, (key, size, length) in enumerate(zip(*clades_of(tree, rooted=True), lengths)):
            cluster = self.number.setdefault(key, len(self.number))
            if cluster == len(self.size):
                self.size.append(size)
                self.first_seen.append((len(self.shapes), node))
            if length is not None:
                self.lengths[cluster] += weight * length
                self.measured[cluster] += weight
            self.count[cluster] += weight
            clusters.append(cluster)
        self.total += weight
        numbers = tree.parents.astype(np.int32), np.array(clusters, np.int32)
        self.shapes.append(_Shape(*numbers, np.array(lengths, np.float64), weight))

    def unrooted(self) -> "_Tally":
        """The same trees, counted by their splits."""
        tally, name = _Tally(self.names, rooted=False), dict(enumerate(self.names))
        for parents, clusters, lengths, weight in self.shapes:
            given = (None if math.isnan(length) else length for length in lengths.tolist())
            tally.add(Tree(parents, [*map(Node, map(name.get, clusters.tolist()), given)]), weight)
        return tally

    def node(self, cluster: int, name: str | None = None) -> Node:
        measured = self.measured[cluster]
        length = self.lengths[cluster] / measured if measured else None
        is_inner = 1 < self.size[cluster] < self.size[self.shapes[0].clusters[0]]
        return Node(name, length, float(self.count[cluster] / self.total) if is_inner else None)

    def leaves_of(self, cluster: int) -> Iterator[int]:
        shape, node = self.first_seen[cluster]
        following = self.shapes[shape].clusters[node : node + 2 * self.size[cluster]].tolist()
        leaves = [member for member in following if self.size[member] == 1]
        return iter(leaves[: self.size[cluster]])


def _frequent_parents(tally: _Tally, strict: bool) -> dict[int, int]:
    """The parent of each cluster that is in over half of the trees or, if `strict`, in all.

    Some tree holds both a cluster and its parent, so the smallest seen above it is the parent.
    """
    total = tally.total
    kept = {
        c for c, count in tally.count.items() if (count == total if strict else 2 * count > total)
    }
    parent: dict[int, int] = {}
    for shape in tally.shapes:
        nearest = shape.clusters.tolist()
        for node, above in enumerate(shape.parents.tolist()[1:], 1):
            cluster, over = nearest[node], nearest[above]
            if cluster not in kept:
                nearest[node] = over
            elif tally.size[over] < tally.size[parent.setdefault(cluster, over)]:
                parent[cluster] = over
    return parent


def _add_those_that_fit(tally: _Tally, parent: dict[int, int], n: int) -> None:
    """Add the other clusters, the most frequent first, wherever they fit the tree so far."""
    for cluster, _ in tally.count.most_common():
        if len(parent) == 2 * n - 2:
            return
        if cluster in parent or tally.size[cluster] == n:
            continue
        whole = list(tally.leaves_of(cluster))
        covered: Counter[int] = Counter()
        for node in whole:  # grows by each node that the cluster covers wholly
            covered[parent[node]] += tally.size[node]
            if covered[parent[node]] == tally.size[parent[node]]:
                whole.append(parent[node])
        tops = [node for node in whole if covered[parent[node]] < tally.size[parent[node]]]
        if len({parent[node] for node in tops}) == 1:
            parent[cluster] = parent[tops[0]]
            parent.update(dict.fromkeys(tops, cluster))


def consensus(trees: Iterable[Tree], method: str = "majority", rooted: bool | None = None) -> Tree:
    """The clusters in over half of the trees ("majority"), in all ("strict"), or "greedy".

    Greedy adds to the majority, by falling frequency, each cluster that fits. A support is the
    share of the trees that hold the cluster, and a length is its mean over them. A tree marked
    `[&W 0.25]` counts that much. All are taken as unrooted if any is, unless `rooted` says.
    Where rooted trees agree on their leaves' ages, a node gets the mean age of its clade's common
    ancestor over all the trees instead.
    """
    check_choice("the method", method, METHODS)
    rest = iter([trees] if isinstance(trees, Tree) else trees)
    first = next(rest, None)
    if first is None:
        raise TreeopsError("a consensus needs at least one tree")
    names = sorted(unique_leaf_names(first))
    tally = _Tally(names, first.is_rooted if rooted is None else rooted)
    tally.add(first, _weight(first))
    unclear = has_unclear_root(first)
    for number, tree in enumerate(rest, 2):
        check_same_leaves(first, tree, ("tree 1", f"tree {number}"), "'edit keep' prunes them")
        if rooted is None and tally.rooted and not tree.is_rooted:
            tally = tally.unrooted()
        tally.add(tree, _weight(tree))
        unclear = unclear or has_unclear_root(tree)
    if unclear and rooted is None:
        note_guessed_root(tally.rooted)
    if not tally.total:
        raise TreeopsError("every tree has a weight of 0")
    parent = _frequent_parents(tally, strict=method == "strict")
    if method == "greedy":
        _add_those_that_fit(tally, parent, len(names))
    children: list[list[int]] = [[] for _ in tally.size]
    for cluster, above in parent.items():
        children[above].append(cluster)
    nodes = [
        *map(tally.node, range(len(names)), names),
        *map(tally.node, range(len(names), len(children))),
    ]
    root = int(tally.shapes[0].clusters[0])
    draft = Draft(assemble(children, nodes, root, rooted=first.rooted))
    sort_children(draft)
    found = finish_moves(draft, tally.rooted)
    return (_dated(found, tally) if tally.rooted else None) or found


def _dated(tree: Tree, tally: _Tally) -> Tree | None:
    """Each node at the mean age of its clade's common ancestor, if the trees agree on the ages of
    their leaves. Mean lengths come from different trees, and would leave the leaves uneven."""
    if all(count == tally.total for count in tally.count.values()):
        return None  # one topology, whose mean lengths give just that
    number = {name: place for place, name in enumerate(tally.names)}
    leaves, is_leaf = [number[name] for name in tree.leaf_names], list(tree.leaves)
    forks = np.flatnonzero(arrays.child_counts(tree.parents))
    start, stop = (ends[forks] for ends in arrays.leaf_spans(tree.parents))
    mean, first_tips = np.zeros(len(tree.nodes)), None
    for parents, clusters, lengths, weight in tally.shapes:
        if np.isnan(lengths[1:]).any():
            return None
        depths = arrays.sums_above(parents, np.append(0, lengths[1:]))
        own_leaves = np.flatnonzero(clusters < len(leaves))
        place = np.argsort(clusters[own_leaves])[leaves]
        ages = depths[own_leaves].max() - depths
        tips = ages[own_leaves[place]]
        first_tips = tips if first_tips is None else first_tips
        if np.abs(tips - first_tips).max() > _SAME_AGE * ages[0]:
            return None
        meetings = arrays.common_ancestors(arrays.forks_between(parents), place[:-1], place[1:])
        share = float(weight / tally.total)
        mean[forks] += share * ages[arrays.range_minima(meetings, start, stop - 1)]
        mean[is_leaf] += share * tips
    dated = [tree.nodes[0].length, *(mean[tree.parents[1:]] - mean[1:]).tolist()]
    return tree.replace(nodes=[n._replace(length=x) for n, x in zip(tree.nodes, dated)])
