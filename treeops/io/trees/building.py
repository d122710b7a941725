"""What the readers of formats other than Newick share in making a tree."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from treeops.arrays import Ints
from treeops.errors import TreeopsError, accent_hint, listed, shown, warn
from treeops.io.trees.newick import reader
from treeops.names import repeated
from treeops.node import Node
from treeops.tree import Tree

MAX_DOCUMENT_CHARACTERS = 1 << 30  # XML and JSON spend about four times Newick's text on a node


def check_node_count(count: int) -> None:
    if count > reader.MAX_NODES:
        raise TreeopsError(f"the tree has more than the limit of {reader.MAX_NODES:,} nodes")


def check_node_starts(pattern: re.Pattern[str], text: str, at_most: int) -> None:
    """Refuse a text by its nodes' starts, which are counted only if `at_most` passes the limit."""
    if at_most > reader.MAX_NODES:
        check_node_count(sum(1 for _ in islice(pattern.finditer(text), reader.MAX_NODES + 1)))


def finite_number(value: Any, what: str) -> float | None:
    """A length or a support, from text or a number. Empty, NA and NaN are absent."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        if value is None or (isinstance(value, str) and value.strip() in ("", "NA")):
            return None
        number = math.inf
    if math.isfinite(number):
        return number
    if math.isnan(number):
        return None
    raise TreeopsError(f"the {what} {shown_briefly(value)} is not a number")


def shown_briefly(value: Any) -> str:
    """`shown`, for what may nest too deeply to be printed."""
    return "[…]" if isinstance(value, list) else "{…}" if isinstance(value, dict) else shown(value)


def mark_for(parents: Sequence[int] | Ints, rooted: bool | None) -> bool | None:
    """The mark of a tree that a file calls rooted or not. Two children at the root need none."""
    is_plain = rooted and np.count_nonzero(np.asarray(parents) == 0) <= 2
    return None if is_plain else rooted


def in_preorder(
    ends: tuple[Ints, Ints], count: int, name_of: Callable[[int], str]
) -> tuple[list[int], Ints]:
    """Of edges from parents to children among `count` nodes: the nodes in preorder, and the place
    of each one's parent in that order. Children keep the order of their edges."""
    check_node_count(count)
    above, below = ends
    parent_counts = np.bincount(below, minlength=count)
    if len(twice := np.flatnonzero(parent_counts > 1)):
        raise TreeopsError(
            f"this is not a tree: {shown(name_of(int(twice[0])))} has a parent more than once"
        )
    roots = np.flatnonzero(parent_counts == 0).tolist()
    if len(roots) > 1:
        names = [*map(name_of, roots)]
        hint = accent_hint(names[:1], names[1:])
        raise TreeopsError(f"this is not one tree: {listed(names)} have no parent{hint}")
    following, order = _following(above, below, count).tolist(), []
    node = roots[0] if roots else count
    while node < count:
        order.append(node)
        node = following[node]
    if len(order) < count:
        stray = min(set(range(count)).difference(order))
        raise TreeopsError(f"this is not a tree: the parents of {shown(name_of(stray))} go round")
    place, parents = np.empty(count, np.int64), np.full(count, -1)
    place[order] = np.arange(count)
    parents[place[below]] = place[above]
    return order, parents


def _following(above: Ints, below: Ints, count: int) -> Ints:
    """The node after each in preorder, or `count` at the end: its first child, or else the next
    sibling of its nearest ancestor that has one."""
    by_parent = np.argsort(above, kind="stable")
    above, below = above[by_parent], below[by_parent]
    is_first, is_last = np.diff(above, prepend=-1) != 0, np.diff(above, append=-1) != 0
    sibling, ancestor = np.full(count, count), np.arange(count)
    sibling[below[~is_last]] = below[~is_first]
    ancestor[below[is_last]] = above[is_last]
    for _ in range(count.bit_length()):  # each round doubles the way up
        ancestor = ancestor[ancestor]
    following = sibling[ancestor]
    following[above[is_first]] = below[is_first]
    return following


def finished(
    source: str, parents: Sequence[int] | Ints, nodes: Sequence[Node], **about: Any
) -> Tree:
    check_node_count(len(nodes))
    tree = Tree(parents, nodes, **about)
    if twice := repeated([name for leaf in tree.leaves if (name := nodes[leaf].name)]):
        warn(f"{source}: the leaf name {listed(twice)} is repeated")
    return tree


def note_left_out(source: str, kinds: Sequence[str]) -> None:
    if kinds:
        warn(f"{source}: left out what a tree cannot hold: {', '.join(kinds)}")
