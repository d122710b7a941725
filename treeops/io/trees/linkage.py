"""Linkage matrices in files.

A text file names its leaves in a comment on top, percent-encoded, so that `numpy.loadtxt` reads
it as it is. An .npy file has a list of names beside it. Leaves "0", "1", … need neither.
"""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from urllib.parse import quote, unquote

import numpy as np

from treeops.errors import TreeopsError, errors_at, warn
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.linkage import from_hclust, from_linkage, from_merges
from treeops.io.tables.cells import MAX_TABLE_BYTES, Grid, grid_of, is_npy, npy_numbers
from treeops.io.tables.columns import titled_grid
from treeops.io.tables.names import names_beside, read_names, write_names_beside
from treeops.io.tables.numbers import decimal_mark, is_number_like, numbers
from treeops.io.tree_file import TreeFile
from treeops.runtime.effects import took_effect
from treeops.runtime.files import PathLike, suffix_of, writing_bytes, writing_text
from treeops.tree import Tree
from treeops.tree.arrays import Floats
from treeops.tree.branches import marks_of
from treeops.tree.checks import columns_of
from treeops.tree.names import row_names_of
from treeops.tree.weights import weight_of

TAKES_NAMES = True
_REMARK = re.compile(r"^\s*#.*$", re.MULTILINE)
_NUMBER_ROW = re.compile(r"""(?:[-+]?[0-9][-+0-9.eE]*+[" \t,;|]++){2}[-+]?[0-9]""")
_PAIR_ROW = re.compile(r"""[" \t,;|]*+(?:[-+]?[0-9][-+0-9.eE]*+[" \t,;|]*+){2}""")
# The titles of a linkage's columns, without case and punctuation.
_TITLES = {
    "left": re.compile(r"left(?:child|node)?|(?:child|cluster|node|merge|idx|id)(?:1|a|left)"),
    "right": re.compile(r"right(?:child|node)?|(?:child|cluster|node|merge|idx|id)(?:2|b|right)"),
    "height": re.compile(r"(?:merge)?(?:dist(?:ance)?s?|heights?)|value|altitude|dissimilarity"),
    "size": re.compile(r"(?:cluster|sample|n|num)?(?:size|count|leaves|members|samples|obs)|n"),
}
_NAMES_LINE = re.compile(r'^"?# leaves: ([^\n",;\t]*)[^\n]*', re.MULTILINE)


def _are_merges(pairs: Floats) -> bool:
    """Whether each leaf and each merge but the last is a child once, as any program counts."""
    rows, children = len(pairs), np.sort(pairs, axis=None)
    hclust = np.append(np.arange(-rows - 1, 0), np.arange(1, rows))
    countings = np.arange(2 * rows), np.arange(1, 2 * rows + 1), hclust
    return any(np.array_equal(children, counting) for counting in countings)


def _without_index(table: Floats) -> Floats:
    """Without the columns that number the rows, as pandas does, or the merges, as hdbscan does."""
    rows = len(table)
    while table.shape[1] > 2 and (table.shape[1] > 4 or not _are_merges(table[:, :2])):
        if table[0, 0] not in (0, 1, rows + 1) or (np.diff(table[:, 0]) != 1).any():
            break
        if table.shape[1] <= 4 and not _are_merges(table[:, 1:3]):
            break
        table = table[:, 1:]
    return table


def _has_header(grid: Grid, decimal: str) -> bool | None:
    """pandas' titles 0, 1, 2… could be a first merge, unless those leaves merge again."""
    first = grid.cells[0].tolist()
    if not all(map(is_number_like, first)):
        return None
    is_counted = first == [*map(str, range(len(first)))]
    whole = _without_index(numbers(grid.cells, decimal))
    return is_counted and len(whole) > 1 and not _are_merges(whole[:, :2])


def _tree(table: Floats, names: Iterable[object] | None, halve: bool, source: str) -> Tree:
    """Which program wrote a table shows in its width, and in how it numbers the nodes."""
    table = _without_index(table) if table.ndim == 2 and len(table) else table
    rows, width = table.shape if table.ndim == 2 else (0, 0)
    is_hclust = width in (2, 3, 4) and rows and (table[0, :2] < 0).all()
    if width == 4 and not is_hclust and not (rows and table[:, :2].min() == 1):
        return from_linkage(table, names, halve=halve)
    if width not in (2, 3, 4) or not rows or (table[:, :2] != np.round(table[:, :2])).any():
        raise TreeopsError(
            "this is a table, but no linkage matrix; 'treeops cluster' makes a tree of data"
        )
    if is_hclust:
        return from_hclust(table[:, :2], table[:, 2] if width > 2 else None, names, halve=halve)
    first = int(table[:, :2].min() > 0)
    tree = from_merges(table, names, halve=halve, first=first)
    if first and names is None:
        warn(
            f"{source} counts from 1, as MATLAB does; its leaves are named from 0, as in SciPy",
            "--names (names=) lists their names",
        )
    return tree


def _titled(titles: Sequence[str]) -> list[int]:
    """The columns of the two children, and those of the height and the size if both are there.

    Known titles decide; the columns that are left keep SciPy's order.
    """
    folded = [re.sub(r"[\W_]", "", title).lower() for title in titles]
    column_of = {
        role: places[0]
        for role, pattern in _TITLES.items()
        if len(places := [p for p, title in enumerate(folded) if pattern.fullmatch(title)]) == 1
    }
    rest = [p for p in range(not titles[0], len(titles)) if p not in column_of.values()]
    if {"left", "right"} <= column_of.keys():
        children, rest = (
            [column_of["left"], column_of["right"]],
            [p for p in rest if p > column_of["left"]],
        )
        rest = rest if "height" not in column_of else []
    else:
        rest = sorted(
            [*rest, *(column_of[role] for role in ("left", "right") if role in column_of)]
        )
        children = []
    known = [column_of["height"]] if "height" in column_of else []
    chosen = children + rest + known
    return [*chosen, column_of["size"]] if "size" in column_of and len(chosen) > 2 else chosen


def _text_numbers(text: str, source: str) -> Floats:
    grid = grid_of(text, source)
    try:
        decimal = decimal_mark(grid, None)
        titled = titled_grid(grid, _has_header(grid, decimal), decimal)
        chosen = _titled(titled.titles)
        values = titled.numbers(chosen, decimal)
        titled.refuse(np.isnan(values), chosen)
    except TreeopsError as error:
        raise TreeopsError(
            error.cause, "a table given as a tree must be a linkage matrix"
        ) from None
    is_untitled = len(chosen) == 3 and not _TITLES["height"].fullmatch(titled.titles[chosen[2]])
    if is_untitled and len(values) > 2 and (values[0, 2], values[-1, 2]) == (2, len(values) + 1):
        warn(f"{source}: the third column was read as heights, though it may count the leaves")
    return values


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
    names, halve, names_line = options.names, options.halve, None
    if is_npy(file.input):
        table = npy_numbers(file.input)
        if names is None and names_beside(file.name).is_file():
            names = names_beside(file.name)
    else:
        text = file.input.whole_text(MAX_TABLE_BYTES, file.scanner.rest())
        names_line = _NAMES_LINE.search(text)
        table = _text_numbers(_NAMES_LINE.sub("", text), file.name)
    if isinstance(names, str | os.PathLike):
        names = read_names(names, len(table) + 1)
    elif names is None and names_line:
        names = [unquote(name, errors="replace") for name in names_line[1].split(" ")]
    took_effect("halve")
    with errors_at(file.name):
        return [_tree(table, names, halve, file.name)]


def _note_what_is_lost(tree: Tree) -> None:
    is_held = {
        "supports": not np.isnan(tree.supports).all(),
        "inner names": tree.names[~columns_of(tree).is_leaf].astype(bool).any(),
        "marks": any(marks_of(node) for node in columns_of(tree).nodes(columns_of(tree).annotated)),
        "weight": weight_of(tree) != 1,
    }
    if lost := [what for what in is_held if is_held[what]] + [*map(repr, tree._annotation_texts)]:
        warn(f"a linkage holds only merges and heights, so these were left out: {', '.join(lost)}")


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    if len(first := list(islice(trees, 2))) != 1:
        raise TreeopsError("a linkage matrix holds one tree", "choose one with --index")
    Z, names = first[0].to_linkage(halve=options.halve, heights=options.heights)
    _note_what_is_lost(first[0])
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
