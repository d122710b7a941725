"""Writes a square matrix row by row, so that it need never be held whole."""

import csv
import io
from collections.abc import Iterable
from typing import IO

import numpy as np

from treeops.arrays import Floats
from treeops.io.tables.cells import as_cell
from treeops.io.tables.names import write_names_beside
from treeops.runtime.files import PathLike, suffix_of, writing_bytes


def _quoted(name: str, separator: str) -> bytes:
    line = io.StringIO()
    csv.writer(line, delimiter=separator).writerow([as_cell(name), ""])
    return line.getvalue().removesuffix(separator + "\r\n").encode("utf-8", "backslashreplace")


def _write_text(rows: Iterable[Floats], names: list[str], separator: str, file: IO[bytes]) -> None:
    import orjson  # spells an array's numbers over ten times as fast as repr

    labels, mark = [_quoted(name, separator) for name in names], separator.encode()
    file.write(mark.join([b"", *labels]) + b"\n")
    for label, row in zip(labels, rows):
        numbers = orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)
        numbers = numbers if mark == b"," else numbers.replace(b",", mark)
        file.writelines([label + mark, memoryview(numbers)[1:-1], b"\n"])


def write_square(rows: Iterable[Floats], names: list[str], path: PathLike) -> None:
    """As .npy, with the names in a file beside it; or as text, with every digit that counts."""
    with writing_bytes(path) as file:
        if suffix_of(path) != ".npy":
            _write_text(rows, names, "\t" if suffix_of(path) == ".tsv" else ",", file)
            return
        header = {"descr": "<f8", "fortran_order": False, "shape": (len(names), len(names))}
        np.lib.format.write_array_header_1_0(file, header)
        for row in rows:
            file.write(row.astype("<f8", copy=False).data.cast("B"))
        write_names_beside(names, path)
