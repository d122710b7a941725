"""Conditions on the leaves' values, such as country=Peru or date>=2020-03."""

import math
import operator
import re
from collections.abc import Callable, Collection, Container, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, listed, nearest, shown, warn
from treeops.query.dating import joined_dates
from treeops.query.rows import Rows, column_of, title_among
from treeops.runtime.hints import PassedOn
from treeops.tree import Tree
from treeops.tree.annotations import is_unknown, number_in
from treeops.tree.arrays import Ints
from treeops.tree.cells import meaning_of, number_unless_id
from treeops.tree.checks import columns_of
from treeops.tree.columns import objects
from treeops.tree.dates import days_in, in_iso_form
from treeops.tree.names import loosely, name_list

_CONDITION = re.compile(r"(?s)(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)")
_MOST_NAMED = 4  # leaves, as examples in a note
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
MayLack = Callable[[str, str], bool]  # whether no leaf need have this value in this column
_Span = tuple[float, float]  # the least and the greatest value that a cell may stand for


class Condition(NamedTuple):
    title: str
    sign: str
    text: str


class Cells(NamedTuple):
    """A column as its distinct texts, and for each row the place of its own among them."""

    texts: list[str]
    codes: Ints

    @staticmethod
    def of(cells: Collection[str]) -> "Cells":
        code = {text: place for place, text in enumerate(dict.fromkeys(cells))}
        return Cells([*code], np.fromiter(map(code.__getitem__, cells), np.int64, len(cells)))

    def having(self, texts: Container[str]) -> Ints:
        return np.fromiter(map(texts.__contains__, self.texts), bool, len(self.texts))[self.codes]


def conditions_in(texts: str | Iterable[str]) -> list[Condition]:
    conditions = []
    for text in name_list(texts, may_be_empty=True):
        if not (match := _CONDITION.fullmatch(text.strip())):
            raise TreeopsError(f"{shown(text)} is no condition such as country=Peru or year>5")
        conditions.append(Condition(*match.groups()))
    return conditions


def annotation_of(tree: Tree, key: str) -> list[str | None]:
    """Every node's text under a key."""
    texts = tree._annotation_texts
    return texts[title_among(key, texts, "the tree has no annotation")].tolist()


def cells_of(tree: Tree, key: str) -> dict[str, str]:
    """Each leaf's text under a key."""
    texts, leaves = annotation_of(tree, key), columns_of(tree).leaves.tolist()
    return {name: texts[leaf] or "" for name, leaf in zip(tree.leaf_names, leaves)}


def _has_dates(texts: Iterable[str]) -> bool:
    """A year alone may be any number, so one must have a month too."""
    return any((text[4:5] in ("-", "/") or text[:1] == "[") and days_in(text) for text in texts)


def _in_iso_form(cells: Cells, condition: Condition) -> tuple[Cells, Condition]:
    """The column and the condition together decide how dates are read."""
    iso = in_iso_form([*cells.texts, condition.text])
    return cells._replace(texts=[*map(iso.__getitem__, cells.texts)]), condition._replace(
        text=iso[condition.text]
    )


def _overlapping(known: set[str], text: str) -> set[str]:
    """The dates that may or may not lie within this one."""
    if not (_has_dates(known) and (bound := days_in(text))):
        return set()
    spans = ((cell, days_in(cell)) for cell in known - _within(known, text, True))
    return {cell for cell, span in spans if span and span[0] <= bound[1] and bound[0] <= span[1]}


def _number(text: str, read: Callable[[str], float | None] = number_in) -> _Span | None:
    return None if (number := read(text)) is None else (number, number)


def _within(known: set[str], value: str, are_dates: bool) -> set[str]:
    """The cells that are this number, or lie within this date: 2019 holds all of that year."""
    span_of = days_in if are_dates else partial(_number, read=number_unless_id)
    if not (bound := span_of(value)):
        return set()
    spans = ((cell, span_of(cell)) for cell in known)
    return {cell for cell, span in spans if span and bound[0] <= span[0] <= span[1] <= bound[1]}


def _equal(known: set[str], title: str, text: str, may_lack: MayLack) -> set[str]:
    """A value that no row has is refused, as a mistyped one would quietly choose wrong leaves."""
    equal, near, are_dates = set[str](), set[str](), _has_dates(known)
    for value in [text] if text in known else map(str.strip, text.split(",")):
        alike = known & {value} | _within(known, value, are_dates)
        if len(alike) > 1 and not are_dates:
            if value in known and meaning_of(known).kind == "text":  # 4.10 is not 4.1 there
                near, alike = near | alike, {value}
            else:
                warn(f"the column {shown(title)} has {listed(sorted(alike))}, which are one number")
        if not (
            alike or _overlapping(known, value) or may_lack(title, value) or may_lack(title, text)
        ):
            hint = nearest(value, known) or f"; it has {listed(sorted(known))}"
            raise TreeopsError(f"the column {shown(title)} has no value {shown(value)}{hint}")
        if value and alike and is_unknown(value) and meaning_of(known).lacks(value):
            warn(
                f"under {shown(title)}, {shown(value)} stands for a missing value, and is no group"
            )
        equal |= alike
    wanted = {loosely(value).rstrip(".") for value in equal}
    near |= {cell for cell in known if loosely(cell).rstrip(".") in wanted and cell != "."}
    if others := sorted(near - equal):
        warn(f"the column {shown(title)} also has {listed(others)}, which counts as another value")
    return equal


def _ordered(
    known: set[str], condition: Condition, row_of: Callable[[str], str]
) -> dict[str, bool | None]:
    """For each value, whether it meets the condition; None if it is too vague to tell."""
    title, sign, text = condition
    are_dates = _has_dates([text]) or _has_dates(known)

    def span_of(cell: str) -> _Span:
        if span := (days_in if are_dates else _number)(cell):
            return span
        if is_unknown(cell) and cell is not text:
            return math.nan, math.nan
        kind = "date such as 2020-03-01" if are_dates else "number"
        row = f" in the row of {shown(row_of(cell))}" if cell in known else ""
        raise TreeopsError(f"{title}{sign}{text} cannot be judged: {shown(cell)} is no {kind}{row}")

    first, last = span_of(text)

    bound = first if sign in ("<", ">=") else last  # <2020 ends with 2019, and <=2020 with 2020

    def verdict(cell: str) -> bool | None:
        least, most = span_of(cell)
        meets = _ORDERS[sign](least, bound)
        return meets if not math.isnan(least) and meets == _ORDERS[sign](most, bound) else None

    return {cell: verdict(cell) for cell in sorted(known)}


def meeting(
    conditions: Iterable[Condition],
    cells_for: Callable[[Condition], Cells],
    names_of: Callable[[Ints], list[str]],
    count: int,
    may_lack: MayLack = lambda title, value: False,
) -> Ints:
    """Whether each of `count` leaves meets all conditions. Several `=` on a column offer a choice.

    A note names the leaves that would be chosen but for a value that cannot be judged, and those
    that `!=` chose though they have no value.
    """
    chosen = np.ones(count, bool)
    alternatives: dict[str, PassedOn] = {}
    unjudged: dict[str, Ints] = {}
    blank: dict[str, Ints] = {}
    for condition in conditions:
        cells, condition = _in_iso_form(cells_for(condition), condition)
        title, sign, text = condition

        def row_of(cell: str, cells: Cells = cells) -> str:
            return names_of(np.flatnonzero(cells.having({cell}))[:1])[0]

        if sign in _ORDERS:
            verdicts = _ordered(set(cells.texts), condition, row_of).items()
            chosen &= ~cells.having({cell for cell, meets in verdicts if meets is False})
            vague = {cell for cell, meets in verdicts if meets is None}
            unjudged["".join(condition)] = cells.having(vague)
            continue
        equal = cells.having(_equal(set(cells.texts), title, text, may_lack))
        unjudged["".join(condition)] = cells.having(_overlapping(set(cells.texts), text))
        if sign == "!=":
            chosen &= ~equal
            blank["".join(condition)] = cells.having(
                {*filter(meaning_of(cells.texts).lacks, cells.texts)}
            )
        else:
            alternatives[title] = (
                alternatives.get(title, False) | equal | unjudged["".join(condition)]
            )
    chosen = np.logical_and.reduce([chosen, *alternatives.values()])

    def examples(rows: Ints) -> str:
        more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
        return listed(names_of(rows[:_MOST_NAMED])) + more

    for words, is_vague in unjudged.items():
        if len(rows := np.flatnonzero(is_vague & chosen)):
            warn(
                f"{words} cannot be judged for {counted(len(rows), 'leaf', 'leaves')} with a "
                f"missing or vague value, which did not count as meeting it: {examples(rows)}"
            )
    chosen = np.logical_and.reduce([chosen, *(~is_unjudged for is_unjudged in unjudged.values())])
    for words, is_blank in blank.items():
        if len(rows := np.flatnonzero(is_blank & chosen)):
            leaves = counted(len(rows), "leaf", "leaves")
            warn(f"{words} also chose {leaves} without a value: {examples(rows)}")
    return chosen


def leaves_where(
    tree: Tree, rows: Rows | None, conditions: str | Iterable[str], if_present: bool = False
) -> set[str]:
    """The leaves that meet every condition, by their rows or else by their annotations."""
    names = objects(name for name in dict.fromkeys(tree.leaf_names) if rows is None or name in rows)

    def cells_for(condition: Condition) -> Cells:
        title = condition.title
        if rows is None:
            return Cells.of(cells_of(tree, title).values())
        cells = joined_dates(rows, title, names) or column_of(rows, title, names.tolist())
        return Cells.of(cells.values())

    def may_lack(title: str, value: str) -> bool:
        """A value is not mistyped if the row of some other taxon has it."""
        if rows is None or joined_dates(rows, title, ()) is not None:
            return if_present
        known = {
            *column_of(rows, title).values(),
            *(getattr(rows, "whole", None) or {}).get(title, ()),
        }
        return value in known or bool(_within(known, value, _has_dates(known)))

    def names_of(places: Ints) -> list[str]:
        return names[places].tolist()

    chosen = meeting(conditions_in(conditions), cells_for, names_of, len(names), may_lack)
    return set(names[chosen].tolist())
