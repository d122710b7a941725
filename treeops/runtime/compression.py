"""The kinds of compression that files are read and written in. Each is loaded on first use."""

import importlib
import io
import os
import re
import sys
from collections.abc import Callable
from typing import IO, Any, NamedTuple

ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_GZIP_LEVEL = 6  # the gzip command's own; Python's 9 takes far longer for next to nothing
_CHUNK_BYTES = 1 << 16
MOST_SPOOLED_IN_MEMORY = 64 << 20  # of an archive that cannot be rewound; more waits on disk


class _Streams(io.RawIOBase):
    """Every stream of a bzip2 or xz file. Python's own readers take a later stream that is padded
    or damaged for the end of the file."""

    def __init__(self, file: Any, start: Callable[[], Any]) -> None:
        self._file, self._start, self._stream = file, start, start()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            compressed = b""
            if self._stream.eof:
                compressed = self._stream.unused_data.lstrip(b"\0")
                while not compressed:
                    if not (compressed := self._file.read(_CHUNK_BYTES)):
                        return 0
                    compressed = compressed.lstrip(b"\0")
                self._stream = self._start()
            elif self._stream.needs_input and not (compressed := self._file.read(_CHUNK_BYTES)):
                raise EOFError("the file ends inside a stream")
            if data := self._stream.decompress(compressed, len(buffer)):
                buffer[: len(data)] = data
                return len(data)


class Compression(NamedTuple):
    name: str
    suffix: str
    magic: bytes  # a pattern for the start of a file
    module: str

    def reader(self, file: Any) -> IO[bytes]:
        module = importlib.import_module(self.module)
        if self.name in ("bzip2", "xz"):
            start = module.LZMADecompressor if self.name == "xz" else module.BZ2Decompressor
            return io.BufferedReader(_Streams(file, start))
        return module.open(file, "rb")

    def writer(self, file: IO[bytes]) -> IO[bytes]:
        module = importlib.import_module(self.module)
        if self.name == "gzip":  # without a name and a time, so that equal text packs equally
            return module.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0)
        if self.name == "zstd":  # the only one whose checksum must be asked for
            return module.open(file, "wb", options={module.CompressionParameter.checksum_flag: 1})
        return module.open(file, "wb")


COMPRESSIONS = (
    Compression("gzip", ".gz", rb"\x1f\x8b", "gzip"),
    Compression("bzip2", ".bz2", rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", "bz2"),
    Compression("xz", ".xz", rb"\xfd7zXZ\x00", "lzma"),
    Compression("zstd", ".zst", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", ZSTD),
)


def compression_by_content(head: bytes) -> Compression | None:
    return next((kind for kind in COMPRESSIONS if re.match(kind.magic, head)), None)


def compression_by_name(path: str | os.PathLike[str]) -> Compression | None:
    return next(
        (kind for kind in COMPRESSIONS if os.fspath(path).lower().endswith(kind.suffix)), None
    )
