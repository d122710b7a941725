"""What the readers of formats other than Newick share in making a tree."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from treeops.errors import TreeopsError, accent_hint, listed, shown, warn
from treeops.io.trees.newick.reader import note_repeated_leaves
from treeops.runtime.hints import JsonValue, PassedOn
from treeops.tree import Tree, arrays, tree_of
from treeops.tree.arrays import Ints
from treeops.tree.columns import Columns

MAX_NODES = 5_000_000  # these readers hold several objects for each
MAX_DOCUMENT_CHARACTERS = 1 << 30  # XML and JSON spend about four times Newick's text on a node


def check_node_count(count: int) -> None:
    if count > MAX_NODES:
        raise TreeopsError(f"the tree has more than the limit of {MAX_NODES:,} nodes")


def check_node_starts(pattern: re.Pattern[str], text: str, at_most: int) -> None:
    """Refuse a text by its nodes' starts, which are counted only if `at_most` passes the limit."""
    if at_most > MAX_NODES:
        check_node_count(sum(1 for _ in islice(pattern.finditer(text), MAX_NODES + 1)))


def finite_number(value: JsonValue, what: str) -> float | None:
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


def shown_briefly(value: object) -> str:
    """`shown`, for what may nest too deeply to be printed."""
    return "[…]" if isinstance(value, list) else "{…}" if isinstance(value, dict) else shown(value)


def rooting_flag(parents: Sequence[int] | Ints, rooted: bool | None) -> bool | None:
    """The flag of a tree that a file calls rooted or not. Two children at the root need none."""
    is_plain = rooted and np.count_nonzero(np.asarray(parents) == 0) <= 2
    return None if is_plain else rooted


def in_preorder(
    ends: tuple[Ints, Ints], count: int, name_of: Callable[[int], str]
) -> tuple[Ints, Ints]:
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
    order, parents = arrays.in_preorder(above, below, count, roots[0] if roots else count)
    if len(order) < count:
        stray = int(np.setdiff1d(np.arange(count), order)[0])
        raise TreeopsError(
            f"this is not a tree: the parents of {shown(name_of(stray))} form a cycle"
        )
    return order, parents


def finished(source: str, columns: Columns, **about: PassedOn) -> Tree:
    check_node_count(len(columns))
    note_repeated_leaves(source, columns)
    return tree_of(columns, **about)


def note_left_out(source: str, kinds: Sequence[str]) -> None:
    if kinds:
        warn(f"{source}: left out what a tree cannot hold: {', '.join(kinds)}")
