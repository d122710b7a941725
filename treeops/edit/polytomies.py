"""Making polytomies and resolving them."""

import numpy as np

from treeops import arrays
from treeops.clades import check_same_leaves, compared_as_rooted
from treeops.draft import Draft
from treeops.edit.ordering import sort_children
from treeops.edit.rooting import unroot
from treeops.errors import TreeopsError, warn
from treeops.interchange import finish_moves, movable_draft
from treeops.node import Node, added_lengths
from treeops.tree import Tree


def collapse(tree: Tree, *, support: float | None = None, length: float | None = None) -> Tree:
    """Remove the inner branches with a support below `support` or a length of at most `length`.

    A removed branch's length is added to those below it, so every leaf keeps its depth.

    >>> collapse(Tree.from_newick("(((a,b)40,c)90,d);"), support=70).to_newick()
    '((a,b,c)90,d);'
    """
    if support is None and length is None:
        raise TreeopsError("say which branches to collapse: give a support, a length or both")
    if support is not None:
        _check_scale(tree, support)
    draft = Draft(tree if tree.is_rooted else unroot(tree))
    was_inner = [bool(below) for below in draft.children]
    draft.children = [[] for _ in draft.nodes]
    home = list(range(len(draft.nodes)))  # the node that takes a node's children
    for node, own in enumerate(draft.source.nodes[1:], 1):
        above = draft.parent[node]
        if home[above] != above and own.length is not None:
            joined = added_lengths(draft.nodes[above].length, own.length)
            draft.nodes[node] = own._replace(length=joined)
        weak = support is not None and own.support is not None and own.support < support
        short = length is not None and own.length is not None and own.length <= length
        if was_inner[node] and (weak or short):
            home[node] = home[above]
        else:
            draft.children[home[above]].append(node)
    return draft.finish()


def _check_scale(tree: Tree, support: float) -> None:
    largest = max((node.support for node in tree.nodes if node.support is not None), default=None)
    if largest is None:
        warn("the tree has no supports, so none is too low")
    elif 0 < largest <= 1 < support:
        warn(f"the tree's supports run from 0 to 1, so all are below {support:g}")
    elif 0 < support < 1 < largest:
        warn(f"the tree's supports reach {largest:g}; is {support:g} meant as a percentage?")


class _Guide:
    """Where leaves stand in a tree, and how deep their common ancestors are."""

    def __init__(self, draft: Draft) -> None:
        sort_children(draft)
        order, parents = arrays.preorder(draft.children, draft.root)
        depth = arrays.sums_above(np.array(parents), np.ones(len(order), np.int32))
        leaves = [place for place, node in enumerate(order) if not draft.children[node]]
        self.place = {draft.nodes[order[leaf]].name: at for at, leaf in enumerate(leaves)}
        # The node after a leaf is a child of that leaf's common ancestor with the next leaf.
        self._least = [depth[np.array(leaves[:-1], np.int64) + 1]]
        while (width := 1 << len(self._least) - 1) < len(self._least[-1]):
            self._least.append(np.minimum(self._least[-1][:-width], self._least[-1][width:]))

    def meeting_depth(self, left: int, right: int) -> int:
        level = (right - left).bit_length() - 1
        return int(min(self._least[level][left], self._least[level][right - (1 << level)]))


def _join(draft: Draft, node: int, children: list[int], depths: list[int]) -> None:
    """Pair up neighbours under `node`, across the deepest of the gaps between them first."""
    fork = Node(length=None if draft.nodes[children[0]].length is None else 0.0)
    waiting = [children[0]]
    gaps: list[int] = []
    for child, depth in zip([*children[1:], -1], [*depths, -1]):
        while gaps and gaps[-1] >= depth:
            gaps.pop()
            waiting[-2:] = [draft.add(fork, waiting[-2:])]
        waiting.append(child)
        gaps.append(depth)
    draft.set_children(node, draft.children[waiting[0]])


def resolve(tree: Tree, like: Tree | None = None, rooted: bool | None = None) -> Tree:
    """Make the tree binary. New branches have no support, and length 0 where there are lengths.

    With `like`, the result has every cluster of that tree that fits this one. Otherwise
    neighbours are paired in their order. An unrooted tree keeps three children at its top.
    """
    rooted = compared_as_rooted([tree] if like is None else [tree, like], rooted)
    if like is None:
        draft = Draft(tree)
        for node, below in enumerate(list(draft.children)):
            if len(below) > 2 + (node == 0 and not rooted):
                # Every second gap is deepest, then every fourth: a balanced tree.
                depths = [64 - (gap & -gap).bit_length() for gap in range(1, len(below))]
                _join(draft, node, below, depths)
        if rooted or len(tree.children(0)) <= 3:
            return draft.finish(rooted)
        return unroot(draft.finish().replace(rooted=tree.rooted))
    check_same_leaves(tree, like, ("the tree", "its guide"), "prune them to the same")
    guide = _Guide(movable_draft(like, rooted)[0])
    draft = movable_draft(tree, rooted)[0]
    kept_order = [list(below) for below in draft.children]
    first = sort_children(draft)
    draft.children = kept_order
    for node in first:
        if len(draft.children[node]) > 2:
            places, children = zip(
                *sorted((guide.place[first[c]], c) for c in draft.children[node])
            )
            _join(draft, node, list(children), list(map(guide.meeting_depth, places, places[1:])))
    return finish_moves(draft, rooted)
