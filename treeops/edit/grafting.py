"""Attaching a tree to another, and moving a clade."""

import math
from numbers import Real

import numpy as np

from treeops.edit.pruning import finish_as_source
from treeops.errors import TreeopsError, listed, shown, warn
from treeops.runtime.effects import took_effect
from treeops.tree import Tree
from treeops.tree.branches import mutations_of
from treeops.tree.checks import branch_lengths, check_tree, describe_node
from treeops.tree.clades import Leaves, clade_of, leaves_below, nodes_named
from treeops.tree.columns import Columns
from treeops.tree.matching import has_rooted_clades
from treeops.tree.mutations import Mutations, one_after_another, reversed_mutations, with_mutations
from treeops.tree.reshaping import Reshaping

_ROUNDING = 1e-9  # of a depth, by which an age may miss the end of a branch


def _attach(edit: Reshaping, clade: Columns, beside: int, share: float = 0.5) -> int:
    """Returns the clade's row."""
    stop = int(edit.columns.stops[beside]) + 1
    edit.divide(beside, share)
    edit.insert(stop, beside, clade)
    return stop


def _share_of_branch(tree: Tree, node: int, place: float, start: float, what: str) -> float:
    """Where `place` lies on the branch above `node`, which runs up from `start`."""
    if not (isinstance(place, Real) and math.isfinite(place)):
        raise TreeopsError(f"the {what} must be a number, not {shown(place)}")
    length = tree.lengths[node]
    if np.isnan(length):
        raise TreeopsError(f"{describe_node(tree, node)} has no branch length to graft on")
    slack = _ROUNDING * abs(start + length)
    if not start - slack <= place <= start + length + slack:
        raise TreeopsError(
            f"the {what} {place:g} is not on the branch of {describe_node(tree, node)}, "
            f"which runs from {start:g} to {start + length:g}"
        )
    return min(1.0, max(0.0, (place - start) / length)) if length else 0.5


def graft(
    tree: Tree,
    clade: Tree,
    beside: Leaves,
    *,
    length: float | None = None,
    age: float | None = None,
) -> Tree:
    """Attach another tree to a branch, by default halfway along it.

    Args:
        tree: the tree to edit.
        clade: the tree to attach. Its root's length becomes that of the new branch.
        beside: names whose clade the branch leads to.
        length: attach this far from that clade.
        age: attach at this age before the youngest leaf. If the clade's root has no length, it
            gets the one that puts the clade's youngest leaf at age 0.

    Returns:
        A new tree with the leaves of both.

    Raises:
        TreeopsError: if the trees share a leaf, or the length or age is not on the branch.

    >>> graft(Tree.from_newick("(a:4,b:4);"), Tree.from_newick("c;"), "a", age=1).to_newick()
    '((a:1.0,c:1.0):3.0,b:4.0);'
    """
    edit, scion = Reshaping(tree), Reshaping(check_tree(clade, "the clade"))
    place = clade_of(edit.columns, nodes_named(tree, beside), has_rooted_clades(tree))
    if both := sorted(set(filter(None, clade.leaf_names)).intersection(tree.leaf_names)):
        raise TreeopsError(f"both trees have the leaves {listed(both)}; prune or rename them first")
    place.note_unasked("the clade beside the graft")
    has_supports = not (np.isnan(tree.supports).all() or np.isnan(clade.supports).all())
    if has_supports and tree.support_scale != clade.support_scale:
        warn("one tree's supports are shares and the other's percents; all now count as percents")
    share = 0.5
    if length is not None and age is not None:
        raise TreeopsError("graft at a length or at an age, not at both")
    if length is not None:
        took_effect("length")
        share = _share_of_branch(tree, place.node, length, 0, "length")
        share = share if place.is_below else 1 - share
    elif age is not None:
        for piece in (tree, clade):
            branch_lengths(piece, "an age needs them all")
        start = tree.depths.max() - tree.depths[place.node]
        share = _share_of_branch(tree, place.node, age, start, "age")
        if np.isnan(clade.lengths[0]):
            if clade.depths.max() > age * (1 + _ROUNDING):
                raise TreeopsError(
                    f"the clade is {clade.depths.max():g} old, which is more than {age:g}"
                )
            scion.set_lengths([0], [max(0.0, age - clade.depths.max())])
    _attach(edit, scion.columns, place.node, share)
    return finish_as_source(edit)


def _mutations_down_to(columns: Columns, node: int) -> Mutations:
    return one_after_another(map(mutations_of, columns.nodes(columns.path_to(node))))


def regraft(tree: Tree, leaves: Leaves, beside: Leaves) -> Tree:
    """Move a clade to halfway along another branch: a subtree prune and regraft (SPR).

    Args:
        tree: the tree to edit.
        leaves: names that give the clade to move, as for `extract`.
        beside: names whose clade the other branch leads to.

    Returns:
        A new tree. Clades that gain or lose leaves keep only their length and mutations, and the
        moved clade's branch gets the mutations that keep its sequences as they were.

    Raises:
        TreeopsError: if the clade is the whole tree, or holds a leaf of `beside`.

    >>> regraft(Tree.from_newick("(((a,b),c),d);"), "a", "d").to_newick()
    '((b,c),(d,a));'
    """
    edit, rooted = Reshaping(tree), has_rooted_clades(tree)
    clade = clade_of(edit.columns, nodes_named(tree, leaves), rooted)
    is_target = leaves_below(edit.columns, nodes_named(tree, beside))
    is_moving = clade.rows(edit.columns) & edit.columns.is_leaf
    if np.count_nonzero(is_moving) == tree.n_leaves:
        raise TreeopsError("those leaves meet at the root, and the whole tree cannot be moved")
    if inside := sorted(tree.names[is_moving & is_target].tolist()):
        raise TreeopsError(f"the clade cannot be put beside its own leaves {listed(inside)}")
    clade.note_unasked("the clade that was moved")
    moving = edit.bring_below(clade)
    before, origin = edit.columns, edit.origin
    target = clade_of(before, np.flatnonzero(is_target[origin] & (origin >= 0)), rooted)
    if set(before.children(before.parents[moving])) == {moving, target.node}:
        return tree.copy()
    edit.origin = np.arange(len(before))
    rows = np.arange(moving, before.stops[moving])
    edit.remove(leaves_below(before, rows[:1]))
    targets = np.flatnonzero(is_target[origin[edit.origin]] & edit.columns.is_leaf)
    neighbour = clade_of(edit.columns, targets, tree.is_rooted)
    neighbour.note_unasked("the clade beside which it was put")
    place = neighbour.node
    moved = _attach(edit, before.take(rows, before.parents[rows] - moving), place)

    # A node's clade has changed if it held the moved one either before or now, but not both.
    held = np.append(np.isin(np.arange(len(before)), before.path_to(moving)), False)[edit.origin]
    held[edit.columns.path_to(moved)[:-1]] ^= True
    held[[0, place]] = False
    changed = {
        row: edit.rules.stripped(edit.columns.node(row)) for row in np.flatnonzero(held).tolist()
    }
    stem = edit.columns.node(0)
    changed[0] = with_mutations(before.node(0)._replace(length=stem.length), mutations_of(stem))
    if len(before.annotated):
        back = reversed_mutations(_mutations_down_to(edit.columns, place), edit.rules.dropped)
        way = one_after_another([back, _mutations_down_to(before, moving)])
        changed[moved] = with_mutations(edit.columns.node(moved), way)
    edit.change(changed)
    return finish_as_source(edit)
