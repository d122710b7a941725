"""Linkage matrices in files.

A text file names its leaves in a comment on top, percent-encoded, so that `numpy.loadtxt` reads
it as it is. An .npy file has a list of names beside it. Leaves "0", "1", … need neither.
"""

import os
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from treeops.arrays import Floats
from treeops.errors import TreeopsError, errors_at, warn
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.linkage import from_hclust, from_linkage
from treeops.io.scanner import TreeFile
from treeops.io.tables.cells import MAX_TABLE_BYTES, grid_of, is_npy, npy_numbers, write_rows
from treeops.io.tables.columns import columns_of
from treeops.io.tables.names import read_names
from treeops.io.tables.numbers import decimal_mark
from treeops.io.trees import nexus
from treeops.runtime.files import PathLike, suffix_of, writing_bytes, writing_text
from treeops.tree import Tree

TAKES_NAMES = True
_REMARK = re.compile(r"^\s*#.*$", re.MULTILINE)
_NUMBER_ROW = re.compile(r"""(?:[-+]?[0-9][-+0-9.eE]*+[" \t,;|]++){2}[-+]?[0-9]""")
_NAMES_LINE = re.compile(r'^"?# leaves: ([^\n",;\t]*)[^\n]*', re.MULTILINE)


def _names_beside(path: PathLike) -> Path:
    return Path(f"{path}.names.csv")


def _text_numbers(text: str, source: str) -> Floats:
    grid = grid_of(text, source)
    is_counted = grid.cells[0].tolist() == ["0", "1", "2", "3"]  # two leaves never count as 3
    try:
        found = columns_of(grid, is_counted or None)
        is_indexed = found.has_header and not found.titles[0]
        return found.values(range(is_indexed, len(found.titles)), decimal_mark(grid, None))
    except TreeopsError as error:
        raise TreeopsError(
            error.cause, "a table given as a tree must be a linkage matrix"
        ) from None


def recognises(file: TreeFile) -> bool:
    head = file.head
    if is_npy(file.input) or head.startswith("# leaves: "):
        return True
    text = _REMARK.sub("", head).strip()
    if (
        text.startswith(("(", "[", "<"))
        or nexus.START.match(head)
        or re.search(r"\)[^\n]*;\s*$", text)
    ):
        return False
    bare_lines = [line for line in text.split("\n") if "(" not in line and ")" not in line]
    rows = sum(1 for line in bare_lines if _NUMBER_ROW.search(line[:1000]))
    return rows > text.count("\n") + 1 - len(bare_lines)


def read(file: TreeFile, options: ReadOptions) -> list[Tree]:
    """SciPy's four columns, or R's merge table with or without its heights."""
    names, halve, own = options.names, options.halve, None
    if is_npy(file.input):
        table = npy_numbers(file.input)
        if names is None and _names_beside(file.name).is_file():
            names = _names_beside(file.name)
    else:
        text = file.input.whole_text(MAX_TABLE_BYTES, file.scanner.rest())
        own = _NAMES_LINE.search(text)
        table = _text_numbers(_NAMES_LINE.sub("", text), file.name)
    if isinstance(names, str | os.PathLike):
        names = read_names(names, len(table) + 1)
    elif names is None and own:
        names = [unquote(name, errors="replace") for name in own[1].split(" ")]
    with errors_at(file.name):
        if table.ndim == 2 and table.shape[1] in (2, 3) and (table[:1, :2] < 0).all():
            heights = table[:, 2] if table.shape[1] == 3 else None
            return [from_hclust(table[:, :2], heights, names, halve=halve)]
        if table.ndim != 2 or table.shape[1] != 4:
            raise TreeopsError(
                "this is a table, but no linkage matrix; 'treeops cluster' makes a tree of data"
            )
        return [from_linkage(table, names, halve=halve)]


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    if len(first := list(islice(trees, 2))) != 1:
        raise TreeopsError("a linkage matrix holds one tree", "choose one with --index")
    Z, names = first[0].to_linkage(halve=options.halve, heights=options.heights)
    has_names = names != list(map(str, range(len(names))))
    if suffix_of(path) == ".npy":
        with writing_bytes(path) as packed:
            np.save(packed, Z)
            if has_names or _names_beside(path).exists():
                write_rows(zip(names), _names_beside(path), header=["name"])
                warn(f"an .npy file holds no names, so they are in {_names_beside(path)}")
        return
    if not len(Z):
        raise TreeopsError("a tree of one leaf has no merges to write")
    row = "{:.0f},{:.0f},{!r},{:.0f}\n".replace(",", "\t" if suffix_of(path) == ".tsv" else ",")
    with writing_text(path) as file:
        if has_names:
            encoded = (quote(name, safe="", errors="replace") for name in names)
            file.write(f"# leaves: {' '.join(encoded)}\n")
        file.writelines(row.format(*merge) for merge in Z.tolist())
