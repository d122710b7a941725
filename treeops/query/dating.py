"""The leaves' dates, from a column, from three columns, or from the ends of their names."""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.query.rows import Rows, column_of, title_among, titles_of
from treeops.tree import Tree
from treeops.tree.annotations import is_unknown
from treeops.tree.arrays import Floats
from treeops.tree.checks import columns_of
from treeops.tree.dates import in_iso_form, years_in

_DATE_TITLE = re.compile(r"(?i)date|^year$")
_DATE_AT_THE_END = re.compile(
    r"(?i)(?<![0-9.-])[0-9]{4}(?:\.[0-9]+|(?:-(?:[0-9]{2}|XX)){1,2})?(?=(?:\|[^|0-9]*)?$)"
)


def joined_dates(rows: Rows, title: str, names: Iterable[str]) -> dict[str, str] | None:
    """For the title "date" in a table that has a year and a month in its place."""
    titles = {known.casefold(): known for known in titles_of(rows)}
    if title != "date" or "date" in titles or not {"year", "month"} <= titles.keys():
        return None
    parts = [titles[part] for part in ("year", "month", "day") if part in titles]

    def date_of(name: str) -> str:
        cells = (rows[name].get(part, "").removesuffix(".0") for part in parts)
        return "-".join(takewhile(lambda cell: not is_unknown(cell), cells))

    return {name: date_of(name) for name in names}


def _cells(tree: Tree, rows: Rows, title: str) -> list[str]:
    names = [*filter(rows.__contains__, tree.leaf_names)]
    if (cells := joined_dates(rows, title, names)) is None:
        title = title_among(title, [*titles_of(rows), *tree._annotation_texts])
        if title not in titles_of(rows):
            return [text or "" for text in tree._annotation_texts[title][columns_of(tree).leaves]]
        cells = column_of(rows, title, names)
    return [cells.get(name, "") for name in tree.leaf_names]


def date_texts(tree: Tree, rows: Rows, title: str | None) -> Iterator[tuple[str, list[str]]]:
    """That column; or else every place that may hold the dates, the likeliest first."""
    titles = [*filter(_DATE_TITLE.search, [*titles_of(rows), *tree._annotation_texts])]
    if joined_dates(rows, "date", ()) is not None and title in (None, "date", "year"):
        yield "the columns of year, month and day", _cells(tree, rows, "date")
    for column in titles if title is None else [title]:
        yield f"the column {shown(column)}", _cells(tree, rows, column)
    matches = map(_DATE_AT_THE_END.search, tree.leaf_names)
    yield "the ends of the leaves' names", [match[0] if match else "" for match in matches]


def years_of(texts: list[str], place: str | None = None) -> Floats:
    """For each text the first and the last year that it may be, or NaN. With the `place` that they
    come from, one that is no date is an error."""
    spans = {text: years_in(iso) for text, iso in in_iso_form(texts).items()}
    odd = (text for text, span in spans.items() if span is None and not is_unknown(text))
    if place and (text := next(odd, None)):
        raise TreeopsError(f"{place} has {shown(text)}, which is no date such as 2020-03-01")
    return np.array([spans[text] or (np.nan, np.nan) for text in texts])
