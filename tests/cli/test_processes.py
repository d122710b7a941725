"""What only a whole process shows: imports, pipes, limits, signals and the terminal."""

import json
import os
import pty
import signal
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest

import treeops
from tests.helpers import named_tree, shell

HEAVY = {"ete3", "numba", "scipy", "networkx", "ladybug", "matplotlib"}


def imported(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
    )
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize(
    "line",
    [
        "convert a.nwk -o t.nex",
        "convert a.nwk -o t.csv",
        "edit reroot a.nwk --midpoint",
        "edit interchange a.nwk a b c",
        "edit resolve a.nwk --like b.nwk",
        "consensus set.nwk",
    ],
)
def test_converting_and_editing_load_nothing_heavy(line):
    modules = imported(["-m", "treeops", *line.split()])
    assert "numpy" in modules and not modules & HEAVY


def test_help_and_import_load_nothing_heavy():
    for arguments in (["-m", "treeops", "--help"], ["-c", "import treeops"]):
        modules = imported(arguments)
        assert "treeops" in modules and not modules & {"numpy", *HEAVY}


def test_a_closed_pipe_is_quiet():
    Path("many.nwk").write_text(Path("a.nwk").read_text() * 5000)
    done = shell("treeops convert many.nwk | head -n 1")
    assert (done.returncode, done.stdout.count("\n"), done.stderr) == (0, 1, "")


def test_a_pipe_reads_and_writes_one_store_in_limited_address_space():
    Path("many.nwk").write_text("(((a,b),c),(d,e));\n" * 4000)  # more than a pipe holds
    done = shell(
        "ulimit -v 4000000 && treeops db add s.db many.nwk && "
        "treeops db get s.db many | treeops edit prune - a -o s.db::many && "
        "treeops db get s.db many@2"
    )
    assert done.stdout == "((b,c),(d,e));\n" * 4000, done.stderr


def test_a_terminal_shows_the_bounds_and_ctrl_c_gives_them():
    first, second = named_tree(40, 1), named_tree(40, 2)
    treeops.write([first, second], "far.nwk")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    line = "dist far.nwk far.nwk --index 0 --index 1 --exact --json --time-limit 200"
    with subprocess.Popen(
        [sys.executable, "-m", "treeops", *line.split()],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while b"between" not in shown:
                shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        found = json.load(process.stdout)
    os.close(screen)
    assert b"between" in shown and process.returncode == 0
    assert found["stopped"] and found["lower"] < found["upper"] == len(found["moves"])
    assert treeops.replay(first, found["moves"]).clusters() == second.clusters()


def test_a_missing_extra_gets_one_line():
    Path("matplotlib.py").write_text("raise ImportError")
    done = shell("PYTHONPATH=. treeops draw a.nwk -o a.svg")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and ".[plot]" in done.stderr
