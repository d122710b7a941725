"""Users' text as cells of the graph's tables."""

import json
import re

import numpy as np

from treeops.store.rows import quoted
from treeops.tree.annotations import items_of
from treeops.tree.cells import number_unless_id
from treeops.tree.dates import date_in, days_of

# The CSV reader of ladybug cannot carry control characters, nor UTF-8 a lone surrogate.
_ESCAPE = "\N{SYMBOL FOR ESCAPE}"
_UNFIT = re.compile(f"[\\x00-\\x1f\\ud800-\\udfff{_ESCAPE}]")


def escaped(text: str) -> str:
    """The text itself or, where a cell cannot carry that, a marker and the text as JSON."""
    return text if text and not _UNFIT.search(text) else _ESCAPE + json.dumps(text)


def unescaped(cell: str) -> str:
    return json.loads(cell[1:]) if cell[0] == _ESCAPE else cell


def _number(text: str) -> str:
    number = number_unless_id(text)
    return repr(number) if number is not None and abs(number) < np.inf else ""


def typed_cells(text: str) -> str:
    """A value as text, as a number, as its first and last day, and as a list of numbers."""
    days = ["", ""]
    is_dated = text[:4].isdecimal() and text[4:5] in ("", "-", "/") and text[:4] != "0000"
    if is_dated and (date := date_in(text)) is not None and not np.isnat(date):
        days = np.array(days_of(date), "datetime64[D]").astype(str).tolist()
    items = [*map(_number, items_of(text) or ())]
    numbers = f'"[{",".join(items)}]"' if items and all(items) else ""
    return ",".join([quoted(escaped(text)), _number(text), *days, numbers])
