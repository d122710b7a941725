"""Edits of the order of children."""

from treeops.tree import Tree
from treeops.tree.reshaping import Reshaping


def ladderize(tree: Tree, reverse: bool = False) -> Tree:
    """Order each node's children by their number of leaves. Ties keep their order.

    Args:
        tree: the tree to edit.
        reverse: put the largest first, in place of the smallest.

    Returns:
        A new tree with the same topology.

    Raises:
        TreeopsError: if `tree` is no Tree.

    >>> ladderize(Tree.from_newick("((a,b),c);")).to_newick()
    '(c,(a,b));'
    """
    edit = Reshaping(tree)
    edit.order_children(-tree.leaf_counts if reverse else tree.leaf_counts)
    return edit.finish()


def sort(tree: Tree) -> Tree:
    """Order children by the first of their leaf names, so that equal topologies look the same.

    Args:
        tree: the tree to edit.

    Returns:
        A new tree with the same topology.

    Raises:
        TreeopsError: if `tree` is no Tree.

    >>> sort(Tree.from_newick("(c,(b,a));")).to_newick()
    '((a,b),c);'
    """
    edit = Reshaping(tree)
    edit.order_children(edit.columns.name_ranks)
    return edit.finish()
