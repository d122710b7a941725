"""A table of parents and children: a row for each branch, or for each node."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, errors_at, listed, warn
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.tables.cells import MAX_TABLE_BYTES, as_value, from_cell, grid_of, write_rows
from treeops.io.tables.columns import TitledGrid
from treeops.io.tables.numbers import decimal_mark, is_missing, numbers
from treeops.io.tree_file import TreeFile
from treeops.io.trees.building import check_node_count, finished, in_preorder, rooting_flag
from treeops.io.trees.records import EXACT, about_tree, node_of, records_of, rooting_in
from treeops.runtime.files import PathLike
from treeops.runtime.running import without_gc
from treeops.tree import Tree
from treeops.tree.arrays import Ints
from treeops.tree.columns import NONE, Columns
from treeops.tree.node import BARE

_LENGTH_TITLES = ("length", "branchlength", "edgelength", "brlen", "len")
_DOUBTFUL_LENGTH_TITLES = ("weight", "distance", "dist")
# The titles of each role, likeliest first, without case, blanks and punctuation.
_TITLES = {
    "parent": "parent parentid parentname parentnode parenttaxid parents ancestor source from",
    "child": "child childid childname childnode node nodeid id taxid descendant target to name "
    "label labels",
    "name": "name label labels nodename",
    "length": " ".join([*_LENGTH_TITLES, *_DOUBTFUL_LENGTH_TITLES]),
    "support": "support",
    "tree": "tree treeid",
    "rooted": "rooted",
}
_HEIGHT_TITLES = ("altitude", "altitudes", "height")  # higra says altitudes
_OWN_TITLES = ["parent", "child", "name"]
_RESERVED = {title for titles in _TITLES.values() for title in titles.split()}
_MOST_LINES_ABOVE = 10  # of titles and remarks before the header
_LINES_TO_JUDGE, _LONGEST_HEADER = 1000, 10_000
_ABOVE_NEWICK = re.compile(r"#|//|[0-9\s]*$")
_NEWICK_LINE = re.compile(r"(?:[^\s,;]+\s*[=\t]\s*)?(?:\[[^\]]*\]\s*)*\(")
_NOT_IN_A_CELL = re.compile(r"[\x00-\x1f\x85\u2028\u2029\ud800-\udfff\ufeff]")
_WHOLE_NUMBER_AS_FLOAT = re.compile(r"-?[0-9]+\.0")


class _Layout(NamedTuple):
    lines_above: int
    separator: str | None  # None without a header


def _folded(title: str) -> str:
    return re.sub(r"[\W_]", "", title).lower()


def roles_of(titles: Sequence[str]) -> dict[str, int] | None:
    """The column of each role; None unless there are parents and children."""
    folded = [*map(_folded, titles)]
    roles: dict[str, int] = {}
    for role, known in _TITLES.items():
        places = (folded.index(title) for title in known.split() if title in folded)
        if (place := next((p for p in places if p not in roles.values()), None)) is not None:
            roles[role] = place
    return roles if "parent" in roles and "child" in roles else None


def _parent_column(rows: list[list[str]]) -> int | None:
    """Without known titles: the one of the first two that repeats, and shares the other's names."""
    if not all(2 <= len(row) <= 3 and row[0] and row[1] for row in rows):
        return None
    body = rows[1:]  # which leaves out a header such as pandas' 0,1
    first, second = ({row[side] for row in body} for side in (0, 1))
    if min(len(first), len(second)) < max(len(first), len(second)) == len(body) and first & second:
        return int(len(second) < len(first))
    return None


def _layout(head: str) -> _Layout | None:
    if head.lstrip().startswith(("(", "[", "<")):
        return None
    lines = head.split("\n", _LINES_TO_JUDGE)[:_LINES_TO_JUDGE]
    top = [line[:_LONGEST_HEADER].strip(" ") for line in lines[:_MOST_LINES_ABOVE]]
    if _NEWICK_LINE.match(next((line for line in top if not _ABOVE_NEWICK.match(line)), "")):
        return None
    for separator in "\t,;| ":
        for above, line in enumerate(top):
            if roles_of(line.split(separator)):
                return _Layout(above, separator)
    if "(" in head:
        return None
    is_cut = len(lines[-1].split()) < 2 and not re.search("[,;].", lines[-1])
    whole_lines = (line.strip() for line in lines[: len(lines) - is_cut] if line.strip())
    rows = [re.split(r" *[\t,;] *" if re.search("[\t,;]", x) else " +", x) for x in whole_lines]
    return None if _parent_column(rows) is None else _Layout(0, None)


def recognises(file: TreeFile) -> bool:
    return _layout(file.head) is not None


def _columns(file: TreeFile) -> TitledGrid:
    above, separator = _layout(file.head) or _Layout(0, None)
    file.input.check_stated_size(MAX_TABLE_BYTES)
    text = file.input.whole_text(MAX_TABLE_BYTES, file.scanner.rest())
    text = "\n" * above + text.lstrip("\ufeff").split("\n", above)[-1]
    if "tree" not in file.head.split("\n", above + 1)[above].lower():  # so it holds one tree
        with errors_at(file.name):
            check_node_count(text.count("\n") - above - 1)
    grid = grid_of(text, file.name, separator=separator)
    titles = [from_cell(title) for title in grid.cells[0].tolist()]
    if separator is None:
        side = _parent_column(grid.cells.tolist()) or 0
        warn(f"{file.name} has no header, so column {side + 1} was taken for the parents")
        if titles[:2] == ["V1", "V2"]:  # R's names for the columns of ape's edge matrix
            grid = grid.without_first(1)
        ends = ["child", "parent"] if side else ["parent", "child"]
        return TitledGrid(grid, [*ends, "length"][: len(titles)], False)
    if len(grid.cells) == 1:
        raise grid.error(0, "no rows follow the header")
    if not titles[-1] and titles[0] and (grid.cells[1:, -1] != "").all():
        titles = ["", *titles[:-1]]  # R's write.table gives the row names no title
    return TitledGrid(grid.without_first(1), titles, True)


def _numbers(table: TitledGrid, column: int) -> list[float | None]:
    cells = table.grid.cells[:, column]
    present = np.flatnonzero(cells != "")
    values = np.full(len(cells), np.nan)
    decimal = decimal_mark(table.grid._replace(cells=cells[:, None]), None)
    values[present] = numbers(cells[present], decimal)
    for row in present[~np.isfinite(values[present])].tolist():
        if not is_missing(cells[row]):
            raise table.cell_error(row, column, f"{cells[row]!r} is not a number")
    return np.where(np.isnan(values), NONE, values).tolist()


def read(file: TreeFile, options: ReadOptions) -> Iterator[Tree]:
    with without_gc():
        table = _columns(file)
        roles = roles_of(table.titles) or {}
        numeric = {roles.get("length"), roles.get("support")}
        columns: list[list[Any]] = [
            _numbers(table, place) if place in numeric else table.texts(place)
            for place in range(len(table.titles))
        ]
    return trees_of(table.titles, columns, file.name)


def trees_of(titles: list[str], columns: list[list[Any]], source: str) -> Iterator[Tree]:
    roles = roles_of(titles)
    if roles is None:
        raise TreeopsError(f"{source}: none of {listed(titles)} names the parents and the children")
    by_role = {role: columns[place] for role, place in roles.items()}
    others = {
        t: c for p, (t, c) in enumerate(zip(titles, columns)) if t and p not in roles.values()
    }
    if "length" in roles:
        _merge_lengths(by_role, others)
    height = next((title for title in others if _folded(title) in _HEIGHT_TITLES), None)
    is_own = [title for title in titles if title != "tree"][:3] == _OWN_TITLES
    if height and "length" not in roles and not is_own:
        by_role["height"] = others[height]
    if "length" in roles and _folded(title := titles[roles["length"]]) in _DOUBTFUL_LENGTH_TITLES:
        warn(f"{source}: the column {title!r} was taken for the branch lengths")
    rows_of: defaultdict[str, list[int]] = defaultdict(list)
    for row, tree in enumerate(by_role.pop("tree", ())):
        rows_of[tree].append(row)
    for rows in rows_of.values() or [None]:
        with errors_at(source), without_gc():
            tree = _tree(_in_rows(by_role, rows), _in_rows(others, rows), source)
        yield tree


def _in_rows(columns: dict[str, list[Any]], rows: list[int] | None) -> dict[str, list[Any]]:
    """Those of one tree; None is for all."""
    if rows is None:
        return columns
    return {title: [cells[row] for row in rows] for title, cells in columns.items()}


def _merge_lengths(by_role: dict[str, list[Any]], others: dict[str, list[str]]) -> None:
    """Tables that were joined may have some lengths under one title, and the rest under another."""
    for title in [title for title in others if _folded(title) in _LENGTH_TITLES]:
        pairs = list(zip(by_role["length"], others[title]))
        if all(length in (None, "") or is_missing(cell) for length, cell in pairs):
            del others[title]
            by_role["length"] = [length if is_missing(cell) else cell for length, cell in pairs]


def _lengths_from(heights: list[str], ends: tuple[Ints, Ints], source: str) -> list[Any] | None:
    """None unless they are a tree's heights: numbers that never fall towards the root."""
    above, below = ends
    values = numbers(np.array(heights, np.dtypes.StringDType()), ".")
    if above.max(initial=0) >= len(values) or not np.isfinite(values).all():
        return None
    if (values[above] < values[below]).any():
        return None
    warn(f"{source} has no lengths, so they are the differences of its heights")
    lengths = np.full(len(values), None)
    lengths[below] = values[above] - values[below]
    return lengths.tolist()


def _ends(parents: list[str], children: list[str]) -> tuple[list[str], Ints, Ints]:
    """The nodes, which are the rows and then any that are only parents; and the edges' two ends."""
    number = dict(zip(children, range(len(children))))
    if "" in number:
        raise TreeopsError(f"row {number[''] + 1} has no child")
    if len(number) < len(children):
        twice = next(child for row, child in enumerate(children) if number[child] != row)
        raise TreeopsError(f"this is not a tree: {twice!r} has a parent more than once")
    keys, above = list(children), [*map(number.get, parents, repeat(-1))]
    for row in np.flatnonzero(np.array(above) < 0).tolist():
        parent = parents[row]
        if _WHOLE_NUMBER_AS_FLOAT.fullmatch(parent) and parent[:-2] in number:
            above[row] = number[parent[:-2]]  # pandas writes whole numbers so if one is missing
        elif parent and not ((is_missing(parent) or parent == "-1") and parents.count(parent) == 1):
            above[row] = number.setdefault(parent, len(keys))
            keys += [parent] * (above[row] == len(keys))
    ends = np.array(above, np.int64)
    below = np.flatnonzero((ends >= 0) & (ends != np.arange(len(ends))))
    return keys, ends[below], below


def _tree(by_role: dict[str, list[Any]], others: dict[str, list[str]], source: str) -> Tree:
    keys, above, below = _ends(by_role["parent"], by_role["child"])
    order, parents = in_preorder((above, below), len(keys), keys.__getitem__)
    rows, inner = len(by_role["child"]), (np.bincount(above, minlength=len(keys)) > 0).tolist()
    names: list[str | None] = list(keys)
    if "name" in by_role:
        names[:rows] = [None if name in ("", "NA") else name for name in by_role["name"]]
        if EXACT not in others:  # a leaf without a name goes by its key
            names = [name or (None if i else key) for name, key, i in zip(names, keys, inner)]
    lengths, supports = (by_role.get(role, [None] * rows) for role in ("length", "support"))
    if "height" in by_role:
        lengths = _lengths_from(by_role["height"], (above, below), source) or lengths
    values: defaultdict[int, dict[str, str]] = defaultdict(dict)
    for title, cells in others.items():
        for row, cell in enumerate(cells):
            if cell and cell != "NA":
                values[row][title] = cell
    is_text, nodes = str in {*map(type, lengths), *map(type, supports)}, {}
    for row in range(rows) if is_text else list(values):
        nodes[row] = node_of(names[row], lengths[row], supports[row], values[row], inner[row])
    rest = [None] * (len(keys) - rows)
    columns = Columns.of((), names, *([] if is_text else [lengths + rest, supports + rest]))
    rooted = next((rooting_in(cell) for cell in by_role.get("rooted", ()) if cell), None)
    about = about_tree(values[order[0]], rooted=rooting_flag(parents, rooted))
    return finished(source, columns.with_nodes(nodes).take(order, parents), **about)


def _as_held(text: str) -> str | None:
    text = _NOT_IN_A_CELL.sub(" ", text).strip()
    return None if text in ("", "NA") else text


def _is_reserved(key: str) -> bool:
    return _folded(key) in _RESERVED


def _key_order(trees: list[Tree]) -> list[str]:
    """All keys, so that each node's are in its own order wherever that can be."""
    orders = dict.fromkeys(
        tuple(n.annotations) for t in trees for n in t.nodes if n[3:] != BARE[3:]
    )
    keys: list[str] = []
    for order in orders:
        place = 0
        for key in order:
            if key not in keys:
                keys.insert(place, key)
            place = keys.index(key) + 1
    return keys


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    """A row for each node, by its number. The root's has no parent, as d3.stratify wants."""
    with without_gc():
        trees = list(trees)
        place_of = {key: place for place, key in enumerate(_key_order(trees))}.__getitem__
        described = [
            (tree, [*records_of(tree, _as_held, _is_reserved, tree.rooted, place_of=place_of)])
            for tree in trees
        ]
    everyone = [record for _, records in described for record in records]
    keys = sorted({key for record in everyone for key in record.annotations}, key=place_of)
    has_bare_leaf = any(records[leaf].name is None for t, records in described for leaf in t.leaves)
    wanted = {
        "tree": len(described) > 1,
        **dict.fromkeys(("parent", "child", "name"), True),
        "length": any(record.length is not None for record in everyone),
        "support": any(record.support is not None for record in everyone),
        "rooted": any(tree.rooted is not None for tree, _ in described),
        **dict.fromkeys(keys, True),
        EXACT: has_bare_leaf or any(record.exact for record in everyone),
    }

    def rows() -> Iterator[Iterable[Any]]:
        for number, (tree, records) in enumerate(described):
            for node, (parent, record) in enumerate(zip(tree.parents.tolist(), records)):
                above, rooted = (parent, None) if node else (None, tree.rooted)
                values = [as_value(record.annotations.get(key)) for key in keys]
                cells = number, above, node, *record[:3], rooted, *values, record.exact
                yield compress(cells, wanted.values())

    write_rows(rows(), path, header=[title for title in wanted if wanted[title]])
