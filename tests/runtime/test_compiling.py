"""`treeops compile` leaves nothing to compile."""

import importlib
import json
import pkgutil
import sys

import pytest
from click.testing import CliRunner

import treeops
from tests.helpers import PROJECT, shell
from treeops.cli import commands, compiling

COMMANDS = [
    "cluster glass.csv -o spr.nwk",
    "cluster glass.csv --moves nni --strategy random --start ward -o nni.nwk",
    "cluster glass.csv --moves features --similarity cosine --start spr.nwk",
    "cluster glass.csv --similarity knn --neighbors 3 -o knn.nwk",
    "score knn.nwk glass.csv",
    "dist spr.nwk nni.nwk --effort 0.1 --explain --proof p.json",
    "verify spr.nwk nni.nwk p.json",
    "replay spr.nwk p.json",
    "dist spr.nwk knn.nwk --effort 0.1 --soft --unrooted",
    "dist a.nwk b.nwk --soft --proof p.json",
    "verify a.nwk b.nwk p.json",
    "matrix a.nwk b.nwk --resolve --jobs 1",
    "matrix a.nwk b.nwk --soft --unrooted --jobs 1",
    "matrix spr.nwk nni.nwk --metric rf --normalize --jobs 1",
    "dist spr.nwk nni.nwk --metric quartet",
    "support spr.nwk nni.nwk knn.nwk",
    "support spr.nwk nni.nwk knn.nwk --method transfer",
    "outliers spr.nwk nni.nwk --effort 0",
    "rogues a.nwk b.nwk",
]


def called_by(kernel):
    """The kernels and helpers that one calls, directly or not."""
    from treeops.runtime.compiler import names_in

    reached = [kernel]
    for function in (getattr(marked, "function", marked) for marked in reached):
        values = (function.__globals__.get(name) for name in names_in(function.__code__))
        reached += [v for v in values if hasattr(v, "numba_options") and v not in reached]
    return reached


def left_to_compile():
    """The kernels that no workload reaches, and those that the commands call in a new way."""
    from treeops.runtime.compiled import KERNELS
    from treeops.runtime.compiler import dispatcher_of

    for area in compiling.WORKLOADS:
        compiling._build(area)
    for module in pkgutil.walk_packages(treeops.__path__, "treeops."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    built = {own: set(dispatcher_of(own).signatures) for own in KERNELS}
    reached = {inner for own in built if built[own] for inner in called_by(own)}
    for line in COMMANDS:
        result = CliRunner().invoke(commands, line, catch_exceptions=False)
        assert not result.exit_code, (line, result.output)
    left = [
        own
        for own in built
        if own not in reached or set(dispatcher_of(own).signatures) != built[own]
    ]
    return [f"{own.__module__}.{own.__name__}" for own in left]


def test_the_workloads_reach_every_kernel_as_the_commands_call_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "glass.csv").symlink_to(PROJECT / "examples" / "data" / "glass.csv")
    (tmp_path / "a.nwk").write_text("(((a,b,c),(d,e,f)),((g,h),(i,j,k)));")
    (tmp_path / "b.nwk").write_text("((((a,d),g),k),((b,e,h),(c,(f,i),j)));")
    # In a process of its own, as this one has the kernels that other tests called.
    done = shell(f"PYTHONPATH={PROJECT} python {__file__}")
    assert not done.returncode, done.stderr
    assert json.loads(done.stdout) == [], "add these to a workload in treeops/cli/compiling.py"


@pytest.mark.parametrize("limit", ["unlimited", "2"])
def test_the_command_fills_the_folder_or_fails(tmp_path, limit):
    program = (
        "from treeops.cli import compiling, main;"
        "compiling.WORKLOADS = {'large trees': compiling.WORKLOADS['large trees']}; main()"
    )
    done = shell(f'ulimit -f {limit}; NUMBA_CACHE_DIR={tmp_path} python -Bc "{program}" compile')
    if limit == "unlimited":
        assert "1 of 1: large trees" in done.stderr and str(tmp_path) in done.stdout
        assert len(list(tmp_path.rglob("*.nbc"))) == 2
    else:
        assert done.returncode == 1 and "could not save" in done.stderr


if __name__ == "__main__":
    json.dump(left_to_compile(), sys.stdout)
