"""Compacting, and a disk that is full."""

import math
import shutil
import signal
import subprocess
import sys

import pytest

from tests.helpers import T
from tests.store.test_store import HERE, everything, sample
from treeops import Store, TreeopsError
from treeops.store import database, schema

pytestmark = [
    pytest.mark.filterwarnings("ignore:the trees have 2 different sets of leaves"),
    pytest.mark.filterwarnings("ignore:the trees have weights"),
]

SECRET = "Confidential_patient"


def contents(store):
    return (
        [(v, v.id, everything(store.get(str(v)))) for v in store.log()],
        store.log("kept"),
        store.clades(),
        sorted(map(str, store.query(schema.ALL_DISTANCES))),
    )


def files_with_secret(folder):
    return [p for p in folder.rglob("*") if p.is_file() and SECRET.encode() in p.read_bytes()]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("space")
    shutil.unpack_archive(HERE / "format-1.tar.gz", folder, filter="data")
    with Store(folder / "format-1") as store:
        store.add(T(f"(({SECRET},b),c);"), SECRET)
        store.add(sample(3), "kept", operation="", sources=[store.version("sample")])
        store.nearest(sample(5)[4], "kept", count=1, effort=math.inf)
        store.remove(SECRET)
        return folder / "format-1", contents(store)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "s")


def test_compacting_erases_what_was_removed_and_nothing_else(folder, original):
    shutil.copy(folder / "graph.lbug", folder / "graph.lbug.0.1.backup")
    (folder / "graph.lbug").chmod(0o600)
    assert len(files_with_secret(folder)) == 2
    with Store(folder) as store:
        assert store.compact() > 0 and files_with_secret(folder) == []
        assert contents(store) == original[1] and store.check() == []
        assert store.add(sample(1), "kept").number == 2
    assert {path.name for path in folder.iterdir()} == {"graph.lbug", "lock", "store.json"}
    assert (folder / "graph.lbug").stat().st_mode & 0o777 == 0o600


def test_an_empty_store_compacts(tmp_path):
    with Store(tmp_path) as store:
        store.compact()
        assert store.list() == []


KILLED = """
import os, signal, sys, treeops
from treeops.store import compacting, folder
owner, name, when = sys.argv[2].split()
owner = {"compacting": compacting, "Folder": folder.Folder, "folder": folder}[owner]
step = getattr(owner, name)
def dying(*arguments):
    if when == "after" or (when == "swapped" and arguments[0].is_file()):
        step(*arguments)
    if when != "swapped" or arguments[0].is_dir():
        os.kill(os.getpid(), signal.SIGKILL)
setattr(owner, name, dying)
treeops.Store(sys.argv[1]).compact()
"""


@pytest.mark.parametrize(
    "moment",
    [
        "compacting commit_versions before",
        "Folder replace_database before",
        "folder _sync swapped",
        "Folder replace_database after",
    ],
)
def test_compacting_may_be_killed(folder, original, moment):
    done = subprocess.run([sys.executable, "-c", KILLED, folder, moment], check=False)
    assert done.returncode == -signal.SIGKILL
    with Store(folder) as store:
        assert contents(store) == original[1] and store.check() == []
    assert not (folder / "compacting").exists()


def test_a_full_disk_still_reads_and_says_what_to_do(folder, original, monkeypatch):
    execute = database.Database.execute

    def without_room(self, query, parameters):
        if query.startswith(("COPY CHILD", "CHECKPOINT")) or "DELETE" in query:
            raise RuntimeError("committed successfully, but: No space left on device")
        return execute(self, query, parameters)

    with Store(folder) as store:
        with monkeypatch.context() as patch:
            patch.setattr(database.Database, "execute", without_room)
            for write in (lambda: store.add(sample(9), "more"), store.compact):
                with pytest.raises(TreeopsError, match="no room.*is safe; free some") as caught:
                    write()
                assert "successfully" not in str(caught.value)
                assert contents(store) == original[1] and store.check() == []
        assert store.add(sample(9), "more").number == 1 and store.check() == []


def test_removing_on_a_full_disk_tells_what_happened(folder, monkeypatch):
    def without_room(self):
        raise RuntimeError("No space left on device")

    with Store(folder) as store:
        with monkeypatch.context() as patch:
            patch.setattr(database.Database, "clear_orphans", without_room)
            with pytest.warns(UserWarning, match="no room to clear"):
                assert [*map(str, store.remove("kept"))] == ["kept@1"]
        assert "kept" not in [version.name for version in store.list()] and store.check() == []


def test_a_version_number_is_never_given_twice(folder):
    with Store(folder) as store:
        store.add(sample(1), "kept")
        store.remove("kept@2")
        assert store.add(sample(1), "kept").number == 3
        store.remove("kept")
        store.compact()
        assert store.add(sample(1), "kept").number == 4
