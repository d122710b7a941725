"""The cophenetic correlation."""

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.metrics.canonical import canonical_tree, canonical_with_lengths
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.correlation import correlation
from treeops.metrics.leaf_pairs import OrderedTree, batches, layout_of, path_lengths
from treeops.metrics.selection import Selection
from treeops.tree import Tree


def cophenetic(
    first: Tree,
    second: Tree,
    rooted: bool | None = None,
    *,
    common: bool = False,
    loose_names: bool = False,
) -> float:
    """Pearson's correlation of the two trees' patristic distances, over all pairs of leaves.

    `evaluate` gives the cophenetic correlation of one tree with its data.

    Args:
        first, second: trees of up to 50,000 leaves. In one with no lengths each branch counts as 1.
        rooted: whether to take them for rooted; by default if both are.
        common: prune to the leaves that both have.
        loose_names: as for `idist`.

    Returns:
        A number from -1 to 1; 1 for equal trees.

    Raises:
        TreeopsError: if the leaves differ, some lengths are absent, or all distances are equal.

    >>> one, other = map(Tree.from_newick, ["((a:1,b:1):1,c:2);", "((a:1,c:1):1,b:2);"])
    >>> round(cophenetic(one, other), 6)
    -0.5
    """
    return distance(
        "cophenetic",
        first,
        second,
        Comparison(rooted, common, loose_names=loose_names),
        normalize=False,
    )


def form(selection: Selection, rooted: bool) -> OrderedTree:
    if np.isnan(selection.tree.lengths[1:]).all():
        warn("a tree has no branch lengths, so each of its branches counts as 1")
        tree = canonical_tree(selection, rooted=True)
        lengths, top = np.ones(len(tree.parent)), tree.parent == len(tree.parent) - 1
        if not rooted and top.sum() == 2:
            lengths[top] = 0.5  # the two halves of one branch
    else:
        tree = canonical_with_lengths(selection, True, "the cophenetic correlation needs them all")
        lengths = tree.length / (np.abs(tree.length).max() or 1)
    return layout_of(tree._replace(length=lengths))


def value(one: OrderedTree, other: OrderedTree) -> float:
    n = len(one.leaf)
    coefficient = correlation(
        np.stack([path_lengths(layout, *batch) for layout in (one, other)])
        for batch in (batches(n) if n > 2 else ())
    )
    if coefficient is None:
        raise TreeopsError("all leaves of a tree are equally far apart, so there is no correlation")
    return coefficient
