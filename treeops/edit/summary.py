"""Consensus trees."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from treeops import arrays
from treeops.arrays import Ints
from treeops.clades import check_same_leaves, clades_of, leaf_key
from treeops.draft import Draft
from treeops.edit.ordering import sort_children
from treeops.errors import TreeopsError, check_choice
from treeops.interchange import finish_moves, movable_draft
from treeops.node import Node
from treeops.tree import Tree, assemble, unique_leaf_names

METHODS = ("majority", "strict", "greedy")


class _Shape(NamedTuple):
    """What is kept of a tree: its parents, and the number of each node's cluster."""

    parents: Ints
    clusters: Ints


class _Tally:
    """The clusters of many trees, numbered as they are met; the leaves come first."""

    def __init__(self, names: list[str], rooted: bool) -> None:
        self.rooted = rooted
        self.number = {leaf_key(name): place for place, name in enumerate(names)}
        self.size = [1] * len(names)
        self.first_seen = [(0, 0)] * len(names)
        self.count: Counter[int] = Counter()
        self.lengths: defaultdict[int, float] = defaultdict(float)
        self.measured: Counter[int] = Counter()
        self.shapes: list[_Shape] = []

    def add(self, tree: Tree) -> None:
        if not self.rooted or (arrays.child_counts(tree.parents) == 1).any():
            draft = movable_draft(tree, self.rooted)[0]
            tree = assemble(draft.children, draft.nodes, draft.root)
        clusters = []
        for node, (key, size) in enumerate(zip(*clades_of(tree, rooted=True))):
            cluster = self.number.setdefault(key, len(self.number))
            if cluster == len(self.size):
                self.size.append(size)
                self.first_seen.append((len(self.shapes), node))
            if (length := tree.nodes[node].length) is not None:
                self.lengths[cluster] += length
                self.measured[cluster] += 1
            clusters.append(cluster)
        self.count.update(clusters)
        self.shapes.append(_Shape(tree.parents.astype(np.int32), np.array(clusters, np.int32)))

    def node(self, cluster: int, name: str | None = None) -> Node:
        measured = self.measured[cluster]
        length = self.lengths[cluster] / measured if measured else None
        is_inner = 1 < self.size[cluster] < self.size[self.shapes[0].clusters[0]]
        return Node(name, length, self.count[cluster] / len(self.shapes) if is_inner else None)

    def leaves_of(self, cluster: int) -> Iterator[int]:
        shape, node = self.first_seen[cluster]
        following = self.shapes[shape].clusters[node : node + 2 * self.size[cluster]].tolist()
        leaves = [member for member in following if self.size[member] == 1]
        return iter(leaves[: self.size[cluster]])


def _frequent_parents(tally: _Tally, least: int) -> dict[int, int]:
    """The parent of each cluster in `least` trees or more, which must be over half of them.

    Some tree holds both a cluster and its parent, so the smallest seen above it is the parent.
    """
    parent: dict[int, int] = {}
    for shape in tally.shapes:
        nearest = shape.clusters.tolist()
        for node, above in enumerate(shape.parents.tolist()[1:], 1):
            cluster, over = nearest[node], nearest[above]
            if tally.count[cluster] < least:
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
    share of the trees that hold the cluster, and a length is its mean over them. The trees are
    taken as rooted if the first is, unless `rooted` says.
    """
    check_choice("the method", method, METHODS)
    rest = iter([trees] if isinstance(trees, Tree) else trees)
    first = next(rest, None)
    if first is None:
        raise TreeopsError("a consensus needs at least one tree")
    names = sorted(unique_leaf_names(first))
    tally = _Tally(names, first.is_rooted if rooted is None else rooted)
    tally.add(first)
    for number, tree in enumerate(rest, 2):
        check_same_leaves(first, tree, ("tree 1", f"tree {number}"), "'edit keep' prunes them")
        if rooted is None and tally.rooted and not tree.is_rooted:
            raise TreeopsError(
                f"tree 1 is rooted and tree {number} is not; give --rooted or --unrooted"
            )
        tally.add(tree)
    total = len(tally.shapes)
    parent = _frequent_parents(tally, total if method == "strict" else total // 2 + 1)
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
    return finish_moves(draft, tally.rooted)
