"""A tree's annotations as typed columns. The text that was read stays as it is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.errors import TreeopsError, import_extra, listed, nearest, shown
from treeops.runtime.running import without_gc
from treeops.tree.annotations import entries_of_many, is_unknown, items_of, number_in
from treeops.tree.arrays import Objects
from treeops.tree.columns import Columns, objects
from treeops.tree.dates import date_in

if TYPE_CHECKING:
    from treeops.tree import Tree

# An id that a number would change: 007, or more digits than a float holds.
_ID = re.compile(r"[-+]?0[0-9]+|[0-9]{16,}")


def annotation_texts(columns: Columns) -> dict[str, Objects]:
    """For each key, every node's text as `Node.annotations` has it; None where it has none."""
    extras = columns.extras[columns.annotated].tolist()
    with without_gc():
        comments = [
            (*own, *of_branch, label[1:-1]) if label and label[0] == "[" else own + of_branch
            for label, own, of_branch in extras
        ]
        counts, keys, texts = entries_of_many([*chain.from_iterable(comments)])
    rows = columns.annotated.repeat([*map(len, comments)]).repeat(counts)
    number = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    found = np.empty((len(number), len(columns)), object)
    key_numbers = np.fromiter(map(number.__getitem__, keys), np.int64, len(keys))
    found[key_numbers, rows] = objects(texts, len(texts))
    return dict(zip(number, found))


def number_unless_id(text: str) -> float | None:
    return None if _ID.fullmatch(text) else number_in(text)


def _all_read(reader: Any, texts: Sequence[str]) -> dict[str, Any] | None:
    found = {}
    for text in texts:
        if (value := reader(text)) is None:
            return None
        found[text] = value
    return found or None


def typed(texts: Sequence[str | None]) -> Any:
    """A column in the one type that all its texts have: numbers, dates, lists, or else text."""
    known = [text for text in set(texts) if text is not None and not is_unknown(text)]
    if numbers := _all_read(number_unless_id, known):
        return np.array([*map(numbers.get, texts)], np.float64)  # type: ignore[arg-type]
    if (dates := _all_read(date_in, known)) and not all(map(str.isdecimal, known)):
        dates = {text: date for text, date in dates.items() if not np.isnat(date)}
        are_days = all(date.dtype == "datetime64[D]" for date in dates.values())
        found = objects(map(dates.get, texts))  # type: ignore[arg-type]
        return found.astype("datetime64[D]") if are_days else found
    if lists := _all_read(items_of, known):
        distinct = {item for own in lists.values() for item in own}
        if items := _all_read(number_unless_id, [*distinct]):
            lists = {text: [items[item] for item in own] for text, own in lists.items()}
        return objects(list(lists[text]) if text in lists else None for text in texts)
    return objects(texts)


def plain_values(texts: Sequence[str | None]) -> list[Any]:
    """A column for JSON: numbers if all are, and else the texts."""
    column = typed(texts)
    if column.dtype.kind != "f" or np.isinf(column).any():
        return list(texts)
    return [None if x != x else int(x) if x.is_integer() else x for x in column.tolist()]


def values(self: Tree, key: str) -> Any:
    """One annotation of every node, as a typed column.

    Args:
        key: the annotation's key, such as "height" or "country".

    Returns:
        An array with a value for each node. Numbers are floats, with NaN where absent. Dates are
        `datetime64` with NaT; if some are only a year or a month, each keeps its own unit. Lists
        such as `{1.5,2}` are lists, and anything else is text, with None where absent. An id such
        as 007 is text.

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


def own_columns(tree: Tree) -> dict[str, Any]:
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


def to_pandas(self: Tree) -> Any:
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
    own = own_columns(self)
    more = {title_of(key, own): values(self, key) for key in self._annotation_texts}
    return import_extra("pandas", "pandas").DataFrame(own | more, copy=True)
