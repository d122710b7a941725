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


def looks_rooted(tree: Tree) -> bool:
    return columns_of(tree).child_counts[0] == 2 and has_clock(tree)


def compared_as_rooted(trees: Sequence[Tree], rooted: bool | None) -> bool:
    """`rooted` or else whether all the trees are, with a note where that is in doubt."""
    if rooted is not None:
        return bool(rooted)
    rooted = all(tree.is_rooted for tree in trees)
    if any(map(has_unclear_root, trees)):
        note_guessed_root(rooted)
    elif not rooted and all(tree.is_rooted or looks_rooted(tree) for tree in trees):
        _note_doubtful_flag()
    return rooted


def _note_doubtful_flag() -> None:
    warn(
        "a tree has the flag [&U] but looks rooted, with all leaves equally deep",
        "--rooted (rooted=True) takes it so",
    )


def has_rooted_clades(tree: Tree) -> bool:
    """Whether it is rooted, with a note for a time tree flagged otherwise, as MCMCTree's are."""
    if not tree.is_rooted and looks_rooted(tree):
        _note_doubtful_flag()
    return tree.is_rooted


def check_same_leaves(first: Tree, other: Tree, owners: tuple[str, str], way_out: str) -> None:
    one, two = set(unique_leaf_names(first, owners[0])), set(unique_leaf_names(other, owners[1]))
    check_same_names(one, two, owners, way_out)


def check_same_names(
    one: set[str], two: set[str], owners: tuple[str, str], way_out: str, in_a_set: bool = False
) -> None:
    if cause := name_mismatch(one, two, owners):
        if in_a_set:
            cause = f"of {owners[0]} and {owners[1]}, {cause}"
        if alike := likeness(one, two, owners):
            cause, way_out = f"{cause}; {alike}", LOOSE_HINT
        raise TreeopsError(f"the trees have different leaves: {cause}", way_out)
