"""Choosing leaves: by name, by pattern, or by their rows in a table."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.query.conditions import leaves_where
from treeops.query.rows import note_leaves_without_a_row, rows_of
from treeops.tree import Tree
from treeops.tree.checks import check_tree, columns_of, rows_named
from treeops.tree.clades import Chosen
from treeops.tree.names import name_list


def compiled(pattern: str | re.Pattern[str]) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise TreeopsError(f"{shown(pattern)} is not a regular expression: {error}") from None


class Choice(NamedTuple):
    """What to look for in any tree. A leaf is chosen if a name, a pattern or a row fits it."""

    names: Collection[str] = ()
    patterns: Collection[re.Pattern[str]] = ()
    rows: Collection[str] | None = None

    def among(self, tree: Tree, if_present: bool) -> tuple[Chosen, list[str]]:
        """The chosen nodes; and the names and patterns that fit none, if those are allowed."""
        columns, names = columns_of(tree), list(self.names)
        absent = [name for name in dict.fromkeys(names) if name not in tree] if if_present else []
        parts = [rows_named(columns, [name for name in names if name in tree] if absent else names)]
        leaves = tree.leaf_names if self.patterns or self.rows is not None else []
        for pattern in self.patterns:
            parts.append(columns.leaves[np.fromiter(map(bool, map(pattern.search, leaves)), bool)])
            if not (len(parts[-1]) or if_present):
                raise TreeopsError(f"no leaf matches the pattern {shown(pattern.pattern)}")
            absent += [] if len(parts[-1]) else [pattern.pattern]
        if self.rows is not None:
            parts.append(columns.leaves[np.fromiter(map(self.rows.__contains__, leaves), bool)])
            if not (len(parts[-1]) or if_present):
                raise TreeopsError("none of the chosen rows is a leaf of the tree")
        return Chosen(tree, np.concatenate(parts)), absent


def select(
    tree: Tree,
    names: str | Iterable[str] = (),
    *,
    regex: str | re.Pattern[str] | None = None,
    table: object = None,
    where: str | Iterable[str] = (),
    if_present: bool = False,
) -> list[str]:
    """Choose leaves by name, by pattern or by their metadata, to give to any edit.

    Args:
        tree: the tree to choose from.
        names: leaves by name. An inner node's name stands for its leaves.
        regex: also those whose name has a match of this pattern.
        table: their metadata, as for `annotate`; by default the tree's own annotations.
        where: also those that meet all these conditions, such as "country=Peru,Chile", "host!=bat",
            "year>=2015" or "date<2020-03".
        if_present: pass over what the tree lacks, which is otherwise an error.

    Returns:
        The leaves' names, from left to right.

    Raises:
        TreeopsError: if a name, a pattern, a column or a value fits nothing.

    >>> tree = Tree.from_newick("((ant_1,ant_2),(bee[&year=2021],cow[&year=2019]));")
    >>> select(tree, ["cow", "elk"], regex="^ant", if_present=True)
    ['ant_1', 'ant_2', 'cow']
    >>> select(tree, where="year=2021")
    ['bee']
    """
    leaves, chosen_rows = check_tree(tree).leaf_names, None
    if table is not None:
        chosen_rows = leaves_where(tree, rows := rows_of(table, leaves), where)
        note_leaves_without_a_row(leaves, rows)
    elif where:
        chosen_rows = leaves_where(tree, None, where, if_present)
    patterns = [] if regex is None else [compiled(regex)]
    choice = Choice(name_list(names, may_be_empty=True), patterns, chosen_rows)
    return [name or "" for name in tree.names[choice.among(tree, if_present)[0].is_chosen].tolist()]
