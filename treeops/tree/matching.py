"""Whether trees can be compared: their leaves, and whether they count as rooted."""

from collections.abc import Sequence

from treeops.errors import TreeopsError, warn
from treeops.tree import Tree
from treeops.tree.checks import columns_of, unique_leaf_names
from treeops.tree.names import LOOSE_HINT, likeness, name_mismatch
from treeops.tree.reshaping import has_unclear_root


def note_guessed_root(rooted: bool) -> None:
    warn(
        "a tree with polytomies, three or more children at its root and no rooting flag was "
        f"taken as {'rooted' if rooted else 'unrooted'}",
        "--rooted or --unrooted (rooted=) decides",
    )


def has_clock(tree: Tree) -> bool:
    """Whether it has lengths, by which all leaves are equally far from the root."""
    return tree.is_ultrametric() and tree.depths.max() > 0


def _looks_rooted(tree: Tree) -> bool:
    return columns_of(tree).child_counts[0] == 2 and has_clock(tree)


def compared_as_rooted(trees: Sequence[Tree], rooted: bool | None) -> bool:
    """`rooted` or else whether all the trees are, with a note where that is in doubt."""
    if rooted is not None:
        return bool(rooted)
    rooted = all(tree.is_rooted for tree in trees)
    if any(map(has_unclear_root, trees)):
        note_guessed_root(rooted)
    elif not rooted and all(tree.is_rooted or _looks_rooted(tree) for tree in trees):
        warn(
            "a tree has the flag [&U] but looks rooted, with all leaves equally deep",
            "--rooted (rooted=True) takes it so",
        )
    return rooted


def check_same_leaves(first: Tree, other: Tree, owners: tuple[str, str], way_out: str) -> None:
    one, two = set(unique_leaf_names(first, owners[0])), set(unique_leaf_names(other, owners[1]))
    check_same_names(one, two, owners, way_out)


def check_same_names(one: set[str], two: set[str], owners: tuple[str, str], way_out: str) -> None:
    if cause := name_mismatch(one, two, owners):
        if alike := likeness(one, two, owners):
            cause, way_out = f"{cause}; {alike}", LOOSE_HINT
        raise TreeopsError(f"the trees have different leaves: {cause}", way_out)
