"""Interchanges, rotations and twists; moves and their replay."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeGuard, overload

import numpy as np

from treeops.errors import TreeopsError, listed, shown
from treeops.interchange.draft import Draft
from treeops.interchange.regrafts import Regraft, regraft_steps
from treeops.runtime.hints import JsonValue
from treeops.tree import Tree
from treeops.tree.arrays import Ints
from treeops.tree.checks import check_binary, check_tree, rows_named, unique_leaf_names
from treeops.tree.clades import Leaves, clade_of, nodes_named
from treeops.tree.reshaping import Reshaping, for_moves

Path = Iterable[Sequence[JsonValue]]  # of interchanges, or of regrafts
_MOVES_AT_ONCE = 4096  # as Python's objects, so that millions of moves fit in memory


class Move(NamedTuple):
    """One interchange, as three leaf names.

    With a in A, b in B and c in C, ((A,B),C) becomes ((A,C),B).
    """

    a: str
    b: str
    c: str

    def inverse(self) -> "Move":
        """The move that undoes this one.

        Returns:
            A `Move`.

        >>> Move("a", "b", "c").inverse()
        Move(a='a', b='c', c='b')
        """
        return Move(self.a, self.c, self.b)


class Moves(Sequence[Move]):
    """A sequence of moves, held as numbers so that millions fit."""

    def __init__(self, leaves: Ints, names: Sequence[str]) -> None:
        self._leaves = leaves
        self._names = names

    def __len__(self) -> int:
        return len(self._leaves)

    @overload
    def __getitem__(self, index: int) -> Move: ...
    @overload
    def __getitem__(self, index: slice) -> "Moves": ...
    def __getitem__(self, index: int | slice) -> "Move | Moves":
        if isinstance(index, slice):
            return Moves(self._leaves[index], self._names)
        return Move(*(self._names[leaf] for leaf in self._leaves[index]))

    def __iter__(self) -> Iterator[Move]:
        names = self._names
        for start in range(0, len(self), _MOVES_AT_ONCE):
            for a, b, c in self._leaves[start : start + _MOVES_AT_ONCE].tolist():
                yield Move(names[a], names[b], names[c])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(x == tuple(y) for x, y in zip(self, other))

    def __repr__(self) -> str:
        rest = f", … {len(self) - 3:,} more" if len(self) > 3 else ""
        return f"[{', '.join(map(repr, self[:3]))}{rest}]"


def _three_names(move: JsonValue) -> tuple[str, str, str]:
    if isinstance(move, str) or not hasattr(move, "__len__") or len(move) != 3:
        raise TreeopsError(f"a move is three leaf names, not {shown(move)}")
    return move[0], move[1], move[2]


def _misfit(draft: Draft, move: Sequence[str]) -> str:
    if not draft.rooted and (first := draft.names[min(1, len(draft.names) - 1)]) in move:
        return f"an unrooted tree is rooted at {shown(first)} for moves, so no move may name it"
    a, b, c = map(shown, move)
    return f"the tree has no ((A,B),C) with {a} in A, {b} in B and {c} in C"


def interchange(tree: Tree, move: Sequence[str], rooted: bool | None = None) -> Tree:
    """Make one nearest-neighbour interchange (NNI).

    Args:
        tree: the tree before the move.
        move: three leaf names (a, b, c), one from each subtree of ((A,B),C), which becomes
            ((A,C),B). The other outcome on the same branch is (b, a, c).
        rooted: by default, whether the tree is.

    Returns:
        The tree after the move. The branch that is replaced keeps only its length.

    Raises:
        TreeopsError: if the tree has no such three subtrees.

    >>> interchange(Tree.from_newick("((a,b),c);"), ("a", "b", "c")).to_newick()
    '((a,c),b);'
    """
    draft = Draft.movable(check_tree(tree), rooted)
    a, b, c = rows_named(draft.columns, [*map(str, _three_names(move))]).tolist()
    lower, upper = (clade_of(draft.columns, pair, True).node for pair in ((a, b), (b, c)))
    if a == b or draft.parent[lower] != upper or not (draft.rooted or upper):
        raise TreeopsError(f"the move does not fit: {_misfit(draft, move)}")
    rising, sinking = (
        max(child for child in draft.children[fork] if child <= leaf)
        for leaf, fork in ((b, lower), (c, upper))
    )
    draft.swap(rising, sinking)
    return draft.finish(notes=True)


def twist(tree: Tree, leaves: Leaves) -> Tree:
    """Reverse the children of a node: (A,B) becomes (B,A).

    Args:
        tree: the tree to edit.
        leaves: names whose most recent common ancestor is the node.

    Returns:
        A new tree with the same topology.

    Raises:
        TreeopsError: if the tree lacks a name, or the node is a leaf.

    >>> twist(Tree.from_newick("((a,b),c);"), ["a", "b"]).to_newick()
    '((b,a),c);'
    """
    edit = Reshaping(tree)
    is_child = tree.parents == _fork(tree, leaves)
    edit.order_children(-np.arange(tree.n_nodes) * is_child)
    return edit.finish()


def rotate(tree: Tree, leaves: Leaves) -> Tree:
    """Lift a node over its parent, keeping the order of the leaves.

    At (A,B), ((A,B),C) becomes (A,(B,C)), and (C,(A,B)) becomes ((C,A),B).

    Args:
        tree: the tree to edit.
        leaves: names whose most recent common ancestor is the node.

    Returns:
        A new tree. The branch that is replaced keeps only its length.

    Raises:
        TreeopsError: if the node is a leaf or the root, or it or its parent is a polytomy.

    >>> rotate(Tree.from_newick("((a,b),c);"), ["a", "b"]).to_newick()
    '(a,(b,c));'
    """
    edit = for_moves(tree, rooted=True)
    draft, lower = Draft(edit), edit.row_of(_fork(tree, leaves))
    upper = draft.parent[lower]
    if upper < 0:
        raise TreeopsError("those leaves meet at the root, which has no parent to be lifted over")
    if len(draft.children[lower]) != 2 or len(draft.children[upper]) != 2:
        raise TreeopsError("a rotation needs two children at the node and two at its parent")
    (first, second), (left, right) = draft.children[lower], draft.children[upper]
    draft.set_children(lower, [second, right] if left == lower else [left, first])
    draft.set_children(upper, [first, lower] if left == lower else [lower, second])
    draft.replaced.add(lower)
    return draft.finish(notes=True)


def _fork(tree: Tree, leaves: Leaves) -> int:
    node = tree.mrca(nodes_named(tree, leaves))
    if tree.is_leaf(node):
        raise TreeopsError("name two different leaves; their common ancestor is the node meant")
    return node


def locate_moves(
    tree: Tree, moves: Iterable[Sequence[str]], rooted: bool | None
) -> tuple[Draft, Ints]:
    """The draft before the moves, and the nodes B and C of each move."""
    from treeops.interchange.linkcut import make_moves

    if not isinstance(moves, Iterable):
        raise TreeopsError(
            f"a list of moves is wanted, such as .moves of idist, not {shown(moves)}"
        )
    unique_leaf_names(tree)
    draft = Draft.movable(tree, rooted)
    check_binary(tree, "moves need a binary tree", rooted=bool(draft.rooted))
    if isinstance(moves, Moves):
        used = np.unique(moves._leaves)
        node_of = np.zeros(len(moves._names), np.int64)
        node_of[used] = rows_named(draft.columns, [moves._names[n] for n in used.tolist()])
        leaves = node_of[moves._leaves]
    else:
        names = [name for move in moves for name in _three_names(move)]
        leaves = rows_named(draft.columns, names).reshape(-1, 3)
    may_move = draft.columns.is_leaf & (draft.rooted or np.arange(len(draft.parent)) != 1)
    fitting = int(np.argmin(np.append(may_move[leaves].all(axis=1), False)))
    children = np.array([below if len(below) == 2 else (-1, -1) for below in draft.children])
    swapped = np.empty((len(leaves), 2), np.int64)
    made = make_moves(np.array(draft.parent), children, leaves[:fitting], swapped) if fitting else 0
    if made < len(leaves):
        move = [draft.names[node] for node in leaves[made]]
        raise TreeopsError(
            f"move {made + 1:,} ({listed(move)}) does not fit: {_misfit(draft, move)}"
        )
    return draft, swapped


def _are_regrafts(moves: object) -> TypeGuard[Sequence[Regraft]]:
    return isinstance(moves, list | tuple) and bool(moves) and isinstance(moves[0], Regraft)


def as_saved(tree: Tree, moves: Path, rooted: bool | None) -> tuple[Tree, Path, bool | None]:
    """What `read_moves` gives also says how the tree was pruned, resolved and rooted."""
    if hasattr(moves, "start_from") and hasattr(moves, "moves") and hasattr(moves, "rooted"):
        return moves.start_from(tree), moves.moves, moves.rooted if rooted is None else rooted
    return tree, moves, rooted


def replay(tree: Tree, moves: Path, rooted: bool | None = None) -> Tree:
    """Make a path of moves on a tree; interchanges take O((n + moves) log n) time.

    Args:
        tree: a binary tree.
        moves: three leaf names each, such as the `moves` of `idist`; or those of `spr` or `tbr`.
        rooted: by default, whether the tree is.

    Returns:
        The tree after the last move. Clades that no move replaces keep their values. An unrooted
        tree comes back with the first leaf by name at a root of three children.

    Raises:
        TreeopsError: if the tree has a polytomy, or a move does not fit.

    >>> replay(Tree.from_newick("((a,b),c);"), [("a", "b", "c")]).to_newick()
    '((a,c),b);'
    """
    tree, moves, rooted = as_saved(tree, moves, rooted)
    if _are_regrafts(moves):
        return next(regraft_steps(tree, moves, rooted, of_all=False))
    draft, swapped = locate_moves(tree, moves, rooted)
    for start in range(0, len(swapped), _MOVES_AT_ONCE):
        for rising, sinking in swapped[start : start + _MOVES_AT_ONCE].tolist():
            draft.swap(rising, sinking)
    return draft.finish()


def replay_steps(tree: Tree, moves: Path, rooted: bool | None = None) -> Iterator[Tree]:
    """Every tree along a path of moves.

    Args:
        tree: a binary tree.
        moves: as for `replay`.
        rooted: by default, whether the tree is.

    Returns:
        The tree before the first move, and after each, one at a time.

    Raises:
        TreeopsError: if the tree has a polytomy, or a move does not fit.

    >>> steps = replay_steps(Tree.from_newick("((a,b),c);"), [("a", "b", "c")])
    >>> [step.to_newick() for step in steps]
    ['((a,b),c);', '((a,c),b);']
    """
    tree, moves, rooted = as_saved(tree, moves, rooted)
    if _are_regrafts(moves):
        yield from regraft_steps(tree, moves, rooted, of_all=True)
        return
    draft, swapped = locate_moves(tree, moves, rooted)
    yield draft.finish()
    for rising, sinking in swapped.tolist():
        draft.swap(rising, sinking)
        yield draft.finish()
