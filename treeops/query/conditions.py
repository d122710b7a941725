"""Tables with a row for each leaf, and conditions such as country=Peru or date>=2020-03 on them."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, counted, listed, nearest, shown, warn
from treeops.tree import Tree
from treeops.tree.annotations import is_unknown, number_in
from treeops.tree.checks import columns_of
from treeops.tree.dates import date_in, days_of
from treeops.tree.names import leaves_of_rows, loosely, name_list

Rows = Mapping[str, Mapping[str, str]]  # a leaf's name → a column's title → the cell

_CONDITION = re.compile(r"(?s)(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)")
_ORDERS = ("<", "<=", ">", ">=")
_Span = tuple[float, float]  # the least and the greatest value that a cell may stand for


def rows_of(table: Any, leaves: Iterable[str]) -> Rows:
    """A mapping of rows, or a DataFrame indexed by name, as text. What is missing is ""."""
    if hasattr(table, "iterrows"):
        if not table.index.is_unique:
            raise TreeopsError("the table's index must name each leaf once")
        table = table.astype(object).where(table.notna(), None).to_dict("index")
    if not (isinstance(table, Mapping) and all(isinstance(r, Mapping) for r in table.values())):
        raise TreeopsError(
            "the table must map each name to a mapping of its values, or be a DataFrame",
            "treeops.read_metadata reads one from a file",
        )
    names = leaves_of_rows([*map(str, table)], len(table), set(leaves))
    return {
        name: {str(k): "" if v is None or v != v else str(v) for k, v in row.items()}
        for name, row in zip(names, table.values())
    }


def title_among(title: str, titles: Collection[str], owner: str = "the table has no column") -> str:
    """`title`, or else the only one that is spelled alike."""
    if title in titles:
        return title
    if len(alike := [own for own in titles if loosely(own) == loosely(title)]) != 1:
        hint = nearest(title, titles) or (f"; it has {listed(titles)}" if titles else "")
        raise TreeopsError(f"{owner} {shown(title)}{hint}")
    return alike[0]


def column_of(rows: Rows, title: str) -> dict[str, str]:
    if not any(title in row for row in rows.values()):
        title = title_among(title, dict.fromkeys(title for row in rows.values() for title in row))
    return {name: row.get(title, "") for name, row in rows.items()}


def annotation_of(tree: Tree, key: str) -> list[str | None]:
    """Every node's text under a key."""
    texts = tree._annotation_texts
    return texts[title_among(key, texts, "the tree has no annotation")].tolist()


def cells_of(source: Tree | Rows, title: str) -> dict[str, str]:
    """Each leaf's cell, from a table or from a tree's own annotations."""
    if not isinstance(source, Tree):
        return column_of(source, title)
    texts = annotation_of(source, title)
    return {
        name: texts[leaf] or ""
        for name, leaf in zip(source.leaf_names, columns_of(source).leaves.tolist())
    }


def _has_dates(texts: Iterable[str]) -> bool:
    """A year alone may be any number, so one must have a month too."""
    return any(text[4:5] in ("-", "/") and date_in(text) is not None for text in texts)


def _days(text: str) -> _Span | None:
    """Of a date, or of a year with a fraction. NaN if it is unknown."""
    if (date := date_in(text)) is not None:
        return (math.nan, math.nan) if np.isnat(date) else days_of(date)
    if (year := number_in(text)) is None or not 1 <= year < 10_000:
        return None
    first, last = days_of(np.datetime64(f"{int(year):04}"))
    return (day := first + int(year % 1 * (last + 1 - first))), day


def _number(text: str) -> _Span | None:
    return None if (number := number_in(text)) is None else (number, number)


def _equal(known: set[str], title: str, text: str, may_lack: bool) -> set[str]:
    """A value that no row has is refused, as a mistyped one would quietly choose wrong leaves."""
    found, span_of = set(), _days if _has_dates(known) else _number
    for value in [text] if text in known else map(str.strip, text.split(",")):
        alike = known & {value}
        if bound := span_of(value):  # 2019 holds every date of that year
            spans = ((cell, span_of(cell)) for cell in known)
            alike |= {
                cell for cell, own in spans if own and bound[0] <= own[0] <= own[1] <= bound[1]
            }
        if not (alike or may_lack):
            hint = nearest(value, known) or f"; it has {listed(sorted(known))}"
            raise TreeopsError(f"the column {shown(title)} has no value {shown(value)}{hint}")
        found |= alike
    wanted = {loosely(value).rstrip(".") for value in found}
    if near := sorted(c for c in known - found if loosely(c).rstrip(".") in wanted and c != "."):
        warn(f"the column {shown(title)} also has {listed(near)}, which counts as another value")
    return found


def _ordered(cells: dict[str, str], title: str, sign: str, text: str) -> dict[str, bool | None]:
    """For each value, whether it meets the condition; None if it is too vague to tell."""
    known = set(cells.values())
    are_dates = _has_dates([text]) or _has_dates(known)

    def span_of(cell: str) -> _Span:
        if found := (_days if are_dates else _number)(cell):
            return found
        if is_unknown(cell) and cell is not text:
            return math.nan, math.nan
        kind = "date such as 2020-03-01" if are_dates else "number"
        row = next((f" in the row of {shown(name)}" for name in cells if cells[name] == cell), "")
        raise TreeopsError(f"{title}{sign}{text} cannot be judged: {shown(cell)} is no {kind}{row}")

    first, last = span_of(text)

    def meets(value: float) -> bool:
        return {"<": value < first, "<=": value <= last, ">": value > last, ">=": value >= first}[
            sign
        ]

    spans = ((cell, *span_of(cell)) for cell in sorted(known))
    return {cell: meets(a) if a == a and meets(a) == meets(b) else None for cell, a, b in spans}


def rows_where(
    source: Tree | Rows,
    conditions: str | Iterable[str],
    leaves: Collection[str] | None = None,
    may_lack: bool = False,
) -> set[str]:
    """The names whose rows meet every condition. Several `=` on one column are alternatives.

    A note names those of `leaves` that would be chosen but for a value that cannot be judged.
    """
    chosen = set(source.leaf_names if isinstance(source, Tree) else source)
    alternatives: defaultdict[str, set[str]] = defaultdict(set)
    unjudged: dict[str, list[str]] = {}
    for condition in name_list(conditions, may_be_empty=True):
        if not (match := _CONDITION.fullmatch(condition.strip())):
            raise TreeopsError(f"{shown(condition)} is no condition such as country=Peru or year>5")
        title, sign, text = match.groups()
        cells = cells_of(source, title)
        if sign in _ORDERS:
            verdict = _ordered(cells, title, sign, text)
            chosen -= {name for name, cell in cells.items() if verdict[cell] is False}
            unjudged[match[0]] = [name for name, cell in cells.items() if verdict[cell] is None]
            continue
        values = _equal(set(cells.values()), title, text, may_lack)
        equal = {name for name, cell in cells.items() if cell in values}
        if sign == "!=":
            chosen -= equal
        else:
            alternatives[title] |= equal
    chosen = chosen.intersection(*alternatives.values())
    for condition, names in unjudged.items():
        if names := [name for name in names if name in chosen and name in (leaves or chosen)]:
            warn(
                f"{condition} cannot be judged for {counted(len(names), 'leaf', 'leaves')} with a "
                f"missing or vague value, which did not count as meeting it: {listed(names, 4)}"
            )
    return chosen.difference(*unjudged.values())
