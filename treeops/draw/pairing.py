"""What both pictures of a difference start from: two trees rooted alike, and their regions."""

from typing import TYPE_CHECKING

import numpy as np

from treeops import edit
from treeops.tree import Tree, like
from treeops.tree.checks import columns_of
from treeops.tree.clades import clades_of
from treeops.tree.columns import NONE, Columns
from treeops.tree.reshaping import working_tree

if TYPE_CHECKING:
    from treeops.metrics.forests.result import SubtreeDistance
    from treeops.metrics.idist.result import IDistance


def _rooted_like(tree: Tree, guide: Tree) -> Tree:
    """On the branch that comes nearest to parting the leaves as the guide's root does."""
    guide = working_tree(guide, rooted=True)
    if tree.n_leaves < 3:
        return tree
    start, stop = columns_of(guide).leaf_spans
    top = max(guide.children(0), key=lambda child: stop[child] - start[child])
    side, names = set(guide.leaf_names[start[top] : stop[top]]), tree.leaf_names
    start, stop = columns_of(tree).leaf_spans
    before = np.cumsum([0, *(name in side for name in names)])
    misplaced = len(side) + stop - start - 2 * (before[stop] - before[start])
    misplaced = np.minimum(misplaced, len(names) - misplaced)
    node = int(np.where(stop - start < len(names), misplaced, len(names)).argmin())
    bare = like(
        tree,
        Columns.of(
            tree.parents, np.where(columns_of(tree).is_leaf, tree.names, NONE), tree.lengths
        ),
    )
    return edit.reroot(bare, names[start[node] : stop[node]])


def as_drawn(distance: "IDistance | SubtreeDistance") -> tuple[Tree, Tree]:
    """With their polytomies. A rooted tree keeps its root; an unrooted one follows the other."""
    first, second = getattr(distance, "compared", ()) or (distance.start, distance.target)
    if not (distance.rooted or second.is_rooted):
        return first, _rooted_like(second, first)
    return (first if distance.rooted or first.is_rooted else _rooted_like(first, second)), second


def regions_by_branch(distance: "IDistance") -> dict[int, int]:
    """The number of the region of each branch in or around one, by the key of its clade."""
    pair = [working_tree(tree, distance.rooted) for tree in (distance.start, distance.target)]
    keys = [clades_of(tree, rooted=True).keys for tree in pair]
    shared = set(keys[0]) & set(keys[1])
    region_of: dict[int, int] = {}
    number: dict[int, int] = {}
    for tree, tree_keys in zip(pair, keys):
        parents, top = tree.parents.tolist(), list(tree_keys)
        for node, key in enumerate(tree_keys):
            if key not in shared:
                top[node] = top[parents[node]]
                number.setdefault(top[node], len(number))
        region_of |= {
            k: number[top[up]] for k, up in zip(tree_keys[1:], parents[1:]) if top[up] in number
        }
    return region_of
