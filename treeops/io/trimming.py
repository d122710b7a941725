"""Trees with less said of them, for programs that read no more than Newick's core."""

import re
from numbers import Integral
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.io.trees.newick.writer import UNWRITABLE
from treeops.runtime.effects import took_effect
from treeops.runtime.running import without_gc
from treeops.tree import Tree, like
from treeops.tree.annotations import name_and_support, support_in_comments, support_in_label
from treeops.tree.checks import columns_of
from treeops.tree.columns import NONE, Columns, objects
from treeops.tree.node import Node, without_support
from treeops.tree.repeats import with_true_lengths
from treeops.tree.weights import weight_of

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
        columns = columns_of(tree)
        took_effect("no_lengths", not np.isnan(columns.lengths).all())
        took_effect("no_supports", not np.isnan(columns.supports).all())
        took_effect("no_inner_names", columns.names[~columns.is_leaf].astype(bool).any())
        # Rows with no more than a name and numbers are trimmed as columns.
        rows = columns.annotated if self.digits is None else np.arange(len(columns))
        with without_gc():
            nodes = map(self._node, columns.nodes(rows), (~columns.is_leaf[rows]).tolist())
            columns = columns.with_nodes(dict(zip(rows.tolist(), nodes)))
        has_support = self.supports & ~(columns.is_leaf & self.plain)
        columns = columns.with_values(
            names=np.where(columns.is_leaf | self.inner_names, columns.names, NONE),
            lengths=columns.lengths if self.lengths else np.full(len(columns), np.nan),
            supports=np.where(has_support, columns.supports, np.nan),
        )
        if self.plain:
            return _plain(tree, columns)
        return like(tree, with_true_lengths(columns_of(tree), columns, None))

    def _node(self, node: Node, inner: bool) -> Node:
        if not self.supports:
            node = without_support(node)
            node = node._replace(support_label=None)  # ASTRAL's may give no single support
        if self.plain:
            node = Node(node.name, node.length, node.support if inner else None)
        if inner and not self.inner_names and node.name is not None:
            node = node._replace(name=None, support_label=None)
        rounded = node if self.digits is None else _rounded(node, min(self.digits, _MOST_DIGITS))
        took_effect("digits", rounded != node)
        return rounded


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


def _plain(tree: Tree, columns: Columns) -> Tree:
    """Inner labels are all supports or all names, as ete3 reads no mixture."""
    has_supports, names = not np.isnan(columns.supports).all(), columns.names.tolist()
    lost_names = changed_names = False
    for place, (name, is_leaf) in enumerate(zip(names, columns.is_leaf.tolist())):
        if name is None:
            continue
        if not is_leaf and (has_supports or _reads_as_a_support(name)):
            names[place], lost_names = None, True
        elif UNWRITABLE.search(name):
            names[place], changed_names = UNWRITABLE.sub(" ", name), True
    if lost_names and has_supports:
        warn(
            "a plain tree has its supports as inner labels, so the inner names were left out",
            "--no-supports (supports=False) keeps the names instead",
        )
    elif lost_names:
        warn("inner names that other programs would take for supports were left out")
    if weight_of(tree) != 1:
        warn("a plain tree has no weight, so each of these will count once")
    if changed_names:
        warn("line breaks and control characters in names were written as blanks")
    plain = like(tree, columns.with_values(names=objects(names)), rooted=None, comments=())
    if tree.rooted and not plain.is_rooted:
        warn("a rooted tree with three children at its root will read as unrooted without [&R]")
    elif tree.rooted is False and len(tree.children(0)) == 2:
        warn("an unrooted tree with two children at its top will read as rooted without [&U]")
    return plain
