"""The one place where a user's file is opened, decompressed and decoded."""

import codecs
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from treeops.errors import TreeopsError, shown, warn
from treeops.runtime.compression import MOST_SPOOLED_IN_MEMORY, compression_by_content
from treeops.runtime.files import PathLike

Source = PathLike | IO[Any]

NPY_MAGIC = b"\x93NUMPY"
_CHUNK_BYTES = 1 << 16
_LEAST_HEAD = 1024  # bytes, by which an archive or UTF-16 is detected; a pipe may give fewer
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf|us-ascii))([\w-]+)""")
_ARCHIVES = {"zip": rb"PK(?:\x03\x04|\x05\x06)", "tar": rb"(?s).{257}ustar(?:\x0000|  \x00)"}
_FOREIGN = {
    b"PK\x03\x04": "an archive within an archive; unpack the outer one",
    b"\xd0\xcf\x11\xe0": "an .xls workbook or another Office file; save it as CSV or text",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"\x04\x22\x4d\x18": "compressed with lz4; decompress it first",
    b"X\n\x00\x00": "an R object (.rds); write it out in R, as with ape::write.tree",
    b"RDX2\n": "an R workspace; write the object out in R, as with ape::write.tree",
    b"RDX3\n": "an R workspace; write the object out in R, as with ape::write.tree",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file; save the matrix with writematrix",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file; save the matrix with writematrix",
    b"\x80\x04\x95": "a Python pickle, which is never opened as it can run code",
    b"\x80\x05\x95": "a Python pickle, which is never opened as it can run code",
    b"\x89HDF": "an HDF5 file",
    b"\x89KAS": "a tskit tree sequence; write its trees out as Newick",
    b"PAR1\x15": "a Parquet table; save it as CSV",
    b"SQLite format 3": "an SQLite database",
    b"GIF89a": "a picture",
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

    def __init__(self, name: str, file: Any, encoding: str | None, compression: str = "") -> None:
        self.name = name
        self._compression = compression
        self._file = file
        self._encoding = encoding
        self.head = self._read()
        while 0 < len(self.head) < _LEAST_HEAD and (more := self._read()):
            self.head += more

    def _read(self) -> bytes:
        try:
            chunk = self._file.read(_CHUNK_BYTES)
        except (TreeopsError, MemoryError):
            raise
        except Exception as error:  # each library of compression has errors of its own
            cause = f"the {self._compression} data is damaged or cut short"
            cause = cause if self._compression else f"cannot read: {error}"
            raise TreeopsError(f"{self.name}: {cause}") from None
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
        decoder = _decoder(self._encoding or "utf-8")
        may_guess = self._encoding is None
        for chunk in self.byte_chunks():
            waiting = decoder.getstate()[0]
            try:
                text = decoder.decode(chunk)
            except UnicodeDecodeError as error:
                # Valid UTF-8 before the fault means a mixed file, which no guess reads right.
                if not (may_guess and error.object[: error.start].isascii()):
                    raise
                self._encoding, may_guess = self._code_page(), False
                decoder = _decoder(self._encoding)
                text = decoder.decode(waiting + chunk)
            may_guess = may_guess and text.isascii()
            yield text
        yield decoder.decode(b"", final=True)

    def _code_page(self) -> str:
        """Of text that is not UTF-8: the one that XML declares, or else a guess."""
        if declared := _DECLARED_ENCODING.match(self.head):
            return declared[1].decode()
        warn(
            f"{self.name} is not UTF-8, so its encoding was guessed to be Windows-1252",
            "if names look wrong, give --encoding",
        )
        return "Windows-1252"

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
        if type(self._file) is io.BufferedReader and self._file.seekable():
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

    def decompressed(self) -> "Input":
        if (compression := compression_by_content(self.head)) is None:
            return self
        file = compression.reader(_Rejoined(self.byte_chunks()))
        return Input(self.name, file, self._encoding, compression.name)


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


class _Pipe:
    """Keeps what is read from a stream, until it is clear that this is no archive."""

    def __init__(self, file: IO[Any]) -> None:
        self._file = file
        self.kept: list[bytes] | None = []

    def read(self, size: int) -> Any:
        chunk = self._file.read(size)
        if self.kept is not None:
            self.kept.append(chunk)
        return chunk

    def copy_to(self, whole: Any) -> None:
        whole.writelines(self.kept)
        shutil.copyfileobj(self._file, whole)


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        b"a".decode(encoding, "ignore")
    except LookupError:
        raise TreeopsError(f"there is no text encoding {shown(encoding)}") from None
    return codecs.getincrementaldecoder(encoding)()


def _marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)


def _utf16(head: bytes) -> str | None:
    """UTF-16 without a byte order mark shows as a zero in every other byte."""
    head = head[:_LEAST_HEAD]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 5 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _content(
    name: str,
    file: IO[Any],
    encoding: str | None,
    judge: Callable[[Input], int] | None,
    stack: ExitStack,
) -> Input:
    """What a file holds once it is decompressed; of an archive, its one wanted file."""
    can_rewind = type(file) is io.BufferedReader and file.seekable() and file.tell() == 0
    pipe = _Pipe(file)
    raw = Input(name, file if can_rewind else pipe, encoding)
    unpacked = raw.decompressed()
    kind = next((kind for kind, magic in _ARCHIVES.items() if re.match(magic, unpacked.head)), None)
    if kind is None:
        pipe.kept = None
        return unpacked
    from treeops.io.archives import wanted_member

    if not can_rewind:
        file = stack.enter_context(tempfile.SpooledTemporaryFile(MOST_SPOOLED_IN_MEMORY))  # noqa: SIM115
        pipe.copy_to(file)

    def as_input(member: str, content: IO[bytes]) -> Input:
        return Input(f"{name} ({member})", content, encoding, kind).decompressed()

    def judged(member: str, content: IO[bytes]) -> int:
        return judge(as_input(member, content)) if judge else 0

    compression = compression_by_content(raw.head)
    member = wanted_member(file, kind, compression, judged if judge else None, name)
    return as_input(*stack.enter_context(member))


@contextmanager
def opened(
    source: Source, encoding: str | None = None, judge: Callable[[Input], int] | None = None
) -> Iterator[Input]:
    """A path, "-" for standard input, or an open file, decompressed.

    Of an archive with several files, the one is taken that `judge` gives the highest score.
    """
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
            raise TreeopsError(f"a path or an open file is wanted, not {type(source).__name__}")
        content = _content(name, file, encoding, judge, stack)
        for magic, what in _FOREIGN.items():
            if content.head.startswith(magic):
                raise TreeopsError(f"{content.name}: this is {what}")
        yield content


def again(text: str, name: str) -> io.StringIO:
    """Text that was read, as a source for another reader. A pipe cannot be read twice."""
    stream = io.StringIO(text)
    stream.name = name
    return stream
