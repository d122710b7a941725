"""Folding the clades that two trees share, so that the rest fits a picture."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeops.draw.untangling import untangle
from treeops.tree import Tree, arrays
from treeops.tree.checks import columns_of
from treeops.tree.clades import clades_of
from treeops.tree.node import Node


class Folded(NamedTuple):
    """A tree whose leaves are the rows of a picture. A row's name is its node in the first tree."""

    tree: Tree
    nodes: list[int]  # each of its nodes in the whole tree


def equal_subtrees(first: Tree, second: Tree) -> dict[int, int]:
    """The nodes of the first tree whose whole subtree the second has, each with its twin."""
    twin_of = {key: node for node, key in enumerate(clades_of(second, rooted=True).keys)}
    twin = [twin_of.get(key, -1) for key in clades_of(first, rooted=True).keys]
    sizes = [columns_of(tree).stops - np.arange(tree.n_nodes) for tree in (first, second)]
    is_equal = columns_of(first).counts_below(np.less(twin, 0)) == 0
    is_equal &= (sizes[0] == sizes[1][twin]) | (sizes[0] == 1)
    return {node: twin[node] for node in np.flatnonzero(is_equal).tolist()}


def folded(first: Tree, second: Tree, rows: int, is_mixed: Sequence[bool]) -> tuple[Folded, Folded]:
    """Untangled, with equal subtrees as single rows. While there is room for more `rows`, those
    are opened: first the ones that `is_mixed` marks, and the largest first."""
    twin, below = equal_subtrees(first, second), arrays.children_of(first.parents.tolist())
    sizes = first.leaf_counts.tolist()

    def entry(node: int) -> tuple[bool, int, int]:
        return not (below[node] and is_mixed[node]), -sizes[node], node

    waiting = sorted(entry(node) for node in twin if int(first.parents[node]) not in twin)
    ends: list[int] = []
    while waiting:
        node = heapq.heappop(waiting)[2]
        count = len(waiting) + len(ends) + len(below[node])
        if (
            below[node]
            and all(map(twin.__contains__, below[node]))
            and (count <= rows or len(below[node]) == 1)
        ):
            for child in below[node]:
                heapq.heappush(waiting, entry(child))
        else:
            ends.append(node)
    pair = []
    for tree, fold_nodes in ((first, ends), (second, [twin[node] for node in ends])):
        # A node's length carries its number through the untangling.
        nodes = [Node(length=node) for node in range(len(tree.nodes))]
        children = arrays.children_of(tree.parents.tolist())
        for node, row in zip(fold_nodes, ends):
            nodes[node], children[node] = Node(str(row), node), []
        order, parents = arrays.preorder(children, 0)
        pair.append(Tree(parents, [nodes[node] for node in order]))
    one, other = (Folded(t, [int(n.length or 0) for n in t.nodes]) for t in untangle(*pair))
    return one, other
