"""Matrices of which a file holds one triangle, and PHYLIP's distance files."""

import re
from collections.abc import Sequence

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.io.tables.cells import Grid, from_cell
from treeops.io.tables.numbers import is_number_like, number, numbers
from treeops.runtime.running import check_memory
from treeops.similarity.squares import noise_in
from treeops.tree.annotations import MISSING
from treeops.tree.arrays import Floats

_COUNT_LINE = re.compile(r"\s*([0-9]{1,7})[ \t]*\n")


def _mirrored(rows: Sequence[Floats], n: int, upper: bool, diagonal: bool) -> Floats:
    """An absent diagonal is 0."""
    check_memory(16 * n * n, f"a matrix of {n:,} rows", "use fewer rows")
    square = np.zeros((n, n))
    places = np.triu_indices(n, not diagonal) if upper else np.tril_indices(n, diagonal - 1)
    square[places] = square.T[places] = np.concatenate(rows)
    return square


def _row_values(grid: Grid, row: int, columns: Sequence[int], decimal: str) -> Floats:
    values = numbers(grid.cells[row, columns], decimal)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        column = columns[bad[0]]
        place = f"{grid.source}, line {grid.lines[row]}, column {column + 1}"
        raise TreeopsError(f"{place}: {shown(grid.cells[row, column])} is not a number")
    return values


def _top_of_triangle(grid: Grid, filled: np.ndarray) -> int:
    """The first of the last rows that each differ in length from the next by the same step."""
    counts = filled.sum(axis=1).tolist()
    step, top = counts[-1] - counts[-2], len(counts) - 1
    while top and counts[top] - counts[top - 1] == step:
        before = grid.cells[top - 1, 1:][filled[top - 1, 1:]].tolist()
        if before and not any(map(is_number_like, before)):
            break
        top -= 1
    return top


def triangle_of(grid: Grid, decimal: str) -> tuple[Floats, list[str] | None] | None:
    """The square matrix and its names, if the rows grow or shrink by one value each."""
    if not 2 <= len(grid.cells) <= 2 * grid.cells.shape[1] + 20:
        return None
    filled = ~np.isin(grid.cells, [*MISSING, *map(str.upper, MISSING), "NaN"])
    filled[:, 0] = grid.cells[:, 0] != ""
    counts, top = filled.sum(axis=1).tolist(), _top_of_triangle(grid, filled)
    header = [from_cell(c) for c in grid.cells[top - 1].tolist() if c] if top else []
    firsts = [from_cell(cell) for cell in grid.cells[top:, 0].tolist()]
    # R prints no first row and no last column.
    are_titles = set(firsts) <= set(header) or (len(firsts) > 1 and firsts[:-1] == header[1:])
    named = all(firsts) and (are_titles or not all(map(is_number_like, firsts)))
    fewest, step = min(counts[top:]) - named, counts[-1] - counts[-2]
    if abs(step) != 1 or fewest > 1 or max(counts[: max(0, top - 1)], default=0) >= max(counts):
        return None
    # Features with a gap in their last rows also look like this, but no header names their rows.
    is_title = len(header) < len(firsts) > 2
    if not is_title and (not header or (named and len(set(firsts) - set(header)) > 1)):
        return None
    rows = [
        _row_values(grid, row, np.flatnonzero(filled[row])[int(named) :].tolist(), decimal)
        for row in range(top, len(counts))
    ]
    upper = step < 0
    ends = np.array([values[0 if upper else -1] for values in rows if len(values)])
    diagonal = fewest == 1 and bool(np.ptp(ends) <= noise_in(np.concatenate(rows)))
    lacks_a_row = fewest == 1 and not diagonal  # the one that would be empty, as R prints it
    n, names = len(rows) + lacks_a_row, firsts
    if not named:
        names = header[-n:]
        if not is_title and (len(header) < n or len(rows) < 3):
            return None
    elif lacks_a_row:
        names = [*names, *header[-1:]] if upper else [*header[-len(rows) :][:1], *names]
    if named and (len(set(names)) != n or (is_title and lacks_a_row)):
        cause = "this triangle's diagonal is uneven, or a row's name is missing or repeated"
        raise grid.error(top, cause)
    return _mirrored(rows, n, upper, diagonal), names if len(names) == n else None


def phylip_of(text: str, source: str) -> tuple[Floats, list[str]] | None:
    """A count, then for each taxon its name and its row, whole or in part, perhaps wrapped."""
    if (count := _COUNT_LINE.match(text)) is None:
        return None
    n, first_line = int(count[1]), count[0].count("\n") + 1
    numbered = enumerate(text[count.end() :].split("\n"), first_line)
    lines = [(at, line) for at, line in numbered if line.strip()]
    words_at_ends = sum(len(line.split()) for _, line in lines[:1] + lines[-1:])
    is_wrapped = any(line[0] == " " for _, line in lines)
    if words_at_ends < 3 and not is_wrapped:  # a single column of whole numbers
        return None
    records: list[tuple[int, list[str]]] = []
    for at, line in lines:
        words = line.split()
        if (
            records
            and len(lines) > n
            and all(map(is_number_like, words))
            and (line[0].isspace() or "." in words[0])
        ):
            records[-1][1].extend(words)
        else:
            records.append((at, words))
    if len(records) != n:
        raise TreeopsError(f"{source}: its first line counts {n} taxa, and {len(records)} follow")
    # Try the square and each triangle. A row's words before its values, the `spare`, are its name.
    for upper, diagonal, whole in ((0, 1, 1), (0, 1, 0), (1, 1, 0), (0, 0, 0), (1, 0, 0)):
        sizes = [n if whole else (n - 1 - row if upper else row) + diagonal for row in range(n)]
        spare = [len(words) - size for (_, words), size in zip(records, sizes)]
        if min(spare) < 1 or not all(
            is_number_like(w[s]) for (_, w), s in zip(records, spare) if s < len(w)
        ):
            continue
        rows = [
            np.array([number(word, ".") for word in w[s:]]) for (_, w), s in zip(records, spare)
        ]
        for (at, words), values in zip(records, rows):
            if len(bad := np.flatnonzero(~np.isfinite(values))):
                word = words[bad[0] - len(values)]
                raise TreeopsError(
                    f"{source}, line {at}, value {bad[0] + 1}: {shown(word)} is not a number"
                )
        square = np.array(rows) if whole else _mirrored(rows, n, bool(upper), bool(diagonal))
        itself = square.max() if square[0, 0] in (1, 100) else 0  # as identities have it
        if np.abs(square.diagonal() - itself).max() <= noise_in(square):
            return square, [" ".join(words[:s]) for (_, words), s in zip(records, spare)]
    raise TreeopsError(
        f"{source}: the rows are not a square or a triangle of distances between {n} taxa"
    )
