"""The command, Python and the store give one answer, on rooted, unrooted and mixed trees."""

import json
import tempfile

import pytest
from click.testing import CliRunner

import treeops
from tests.helpers import T, named_tree
from treeops.cli import commands
from treeops.samples.difference import difference
from treeops.samples.frequencies import Frequencies

pytestmark = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


def printed(line):
    result = CliRunner().invoke(commands, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(params=["rooted", "unrooted", "mixed", "weighted"])
def trees(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trees = [treeops.random_walk(named_tree(7), seed % 3, seed=seed)[0] for seed in range(8)]
    step = {"unrooted": 1, "mixed": 2}.get(request.param)
    trees = [tree.unroot() if step and at % step == 0 else tree for at, tree in enumerate(trees)]
    if request.param == "weighted":
        trees = [tree.replace(comments=[f"&W {at + 1}"]) for at, tree in enumerate(trees)]
    for name, some in (("all", trees), ("few", trees[:3])):
        treeops.write(some, f"{name}.nwk")
        printed(f"db add s.db {name}.nwk")
    return trees


def test_clade_frequencies(trees):
    stored = json.loads(printed("db clades s.db all --json"))
    counted = Frequencies(trees, all(tree.is_rooted for tree in trees)).most_frequent(0, None)
    shares = {frozenset(row["leaves"]): row["share"] for row in stored}
    assert len(shares) == len(stored)
    assert shares == pytest.approx({frozenset(row.leaves): row.share for row in counted})
    summary = treeops.consensus(trees, "greedy")
    for node in (node for node in summary.preorder()[1:] if not summary.is_leaf(node)):
        side = frozenset(summary.leaves_under(node))
        share = shares.get(side) or shares[frozenset(summary.leaf_names) - side]
        assert share == pytest.approx(summary.supports[node])


def test_consensus_and_keep(trees):
    for source in ("all.nwk", "s.db::all"):
        assert T(printed(f"consensus {source}")) == treeops.consensus(trees)
        kept = [tree.keep(["t0", "t1", "t2", "t5"]).to_newick() for tree in trees]
        assert printed(f"edit keep {source} t0 t1 t2 t5").splitlines() == kept


def test_monophyly(trees):
    for clade in [sorted(clade) for clade in trees[1].clusters() if len(clade) < 6]:
        count = sum(tree.is_monophyletic(clade) for tree in trees)
        assert treeops.monophyly(trees, clade)[0].monophyletic == count
        for source in ("all.nwk", "s.db::all"):
            (row,) = json.loads(printed(f"monophyly {source} --group {','.join(clade)} --json"))
            assert row["monophyletic"] == count
        with treeops.Store("s.db") as store:
            assert len(store.find(clade, "all")) == count


def test_differences(trees):
    direct = difference(trees, trees[:3], 10, 1)
    with treeops.Store("s.db") as store:
        assert store.diff("all", "few") == direct
    assert printed("db diff s.db all few") == f"{direct}\n" and direct.shares


def test_a_temporary_folder_may_have_brackets_in_its_name(tmp_path, monkeypatch):
    (folder := tmp_path / "job[1]*'").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with treeops.Store(tmp_path / "s.db") as store:
        store.add(T("((a,b),c);"), "t")
        assert store.get("t") == [T("((a,b),c);")]


@pytest.mark.parametrize("room", [0, 1 << 19, 3 << 20])
def test_no_write_starts_without_room(tmp_path, monkeypatch, room):
    from treeops.store.folder import Folder

    with treeops.Store(tmp_path / "s.db") as store:
        store.add(T("((a,b),c);"), "t")
        with monkeypatch.context() as patch:
            patch.setattr(Folder, "room", lambda self: room)
            with pytest.raises(treeops.TreeopsError, match="no room for .* MB"):
                store.add(named_tree(50), "more")
            assert [version.name for version in store.list()] == ["t"]
        assert not store.check() and store.add(named_tree(50), "more").number == 1
