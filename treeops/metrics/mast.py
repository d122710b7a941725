"""The size of a maximum agreement subtree: the most leaves on which two trees are the same."""

import numpy as np

from treeops.errors import TreeopsError
from treeops.metrics.canonical import CanonicalTree, canonical_tree
from treeops.metrics.comparison import Comparison, pair_up
from treeops.metrics.forests.pairing import entry_count
from treeops.metrics.forests.pricing import largest_agreement
from treeops.metrics.forests.solving import table_for
from treeops.metrics.selection import Selection
from treeops.tree import Tree
from treeops.tree.arrays import Ints


def mast(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    *,
    common: bool = False,
    loose_names: bool = False,
) -> list[str]:
    """The leaves of a maximum agreement subtree. Others may be as large.

    Args:
        first, second: binary trees on the same leaves.
        rooted, common, loose_names: as for `idist`.

    Returns:
        The most leaves on which both trees have the same shape, sorted.

    Raises:
        TreeopsError: if the trees cannot be compared, or have polytomies.

    >>> mast(Tree.from_newick("(((a,b),c),(d,e));"), Tree.from_newick("((b,c),((d,a),e));"))
    ['b', 'c', 'd', 'e']
    """
    pair = pair_up(first, second, Comparison(rooted, common, loose_names=loose_names), "mast")
    names = pair.first.leaf_names
    if len(names) <= 2:
        return names
    leaves = _leaves(*(form(selection, pair.rooted) for selection in pair[:2]))
    handle = 2 * (len(names) - 1) - 1
    return sorted(names[leaf if pair.rooted else (leaf + 1) * (leaf != handle)] for leaf in leaves)


def form(selection: Selection, rooted: bool) -> tuple[CanonicalTree, bool]:
    tree = canonical_tree(selection, rooted)
    if not tree.is_binary:
        raise TreeopsError("mast needs binary trees", "'treeops edit resolve' picks a resolution")
    return tree, rooted or len(selection.leaves) == 1


def _leaves(one: tuple[CanonicalTree, bool], other: tuple[CanonicalTree, bool]) -> Ints:
    first, second = sorted((one[0], other[0]), key=lambda t: (entry_count(t), t.parent.tobytes()))
    leaves = largest_agreement(*table_for(first, second, one[1]))
    return leaves[leaves < first.n_leaves] if one[1] else np.sort(leaves)


def value(one: tuple[CanonicalTree, bool], other: tuple[CanonicalTree, bool]) -> int:
    return len(_leaves(one, other))
