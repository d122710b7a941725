"""A table's rows, matched to leaves. Rows that name no leaf never matter."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from treeops.errors import TreeopsError, counted, listed, nearest, shown, warn
from treeops.tree.annotations import list_text
from treeops.tree.names import first_of_numbered, leaves_of_rows, loosely

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Mapping[str, Mapping[str, str]]  # a leaf's name → a column's title → the cell
TableLike: TypeAlias = "Mapping[str, Mapping[str, object]] | DataFrame"
TextColumns = Mapping[str, Sequence[str]]  # a column's title → its cells
_MISSING_VALUES = {"None", "nan", "NaN", "NaT", "<NA>"}  # as Python, numpy and pandas print them


class KeyedRows(dict[str, dict[str, str]]):
    """Rows by name. A name with rows that differ has none, and is an error once a leaf has it.

    Attributes:
        key: the title of the column of names.
        conflicts: for each such name, the place of its second row.
        whole: if there are any, all columns with all rows, so that another can become the key.
    """

    def __init__(
        self,
        names: Sequence[str],
        columns: TextColumns,
        key: str = "",
        place_of: Callable[[int], str] = lambda row: f"row {row + 1} of the table",
    ) -> None:
        self.key, self.conflicts = key, dict[str, str]()
        for row, (name, *cells) in enumerate(zip(names, *columns.values())):
            values = dict(zip(columns, cells))
            if name and self.setdefault(name, values) != values and name not in self.conflicts:
                self.conflicts[name] = place_of(row)
        for name in self.conflicts:
            del self[name]
        self.whole = {key: names, **columns} if self.conflicts else None


def check_one_row_each(rows: Rows, leaves: Iterable[str]) -> None:
    conflicts = getattr(rows, "conflicts", {})
    for name in filter(conflicts.__contains__, leaves) if conflicts else ():
        raise TreeopsError(f"{conflicts[name]}: {shown(name)} has another row with other values")


def note_leaves_without_a_row(leaves: Iterable[str], rows: Collection[str]) -> None:
    if lacking := [name for name in leaves if name not in rows]:
        count = counted(len(lacking), "leaf", "leaves")
        warn(f"the table has no row for {count}: {listed(lacking, 4)}")


def text_of(value: object) -> str:
    """A value from Python as a cell. A list stands in braces, as BEAST writes an interval."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return list_text(value)
    text = str(value)
    return "" if not isinstance(value, str) and text in _MISSING_VALUES else text


def titles_like(title: str, titles: Iterable[str]) -> list[str]:
    """Those that differ from it only in case, underscores or the # that starts a header."""
    return [other for other in titles if loosely(other).lstrip("# ") == loosely(title).lstrip("# ")]


def title_among(title: str, titles: Collection[str], owner: str = "the table has no column") -> str:
    """`title`, or else the only one that is spelled alike."""
    if title in titles:
        return title
    if len(alike := titles_like(title, titles)) != 1:
        hint = nearest(title, titles) or (f"; it has {listed(titles)}" if titles else "")
        raise TreeopsError(f"{owner} {shown(title)}{hint}")
    return alike[0]


def titles_of(rows: Rows) -> list[str]:
    """That of the names comes last, as it is a column like any other."""
    key = getattr(rows, "key", "")
    return [*dict.fromkeys(chain(chain.from_iterable(rows.values()), [key] * bool(key)))]


def column_of(rows: Rows, title: str, names: Iterable[str] | None = None) -> dict[str, str]:
    """Each row's cell, or those of some rows."""
    if not any(title in row for row in rows.values()):
        title = title_among(title, titles_of(rows))
        if title == getattr(rows, "key", None):
            return {name: name for name in (rows if names is None else names)}
    if names is None:
        return {name: row.get(title, "") for name, row in rows.items()}
    return {name: rows[name].get(title, "") for name in names}


def best_key(columns: Sequence[Iterable[str]], leaves: Set[str]) -> int:
    """The first of the columns that name the most leaves."""
    named = [len(leaves & set(cells)) for cells in columns]
    return named.index(max(named))


def note_key(title: str, source: str, hint: str) -> None:
    warn(f"{source}: leaves were found by the column {shown(title)}", hint)


def _keyed(ids: Sequence[str], title: str, columns: TextColumns, leaves: Set[str]) -> KeyedRows:
    """By `ids`, which stand under `title`, unless one of the other columns names more leaves."""
    is_numbered = first_of_numbered(leaves, len(ids)) is not None  # any counts would name some
    if not is_numbered and (best := best_key([ids, *columns.values()], leaves)):
        others = {title: ids, **columns} if title else dict(columns)
        title = [*columns][best - 1]
        note_key(title, "the table", "an index of the names, or key=, spares this guess")
        ids, columns = others.pop(title), others
    return KeyedRows(leaves_of_rows(ids, len(ids), leaves), columns, title)


def _of_frame(frame: "DataFrame", leaves: Set[str], key: str | None) -> KeyedRows:
    cells = frame.astype(object).where(frame.notna(), None)
    columns = {str(title): [*map(text_of, column)] for title, column in cells.items()}
    ids, title = [*map(str, frame.index)], str(frame.index.name or "")
    if key is None or key == title:
        return _keyed(ids, title, columns, leaves)
    ids = columns.pop(title := title_among(key, columns))
    return KeyedRows(leaves_of_rows(ids, len(ids), leaves), columns, title)


def _of_mapping(table: TableLike, leaves: Set[str]) -> Rows:
    kinds = set(map(type, table.values())) if isinstance(table, Mapping) else {type(None)}
    if not all(issubclass(kind, Mapping) for kind in kinds):
        raise TreeopsError(
            "the table must map each name to a mapping of its values, or be a DataFrame",
            "treeops.read_metadata reads one from a file",
        )
    ids, key = [*map(str, table)], getattr(table, "key", "")
    if leaves.isdisjoint(ids) and leaves and first_of_numbered(leaves, len(ids)) is None:
        titles = dict.fromkeys(chain.from_iterable(table.values()))
        columns = {str(t): [text_of(row.get(t)) for row in table.values()] for t in titles}
        if whole := getattr(table, "whole", None):
            ids, columns = whole[key], {title: whole[title] for title in whole if title != key}
        return _keyed(ids, key, columns, leaves)
    check_one_row_each(table, leaves)  # type: ignore[arg-type]
    names = leaves_of_rows(ids, len(table), leaves)
    if kinds == {dict} and names == ids:  # a large table that is all text is spared a copy
        all_titles = chain.from_iterable(table.values())
        all_cells = chain.from_iterable(map(dict.values, table.values()))  # type: ignore[arg-type]
        if set(map(type, chain(table, all_titles, all_cells))) == {str}:
            return table  # type: ignore[return-value]
    return {
        name: {str(title): text_of(value) for title, value in row.items()}
        for name, row in zip(names, table.values())
    }


def rows_of(table: TableLike, leaves: Iterable[str], key: str | None = None) -> Rows:
    """A mapping of rows, or a DataFrame, as text by the leaves' names. What is missing is ""."""
    leaves = set(leaves)
    rows = (
        _of_frame(table, leaves, key) if hasattr(table, "iterrows") else _of_mapping(table, leaves)
    )
    check_one_row_each(rows, leaves)
    return rows
