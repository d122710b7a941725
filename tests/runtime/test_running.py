"""Writing files, threads and Ctrl-C."""

import os
import threading
from pathlib import Path

import pytest

import treeops
from tests.helpers import T, shell
from treeops import TreeopsError
from treeops.runtime.running import Watch

TREE = T("((a,b),c);")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("place", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link"])
def test_an_open_file_is_appended_to(place):
    Path("log").write_text("before\n")
    Path("link").symlink_to("/dev/stdout")
    shell(f"(echo '(a,b);' | treeops convert - -o {place}; echo after) >> log")
    assert Path("log").read_text() == "before\n(a,b);\nafter\n"


def test_a_protected_file_stays():
    Path("t").write_text("old")
    Path("t").chmod(0o444)
    with pytest.raises(TreeopsError, match="write-protected"):
        treeops.write(TREE, "t")
    assert Path("t").read_text() == "old"


@pytest.mark.parametrize("old", ["short", "longer than the new text"])
def test_hard_links_stay_and_a_failure_leaves_them_whole(old):
    Path("t").write_text(old)
    os.link("t", "other")
    with pytest.raises(TreeopsError):
        treeops.write([TREE, "no tree"], "t")
    assert Path("other").read_text() == old
    treeops.write(TREE, "t")
    assert Path("other").read_text() == "((a,b),c);\n"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_and_the_mode_stay():
    Path("t").touch(0o640)
    os.chown("t", 1234, 5678)
    os.utime("t", (0, 0))
    treeops.write(TREE, "t")
    status = os.stat("t")
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (1234, 5678, 0o640)
    assert status.st_mtime > 0


def test_tasks_run_side_by_side_off_the_main_thread():
    both, found = threading.Barrier(2, timeout=30), []
    thread = threading.Thread(
        target=lambda: found.extend(Watch().map(lambda _: both.wait(), "ab", 2))
    )
    thread.start()
    thread.join()
    assert sorted(found) == [0, 1]
