"""A tree's neighbours, random trees and random walks."""

from collections.abc import Iterable, Iterator

import numpy as np

from treeops.errors import TreeopsError, check_choice
from treeops.interchange.draft import Draft
from treeops.interchange.moves import Move
from treeops.runtime.running import check_seed
from treeops.tree import Tree, arrays, tree_of_merges
from treeops.tree.arrays import Ints
from treeops.tree.checks import check_binary, unique_leaf_names
from treeops.tree.names import row_names_of

SHAPES = ("uniform", "yule", "ladder", "balanced")


class _Walker:
    """A draft with its inner edges, and a leaf's name under each node to call moves by."""

    def __init__(self, tree: Tree, rooted: bool | None) -> None:
        unique_leaf_names(tree)
        self.draft = draft = Draft.movable(tree, rooted)
        check_binary(tree, "interchanges need a binary tree", rooted=bool(draft.rooted))
        self.edges = np.flatnonzero(~draft.columns.is_leaf)[1 if draft.rooted else 2 :].tolist()

    def _name_under(self, node: int) -> str:
        """Breadth first, so the nearest leaf: at most log₂n levels down."""
        level = [node]
        while all(self.draft.children[member] for member in level):
            level = [child for member in level for child in self.draft.children[member]]
        return next(self.draft.names[node] for node in level if not self.draft.children[node])

    def step(self, lower: int, side: int) -> Move:
        """Exchange one child of `lower` with its sibling. A second call undoes the first."""
        draft = self.draft
        staying, rising = draft.children[lower][1 - side], draft.children[lower][side]
        sinking = next(node for node in draft.children[draft.parent[lower]] if node != lower)
        move = Move(*map(self._name_under, (staying, rising, sinking)))
        draft.swap(rising, sinking)
        return move


def neighbours(tree: Tree, rooted: bool | None = None) -> Iterator[tuple[Move, Tree]]:
    """The trees that lie one interchange away.

    Args:
        tree: a binary tree.
        rooted: by default, whether the tree is.

    Returns:
        Each move with the tree that it gives: two for each internal branch.

    Raises:
        TreeopsError: if the tree has a polytomy, or repeats a name.

    >>> [tree.to_newick() for _, tree in neighbours(Tree.from_newick("((a,b),c);"))]
    ['((a,c),b);', '((c,b),a);']
    """
    walker = _Walker(tree, rooted)
    for lower in walker.edges:
        for side in (1, 0):
            yield walker.step(lower, side), walker.draft.finish()
            walker.step(lower, side)
        walker.draft.replaced.clear()


def random_walk(
    tree: Tree, steps: int, seed: int = 0, rooted: bool | None = None
) -> tuple[Tree, list[Move]]:
    """Make uniformly random interchanges.

    Args:
        tree: a binary tree.
        steps: how many.
        seed: the same seed gives the same walk.
        rooted: by default, whether the tree is.

    Returns:
        The tree at the end, and the moves.

    Raises:
        TreeopsError: if the tree has a polytomy, or no internal branch.

    >>> end, moves = random_walk(start := random_tree(10), 3)
    >>> treeops.replay(start, moves).clusters() == end.clusters()
    True
    """
    check_seed(seed)
    walker = _Walker(tree, rooted)
    if steps < 0 or (steps and not walker.edges):
        raise TreeopsError(f"a tree with {len(walker.edges)} inner edges cannot take {steps} steps")
    choices = np.random.default_rng(seed).integers(max(1, 2 * len(walker.edges)), size=steps)
    moves = [walker.step(walker.edges[choice // 2], choice % 2) for choice in choices.tolist()]
    return walker.draft.finish(), moves


def random_merges(n: int, random: np.random.Generator, shape: str = "uniform") -> Ints:
    if shape == "uniform":
        return _uniform_merges(n, random)
    waiting = random.permutation(n).tolist()
    merges = []
    for node in range(n, 2 * n - 1):
        if shape == "yule":
            for last in (-1, -2):
                chosen = int(random.integers(len(waiting) + last + 1))
                waiting[chosen], waiting[last] = waiting[last], waiting[chosen]
        if shape == "balanced":
            merges.append(waiting[2 * (node - n) : 2 * (node - n) + 2])
        else:
            merges.append([waiting.pop(), waiting.pop()])
        waiting.append(node)
    return np.array(merges, np.int64).reshape(-1, 2)


def _uniform_merges(n: int, random: np.random.Generator) -> Ints:
    """Each new leaf joins a uniformly chosen branch, so all (2n-3)!! trees are equally likely."""
    children: list[list[int]] = [[]]
    leaf_at = [0]
    for leaf, place in enumerate(random.integers(2 * np.arange(1, n) - 1).tolist(), 1):
        children += [children[place], []]
        leaf_at += [leaf_at[place], leaf]
        children[place] = [len(children) - 2, len(children) - 1]
    order, parents = arrays.preorder(children, 0)
    return arrays.merges_of(np.array(parents), [leaf_at[v] for v in order if not children[v]])


def random_tree(leaves: int | Iterable[object], seed: int = 0, shape: str = "uniform") -> Tree:
    """A random rooted binary tree.

    Args:
        leaves: their names, or how many, which are then named "0", "1" and so on.
        seed: the same seed gives the same tree.
        shape: "uniform" (every tree is equally likely), "yule" (random pairs merge), or a
            "ladder" or "balanced" tree with its leaves shuffled.

    Returns:
        A tree without lengths.

    Raises:
        TreeopsError: if there are no leaves, or there is no such shape.

    >>> random_tree(10, shape="yule").n_nodes
    19
    """
    check_choice("the shape", shape, SHAPES)
    check_seed(seed)
    given = list(range(leaves) if isinstance(leaves, int | np.integer) else leaves)
    if not given:
        raise TreeopsError("a tree needs at least one leaf")
    names = row_names_of(given, len(given))
    return tree_of_merges(random_merges(len(names), np.random.default_rng(seed), shape), names)
