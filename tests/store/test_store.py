import json
import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import T, named_tree, shell, topology
from treeops import Node, Store, TreeopsError, TreeopsWarning, edit
from treeops.store import database, finding

HERE = Path(__file__).parent


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "it's a [store]*") as opened:
        yield opened


def sample(count, leaves=10, steps=4):
    return [treeops.random_walk(named_tree(leaves), steps, seed)[0] for seed in range(count)]


def everything(trees):
    return [tree.__getstate__() | {"parents": tree.parents.tolist()} for tree in trees]


texts = st.none() | st.text(st.characters() | st.sampled_from("\"'\\,\r\n "), max_size=5)
numbers = st.none() | st.floats(allow_nan=False, allow_infinity=False)
comments = st.lists(st.text(max_size=3), max_size=2).map(tuple)
nodes = st.builds(Node, texts, numbers, numbers, texts, comments, comments)


@settings(max_examples=25)
@given(st.lists(nodes, min_size=9, max_size=9), texts, st.none() | st.booleans())
def test_every_value_comes_back(tmp_path_factory, values, name, rooted):
    trees = [named_tree(5).replace(nodes=values, name=name, rooted=rooted, comments=["x"]), T("a;")]
    with Store(tmp_path_factory.getbasetemp() / "values") as store:
        store.add(trees, "x'}) DETACH DELETE v //")
        assert everything(store.get("x'}) DETACH DELETE v //")) == everything(trees)


def test_versions_and_history(store):
    first = store.add(sample(3), "run", sources=["run.t"])
    second = store.add(
        map(edit.unroot, store.get("run")), "run", operation="unroot", sources=[first]
    )
    store.add(edit.consensus(store.get("run")), "summary", operation="consensus", sources=[second])
    store.add(sample(1), "other")
    assert store.get("run@1") == store.get("run", 1) == sample(3) != store.get("run")
    assert [(str(v), v.operation, v.sources) for v in store.log("summary")] == [
        ("summary@1", "consensus", ("run@2",)),
        ("run@2", "unroot", ("run@1",)),
        ("run@1", "add", ("run.t",)),
    ]
    assert [*map(str, store.list())] == ["other@1", "run@2", "summary@1"]
    with pytest.raises(TreeopsError, match="no collection 'rum'; did you mean 'run'"):
        store.get("rum")
    assert [*map(str, store.remove("run@1"))] == ["run@1"] and len(store.get("run")) == 3
    for name in ("run", "summary", "other"):
        store.remove(name)
    assert store.query("MATCH (n) RETURN count(*) AS n") == [{"n": 0}]
    store.add(sample(3), "run")
    assert store.check() == []


@pytest.mark.parametrize("rooted", [True, False])
def test_clades_are_shared_counted_and_found(store, rooted):
    trees = (
        sample(20)
        if rooted
        else [edit.unroot(edit.reroot(t, f"t{i % 10}")) for i, t in enumerate(sample(20))]
    )
    store.add(trees, "s")
    seen, names = (
        Counter(c for tree in trees for c in topology(tree, rooted)),
        frozenset(trees[0].leaf_names),
    )
    assert store.query("MATCH (c:Clade) WHERE c.size < 10 RETURN count(*) AS n") == [
        {"n": len(seen)}
    ]
    assert sorted(clade.trees for clade in store.clades("s")) == sorted(seen.values())
    for clade in store.clades("s"):
        side = frozenset(clade.leaves)
        own = side if rooted or "t0" not in side else names - side
        holders = [place for place, tree in enumerate(trees) if own in topology(tree, rooted)]
        assert [hit.position for hit in store.find(side)] == holders and clade.trees == len(holders)
        assert rooted or store.find(names - side) == store.find(side)
    with pytest.raises(TreeopsError, match="no stored tree has a leaf 'T1'; did you mean 't1'"):
        store.find(["T1", "t2"])


@pytest.mark.parametrize("stored_as", [edit.sort, edit.unroot])
@pytest.mark.parametrize("asked_as", [edit.sort, edit.unroot])
def test_nearest_is_right_rules_most_out_and_keeps_distances(
    store, monkeypatch, stored_as, asked_as
):
    trees = [*map(stored_as, sample(60, 20, 12))]
    asked = asked_as(treeops.random_walk(sample(8, 20, 12)[7], 2, 99)[0])
    store.add(trees, "s")
    true = [treeops.idist(asked, tree).upper for tree in trees]
    found = store.nearest(asked, count=3)
    assert (
        [near.upper for near in found]
        == sorted(true)[:3]
        == [true[near.position] for near in found]
    )
    assert 3 <= store.query("MATCH ()-[d:DISTANCE]->() RETURN count(*) AS n")[0]["n"] < 30
    monkeypatch.setattr(finding, "read_tree", None)
    assert store.nearest(asked, count=3) == found


@pytest.mark.parametrize(
    "cypher",
    ["MATCH (n:Node) DETACH DELETE n", "DROP TABLE CHILD", "RETURN 1; CHECKPOINT", "nonsense"],
)
def test_a_query_cannot_change_the_store(store, cypher):
    store.add(sample(2), "s")
    with pytest.raises(TreeopsError, match="query"):
        store.query(cypher)
    assert store.get("s") == sample(2)


def test_export_and_import(store, tmp_path):
    store.add(sample(2), "b", sources=[store.add(sample(3), "a")])
    store.nearest(sample(5)[4])
    store.export(path := tmp_path / "all.jsonl")
    lines = path.read_text().splitlines()
    assert [node[0] for node in json.loads(lines[2])["tree"]["nodes"] if node[0]] == sample(1)[
        0
    ].leaf_names
    with Store(tmp_path / "copy") as copy:
        for broken, message in (
            (lines[:-2], "cut short"),
            ([line.replace('"trees": 3', '"trees": 3.0') for line in lines], "line 2: the coll"),
            ([line.replace('"t3"', '"tx"') for line in lines], "digest"),
        ):
            (tmp_path / "broken").write_text("\n".join(broken))
            with pytest.raises(TreeopsError, match=message):
                copy.import_(tmp_path / "broken")
            assert copy.list() == []
        copy.import_(path)
        assert (copy.log("b"), copy.get("a"), copy.check()) == (store.log("b"), sample(3), [])
        distances = "MATCH ()-[d:DISTANCE]->() RETURN count(*)"
        assert copy.query(distances) == store.query(distances)


def change_manifest(store, **changes):
    path = Path(store.path, "store.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_newer_format_is_refused_and_another_ladybug_makes_a_backup(store):
    change_manifest(store, ladybug="0.1")
    before = Path(store.path, "graph.lbug").read_bytes()
    store.add(sample(1), "s")
    assert Path(store.path, "graph.lbug.0.1.backup").read_bytes() == before
    change_manifest(store, format=3)
    with pytest.raises(TreeopsError, match="store format 3.*upgrade treeops"):
        Store(store.path)


def test_a_folder_of_other_files_is_not_taken(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(TreeopsError, match="holds other files"):
        Store(tmp_path)


@pytest.mark.parametrize("failing", ["COPY CHILD", "COPY SHAPED", "MATCH (v:Version {id", "COMMIT"])
def test_a_failed_write_leaves_nothing(store, monkeypatch, failing):
    store.add(sample(2), "s")
    counts = "MATCH (n) RETURN label(n) AS kind, count(*) ORDER BY kind"
    before, execute = store.query(counts), database.Database.execute
    with monkeypatch.context() as patch:
        patch.setattr(
            database.Database,
            "execute",
            lambda self, q, p: execute(self, "no" if q.startswith(failing) else q, p),
        )
        with pytest.raises(TreeopsError, match="the database failed"):
            store.add(sample(9), "s")
    assert (store.query(counts), store.check()) == (before, [])
    assert store.add(sample(9), "s").number == 2 and store.check() == []


def test_damage_is_never_silent(store):
    store.add(T("((Homo_sapiens_sapiens,b),c);"), "hit")
    store.add(sample(2), "spared")
    path = Path(store.path, "graph.lbug")
    path.write_bytes(path.read_bytes().replace(b"Homo_sapiens_sapiens", b"Homo_sapiens_sapienz"))
    with pytest.warns(TreeopsWarning, match="changed outside"):
        assert store.get("spared") == sample(2)
    with pytest.raises(TreeopsError, match="tree 0 of hit@1 is damaged"):
        store.get("hit")
    assert len(store.check()) == 1
    with pytest.raises(TreeopsError, match="db check"):
        store.add(sample(1), "more")
    path.unlink()
    with pytest.raises(TreeopsError, match="is missing"):
        store.list()


def test_a_writer_waits_for_a_reader_and_names_it(store):
    code = (
        "import sys, treeops; s = treeops.Store(sys.argv[1]); print(s.list(), flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, store.path], **pipes) as reader:
        reader.stdout.readline()
        with pytest.raises(TreeopsError, match=f"in use by process {reader.pid}"):
            Store(store.path, wait=0.1).add(sample(1), "s")
        reader.communicate(b"\n")


WRITER = """
import sys, treeops
path, first, last = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
store_class = treeops.Store
print(flush=True)
for number in range(first, last):
    with store_class(path) as store:
        store.add([treeops.random_tree(30, number + place) for place in range(20)], str(number))
        print(number, flush=True)
        if number % 3 == 0:
            store.remove(str(number))
"""


def writer(path, first, last):
    return subprocess.Popen(
        [sys.executable, "-c", WRITER, path, str(first), str(last)], stdout=subprocess.PIPE
    )


def check_whole(path, acknowledged):
    with Store(path) as store:
        assert store.check() == []
        present = {int(version.name) for version in store.list()}
        assert present >= {number for number in acknowledged if number % 3}
        for number in present:
            assert store.get(str(number)) == [
                treeops.random_tree(30, number + i) for i in range(20)
            ]
        assert store.query("MATCH (n:Node) RETURN count(*) AS n") == [{"n": len(present) * 20 * 59}]


def test_a_writer_killed_at_random_moments(tmp_path):
    acknowledged, moments = [], random.Random(0)
    for turn in range(12):
        with writer(tmp_path / "s", 1000 * turn, 1000 * turn + 999) as process:
            process.stdout.readline()
            time.sleep(moments.uniform(0, 0.1 if turn < 2 else 0.9))
            process.kill()
            acknowledged += map(int, process.stdout.read().split())
        check_whole(tmp_path / "s", acknowledged)


def test_two_writers_at_once(tmp_path):
    with writer(tmp_path / "s", 0, 5) as one, writer(tmp_path / "s", 5, 10) as other:
        assert (one.wait(), other.wait()) == (0, 0)
    check_whole(tmp_path / "s", range(10))


def test_without_ladybug_only_the_store_is_missing(tmp_path):
    (tmp_path / "ladybug.py").write_text("raise ModuleNotFoundError('ladybug')")
    (tmp_path / "a.nwk").write_text("((a,b),c);")
    setting = f"cd {tmp_path}; export PYTHONPATH={tmp_path}:$PYTHONPATH"
    assert shell(f"{setting}; treeops dist a.nwk a.nwk").stdout.startswith("0 interchanges")
    done = shell(f"{setting}; treeops db add s.db a.nwk")
    assert done.returncode == 1 and "the store needs ladybug" in done.stderr
    assert not (tmp_path / "s.db").exists()
