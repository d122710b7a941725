"""The one wanted file of a zip, tar or QIIME 2 archive, read from where it lies."""

import re
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import PurePosixPath
from typing import IO, Any

from treeops.errors import TreeopsError, listed, shown, warn
from treeops.runtime.compression import MOST_SPOOLED_IN_MEMORY, Compression

Members = Iterator[tuple[str, IO[bytes]]]
# How surely a member, given by its name and its bytes, is the wanted kind of file; 0 for not.
Judge = Callable[[str, IO[bytes]], int]

_MOST_MEMBERS = 10_000  # each is looked into, and no archive of one tree comes near it
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)")
# A QIIME 2 archive is one folder named by a UUID, with a file VERSION. Its data is in data/.
_QIIME_VERSION = re.compile(r"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/)VERSION")
_OFFICE_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}
_ENCRYPTED = 1  # among a zip member's flags


def _zip_members(file: IO[bytes]) -> Members:
    with zipfile.ZipFile(file) as archive:
        if _OFFICE_PARTS.intersection(archive.namelist()):
            raise TreeopsError(
                "this is an .xlsx workbook or another Office file; save it as CSV or text"
            )
        folders = filter(None, map(_QIIME_VERSION.fullmatch, archive.namelist()))
        about = tuple(match[1] for match in folders)
        for member in archive.infolist():
            if member.filename.startswith(about) and member.filename.split("/")[1] != "data":
                continue
            if member.flag_bits & _ENCRYPTED:
                raise TreeopsError("the zip archive needs a password; unpack it first")
            if not member.is_dir():
                with archive.open(member) as content:
                    yield member.filename, content


def _tar_members(file: IO[bytes]) -> Members:
    with tarfile.open(fileobj=file, mode="r|") as archive:
        for member in archive:
            if member.isfile() and (content := archive.extractfile(member)):
                yield member.name, content
    while file.read(1 << 16):  # to the checksum, if the archive is compressed
        pass


def _members(file: IO[bytes], kind: str, compression: Compression | None) -> Any:
    file.seek(0)
    plain = compression.reader(file) if compression else file
    with tempfile.SpooledTemporaryFile(MOST_SPOOLED_IN_MEMORY) as whole:
        if compression and kind == "zip":  # a zip archive is read from its end
            shutil.copyfileobj(plain, whole)
            plain = whole
        for name, content in (_zip_members if kind == "zip" else _tar_members)(plain):
            if not _LITTER.search(name):
                yield name, content


def _chosen(members: Members, judge: Judge | None, source: str) -> int:
    """The place of the only member, or of the only one that `judge` is surest of."""
    names, scores = [], []
    for name, content in islice(members, _MOST_MEMBERS + 1):
        names.append(name)
        scores.append(judge(name, content) if judge else 1)
    if len(names) > _MOST_MEMBERS:
        raise TreeopsError(f"the archive holds more than the limit of {_MOST_MEMBERS:,} files")
    if not names:
        raise TreeopsError("the archive holds no file")
    if len(names) == 1:
        return 0
    if not (surest := max(scores)):
        raise TreeopsError(f"the archive holds no tree file, only {listed(names)}")
    best_names = [name for name, score in zip(names, scores) if score == surest]
    if len(best_names) > 1:
        raise TreeopsError(
            f"the archive holds several {'tree ' * bool(judge)}files: {listed(best_names)}",
            "unpack the one that you want",
        )
    others = [PurePosixPath(name).name for name in names if name != best_names[0]]
    warn(f"{source}: read {shown(best_names[0])}, and passed over {listed(others)}")
    return scores.index(surest)


@contextmanager
def wanted_member(
    file: IO[bytes], kind: str, compression: Compression | None, judge: Judge | None, source: str
) -> Iterator[tuple[str, IO[bytes]]]:
    """The name and the bytes of the member to read. `kind` is "zip" or "tar"."""
    with closing(_members(file, kind, compression)) as members:
        try:
            place = _chosen(_members(file, kind, compression), judge, source)
            member = next(islice(members, place, None))
        except TreeopsError as error:
            place_said = error.cause.startswith(source)
            raise (error if place_said else TreeopsError(f"{source}: {error}")) from None
        except NotImplementedError:
            raise TreeopsError(
                f"{source}: the zip archive has a rare compression; unpack it first"
            ) from None
        except Exception:  # each library of compression has errors of its own
            raise TreeopsError(f"{source}: the {kind} archive is damaged or cut short") from None
        yield member
