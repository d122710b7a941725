"""A table with a tree in each row, as RevBayes logs its samples."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from treeops.errors import TreeopsError, counted, listed, nearest, shown, warn
from treeops.io.formats import ReadOptions
from treeops.io.tables.numbers import is_missing
from treeops.io.tree_file import TreeFile
from treeops.io.trees.newick import scanner
from treeops.io.trees.newick.reader import Unparsed, embedded_tree
from treeops.runtime.effects import took_effect
from treeops.tree.annotations import comment_of, number_in

_MOST_LINES_ABOVE = 1000  # of titles, remarks and rows without a tree, before the first tree
_TREE_START = r"(?:\[&[^\]]*\] ?)*\("
_TREE = re.compile(_TREE_START)
_A_CLADE = re.compile(r"\(\(|\([^()]*[,:]")
_NO_HEADER = re.compile(r"^\s*[#\[/]|[=;]\s*$")  # but a remark, a tree's name or a lone leaf
_COUNTERS = ("iteration", "gen", "state", "sample")
_LONE_TITLE = re.compile(r"[^\W\d][\w.\[\]]*")


class _TraceLayout(NamedTuple):
    header: int  # its line, from 0
    separator: str
    titles: list[str]
    cells: list[str]  # of the first row with a tree


def _cells(line: str, separator: str) -> list[str]:
    """A tree is one cell up to its semicolon, whatever separators it holds."""
    if separator == "\t" and '\t"' not in line and not line.startswith('"'):
        return [cell.strip() for cell in line.rstrip().split("\t")]
    mark = re.escape(separator) + "+" * (separator == " ")
    cell = rf'(?:^|{mark}) *(?:"((?:[^"]++|"")*+)"|({_TREE_START}[^;]*+;?|[^{mark[:2]}]*))'
    matches = re.finditer(cell, line.rstrip(separator + " " if separator != ";" else " "))
    return [m[2].strip() if m[1] is None else m[1].replace('""', '"') for m in matches]


def _is_tree(cell: str) -> bool:
    return bool(_TREE.match(cell) and _A_CLADE.search(cell))


def _layout(head: str) -> _TraceLayout | None:
    """The header stands before the first tree, or before the rows without one that lead to it."""
    if head.lstrip().startswith(("(", "<")):
        return None
    lines = enumerate(head.split("\n", _MOST_LINES_ABOVE)[:_MOST_LINES_ABOVE])
    filled = [(number, line) for number, line in lines if line.strip(' \t,;"')]
    first = next((at for at, (_, line) in enumerate(filled) if _A_CLADE.search(line)), 0)
    candidates = [_layout_under(*above, filled[first][1], head) for above in filled[:first]]
    # Of several lines that could be the header, a row whose last cell is empty has fewer titles.
    layouts = [layout for layout in candidates[::-1] if layout]
    best = max(layouts, key=lambda layout: sum(map(bool, layout.titles)), default=None)
    return best if best and (best.titles[1:] or candidates[-1]) else None


def _layout_under(number: int, header: str, row: str, head: str) -> _TraceLayout | None:
    """If `header` has a title for the tree in `row`."""
    separator = next((mark for mark in "\t,|; " if mark in header.strip()), "\t")
    titles, cells = _cells(header, separator), _cells(row, separator)
    column = next((place for place, cell in enumerate(cells) if _is_tree(cell)), len(titles))
    if len(cells) == len(titles) + 1 and column > 0 and any(map(_is_tree, cells)):
        titles = ["", *titles]  # R's write.table gives the row names no title
    if column >= len(titles) or _NO_HEADER.search(header) or is_missing(titles[column]):
        return None
    if {"parent", "child"} <= {*titles}:  # a node's name may look like a tree
        return None
    if not re.search(r"[^\W\d]", titles[column]) or any(number_in(t) is not None for t in titles):
        return None
    if column == 0 and len(cells) == 1:  # or else this is Newick under a line of its own
        is_cut = head.endswith(row) and not row.endswith(";")
        fits = is_cut or (len(titles) == 1 and cells[0].endswith(";"))
        if not (fits and _LONE_TITLE.fullmatch(titles[0])):
            return None
    return _TraceLayout(number, separator, titles, cells)


def recognises(file: TreeFile) -> bool:
    return _layout(file.head) is not None


def _lines(file: TreeFile) -> Iterator[str]:
    begun: list[str] = []
    size, limit = 0, scanner.MAX_STATEMENT_CHARACTERS
    for chunk in file.scanner.rest():
        *whole, rest = chunk.split("\n")
        if whole:
            yield "".join([*begun, whole[0]])
            yield from whole[1:]
            begun, size = [], 0
        begun.append(rest)
        if (size := size + len(rest)) > limit:
            raise TreeopsError(f"{file.name}: a row is longer than the limit of {limit >> 20} MiB")
    yield "".join(begun).rstrip("\x1a\x00")


def _tree_column(titles: list[str], cells: list[str], wanted: str | None, source: str) -> int:
    columns = {title: p for p, (title, c) in enumerate(zip(titles, cells)) if _is_tree(c)}
    if wanted is not None and wanted not in columns:
        hint = nearest(wanted, columns) or f"; they are in {listed(columns)}"
        raise TreeopsError(f"{source} has no trees in a column {shown(wanted)}{hint}")
    took_effect("tree_column")
    if wanted is None and len(columns) > 1:
        warn(
            f"{source} has trees in the columns {listed(columns)}, and the first was read",
            "--tree-column (tree_column=) picks another",
        )
    return min(columns.values(), default=0) if wanted is None else columns[wanted]


def read(file: TreeFile, options: ReadOptions) -> Iterator[Unparsed]:
    """A tree is named by its iteration or first cell; the other cells are its annotations."""
    layout = _layout(file.head)
    assert layout is not None
    header, separator, titles, first = layout
    lines = islice(enumerate(_lines(file), 1), header + 1, None)
    rows = ((number, line) for number, line in lines if line.strip(' \t,;"'))
    name_title = next((title for title in titles if title.lower() in _COUNTERS), titles[0])
    column = _tree_column(titles, first, options.tree_column, file.name)
    count, ends_with_semicolon = 0, False
    treeless: list[int] = []
    for number, line in rows:
        cells = _cells(line, separator)
        text = cells[column] if column < len(cells) else ""
        if cells == titles or (line.startswith("#") and not _is_tree(text)):
            continue  # runs that were joined repeat the header
        if is_missing(text):
            treeless.append(number)
            continue
        ends_with_semicolon = ends_with_semicolon if count else text.endswith(";")
        is_whole = text.endswith(";") if ends_with_semicolon else text.count("(") == text.count(")")
        if not (is_whole and _TREE.match(text)):
            if count and next(rows, None) is None:
                whole = counted(count, "whole tree")
                warn(f"{file.name}: the file ends inside tree {count + 1}; read {whole}")
                break
            cause = f"there is no whole tree under {shown(titles[column])}"
            raise TreeopsError(f"{file.name}, line {number}: {cause}")
        count += 1
        tree = embedded_tree(text, file.name, number, line.find(text[:20]) + 1, options)
        others = {t: c for t, c in zip(titles, cells) if t and c and not _TREE.match(c)}
        name = others.get(name_title)
        # A gene's id stays an annotation too, as Newick has no names for trees. A counter need not.
        if number_in(name or "") is not None:
            del others[name_title]
        yield tree._replace(name=name, comments=[*comment_of(others), *tree.comments])
    if treeless:
        more = f" and {len(treeless) - 1:,} more" * (len(treeless) > 1)
        warn(f"{file.name}: left out the rows without a tree, in line {treeless[0]}{more}")
