"""Making polytomies and resolving them, and taking out nodes with one child."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from treeops.errors import TreeopsError, shown, warn
from treeops.runtime.effects import took_effect
from treeops.tree import Tree, arrays, supports
from treeops.tree.arrays import Ints, Mask
from treeops.tree.checks import check_tree, checked_mask, columns_of, has_polytomy
from treeops.tree.columns import NONE, Columns
from treeops.tree.matching import check_same_leaves
from treeops.tree.reshaping import NEW, Reshaping, after_moves, for_moves
from treeops.tree.resolving import order_by_guide, pair_neighbours


def collapse(
    tree: Tree,
    *,
    support: supports.Threshold | None = None,
    length: float | None = None,
    support_field: int | None = None,
    where: ArrayLike | None = None,
) -> Tree:
    """Remove weak or short inner branches, which leaves polytomies.

    Args:
        tree: the tree to edit.
        support: remove those with less. Where labels have several fields, as 95.2/100 has, a
            number applies to the last, and "80/95" has a threshold for each.
        length: remove those of this length or less.
        support_field: the field that `support` applies to, counted from 1.
        where: remove those above the nodes for which this is true, such as `tree.leaf_counts < 5`.

    Returns:
        A new tree. A removed branch's length and mutations pass to those below it, so every leaf
        keeps its depth.

    Raises:
        TreeopsError: if no branches are chosen, the labels lack the field, or the mask does not
            have one truth value for each node.

    >>> collapse(Tree.from_newick("(((a,b)40,c)90,d);"), support=70).to_newick()
    '((a,b,c)90,d);'
    """
    if support is None and length is None and where is None:
        raise TreeopsError("say which branches to collapse: give a support, a length or where")
    columns = columns_of(tree)
    top = tree.children(0) if not tree.is_rooted and columns.child_counts[0] == 2 else []
    is_gone = np.zeros(len(columns), bool)
    if where is not None:
        is_gone |= checked_mask(where, len(columns), "nodes")
        is_gone[top] = is_gone[top].any()
    if support is not None:
        least = supports.threshold_of(support, support_field)
        supports.doubt_high_supports(tree)
        supports.check_threshold([tree], least)
        is_gone |= supports.is_weak(tree, least, tree.is_rooted)
    if length is not None:
        if not isinstance(length, Real):
            raise TreeopsError(f"a length is a number, not {shown(length)}")
        lengths = columns.lengths.copy()
        if np.isnan(lengths).all() and not columns.is_leaf[1:].all():
            warn("the tree has no branch lengths, so none is too short")
        lengths[top] = lengths[top].sum()  # the two halves of one branch stay or go together
        is_gone |= (is_short := lengths <= length)
        took_effect("length", (is_short & ~columns.is_leaf)[1:].any() or np.isnan(lengths).all())
    is_gone[top] &= not columns.is_leaf[top].any()
    return without_branches(tree, is_gone, notes=True)


def without_branches(tree: Tree, is_gone: Mask, notes: bool = False) -> Tree:
    """Without the branches above some nodes. Those of leaves stay."""
    edit = Reshaping(tree)
    edit.contract(is_gone)
    return edit.finish(notes=notes)


def simplify(tree: Tree) -> Tree:
    """Remove the nodes that have a single child, as taxonomies and sampled ancestors leave them.

    Args:
        tree: the tree to edit.

    Returns:
        A new tree, in which the branches at each such node are joined.

    Raises:
        TreeopsError: if `tree` is no Tree.

    >>> simplify(Tree.from_newick("(((a:1)Genus:1)Family:1,b:3);")).to_newick()
    '(a:3.0,b:3.0);'
    """
    edit = Reshaping(tree)
    edit.splice()
    edit.rules.lost_names.clear()  # taking those nodes out is what was asked
    return edit.finish()


def _by_guide(tree: Tree, names: list[str], depth_before: list[int], rooted: bool) -> Tree:
    """The guide is its leaves from left to right, and how deep each meets the one before it."""
    edit = for_moves(tree, rooted)
    columns, ranks = edit.columns, edit.columns.name_ranks
    leaf_at = [columns.row_of_name[name] for name in names]
    order, gap, *spare = ([0] * len(columns) for _ in range(4))
    is_first = (ranks == ranks[columns.parents]).tolist()
    order_by_guide(columns.parents.tolist(), is_first, leaf_at, depth_before, order, gap, spare)
    _pair_up(edit, np.array(order[:-1], np.int64), np.array(gap), columns.child_counts > 2)
    return after_moves(edit, rooted)


def resolved_as(tree: Tree, merges: Ints, rooted: bool) -> Tree:
    """`resolve` with canonical merges for a guide, which spares building and rooting a tree."""
    names, rows = sorted(tree.leaf_names), merges.tolist()
    n = len(names)
    if not rooted:  # put the first leaf back, beside the root
        rows = [*([left + 1, right + 1] for left, right in rows), [0, 2 * n - 3]]
    leaves, depth_before, stack = [], [], [(2 * n - 2, 0)]
    while stack:
        node, depth = stack.pop()
        depth_before.append(depth)
        while node >= n:
            depth += 1
            node, right = rows[node - n]
            stack.append((right, depth))
        leaves.append(names[node])
    return _by_guide(tree, leaves, depth_before, rooted)


def _balanced(columns: Columns) -> tuple[Ints, Ints]:
    """The same, so that every second gap is deepest, and then every fourth."""
    order = np.argsort(columns.parents, kind="stable")[1:]
    place, gap = np.arange(len(order)), np.zeros(len(columns), np.int64)
    place -= np.maximum.accumulate(place * (order == columns.parents[order] + 1))
    gap[order] = 64 - np.frexp(place & -place)[1]  # the fewer factors of 2, the deeper
    return order, gap


def _pair_up(edit: Reshaping, order: Ints, gap: Ints, is_wide: Mask) -> None:
    """Make the nodes that `is_wide` marks binary."""
    old_columns, count = edit.columns, len(edit.columns)
    order = order[is_wide[old_columns.parents[order]]]
    if not len(order):
        return
    rank, room = np.arange(count), [0] * len(order)
    rank[order] = np.arange(len(order))
    parent, ranks = old_columns.parents.tolist() + room, rank.tolist() + room
    spare = [[-1] * len(parent) for _ in range(2)]
    total = pair_neighbours(order.tolist(), gap.tolist() + room, parent, count, ranks, spare)
    above = np.array(parent[:total])
    # A wide node is left with one new child, whose children become its own.
    is_extra = np.append(np.zeros(count, bool), above[count:] < count)
    above[1:] = np.where(is_extra[above[1:]], above[above[1:]], above[1:])
    below = np.argsort(ranks[:total], kind="stable")
    below = below[~is_extra[below] & (below > 0)]
    rows, parents = arrays.in_preorder(above[below], below, total, 0)
    is_new = rows >= count
    columns = old_columns.take(rows * ~is_new, parents)
    columns.names[is_new], columns.extras = None, np.where(is_new, NONE, columns.extras)
    columns.supports[is_new] = np.nan
    columns.lengths[is_new] = np.nan if np.isnan(old_columns.lengths[1:]).all() else 0
    edit.columns, edit.origin = columns, np.where(is_new, NEW, edit.origin[rows * ~is_new])


def resolve(tree: Tree, like: Tree | None = None, rooted: bool | None = None) -> Tree:
    """Make a tree binary, as ape's `multi2di` does.

    Args:
        tree: the tree to edit.
        like: a guide on the same leaves. The result has each of its clades that fits this tree.
            Without one, neighbours are paired in their order.
        rooted: by default, True unless the tree or its guide is unrooted.

    Returns:
        A new tree. New branches have no support, and length 0 where there are lengths. An unrooted
        tree keeps three children at its top.

    Raises:
        TreeopsError: if the guide has other leaves.

    >>> resolve(Tree.from_newick("(a,b,c,d);"), Tree.from_newick("((a,c),(b,d));")).to_newick()
    '((a,c),(b,d));'
    """
    took_effect("resolve", has_polytomy(tree, rooted is not False))
    if rooted is None:
        rooted = check_tree(tree).is_rooted and (like is None or check_tree(like).is_rooted)
    if like is not None:
        check_same_leaves(tree, like, ("the tree", "its guide"), "prune them to the same")
        guide = for_moves(like, rooted)
        guide.order_children(guide.columns.name_ranks)
        model = guide.columns
        depth_before = [0, *model.levels[arrays.forks_between(model.parents)].tolist()]
        return _by_guide(tree, model.names[model.leaves].tolist(), depth_before, rooted)
    edit = Reshaping(tree)
    counts = edit.columns.child_counts
    is_wide = counts > 2
    is_wide[0] = counts[0] > 3 - rooted
    _pair_up(edit, *_balanced(edit.columns), is_wide)
    if is_wide[0] and not rooted:
        edit.unroot()
    return edit.finish(rooted)
