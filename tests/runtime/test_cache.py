"""The kernels' cache, on a copy of the package with one small kernel."""

import shutil
from pathlib import Path

import pytest

from tests.helpers import PROJECT, shell

HEAD = "from treeops.runtime.compiled import helper, kernel\n"
PROGRAM = """
from treeops.outer import run
from treeops.runtime.compiler import unsaved_kernels
print(run(), len(run.dispatcher.stats.cache_hits), len(unsaved_kernels()))
"""
# File modes do not bind root, so the folder refuses as a read-only mount does.
READ_ONLY = """
import sys
def refuse(event, arguments):
    if event == "open" and "cache/" in str(arguments[0]) and arguments[2] & 3:
        raise OSError(30, "Read-only file system")
sys.addaudithook(refuse)
"""
CHANGES_OF_NUMBA = {
    "the classes are gone": """
from numba.core import caching, ccallback, compiler, cpu
del caching.FunctionCache, caching.IndexDataCacheFile, cpu._options_mixin._nrt
del compiler.CompileResult._rebuild, compiler.CompileResult._reduce
""",
    "the dispatcher calls its cache otherwise": """
import inspect, textwrap
from numba.core import caching, dispatcher
caching.NullCache.fetch = lambda *_: None
source = textwrap.dedent(inspect.getsource(dispatcher.Dispatcher.compile))
assert "load_overload(" in source and "save_overload(" in source
source = source.replace("load_overload(", "fetch(").replace("save_overload(", "save_overload(1, ")
caching.NullCache.save_overload = lambda *_: None
exec(source, vars(dispatcher))
dispatcher.Dispatcher.compile = dispatcher.compile
""",
}


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(PROJECT / "treeops", "treeops", ignore=shutil.ignore_patterns("__pycache__"))
    Path("treeops/outer.py").write_text(
        f"{HEAD}from treeops.inner import value\n@kernel\ndef run():\n    return value()\n"
    )


def run(number, before="", setting=""):
    """What the kernel returns, whether it was loaded, and whether it could not be saved."""
    Path("treeops/inner.py").write_text(f"{HEAD}@helper\ndef value():\n    return {number}\n")
    Path("program.py").write_text(before + PROGRAM)
    folders = "export NUMBA_CACHE_DIR=cache XDG_CACHE_HOME=$PWD/home"
    done = shell(f"{folders}; {setting or ':'}; python -B program.py")
    assert not done.returncode, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_it_follows_helpers_and_survives_damage_and_a_full_disk():
    assert [run(1), run(1), run(2)] == [(1, 0, 0), (1, 1, 0), (2, 0, 0)]
    (saved,) = Path("cache").rglob("*.nbc")
    saved.write_bytes(saved.read_bytes()[:-100])
    assert run(2) == (2, 0, 0)
    assert [run(3, setting="ulimit -f 2"), run(3)] == [(3, 0, 1), (3, 0, 0)]
    assert list(saved.parent.iterdir()) == [saved]


def test_a_read_only_cache_is_read_and_another_processor_gets_its_own_kernels():
    generic = "export NUMBA_CPU_NAME=generic"
    run(1, setting=generic)
    assert run(1, READ_ONLY, generic) == (1, 1, 0)
    assert [run(1, READ_ONLY), run(1, READ_ONLY)] == [(1, 0, 0), (1, 1, 0)]
    assert [len(list(Path(name).rglob("*.nbc"))) for name in ("cache", "home")] == [1, 1]
    assert run(1, READ_ONLY, "export XDG_CACHE_HOME=$PWD/cache") == (1, 0, 1)


def test_shipped_kernels_are_read_unless_they_are_stale_or_foreign():
    from treeops.runtime.cache import shipped_processor

    def ship(number, settings):
        shutil.rmtree("treeops/kernels", ignore_errors=True)
        run(number, setting="export " + " ".join(map("=".join, settings.items())))
        next(Path("cache").glob("treeops_*")).rename("treeops/kernels")

    ship(1, shipped_processor())
    assert [run(1, READ_ONLY), run(2)] == [(1, 1, 0), (2, 0, 0)]
    ship(3, shipped_processor() | {"NUMBA_CPU_FEATURES": "-popcnt"})
    assert run(3) == (3, 0, 0)


@pytest.mark.parametrize("change", CHANGES_OF_NUMBA)
def test_with_another_numba_kernels_run_and_are_never_stale(change):
    run(1)
    assert [run(number, CHANGES_OF_NUMBA[change]) for number in (2, 3)] == [(2, 0, 1), (3, 0, 1)]


def test_the_stamp_follows_constants_from_other_files(monkeypatch):
    from treeops.metrics import ranked
    from treeops.runtime.fingerprint import kernel_digest

    before = kernel_digest(ranked.value)
    monkeypatch.setattr(ranked, "_WEIGHT", 5)
    assert kernel_digest(ranked.value) != before
