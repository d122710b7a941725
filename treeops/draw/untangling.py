"""Twisting two trees so that the lines between their leaves cross less."""

import math
import random
from bisect import bisect_left, insort

from treeops.interchange.draft import Draft
from treeops.metrics.comparison import OWNERS
from treeops.tree import Tree
from treeops.tree.matching import check_same_leaves
from treeops.tree.reshaping import Reshaping


def _pass(draft: Draft, place: dict[str, int], twist: bool) -> int:
    """The crossings against a fixed leaf order; first, if asked, the twists that minimise them.

    Whether two leaves cross is decided at their common ancestor alone, so forks are independent.
    """
    below: dict[int, list[int]] = {}
    total = 0
    for node in reversed(draft.preorder()):
        children = draft.children[node]
        if twist and len(children) > 2:
            children.sort(key=lambda child: below[child][len(below[child]) // 2])
        joined = below.pop(children[0]) if children else [place[draft.names[node]]]
        for later in map(below.pop, children[1:]):
            pairs = len(joined) * len(later)
            small, large = sorted((joined, later), key=len)
            under = sum(bisect_left(large, leaf) for leaf in small)
            crossed = under if small is joined else pairs - under
            if twist and len(children) == 2 and 2 * crossed > pairs:
                children.reverse()
                crossed = pairs - crossed
            for leaf in small:
                insort(large, leaf)
            joined, total = large, total + crossed
        below[node] = joined
    return total


def _places(draft: Draft) -> dict[str, int]:
    leaves = (node for node in draft.preorder() if not draft.children[node])
    return {draft.names[leaf]: place for place, leaf in enumerate(leaves)}


def crossings(first: Tree, second: Tree) -> int:
    """Count the lines that cross in a tanglegram of two trees as they stand.

    Args:
        first: one tree.
        second: another, on the same leaves.

    Returns:
        The number of pairs of leaves that stand in opposite orders in the two.

    Raises:
        TreeopsError: if their leaves differ, or a name repeats.

    >>> crossings(Tree.from_newick("((a,b),c);"), Tree.from_newick("(c,(b,a));"))
    3
    """
    check_same_leaves(first, second, OWNERS, "--common prunes to the shared ones")
    return _pass(Draft(Reshaping(first)), _places(Draft(Reshaping(second))), twist=False)


def untangle(first: Tree, second: Tree) -> tuple[Tree, Tree]:
    """Reorder the children in two trees, to no more crossings than they had.

    Each is twisted to its best against the other in turn, from several starts.

    Args:
        first: one tree.
        second: another, on the same leaves.

    Returns:
        Both trees, with the same clades as before.

    Raises:
        TreeopsError: if their leaves differ, or a name repeats.

    >>> crossings(*untangle(Tree.from_newick("((a,b),c);"), Tree.from_newick("(c,(b,a));")))
    0
    """
    fewest, best = crossings(first, second), (first, second)
    shuffle = random.Random(0).shuffle
    for start in range(max(2, min(60, 20_000 // first.n_leaves))):
        if not fewest:
            break
        drafts = Draft(Reshaping(first)), Draft(Reshaping(second))
        for children in drafts[start % 2].children if start > 1 else ():
            shuffle(children)
        count, side = math.inf, 1 - start % 2
        while (after := _pass(drafts[side], _places(drafts[1 - side]), twist=True)) < count:
            count, side = after, 1 - side
        if after < fewest:
            fewest, best = after, (drafts[0].finish(), drafts[1].finish())
    return best
