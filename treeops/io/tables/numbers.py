"""Cells as numbers, in the spelling of their table."""

import re
from collections import Counter

import numpy as np

from treeops.errors import check_choice, shown
from treeops.io.tables.cells import Grid, Texts
from treeops.tree.annotations import MISSING
from treeops.tree.arrays import Floats

_WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "infinity": np.inf}
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Digits with a sign, a currency or a unit: a number or a mistyped one, but not a word.
_NUMBER_LIKE = re.compile(
    r"[-+−(<>~$€£\s]*[.,]?[0-9][0-9.,'\s]*(?:[eEdD][-+]?[0-9]+)?\s*[-%€$£)]?|[-+]?inf(?:inity)?|true|false",
    re.IGNORECASE,
)
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{other}'\s][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}


def is_number_like(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def plain_spelling(cell: str, decimal: str) -> str:
    """With a point for the decimal mark, and no marks between thousands."""
    text = cell.replace("−", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-0-9{decimal}]", "", text)
    return text.replace(".", "?").replace(",", ".") if decimal == "," else text


def number(cell: str, decimal: str) -> float:
    """NaN if the cell is not a number with this decimal mark."""
    text = plain_spelling(cell, decimal)
    return float(text) if _PLAIN.fullmatch(text) else _WORDS.get(cell.lower(), np.nan)


def numbers(cells: Texts, decimal: str) -> Floats:
    """`number` of each cell."""
    if not any((np.strings.find(cells, mark) >= 0).any() for mark in "_" + "." * (decimal == ",")):
        try:
            return (np.strings.replace(cells, ",", ".") if decimal == "," else cells).astype(
                np.float64
            )
        except ValueError:
            pass
    return np.array([number(cell, decimal) for cell in cells.ravel().tolist()]).reshape(cells.shape)


def decimal_mark(grid: Grid, given: str | None) -> str:
    """The mark that more cells can only be read with. "1,234" alone tells nothing."""
    if given is not None:
        check_choice("the decimal mark", given, (".", ","))
        return given
    commas = np.argwhere(np.strings.find(grid.cells, ",") >= 0)
    doubtful = [
        (r, grid.cells[r, c]) for r, c in commas[-5000:] if is_number_like(grid.cells[r, c])
    ]
    if not doubtful:
        return "."
    votes: Counter[str] = Counter()
    for cell in [*grid.cells[-1000:].ravel()[-20_000:].tolist(), *(cell for _, cell in doubtful)]:
        fitting = [mark for mark in ".," if not np.isnan(number(cell, mark))]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
    if votes or grid.separator == ";":
        return "." if votes["."] > votes[","] else ","
    for row, cell in doubtful:
        if _EITHER.fullmatch(cell):
            raise grid.error(
                row,
                f"in {shown(cell)} the comma may mark decimals or thousands",
                "give --decimal , or .",
            )
    return "."
