"""Stores of each released format open whole, and older ones are migrated safely."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

import treeops
from tests.helpers import T
from tests.store.test_space import KILLED
from tests.store.test_store import HERE, everything
from treeops import Store, TreeopsError
from treeops.store import database, schema

pytestmark = pytest.mark.filterwarnings("ignore:.* lack some of these leaves")
TREES = list(treeops.read_all(HERE / "format-1.nex"))


def unpacked(tmp_path, number):
    shutil.unpack_archive(HERE / f"format-{number}.tar.gz", tmp_path, filter="data")
    return tmp_path / f"format-{number}"


def format_of(folder):
    return json.loads((folder / "store.json").read_text())["format"]


def contents(store):
    versions = [(v, v.id, everything(store.get(str(v)))) for v in store.log("sample")]
    clades = store.query("MATCH (t:Tree {position: 1})-[h:HOLDS]->(c) RETURN t.id, h.pre, c.key")
    return versions, sorted(map(str, clades)), store.query(schema.ALL_DISTANCES)


@pytest.mark.parametrize("number", [1, 2])
def test_a_kept_store_opens_whole(tmp_path, number):
    with Store(unpacked(tmp_path, number), create=False) as store:
        assert everything(store.get("sample@1")) == everything(TREES)
        assert [(str(v), v.sources) for v in store.log("sample")] == [
            ("sample@2", ("sample@1",)),
            ("sample@1", ("format-1.nex",)),
        ]
        assert store.find(["a", "b c"], "sample@1") == [("sample", 1, 0), ("sample", 1, 1)]
        assert store.query("MATCH ()-[d:DISTANCE]->() RETURN max(d.upper) AS n") == [{"n": 1}]
        if number == 2:
            assert [store.leaves(as_of=n)["a"]["country"] for n in (1, 2)] == ["Peru", "Chile"]
            assert store.get("large")[0].n_leaves == 10_000
        assert store.check() == [] and store.add(TREES, "sample").number == 3


def test_format_1_answers_new_questions_and_stays_as_it_is(tmp_path):
    before = ((folder := unpacked(tmp_path, 1)) / "graph.lbug").read_bytes()
    with Store(folder) as store:
        names = {name for tree in store.get("sample") for name in tree.leaf_names}
        assert set(store.leaves("sample")) == names and store.events() == []
        assert store.find(["a", "b c"], "sample@1", common=True)[0] == ("sample", 1, 0)
        assert store.query("MATCH (x:Taxon {name: 'a'}) RETURN count(*) AS n") == [{"n": 1}]
    assert (folder / "graph.lbug").read_bytes() == before and format_of(folder) == 1


def test_the_first_write_migrates_and_keeps_a_backup(tmp_path):
    old = ((folder := unpacked(tmp_path, 1)) / "graph.lbug").read_bytes()
    with Store(folder) as store:
        before = contents(store)
        store.annotate({"a": {"country": "Peru"}})
        assert contents(store) == before and store.check() == [] and format_of(folder) == 2
    assert (folder / "graph.lbug.format-1.backup").read_bytes() == old
    for name in ("graph.lbug", "store.json"):
        (folder / f"{name}.format-1.backup").replace(folder / name)
    with Store(folder) as store:
        assert contents(store) == before and format_of(folder) == 1


@pytest.mark.parametrize(
    "moment",
    [
        "compacting commit_versions before",
        "Folder back_up after",
        "Folder replace_database before",
        "folder _sync swapped",
    ],
)
def test_a_migration_may_be_killed(tmp_path, moment):
    with Store(folder := unpacked(tmp_path, 1)) as store:
        before = contents(store)
    code = KILLED.replace("compact()", "add(treeops.random_tree(4), 'more')")
    assert (
        subprocess.run([sys.executable, "-c", code, folder, moment]).returncode == -signal.SIGKILL
    )
    with Store(folder) as store:
        assert contents(store) == before and store.check() == []
        assert format_of(folder) == 1 + ("swapped" in moment)
        store.add(T("(a,b);"), "more")
        assert contents(store) == before and store.check() == [] and format_of(folder) == 2


def test_a_migration_without_room_leaves_format_1_whole(tmp_path, monkeypatch):
    execute = database.Database.execute

    def without_room(self, query, parameters):
        if query.startswith("COPY CHILD"):
            raise RuntimeError("No space left on device")
        return execute(self, query, parameters)

    monkeypatch.setattr(database.Database, "execute", without_room)
    with Store(folder := unpacked(tmp_path, 1)) as store:
        before = contents(store)
        with pytest.raises(TreeopsError, match="no room"):
            store.add(T("(a,b);"), "more")
        assert contents(store) == before and store.check() == []
        assert [*map(str, store.remove("sample@2"))] == ["sample@2"] and format_of(folder) == 1
