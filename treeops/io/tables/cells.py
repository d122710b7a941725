"""A text table as a grid of cells: its separator, its quoting, and text that must stay text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, takewhile
from typing import IO, Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, warn
from treeops.io.text import NPY_MAGIC, Input
from treeops.runtime.files import PathLike, suffix_of, writing_text
from treeops.runtime.running import check_memory, without_gc
from treeops.tree.annotations import number_in
from treeops.tree.arrays import Floats, Ints

MAX_TABLE_BYTES = 2 << 30
Texts = np.ndarray

_TEXT = np.dtypes.StringDType()
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[ \t]*\n')
_NUMBER_LIKE = re.compile(r"[-+]?[0-9.,]*[0-9](?:[eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,[0-9]+")
_BLANKS_BETWEEN_DECIMAL_COMMAS = re.compile(r"[0-9],[0-9]+ +-?[0-9]+,[0-9]")
# A spreadsheet runs a cell that starts so. One more apostrophe keeps it text, and is undone.
_FORMULA = re.compile(r"'*[=+\-@\s]")


class Grid(NamedTuple):
    """The rows that hold anything, padded with "" and stripped of outer blanks."""

    source: str
    cells: Texts
    lines: Ints
    separator: str
    empty_lines: tuple[int, ...] = ()  # those among the rows that have cells, but all of them empty

    def error(self, row: int, cause: str, hint: str = "") -> TreeopsError:
        return TreeopsError(f"{self.source}, line {self.lines[row]}: {cause}", hint)

    def without_first(self, count: int) -> "Grid":
        above = self.lines[:count].max(initial=0)
        empty = tuple(line for line in self.empty_lines if line > above)
        return self._replace(cells=self.cells[count:], lines=self.lines[count:], empty_lines=empty)

    def places_of_empty_rows(self) -> Ints:
        """For `np.insert`: the row before which each stood."""
        return np.searchsorted(self.lines, self.empty_lines)

    def note_empty_rows(self) -> None:
        """For rows that go by their position."""
        if self.empty_lines:
            warn(
                f"{self.source}, line {self.empty_lines[0]}: left out "
                f"{counted(len(self.empty_lines), 'row')} with no values, so later rows moved up"
            )


def as_cell(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


class _Number:
    """Text that is a number, and so needs no guard against spreadsheets."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __str__(self) -> str:
        return self.text


def as_value(text: str | None) -> Any:
    """An annotation for `write_rows`: -1.50 is a number to a spreadsheet, and keeps its digits."""
    return _Number(text) if text and number_in(text) is not None else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


class _Lines:
    """csv quotes only the line breaks that end its own lines. So it ends them with both kinds, and
    the carriage return comes off here."""

    def __init__(self, file: IO[str]) -> None:
        self._write = file.write

    def write(self, line: str) -> None:
        self._write(line[:-2] + "\n")


def write_rows(
    rows: Iterable[Iterable[Any]], path: PathLike, header: Sequence[str] = (), separator: str = ","
) -> None:
    """A .tsv file gets tabs. Text is guarded against spreadsheets; numbers are not."""
    separator = "\t" if suffix_of(path) == ".tsv" else separator
    with writing_text(path) as file:
        writer = csv.writer(_Lines(file), delimiter=separator, lineterminator="\r\n")
        for row in chain([header] if header else [], rows):
            writer.writerow([as_cell(cell) if isinstance(cell, str) else cell for cell in row])


def _separator(text: str) -> str:
    """Of those on all lines, or else on most, the one that leaves the most digits in numbers."""
    lines = [line for line in text[: 1 << 20].split("\n", 60)[:60] if line.strip()]
    remarks = [*takewhile(lambda line: line.startswith("#"), lines)]
    lines = [line for line in lines if not line.startswith("#")] or lines
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def digits(separator: str) -> int:
        cells = (cell.strip(' "') for line in lines for cell in line.split(separator))
        return sum(len(c.replace(",", "")) for c in cells if _NUMBER_LIKE.fullmatch(c))

    present = [mark for mark in "\t;|," if 2 * sum(mark in line for line in unquoted) >= len(lines)]
    if present == [","] and _BLANKS_BETWEEN_DECIMAL_COMMAS.search(unquoted[-1]):
        return " "
    on_all_lines = [mark for mark in present if all(mark in line for line in unquoted)]
    # A header may start with #. It shows which of two marks parts the columns, and which is text.
    in_header = [
        m for m in on_all_lines if remarks and remarks[-1].count(m) == unquoted[0].count(m)
    ]
    return max(in_header or on_all_lines or present, key=digits, default=" ")


def _rows(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    pieces = (io.StringIO(match[0]) for match in re.finditer(r"(?s).{1,1000000}[^\n]*\n?", text))
    lines: Iterable[str] = (line for piece in pieces for line in piece)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # By default csv refuses a cell as long as a large virus's genome.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last = 0
    try:
        for row in reader:
            if reader.line_num > last + 1 and any(
                c.count(separator) > 1 and "\n" in c for c in row
            ):
                raise csv.Error("a quotation mark is not closed")
            yield last + 1, row
            last = reader.line_num
    except csv.Error as error:
        raise TreeopsError(f"{source}, line {last + 1}: {error}") from None


def _is_one_column(text: str, source: str, decimal: str | None) -> bool:
    """Whether the commas of lines such as 1,5 mark decimals."""
    top, *rest = [line.strip() for line in text.lstrip()[:10_000].split("\n")[:100] if line.strip()]
    if decimal == "." or not rest or not all(map(_DECIMAL_COMMA.fullmatch, rest)):
        return False
    if decimal is None and "," not in top:
        raise TreeopsError(
            f"{source}: in {rest[0]!r} the comma may mark decimals or part two columns",
            "give --decimal , or .",
        )
    return decimal == ","


def grid_of(
    text: str,
    source: str,
    split_at_blanks: bool = True,
    decimal: str | None = ".",
    separator: str | None = None,
) -> Grid:
    text = text.lstrip("\ufeff")
    if not text.strip():
        raise TreeopsError(f"{source}: empty file")
    if "\x00" in text:
        raise TreeopsError(f"{source}: this is not a text file")
    if stated := _SEPARATOR_LINE.match(text):
        separator, text = stated[1], "\n" * stated[0].count("\n") + text[stated.end() :]
    elif separator is None:
        separator = _separator(text)
        separator = ";" if separator == "," and _is_one_column(text, source, decimal) else separator
    separator = "\t" if separator == " " and not split_at_blanks else separator
    rows, width = _rows(text, separator, source), 1
    blocks: list[Texts] = []
    lines: list[int] = []
    has_cells: list[bool] = []  # a lone empty cell is a blank line, unless it was quoted
    with without_gc():
        while batch := list(islice(rows, max(1, 200_000 // width) if blocks else 10)):
            width = max(width, *(len(row) for _, row in batch))
            check_memory(
                48 * width * (len(lines) + len(batch)), f"reading {source}", "save it as .npy"
            )
            cells = np.array([row + [""] * (width - len(row)) for _, row in batch], _TEXT)
            blocks.append(np.strings.strip(cells))
            lines += [line for line, _ in batch]
            has_cells += [len(row) > (separator != " ") for _, row in batch]
    grid = np.empty((len(lines), width), _TEXT)
    for block, end in zip(blocks, np.cumsum([len(block) for block in blocks])):
        grid[end - len(block) : end, : block.shape[1]] = block
    filled = grid != ""
    if not filled.any():
        raise TreeopsError(f"{source}: the table has no values")
    used, columns = filled.any(axis=1), np.flatnonzero(filled.any(axis=0))
    grid = grid[:, columns[0] : columns[-1] + 1]
    kept, empty = np.array(lines)[used], np.array(lines)[~used & has_cells]
    between = tuple(empty[(kept[0] < empty) & (empty < kept[-1])].tolist())
    return Grid(source, grid if used.all() else grid[used], kept, separator, between)


def is_npy(file: Input) -> bool:
    return file.head.startswith(NPY_MAGIC)


def npy_array(file: Input) -> np.ndarray:
    """The array, once its header has been held against the bytes that are there."""
    file.check_stated_size(4 * MAX_TABLE_BYTES)
    data = file.whole_bytes(4 * MAX_TABLE_BYTES)
    try:
        is_first = np.lib.format.read_magic(data) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        shape, by_column, dtype = read(data)
        is_records = dtype.names and all(dtype[name].kind in "iuf" for name in dtype.names)
        if dtype.kind not in "biufU" and not is_records:
            raise ValueError(f"it holds {dtype} values; save it as floats")
        flat = np.frombuffer(data.getbuffer(), dtype, offset=data.tell())
        if is_records:
            return np.column_stack([flat.reshape(shape)[name] for name in dtype.names or ()])
        return flat.reshape(shape, order="F" if by_column else "C")
    except Exception as error:  # numpy's header parser raises many kinds
        raise TreeopsError(f"{file.name}: cannot read the .npy file: {error}") from None


def npy_numbers(file: Input) -> Floats:
    values = npy_array(file)
    if values.dtype.kind == "U":
        raise TreeopsError(f"{file.name}: the array holds text, not numbers")
    return values.astype(np.float64, copy=False)


def table_text(file: Input) -> str:
    file.check_stated_size(MAX_TABLE_BYTES)
    return file.whole_text(MAX_TABLE_BYTES)
