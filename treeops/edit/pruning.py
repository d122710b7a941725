"""Taking leaves and clades out of a tree."""

from treeops.errors import TreeopsError, shown
from treeops.tree import Tree, with_rooting
from treeops.tree.ages import keeping_time
from treeops.tree.arrays import Mask
from treeops.tree.checks import columns_of
from treeops.tree.clades import Leaves, clade_of, leaves_below, nodes_named
from treeops.tree.matching import has_rooted_clades
from treeops.tree.node import without_support
from treeops.tree.reshaping import Reshaping


def finish_as_source(edit: Reshaping, notes: bool = True) -> Tree:
    """An unrooted tree keeps three children at its top, so that it needs no new rooting flag."""
    if not edit.source.is_rooted and columns_of(edit.source).child_counts[0] > 2:
        edit.unroot()
    return edit.finish(notes=notes)


def _without(tree: Tree, is_gone: Mask, notes: bool = True) -> Tree:
    if is_gone[columns_of(tree).leaves].all():
        raise TreeopsError("no leaf would be left")
    edit = Reshaping(tree)
    edit.remove(is_gone)
    return keeping_time(tree, finish_as_source(edit, notes))


def _chosen(tree: Tree, leaves: Leaves, may_be_empty: bool = True) -> Mask:
    return leaves_below(columns_of(tree), nodes_named(tree, leaves, may_be_empty))


def keep(tree: Tree, leaves: Leaves) -> Tree:
    """Keep some leaves and remove all others, as ete3's `prune` and ape's `keep.tip` do.

    Args:
        tree: the tree to edit.
        leaves: their names; a boolean array over `leaf_names`; or a function that is true for
            each one's `Node`. An inner node's name stands for its leaves.

    Returns:
        A new tree. Branches that come to lie end to end are joined, so the distances between the
        remaining leaves stay as they were.

    Raises:
        TreeopsError: if the tree lacks a name or repeats it, or no leaf is chosen.

    >>> keep(Tree.from_newick("((a:1,b:5):2,c:3);"), lambda leaf: leaf.length < 4).to_newick()
    '(a:3.0,c:3.0);'
    """
    return _without(tree, ~_chosen(tree, leaves, may_be_empty=False))


def drop(tree: Tree, leaves: Leaves) -> Tree:
    """Remove some leaves, as ape's `drop.tip` does.

    Args:
        tree: the tree to edit.
        leaves: those to remove, given as for `keep`.

    Returns:
        A new tree. Branches that come to lie end to end are joined.

    Raises:
        TreeopsError: if the tree lacks a name or repeats it, or no leaf would be left.

    >>> drop(Tree.from_newick("((a:1,b:1):2,c:3);"), "b").to_newick()
    '(a:3.0,c:3.0);'
    """
    return _without(tree, _chosen(tree, leaves))


def prune(tree: Tree, leaves: Leaves) -> Tree:
    """Remove some leaves: the same as `drop`. ete3's `prune` does the opposite, and is `keep` here.

    Args:
        tree: the tree to edit.
        leaves: those to remove, as for `drop`.

    Returns:
        A new tree without them.

    Raises:
        TreeopsError: if the tree lacks a name or repeats it, or no leaf would be left.

    >>> prune(Tree.from_newick("((a:1,b:1):2,c:3);"), "b").to_newick()
    '(a:3.0,c:3.0);'
    """
    return drop(tree, leaves)


def pruned_as(tree: Tree, leaves: list[str], rooted: bool) -> Tree:
    """`drop` for a comparison, in which the tree may count as rooted whatever it looks like."""
    pruned = _without(with_rooting(tree, True) if rooted else tree, _chosen(tree, leaves), False)
    return with_rooting(pruned.replace(rooted=tree.rooted), True) if rooted else pruned


def extract(tree: Tree, leaves: Leaves) -> Tree:
    """Take out the smallest clade that holds some leaves, as a tree of its own.

    Args:
        tree: the tree to edit.
        leaves: names of leaves or inner nodes. A warning names any others in their clade. In an
            unrooted tree, a clade is either side of a branch.

    Returns:
        The clade as a rooted tree, with the branch above it.

    Raises:
        TreeopsError: if the tree lacks a name or repeats it.

    >>> extract(Tree.from_newick("((a:1,b:1):2,c:3);"), ["a", "b"]).to_newick()
    '(a:1.0,b:1.0):2.0;'
    """
    edit = Reshaping(tree)
    clade = clade_of(edit.columns, nodes_named(tree, leaves), has_rooted_clades(tree))
    clade.note_unasked("the clade")
    edit.keep_subtree(node := edit.bring_below(clade))
    return keeping_time(tree, edit.finish(rooted=node > 0 or tree.is_rooted))


def collapse_clade(tree: Tree, leaves: Leaves, name: str) -> Tree:
    """Put one leaf in place of a clade, on the branch above it.

    Args:
        tree: the tree to edit.
        leaves: names that give the clade, as for `extract`.
        name: of the new leaf.

    Returns:
        A new tree.

    Raises:
        TreeopsError: if the clade is the whole tree, or a leaf outside it has that name.

    >>> collapse_clade(Tree.from_newick("((a:1,b:1)90:2,c:3);"), ["a", "b"], "ab").to_newick()
    '(ab:2.0,c:3.0);'
    """
    edit = Reshaping(tree)
    if not (isinstance(name, str) and name):
        raise TreeopsError(f"the new leaf needs a name, not {shown(name)}")
    clade = clade_of(edit.columns, nodes_named(tree, leaves), has_rooted_clades(tree))
    outside = tree.names[edit.columns.is_leaf & ~clade.rows(edit.columns)].tolist()
    if not outside:
        raise TreeopsError("those leaves meet only at the root, so the whole tree would go")
    if name in outside:
        raise TreeopsError(f"the tree has a leaf {shown(name)} outside the clade")
    clade.note_unasked(f"the clade that became {shown(name)}")
    node = edit.bring_below(clade)
    edit.change({node: without_support(edit.columns.node(node))._replace(name=name)})
    edit.make_leaf(node)
    return finish_as_source(edit)
