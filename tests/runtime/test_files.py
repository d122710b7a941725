"""Writing under the rules of Windows, which are simulated."""

import os

import psutil
import pytest
from click.testing import CliRunner

from treeops.cli import commands


@pytest.fixture(autouse=True)
def windows(monkeypatch, tmp_path):
    def unless_open(operation):
        def checked(*paths, **options):
            held = {file.path for file in psutil.Process().open_files()}
            if held & {os.path.realpath(path) for path in paths}:
                raise PermissionError(13, "the file is being used by another process")
            return operation(*paths, **options)

        return checked

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, unless_open(getattr(os, name)))
    for name in ("chown", "getuid", "fork", "sched_getaffinity"):
        monkeypatch.delattr(os, name, raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.nwk").write_text("((a,b),(c,d));\n((a,c),(b,d));\n")


@pytest.mark.parametrize(
    "line",
    [
        "convert a.nwk -o out.nex",
        "convert a.nwk -o out.nwk.gz",
        "matrix a.nwk -o out.csv",
        "matrix a.nwk --metric rf -o out.npy",
        "edit ladderize a.nwk -o a.nwk",
        "consensus a.nwk -o out.nwk",
    ],
)
def test_files_are_written_and_replaced(line, tmp_path):
    for _ in range(2):
        result = CliRunner().invoke(commands, line, catch_exceptions=False)
        assert not result.exit_code, result.output
    assert {path.name for path in tmp_path.iterdir()} == {"a.nwk", line.split()[-1]}
