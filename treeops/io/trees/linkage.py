"""Linkage matrices in files.

A text file names its leaves in a comment on top, percent-encoded, so that `numpy.loadtxt` reads
it as it is. An .npy file has a list of names beside it. Leaves "0", "1", … need neither.
"""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from treeops.arrays import Floats
from treeops.errors import TreeopsError, errors_at, warn
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.linkage import from_hclust, from_linkage, from_merges
from treeops.io.scanner import TreeFile
from treeops.io.tables.cells import MAX_TABLE_BYTES, Grid, grid_of, is_npy, npy_numbers
from treeops.io.tables.columns import columns_of
from treeops.io.tables.names import names_beside, read_names, write_names_beside
from treeops.io.tables.numbers import decimal_mark, is_number_like, numbers
from treeops.names import row_names_of
from treeops.runtime.files import PathLike, suffix_of, writing_bytes, writing_text
from treeops.tree import Tree

TAKES_NAMES = True
_REMARK = re.compile(r"^\s*#.*$", re.MULTILINE)
_NUMBER_ROW = re.compile(r"""(?:[-+]?[0-9][-+0-9.eE]*+[" \t,;|]++){2}[-+]?[0-9]""")
_PAIR_ROW = re.compile(r"""[" \t,;|]*+(?:[-+]?[0-9][-+0-9.eE]*+[" \t,;|]*+){2}""")
_HDBSCAN_TITLES = (
    ("left_child", "right_child", "distance", "size"),
    ("left_node", "right_node", "value", "cluster_size"),  # scikit-learn's
)
_NAMES_LINE = re.compile(r'^"?# leaves: ([^\n",;\t]*)[^\n]*', re.MULTILINE)


def _has_header(grid: Grid) -> bool | None:
    """pandas' titles 0, 1, 2… could be a first merge, unless those leaves merge again."""
    first = grid.cells[0].tolist()
    if not all(map(is_number_like, first)):
        return None
    is_counted = first == [*map(str, range(len(first)))]
    return is_counted and (len(first) > 3 or bool((numbers(grid.cells[1:, :2], ".") <= 1).any()))


def _tree(table: Floats, names: Iterable[Any] | None, halve: bool, source: str) -> Tree:
    """Which program wrote a table shows in its width, and in how it numbers the nodes."""
    rows, width = table.shape if table.ndim == 2 else (0, 0)
    if width > 2 and rows and (table[:, 0] == np.arange(rows + 1, 2 * rows + 1)).all():
        table, width = table[:, 1:], width - 1  # hdbscan numbers the merges in a first column
    if width == 4:
        return from_linkage(table, names, halve=halve)
    if width not in (2, 3) or not rows or (table[:, :2] != np.round(table[:, :2])).any():
        raise TreeopsError(
            "this is a table, but no linkage matrix; 'treeops cluster' makes a tree of data"
        )
    if (table[0, :2] < 0).all():
        return from_hclust(table[:, :2], table[:, 2] if width == 3 else None, names, halve=halve)
    first = int(table[:, :2].min() > 0)
    tree = from_merges(table, names, halve=halve, first=first)
    if first and names is None:
        warn(
            f"{source} counts from 1, as MATLAB does; its leaves are named from 0, as in SciPy",
            "--names (names=) lists their names",
        )
    return tree


def _text_numbers(text: str, source: str) -> Floats:
    grid = grid_of(text, source)
    try:
        found = columns_of(grid, _has_header(grid))
        is_indexed = found.has_header and not found.titles[0]
        chosen: Sequence[int] = range(is_indexed, len(found.titles))
        titles = [title.lower() for title in found.titles]
        for known in _HDBSCAN_TITLES:
            chosen = [*map(titles.index, known)] if set(known) <= set(titles) else chosen
        return found.values(chosen, decimal_mark(grid, None))
    except TreeopsError as error:
        raise TreeopsError(
            error.cause, "a table given as a tree must be a linkage matrix"
        ) from None


def recognises(file: TreeFile) -> bool:
    head = file.head
    if is_npy(file.input) or head.startswith("# leaves: "):
        return True
    text = _REMARK.sub("", head).strip()
    if text.startswith(("(", "[", "<")) or re.search(r"\)[^\n]*;\s*$", text):
        return False
    bare_lines = [line for line in text.split("\n") if "(" not in line and ")" not in line]
    rows = sum(1 for line in bare_lines if _NUMBER_ROW.search(line[:1000]))
    if "(" not in text.partition("\n")[2]:
        rows += sum(1 for line in bare_lines[:20] if _PAIR_ROW.fullmatch(line[:1000]))
    return rows > text.count("\n") + 1 - len(bare_lines)


def read(file: TreeFile, options: ReadOptions) -> list[Tree]:
    """The merges of SciPy, hdbscan, scikit-learn, MATLAB or R's hclust."""
    names, halve, own = options.names, options.halve, None
    if is_npy(file.input):
        table = npy_numbers(file.input)
        if names is None and names_beside(file.name).is_file():
            names = names_beside(file.name)
    else:
        text = file.input.whole_text(MAX_TABLE_BYTES, file.scanner.rest())
        own = _NAMES_LINE.search(text)
        table = _text_numbers(_NAMES_LINE.sub("", text), file.name)
    if isinstance(names, str | os.PathLike):
        names = read_names(names, len(table) + 1)
    elif names is None and own:
        names = [unquote(name, errors="replace") for name in own[1].split(" ")]
    with errors_at(file.name):
        return [_tree(table, names, halve, file.name)]


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    if len(first := list(islice(trees, 2))) != 1:
        raise TreeopsError("a linkage matrix holds one tree", "choose one with --index")
    Z, names = first[0].to_linkage(halve=options.halve, heights=options.heights)
    if suffix_of(path) == ".npy":
        with writing_bytes(path) as packed:
            np.save(packed, Z)
            write_names_beside(names, path)
        return
    if not len(Z):
        raise TreeopsError("a tree of one leaf has no merges to write")
    row = "{:.0f},{:.0f},{!r},{:.0f}\n".replace(",", "\t" if suffix_of(path) == ".tsv" else ",")
    with writing_text(path) as file:
        if names != row_names_of(None, len(names)):
            encoded = (quote(name, safe="", errors="replace") for name in names)
            file.write(f"# leaves: {' '.join(encoded)}\n")
        file.writelines(row.format(*merge) for merge in Z.tolist())
