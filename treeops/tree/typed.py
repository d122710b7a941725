"""A tree's annotations as typed columns. The text that was read stays as it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from treeops.errors import TreeopsError, import_extra, listed, nearest, shown
from treeops.runtime.running import without_gc
from treeops.tree.annotations import entries_of_many
from treeops.tree.arrays import Objects
from treeops.tree.cells import meaning_of
from treeops.tree.columns import Columns, objects

if TYPE_CHECKING:
    from pandas import DataFrame

    from treeops.tree import Tree


def annotation_texts(columns: Columns) -> dict[str, Objects]:
    """For each key, every node's text as `Node.annotations` has it; None where it has none."""
    extras = columns.extras[columns.annotated].tolist()
    with without_gc():
        comments = [
            (*of_node, *of_branch, label[1:-1])
            if label and label[0] == "["
            else of_node + of_branch
            for label, of_node, of_branch in extras
        ]
        counts, keys, texts = entries_of_many([*chain.from_iterable(comments)])
    rows = columns.annotated.repeat([*map(len, comments)]).repeat(counts)
    number = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    table = np.empty((len(number), len(columns)), object)
    key_numbers = np.fromiter(map(number.__getitem__, keys), np.int64, len(keys))
    table[key_numbers, rows] = objects(texts, len(texts))
    return dict(zip(number, table))


def typed(texts: Sequence[str | None]) -> NDArray[np.generic]:
    """A column in the one type that all its texts have: numbers, dates, lists, or else text."""
    meaning = meaning_of(texts)
    values: Iterator[Any] = map(meaning.values.get, texts)  # type: ignore[arg-type]
    if meaning.kind == "numbers":
        return np.array([*values], np.float64)
    if meaning.kind == "dates":
        dates = objects(None if date is None or np.isnat(date) else date for date in values)
        are_days = all(date is None or date.dtype == "datetime64[D]" for date in set(dates))
        return dates.astype("datetime64[D]") if are_days else dates
    if meaning.kind == "lists":
        return objects(None if items is None else list(items) for items in values)
    missing = set(filter(meaning.lacks, set(texts)))
    return objects(None if text in missing else text for text in texts)


def plain_values(texts: Sequence[str | None]) -> list[Any]:
    """A column for JSON: numbers if all are, and else the texts."""
    column = typed(texts)
    if column.dtype.kind != "f" or np.isinf(column).any():
        return list(texts)
    return [None if x != x else int(x) if x.is_integer() else x for x in column.tolist()]


def values(self: Tree, key: str) -> np.ndarray:
    """One annotation of every node, as a typed column.

    Args:
        key: the annotation's key, such as "height" or "country".

    Returns:
        An array with a value for each node. Numbers are floats, with NaN where absent. Dates are
        `datetime64` with NaT; if some are only a year or a month, each keeps its own unit. Lists
        such as `{1.5,2}` are lists, and anything else is text, with None where absent. An id such
        as 007 is text, and so are lineages such as 4.1 beside 4.10.

    Raises:
        TreeopsError: if no node has the key.

    >>> tree = Tree.from_newick("(a[&year=2019,id=007],b[&year=2021,id=12]);")
    >>> tree.values("year"), tree.values("id")
    (array([  nan, 2019., 2021.]), array([None, '007', '12'], dtype=object))
    """
    texts = self._annotation_texts
    if key not in texts:
        hint = nearest(str(key), texts) or (f"; it has {listed(texts)}" if texts else "")
        raise TreeopsError(f"the tree has no annotation {shown(key)}{hint}")
    return typed(texts[key].tolist())


def first_columns(tree: Tree) -> dict[str, Any]:
    """What every table of nodes starts with."""
    return {
        "node": np.arange(tree.n_nodes),
        "parent": tree.parents,
        "name": tree.names,
        "leaves": tree.leaf_counts,
        "length": tree.lengths,
        "support": tree.supports,
        "depth": tree.depths,
        "height": tree.heights,
    }


def title_of(key: str, taken: Any) -> str:
    """The title of an annotation's column, beside columns with the `taken` titles."""
    return f"{key}.annotation" if key in taken else key


def to_pandas(self: Tree) -> DataFrame:
    """The tree as a pandas DataFrame.

    Returns:
        A row for each node, with the columns node, parent (-1 at the root), name, leaves, length,
        support, depth and height, and then each annotation as `values` gives it. A key that one of
        those columns has too gets the ending ".annotation".

    Raises:
        TreeopsError: if pandas is not installed.

    >>> Tree.from_newick("(a[&year=2019]:1,b:2);").to_pandas()[["name", "depth", "year"]][1:]
      name  depth    year
    1    a    1.0  2019.0
    2    b    2.0     NaN
    """
    table = first_columns(self)
    more = {title_of(key, table): values(self, key) for key in self._annotation_texts}
    return import_extra("pandas", "pandas").DataFrame(table | more, copy=True)
