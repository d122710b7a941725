"""Trees with less said of them, for programs that read no more than Newick's core."""

import re
from numbers import Integral
from typing import NamedTuple

from treeops import arrays
from treeops.annotations import name_and_support, support_in_comments, support_in_label
from treeops.errors import TreeopsError, warn
from treeops.io.trees.newick.writer import UNWRITABLE
from treeops.node import Node, without_support
from treeops.runtime.running import without_gc
from treeops.tree import Tree

_MOST_DIGITS = 17  # tell any two float64s apart
# Biopython asks Python's float() whether an inner label is a support.
_FLOAT_TO_PYTHON = re.compile(r"(?i)\s*[-+]?(?:[\d_.]+(?:e[-+]?[\d_]+)?|inf(?:inity)?|nan)\s*")


class Trimming(NamedTuple):
    """As `write` describes them."""

    plain: bool = False
    lengths: bool = True
    supports: bool = True
    inner_names: bool = True
    digits: int | None = None

    def apply(self, tree: Tree) -> Tree:
        if self == Trimming():
            return tree
        if self.digits is not None and not (isinstance(self.digits, Integral) and self.digits > 0):
            raise TreeopsError(f"the digits must be a whole number above 0, not {self.digits}")
        is_inner = (arrays.child_counts(tree.parents) > 0).tolist()
        with without_gc():
            nodes = [*map(self._node, tree.nodes, is_inner)]
            return _plain(tree, nodes, is_inner) if self.plain else tree.replace(nodes=nodes)

    def _node(self, node: Node, inner: bool) -> Node:
        if not self.supports:
            node = without_support(node)
        if self.plain:
            node = Node(node.name, node.length, node.support if inner else None)
        if inner and not self.inner_names and node.name is not None:
            node = node._replace(name=None, support_label=None)
        if not self.lengths:
            node = node._replace(length=None)
        return node if self.digits is None else _rounded(node, min(self.digits, _MOST_DIGITS))


def _rounded(node: Node, digits: int) -> Node:
    """A support keeps its whole part. One that a comment gives stays, as the comment does."""
    length, support = node.length, node.support
    if length is not None:
        node = node._replace(length=float(f"{length:.{digits}g}"))
    if support is None or support == support_in_comments(node.comments + node.branch_comments):
        return node
    short = float(f"{support:.{max(digits, len(f'{abs(support):.0f}'))}g}")
    return node if short == support else node._replace(support=short, support_label=None)


def _reads_as_a_support(name: str) -> bool:
    is_number = _FLOAT_TO_PYTHON.fullmatch(name) or support_in_label(name) is not None
    return bool(is_number or name.startswith("[") or name_and_support(name))


def _plain(tree: Tree, nodes: list[Node], is_inner: list[bool]) -> Tree:
    """Inner labels are all supports or all names, as ete3 reads no mixture."""
    has_supports = any(node.support is not None for node in nodes)
    lost_names = changed_names = False
    for place, (name, *_) in enumerate(nodes):
        if name is None:
            continue
        if is_inner[place] and (has_supports or _reads_as_a_support(name)):
            nodes[place], lost_names = nodes[place]._replace(name=None), True
        elif UNWRITABLE.search(name):
            nodes[place] = nodes[place]._replace(name=UNWRITABLE.sub(" ", name))
            changed_names = True
    if lost_names and has_supports:
        warn(
            "a plain tree has its supports as inner labels, so the inner names were left out",
            "--no-supports (supports=False) keeps the names instead",
        )
    elif lost_names:
        warn("inner names that other programs would take for supports were left out")
    if changed_names:
        warn("line breaks and control characters in names were written as blanks")
    plain = tree.replace(nodes=nodes, rooted=None, comments=())
    if tree.rooted and not plain.is_rooted:
        warn("a rooted tree with three children at its root will read as unrooted without its mark")
    elif tree.rooted is False and len(tree.children(0)) == 2:
        warn("an unrooted tree with two children at its top will read as rooted without its mark")
    return plain
