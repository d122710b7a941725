"""The CSV file from which ladybug loads a table."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from typing import IO

import numpy as np
import orjson

from treeops.runtime.hints import DatabaseRow

_ROWS_A_BLOCK = 4096  # their text stays in the processor's cache


class CsvRows:
    """Takes rows, or whole columns, which is several times faster for a large tree."""

    def __init__(self, file: IO[str]) -> None:
        self._file, self._writer = file, csv.writer(file, lineterminator="\n")

    def add(self, *cells: object) -> None:
        self._writer.writerow(cells)

    def extend(self, rows: Iterable[Iterable[object]]) -> None:
        self._writer.writerows(rows)

    def extend_columns(self, *columns: np.ndarray | Iterable[str]) -> None:
        """Each has numbers, of which only the finite are kept, or cells that are quoted already."""
        cells: list[Iterable[str]] = []
        for kind, run in groupby(columns, _kind_of_numbers):  # neighbours are spelled together
            extended: DatabaseRow = [*run]
            cells += [chain.from_iterable(_spelled(np.array(extended).T))] if kind else extended
        lines = map(",".join, zip(*cells))
        while text := "\n".join(islice(lines, _ROWS_A_BLOCK)):
            self._file.write(text + "\n")


def _kind_of_numbers(column: object) -> str:
    return column.dtype.kind if isinstance(column, np.ndarray) else ""


def _spelled(numbers: np.ndarray) -> Iterator[list[str]]:
    """Block by block, one text for each row of a table of numbers."""
    for start in range(0, len(numbers), _ROWS_A_BLOCK):
        block = np.ascontiguousarray(numbers[start : start + _ROWS_A_BLOCK])
        text = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY).decode()
        yield text[2:-2].replace("null", "").split("],[")


def quoted(text: str | None) -> str:
    return '"' + text.replace('"', '""') + '"' if text else ""
