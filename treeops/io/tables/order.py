"""Putting a tree's leaves in the order of a table's rows."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, accent_hint, counted, listed, warn
from treeops.io.tables.cells import is_npy, npy_array
from treeops.io.tables.metadata import metadata_in
from treeops.io.text import Source, opened, source_name
from treeops.runtime.effects import took_effect
from treeops.tree import Tree
from treeops.tree.checks import unique_leaf_names
from treeops.tree.names import (
    are_shuffled_numbers,
    first_of_numbered,
    leaves_of_rows,
    note_shuffled_numbers,
    repeated,
)


def _ids(table: Any) -> tuple[list[str] | None, int]:
    """The names of the rows of something in memory, if it has any, and their count."""
    if hasattr(table, "_fields") and hasattr(table, "kind"):  # as from `read_table`
        return table.names, table.values.shape[0]
    if hasattr(table, "iloc"):
        table = table.index
    elif getattr(table, "ndim", 1) > 1:
        return None, table.shape[0]
    if not isinstance(table, Iterable):
        raise TreeopsError(f"the order comes from a table or a list of names, not from {table!r}")
    ids = [*map(str, table)]
    return ids, len(ids)


def _names_in_file(
    source: Source, leaves: set[str], key: str | None, encoding: str | None
) -> list[str]:
    with opened(source, encoding) as file:
        if is_npy(file):
            return leaves_of_rows(None, len(np.atleast_1d(npy_array(file))), leaves)
        return [*metadata_in(file, leaves, key, is_data=True).rows]


def names_of_rows(
    tree: Tree, table: Any, key: str | None = None, encoding: str | None = None
) -> list[str]:
    """For each row the leaf that it names, or its own name if that is no leaf's."""
    leaves, source = set(unique_leaf_names(tree)), "the table"
    if isinstance(table, str | os.PathLike) or hasattr(table, "read"):
        names, source = _names_in_file(table, leaves, key, encoding), source_name(table)
    elif key is not None:
        names = leaves_of_rows(*_ids(table[key].tolist()), leaves)
    else:
        names = leaves_of_rows(*_ids(table), leaves)
        is_new = hasattr(table, "iloc") and tuple(names) != tree.row_names
        if is_new and are_shuffled_numbers(names, leaves):
            note_shuffled_numbers("reset_index(drop=True) goes by position")
    took_effect("key")
    if not leaves <= set(names) and key is None and first_of_numbered(leaves, len(names)) == 0:
        # Some ids are leaves by chance: the tree was made from rows that had no names.
        warn(f"the ids of {source} are not the leaves, so its rows were matched in their order")
        names = [*map(str, range(len(names)))]
    if lacking := sorted(leaves - set(names)):
        raise TreeopsError(
            f"{source} has no row for {listed(lacking)}{accent_hint(lacking, names)}",
            "--key (key=) names the column that has the leaves' names",
        )
    if twice := repeated(names):
        raise TreeopsError(f"{source} has several rows for {listed(twice)}, so it gives no order")
    if others := [name for name in names if name not in leaves]:
        warn(
            f"the tree has no leaf for {counted(len(others), 'row')} of {source}: {listed(others)}"
        )
    return names


def with_row_order(
    tree: Tree, table: object, key: str | None = None, *, encoding: str | None = None
) -> Tree:
    """The same tree, but knowing the order of the data's rows, which a Newick file does not keep.

    `cut`, `to_linkage` and a written linkage then follow that order.

    Args:
        tree: a tree with a row for each of its leaves.
        table: a table's path, a DataFrame, what `read_table` gives, or a list of names.
        key: the column of the leaves' names; by default the one that has most of them, or a
            DataFrame's index.
        encoding: of a file, if a code page other than Windows-1252.

    Returns:
        A tree with these `row_names`. Rows that name no leaf are passed over, with a warning.

    Raises:
        TreeopsError: if a leaf has no row, or several.

    >>> with_row_order(Tree.from_newick("((c:1,a:1):2,b:3);"), ["a", "b", "c"]).cut(2)
    {'a': 1, 'b': 2, 'c': 1}
    """
    names, leaves = names_of_rows(tree, table, key, encoding), set(tree.leaf_names)
    return tree.replace(row_names=[name for name in names if name in leaves])
