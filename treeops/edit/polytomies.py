"""Making polytomies and resolving them."""

from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np

from treeops import arrays
from treeops.arrays import Ints
from treeops.clades import check_same_leaves
from treeops.draft import Draft
from treeops.edit.ordering import sort_children
from treeops.edit.rooting import doubt_high_supports, unroot
from treeops.errors import TreeopsError
from treeops.interchange.moves import finish_moves, movable_draft
from treeops.node import Node, added_lengths
from treeops.shapes import check_support_scale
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
        doubt_high_supports(tree)
        supports = (node.support for node in tree.nodes if node.support is not None)
        check_support_scale(max(supports, default=np.nan), support)

    def is_gone(own: Node) -> bool:
        weak = support is not None and own.support is not None and own.support < support
        return weak or (length is not None and own.length is not None and own.length <= length)

    judged = _as_judged(tree)
    return without_branches(tree, [is_gone(judged.get(*own)) for own in enumerate(tree.nodes)])


def without_branches(tree: Tree, is_gone: Sequence[bool]) -> Tree:
    """Without the branches above some nodes. Those of leaves stay."""
    draft = Draft(tree)
    was_inner = [bool(below) for below in draft.children]
    draft.children = [[] for _ in draft.nodes]
    home = list(range(len(draft.nodes)))  # the node that takes a node's children
    for node, own in enumerate(tree.nodes[1:], 1):
        above = draft.parent[node]
        if home[above] != above and own.length is not None:
            joined = added_lengths(draft.nodes[above].length, own.length)
            draft.nodes[node] = own._replace(length=joined)
        if was_inner[node] and is_gone[node]:
            home[node] = home[above]
        else:
            draft.children[home[above]].append(node)
    return draft.finish()


def _as_judged(tree: Tree) -> dict[int, Node]:
    """The two branches at the root of an unrooted tree are one, so they stay or go together."""
    top = tree.children(0)
    if tree.is_rooted or len(top) != 2:
        return {}
    one, other = (tree.nodes[child] for child in top)
    support = one.support if other.support is None else other.support
    joined = Node(length=added_lengths(one.length, other.length), support=support)
    return dict.fromkeys(top, joined if all(map(tree.children, top)) else Node())


def _guide(draft: Draft) -> tuple[dict[str | None, int], Ints]:
    """Where leaves stand in a tree, and how deep each two neighbours meet."""
    sort_children(draft)
    order, above = arrays.preorder(draft.children, draft.root)
    leaves = (node for node in order if not draft.children[node])
    parents = np.array(above)
    depths = arrays.sums_above(parents, np.ones(len(order), np.int64))
    place = {draft.nodes[leaf].name: at for at, leaf in enumerate(leaves)}
    return place, depths[arrays.forks_between(parents)]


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
    if rooted is None:
        rooted = tree.is_rooted and (like is None or like.is_rooted)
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
    place, meeting_depths = _guide(movable_draft(like, rooted)[0])
    draft = movable_draft(tree, rooted)[0]
    kept_order = [list(below) for below in draft.children]
    first = sort_children(draft)
    draft.children = kept_order
    wide = {
        node: sorted(draft.children[node], key=lambda child: place[first[child]])
        for node in first
        if len(draft.children[node]) > 2
    }
    gaps = [[place[first[c]] for c in pair] for below in wide.values() for pair in pairwise(below)]
    meetings = iter(
        arrays.range_minima(meeting_depths, *np.array(gaps, np.int64).reshape(-1, 2).T).tolist()
    )
    for node, below in wide.items():
        _join(draft, node, below, list(islice(meetings, len(below) - 1)))
    return finish_moves(draft, rooted)
