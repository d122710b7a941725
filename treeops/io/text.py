"""The one place where a user's file is opened, unpacked and decoded."""

import codecs
import gzip
import io
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from treeops.errors import TreeopsError, shown, warn
from treeops.runtime.files import PathLike

Source = PathLike | IO[Any]

NPY_MAGIC = b"\x93NUMPY"
_CHUNK_BYTES = 1 << 16
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or an .xlsx workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an .xls workbook or another Office file; save it as CSV or text",
    b"\xfd7zXZ": "packed with xz; unpack it first",
    b"BZh91AY": "packed with bzip2; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
    b"{\\rtf": "rich text; save it as plain text",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream"))


class Input:
    """An open file: its first bytes, and the whole of it as bytes or as text."""

    def __init__(self, name: str, file: IO[Any], encoding: str | None) -> None:
        self.name = name
        self._file = file
        self._encoding = encoding
        self.head = self._read()
        while 0 < len(self.head) < 1024 and (more := self._read()):
            self.head += more

    def _read(self) -> bytes:
        try:
            chunk = self._file.read(_CHUNK_BYTES)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise TreeopsError(f"{self.name}: the gzip data is damaged or cut short") from None
        except (OSError, UnicodeError) as error:
            raise TreeopsError(f"{self.name}: cannot read: {error}") from None
        if isinstance(chunk, str):
            self._encoding = "utf-8"
            return chunk.encode("utf-8", "replace")
        return chunk

    def byte_chunks(self) -> Iterator[bytes]:
        yield self.head
        yield from iter(self._read, b"")

    def text_chunks(self) -> Iterator[str]:
        """The text, with every kind of line end as "\\n"."""
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        line = 1
        try:
            for text in self._decoded():
                text = newlines.decode(text)
                line += text.count("\n")
                yield text
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].count(b"\n")
            raise TreeopsError(
                f"{self.name}, line {line}: the text is not valid {self._encoding or 'UTF-8'}",
                "name its encoding with --encoding",
            ) from None
        yield newlines.decode("", final=True)

    def _decoded(self) -> Iterator[str]:
        self._encoding = _marked_encoding(self.head) or self._encoding or _utf16(self.head)
        try:
            b"a".decode(self._encoding or "utf-8", "ignore")
        except LookupError:
            raise TreeopsError(f"there is no text encoding {shown(self._encoding)}") from None
        decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")()
        may_guess = self._encoding is None
        for chunk in self.byte_chunks():
            waiting = decoder.getstate()[0]
            try:
                text = decoder.decode(chunk)
            except UnicodeDecodeError as error:
                # Valid UTF-8 before the fault means a mixed file, which no guess reads right.
                if not (may_guess and error.object[: error.start].isascii()):
                    raise
                warn(
                    f"{self.name} is not UTF-8, so its encoding was guessed to be Windows-1252",
                    "if names look wrong, give --encoding",
                )
                self._encoding, may_guess = "Windows-1252", False
                decoder = codecs.getincrementaldecoder("cp1252")()
                text = decoder.decode(waiting + chunk)
            may_guess = may_guess and text.isascii()
            yield text
        yield decoder.decode(b"", final=True)

    def whole_text(self, limit: int, chunks: Iterator[str] | None = None) -> str:
        pieces, size = [], 0
        for text in chunks or self.text_chunks():
            size += len(text)
            self._check_size(size, limit)
            pieces.append(text)
        return "".join(pieces).rstrip("\x1a\x00")

    def whole_bytes(self, limit: int) -> io.BytesIO:
        whole = io.BytesIO()
        for chunk in self.byte_chunks():
            self._check_size(whole.tell() + len(chunk), limit)
            whole.write(chunk)
        whole.seek(0)
        return whole

    def check_stated_size(self, limit: int) -> None:
        """Refuse before reading where the file system knows the size."""
        if isinstance(self._file, io.BufferedReader) and self._file.seekable():
            self._check_size(os.fstat(self._file.fileno()).st_size, limit)

    def _check_size(self, size: int, limit: int) -> None:
        if size > limit:
            raise TreeopsError(f"{self.name}: larger than the limit of {limit >> 20:,} MiB")

    @contextmanager
    def spooled(self) -> Iterator["Input"]:
        """The same input once all of it has arrived, so that whoever pipes it in has ended."""
        with tempfile.TemporaryFile() as file:
            file.writelines(self.byte_chunks())
            file.seek(0)
            yield Input(self.name, file, self._encoding)

    def unpacked(self) -> "Input":
        if not self.head.startswith(b"\x1f\x8b"):
            return self
        packed: Any = _Rejoined(self.byte_chunks())
        file: Any = gzip.GzipFile(fileobj=packed)
        return Input(self.name, file, self._encoding)


class _Rejoined:
    """A file to read from, made of chunks, since a pipe cannot be rewound."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = b""

    def read(self, size: int) -> bytes:
        if len(self._rest) < size:
            self._rest += next(self._chunks, b"")
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken


def _marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)


def _utf16(head: bytes) -> str | None:
    """UTF-16 without a mark shows as a zero in every other byte."""
    even, odd = head[:1024:2].count(0), head[1:1024:2].count(0)
    if max(even, odd) > len(head[:1024]) // 5 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


@contextmanager
def opened(source: Source, encoding: str | None = None) -> Iterator[Input]:
    """A path, "-" for standard input, or an open file; gzip is undone."""
    name = source_name(source)
    with ExitStack() as stack:
        if source == "-":
            file: IO[Any] = getattr(sys.stdin, "buffer", sys.stdin)
        elif isinstance(source, str | os.PathLike):
            try:
                file = stack.enter_context(open(source, "rb"))
            except (OSError, ValueError) as error:
                if name.lstrip().startswith("(") and name.rstrip().endswith((";", ")")):
                    raise TreeopsError(
                        f"{shown(name)} is a tree, where a file's name is wanted; "
                        "pipe it in and give -, or in Python use Tree.from_newick"
                    ) from None
                cause = getattr(error, "strerror", None) or error
                raise TreeopsError(f"{name}: cannot read: {cause}") from None
        elif hasattr(source, "read"):
            file = source
        else:
            raise TreeopsError(f"a path or an open file is wanted, not a {type(source).__name__}")
        found = Input(name, file, encoding).unpacked()
        for magic, what in _FOREIGN.items():
            if found.head.startswith(magic):
                raise TreeopsError(f"{name}: this is {what}")
        yield found
