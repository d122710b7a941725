"""A path of interchanges as rotations and twists of an ordered tree."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from treeops.errors import TreeopsError
from treeops.interchange.draft import Draft
from treeops.interchange.moves import locate_moves
from treeops.tree import Tree
from treeops.tree.names import name_mismatch


class Operation(NamedTuple):
    """A "rotate" or a "twist" at the common ancestor of two leaves."""

    kind: str
    leaves: tuple[str, str]


def ordered_path(
    tree: Tree,
    moves: Iterable[Sequence[str]],
    target: Tree | None = None,
    rooted: bool | None = None,
) -> list[Operation]:
    """Each move as one rotation and two twists, which give the same child order as `replay`.

    Args:
        tree: where the path starts.
        moves: three leaf names each.
        target: add the twists that reach its exact child order.
        rooted: by default, whether the tree is. For an unrooted one, the operations act on the
            rooted tree that moves refer to.

    Returns:
        Operations, each with a `kind`, and the two `leaves` to give to `edit.rotate` or
        `edit.twist`.

    Raises:
        TreeopsError: if a move does not fit, or the path does not end at the target.

    >>> [step.kind for step in ordered_path(Tree.from_newick("((a,b),c);"), [("a", "b", "c")])]
    ['twist', 'rotate', 'twist']
    """
    moves = list(moves)
    draft, swapped = locate_moves(tree, moves, rooted)
    operations = []
    for (a, b, c), (rising, sinking) in zip(moves, swapped.tolist()):
        lower, upper = draft.parent[rising], draft.parent[sinking]
        # A rotation leaves the outer child on top, so B must be the outer one.
        if draft.children[lower].index(rising) == draft.children[upper].index(lower):
            steps = [("rotate", a, b), ("twist", a, c), ("twist", a, b)]
        else:
            steps = [("twist", a, b), ("rotate", a, b), ("twist", a, b)]
        operations += [Operation(kind, (one, other)) for kind, one, other in steps]
        draft.swap(rising, sinking)
    if target is not None:
        operations += _twists_to(draft, Draft.movable(target, draft.rooted))
    return operations


def _twists_to(draft: Draft, target: Draft) -> list[Operation]:
    current, other = (
        {d.names[leaf]: leaf for leaf in d.columns.leaves.tolist()} for d in (draft, target)
    )
    if cause := name_mismatch(current, other, ("the tree", "the target")):
        raise TreeopsError(f"the target has other leaves: {cause}")
    twin = {node: other[name] for name, node in current.items()}
    some_leaf = {node: name for name, node in current.items()}
    twists = []
    for node in reversed(draft.preorder()):
        if draft.children[node]:
            left, right = draft.children[node]
            twin[node], some_leaf[node] = target.parent[twin[left]], some_leaf[left]
            wanted = target.children[twin[node]]
            if wanted == [twin[right], twin[left]]:
                twists.append(Operation("twist", (some_leaf[left], some_leaf[right])))
            elif wanted != [twin[left], twin[right]]:
                raise TreeopsError("the moves do not lead to the target's topology")
    return twists
