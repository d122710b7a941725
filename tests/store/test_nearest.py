"""Which bounds `nearest` keeps and trusts, and how the commands take rooting."""

import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.helpers import T
from tests.store.test_store import sample
from treeops import Store
from treeops.metrics.idist import comparing
from treeops.runtime import running
from treeops.store import finding, schema


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "s") as opened:
        opened.add(sample(1), "s")
        yield opened


def test_ctrl_c_is_raised_and_keeps_no_bounds(store, monkeypatch):
    def interrupted(*_, **__):
        with running.Watch():
            signal.raise_signal(signal.SIGINT)
        return SimpleNamespace(lower=1, upper=99)

    monkeypatch.setattr(running, "_BRIEF_SECONDS", 0)
    monkeypatch.setattr(comparing, "idist", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            store.nearest(sample(2)[1])
    finally:
        signal.signal(signal.SIGINT, handler)
    assert store.query(schema.ALL_DISTANCES) == []


@pytest.mark.parametrize("effort", [0, 1])
def test_open_bounds_are_final_only_if_this_search_made_them(store, monkeypatch, effort):
    def upper_when_search_gives(upper):
        bounds = SimpleNamespace(lower=1, upper=upper)
        monkeypatch.setattr(comparing, "idist", lambda *_, **__: bounds)
        return store.nearest(sample(2)[1], effort=effort)[0].upper

    with monkeypatch.context() as as_first_released:
        as_first_released.setattr(finding, "_stored_effort", float)
        assert upper_when_search_gives(99) == 99
    assert [upper_when_search_gives(9), upper_when_search_gives(8)] == [9, 9]


def db(*arguments, text=""):
    command = [sys.executable, "-m", "treeops", "db", *arguments]
    return subprocess.run(command, input=text, text=True, capture_output=True, check=False)


def test_rooting_can_be_chosen(store):
    one, rerooted = "((a,b),(c,(d,e)));", "(a,(b,(c,(d,e))));"
    store.add(T(one), "rooted")
    assert store.nearest(T(rerooted), "rooted")[0].upper == 1
    store.close()
    found = db("nearest", store.path, "-", "--name", "rooted", "--unrooted", text=rerooted)
    assert found.stdout.split()[-2:] == ["0", "0"]
    db("add", store.path, "-", "--name", "unrooted", "--unrooted", text=one)
    assert not store.get("unrooted")[0].is_rooted


def test_export_checks_its_output_first(tmp_path):
    assert "cannot write" in db("export", tmp_path / "none", "-o", tmp_path / "x.png").stderr
