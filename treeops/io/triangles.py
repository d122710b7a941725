"""Matrices of which a file holds one triangle, and PHYLIP's distance files."""

import re
from collections.abc import Sequence

import numpy as np

from treeops.arrays import Floats
from treeops.errors import TreeopsError, shown
from treeops.io.cells import Grid, from_cell
from treeops.io.numbers import MISSING, is_number_like, number, numbers
from treeops.running import check_memory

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


def triangle_of(grid: Grid, decimal: str) -> tuple[Floats, list[str] | None] | None:
    """The square matrix and its names, if the rows grow or shrink by one value each."""
    if not 2 <= len(grid.cells) <= 2 * grid.cells.shape[1] + 20:
        return None
    filled = ~np.isin(
        grid.cells, [form for mark in MISSING for form in (mark, mark.upper())] + ["NaN"]
    )
    filled[:, 0] = grid.cells[:, 0] != ""
    counts = filled.sum(axis=1).tolist()
    step, top = counts[-1] - counts[-2], len(counts) - 1
    while top and counts[top] - counts[top - 1] == step:
        before = grid.cells[top - 1, 1:][filled[top - 1, 1:]].tolist()
        if before and not any(map(is_number_like, before)):
            break
        top -= 1
    header = [from_cell(c) for c in grid.cells[top - 1].tolist() if c] if top else []
    firsts = [from_cell(cell) for cell in grid.cells[top:, 0].tolist()]
    named = all(firsts) and (set(firsts) <= set(header) or not all(map(is_number_like, firsts)))
    fewest = min(counts[top:]) - named
    if abs(step) != 1 or fewest > 1 or (len(firsts) < 3 and not header):
        return None
    rows = [
        _row_values(grid, row, np.flatnonzero(filled[row])[int(named) :].tolist(), decimal)
        for row in range(top, len(counts))
    ]
    upper = step < 0
    diagonal = fewest == 1 and len({values[0 if upper else -1] for values in rows}) == 1
    names = firsts if named else header[-len(rows) :]
    if fewest == 1 and not diagonal:  # the row that would be empty is left out, as R prints it
        names = [*names, *header[-1:]] if upper else [*header[-len(rows) :][:1], *names]
    n = len(rows) + (fewest == 1 and not diagonal)
    if named and len(set(names)) != n:
        raise grid.error(
            top, "this triangle's diagonal is uneven, or a row's name is missing or repeated"
        )
    names = names if named else header[-n:]
    return _mirrored(rows, n, upper, diagonal), names if len(names) == n else None


def phylip_of(text: str, source: str) -> tuple[Floats, list[str]] | None:
    """A count, then for each taxon its name and its row, whole or in part, perhaps wrapped."""
    if (count := _COUNT_LINE.match(text)) is None:
        return None
    n, first_line = int(count[1]), count[0].count("\n") + 1
    lines = [
        (at, line)
        for at, line in enumerate(text[count.end() :].split("\n"), first_line)
        if line.strip()
    ]
    if not lines or len(lines[-1][1].split()) + len(lines[0][1].split()) < 3 - any(
        " " == s[0] for _, s in lines
    ):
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
        if not square.diagonal().any():
            return square, [" ".join(words[:s]) for (_, words), s in zip(records, spare)]
    raise TreeopsError(
        f"{source}: the rows are not a square or a triangle of distances between {n} taxa"
    )
