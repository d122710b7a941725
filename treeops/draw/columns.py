"""The values that colour a tree: from a table, from its own annotations, or given as labels."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from treeops.draw.palettes import checked_colour
from treeops.errors import TreeopsError, counted, shown, warn
from treeops.metrics.classes import labels_of_leaves
from treeops.query.conditions import annotation_of
from treeops.query.rows import Rows, column_of, rows_of, title_among, titles_of
from treeops.runtime.hints import LeafValues
from treeops.tree import Tree
from treeops.tree.annotations import is_unknown, number_in
from treeops.tree.cells import classes_in, meaning_of
from treeops.tree.checks import columns_of
from treeops.tree.dates import date_in, year_of
from treeops.tree.names import leaves_of_rows, loosely

_MOST_NUMBERED_CLASSES = 30  # whole numbers that count up from 0 or 1 to this at most name classes
COLOUR_ENDINGS = "__colour", "__color"  # of Microreact's columns of colours


class Column(NamedTuple):
    title: str
    values: list[str | None]  # of every node; inner nodes have them only from annotations
    colours: dict[str, str]  # those that came with the values
    name: str = ""  # in the table or the tree, whatever title it is given

    def of_leaves(self, tree: Tree) -> list[str | None]:
        return [self.values[leaf] for leaf in tree.leaves]


class ColumnSource:
    """A table's columns, and behind them the tree's annotations."""

    def __init__(self, tree: Tree, table: object = None) -> None:
        self._tree = tree
        self._rows: Rows = {} if table is None else rows_of(table, tree.leaf_names)
        self._of_table = dict.fromkeys(titles_of(self._rows))
        self.key_title = getattr(self._rows, "key", None)
        self.titles: Collection[str] = self._of_table | dict.fromkeys(tree._annotation_texts)
        if table is not None and self._rows.keys().isdisjoint(tree.leaf_names):
            raise TreeopsError("no leaf has a row in the table; do the names match?")

    def texts(self, title: str) -> list[str | None]:
        """Every node's, or None."""
        if title not in self._of_table:
            return annotation_of(self._tree, title)
        names = self._tree.leaf_names
        cells = column_of(self._rows, title, filter(self._rows.__contains__, names))
        return at_leaves(self._tree, map(cells.get, names))

    def named(self, title: str) -> Column:
        """With the colours of its TITLE__colour, if there is one."""
        owner = "the table has no column" if self._rows else "the tree has no annotation"
        title = title_among(title, self.titles, owner)
        values, colours = _without_blanks(self.texts(title)), dict[str, str]()
        wanted = {loosely(title + ending) for ending in COLOUR_ENDINGS}
        for other in (other for other in self.titles if loosely(other) in wanted):
            for value, text in dict.fromkeys(zip(values, self.texts(other))):
                if value is None or text is None or is_unknown(text):
                    continue
                colour = checked_colour(text, f"the column {shown(other)}, for {shown(value)}")
                if colours.setdefault(value, colour) != colour:
                    warn(f"{shown(other)} has several colours for {shown(value)}; the first counts")
        return Column(title, values, colours, title)

    def given(self, labels: LeafValues, title: str | None = None) -> Column:
        """From a column's title, a mapping of leaf names, or a list; with a note on gaps."""
        tree = self._tree
        # For leaves that are numbered as rows, a text may also be a list of one-letter labels.
        if isinstance(labels, str) and (
            self.titles or len(labels) != tree.n_leaves or not "".join(tree.leaf_names).isdecimal()
        ):
            column = self.named(labels)
        else:
            column = Column("", _without_blanks(at_leaves(tree, _of_leaves(tree, labels))), {})
        column = column if title is None else column._replace(title=title)
        what = f"a value of {column.title}" if column.title else "a label"
        if column.values.count(None) == tree.n_nodes:
            raise TreeopsError(f"no leaf has {what}; do the names match?")
        if 0 < (lacking := column.of_leaves(tree).count(None)) < tree.n_leaves:
            warn(f"{counted(lacking, 'leaf lacks', 'leaves lack')} {what}")
        return column

    def chosen(self, labels: object, strips: Any) -> list[Column]:
        """`strips` maps titles to what `given` takes, or names columns."""
        chosen_columns = [] if labels is None else [self.given(labels)]
        if hasattr(strips, "items"):
            return chosen_columns + [
                self.given(strip, str(title)) for title, strip in strips.items()
            ]
        titles = [strips] if isinstance(strips, str) else strips or ()
        return chosen_columns + [self.given(str(title)) for title in titles]


def at_leaves(tree: Tree, values: Iterable[Any]) -> list[str | None]:
    """The values of all nodes, from those of the leaves."""
    node_cells: list[str | None] = [None] * tree.n_nodes
    for leaf, value in zip(tree.leaves, values):
        node_cells[leaf] = None if value is None else str(value)
    return node_cells


def _of_leaves(tree: Tree, labels: Any) -> list[object]:
    if not hasattr(labels, "items"):
        return labels_of_leaves(tree, labels, None)
    ids, cells = zip(*labels.items()) if len(labels) else ((), ())
    given = dict(zip(leaves_of_rows([*map(str, ids)], len(ids), set(tree.leaf_names)), cells))
    return [given.get(name) for name in tree.leaf_names]


def _without_blanks(texts: list[str | None]) -> list[str | None]:
    return [*map(classes_in(texts).__getitem__, texts)]


def year_in(text: str) -> float | None:
    """Of a date or a year with a fraction; NaN for a date that is unknown."""
    if (date := date_in(text)) is None:
        return number_in(text)
    return np.nan if np.isnat(date) else year_of(date)


def quantities(values: Collection[str]) -> dict[str, float]:
    """Each value's number, and for a date its year; nothing if the values are classes."""
    meaning = meaning_of(values)
    if meaning.kind == "numbers":
        read = number_in
    elif meaning.kind == "dates" or any(map(_is_full_date, values)):  # also beside 2020.5
        read = year_in
    else:
        return {}
    amounts = {value: amount for value in values if (amount := read(value)) is not None}
    numbers = {number for number in amounts.values() if number == number}
    is_counting = numbers <= set(range(-1, min(len(numbers), _MOST_NUMBERED_CLASSES) + 1))
    return {} if is_counting or len(numbers) < 3 or len(amounts) < len(values) else amounts


def _is_full_date(text: str) -> bool:
    return not text.isdecimal() and date_in(text) is not None


def pure_labels(tree: Tree, labels: Sequence[object]) -> list[Any]:
    """For each node, the label that all its leaves have, or None."""
    changes = np.cumsum([0, *(one != other for one, other in zip(labels, labels[1:]))])
    start, stop = columns_of(tree).leaf_spans
    is_pure = changes[start] == changes[stop - 1]
    return [
        labels[first] if pure else None for first, pure in zip(start.tolist(), is_pure.tolist())
    ]
