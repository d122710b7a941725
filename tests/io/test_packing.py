"""Compressed files and archives."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

import treeops
from tests.helpers import T
from treeops import TreeopsError, TreeopsWarning
from treeops.io.trees.newick import scanner
from treeops.runtime.compression import COMPRESSIONS

TEXT = b"((a,b),c);\n"


def zipped(members):
    whole = io.BytesIO()
    with zipfile.ZipFile(whole, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return whole.getvalue()


def tarred(members, mode="w"):
    whole = io.BytesIO()
    with tarfile.open(fileobj=whole, mode=mode) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return whole.getvalue()


ARCHIVES = [zipped, tarred, lambda members: tarred(members, "w:xz")]


@pytest.fixture(params=["file", "stream"])
def read(request, tmp_path):
    def read(data):
        (tmp_path / "in").write_bytes(data)
        return treeops.read(tmp_path / "in" if request.param == "file" else io.BytesIO(data))

    yield read
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize("packing", COMPRESSIONS, ids=lambda packing: packing.name)
def test_packed_out_and_in(packing, tmp_path):
    treeops.write(T(TEXT.decode()), path := tmp_path / f"t.NEX{packing.suffix.upper()}")
    with path.open("rb") as file:
        assert packing.reader(file).read().startswith(b"#NEXUS")
    treeops.write([T(TEXT.decode())] * 3, path := tmp_path / f"t{packing.suffix}")
    packed = path.read_bytes()
    assert len(list(treeops.read_all(io.BytesIO(packed * 2)))) == 6  # as parallel packers write
    for damaged in (packed[:-5], packed[:-6] + b"\x55" * 6):
        with pytest.raises(TreeopsError, match=f"{packing.name} data is damaged"):
            list(treeops.read_all(io.BytesIO(damaged)))


@pytest.mark.parametrize("archive", ARCHIVES)
def test_the_one_tree_file_of_an_archive(archive, read):
    tree = T(TEXT.decode())
    assert read(archive({"../d/t": gzip.compress(TEXT), "__MACOSX/d/._t": b"\0\5"})) == tree
    others = {"README": b"Trees (new);\n", "m.csv": b"1,2,3\n4,5,6\n", "p.png": b"\x89PNG\0\xff"}
    with pytest.warns(TreeopsWarning, match="read 'z.txt', and passed over 'README'"):
        assert read(archive(others | {"z.txt": TEXT})) == tree
    for members, message in (
        ({"a": TEXT, "b": TEXT}, "several tree files: 'a', 'b'"),
        ({"a": b"x", "b": b"y"}, "no tree file, only 'a', 'b'"),
        ({"a": b"(a,\nb:x);"}, r"\(a\), line 2"),
        ({"a.zip": zipped({"t": TEXT})}, "an archive within an archive"),
    ):
        with pytest.raises(TreeopsError, match=message):
            read(archive(members))


def test_damaged_archives_and_workbooks(read):
    with pytest.raises(TreeopsError, match="zip archive is damaged"):
        read(zipped({"t": TEXT})[:-30])
    with pytest.raises(TreeopsError, match="tar data is damaged"):
        read(tarred({"t": TEXT * 1000})[:2000])
    with pytest.raises(TreeopsError, match="workbook"):
        read(zipped({"[Content_Types].xml": b"<a/>"}))


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda data: zipped({"t": data})])
def test_limits_hold_after_unpacking(pack, read, monkeypatch):
    monkeypatch.setattr(scanner, "MAX_STATEMENT_CHARACTERS", 1 << 20)
    with pytest.raises(TreeopsError, match="limit of 1 MiB"):
        read(pack(b"(" + b" " * (1 << 22)))
