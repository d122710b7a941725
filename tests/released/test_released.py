"""What each release offered and wrote. Its folder was made with that release, and never changes.

`interface.py` prints a release's interface.json. tests/store has a store of each format.
"""

import json
import pickle
import tarfile
from pathlib import Path

import pytest
from click.testing import CliRunner

import treeops
from tests.helpers import PROJECT, T, shell
from tests.released import behaviour, interface
from treeops import Node
from treeops.cli import commands

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
FIRST, SECOND, THIRD = RELEASES[:3]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_names_parameters_and_flags_stay(release):
    now = interface.names() | interface.flags()
    for name, then in json.loads((release / "interface.json").read_text()).items():
        if name.startswith("treeops"):
            assert set(then) <= set(now[name]), name
            continue
        if then and then[0][0] == "self":  # no caller spells its name
            then, now[name] = then[1:], now[name][1:]
        positional = [p for p in then if p[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        assert all(p in now[name] for p in then), name
        assert all(p[2] is not None for p in now[name] if p not in then), name


def test_a_pickled_tree_and_the_tree_files_read_as_they_did():
    tree = pickle.loads((FIRST / "tree.pickle").read_bytes())
    assert tree.leaf_names == ["a", "b #1", "c", "d{e}", "x", "f"] and tree.rooted
    assert tree.nodes[1] == Node("7", 1.0, 0.5, None, ("&posterior=0.5",))
    for suffix in ("nwk", "nex", "graphml"):
        first, second = treeops.read_all(FIRST / f"trees.{suffix}")
        assert first == tree
        assert [node.support for node in second.nodes if not node.name] == [None, 2, 1, 3]


def test_a_moves_file_replays():
    done = shell(f"cd '{FIRST}' && treeops replay trees.nwk moves.json --index 0")
    assert T(done.stdout).clusters() == treeops.read(FIRST / "trees.nwk", 1).clusters()


def test_a_store_opens_whole(tmp_path):
    with tarfile.open(PROJECT / "tests" / "store" / "format-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    with treeops.Store(next(tmp_path.rglob("store.json")).parent, create=False) as store:
        assert not store.check() and all(store.get(str(version)) for version in store.log())
        assert store.log()


def test_edits_write_the_same_bytes_and_trees_have_the_same_digests():
    lines = (SECOND / "outcomes.jsonl").read_text().splitlines()
    assert [*map(json.loads, lines)] == [*map(behaviour.outcomes, range(behaviour.SEEDS))]


def test_pickled_results_open():
    then, now = pickle.loads((SECOND / "results.pickle").read_bytes()), behaviour.results()
    assert then["tree"] == now["tree"] and hash(then["tree"]) == hash(now["tree"])
    assert then["rogues"] == now["rogues"] and then["map"].names == now["map"].names
    assert [own[:6] for own in then["concordance"]] == [own[:6] for own in now["concordance"]]
    assert then["matrix"].values.tolist() == now["matrix"].values.tolist()
    path = then["explanation"].distance
    assert treeops.replay(path.start, path.moves).clusters() == path.target.clusters()
    assert str(then["explanation"]).startswith(str(now["explanation"].distance))


def test_commands_print_what_they_did(tmp_path, monkeypatch):
    then = json.loads((THIRD / "commands.json").read_text())
    monkeypatch.chdir(tmp_path)
    for name, text in then["files"].items():
        Path(name).write_text(text)
    for line, output in then["outputs"].items():
        assert CliRunner().invoke(commands, line).stdout == output, line


def test_a_store_of_format_2_opens_whole(tmp_path):
    files = json.loads((THIRD / "commands.json").read_text())["files"]
    with tarfile.open(THIRD / "store.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    with treeops.Store(tmp_path / "s.db", create=False) as store:
        assert not store.check()
        assert store.get("t@1") == [T(files["a.nwk"])] and store.get("t") == [T(files["b.nwk"])]
        assert store.leaves("set")["d"]["kind"] == "q"
