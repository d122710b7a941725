"""The CSV file from which ladybug loads a table."""

import csv
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
import orjson


class Rows:
    """Takes rows, or whole columns, which is several times faster for a large tree."""

    def __init__(self, file: IO[str]) -> None:
        self._file, self._writer = file, csv.writer(file, lineterminator="\n")

    def add(self, *cells: Any) -> None:
        self._writer.writerow(cells)

    def extend(self, rows: Iterable[Iterable[Any]]) -> None:
        self._writer.writerows(rows)

    def extend_columns(self, *columns: np.ndarray | Iterable[str]) -> None:
        """Each has numbers, of which only the finite are kept, or cells that are quoted already."""
        cells = (_spelled(own) if isinstance(own, np.ndarray) else own for own in columns)
        if text := "\n".join(map(",".join, zip(*cells))):
            self._file.write(text + "\n")


def _spelled(numbers: np.ndarray) -> list[str]:
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return text[1:-1].replace("null", "").split(",") if len(numbers) else []


def quoted(text: str | None) -> str:
    return '"' + text.replace('"', '""') + '"' if text else ""
