"""Writes a square matrix row by row, so that it need never be held whole."""

import csv
import io
from collections.abc import Iterable, Sequence

import numpy as np

from treeops.io.tables.cells import as_cell
from treeops.io.tables.names import write_names_beside
from treeops.runtime.files import PathLike, suffix_of, writing_bytes
from treeops.tree.arrays import Floats


def _quoted(name: str, separator: str) -> bytes:
    line = io.StringIO()
    csv.writer(line, delimiter=separator).writerow([as_cell(name), ""])
    return line.getvalue().removesuffix(separator + "\r\n").encode("utf-8", "backslashreplace")


def write_labelled(
    rows: Iterable[Floats],
    down: Sequence[str],
    across: Sequence[str],
    path: PathLike,
    counts: bool = False,
) -> None:
    """As CSV or TSV. NaN is an empty cell, and `counts` have no decimals."""
    import orjson  # spells an array's numbers over ten times as fast as repr

    separator = "\t" if suffix_of(path) == ".tsv" else ","
    mark = separator.encode()
    with writing_bytes(path) as file:
        file.write(mark.join([b"", *(_quoted(name, separator) for name in across)]) + b"\n")
        for name, row in zip(down, rows):
            numbers = orjson.dumps(np.ascontiguousarray(row), option=orjson.OPT_SERIALIZE_NUMPY)
            if row.dtype.kind == "f":
                numbers = numbers.replace(b"null", b"") if np.isnan(row).any() else numbers
                numbers = numbers.replace(b".0", b"") if counts else numbers
            numbers = numbers if mark == b"," else numbers.replace(b",", mark)
            file.writelines([_quoted(name, separator) + mark, memoryview(numbers)[1:-1], b"\n"])


def write_square(rows: Iterable[Floats], names: list[str], path: PathLike) -> None:
    """As .npy, with the names in a file beside it; or as text, with every digit that counts."""
    if suffix_of(path) != ".npy":
        write_labelled(rows, names, names, path)
        return
    with writing_bytes(path) as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (len(names), len(names))}
        np.lib.format.write_array_header_1_0(file, header)
        for row in rows:
            file.write(row.astype("<f8", copy=False).data.cast("B"))
        write_names_beside(names, path)
