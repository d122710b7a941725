"""One store among threads, forked children and changing working folders."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.store.test_store import sample
from treeops import Store

PATIENCE = 60  # seconds after which a hang fails its test


@pytest.mark.parametrize("shared", [True, False])
def test_threads_write_read_and_close(tmp_path, shared):
    trees = sample(3)
    with Store(tmp_path / "s") as store:

        def work(name):
            own = store if shared else Store(store.path)
            for _ in range(2):
                own.add(trees, name)
                own.close()
                assert own.get(name) == trees

        with ThreadPoolExecutor(3) as pool:
            list(pool.map(work, "abc"))
        assert [*map(str, store.list())] == ["a@2", "b@2", "c@2"] and store.check() == []


def test_the_trees_to_add_may_come_from_the_same_store(tmp_path):
    with Store(tmp_path, wait=0) as store, Store(tmp_path) as other, ThreadPoolExecutor(1) as pool:
        store.add(sample(1), "a")

        def trees():
            yield from store.get("a") + other.get("a")
            yield from pool.submit(store.get, "a").result(PATIENCE)

        assert store.add(trees(), "b").trees == 3


FORKING = """
import multiprocessing, os, sys, treeops
store = treeops.Store(sys.argv[1], wait=0)
def count(name):
    return len(store.get(name))
def is_locked():
    import fcntl
    with open(sys.argv[1] + "/lock") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
store.list()
if not os.fork():
    store.close()
    sys.exit(count("a"))
assert os.waitstatus_to_exitcode(os.wait()[1]) == 2 and is_locked()
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(count, "aa") == [2, 2] and is_locked()
    store.close()
    assert not is_locked()
    assert pool.apply(store.add, (treeops.random_tree(5, 0), "b")).trees == 1
    assert count("b") == 1
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_child_uses_the_store_and_leaves_its_parents_lock_alone(tmp_path):
    Store(tmp_path).add(sample(2), "a")
    done = subprocess.run([sys.executable, "-c", FORKING, tmp_path], timeout=PATIENCE, check=False)
    assert done.returncode == 0


@pytest.mark.parametrize(("path", "place"), [("~/x.db", "home/x.db"), ("x.db", "start/x.db")])
def test_the_path_is_settled_once(tmp_path, monkeypatch, path, place):
    for name in ("home", "start", "later"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "start")
    with Store(path) as store:
        os.chdir(tmp_path / "later")
        store.add(sample(1), "a")
    assert {file.parent for file in tmp_path.rglob("*") if file.is_file()} == {tmp_path / place}
