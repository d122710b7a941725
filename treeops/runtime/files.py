"""Writing a file so that a failure leaves the old one whole, and checking its name first."""

import io
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from treeops.errors import TreeopsError
from treeops.runtime.compression import compression_by_name

PathLike = str | os.PathLike[str]

# What a suffix promises, as a kind of output. No command writes the last three kinds.
_PROMISES = {
    "trees": ".nwk .newick .nex .nexus .nxs .tre .trees .graphml .phyloxml .edges",
    "a table": ".csv .tsv",
    "an array": ".npy",
    "JSON": ".json .jsonl",
    "a picture": ".png .svg .pdf",
    "a page": ".html .htm",
    "a workbook": ".xlsx .xlsm .xls .ods",
    "an archive": ".zip .tar .tgz .tbz2 .txz .7z .rar .lz4 .qza",
    "another program's format": ".doc .docx .odt .rtf .pptx .jpg .jpeg .gif .tif .tiff .eps "
    ".parquet .feather .h5 .hdf5 .npz .pkl .pickle .rds .rdata .mat .nexml .jplace .tnt",
}
TREE_OUTPUTS = "trees", "a table", "an array", "JSON"  # some formats of trees are of these kinds
_PROMISE_OF = {suffix: kind for kind, suffixes in _PROMISES.items() for suffix in suffixes.split()}
_WAYS_OUT = {
    "a workbook": "spreadsheets open a .csv",
    "a picture": "pictures are made by 'treeops draw'",
}
_DESCRIPTOR = re.compile(r"/dev/fd/([0-9]+)|/proc/(?:self|thread-self)/fd/([0-9]+)")
_MOST_LINKS = 40  # as Linux follows
_ANYONE_MAY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def suffix_of(path: PathLike) -> str:
    """The lower-case suffix that tells the format: ".nex" for "run.NEX.gz"."""
    compression = compression_by_name(path)
    return Path(
        os.fspath(path).lower().removesuffix(compression.suffix if compression else "")
    ).suffix


def in_store(place: object) -> tuple[str, str] | None:
    """The two parts of STORE::NAME, unless a file has that very name."""
    text = os.fspath(place) if isinstance(place, str | os.PathLike) else ""
    store, _, name = text.rpartition("::")
    return (store, name) if store and not os.path.isfile(text) else None


def check_output(path: PathLike, *kinds: str) -> None:
    """Refuse, before any work, a place that cannot be written or whose name promises another kind
    of output. `kinds` are keys of _PROMISES."""
    if path == "-" or descriptor_of(path) is not None:
        return
    if (promise := _PROMISE_OF.get(suffix_of(path), kinds[0])) not in kinds:
        hint = _WAYS_OUT.get(promise, f"its suffixes are {_PROMISES.get(kinds[0], '.txt')}")
        raise TreeopsError(f"{path}: cannot write {promise} here, only {kinds[0]}", hint)
    folder = os.path.dirname(path) or "."
    if not os.path.isdir(folder) or os.path.isdir(path):
        cause = "it is a folder" if os.path.isdir(path) else f"there is no folder {folder}"
        raise TreeopsError(f"{path}: cannot write: {cause}")
    _check_unprotected(Path(path))


def check_not_an_input(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse to write over a file that is read, under any of its names, or into a store that is."""
    for place in inputs:
        if os.path.isfile(os.path.join(place, "store.json")):
            if output != "-" and Path(place).resolve() in Path(output).resolve().parents:
                raise TreeopsError(f"{output} lies within the store {place}", "name another output")
        elif not is_stream(output) and os.path.isfile(output) and _is_same_file(output, place):
            raise TreeopsError(f"{output} is an input, and would be lost", "name another output")


def _is_same_file(path: PathLike, place: PathLike) -> bool:
    with suppress(OSError, ValueError):  # no such file, or a standard input that is none
        status = os.fstat(sys.stdin.fileno()) if place == "-" else os.stat(place)
        return os.path.samestat(os.stat(path), status)
    return False


def _check_unprotected(path: Path) -> None:
    # Replacing a file asks only for the folder's permission, and root is never refused.
    if path.is_file() and not (
        os.access(path, os.W_OK) and path.stat().st_mode & _ANYONE_MAY_WRITE
    ):
        raise TreeopsError(f"{path}: cannot write: the file is write-protected")


def descriptor_of(path: PathLike) -> int | None:
    """The open file that a name such as /dev/stdout stands for, through any links."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if match := _DESCRIPTOR.fullmatch(name.replace(f"/proc/{os.getpid()}/", "/proc/self/")):
            return int(match[1] or match[2])
        if not os.path.islink(name):
            break
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def is_stream(path: PathLike) -> bool:
    """Whether the name is of a pipe, a device or an open file, which cannot be replaced."""
    is_special = os.path.exists(path) and not os.path.isfile(path)
    return path == "-" or is_special or descriptor_of(path) is not None


@contextmanager
def writing_bytes(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that replaces `path` when the block ends well. "-" is standard output."""
    if path == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    try:
        with _streaming(path) if is_stream(path) else _replacing(Path(path)) as file:
            if compression := compression_by_name(path):
                with compression.writer(file) as packed:
                    yield packed
            else:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TreeopsError(f"{path}: cannot write: {error.strerror or error}") from None


def _streaming(path: PathLike) -> IO[bytes]:
    # Opening /dev/stdout anew would empty the file that it is redirected to.
    descriptor = descriptor_of(path)
    sys.stdout.flush()
    return open(path if descriptor is None else os.dup(descriptor), "wb")


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    target = path.resolve()
    _check_unprotected(path)
    if target.exists() and (target.stat().st_nlink > 1 or not os.access(target.parent, os.W_OK)):
        with tempfile.TemporaryFile() as whole:
            yield whole
            _overwrite(target, whole)
        return
    beside = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with beside.open("x+b") as file:
            passes_for_it = not target.exists() or _pass_on_rights(target, beside)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not passes_for_it:
                _overwrite(target, file)
        if passes_for_it:  # only now, as Windows renames no file that is open
            beside.replace(target)
    finally:
        beside.unlink(missing_ok=True)


def _pass_on_rights(old: Path, new: Path) -> bool:
    """Give a new file the mode, the access list and the owner of an old one, if that is allowed."""
    status, new_status = old.stat(), new.stat()
    try:
        if (status.st_uid, status.st_gid) != (new_status.st_uid, new_status.st_gid):
            os.chown(new, status.st_uid, status.st_gid)
    except PermissionError:
        return False
    with suppress(OSError):
        shutil.copystat(old, new)  # writing then sets the time anew
    return True


def _overwrite(target: Path, whole: IO[bytes]) -> None:
    """Copy a finished file into an old one, which keeps its other names and its owner."""
    size, old_size = whole.seek(0, os.SEEK_END), target.stat().st_size
    with target.open("r+b", buffering=0) as file:
        # What lies past the old end goes first, so that a full disk leaves the old bytes whole.
        for start in sorted({0, min(size, old_size)}, reverse=True):
            try:
                whole.seek(file.seek(start))
                while chunk := whole.read(1 << 20):
                    while chunk:
                        chunk = chunk[file.write(chunk) :]
            except OSError:
                file.truncate(old_size)
                raise
        file.truncate(size)
        os.fsync(file.fileno())


@contextmanager
def writing_text(path: PathLike) -> Iterator[IO[str]]:
    """`writing_bytes` for UTF-8 text."""
    with writing_bytes(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="", write_through=True)
        try:
            yield text
        finally:
            text.detach()
