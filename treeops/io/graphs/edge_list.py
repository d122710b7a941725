"""Edge lists: on each line two nodes and perhaps a weight."""

import io
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, listed, shown, warn
from treeops.io.tables.cells import Grid, Texts, from_cell, grid_of
from treeops.io.tables.columns import TitledGrid, holds_numbers, mirrored_numbers
from treeops.io.tables.numbers import decimal_mark, is_missing, is_number_like, number, numbers
from treeops.runtime.running import check_memory
from treeops.similarity.squares import noise_in, without_negative_noise
from treeops.tree.arrays import Floats, Ints
from treeops.tree.names import loosely, repeated

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_END_TITLES = [
    [re.compile(rf"(?i)(?:{title})(?:[ _.]?(?:node)?[ _.]?(?:id|name)?)") for title in pair]
    for pair in (
        ("source|src|from", "target|dst|dest|destination|to"),
        ("(?:node|vertex)[ _.]?[1a]", "(?:node|vertex)[ _.]?[2b]"),
    )
]
# Titles that features may have too, so that they do not mark a file as an edge list.
_OTHER_END_TITLES = re.compile(r"(?i)u\tv|i\tj|row\tcol(?:umn)?|(.{2,})(?:1\t\1[2]|_a\t\1_b)")
_WEIGHT_TITLE = re.compile(r"(?i)w|weights?|similarity|strength")
_DISTANCE_TITLE = re.compile(r"(?i)dist(?:ance)?|length|cost|dissimilarity")
_REMARK = re.compile(r"(?m)^[ \t]*(?:%|#(?![^\s,;#]+[ \t,;]+#)).*")  # "#a #b" joins two hashtags
_ATTRIBUTES = re.compile(r"(?m)[ \t,;]\{('.*)?\}[ \t]*$")  # as networkx writes them
_WEIGHT_ATTRIBUTE = re.compile(r"'weight': (?:np\.\w+\()?([^,)]*)")
_ID = r"(?:0|[1-9][0-9]{0,14}+)"
_PLAIN_LINES = {
    (mark, width): re.compile(rf"(?:{_ID}{mark}{_ID}{weight}(?:\n++|\Z))++")
    for mark in ("\t", " ", ",")
    for width, weight in ((2, ""), (3, rf"{mark}[0-9]++(?:\.[0-9]*+)?(?:[eE][-+]?[0-9]{{1,2}})?"))
}
# As an array of floats spells it: 3.0 or 3.000e+00. A name such as 1E5 or 007 is no such thing.
_WHOLE_NUMBER = re.compile(r"(?:0|[1-9][0-9]*)(?:\.0+)?|[0-9](?:\.[0-9]+)?[eE]\+[0-9]{2}")
_SEE_COLUMNS = "--columns names the two nodes' columns, and then any of weights"
_MOST_LINES_ABOVE = 10  # of titles before the header
_BATCH = 100_000  # lines whose names are Python strings at a time
_SAME_WEIGHT = 1e-6  # the share by which an edge may differ from its reverse, through rounding
_LEAST_ABSENT = 0.1  # of all pairs, for a list of distances to be one of neighbours


class Edges(NamedTuple):
    names: list[str]
    ends: Ints  # two for each edge
    weights: Floats


def _titled_ends(titles: Sequence[str]) -> list[int]:
    """The two columns with titles such as source and target, or none."""
    for pair in _END_TITLES:
        places = [[p for p, title in enumerate(titles) if end.fullmatch(title)] for end in pair]
        if all(len(matches) == 1 for matches in places):
            return [matches[0] for matches in places]
    return []


def is_edge_header(titles: Sequence[str]) -> bool:
    """Whether it names two ends, and a weight or little else. Features may be "from" and "to"."""
    ends = _titled_ends(titles)
    others = [title for place, title in enumerate(titles) if title and place not in ends]
    is_weighted = any(map(_WEIGHT_TITLE.fullmatch, others))
    return bool(ends) and (is_weighted or len(others) <= (titles[ends[0]].lower() != "from"))


def _plain_edges(text: str) -> Edges | None:
    """The common large file, of numbered nodes with no fault in it, ten times as fast."""
    top = text[: text.find("\n") + 1]
    titles = re.split("[\t ,]", top.strip())
    has_header = _titled_ends(titles) == [0, 1] and all(map(_WEIGHT_TITLE.fullmatch, titles[2:]))
    body = text[len(top) * has_header :].lstrip("\n")
    for (mark, width), lines in _PLAIN_LINES.items():
        if lines.fullmatch(body) and (not has_header or width == len(titles)):
            table = np.loadtxt(io.BytesIO(body.encode()), delimiter=mark, ndmin=2)
            ids = table[:, :2].astype(np.int64)
            if ids.max() < ids.size:  # a table of them all is then smaller than sorting
                is_used = np.bincount(ids.ravel()) > 0
                used, ends = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[ids]
            else:
                used, ends = np.unique(ids, return_inverse=True)
            weights = table[:, 2].copy() if width == 3 else np.ones(len(table))
            return Edges(list(map(str, used.tolist())), ends, weights)
    return None


def _attribute_as_weight(match: re.Match[str]) -> str:
    weight = _WEIGHT_ATTRIBUTE.search(match[1] or "")
    return match[0][0] + (weight[1] if weight else "1")


def _without_title(grid: Grid) -> Grid:
    """Without lines of text above a header."""
    for row, cells in enumerate(grid.cells[:_MOST_LINES_ABOVE].tolist()):
        if _titled_ends(cells) and not (row and grid.cells[0, 1:].all()):
            return grid.without_first(row)
    return grid


def _has_header(grid: Grid) -> bool:
    first, body = grid.cells[0].tolist(), grid.cells[1:]
    if _titled_ends(first) or not first[0]:
        return True
    are_numbers = [holds_numbers(column) for column in body.T] if len(body) else []
    tops = [cell for cell, numeric in zip(first, are_numbers) if numeric and not is_missing(cell)]
    is_known = any((body[:, :2] == cell).any() for cell in first[:2])
    if tops and not any(map(is_number_like, tops)) and not is_known:
        return True
    if not is_known and len(body) and _OTHER_END_TITLES.fullmatch("\t".join(first[:2])):
        warn(f"{grid.source}: {listed(first)} was taken for a header", "see --no-header")
        return True
    if not is_known and not tops and len(body) > 1:
        warn(
            f"{grid.source}: {listed(first[:2])} was read as an edge",
            "if it is a header, give --header",
        )
    return False


def _weight_column(table: TitledGrid, others: list[int], of_distances: bool) -> list[int]:
    """Of the titled columns that hold no nodes: the one of weights, or none."""
    source, titles = table.grid.source, table.titles
    wanted = _DISTANCE_TITLE if of_distances else _WEIGHT_TITLE
    if len(weighing := [place for place in others if wanted.fullmatch(titles[place])]) == 1:
        return weighing
    numeric = [place for place in others if holds_numbers(table.grid.cells[:, place])]
    if len(numeric) > 1:
        cause = f"{source}: any of {listed([titles[place] for place in numeric])} may be the weight"
        raise TreeopsError(cause, _SEE_COLUMNS)
    if not numeric and not of_distances:
        warn(f"{source}: left out {listed([titles[place] for place in others])}", _SEE_COLUMNS)
    elif of_distances:
        return numeric or others[:1]
    elif _DISTANCE_TITLE.fullmatch(title := titles[numeric[0]]):
        cause = f"{source}: {shown(title)} is high for unlike nodes, and a weight is for like ones"
        raise TreeopsError(cause, "--kind distance (kind=) reads distances")
    else:
        warn(f"{source}: the column {shown(title)} was taken for weights", _SEE_COLUMNS)
    return numeric


def _chosen_columns(table: TitledGrid, columns: Sequence[str], of_distances: bool) -> list[int]:
    """Those of the two nodes, and perhaps that of weights."""
    titles = table.titles
    chosen = [table.place(title) for title in columns] or list(range(not titles[0], len(titles)))
    if not columns and table.has_header and len(chosen) > 2:
        ends = _titled_ends(titles) or chosen[:2]
        return ends + _weight_column(
            table, [place for place in chosen if place not in ends], of_distances
        )
    if of_distances and len(chosen) < 3:
        raise TreeopsError(f"{table.grid.source} lists pairs, but no column of distances")
    if len(chosen) not in (2, 3):
        cause = f"{table.grid.source}: an edge list has two or three columns, not {len(chosen)}"
        raise TreeopsError(cause, _SEE_COLUMNS * (len(titles) > 1))
    return chosen


def _numbered(cells: Texts) -> tuple[list[str], Ints]:
    """The different texts in their order of coming, and the place of each cell's among them."""
    place: dict[str, int] = {}
    batches = (cells[start : start + _BATCH] for start in range(0, len(cells), _BATCH))
    places = [
        np.array([place.setdefault(text, len(place)) for text in batch.ravel().tolist()])
        for batch in batches
    ]
    return list(place), np.concatenate(places).reshape(-1, 2)


def _nodes(table: TitledGrid, chosen: list[int], cells: Texts) -> tuple[list[str], Ints]:
    """The nodes' names, by number if all are numbers; and each edge's two."""
    texts, ends = _numbered(cells)
    if all(text.isascii() and text.isdecimal() for text in texts):
        order = sorted(range(len(texts)), key=lambda node: (len(texts[node]), texts[node]))
        return [texts[node] for node in order], np.argsort(order)[ends]
    values = np.array([number(text, ".") if text[0].isdecimal() else np.nan for text in texts])
    is_whole = (values == np.floor(values)) & (values < 2**53)
    if is_whole.all() and all(map(_WHOLE_NUMBER.fullmatch, texts)):
        used, places = np.unique(values.astype(np.int64), return_inverse=True)
        return list(map(str, used.tolist())), places[ends]
    if len(texts) < 2 * is_whole.sum() < 2 * len(texts):
        stray = next((n for n in np.flatnonzero(~is_whole) if is_missing(texts[n])), None)
        row, side = np.argwhere(ends == (is_whole.argmin() if stray is None else stray))[0]
        if stray is not None:
            raise table.cell_error(row, chosen[side], "the node is missing")
        warn(
            str(
                table.cell_error(
                    row, chosen[side], f"most nodes are numbers, but not {shown(cells[row, side])}"
                )
            )
        )
    names = list(map(from_cell, texts))
    if alike := repeated(list(map(loosely, names))):
        spellings = [name for name in names if loosely(name) == alike[0]]
        warn(f"{table.grid.source}: {listed(spellings)} are spelled alike, and are different nodes")
    return names, ends


def _weights(table: TitledGrid, column: int, is_lone: np.ndarray, decimal: str | None) -> Floats:
    cells = np.where(is_lone, "0", table.grid.cells[:, column])
    weights = numbers(cells, decimal_mark(table.grid._replace(cells=cells[:, None]), decimal))
    weights = without_negative_noise(weights)
    if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        cell = cells[bad[0]]
        cause = f"the weight {shown(cell)} is {'negative' if weights[bad[0]] < 0 else 'no number'}"
        raise table.cell_error(
            bad[0], column, "the weight is missing" if is_missing(cell) else cause
        )
    return weights


def _any_edges(
    grid: Grid,
    columns: Sequence[str],
    header: bool | None,
    decimal: str | None,
    of_distances: bool = False,
) -> Edges:
    grid = grid if header is False else _without_title(grid)
    header = _has_header(grid) if header is None else header
    if header and len(grid.cells) == 1:
        raise grid.error(0, "no edges follow the header")
    numerals = [str(place + 1) for place in range(grid.cells.shape[1])]
    table = TitledGrid(
        grid.without_first(header), grid.cells[0].tolist() if header else numerals, header
    )
    chosen, cells = _chosen_columns(table, columns, of_distances), table.grid.cells
    if header and len(again := np.flatnonzero((cells == grid.cells[0]).all(axis=1))):
        raise table.grid.error(again[0], "the header stands here again; take it out")
    ends, is_lone = cells[:, chosen[:2]], (cells[:, chosen[1:]] == "").all(axis=1)
    ends[is_lone, 1] = ends[is_lone, 0]
    if len(empty := np.argwhere(ends == "")):
        raise table.cell_error(empty[0][0], chosen[empty[0][1]], "the node is missing")
    if is_lone.all():
        raise table.cell_error(0, chosen[1], "the node is missing, here and on every line")
    if len(lone := np.flatnonzero(is_lone)):
        warn(
            f"{grid.source}, line {table.grid.lines[lone[0]]}: {shown(ends[lone[0], 0])} stands "
            f"alone, and was read as a node ({counted(len(lone), 'such line')})"
        )
    weights = _weights(table, chosen[2], is_lone, decimal) if chosen[2:] else np.ones(len(ends))
    return Edges(*_nodes(table, chosen, ends), weights)


def _matrix(edges: Edges, source: str) -> "csr_array":
    """Symmetric, and without loops, which no hierarchy pays for."""
    from scipy.sparse import csr_array

    is_edge, shape = edges.ends[:, 0] != edges.ends[:, 1], (len(edges.names),) * 2
    w = csr_array((edges.weights[is_edge], edges.ends[is_edge].T.astype(np.int32)), shape=shape)
    if repeats := int(is_edge.sum()) - w.nnz:
        warn(f"{source}: added up the weights of {counted(repeats, 'repeated edge')}")
    back = w.T.tocsr()
    there = w.multiply(back > 0)  # the edges that are listed both ways
    if not (abs(there - there.T) > _SAME_WEIGHT * there).nnz:
        return w.maximum(back)
    warn(f"{source}: some edges weigh differently in their two directions, so the two were added")
    return w + back


def _without_remarks(text: str) -> str:
    """And with a column of weights in place of networkx's attributes."""
    text = text.lstrip("\ufeff")
    if "#" in text or "%" in text:
        text = _REMARK.sub("", text)
    return _ATTRIBUTES.sub(_attribute_as_weight, text) if "{" in text else text


def edge_list(
    text: str, source: str, columns: Sequence[str], header: bool | None, decimal: str | None
) -> tuple["csr_array", list[str]]:
    """A sparse matrix of weights, and the nodes' names."""
    text = _without_remarks(text)
    edges = None if columns or header is not None or decimal == "," else _plain_edges(text)
    if edges is None:
        edges = _any_edges(grid_of(text, source), columns, header, decimal)
    return _matrix(edges, source), edges.names


def distance_list(
    text: str, source: str, columns: Sequence[str], header: bool | None, decimal: str | None
) -> tuple["csr_array", list[str]]:
    """As `distances_of_pairs`, for a file that is known to be an edge list."""
    grid = grid_of(_without_remarks(text), source)
    return _distances(_any_edges(grid, columns, header, decimal, of_distances=True), source)


def _lists_pairs(grid: Grid, columns: Sequence[str], decimal: str) -> bool:
    """Whether it has two columns of nodes and one of values, and is no matrix."""
    cells = grid.cells
    if any(map(_titled_ends, cells[:_MOST_LINES_ABOVE].tolist())) or len(columns) == 3:
        return True
    if (width := cells.shape[1] - (not cells[0, 0])) != 3:  # not counting an index
        return False
    is_square = mirrored_numbers(cells[-width:, -width:], decimal) is not None
    is_square = is_square and len(cells) <= width + 1
    is_named = len(cells) > 1 and not holds_numbers(cells[1:, -2])
    return not is_square and bool((cells[1:] != "").all()) and (is_named or len(cells) > 4)


def _to_neighbours(edges: Edges, source: str) -> object | None:
    """A sparse matrix of distances; None if so few pairs are absent that they were rather lost."""
    from scipy.sparse import csr_array

    n, (one, other) = len(edges.names), edges.ends.T
    pairs, keys = n * (n - 1) // 2, np.minimum(one, other) * n + np.maximum(one, other)
    listed_pairs = len(np.unique(keys[one != other]))
    if pairs - listed_pairs < max(n, _LEAST_ABSENT * pairs):
        return None
    warn(
        f"{source} has distances for {listed_pairs:,} of the {pairs:,} pairs, "
        "which were taken for neighbours"
    )
    _, first, same = np.unique(one * n + other, return_index=True, return_inverse=True)
    is_odd = np.abs(edges.weights - edges.weights[first][same]) > noise_in(edges.weights)
    if is_odd.any():
        pair = listed([edges.names[node] for node in edges.ends[is_odd.argmax()]])
        raise TreeopsError(f"{source} has two distances for the pair {pair}")
    return csr_array((edges.weights[first], (one[first], other[first])), shape=(n, n))


def _distances(edges: Edges, source: str) -> tuple[object, list[str]]:
    names, ends, distances = edges
    if (sparse := _to_neighbours(edges, source)) is not None:
        return sparse, names
    n, (one, other) = len(names), ends.T
    check_memory(24 * n * n, f"a matrix of {n:,} rows", "use fewer rows")
    square = np.full((n, n), np.nan)
    np.fill_diagonal(square, 0)
    square[other, one] = square[one, other] = distances
    is_odd = np.abs(square[[one, other], [other, one]] - distances).max(axis=0) > noise_in(
        distances
    )
    for cause, pairs in (("two", ends[is_odd]), ("no", np.argwhere(np.isnan(square)))):
        if len(pairs):
            pair = listed([names[node] for node in pairs[0]])
            raise TreeopsError(
                f"{source} has {cause} distance{'s' * (cause == 'two')} for the pair {pair}"
            )
    return square, names


def distances_of_pairs(
    grid: Grid, columns: Sequence[str], header: bool | None, decimal: str
) -> tuple["csr_array", list[str]] | None:
    """The square of a table with a row for each pair, and its names; None for any other table.

    The square is sparse if the table lists only neighbours.
    """
    if not _lists_pairs(grid, columns, decimal):
        return None
    return _distances(_any_edges(grid, columns, header, decimal, of_distances=True), grid.source)
