"""What a cell means, decided by its whole column: a number, a date, a list, text, or nothing.

Conditions, groups, colours, summaries and typed columns all ask here, whether the cells come from
a table, from a tree's annotations or from a store.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Literal, NamedTuple, TypeVar

from treeops.tree.annotations import is_unknown, items_of, number_in
from treeops.tree.dates import date_in

Value = TypeVar("Value")
# An id that a number would change: 007, or more digits than a float holds.
_ID = re.compile(r"[-+]?0[0-9]+|[0-9]{16,}")
# Among such codes, NA is one too: North America beside EU, or neuraminidase beside HA and PB2.
_CODE = re.compile(r"[A-Z][A-Z0-9]{1,2}")
_LINEAGE = re.compile(r"[0-9]+\.[0-9]*[1-9]0+")  # 4.10, where a column has 4.1 too
_MOST_LINEAGES = 100  # a column with more different numbers holds measurements


class Meaning(NamedTuple):
    """Of one column."""

    kind: Literal["numbers", "dates", "lists", "text"]
    values: Mapping[str, object]  # what each text stands for, unless the kind is text
    classes: frozenset[str] = frozenset()  # values here, though they often stand for none

    def lacks(self, cell: str | None) -> bool:
        """Whether the cell stands for no value."""
        return cell is None or (is_unknown(cell) and cell not in self.classes)


def number_unless_id(text: str) -> float | None:
    return None if _ID.fullmatch(text) else number_in(text)


def _all_read(reader: Callable[[str], Value | None], texts: Iterable[str]) -> dict[str, Value]:
    """Empty unless the reader takes every text."""
    values = {}
    for text in texts:
        if (value := reader(text)) is None:
            return {}
        values[text] = value
    return values


def _are_lineages(numbers: Mapping[str, float]) -> bool:
    """Whether numerals such as 4.1 and 4.10 stand side by side, and so are names."""
    if len(numbers) > _MOST_LINEAGES:
        return False
    return any(text.rstrip("0") in numbers for text in numbers if _LINEAGE.fullmatch(text))


def _classes_among(unknown: Collection[str], known: Collection[str]) -> frozenset[str]:
    is_code = bool(known) and "NA" in unknown and all(map(_CODE.fullmatch, known))
    return frozenset(
        text
        for text in unknown
        if text.lower() == "none" or (text == "NA" and is_code) or (text == "-" and "+" in known)
    )


def meaning_of(cells: Iterable[str | None]) -> Meaning:
    texts = {cell for cell in set(cells) if cell is not None}
    unknown = set(filter(is_unknown, texts))
    known = texts - unknown
    if (numbers := _all_read(number_unless_id, known)) and not _are_lineages(numbers):
        return Meaning("numbers", numbers)
    if (dates := _all_read(date_in, known)) and not all(map(str.isdecimal, known)):
        return Meaning("dates", dates)
    if lists := _all_read(items_of, known):
        items = _all_read(number_unless_id, {item for parts in lists.values() for item in parts})
        as_numbers = {text: [*map(items.get, parts)] for text, parts in lists.items()}
        return Meaning("lists", as_numbers if items else lists)
    return Meaning("text", {}, _classes_among(unknown, known))


def classes_in(cells: Collection[str | None]) -> dict[str | None, str | None]:
    """The class of each different cell: None if it has no value, and one for both 1 and 1.0."""
    meaning, spellings = meaning_of(cells), dict[object, str]()
    classes: dict[str | None, str | None] = {None: None}
    for cell in sorted({cell for cell in set(cells) if cell is not None}):
        value = meaning.values.get(cell, cell) if meaning.kind == "numbers" else cell
        classes[cell] = None if meaning.lacks(cell) else spellings.setdefault(value, cell)
    return classes
