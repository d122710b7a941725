"""Interchanges, rotations and twists; moves and their replay."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from treeops.arrays import Ints
from treeops.draft import Draft
from treeops.errors import TreeopsError, listed, shown
from treeops.node import Node
from treeops.tree import Tree, check_binary


class Move(NamedTuple):
    """One interchange, as three leaf names.

    With a in A, b in B and c in C, ((A,B),C) becomes ((A,C),B).
    """

    a: str
    b: str
    c: str

    def inverse(self) -> "Move":
        """The move that undoes this one."""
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
        for start in range(0, len(self), 4096):
            for a, b, c in self._leaves[start : start + 4096].tolist():
                yield Move(names[a], names[b], names[c])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(x == tuple(y) for x, y in zip(self, other))

    def __repr__(self) -> str:
        rest = f", … {len(self) - 3:,} more" if len(self) > 3 else ""
        return f"[{', '.join(map(repr, self[:3]))}{rest}]"


def movable_draft(tree: Tree, rooted: bool | None) -> tuple[Draft, bool]:
    """The draft that moves act on, and whether it is rooted.

    An unrooted tree gets the first leaf by name beside the root, and the rooted tree that
    moves refer to as that leaf's sibling; `finish_moves` undoes that.
    """
    rooted = tree.is_rooted if rooted is None else rooted
    draft = Draft(tree)
    draft.splice_all()
    if not rooted:
        draft.hang_from(min(draft.leaf))
        if len(draft.children[draft.root]) > 2:
            first, *rest = draft.children[draft.root]
            draft.set_children(draft.root, [first, draft.add(children=rest)])
    return draft, rooted


def finish_moves(draft: Draft, rooted: bool) -> Tree:
    top = draft.children[draft.root]
    if rooted or len(top) < 2 or not draft.children[top[1]]:
        return draft.finish(rooted)
    draft.children[draft.root] = [top[0], *draft.children[top[1]]]
    tree = draft.finish(rooted)
    draft.children[draft.root] = top
    return tree


def swap(draft: Draft, rising: int, sinking: int) -> None:
    """Exchange a node and its parent's sibling. The branch between them keeps only its length."""
    lower, upper = draft.parent[rising], draft.parent[sinking]
    draft.put_in_place_of(rising, sinking)
    draft.children[upper][draft.children[upper].index(sinking)] = rising
    draft.parent[rising] = upper
    draft.nodes[lower] = Node(length=draft.nodes[lower].length)


def _three_names(move: Any) -> tuple[str, str, str]:
    if isinstance(move, str) or not hasattr(move, "__len__") or len(move) != 3:
        raise TreeopsError(f"a move is three leaf names, not {shown(move)}")
    return move[0], move[1], move[2]


def _misfit(draft: Draft, move: Sequence[str], rooted: bool) -> str:
    if not rooted and (first := min(draft.leaf)) in move:
        return f"an unrooted tree is hung from {shown(first)}, so no move may name it"
    a, b, c = map(shown, move)
    return f"the tree has no ((A,B),C) with {a} in A, {b} in B and {c} in C"


def interchange(tree: Tree, move: Sequence[str], rooted: bool | None = None) -> Tree:
    """The tree after one move (a, b, c); the other outcome on the same edge is (b, a, c).

    >>> interchange(Tree.from_newick("((a,b),c);"), ("a", "b", "c")).to_newick()
    '((a,c),b);'
    """
    a, b, c = _three_names(move)
    draft, rooted = movable_draft(tree, rooted)
    lower, upper = draft.common_ancestor([a, b]), draft.common_ancestor([b, c])
    if a == b or draft.parent[lower] != upper or (not rooted and upper == draft.root):
        raise TreeopsError(f"the move does not fit: {_misfit(draft, move, rooted)}")
    rising, sinking = (
        next(node for node in draft.ancestors(draft.leaf[name]) if draft.parent[node] == fork)
        for name, fork in ((b, lower), (c, upper))
    )
    swap(draft, rising, sinking)
    return finish_moves(draft, rooted)


def twist(tree: Tree, leaves: Iterable[str]) -> Tree:
    """Reverse the children of the common ancestor of `leaves`: (A,B) becomes (B,A)."""
    draft = Draft(tree)
    draft.children[_fork(draft, leaves)].reverse()
    return draft.finish()


def rotate(tree: Tree, leaves: Iterable[str]) -> Tree:
    """Lift the common ancestor of `leaves` over its parent. The leaf order stays.

    At (A,B), ((A,B),C) becomes (A,(B,C)), and (C,(A,B)) becomes ((C,A),B).
    """
    draft = Draft(tree)
    draft.splice_all()
    lower = _fork(draft, leaves)
    upper = draft.parent[lower]
    if upper < 0:
        raise TreeopsError("those leaves meet at the root, which has no parent to be lifted over")
    if len(draft.children[lower]) != 2 or len(draft.children[upper]) != 2:
        raise TreeopsError("a rotation needs two children at the node and two at its parent")
    (first, second), (left, right) = draft.children[lower], draft.children[upper]
    draft.set_children(lower, [second, right] if left == lower else [left, first])
    draft.set_children(upper, [first, lower] if left == lower else [lower, second])
    draft.nodes[lower] = Node(length=draft.nodes[lower].length)
    return draft.finish()


def _fork(draft: Draft, leaves: Iterable[str]) -> int:
    node = draft.common_ancestor(leaves)
    if not draft.children[node]:
        raise TreeopsError("name two different leaves; their common ancestor is the node meant")
    return node


def locate_moves(
    tree: Tree, moves: Iterable[Sequence[str]], rooted: bool | None
) -> tuple[Draft, bool, Ints]:
    """The draft before the moves, its rooting, and the nodes B and C of each move."""
    from treeops.interchange.linkcut import make_moves

    if not isinstance(moves, Iterable):
        raise TreeopsError(
            f"a list of moves is wanted, such as .moves of idist, not {shown(moves)}"
        )
    draft, rooted = movable_draft(tree, rooted)
    check_binary(tree, "moves need a binary tree", rooted=rooted)
    leaf = draft.leaf
    if isinstance(moves, Moves):
        used = np.unique(moves._leaves)
        node_of = np.zeros(len(moves._names), np.int64)
        node_of[used] = [leaf[moves._names[number]] for number in used.tolist()]
        leaves = node_of[moves._leaves]
    else:
        named = (leaf[name] for move in moves for name in _three_names(move))
        leaves = np.fromiter(named, np.int64).reshape(-1, 3)
    parent = np.array(draft.parent)
    if not rooted and draft.children[draft.root]:
        first = draft.children[draft.root][0]
        fitting = int(np.argmax(np.append((leaves == first).any(axis=1), True)))
    else:
        fitting = len(leaves)
    children = np.array([below if len(below) == 2 else (-1, -1) for below in draft.children])
    swapped = np.empty((len(leaves), 2), np.int64)
    made = make_moves(parent, children, leaves[:fitting], swapped) if fitting else 0
    if made < len(leaves):
        move = [draft.nodes[node].name or "" for node in leaves[made]]
        raise TreeopsError(
            f"move {made + 1:,} ({listed(move)}) does not fit: {_misfit(draft, move, rooted)}"
        )
    return draft, rooted, swapped


def replay(tree: Tree, moves: Iterable[Sequence[str]], rooted: bool | None = None) -> Tree:
    """The tree after all `moves`, in O((n + moves) log n).

    Clusters that no move replaces keep their values. An unrooted tree comes back with the first
    leaf by name at a root of three children.
    """
    draft, rooted, swapped = locate_moves(tree, moves, rooted)
    for start in range(0, len(swapped), 4096):
        for rising, sinking in swapped[start : start + 4096].tolist():
            swap(draft, rising, sinking)
    return finish_moves(draft, rooted)


def replay_steps(
    tree: Tree, moves: Iterable[Sequence[str]], rooted: bool | None = None
) -> Iterator[Tree]:
    """The tree before the first move, and after each."""
    draft, rooted, swapped = locate_moves(tree, moves, rooted)
    yield finish_moves(draft, rooted)
    for rising, sinking in swapped.tolist():
        swap(draft, rising, sinking)
        yield finish_moves(draft, rooted)
